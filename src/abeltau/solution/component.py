"""One unknown of a solution, as a function."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from flint import acb, arb

from abeltau import limits
from abeltau.algebra.evaluation import constant_value
from abeltau.balls import chebyshev, decimals
from abeltau.balls.numbers import (
    Ball,
    absolute_sum,
    ball,
    excess_bits,
    log2,
    parts,
    power_of_two,
    widened,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.certify.proof import Budget
from abeltau.errors import InputError
from abeltau.reduction.interval import Interval
from abeltau.solution.record import Record

if TYPE_CHECKING:
    import numpy as np

_GUARD_BITS = 64
_NEGLIGIBLE = power_of_two(-120)


class Component:
    """Call it at a point to get a ball that contains the true value.

    `error_bound` and `error_lower` are exact balls that bound sup (t − a)^weight·|y − y_N| over
    the interval [a, b]. Without a certificate the bound, and so every radius, is infinite.
    If the variable was changed, (b − a)·T stands for t − a here; `Solution.to_json` gives T.
    """

    def __init__(self, record: Record, index: int, interval: Interval) -> None:
        self._record, self._poly, self._interval = record, record.polys[index], interval
        claim = record.claim
        self.name: str = record.problem.unknowns[index]
        self.weight: Fraction = record.weights[index]
        self.tau: tuple[Ball, ...] = record.report.tau[index]
        self.error_bound: arb = claim.upper[index] if claim else arb.pos_inf()
        self.error_lower: arb | None = claim.lower[index] if claim and claim.lower else None
        self.budget: Budget | None = record.budgets[index] if claim else None

    @property
    def error_is_zero(self) -> bool:
        """Whether the error is zero to working precision."""
        unseen = self.error_lower is not None and self.error_lower.is_zero()
        return self.error_bound.is_zero() or (unseen and self.error_bound < _NEGLIGIBLE)

    @property
    def coefficients(self) -> list[Ball]:
        """The exact coefficients of (t − a)^weight·y_N in powers of ((t − a)/(b − a))^(1/gamma)."""
        return list(self._poly.coeffs())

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
                *map(int, part.mid().man_exp()), self._digits_bits, libmp.round_nearest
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
    def _digits_bits(self) -> int:
        """The precision that carries a value to well below the error."""
        with working_precision(BOUND_BITS):
            size = excess_bits(absolute_sum(self._poly.coeffs()))
            error = log2(self.error_bound)
        places = math.ceil(-error) if math.isfinite(error) else self._record.report.precision
        places = min(places, limits.PRECISION_BITS)
        return max(places, 0) + size + _GUARD_BITS + len(self._poly).bit_length()

    @cached_property
    def _steepest(self) -> arb:
        with working_precision(self._digits_bits):
            return chebyshev.sup_bound(self._poly.derivative(), self._digits_bits)

    def _value(self, t: object, error: arb, weight: Fraction) -> Ball:
        with working_precision(self._digits_bits):
            scaled = self._interval.point(t)
            x = _root(scaled, self._record.gamma)
            if log2(x.rad()) < _GUARD_BITS // 2 - self._digits_bits:
                value = self._poly(x)
            else:  # Horner's rule would inflate a wide ball beyond use.
                value = widened(self._poly(x.mid()), x.rad() * self._steepest)
            value = widened(acb(value) if self._record.is_complex else value, error)
            if not weight:
                return value
            if not scaled > 0:
                raise InputError(self._interval.pole_message(self.name))
            return value / (scaled * constant_value(self._interval.lowering.length)) ** ball(weight)


def _root(scaled: arb, gamma: int) -> arb:
    """Return a ball with T^(1/γ) for every T of the ball that lies in [0, 1]."""
    if scaled > 0 and scaled <= 1:
        return scaled.root(gamma)
    ends = (scaled.lower().max(arb(0)), scaled.upper().min(arb(1)))
    low, high = (end.root(gamma) if end > 0 else arb(0) for end in ends)
    return low.union(high)
