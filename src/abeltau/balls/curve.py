"""Enclose a Chebyshev series of high degree on a cell, where Horner's rule would be useless."""

import math
from collections.abc import Sequence

from flint import acb, arb, arb_poly

from abeltau.balls import chebyshev
from abeltau.balls.cover import Side, angle
from abeltau.balls.numbers import (
    Ball,
    absolute_sum,
    magnitude,
    polynomial,
    power_of_two,
    widened,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.watch import spend

# Terms of Taylor's formula. More let wider cells serve, and each costs a pass over the series.
_TERMS = 4
# The tail below this is only bounded. More bits give tighter boxes from a longer series.
_KEPT_BITS = 60


class Curve:
    """The function Y(θ) = Σ c_k cos kθ.

    Its enclosure is Taylor's formula in θ. Since |cos kθ| ≤ exp(k|Im θ|), the j-th derivative is
    at most Σ k^j |c_k| exp(k|Im θ|).
    """

    def __init__(self, series: Sequence[Ball]) -> None:
        self.series = list(series) or [arb(0)]
        self.is_real = not any(isinstance(c, acb) for c in series)
        with working_precision(BOUND_BITS):
            allowance = absolute_sum(series) * power_of_two(-_KEPT_BITS)
            head = chebyshev.trimmed(self.series, allowance)[0]
            sizes = [magnitude(c) for c in self.series]
            self._varying = arb_poly([0, *sizes[1:]])
            self._tail = arb_poly(sizes[len(head) :]).left_shift(len(head))
            self._next_derivative = arb_poly([sizes[k] * k**_TERMS for k in range(len(head))])
            self._derivatives = [
                polynomial([c * k**j for k, c in enumerate(head)]) for j in range(_TERMS)
            ]
        self._bits = BOUND_BITS + len(head) // 2  # Complex Horner steps lose half a bit each.
        self._known: dict[tuple[Side, Side], acb] = {}

    def enclose(self, real: Side, imag: Side = (0.0, 0.0)) -> acb:
        """Return a box that contains the series on the cell."""
        if (real, imag) not in self._known:
            with working_precision(self._bits):
                self._known[real, imag] = self._enclose(real, imag)
        return self._known[real, imag]

    def _enclose(self, real: Side, imag: Side) -> acb:
        growth = (arb.pi() * magnitude(arb(*imag))).exp()
        on_axis = self.is_real and imag == (0.0, 0.0)

        def around(value: Ball, radius: arb) -> acb:
            return acb(widened(value.real if on_axis else acb(value), radius))

        crude = self._varying(growth)
        step = arb.pi() * angle((0.0, real[1]), (0.0, imag[1]))
        rest = self._next_derivative(growth) * magnitude(step) ** _TERMS / math.factorial(_TERMS)
        rest += self._tail(growth)
        if not rest < crude:
            return around(self.series[0], crude)
        spend(1e-4 + 1e-6 * self._derivatives[0].length())
        turn = angle((real[0], 0.0), (imag[0], 0.0)).exp_pi_i()
        value = acb(0)
        for j in reversed(range(_TERMS)):
            poly = self._derivatives[j]
            derivative = acb(0, 1) ** j * (poly(turn) + (-1) ** j * poly(1 / turn)) / 2
            value = derivative + value * step / (j + 1)
        return around(value, rest)
