"""The part of a derivative of any order that comes from a window around the point.

The Riemann–Liouville derivative of f at t is the finite part of ∫ (t − s)^(−a−1) f(s) ds/Γ(−a).
Over t − h < s < t, that is taken of the polynomial through f at Chebyshev points of [t − h, t + h].
For a whole order nothing else contributes.
"""

import math
from functools import lru_cache
from operator import mul

from flint import acb, arb, arb_mat

from abeltau.balls.precision import working_precision
from abeltau.substitution.quadrature import BITS, blurred
from abeltau.substitution.subject import CannotJudge

_HIGHEST_ORDER = 10  # A higher one needs more nodes, and rarely stands out from the error.


class Stencil:
    """The nodes x stand for s = t − h·x."""

    def __init__(self, order: arb) -> None:
        if not 0 < order <= _HIGHEST_ORDER:
            raise CannotJudge
        gaps = 12 + 4 * (math.ceil(float(order)) // 2)
        with working_precision(BITS):
            self.nodes = [(arb(k) / gaps).cos_pi().mid() for k in range(gaps + 1)]
            self._fine, self._coarse = (_weights(self.nodes[::k], order) for k in (1, 2))

    def derivative(self, values: list[acb]) -> acb:
        """Return h^order times that part. Its error is taken as that of every second node."""
        fine = sum(map(mul, values, self._fine), acb(0))
        coarse = sum(map(mul, values[::2], self._coarse), acb(0))
        return blurred(fine, abs(fine.mid() - coarse.mid()))


def _weights(nodes: list[arb], order: arb) -> list[arb]:
    powers = range(len(nodes))
    if order.is_integer():
        whole = round(float(order))
        moments = [arb((-1) ** whole * math.factorial(whole) * (k == whole)) for k in powers]
    else:
        moments = [(-order).rgamma() / (k - order) for k in powers]
    vandermonde = arb_mat([[x**k for x in nodes] for k in powers])
    return list(vandermonde.solve(arb_mat([[m] for m in moments])).entries())


@lru_cache(maxsize=32)
def stencil(order: arb) -> Stencil:
    """The order must be an exact ball."""
    return Stencil(order)
