"""One unknown of a solution, as a function."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from flint import acb, arb

from abeltau.algebra.evaluation import approximate, constant_value
from abeltau.algebra.expression import ZERO, Expr
from abeltau.balls import decimals
from abeltau.balls.numbers import (
    Ball,
    ball,
    excess_bits,
    parts,
    power_of_two,
    widened,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError, InputError
from abeltau.language.parser import as_text, parse_constant
from abeltau.proof.muntz.proof import Budget
from abeltau.reduction.interval import Interval
from abeltau.solution.points import as_array, as_floats, for_each, is_array, is_ball
from abeltau.solution.polynomials import Approximation, MuntzPolynomial, places_of
from abeltau.solution.record import AnyRecord, Record

if TYPE_CHECKING:
    import numpy as np

    from abeltau.solution.calculus.extremes import Extreme
    from abeltau.solution.calculus.graph import Graph, Stretch
    from abeltau.solution.calculus.roots import Root
    from abeltau.solution.grids import FloatFunction

_FEW_POINTS = 32
_NEGLIGIBLE = power_of_two(-120)


class Component:
    """Call it at a point to get a ball that contains the true value, or at an array for an array.

    `error_bound` and `error_lower` are exact balls that bound sup (t − a)^weight·|y − y_N| over
    the interval [a, b]. Without a certificate the bound, and so every radius, is infinite.
    If the variable was changed, (b − a)·T stands for t − a here; `Solution.to_json` gives T.
    """

    def __init__(self, record: AnyRecord, index: int, interval: Interval, frame: Interval) -> None:
        self._record, self._index, self._interval, self._frame = record, index, interval, frame
        claim = record.claim
        self.name: str = record.problem.unknowns[index]
        self.weight: Fraction = record.weights[index]
        self.tau: tuple[Ball, ...] = record.report.tau[index]
        self.error_bound: arb = claim.upper[index] if claim else arb.pos_inf()
        self.error_lower: arb | None = record.lower[index] if record.lower else None
        self.budget: Budget | None = record.budgets[index] if claim else None
        self._derivatives: dict[Expr, Callable[[object], Ball]] = {}

    @property
    def error_is_zero(self) -> bool:
        """Whether the error is zero to working precision."""
        unseen = self.error_lower is not None and self.error_lower.is_zero()
        return self.error_bound.is_zero() or (unseen and self.error_bound < _NEGLIGIBLE)

    @property
    def coefficients(self) -> list[Ball]:
        """The exact coefficients of (t − a)^weight·y_N in powers of ((t − a)/(b − a))^(1/gamma).

        On many pieces, it is a list of them for each piece, in that piece's Chebyshev polynomials.
        """
        return self._function.coefficients

    def __call__(self, t: object) -> Ball:
        if is_array(t):
            return for_each(t, self._in_array)
        return self._value(t, self.error_bound, self.weight)

    def approximation(self, t: object) -> Ball:
        """Return a ball around the computed y_N(t), without its error bound."""
        return self._value(t, arb(0), self.weight)

    def weighted(self, t: object) -> Ball:
        """Return a ball around the true (t − a)^weight·y(t), which is finite at a too."""
        return self._value(t, self.error_bound, Fraction(0))

    def to_mpmath(self, t: object) -> Any:
        """Return y_N(t) as an mpf or mpc with all its digits, whatever mpmath's precision is."""
        from mpmath import libmp, mp

        pieces = [
            libmp.from_man_exp(
                *map(int, part.mid().man_exp()), self._function.bits, libmp.round_nearest
            )
            for [part] in parts([self.approximation(t)])
        ]
        return mp.make_mpf(*pieces) if len(pieces) == 1 else mp.make_mpc(tuple(pieces))

    def to_numpy(self, points: object) -> np.ndarray[Any, Any]:
        """Return y_N at an array of points, in machine floats and so without any bound.

        It is infinite where y is unbounded. A float just past an end counts as that end.
        """
        array = as_array(points)
        if array.size > _FEW_POINTS and (times := as_floats(array)) is not None:
            return self._in_floats(times.ravel(), self._rounded).reshape(array.shape)
        values: np.ndarray[Any, Any] = for_each(
            array, self._rounded, complex if self._record.is_complex else float
        )
        return values

    def integral(self, a: object = None, b: object = None) -> Ball:
        """Return a ball around the true integral from a to b, which default to the ends."""
        from abeltau.solution.calculus.integrals import integral

        with working_precision(self._graph.bits):
            stretch, direction = self._stretch(a, b)
            return integral(self._graph, stretch) * direction

    def maximum(self, a: object = None, b: object = None) -> Extreme:
        """Return balls around the largest `value` of y between a and b, and `where` it is taken."""
        return self._extreme("maximum", 1, a, b)

    def minimum(self, a: object = None, b: object = None) -> Extreme:
        """Return balls around the least `value` of y between a and b, and `where` it is taken."""
        return self._extreme("minimum", -1, a, b)

    def roots(self, level: object = 0) -> list[Root]:
        """Return, in order, balls `where` that hold every time at which y equals the level.

        One that is `proved` holds at least one such time.
        """
        from abeltau.solution.calculus.roots import roots

        self._require_real_bound("roots")
        with working_precision(self._graph.bits):
            return roots(self._graph, self._stretch(None, None)[0], self._level(level))

    def derivative(self, order: object = 1) -> Callable[[object], Ball]:
        """Return the whole or Caputo derivative as a function, whose balls hold the true values.

        Raises InputError if the equations do not supply it.
        """
        from abeltau.solution.calculus.derivatives import recipe
        from abeltau.solution.derivative import Derivative
        from abeltau.solution.graphs import started

        record, problem = self._record, self._record.problem
        node = parse_constant(order, "the order", tuple(problem.parameters))
        if (exact := self._interval.lowering.arithmetic.real_constant(node)) == ZERO:
            return self
        self._require_bound("derivative")
        if exact not in self._derivatives:
            known = {
                name: Component(record, k, self._interval, self._frame)
                for k, name in enumerate(problem.unknowns)
            }
            label = f"D[{as_text(order, 'the order')}]({self.name})"
            found = recipe(problem, self.name, node, started(record))
            self._derivatives[exact] = Derivative(label, found, known, record.is_complex)
        return self._derivatives[exact]

    def __repr__(self) -> str:
        return f"<{self.name}: error at most {decimals.upper(self.error_bound)}>"

    @cached_property
    def _function(self) -> Approximation:
        record, places = self._record, places_of(self.error_bound, self._record.report.precision)
        if isinstance(record, Record):
            return MuntzPolynomial(record.polys[self._index], record.gamma, places)
        from abeltau.solution.piecewise import PiecewisePolynomial

        return PiecewisePolynomial(record, self._index, places)

    def _exact(self, t: object) -> Expr | None:
        return None if is_ball(t) else self._frame.exact_point(t)

    def _value(self, t: object, error: arb, weight: Fraction) -> Ball:
        with working_precision(self._function.bits):
            scaled = self._interval.point(t)
            if self._frame is not self._interval:
                scaled = self._frame.point(t)
            value = self._function(scaled, partial(self._exact, t))
            value = widened(acb(value) if self._record.is_complex else value, error)
            if not weight:
                return value
            if not scaled > 0:
                raise InputError(self._interval.pole_message(self.name))
            return value / (scaled * constant_value(self._frame.lowering.length)) ** ball(weight)

    @cached_property
    def _graph(self) -> Graph:
        from abeltau.solution.graphs import graph_of

        record, lowering = self._record, self._frame.lowering
        with working_precision(BOUND_BITS):  # A time far from 0 needs more bits than its share.
            bits = self._function.bits + excess_bits(approximate(lowering.left / lowering.length))
        places = places_of(self.error_bound, record.report.precision)
        with working_precision(bits):
            return graph_of(record, self._index, self._frame, self.error_bound, places, bits)

    @cached_property
    def _in_floats(self) -> FloatFunction:
        from abeltau.solution.grids import FloatFunction

        return FloatFunction(self._graph, self._interval)

    def _is_pole(self, t: object) -> bool:
        return bool(self.weight) and self._exact(t) == ZERO

    def _in_array(self, t: object) -> Ball:
        """A pole must not spoil the rest of an array, so it gives an infinite ball."""
        if self._is_pole(t := self._interval.clamped(t)):
            return widened(self.weighted(t), arb.pos_inf())
        return self._value(t, self.error_bound, self.weight)

    def _rounded(self, t: object) -> complex:
        is_complex = self._record.is_complex
        if not self._is_pole(t := self._interval.snapped(t)):
            return (complex if is_complex else float)(self.approximation(t))
        with working_precision(self._function.bits):
            limits = [sign * math.inf if sign else 0.0 for sign in self._signs_at_pole()]
        return complex(*limits) if is_complex else limits[0]

    def _signs_at_pole(self) -> list[int]:
        """T^w·y may tend to 0, as for a logarithm. Move away until it stands out of its error."""
        graph = self._graph
        near = [arb(0), *(power_of_two(-(2**k)) for k in range(16, 0, -1))]
        for scaled in near:
            value = widened(self._function(scaled), graph.noise)
            if not value.contains(0):
                break
        own = parts([acb(value) if graph.is_complex else value])
        return [(part > 0) - (part < 0) for [part] in own]

    def _stretch(self, a: object, b: object) -> tuple[Stretch, int]:
        """Return the positions between two times, and −1 if b is the earlier time."""
        from abeltau.solution.calculus.graph import Stretch

        points = []
        for t, end in zip((a, b), self._record.problem.interval, strict=True):
            t = end if t is None else self._interval.clamped(t)
            self._interval.point(t)  # The frame may be longer.
            points.append(self._graph.position(self._frame.point(t)))
        rising = points[0] <= points[1]
        return Stretch(*sorted(points)), 1 if rising != self._frame.is_reflected else -1

    def _extreme(self, what: str, sign: int, a: object, b: object) -> Extreme:
        from abeltau.solution.calculus.extremes import extreme

        self._require_real_bound(what)
        with working_precision(self._graph.bits):
            stretch = self._stretch(a, b)[0]
            if not stretch.inner[0] < stretch.inner[1]:
                raise InputError(f"{what}: a and b are not proved to differ. Move them apart.")
            return extreme(self._graph, stretch, sign)

    def _level(self, level: object) -> arb:
        if isinstance(level, arb) and level.is_finite():
            return level
        node = parse_constant(level, "the level", tuple(self._record.problem.parameters))
        return arb(constant_value(self._interval.lowering.arithmetic.real_constant(node)))

    def _require_bound(self, what: str) -> None:
        if not self.error_bound.is_finite():
            raise CertificationError(
                f"{self.name} has no error bound, so its {what} cannot be proved. Solve with a "
                "certificate, or look at its values from to_numpy."
            )

    def _require_real_bound(self, what: str) -> None:
        if self._record.is_complex:
            raise InputError(
                f"{self.name} is complex, so its values have no order, and its {what} cannot be "
                "found. Write its real and imaginary parts as two real unknowns."
            )
        self._require_bound(what)
