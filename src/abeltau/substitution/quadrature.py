"""The tanh-sinh rule on [0, 1]. Its estimate of its own error goes into the result's radius.

The nodes are u = 1/(1 + exp(−π sinh τ)) at equal steps in τ, so a power at either end does no
harm. The estimate is the whole error of the rule with twice the step.
"""

import cmath
import math
from functools import lru_cache
from operator import mul

from flint import acb, arb

from abeltau.balls.precision import working_precision

BITS = 192  # More bits survive worse cancellation near a rule's ends, and slow every operation.
# The outermost nodes are 2^(−75) from the ends. A longer reach leaves less to extrapolate, and
# costs nodes and bits.
_REACH = 3.5
# An end term below this share is bounded, not continued. A larger value saves work and blurs more.
_NEGLIGIBLE = 2.0**-28
# A power u^(p − 1) with a smaller p counts as divergent. A smaller value costs a longer tail.
_SLOWEST_DECAY = 1e-4
_UNKNOWN = acb(arb.nan())


def blurred(value: acb, radius: arb) -> acb:
    """Widen a value. A real one stays real, so that it stays on its side of a branch cut."""
    error = arb(0, radius.abs_upper()) if radius.is_finite() else arb.nan()
    return value + (error if value.imag.is_zero() else acb(error, error))


class Rule:
    def __init__(self, level: int) -> None:
        self._step = 0.5**level
        self._stride = max(1, 2**level // 4)
        half = round(_REACH / self._step)
        self._times = [k * self._step for k in range(-half, half + 1)]
        with working_precision(BITS):
            odds = [(-arb.pi() * arb(tau).sinh()).exp() for tau in self._times]
            lower = [(1 / (1 + x)).mid() for x in odds[: half + 1]]
            self.nodes = [acb(u) for u in lower] + [acb(1 - u) for u in lower[-2::-1]]
            self._weights = [
                arb.pi() * arb(tau).cosh() * u * v
                for tau, u, v in zip(self._times, self.nodes, self.nodes[::-1], strict=True)
            ]

    def integral(self, values: list[acb]) -> acb:
        """Return the integral of the function that has these values at the nodes."""
        terms = list(map(mul, values, self._weights))
        first, last = _spoilt(terms), len(terms) - _spoilt(terms[::-1])
        if min(len(terms) - first, last) <= len(terms) // 2 + 2 * self._stride:
            return _UNKNOWN
        kept = terms[first:last]
        halves = [sum(kept[::2], acb(0)), sum(kept[1::2], acb(0))]
        if not (size := abs(halves[0]) + abs(halves[1])).is_finite():
            return _UNKNOWN
        error = arb(0)
        for inward, dropped, parity in ((kept, first, 0), (kept[::-1], len(terms) - last, 1)):
            if not dropped and (edge := inward[0].abs_upper()) <= size.mid() * (
                _NEGLIGIBLE * self._step
            ):
                error += edge * (8 / self._step)
                continue
            odd, even, doubt = self._beyond(inward, _REACH - dropped * self._step)
            own = parity * (len(kept) - 1) % 2
            halves[own] += even
            halves[1 - own] += odd
            error += doubt
        error += abs(halves[0].mid() - halves[1].mid())
        return blurred(halves[0] + halves[1], error) * self._step

    def _beyond(self, inward: list[acb], reach: float) -> tuple[acb, acb, arb]:
        """Continue the terms past an end as a power of u.

        Return the sums of those at an odd and at an even distance, and the error of both.
        """
        three = inward[: 2 * self._stride + 1 : self._stride]
        if (edge := three[0].abs_upper()).is_zero():
            return acb(0), acb(0), arb(0)
        times = [reach - k * self._stride * self._step for k in range(3)]
        envelope = _decay(acb(edge / three[1].abs_upper()), *times[:2])
        bound = edge * 4 * abs(sum(self._tail(envelope, reach)))
        outer, inner = (
            _decay(three[k].mid() / three[k + 1].mid(), *times[k : k + 2]) for k in (0, 1)
        )
        odd, even = self._tail(outer, reach)
        # Where the decay is slow, a drift of the exponent has long to act.
        drift = abs(odd + even - sum(self._tail(inner, reach))) * (4 + 1 / abs(outer or 1))
        doubt = edge * (drift + 1e-10 * abs(odd + even))
        if not (math.isfinite(drift) and (doubt < bound or not bound.is_finite())):
            return acb(0), acb(0), bound
        return three[0] * acb(odd), three[0] * acb(even), doubt

    def _tail(self, decay: complex, reach: float) -> tuple[complex, complex]:
        """Sum the terms of u^(decay − 1) past τ = reach, in units of the term at that place."""
        if not decay.real > _SLOWEST_DECAY:
            return math.nan, math.nan
        terms: list[complex] = []
        while not terms or abs(terms[-1]) > 1e-16:
            tau = reach + (len(terms) + 1) * self._step
            fall = cmath.exp(-decay * math.pi * (math.sinh(tau) - math.sinh(reach)))
            terms.append(fall * math.cosh(tau) / math.cosh(reach))
        return sum(terms[::2]), sum(terms[1::2])


def _decay(ratio: acb, outer: float, inner: float) -> complex:
    """Return p, if the terms at these two τ have the ratio that those of u^(p − 1) have."""
    if not ratio.is_finite() or not ratio.real > 0:
        return math.nan
    fall = complex(ratio.log()) - math.log(math.cosh(outer) / math.cosh(inner))
    return -fall / (math.pi * (math.sinh(outer) - math.sinh(inner)))


def _spoilt(terms: list[acb]) -> int:
    """Count the first terms in which rounding, or the solution's error, grows toward the end."""
    for k in range(len(terms) // 2):
        term, following = terms[k], terms[k + 1]
        if term.is_finite() and following.is_finite():
            size = term.abs_upper()
            if 4 * term.rad() <= size or size <= following.abs_upper():
                return k
    return len(terms) // 2


@lru_cache(maxsize=16)
def rule(level: int) -> Rule:
    """Return the rule with the step 2^(−level)."""
    return Rule(level)
