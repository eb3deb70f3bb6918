"""Chebyshev series Σ c_k T_k(2x − 1) on [0, 1]: samples, powers of x, and sup norms.

With x = (1 + cos θ)/2 the series is Σ c_k cos kθ. Changes of basis are ill-conditioned, so they
run on exact integers, by divide and conquer.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

from flint import acb, arb, arb_poly, ctx, fmpq, fmpz, fmpz_mat, fmpz_poly

from abeltau import limits
from abeltau.balls.numbers import (
    Ball,
    Poly,
    PrecisionLost,
    absolute_sum,
    from_fixed_point,
    joined,
    largest,
    magnitude,
    padded,
    parts,
    polynomial,
    power_of_two,
    to_fixed_point,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.watch import check_time

# Shorter series are converted directly. A larger value saves splits, at a quadratic cost for each.
_BLOCK = 32
# Numbers alive for each value in a change of basis; an estimate. A larger one refuses sooner.
_BALLS_AT_ONCE = 24
# Samples for each coefficient. More bring the two bounds on a sup closer, and cost a longer FFT.
_OVERSAMPLING = 6


def fast_length(length: int) -> int:
    """Return a length, at least this one, on which FLINT's transform is fast."""
    unit = 1 << max(0, (length - 1).bit_length() - 3)
    return -(-length // unit) * unit


def nodes(count: int) -> list[arb]:
    """Return the points with θ = π(k + ½)/count, from x near 1 down to x near 0."""
    turns = _quarter_turn(count, ctx.prec)
    cosines = [turns[2 * k + 1].real for k in range((count + 1) // 2)]
    return [(1 + c) / 2 for c in cosines] + [(1 - c) / 2 for c in reversed(cosines[: count // 2])]


def interpolate(values: Sequence[Ball]) -> list[Ball]:
    """Return the series of degree < n that takes these n values at `nodes(n)`."""
    count = len(values)
    turns = _quarter_turn(count, ctx.prec)

    def transform(part: list[arb]) -> list[arb]:
        spectrum = acb.dft([*part[::2], *reversed(part[1::2])])
        return [spectrum[0].real / count] + [
            (z.real * w.real + z.imag * w.imag) * 2 / count
            for z, w in zip(spectrum[1:], turns[1:count], strict=True)
        ]

    return joined([transform(part) for part in parts(values)])


def sample(series: Sequence[Ball], count: int) -> list[Ball]:
    """Return the values at `nodes(count)` of a series with at most `count` coefficients."""
    turns = _quarter_turn(count, ctx.prec)

    def transform(part: list[arb]) -> list[arb]:
        twisted = [w.conjugate() * c for c, w in zip(part, turns[: len(part)], strict=True)]
        spectrum = acb.dft(twisted + [acb(0)] * (count - len(part)))
        return [spectrum[count - 1 - k // 2 if k % 2 else k // 2].real for k in range(count)]

    return joined([transform(part) for part in parts(series)])


@lru_cache(maxsize=4)
def _quarter_turn(count: int, bits: int) -> list[acb]:
    """Return exp(iπk/2n) for k ≤ n. Halving k keeps the products' radii from compounding."""
    with working_precision(bits + 2 * count.bit_length()):
        turns = [acb(1), acb(fmpq(1, 2 * count)).exp_pi_i()]
        for k in range(2, count + 1):
            if 2 * k > count:
                turns.append(acb(turns[count - k].imag, turns[count - k].real))
            else:
                turns.append(turns[k // 2] * turns[k - k // 2])
    return turns


def trimmed(series: Sequence[Ball], allowance: arb) -> tuple[list[Ball], arb]:
    """Drop the longest tail whose absolute sum is within `allowance`; also return that sum."""
    length, dropped = len(series), arb(0)
    while length and (more := dropped + series[length - 1].abs_upper()) <= allowance:
        length, dropped = length - 1, more
    return list(series[:length]), dropped


def to_powers(series: Sequence[Ball], bits: int) -> tuple[Poly, arb]:
    """Return an exact polynomial in x, and a bound on its distance from the series on [0, 1]."""
    coefficients, error = _convert(series, bits, lambda c: (_expand(c).coeffs(), 0))
    return polynomial(coefficients), error


def from_powers(poly: Poly, bits: int) -> tuple[list[Ball], arb]:
    """Return an exact series, and a bound on its distance from the polynomial on [0, 1]."""
    return _convert(poly.coeffs(), bits, _collect)


def from_centred_powers(coefficients: Sequence[Ball], bits: int) -> tuple[list[Ball], arb]:
    """Do the same for a polynomial in 2x − 1."""
    return _convert(coefficients, bits, _collect_centred)


def estimated_series(poly: Poly, bits: int) -> list[Ball]:
    """Do the same as `from_powers` more quickly, by rounding on the way and giving no bound."""
    return _convert(poly.coeffs(), bits + 4, partial(_collect, rounded=True))[0]


def exact_series(poly: Poly) -> list[Ball]:
    """Return the series that equals a polynomial with exact coefficients."""
    exponents = (int(c.man_exp()[1]) for part in parts(poly.coeffs()) for c in part)
    series, error = from_powers(poly, -min(exponents, default=0))
    if not error.is_zero():
        raise PrecisionLost
    return series


def _convert(
    values: Sequence[Ball], bits: int, change: Callable[[list[fmpz]], tuple[list[fmpz], int]]
) -> tuple[list[Ball], arb]:
    # Both x^k and T_k are at most 1 in size, so rounding a coefficient costs its own size.
    bits += len(values).bit_length()
    limits.require_memory(_BALLS_AT_ONCE * len(values), 2 * len(values), "A change of basis")
    pieces, error = [], arb(0)
    for part in parts(values):
        integers, rounding = to_fixed_point(part, bits)
        while integers and not integers[-1]:
            integers.pop()
        changed, scale = change(integers) if integers else ([], 0)
        pieces.append(from_fixed_point(changed, bits + scale))
        error += rounding
    return joined(pieces), error


@lru_cache(maxsize=64)
def shifted_chebyshev(degree: int) -> fmpz_poly:
    """Return T_degree(2x − 1), which is T_(2·degree)(√x)."""
    return fmpz_poly(fmpz_poly.chebyshev_t(2 * degree).coeffs()[::2])


def _split_point(length: int) -> int:
    return 1 << ((length - 1).bit_length() - 1)


def _expand(series: list[fmpz]) -> fmpz_poly:
    """Return Σ c_k T_k(2x − 1), by T_(m+j) = 2 T_m T_j − T_(m−j)."""
    if len(series) <= _BLOCK:
        return fmpz_poly((fmpz_mat([series]) * powers_of_series(len(series))).entries())
    check_time()
    middle = _split_point(len(series))
    low, high = series[:middle], series[middle:]
    for j in range(1, len(high)):
        low[middle - j] -= high[j]
    return _expand(low) + shifted_chebyshev(middle) * _expand([high[0], *(2 * c for c in high[1:])])


@lru_cache(maxsize=_BLOCK)
def powers_of_series(length: int) -> fmpz_mat:
    """Return the coefficient of x^j in T_i(2x − 1), at [i, j]."""
    polys = map(shifted_chebyshev, range(length))
    return fmpz_mat([[poly[j] for j in range(length)] for poly in polys])


def _collect(powers: list[fmpz], rounded: bool = False) -> tuple[list[fmpz], int]:
    """Return the Chebyshev coefficients times 2^scale, and a scale that the length alone fixes."""
    degree = len(powers) - 1
    if degree < _BLOCK:
        return (fmpz_mat([powers]) * _series_of_powers(degree)).entries(), 2 * degree
    check_time()
    centred = fmpz_poly([a << (degree - k) for k, a in enumerate(powers)])(fmpz_poly([1, 1]))
    if rounded:
        return _collect_centred([centred[k] >> degree for k in range(degree + 1)], rounded)
    series, scale = _collect_centred([centred[k] for k in range(degree + 1)])
    return series, scale + degree


def _collect_centred(powers: list[fmpz], rounded: bool = False) -> tuple[list[fmpz], int]:
    """Do the same for powers of u = 2x − 1, by even and odd parts.

    These are polynomials in u², and T_j(2u² − 1) = T_2j(u), while 2u T_2j = T_(2j+1) + T_|2j−1|.
    """
    even, scale = _collect(powers[::2], rounded)
    odd = _collect(powers[1::2] + [fmpz(0)] * (len(powers) % 2), rounded)[0]
    odd[0] *= 2
    triples = zip(even, odd, [*odd[1:], fmpz(0)], strict=True)
    series = [c for own, here, above in triples for c in (2 * own, here + above)]
    return series[: len(powers)], scale + 1


@lru_cache(maxsize=_BLOCK)
def _series_of_powers(degree: int) -> fmpz_mat:
    """Return 4^degree·x^k as a series in row k. With z = exp(iθ), x = (1 + z)²/4z."""
    powers = range(degree + 1)
    return fmpz_mat(
        [[math.comb(2 * k, k + j) << (2 * (degree - k) + (j > 0)) for j in powers] for k in powers]
    )


def product(left: fmpz_poly, right: fmpz_poly) -> fmpz_poly:
    """Return twice the product of two series with integer coefficients.

    2 T_j T_k = T_(j+k) + T_|j−k|, so it is a convolution plus a correlation.
    """
    top = right.degree()
    if min(left.degree(), top) < 1:
        return 2 * left * right
    lagged = left * fmpz_poly(right.coeffs()[::-1])
    return (
        left * right
        + lagged.right_shift(top)
        + fmpz_poly([0, *(lagged[top - k] for k in range(1, top + 1))])
    )


@lru_cache(maxsize=32)
def _binomials(degree: int) -> fmpz_poly:
    return fmpz_poly([1, 1]) ** degree


def sup_bound(poly: Poly, bits: int) -> arb:
    """Return B with |p(x)| ≤ B on [0, 1], wasting about 2^(−bits).

    |T_k| ≤ 1 there, so the absolute sum of the Chebyshev coefficients is such a bound.
    """
    with working_precision(BOUND_BITS):
        if poly.length() <= 1:
            return absolute_sum(poly.coeffs())
        series, error = from_powers(poly, bits)
        return magnitude(absolute_sum(series) + error)


def sup_enclosure(series: Sequence[Ball]) -> tuple[arb, arb]:
    """Return exact bounds, within 4% of each other, on the maximum of |series| over [0, 1].

    A polynomial of degree n is at most its maximum on m nodes over cos(πn/2m) (Ehlich and
    Zeller). The ends x = 0 and x = 1 often raise the lower bound, and the absolute sum is often
    the better upper one.
    """
    with working_precision(BOUND_BITS):
        total = absolute_sum(series)
        even, odd = sum(series[::2], arb(0)), sum(series[1::2], arb(0))
        low = largest([(even + odd).abs_lower(), (even - odd).abs_lower()])
        if not total > low * fmpq(103, 100):
            return low, total
        sampled_tail = total * power_of_two(-10) / math.isqrt(len(series) + 1)
        head, tail = trimmed(series, sampled_tail)
        count = fast_length(_OVERSAMPLING * len(head))
        values = sample(head, count)
        peak = largest(value.abs_lower() for value in values) - tail
        high = largest(values) / arb.cos_pi_fmpq(fmpq(len(head) - 1, 2 * count)) + tail
        return low.max(peak).lower(), magnitude(high.min(total))


def l2_norm(series: Sequence[Ball], gamma: int) -> arb:
    """Return the norm of the series in L²(dt), where t = x^γ.

    Products of such series are products of symmetric polynomials in z = exp(iθ), and the weight
    γ·x^(γ−1) is one more factor. Then ∫ T_k(2x − 1) dx is 1/(1 − k²) for even k, and otherwise 0.
    """
    with working_precision(2 * BOUND_BITS):
        weight = arb_poly(_binomials(2 * gamma - 2)) * (gamma * power_of_two(2 - 2 * gamma))
        total = arb(0)
        for first, *rest in parts(series or [arb(0)]):
            halves = [c / 2 for c in rest]
            in_z = arb_poly([*reversed(halves), first, *halves])
            middle, *higher = padded(
                (in_z * in_z * weight).right_shift(2 * len(rest) + gamma - 1), 2 * len(rest) + gamma
            )
            total += middle + sum(
                (2 * c / (1 - k * k) for k, c in enumerate(higher, 1) if k % 2 == 0), arb(0)
            )
        return total.nonnegative_part().sqrt()
