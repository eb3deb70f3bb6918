"""The Mittag-Leffler function and its derivatives on balls, from the series with a proved tail."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, arb_poly, ctx

from abeltau.balls.numbers import (
    Ball,
    Poly,
    joined,
    log2,
    magnitude,
    parts,
    polynomial,
    power_of_two,
    widened,
)
from abeltau.balls.precision import working_precision

# More terms reach larger arguments and smaller orders, at a gamma function for each.
_MOST_TERMS = 2**14
# Up to this much cancellation, any ball goes through the series. More saves the special routes
# below, but lets a wide ball grow by that many bits.
_HARMLESS_BITS = 40
# The largest c of Prabhakar's function. More costs terms, which grow like j^c.
_LARGEST_THIRD = 1000
# More guard bits reach arguments at which the series cancels more, in slower arithmetic.
_MOST_EXTRA_BITS = 20_000
# A ball within this many bits of rounding is not worth a shifted series. More saves shifts, but
# gives more balls the crude bound by absolute values.
_ROUNDING_BITS = 16
# A shifted series needs a ball this many bits below its size. More saves shifts that would gain
# little, and again leaves more balls to the crude bound.
_NARROW_BITS = 6
# The size of a shifted series, in terms times bits. More keeps balls narrow at larger arguments,
# and costs the time of the shift and the memory of its cache.
_MOST_SHIFTED_BITS = 2**24


class _Terms(NamedTuple):
    build: Callable[..., arb_poly]
    parameters: tuple[object, ...]

    def first(self, count: int, bits: int) -> arb_poly:
        return self.build(*self.parameters, count, bits)


def mittag_leffler(a: arb, b: arb, k: arb, z: Ball) -> Ball:
    """Return the k-th derivative of E_(a,b)(z) = Σ z^j/Γ(aj + b), for real a > 0 and real b.

    Consecutive terms have the ratio |z|·(j + k + 1)/(j + 1)·Γ(x)/Γ(x + a), x = a(j + k) + b. Once
    x > 0 it falls with j, because Γ is log-convex, so the tail is at most a geometric series.
    Where too many terms would be needed the result is NaN.
    """
    order = int(k.fmpz())

    def ratio(series: arb_poly, count: int) -> arb:
        falling = a * (count + order) + b > 0
        return magnitude(z) * series[count + 1] / series[count] if falling else arb.nan()

    plan = plan_series(float(a), float(b), order, log2(z))
    return _summed(z, plan, _Terms(_series, (_key(a), _key(b), order)), ratio)


def prabhakar(a: arb, b: arb, c: arb, z: Ball) -> Ball:
    """Return Σ (c)_j z^j/(j! Γ(aj + b)), for real a > 0 and real b and c.

    From term n on, |c + j|/(j + 1) ≤ max(1, (|c| + n)/(n + 1)), and the ratio of the gamma
    functions falls as above. So the tail is again at most a geometric series.
    """
    if not abs(c) < _LARGEST_THIRD:
        return z * arb.nan()

    def ratio(_: arb_poly, count: int) -> arb:
        x, rising = a * count + b, ((abs(c) + count) / (count + 1)).max(arb(1))
        return magnitude(z) * rising * x.gamma() / (x + a).gamma() if x > 0 else arb.nan()

    plan = plan_series(float(a), float(b), 0, log2(z), growth=abs(float(c)))
    return _summed(z, plan, _Terms(_rising_series, (_key(a), _key(b), _key(c))), ratio)


def _summed(
    z: Ball, plan: tuple[int, int] | None, terms: _Terms, ratios: Callable[[arb_poly, int], arb]
) -> Ball:
    """`ratios(series, n)` bounds the ratios of all terms from term n on."""
    if plan is None or plan[1] > _MOST_EXTRA_BITS:
        return z * arb.nan()
    count, extra_bits = plan
    # Cancellation would swamp all but the thinnest balls. Wide ones get a bound by absolute values.
    swamped = extra_bits > _HARMLESS_BITS and log2(z.rad()) > -extra_bits / 2
    bits = ctx.prec if swamped else ctx.prec + extra_bits + count * isinstance(z, acb)
    with working_precision(bits):
        series, size = terms.first(count + 2, 1 << bits.bit_length()), magnitude(z)
        if not (ratio := ratios(series, count)) < 1:
            return z * arb.nan()
        tail = abs(series[count]) * size**count / (1 - ratio)
        if not swamped:
            return widened(series.truncate(count)(z), tail)
        is_narrow = _ROUNDING_BITS - bits < log2(z.rad()) - log2(size) < -_NARROW_BITS
        if is_narrow and count * (bits + extra_bits) <= _MOST_SHIFTED_BITS:
            unit = power_of_two(math.floor(log2(size)) - 2)
            steps = [round(float(part / unit)) for [part] in parts([z])]
            centre = joined([[unit * step] for step in steps])[0]
            shifted = _about(terms, count, -(-(bits + extra_bits) // 256) * 256, unit, *steps)
            return widened(shifted(z - centre), tail)
        return widened(z * 0, _absolute(series.truncate(count), size) + tail)


@lru_cache(maxsize=32)
def _about(terms: _Terms, count: int, bits: int, unit: arb, *steps: int) -> Poly:
    """Expand the sum about a point of a coarse grid. There its terms hardly cancel any more."""
    with working_precision(bits):
        line = polynomial([*joined([[unit * step] for step in steps]), arb(1)])
        return type(line)(terms.first(count + 2, 1 << bits.bit_length()).truncate(count))(line)


def _absolute(series: arb_poly, size: arb) -> arb:
    return arb(arb_poly([c.abs_upper() for c in series.coeffs()])(size))


def plan_series(
    a: float, b: float, order: int, size: float, growth: float = 0
) -> tuple[int, int] | None:
    """Guess a number of terms, and the bits that cancellation will cost. Any guess is sound.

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
