"""The mass of an Abel kernel under an exponential weight. Every kernel is at most a multiple."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache

from flint import arb

from abeltau.balls.numbers import ball, gamma_function, largest, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.muntz.tables import beta


def abel_mass(order: Fraction, p: Fraction, q: Fraction, rate: arb) -> arb:
    """Bound T^p ∫_0^T (T − S)^(order−1) S^q exp(−rate·(T − S)) dS, if order + p + q ≥ 0 and q > −1.

    Without the exponential it is a Beta value times a power of T. With it, and q ≥ 0, replace S^q
    by T^q, and a negative power of T by that power of T − S. If q < 0, first cut the order to 1.
    """
    return mass_by_rate(order, p, q)(rate)


def mass_by_rate(order: Fraction, p: Fraction, q: Fraction) -> Callable[[arb], arb]:
    """Return `abel_mass` as a function of the rate, for a search that tries many."""
    plain = beta(order, q + 1) if q else 1 / ball(order)
    kept = min(order, Fraction(1)) if q < 0 else order
    effective = min(kept, order + p + q)
    if effective <= 0:
        return lambda rate: magnitude(plain)
    peak = cache(lambda: _peak(kept, q, effective) if q < 0 else gamma_function(effective))
    power = ball(-effective)
    return lambda rate: magnitude(plain.min(peak() * rate**power) if rate > 0 else plain)


@lru_cache(maxsize=64)
def _peak(order: Fraction, q: Fraction, gain: Fraction) -> arb:
    """Bound z^gain·F(z) for all z = rate·T ≥ 0, if −1 < q < 0 and 0 < gain ≤ order ≤ 1.

    F(z) = ∫_0^1 u^(order−1) (1 − u)^q exp(−zu) du falls with z, so a grid bounds it up to its last
    point. Beyond that, split F at u = 1/16: each part's bound times z^gain falls with z there.
    """
    with working_precision(BOUND_BITS):
        a, b, power, split = ball(order), ball(q + 1), ball(gain), arb(1) / 16
        grid = [arb(0), *((arb(k) / 8 * arb.const_log2()).exp().mid() for k in range(-96, 81))]
        falling = [beta(order, q + 1) * (-z).hypgeom_1f1(a, a + b) for z in grid[:-1]]
        end = grid[-1]
        near = (1 - split) ** (b - 1) * a.gamma() * end**-a
        far = split ** (a - 1) * (-end * split).exp() / b
        return largest(
            z**power * f for z, f in zip([*grid[1:], end], [*falling, near + far], strict=True)
        )
