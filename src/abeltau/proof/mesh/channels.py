"""Collect the terms of a normal form into channels: one integrand for each kernel and equation."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

from abeltau.algebra.endpoint import UNIT, Factor
from abeltau.algebra.expression import ZERO
from abeltau.algebra.selections import selections_in
from abeltau.form.kernels import Kernel
from abeltau.form.normal_form import NormalForm, Term


@dataclass(frozen=True)
class Shape:
    """All of a term but its row and its integrand."""

    outer: Factor
    kernel: Kernel

    @property
    def switches(self) -> bool:
        return bool(selections_in(self.outer.regular))


def channels(form: NormalForm) -> dict[Shape, dict[int, list[Term]]]:
    """Return the terms by shape and row, with every constant factor moved into `inner`."""
    found: dict[Shape, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
    for term in form.terms:
        if term.outer.regular == ZERO:
            continue  # A guard adds nothing to its equation.
        outer, (constant, kernel) = term.outer, term.kernel.without_constant()
        if not outer.regular.symbols:
            constant, outer = outer.regular * constant, replace(UNIT, power=outer.power)
        inner = term.inner.times(constant, Fraction(0))
        moved = replace(term, outer=outer, kernel=kernel, inner=inner)
        found[Shape(outer, kernel)][term.row].append(moved)
    return {shape: dict(sorted(rows.items())) for shape, rows in found.items()}


def switching_channels(form: NormalForm) -> list[tuple[Shape, int]]:
    """Return each shape whose outer factor may jump with each of its rows, as in `channels`."""
    found = channels(form).items()
    return [(shape, row) for shape, rows in found if shape.switches for row in rows]
