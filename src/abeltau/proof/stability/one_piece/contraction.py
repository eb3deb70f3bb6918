"""Bound the error by the residual.

In the norms ‖e_i‖ = sup |e_i(T)|·exp(−λT), let M bound the linearised integral operator by entries.
If M has spectral radius below 1, the equation for the error is a contraction, and

    sup |e| ≤ exp(λ)·(I − M)⁻¹·V·sup |r|,   by components.

V is the identity, unless a resolvent preconditions the equation; M is then that of the new one.
"""

import math
from collections import defaultdict
from fractions import Fraction

from flint import arb_mat

from abeltau.balls.numbers import ball, largest, log2, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.muntz.kernels.mass import mass_by_rate
from abeltau.proof.stability.one_piece.resolvent import Preconditioner, Resolvent
from abeltau.proof.stability.one_piece.slopes import Slopes

# The search for λ ends here. A larger one would bound stiffer problems, at 1.44·λ more bits.
_LARGEST_RATE = 2**18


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
        with working_precision(2 * BOUND_BITS):
            self._masses = [(sizes, mass_by_rate(*key)) for key, sizes in self._sizes.items()]

    def constants(self, rate: Fraction) -> arb_mat | None:
        """Return C with sup |e| ≤ C·sup |r|, or None if this λ ≥ 0 proves no contraction."""
        size = self._size
        with working_precision(2 * BOUND_BITS):
            weight, spread, contraction = ball(rate), self._identity, arb_mat(size, size)
            for sizes, mass in self._masses:
                contraction += sizes * mass(weight)
            for delay in self.slopes.form.delays:  # The weight falls, so each has a norm of 1.
                contraction[delay.row, delay.column] += 1
            if self._preconditioner:
                spread, near = self._preconditioner.norms(weight)
                contraction = near + spread * contraction
            if not all(contraction[i, i] < 1 for i in range(size)):
                return None  # The spectral radius is at least that, so the inverse is spared.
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
