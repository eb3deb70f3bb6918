"""The one form to which every problem is reduced. On 0 ≤ T ≤ 1,

    y_i(T) = g_i(T) + Σ_terms outer(T) ∫_0^T (T − S)^(α−1) gap(T − S) mixed(T, S/T) f(S, y(S)) dS.

It is a list of terms, not a matrix. Each function is a power of its variable times a bounded part.
A form is on a lattice if those parts are analytic in x = T^(1/γ), and the powers are whole in x.
The user's unknowns come first; any others stand for derivatives and inner integrals.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.expression import Expr, Symbol
from abeltau.errors import InputError
from abeltau.language.tree import Place

if TYPE_CHECKING:
    from abeltau.reduction.variables.chart import Chart


def unknown_symbol(index: int) -> Symbol:
    return Symbol(f"y{index}")


def unknown_index(symbol: Symbol) -> int:
    return int(symbol.name[1:])


def common_weight(weights: Sequence[Fraction]) -> Fraction:
    """Return the weight of all unknowns, or 0 if they differ."""
    return weights[0] if len(set(weights)) == 1 else Fraction(0)


@dataclass(frozen=True)
class Mixed:
    """A function regular(Z, V) of Z = T^(1/outer_lattice) and V = (S/T)^(1/ratio_lattice).

    The unit square of (Z, V) is exactly the triangle 0 ≤ S ≤ T ≤ 1 on which a kernel matters.
    """

    outer_lattice: int
    ratio_lattice: int
    regular: Expr


@dataclass(frozen=True)
class Term:
    """One integral in the equation of unknown `row`.

    In a linear term f = inner(S)·y_column. Otherwise f = inner, which is nonlinear if it holds
    unknowns and a known source if not. `gap` has no power of its own, and is 1 beside `mixed`.
    `modulation` is outer·mixed/T^common_weight as an expression, where that can be differentiated.
    """

    row: int
    column: int | None
    order: Fraction
    outer: Factor
    gap: Factor
    mixed: Mixed | None
    inner: Factor
    modulation: Expr | None
    place: Place | None

    @cached_property
    def arguments(self) -> tuple[int, ...]:
        """The unknowns in a nonlinear f."""
        return tuple(sorted(map(unknown_index, self.inner.regular.symbols - {Z})))

    @property
    def columns(self) -> tuple[int, ...]:
        """The unknowns in f, linear or not."""
        return self.arguments if self.column is None else (self.column,)

    @property
    def is_source(self) -> bool:
        return self.column is None and not self.arguments

    @property
    def gain(self) -> Fraction:
        """The power of T that the term adds to its argument."""
        return self.order + self.outer.power + self.inner.power


def all_factors(forcing: Sequence[Factor], terms: Sequence[Term]) -> list[Factor]:
    return [*forcing, *(f for term in terms for f in (term.outer, term.gap, term.inner))]


def all_regular_parts(forcing: Sequence[Factor], terms: Sequence[Term]) -> set[Expr]:
    mixed = {term.mixed.regular for term in terms if term.mixed}
    return {f.regular for f in all_factors(forcing, terms)} | mixed


def all_lattices(forcing: Sequence[Factor], terms: Sequence[Term]) -> set[int]:
    mixed = [term.mixed for term in terms if term.mixed]
    roots = {n for m in mixed for n in (m.outer_lattice, m.ratio_lattice)}
    return {f.lattice for f in all_factors(forcing, terms)} | roots


@dataclass(frozen=True)
class Delay:
    """The equation y_row(T) = y_column(T − lag), in a row without forcing or terms.

    Where T < lag, no term depends on y_row: a switch selects the history there.
    """

    row: int
    column: int
    lag: Expr
    place: Place | None


@dataclass(frozen=True)
class NormalForm:
    """The user's unknown i is y_i(T)/(t − left)^weights[i], with t = left + length·T.

    If there is a `chart`, it maps t to T instead, and the divisor is (length·T)^weights[i].

    `lattice` is γ, or else the reason why one polynomial in T^(1/γ) cannot serve, for the user.
    Unless the reduction has `only_powers_split` off, a solve runs the substitution check.
    """

    names: tuple[str, ...]
    forcing: tuple[Factor, ...]
    terms: tuple[Term, ...]
    lattice: int | str
    weights: tuple[Fraction, ...]
    left: Expr
    length: Expr
    is_complex: bool
    only_powers_split: bool = False
    chart: Chart | None = None
    delays: tuple[Delay, ...] = ()

    @property
    def on_lattice(self) -> bool:
        return isinstance(self.lattice, int)

    @property
    def gamma(self) -> int:
        """γ. Whatever needs it is refused, with the reason, for a form that is on no lattice."""
        if isinstance(self.lattice, str):
            raise InputError(self.lattice)
        return self.lattice

    @property
    def size(self) -> int:
        return len(self.forcing)

    @property
    def common_weight(self) -> Fraction:
        return common_weight(self.weights)

    @cached_property
    def is_linear(self) -> bool:
        return not any(term.arguments for term in self.terms)
