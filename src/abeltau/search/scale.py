"""Guess how small a solution is from its data, so that a tiny one is not taken for zero."""

import math
from collections.abc import Sequence

from flint import arb

from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.evaluation import Program
from abeltau.algebra.expression import Call, walk
from abeltau.algebra.selections import Selection
from abeltau.balls.numbers import Ball, largest, log2
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.normal_form import NormalForm, all_factors
from abeltau.proof.muntz.polynomials import SAMPLE_POINTS

_UNKNOWNS = (1, 1.5)  # Where a nonlinear f is looked at. At 1 alone, y² − 1 would seem to be 0.
# The most that is foreseen of a term's size. More spare a second pass, and may slow the first.
_MOST_NONLINEAR_BITS, _MOST_CANCELLED_BITS = 12, 45


def smallness_bits(form: NormalForm) -> int:
    """Return about −log2 of the largest known term, or 0 if that is large or not in sight."""
    size = _known_bits(form)
    return math.floor(-size) if -math.inf < size < 0 else 0


def _known_bits(form: NormalForm) -> float:
    sources = [(term.outer, term.inner) for term in form.terms if term.column is None]
    with working_precision(BOUND_BITS):
        sizes = [math.prod(map(_size, factors)) for factors in [*zip(form.forcing), *sources]]
        return log2(largest(sizes))


def starting_bits(form: NormalForm) -> int:
    """Return about log2 of the largest of the user's unknowns at the left end, or 0."""
    with working_precision(BOUND_BITS):
        starts = [g for g in form.forcing[: len(form.names)] if g.power == 0]
        size = log2(largest(_size(g, points=(0.0,)) for g in starts))
    return math.floor(size) if 0 < size < math.inf else 0


def term_bits(form: NormalForm) -> float:
    """Guess log2 of the ratio of the terms to the unknowns in them, or 0 if it is small.

    It tells how much cancels in an equation, and how many of its time scales the interval holds.
    """
    with working_precision(BOUND_BITS):
        sizes = [
            min(
                log2(
                    math.prod(map(_size, (term.outer, *term.kernel.factors)))
                    * _size(term.inner, unknown)
                    / unknown ** bool(term.arguments)
                ),
                _MOST_NONLINEAR_BITS if term.arguments else _MOST_CANCELLED_BITS,
            )
            for term in form.terms
            if term.columns and term.kernel.is_convolution
            for unknown in _UNKNOWNS[: 1 + bool(term.arguments)]
        ]
    return max([0.0, *sizes])


def source_bits(form: NormalForm) -> float:
    """Guess log2 of the size to which known terms drive the solution, or 0 if that is small."""
    return max(_known_bits(form) - term_bits(form), 0)


def coefficient_bits(form: NormalForm) -> int:
    """Guess log2 of the largest factor beside a kernel, by which its model's remainder grows."""
    with working_precision(BOUND_BITS):
        size = log2(largest(_size(term.outer) * _size(term.inner, 1) for term in form.terms))
    return math.ceil(size) if 0 < size < math.inf else 0


def is_tame(form: NormalForm) -> bool:
    """Say whether the data are mere powers, which neither oscillate nor switch."""
    nodes = (node for f in all_factors(form.forcing, form.terms) for node in walk(f.regular))
    return not form.delays and not any(
        node.symbols and isinstance(node, Call | Selection) for node in nodes
    )


def _size(factor: Factor, unknown: float = 0, points: Sequence[float] = SAMPLE_POINTS) -> Ball:
    """A nonlinear f counts with its value where all unknowns have this one."""
    unknowns = list(factor.regular.symbols - {Z})
    function = Program(factor.regular, [Z, *unknowns])
    values = (function(arb(z), *[arb(unknown)] * len(unknowns)) for z in points)
    return largest(value.abs_lower() for value in values if value.is_finite())
