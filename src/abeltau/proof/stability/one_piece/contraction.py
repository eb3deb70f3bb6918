"""Bound the error by the residual.

In the norms ‖e_i‖ = sup |e_i(T)|·exp(−λT), let M bound the linearised integral operator by entries.
If M has spectral radius below 1, the equation for the error is a contraction, and

    sup |e| ≤ exp(λ)·(I − M)⁻¹·V·sup |r|,   by components.

V is the identity, unless a resolvent preconditions the equation; M is then that of the new one.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_mat

from abeltau.balls.numbers import ball, gamma_function, largest, log2, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.muntz.operator import beta
from abeltau.proof.stability.one_piece.resolvent import Preconditioner, Resolvent
from abeltau.proof.stability.one_piece.slopes import Slopes

_LARGEST_RATE = 2**18


def kernel_mass(order: Fraction, p: Fraction, q: Fraction, rate: arb) -> arb:
    """Bound T^p ∫_0^T (T − S)^(order−1) S^q exp(−rate·(T − S)) dS, if order + p + q ≥ 0 and q > −1.

    Without the exponential it is a Beta value times a power of T. With it, and q ≥ 0, replace S^q
    by T^q, and a negative power of T by that power of T − S. If q < 0, first cut the order to 1.
    """
    plain = beta(order, q + 1) if q else 1 / ball(order)
    kept = min(order, Fraction(1)) if q < 0 else order
    effective = min(kept, order + p + q)
    if effective <= 0 or not rate > 0:
        return magnitude(plain)
    peak = _peak(kept, q, effective) if q < 0 else gamma_function(effective)
    return magnitude(plain.min(peak * rate ** ball(-effective)))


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


class Stability:
    def __init__(self, slopes: Slopes, resolvent: Resolvent | None = None) -> None:
        self.slopes, self.resolvent = slopes, resolvent
        self._size = size = slopes.form.size
        self._sizes: dict[tuple[Fraction, ...], arb_mat] = defaultdict(lambda: arb_mat(size, size))
        weight = slopes.form.common_weight
        self._identity = arb_mat(size, size, 1)
        with working_precision(BOUND_BITS):
            self._preconditioner = Preconditioner(slopes, resolvent) if resolvent else None
            couplings = (
                self._preconditioner.couplings
                if self._preconditioner
                else map(slopes.coupling, slopes.all)
            )
            for c in couplings:
                self._sizes[c.order, c.p + weight, c.q - weight][c.row, c.column] += c.size

    def constants(self, rate: Fraction) -> arb_mat | None:
        """Return C with sup |e| ≤ C·sup |r|, or None if this λ ≥ 0 proves no contraction."""
        size = self._size
        with working_precision(2 * BOUND_BITS):
            weight, spread, contraction = ball(rate), self._identity, arb_mat(size, size)
            for (order, p, q), sizes in self._sizes.items():
                contraction += sizes * kernel_mass(order, p, q, weight)
            if self._preconditioner:
                spread, near = self._preconditioner.norms(weight)
                contraction = near + spread * contraction
            contraction = arb_mat(size, size, [magnitude(m) for m in contraction.entries()])
            inverse = (self._identity - contraction).inv(nonstop=True)
            # A v > 0 with v − M v = 1 proves the spectral radius of M ≥ 0 to be below 1.
            if not all(
                v > 0 and v.is_finite() for v in (inverse * arb_mat([[1]] * size)).entries()
            ):
                return None
            return arb_mat(
                size, size, [magnitude(c) for c in (inverse * spread * weight.exp()).entries()]
            )

    def best_rate(self) -> tuple[Fraction, float] | None:
        """Search for a good λ, and return it with log2 of the norm of its C. Any λ is sound."""

        ones = arb_mat([[1]] * self._size)

        def cost(rate: Fraction) -> float:
            constants = self.constants(rate)
            return math.inf if constants is None else log2(largest((constants * ones).entries()))

        low, high = Fraction(0), Fraction(1)
        unweighted = cost(low)
        if unweighted < 4:
            return low, unweighted
        while cost(high) == math.inf:
            low, high = high, 4 * high
            if high > _LARGEST_RATE:
                return None
        while high - low > max(Fraction(1), high / 4096):
            middle = (low + high) / 2
            low, high = (middle, high) if cost(middle) == math.inf else (low, middle)
        # (I − M)⁻¹ has a pole just below `high`, and exp(λ)/(λ − pole) is least one further on.
        rate = high + 1 + high // 256
        return min((Fraction(0), unweighted), (rate, cost(rate)), key=lambda choice: choice[1])
