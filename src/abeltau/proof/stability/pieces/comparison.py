"""The comparison bound, which keeps the sign of the diagonal and so serves stiff systems.

If equation i has the one kernel I^α_i, with α_i ≤ 1, then d = e − r solves D^α d = J·d + J·r. Let M
have Re J_ii on its diagonal and |J_ij| elsewhere. As D^α φ ≥ rate^α·φ, the envelope bounds |d| if

    (rate^α − M)·E·φ ≥ |J|·|r|.

A factor exp(−c(T − S)) of the kernel, with c ≥ 0, adds c to the rate: multiply by exp(cT).
"""

from fractions import Fraction

from flint import arb

from abeltau.algebra.endpoint import UNIT
from abeltau.algebra.evaluation import constant_value, is_real
from abeltau.algebra.expression import ONE
from abeltau.balls.numbers import ball
from abeltau.errors import CertificationError
from abeltau.form.kernels import Kernel
from abeltau.proof.mesh.channels import Shape
from abeltau.proof.mesh.sparse import Entries, Sparse, no_entries
from abeltau.proof.stability.pieces.envelope import with_delays
from abeltau.proof.stability.pieces.slopes import Slopes


def kernels_by_row(slopes: Slopes) -> list[tuple[Fraction, arb]] | None:
    """Return each equation's α and c, or None if the comparison bound does not apply."""
    shapes: dict[int, Shape] = {}
    kernels = [(Fraction(1), arb(0))] * slopes.form.size
    for slope in slopes.all:
        shape = slope.shape
        plain = shape.outer == UNIT and slope.power is None
        if not plain or shape.kernel.order > 1 or shapes.setdefault(slope.row, shape) != shape:
            return None
        if (decay := _decay(shape.kernel)) is None:
            return None
        kernels[slope.row] = shape.kernel.order, decay
    return kernels


def _decay(kernel: Kernel) -> arb | None:
    found = kernel.tempering()
    if found is None or found.constant != ONE or not is_real(found.rate):
        return None
    decay: arb = -constant_value(found.rate).real
    return decay if decay >= 0 else None


class Comparison:
    direct = 1

    def __init__(self, slopes: Slopes) -> None:
        if (kernels := kernels_by_row(slopes)) is None:
            raise CertificationError("The comparison bound does not apply to its problem.")
        self._slopes, self._orders = slopes, [ball(order) for order, _ in kernels]
        self._decays = [decay for _, decay in kernels]
        self._gammas = [order.gamma() for order in self._orders]  # u^(α−1) is Γ(α) times I^α.
        self._sups = slopes.by_piece(slopes.values.sups)
        self._highest = slopes.by_piece(slopes.values.highest_real_parts)

    def margin(self, stage: range, rate: arb) -> Sparse:
        matrix = self._sizes(stage, -1)
        highest = self._highest[stage.start : stage.stop].max(axis=0)
        for slope, value in zip(self._slopes.all, highest.tolist(), strict=True):
            if slope.row == slope.column:
                matrix[slope.row, slope.row] = -self._gammas[slope.row] * arb(value)
        for i, (order, decay) in enumerate(zip(self._orders, self._decays, strict=True)):
            if rate + decay > 0:
                matrix[i, i] += (rate + decay) ** order
        return with_delays(matrix, self._slopes, stage, rate)

    def source(self, stage: range) -> Sparse:
        return Sparse(self._sizes(stage, 1), len(self._orders), len(self._orders))

    def _sizes(self, stage: range, sign: int) -> Entries:
        matrix = no_entries()
        sups = self._sups[stage.start : stage.stop].max(axis=0)
        for slope, value in zip(self._slopes.all, sups.tolist(), strict=True):
            matrix[slope.row, slope.column] = self._gammas[slope.row] * arb(sign * value)
        return matrix
