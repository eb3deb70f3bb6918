"""The majorant, which takes absolute values throughout and so serves every kernel.

Let M_ij bound ∫ |k(T, S)·J(S)|·exp(−rate·(T − S)) dS over the terms of (i, j), for T in a stage.
The envelope bounds |e| if (I − M)·E·φ ≥ |r|.
"""

from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.proof.mesh.channels import Shape
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.powers import regular_part, whole_factor
from abeltau.proof.mesh.sparse import Sparse, no_entries
from abeltau.proof.stability.pieces.envelope import with_delays
from abeltau.proof.stability.pieces.slopes import RESOLUTION, Slopes


class Majorant:
    direct = 0

    def __init__(self, slopes: Slopes) -> None:
        self._slopes, self._identity = slopes, no_entries()
        self._identity.update({(i, i): arb(1) for i in range(slopes.form.size)})
        outers = [
            (whole_factor if slope.power is None else regular_part)(slope.shape.outer)
            for slope in slopes.all
        ]
        self._outers = slopes.by_piece(slopes.table(outers).sups)
        limits.require_bytes(8 * len(slopes.cells) * len(slopes.all), "The table of slopes")
        self._so_far = np.maximum.accumulate(slopes.by_piece(slopes.values.sups))
        setting = Setting(RESOLUTION, slopes.form.is_complex)
        kernels = dict.fromkeys(slope.shape.kernel for slope in slopes.all)
        self._kernels = {kernel: on_cells(kernel, setting) for kernel in kernels}
        self._mass = cache(self._kernel_mass)

    def source(self, stage: range) -> Sparse:
        return Sparse(self._identity, len(self._identity), len(self._identity))

    def margin(self, stage: range, rate: arb) -> Sparse:
        matrix, outers = self._identity.copy(), self._outers[stage.start : stage.stop].max(axis=0)
        sizes = zip(outers.tolist(), self._so_far[stage[-1]].tolist(), strict=True)
        for slope, (outer, size) in zip(self._slopes.all, sizes, strict=True):
            mass = self._mass(slope.shape, slope.power, stage, rate)
            matrix[slope.row, slope.column] -= mass * arb(outer) * arb(size)
        return with_delays(matrix, self._slopes, stage, rate)

    def _kernel_mass(self, shape: Shape, power: Fraction | None, stage: range, rate: arb) -> arb:
        start, end = self._slopes.cells[stage[0]].start, self._slopes.cells[stage[-1]].end
        powers = None if power is None else (shape.outer.power, power)
        return self._kernels[shape.kernel].mass(powers, start, end, rate)
