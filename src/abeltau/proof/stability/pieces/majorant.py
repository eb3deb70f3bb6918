"""The majorant, which takes absolute values throughout and so serves every kernel.

Let M_ij bound ∫ |k(T, S)·J(S)|·exp(−rate·(T − S)) dS over the terms of (i, j), for T in a stage.
The envelope bounds |e| if (I − M)·E·φ ≥ |r|.
"""

import itertools
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb, arb_mat

from abeltau.algebra.endpoint import UNIT, Factor
from abeltau.balls.numbers import ball, largest, magnitude
from abeltau.form.coordinates import GAP
from abeltau.proof.mesh.channels import Shape
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.kernels import mixed_sup
from abeltau.proof.mesh.powers import CoordinatePower, power_on_segment, regular_part, whole_factor
from abeltau.proof.stability.one_piece.contraction import kernel_mass
from abeltau.proof.stability.pieces.envelope import with_delays
from abeltau.proof.stability.pieces.slopes import Slopes

_SHELLS, _PER_OCTAVE, _MOST_HALVINGS = 96, 4, 12


class Majorant:
    direct = 0

    def __init__(self, slopes: Slopes) -> None:
        self._slopes, self._identity = slopes, arb_mat(slopes.form.size, slopes.form.size, 1)
        outers = [
            (whole_factor if slope.power is None else regular_part)(slope.shape.outer)
            for slope in slopes.all
        ]
        self._outers = slopes.by_piece(slopes.table(outers).sups)
        self._so_far = np.maximum.accumulate(slopes.by_piece(slopes.values.sups))
        self._shells, self._mass = cache(_shells), cache(self._kernel_mass)

    def source(self, stage: range) -> arb_mat:
        return self._identity

    def margin(self, stage: range, rate: arb) -> arb_mat:
        matrix, outers = self._identity * 1, self._outers[stage.start : stage.stop].max(axis=0)
        sizes = zip(outers.tolist(), self._so_far[stage[-1]].tolist(), strict=True)
        for slope, (outer, size) in zip(self._slopes.all, sizes, strict=True):
            mass = self._mass(slope.shape, slope.power, stage, rate)
            matrix[slope.row, slope.column] -= mass * arb(outer) * arb(size)
        return with_delays(matrix, self._slopes.form, rate)

    def _kernel_mass(self, shape: Shape, power: Fraction | None, stage: range, rate: arb) -> arb:
        start, end = self._slopes.cells[stage[0]].start, self._slopes.cells[stage[-1]].end
        p, q = (Fraction(0), Fraction(0)) if power is None else (shape.outer.power, power)
        mass = kernel_mass(shape.order, p, q, rate * end) * end ** ball(shape.order + p + q)
        if shape.mixed is not None:
            return magnitude(mass * mixed_sup(shape.mixed, start, end))
        if shape.gap == UNIT:
            return magnitude(mass)
        shells = [shell for shell in self._shells(shape.gap, shape.order) if not shell[0] >= end]
        mass = magnitude(mass * largest(sup for _, sup, _ in shells))
        if power is not None:
            return mass
        return mass.min(
            magnitude(sum(sup * part * (-rate * low).exp() for low, sup, part in shells))
        )


def _shells(gap: Factor, order: Fraction) -> list[tuple[arb, arb, arb]]:
    """Return, for ranges of u = T − S: the lower end, a bound on |gap|, and ∫ u^(α−1)."""
    function, power = Functions([regular_part(gap, GAP)]), ball(order)

    def sup(low: arb, high: arb, halvings: int) -> arb:
        def box(symbol: object) -> arb:
            assert isinstance(symbol, CoordinatePower)
            return power_on_segment(low, high, symbol.exponent)

        if (size := magnitude(function.on_box(0, box))).is_finite() or halvings == _MOST_HALVINGS:
            return size
        middle = ((low + high) / 2).mid()
        first = sup(low, middle, halvings + 1)
        return largest([first, sup(middle, high, halvings + 1)]) if first.is_finite() else first

    ends = [arb(0), *(arb(2.0 ** (-k / _PER_OCTAVE)) for k in range(_SHELLS, -1, -1))]
    return [
        (low, sup(low, high, 0), (high**power - (low**power if low > 0 else 0)) / power)
        for low, high in itertools.pairwise(ends)
    ]
