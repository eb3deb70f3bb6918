"""Bound the linearised terms: how much each integral can change with each unknown.

For y and ỹ in the tube, the convex set within given radii of the candidate, f(y) − f(ỹ) is
Σ_j J_j·(y_j − ỹ_j), where J_j is an average of ∂f/∂y_j over the tube. In a linear term J is the
known factor `inner`, and there is no tube.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import acb, arb, fmpq

from abeltau.algebra.calculus import derivative
from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.evaluation import Program, constant_value
from abeltau.algebra.expression import ONE, Symbol
from abeltau.balls import chebyshev
from abeltau.balls.cover import Side, position, sharp_sup
from abeltau.balls.expansion import Expansion
from abeltau.balls.numbers import Ball, ball, integer_power, magnitude, widened
from abeltau.form.lattice import is_on_lattice, root_steps, steps
from abeltau.form.normal_form import NormalForm, Term, unknown_symbol
from abeltau.proof.effort import metered
from abeltau.proof.muntz.along import is_polynomial_in_unknowns, multiplied_out, power_of_x
from abeltau.proof.muntz.kernels.kinds import convolution_of, on_powers
from abeltau.proof.muntz.kernels.questions import OnTriangle
from abeltau.proof.muntz.residual import Candidate

# Two bounds on a sup that are this close are enough. Closer ones save a few bits, by many boxes.
_SHARP = fmpq(104, 100)


@dataclass(frozen=True)
class Coupling:
    """An operator into equation `row` whose kernel is at most size·T^p·S^q·(T − S)^(order−1)."""

    row: int
    column: int
    size: arb
    order: Fraction
    p: Fraction = Fraction(0)
    q: Fraction = Fraction(0)


@dataclass(frozen=True)
class Slope:
    """`enclose(side)` contains J for S in a cell, with its power of S if the term is bounded.

    If J is a polynomial in the unknowns, `expansion` holds it for all S at once.
    """

    term: Term
    column: int
    enclose: Callable[[Side], Ball]
    sup: arb
    expansion: Expansion | None = None


def sup_of(function: Callable[[Side], Ball], expansion: Expansion | None, effort: int) -> arb:
    """Bound a function from its expansion. Cover it with boxes, if that could be much sharper."""
    low, high = expansion.sup() if expansion else (arb(0), arb.pos_inf())
    if effort == 1 and high <= low * _SHARP:
        return high
    covered = sharp_sup(1, lambda cell: function(cell[0]), effort)
    return high if high < covered else covered


def power_function(power: Fraction, gamma: int) -> Callable[[Ball], Ball]:
    """Return T^power, for power ≥ 0, as a function of a box around some x in [0, 1].

    Without the common weight a power may be off the lattice. It still rises with x.
    """
    if is_on_lattice(power, gamma):
        whole = steps(power, gamma)
        return lambda x: integer_power(x, whole)

    def between_ends(x: Ball) -> Ball:
        ends = (x.real.lower(), x.real.upper().min(arb(1)))
        low, high = (arb(0) if end <= 0 else end ** ball(power * gamma) for end in ends)
        return low.union(high)

    return between_ends


class Slopes:
    """All the slopes of a normal form. Use it at the precision of bounds.

    A weight w that all unknowns share is left out: the true kernels are these times (T/S)^w.
    """

    def __init__(
        self, form: NormalForm, candidate: Candidate | None, tube: Sequence[arb], effort: int = 1
    ) -> None:
        self.form, self.effort = form, effort
        self._candidate, self._tube = candidate, tube
        self._sups: dict[tuple[Factor, bool], arb] = {}
        self._nonlinear: dict[object, Slope] = {}  # Several terms may have one f.
        self._tubes: dict[Symbol, Expansion] = {}
        w = form.common_weight
        self.all = [
            self._slope(
                replace(term, outer=term.outer.times(ONE, -w), inner=term.inner.times(ONE, w))
                if w
                else term,
                column,
            )
            for term in form.terms
            for column in term.columns
        ]

    def _slope(self, term: Term, column: int) -> Slope:
        if not term.arguments:
            inner = self.function(term.inner, term.is_bounded)
            return Slope(
                term,
                column,
                lambda side: inner(position(side)),
                self.sup(term.inner, term.is_bounded),
                None if term.inner.regular.symbols else self.expansion(term.inner, term.is_bounded),
            )
        key = (term.inner, term.is_bounded, term.arguments, column)
        if key not in self._nonlinear:
            self._nonlinear[key] = self._nonlinear_slope(term, column)
        return replace(self._nonlinear[key], term=term)

    def _nonlinear_slope(self, term: Term, column: int) -> Slope:
        assert self._candidate is not None
        curves, symbols = self._candidate.curves, [unknown_symbol(j) for j in term.arguments]
        partial = derivative(term.inner.regular, unknown_symbol(column))
        f, slope = (
            self.function(
                Factor(term.inner.power, term.inner.lattice, expr), term.is_bounded, symbols
            )
            for expr in (term.inner.regular, partial)
        )
        real = not self.form.is_complex and all(curve.is_real for curve in curves)

        def enclose(side: Side) -> Ball:
            boxes = [curves[j].enclose(side) for j in term.arguments]
            tube = [
                widened(y.real if real else y, self._tube[j])
                for y, j in zip(boxes, term.arguments, strict=True)
            ]
            x = position(side)
            f(x, *tube)  # The mean value theorem needs f itself holomorphic.
            return slope(x, *tube)

        expansion = None
        if is_polynomial_in_unknowns(term.inner.regular, and_time=True):
            for j in term.arguments:
                self._expand_tube(j, self._candidate)
            expansion = self.expansion(replace(term.inner, regular=partial), term.is_bounded)
        return Slope(term, column, enclose, sup_of(enclose, expansion, self.effort), expansion)

    def _expand_tube(self, index: int, candidate: Candidate) -> None:
        curve = candidate.curves[index]
        if (symbol := unknown_symbol(index)) not in self._tubes:
            radius, is_real = self._tube[index], curve.is_real and not self.form.is_complex
            head, tail = chebyshev.trimmed(curve.series, radius)
            self._tubes[symbol] = Expansion.of(head).widened(radius + tail, is_real)

    def expansion(self, factor: Factor, with_power: bool) -> Expansion | None:
        """Return a factor over the tube, if it is a polynomial in x and the unknowns."""
        power, gamma = factor.power * with_power, self.form.gamma
        if not (is_on_lattice(power, gamma) and is_polynomial_in_unknowns(factor.regular, True)):
            return None
        regular = multiplied_out(factor.regular, root_steps(factor.lattice, gamma), self._tubes)
        return regular * power_of_x(steps(power, gamma))

    def function(
        self, factor: Factor, with_power: bool, symbols: Sequence[Ball] = ()
    ) -> Callable[..., Ball]:
        """Return a factor as a function of a box around x."""
        program = Program(factor.regular, [Z, *symbols], proving=True)
        step = root_steps(factor.lattice, self.form.gamma)
        power = power_function(factor.power * with_power, self.form.gamma)
        return metered(
            lambda x, *rest: program(integer_power(x, step), *rest) * power(x), factor.regular
        )

    def kernel_on_triangle(self, term: Term) -> OnTriangle:
        """Return the term's kernel over its convolution factor."""
        return on_powers(term.kernel).on_triangle(self.form.gamma) or (lambda x, v: acb(1))

    def convolution_sup(self, term: Term) -> arb:
        """Bound that factor over its power."""
        return convolution_of(term.kernel).sup(lambda factor: self.sup(factor, False))

    def sup(self, factor: Factor, with_power: bool) -> arb:
        if not factor.regular.symbols:
            return magnitude(constant_value(factor.regular))
        if (factor, with_power) not in self._sups:
            function = self.function(factor, with_power)
            self._sups[factor, with_power] = sharp_sup(
                1, lambda cell: function(position(cell[0])), self.effort
            )
        return self._sups[factor, with_power]

    def sup_on_triangle(self, function: OnTriangle) -> arb:
        return sharp_sup(2, lambda cell: function(*map(position, cell)), 2 * self.effort)

    def coupling(self, slope: Slope) -> Coupling:
        term, bounded = slope.term, slope.term.is_bounded
        size = self.sup(term.outer, bounded) * slope.sup
        mixed = self.kernel_on_triangle(term)
        if not term.kernel.is_convolution:
            size *= self.sup_on_triangle(mixed)
        varying = [
            bool(term.outer.regular.symbols),
            bool(term.inner.regular.symbols),
            not term.kernel.is_convolution,
        ]
        if sum(varying) > 1 and not term.arguments:
            # Factors can peak at different places, as exp(-t) and exp(s) do.
            outer, inner = self.function(term.outer, bounded), self.function(term.inner, bounded)
            size = size.min(
                self.sup_on_triangle(lambda x, v: outer(x) * mixed(x, v) * inner(x * v))
            )
        powers = () if bounded else (term.outer.power, term.inner.power)
        size = magnitude(size * self.convolution_sup(term))
        return Coupling(term.row, slope.column, size, term.kernel.order, *powers)
