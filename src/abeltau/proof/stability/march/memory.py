"""What the march remembers of one ε: a few exponential moments, and the last cell's polynomial.

The state at the start t of a cell holds x_j = ∫ exp(−λ_j (t − S)) ε(S) dS over all earlier cells
but the last, and then the coefficients u of ε on that last one.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import arb

from abeltau.balls.floats import Array, Enclosure, row_norms, up
from abeltau.balls.numbers import ball, magnitude
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.legendre import (
    KEPT,
    SEEN,
    SUPS,
    neighbour_table,
    own_table,
    scales,
    split_power,
)
from abeltau.proof.mesh.series import balls
from abeltau.proof.stability.march.exponentials import exponentials

# Tables that are kept. More spare their making where the levels wander, at `table_bytes` each.
MOST_TABLES = 48


@dataclass(frozen=True)
class Tables:
    """For a cell and the one before it; all norms are root mean squares over a cell.

    I^α ε has the rows `reading`·state + `own`·u, as in `NearTable`; the moments reach only the
    first SEEN. It errs further by `gain` times the errors of the moments, `leak` times the size of
    the state, and `damping` times the norms of ε − u on the last cell and on this one. The next x
    is `decay`·x + `absorbed`·u, and errs further by `forgotten` times the norms of ε − u and of ε
    on the last cell.

    The sup of what those two cells add is at most `stretch`·sup |ε| + `spread` times their norms.
    """

    reading: Enclosure
    own: Enclosure
    decay: Enclosure
    absorbed: Enclosure
    gain: Array
    leak: Array
    damping: Array
    forgotten: Array
    stretch: float
    spread: Array

    @cached_property
    def sup_of_last(self) -> float:
        """Bound the sup of the last cell's share of `reading`·state, for u of norm 1."""
        return float(up(row_norms(self.reading[:SEEN, -KEPT:].magnitudes()) @ SUPS))


def table_bytes(moments: int) -> int:
    """Estimate the size of one `Tables`: most of it is `reading` and `absorbed`."""
    return 16 * (moments + 2 * KEPT) * (SEEN + 2 * KEPT)


class Memory:
    def __init__(self, order: Fraction, deepest: int) -> None:
        self._order, self._sum = order, exponentials(order, deepest)
        self._weights = Enclosure.of(self._sum.weights)
        self.moments = len(self._sum.rates)
        self._on = lru_cache(MOST_TABLES)(self._exponentials_on)

    def _exponentials_on(self, level: int) -> Enclosure:
        rows = [exponential(None if j is None else j - 2 * level) for j in self._sum.rates]
        return Enclosure(np.array([row.mid for row in rows]), np.array([row.rad for row in rows]))

    def tables(self, last: int, level: int) -> Tables:
        """Return the tables for cells of these levels, which differ by at most 1."""
        alpha, ratio = ball(self._order), Fraction(2) ** (level - last)
        before, length = Cell(last, 0).length, Cell(level, 0).length
        now, then, scale = self._on(level), self._on(last), Enclosure.of([length**alpha])
        near, weights = neighbour_table(self._order, ratio), self._weights.magnitudes()
        far = (now[:, :SEEN] * self._weights[:, None]).arranged(
            lambda table: np.concatenate([table.T, np.zeros((KEPT, len(table)))])
        )
        decay = now[:, -1:]
        # The moment of L_i is that of exp(−zx), reflected.
        carried = decay * Enclosure.of([before]) * then
        absorbed = carried[:, :KEPT] * Enclosure.exactly((-1.0) ** np.arange(KEPT))
        lost = carried[:, SEEN + 1 : SEEN + 3].magnitudes()
        damping = [
            (before / (2 * KEPT)) ** alpha * ball(ratio).sqrt(),
            (length / (2 * KEPT)) ** alpha,
        ]
        stretch, spread = (x * alpha.rgamma() for x in split_power(alpha, before, length))
        bounds = _bounds([*damping, stretch, spread * before.sqrt(), spread * length.sqrt()])
        reading = Enclosure.joined([far, near.rows * scale], axis=1)
        return Tables(
            reading=reading,
            own=own_table(self._order).rows * scale,
            decay=decay[:, 0],
            absorbed=absorbed,
            gain=weights,
            leak=up(
                np.concatenate(
                    [weights * now[:, SEEN].magnitudes(), near.leak * scale.magnitudes()]
                )
            ),
            damping=bounds[:2],
            forgotten=up(lost * np.array([1.0, self._sum.error])),
            stretch=bounds[2],
            spread=bounds[3:],
        )


@lru_cache(maxsize=1024)
def exponential(half_octaves: int | None) -> Enclosure:
    """Describe exp(−zx) for z = 2^(half_octaves/2), or for z = 0.

    Return its SEEN coefficients, then its largest distance from their sum, the norm of its part
    beyond KEPT, its own norm, and exp(−z). Coefficient i is (−1)^i √(2i + 1)·exp(−z/2)·i_i(z/2),
    with the modified spherical Bessel function, so all its terms are positive and largest at 0.
    """
    if half_octaves is None:
        return Enclosure.exactly([1, *[0] * (SEEN - 1), 0, 0, 1, 1])
    with working_precision(160 + max(-half_octaves, 0)):
        z = arb(2) ** (arb(half_octaves) / 2)
        x, factor = z / 2, (arb.pi() / z).sqrt()
        bessel = [factor * x.bessel_i(n + 0.5, scaled=True) for n in (SEEN, SEEN - 1)]
        for n in range(SEEN - 1, 0, -1):
            bessel.append(bessel[-2] + bessel[-1] * (2 * n + 1) / x)
        sizes = balls(bessel[:0:-1]) * scales(SEEN)
        energy = -(-2 * z).expm1() / (2 * z)
        beyond = (energy - sizes[:KEPT] @ sizes[:KEPT]).nonnegative_part().sqrt()
        distance = 1 - sizes @ scales(SEEN)
        sizes[1::2] *= -1
        return Enclosure.of([*sizes, distance, beyond, energy.sqrt(), (-z).exp()])


def _bounds(values: list[arb]) -> Array:
    return Enclosure.of(list(map(magnitude, values))).magnitudes()
