"""The one form to which every problem is reduced. On 0 ≤ T ≤ 1,

    y_i(T) = g_i(T) + Σ_terms outer(T) ∫_0^T kernel(T, S) f(S, y(S)) dS.

It is a list of terms, not a matrix. Each function is a power of its variable times a bounded part.
A form is on a lattice if those parts are analytic in x = T^(1/γ), and the powers are whole in x.
The user's unknowns come first; any others stand for derivatives and inner integrals.
An implicit equation has a `Side`, a function of T and y(T), in place of y_i(T).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Protocol

from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.expression import Expr, Symbol
from abeltau.errors import InputError
from abeltau.form.delays import Delay
from abeltau.form.kernels import Kernel
from abeltau.form.sides import Side
from abeltau.language.tree import Place


class Chart(Protocol):
    """A strictly monotone change of variable that takes t from `start` to `end` as T rises to 1."""

    @property
    def start(self) -> Expr: ...

    @property
    def end(self) -> Expr: ...

    @property
    def backward(self) -> bool:
        """Whether `start` is the interval's right end."""

    def scaled(self, t: Expr) -> Expr:
        """Return T at a point of the interval."""

    def time(self, scaled: Expr) -> Expr:
        """Return t at a T of [0, 1]."""

    def simplified(self, expr: Expr) -> Expr:
        """Cancel the change against its inverse in a function of T and S. No value changes."""


def unknown_symbol(index: int) -> Symbol:
    return Symbol(f"y{index}")


def unknown_index(symbol: Symbol) -> int:
    return int(symbol.name[1:])


def common_weight(weights: Sequence[Fraction]) -> Fraction:
    """Return the weight of all unknowns, or 0 if they differ."""
    return weights[0] if len(set(weights)) == 1 else Fraction(0)


@dataclass(frozen=True)
class Term:
    """One integral in the equation of unknown `row`.

    In a linear term f = inner(S)·y_column. Otherwise f = inner, which is nonlinear if it holds
    unknowns and a known source if not. `modulation` is an expression for
    outer·kernel/(kernel.convolution_factor()·T^common_weight), where that can be differentiated.
    """

    row: int
    column: int | None
    outer: Factor
    kernel: Kernel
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
    def is_bounded(self) -> bool:
        """Whether its factors in T and in S are both bounded at 0."""
        return self.outer.power >= 0 and self.inner.power >= 0

    @property
    def gain(self) -> Fraction:
        """The power of T that the term adds to its argument."""
        return self.kernel.order + self.outer.power + self.inner.power


def all_factors(forcing: Sequence[Factor], terms: Sequence[Term]) -> list[Factor]:
    """Return the functions of one coordinate."""
    return [*forcing, *(f for t in terms for f in (t.outer, *t.kernel.factors, t.inner))]


def all_regular_parts(forcing: Sequence[Factor], terms: Sequence[Term]) -> set[Expr]:
    in_kernels = {part.regular for term in terms for part in term.kernel.parts}
    return {f.regular for f in all_factors(forcing, terms)} | in_kernels


def all_lattices(forcing: Sequence[Factor], terms: Sequence[Term]) -> set[int]:
    in_kernels = {n for term in terms for part in term.kernel.parts for n in part.lattices}
    return {f.lattice for f in all_factors(forcing, terms)} | in_kernels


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
    sides: tuple[Side, ...] = ()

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
        return not (self.sides or any(term.arguments for term in self.terms))

    @cached_property
    def tied(self) -> tuple[int, ...]:
        """The rows of the sides, and then the other unknowns in them."""
        inside = {s for side in self.sides for s in side.left.regular.symbols - {Z}}
        rows = [side.row for side in self.sides]
        return (*rows, *sorted(set(map(unknown_index, inside)) - set(rows)))
