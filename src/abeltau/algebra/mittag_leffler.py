"""The Mittag-Leffler function and its derivatives on balls, from the series with a proved tail."""

import math
from collections.abc import Callable
from functools import lru_cache

from flint import acb, arb, arb_poly, ctx

from abeltau.balls.numbers import Ball, log2, magnitude, widened
from abeltau.balls.precision import working_precision

_MOST_TERMS = 2**14
_HARMLESS_BITS = 40
_LARGEST_THIRD = 1000
_MOST_EXTRA_BITS = 20_000


def mittag_leffler(a: arb, b: arb, k: arb, z: Ball) -> Ball:
    """Return the k-th derivative of E_(a,b)(z) = Σ z^j/Γ(aj + b), for real a > 0 and real b.

    Consecutive terms have the ratio |z|·(j + k + 1)/(j + 1)·Γ(x)/Γ(x + a), x = a(j + k) + b. Once
    x > 0 it falls with j, because Γ is log-convex, so the tail is at most a geometric series.
    Where too many terms would be needed the result is NaN.
    """
    order = int(k.fmpz())

    def terms(count: int, bits: int) -> tuple[arb_poly, arb]:
        series = _series(_key(a), _key(b), order, count + 2, bits)
        falling = a * (count + order) + b > 0
        return series, magnitude(z) * series[count + 1] / series[count] if falling else arb.nan()

    return _summed(z, _plan(float(a), float(b), order, log2(z)), terms)


def prabhakar(a: arb, b: arb, c: arb, z: Ball) -> Ball:
    """Return Σ (c)_j z^j/(j! Γ(aj + b)), for real a > 0 and real b and c.

    From term n on, |c + j|/(j + 1) ≤ max(1, (|c| + n)/(n + 1)), and the ratio of the gamma
    functions falls as above. So the tail is again at most a geometric series.
    """
    if not abs(c) < _LARGEST_THIRD:
        return z * arb.nan()

    def terms(count: int, bits: int) -> tuple[arb_poly, arb]:
        x, rising = a * count + b, ((abs(c) + count) / (count + 1)).max(arb(1))
        ratio = magnitude(z) * rising * x.gamma() / (x + a).gamma() if x > 0 else arb.nan()
        return _rising_series(_key(a), _key(b), _key(c), count + 1, bits), ratio

    return _summed(z, _plan(float(a), float(b), 0, log2(z), growth=abs(float(c))), terms)


def _summed(
    z: Ball, plan: tuple[int, int] | None, terms: Callable[[int, int], tuple[arb_poly, arb]]
) -> Ball:
    """`terms(n, bits)` gives the series through term n, and a bound on all later terms' ratios."""
    if plan is None or plan[1] > _MOST_EXTRA_BITS:
        return z * arb.nan()
    count, extra_bits = plan
    # Cancellation would swamp a wide ball anyway, so it gets the cheap bound by absolute values.
    swamped = extra_bits > _HARMLESS_BITS and log2(z.rad()) > -extra_bits / 2
    bits = ctx.prec if swamped else ctx.prec + extra_bits + count * isinstance(z, acb)
    with working_precision(bits):
        (series, ratio), size = terms(count, 1 << bits.bit_length()), magnitude(z)
        if not ratio < 1:
            return z * arb.nan()
        tail = abs(series[count]) * size**count / (1 - ratio)
        if swamped:
            return widened(z * 0, _absolute(series.truncate(count), size) + tail)
        return widened(series.truncate(count)(z), tail)


def _absolute(series: arb_poly, size: arb) -> arb:
    return arb(arb_poly([c.abs_upper() for c in series.coeffs()])(size))


def _plan(a: float, b: float, order: int, size: float, growth: float = 0) -> tuple[int, int] | None:
    """Guess a number of terms, and the bits that cancellation will cost.

    The terms have a further factor of about j^growth.
    """
    count = 8
    if not (0 < a < 1e9 and abs(b) < 1e9 and size < a * 30):
        return None
    while count <= _MOST_TERMS:
        x = a * (count + order) + b
        if x > 2:
            term = count * size + order * math.log2(count + order) - math.lgamma(x) / math.log(2)
            more, faster = growth * math.log2(count), math.log2(1 + growth / count)
            if term + more < -ctx.prec - 8 and size + faster < a * math.log2(x) - 0.05:
                return count, math.ceil(3 * 2 ** (max(size, 0) / a) + more) + 16
        count += count // 2
    return None


def _key(value: arb) -> tuple[arb, arb]:
    return value.mid(), value.rad()  # Only exact balls can be hashed.


@lru_cache(maxsize=64)
def _series(a: tuple[arb, arb], b: tuple[arb, arb], order: int, count: int, bits: int) -> arb_poly:
    with working_precision(bits):
        slope, offset = arb(*a), arb(*b)
        return arb_poly(
            [
                math.perm(j + order, order) * (slope * (j + order) + offset).rgamma()
                for j in range(count)
            ]
        )


@lru_cache(maxsize=64)
def _rising_series(
    a: tuple[arb, arb], b: tuple[arb, arb], c: tuple[arb, arb], count: int, bits: int
) -> arb_poly:
    with working_precision(bits):
        slope, offset, third = arb(*a), arb(*b), arb(*c)
        coefficients, rising = [], arb(1)
        for j in range(count):
            coefficients.append(rising * (slope * j + offset).rgamma())
            rising *= (third + j) / (j + 1)
        return arb_poly(coefficients)
