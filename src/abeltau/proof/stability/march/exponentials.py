"""The kernel of I^α, for α ≤ 1, as a sum of exponentials with a proved relative error.

    u^(α−1)/Γ(α) = (sin πα/π) ∫_0^∞ λ^(−α) exp(−λu) dλ

The trapezoidal rule in log λ, with λ_j = 2^(j/2), has a relative error of at most
2·cos(a)^(α−1)/(exp(2πa/Δ) − 1), for the step Δ and any a < π/2
(Trefethen and Weideman, SIAM Review 56, Theorem 5.1).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb

from abeltau.balls.floats import Enclosure
from abeltau.balls.numbers import ball, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision

# The low rates that are left out err by about 2^(−this). More sharpen a long march, and add about
# one moment each.
_LOW_BITS = 38


@dataclass(frozen=True)
class Exponentials:
    """Rates as j, or None for 0, and their weights. The kernel is their sum times 1 ± `error`."""

    rates: tuple[int | None, ...]
    weights: tuple[arb, ...]
    error: float


@lru_cache(maxsize=32)
def exponentials(order: Fraction, level: int) -> Exponentials:
    """Return a sum that holds for 2^(−level) ≤ u ≤ 1."""
    if order == 1:
        return Exponentials((None,), (arb(1),), 0.0)
    lowest, highest = -math.ceil(2 * _LOW_BITS / (3 - float(order))), 2 * level + 9
    with working_precision(BOUND_BITS):
        alpha, step, strip = ball(order), arb.const_log2() / 2, arb(1.5)
        front = alpha.sin_pi() / arb.pi() * step
        weights = [front * (j * step * (1 - alpha)).exp() for j in range(lowest, highest + 1)]
        # The rates below the lowest are interpolated linearly between it and 0.
        mass, share = (weights[0] / (step * (n - alpha)).expm1() for n in (1, 2))
        low = share * (2 * lowest * step).exp() / 2 * alpha.gamma()
        # Those above the highest have λu ≥ 32, and add at most Σ λu·exp(−λu) of the kernel.
        high = 64 * arb(-32).exp()
        error = 2 * strip.cos() ** (alpha - 1) / (2 * arb.pi() * strip / step).expm1() + low + high
        weights[0] += share
        bound = Enclosure.of([magnitude(error / (1 - error))]).magnitudes()[0]
        return Exponentials((None, *range(lowest, highest + 1)), (mass - share, *weights), bound)
