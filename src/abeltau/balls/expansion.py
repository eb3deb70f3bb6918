"""Sums and products of functions on [0, 1] that are given by their Chebyshev series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import acb, acb_poly, arb, ctx, fmpq

from abeltau.balls import chebyshev
from abeltau.balls.numbers import (
    Ball,
    Poly,
    absolute_sum,
    largest,
    magnitude,
    padded,
    polynomial,
    power_of_two,
    widened,
)

# Last bits of the precision that a product does not keep. More shorten it, and widen it.
_NOISE_BITS = 12
# A sup is bounded to about one part in this. More sharpen it, with the square root of it in nodes.
_SHARPNESS = 200
# Nodes for each coefficient, at most. More sharpen the sup of a function that oscillates fast.
_MOST_OVERSAMPLING = 16


@dataclass(frozen=True)
class Expansion:
    """A function Σ c_k cos kθ, held as z^degree times that, with z = exp(iθ).

    At each point, the function is such a sum for some c_k in the balls. They may differ from point
    to point, so a remainder is simply a part of the radius of c_0.
    """

    poly: Poly
    degree: int

    @classmethod
    def of(cls, series: Sequence[Ball]) -> "Expansion":
        first, *rest = series or [arb(0)]
        halves = [c / 2 for c in rest]
        return cls(polynomial([*reversed(halves), first, *halves]), len(rest))

    def widened(self, radius: arb, is_real: bool) -> "Expansion":
        """Take in all functions within `radius` of this one, or only the real ones."""
        return self + Expansion.of([widened(arb(0) if is_real else acb(0), radius)])

    def series(self) -> list[Ball]:
        first, *rest = padded(self.poly.right_shift(self.degree), self.degree + 1)
        return [first, *(2 * c for c in rest)]

    def __add__(self, other: "Expansion") -> "Expansion":
        degree = max(self.degree, other.degree)
        own, others = (e.poly.left_shift(degree - e.degree) for e in (self, other))
        return Expansion(own + others, degree)

    def __mul__(self, other: "Expansion") -> "Expansion":
        """What lies below the precision, at the end of the series, joins the remainder."""
        poly, degree = self.poly * other.poly, self.degree + other.degree
        if not (self.degree and other.degree):
            return Expansion(poly, degree)
        unseen = (abs(poly[degree]) + abs(poly[degree + 1])) * power_of_two(_NOISE_BITS - ctx.prec)
        kept, dropped = chebyshev.trimmed(poly.right_shift(degree + 1).coeffs(), unseen.mid())
        poly = poly.right_shift(degree - len(kept)).truncate(2 * len(kept) + 1)
        return Expansion(poly, len(kept)).widened(2 * dropped, not isinstance(poly, acb_poly))

    def sup(self) -> tuple[arb, arb]:
        """Return a low estimate of the largest absolute value, and an upper bound on it.

        Between nodes that are h apart in θ, a function is within h²/8 times its largest second
        derivative of its chord. The series is even about both ends, so those need no node.
        """
        series = self.series()
        middles, slack = [c.mid() for c in series], absolute_sum(c.rad() for c in series)
        if not (total := absolute_sum(middles)) + slack < arb.pos_inf():
            return arb(0), arb.pos_inf()
        head, tail = chebyshev.trimmed(middles, total / (4 * _SHARPNESS))
        if len(head) < 2:
            return (absolute_sum(head) - tail - slack).lower(), magnitude(total + slack)
        bend = absolute_sum(c * k * k for k, c in enumerate(head)) * arb.pi() ** 2 / 8
        wanted = math.ceil(math.sqrt(float(bend / total) * _SHARPNESS))
        count = chebyshev.fast_length(max(len(head), min(wanted, _MOST_OVERSAMPLING * len(head))))
        peak = largest(chebyshev.sample(head, count))
        high = (peak + bend * fmpq(1, count * count) + tail).min(total) + slack
        return (peak - tail - slack).lower(), magnitude(high)
