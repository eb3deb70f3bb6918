"""One unknown of a solution, as a function."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flint import acb, arb

from abeltau.algebra.evaluation import approximate, constant_value
from abeltau.algebra.expression import ZERO, Expr
from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, excess_bits, parts, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError, InputError
from abeltau.language.parser import as_text, parse_constant
from abeltau.proof.certificate import Budget
from abeltau.proof.record import Record, Values
from abeltau.solution.calculus.derivatives import recipe
from abeltau.solution.calculus.extremes import Extreme, extreme
from abeltau.solution.calculus.graph import Graph, Stretch
from abeltau.solution.calculus.integrals import integral
from abeltau.solution.calculus.roots import Root, roots
from abeltau.solution.derivative import Derivative
from abeltau.solution.graphs import graph_of, started
from abeltau.solution.points import as_array, as_floats, for_each, is_array

if TYPE_CHECKING:
    import numpy as np

    from abeltau.solution.grids import FloatFunction

_FEW_POINTS = 32  # Up to here, balls at each point are quicker than setting up the floats.
_NEGLIGIBLE = power_of_two(-120)  # What the manual calls zero to working precision.


class Component(Values):
    """Call it at a point to get a ball that contains the true value, or at an array for an array.

    `error_bound` and `error_lower` are exact balls that bound sup (t − a)^weight·|y − y_N| over
    the interval [a, b]. Without a certificate the bound, and so every radius, is infinite.
    If the variable was changed, (b − a)·T stands for t − a here; `Solution.to_json` gives T.
    """

    def __init__(self, record: Record, index: int) -> None:
        super().__init__(record, index)
        proved = record.certificate
        self.name: str = self._name
        self.tau: tuple[Ball, ...] = record.approximation.report.tau[index]
        self.error_lower: arb | None = proved.lower[index] if proved and proved.lower else None
        self.budget: Budget | None = proved.stated_budget(index) if proved else None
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
        return for_each(t, self._in_array) if is_array(t) else super().__call__(t)

    def to_mpmath(self, t: object) -> Any:
        """Return y_N(t) as an mpf or mpc with all its digits, whatever mpmath's precision is."""
        from mpmath import libmp, mp  # It is slow to load.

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
            array, self._rounded, complex if self._is_complex else float
        )
        return values

    def integral(self, a: object = None, b: object = None) -> Ball:
        """Return a ball around the true integral from a to b, which default to the ends."""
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
        self._require_real_bound("roots")
        with working_precision(self._graph.bits):
            return roots(self._graph, self._stretch(None, None)[0], self._level(level))

    def derivative(self, order: object = 1) -> Callable[[object], Ball]:
        """Return the whole or Caputo derivative as a function, whose balls hold the true values.

        Raises InputError if the equations do not supply it.
        """
        record, problem = self._record, self._record.problem
        node = parse_constant(order, "the order", tuple(problem.parameters))
        if (exact := self._interval.lowering.arithmetic.real_constant(node)) == ZERO:
            return self
        self._require_bound("derivative")
        if exact not in self._derivatives:
            label = f"D[{as_text(order, 'the order')}]({self.name})"
            assert record.certificate is not None
            found = recipe(problem, self.name, node, started(record.certificate))
            self._derivatives[exact] = Derivative(label, found, record)
        return self._derivatives[exact]

    def __repr__(self) -> str:
        return f"<{self.name}: error at most {decimals.upper(self.error_bound)}>"

    @cached_property
    def _graph(self) -> Graph:
        record, lowering = self._record, self._frame.lowering
        with working_precision(BOUND_BITS):  # A time far from 0 needs more bits than its share.
            bits = self._function.bits + excess_bits(approximate(lowering.left / lowering.length))
        with working_precision(bits):
            return graph_of(record, self._index, self.error_bound, self._places, bits)

    @cached_property
    def _in_floats(self) -> FloatFunction:
        from abeltau.solution.grids import FloatFunction  # NumPy is slow to load.

        return FloatFunction(self._graph, self._interval)

    def _is_pole(self, t: object) -> bool:
        return bool(self.weight) and self._exact(t) == ZERO

    def _in_array(self, t: object) -> Ball:
        """A pole must not spoil the rest of an array, so it gives an infinite ball."""
        if self._is_pole(t := self._interval.clamped(t)):
            return widened(self.weighted(t), arb.pos_inf())
        return self._value(t, self.error_bound, self.weight)

    def _rounded(self, t: object) -> complex:
        is_complex = self._is_complex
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
        points = []
        for t, end in zip((a, b), self._record.problem.interval, strict=True):
            t = end if t is None else self._interval.clamped(t)
            self._interval.point(t)  # The frame may be longer.
            points.append(self._graph.position(self._frame.point(t)))
        rising = points[0] <= points[1]
        return Stretch(*sorted(points)), 1 if rising != self._frame.is_reflected else -1

    def _extreme(self, what: str, sign: int, a: object, b: object) -> Extreme:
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
        if self._is_complex:
            raise InputError(
                f"{self.name} is complex, so its values have no order, and its {what} cannot be "
                "found. Write its real and imaginary parts as two real unknowns."
            )
        self._require_bound(what)
