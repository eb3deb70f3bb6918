"""One unknown of a solution, as a function."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from flint import acb, arb

from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import Expr
from abeltau.balls import decimals
from abeltau.balls.numbers import (
    Ball,
    ball,
    parts,
    power_of_two,
    widened,
)
from abeltau.balls.precision import working_precision
from abeltau.certify.proof import Budget
from abeltau.errors import InputError
from abeltau.reduction.interval import Interval
from abeltau.solution.polynomials import Approximation, MuntzPolynomial, places_of
from abeltau.solution.record import AnyRecord, Record

if TYPE_CHECKING:
    import numpy as np

_NEGLIGIBLE = power_of_two(-120)


class Component:
    """Call it at a point to get a ball that contains the true value.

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
        """Return y_N at an array of points, in machine floats and so without any bound."""
        import numpy as np

        array = np.asarray(points, dtype=object)
        kind = complex if self._record.is_complex else float
        values = [kind(self.approximation(self._interval.snapped(t))) for t in array.flat]
        return np.array(values, dtype=kind).reshape(array.shape)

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
        is_ball = isinstance(t, arb | acb) and not t.is_exact()
        return None if is_ball else self._frame.exact_point(t)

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
