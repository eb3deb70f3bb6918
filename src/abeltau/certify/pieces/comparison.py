"""The comparison bound, which keeps the sign of the diagonal and so serves stiff systems.

If equation i has the one kernel I^α_i, with α_i ≤ 1, then d = e − r solves D^α d = J·d + J·r. Let M
have Re J_ii on its diagonal and |J_ij| elsewhere. As D^α φ ≥ rate^α·φ, the envelope bounds |d| if

    (rate^α − M)·E·φ ≥ |J|·|r|.
"""

from fractions import Fraction

from flint import arb, arb_mat

from abeltau.algebra.endpoint import UNIT
from abeltau.balls.numbers import ball
from abeltau.certify.pieces.envelope import with_delays
from abeltau.certify.pieces.slopes import Slopes
from abeltau.errors import CertificationError


def orders_by_row(slopes: Slopes) -> list[Fraction] | None:
    """Return each equation's order, or None if the comparison bound does not apply."""
    orders: dict[int, Fraction] = {}
    for slope in slopes.all:
        shape = slope.shape
        plain = shape.outer == shape.gap == UNIT and shape.mixed is None and slope.power is None
        if not plain or shape.order > 1 or orders.setdefault(slope.row, shape.order) != shape.order:
            return None
    return [orders.get(row, Fraction(1)) for row in range(slopes.form.size)]


class Comparison:
    direct = 1

    def __init__(self, slopes: Slopes) -> None:
        if (orders := orders_by_row(slopes)) is None:
            raise CertificationError("The comparison bound does not apply to its problem.")
        self._slopes, self._orders = slopes, list(map(ball, orders))
        self._gammas = [order.gamma() for order in self._orders]  # u^(α−1) is Γ(α) times I^α.
        self._sups = slopes.by_piece(slopes.values.sups)
        self._highest = slopes.by_piece(slopes.values.highest_real_parts)

    def margin(self, stage: range, rate: arb) -> arb_mat:
        matrix = -self.source(stage)
        highest = self._highest[stage.start : stage.stop].max(axis=0)
        for slope, value in zip(self._slopes.all, highest.tolist(), strict=True):
            if slope.row == slope.column:
                matrix[slope.row, slope.row] = -self._gammas[slope.row] * arb(value)
        for i, order in enumerate(self._orders if rate > 0 else ()):
            matrix[i, i] += rate**order
        return with_delays(matrix, self._slopes.form, rate)

    def source(self, stage: range) -> arb_mat:
        matrix = arb_mat(len(self._orders), len(self._orders))
        sups = self._sups[stage.start : stage.stop].max(axis=0)
        for slope, value in zip(self._slopes.all, sups.tolist(), strict=True):
            matrix[slope.row, slope.column] = self._gammas[slope.row] * arb(value)
        return matrix
