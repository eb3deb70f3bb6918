"""The kernel of I^α, for α ≤ 1, as a sum of exponentials with a proved relative error.

    u^(α−1)/Γ(α) = (sin πα/π) ∫_0^∞ λ^(−α) exp(−λu) dλ

The trapezoidal rule in log λ, with λ_j = 2^(j/2), has a relative error of at most
2·cos(a)^(α−1)/(exp(2πa/Δ) − 1), for the step Δ and any a < π/2
(Trefethen and Weideman, SIAM Review 56, Theorem 5.1).

For u ≤ 1, interpolating exp(−λu) at n nodes λ_i ≥ 0 errs by at most ∏ |λ − λ_i|/n!. So a few
nodes stand for all the low rates.
"""

import math
import operator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_poly

from abeltau.balls.floats import Enclosure
from abeltau.balls.numbers import ball, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision

# Rates below this j are left out. A lower one adds a moment, and lessens the error of doing so.
_LOWEST = -5
# Those are interpolated in λ, at 0 and at these j. More lessen that error, and each that is below
# _LOWEST adds a moment. These keep all weights positive.
_NODES = (-11, -7, *range(_LOWEST, 5))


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
    with working_precision(2 * BOUND_BITS):
        alpha, step, strip = ball(order), arb.const_log2() / 2, arb(1.5)
        front = alpha.sin_pi() / arb.pi() * step
        weights: dict[int | None, arb] = dict.fromkeys((None, *_NODES), arb(0))
        for j in range(_LOWEST, 2 * level + 10):
            weights[j] = front * (j * step * (1 - alpha)).exp()
        nodes = {None: arb(0), **{j: (j * step).exp() for j in _NODES}}
        # The sums of weight·λ^n over the rates that are left out.
        sums = [
            weights[_LOWEST] * nodes[_LOWEST] ** n / (step * (n + 1 - alpha)).expm1()
            for n in range(len(nodes))
        ]
        for own, node in nodes.items():
            basis = arb_poly.from_roots([rate for j, rate in nodes.items() if j != own])
            weights[own] += sum(map(operator.mul, basis.coeffs(), sums)) / basis(node)
        top = ((_LOWEST - 1) * step).exp()
        low = math.prod((nodes[j].max(top - nodes[j]) for j in _NODES), start=sums[1])
        low *= alpha.gamma() / arb.fac_ui(len(nodes))
        # Those above the highest have λu ≥ 32, and add at most Σ λu·exp(−λu) of the kernel.
        high = 64 * arb(-32).exp()
        error = 2 * strip.cos() ** (alpha - 1) / (2 * arb.pi() * strip / step).expm1() + low + high
        bound = Enclosure.of([magnitude(error / (1 - error))]).magnitudes()[0]
        return Exponentials(tuple(weights), tuple(weights.values()), bound)
