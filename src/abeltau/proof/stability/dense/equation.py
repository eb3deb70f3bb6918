"""The linearised equation as the dense bound wants it, with d = e − r:

    ε_c = Σ_j J_cj·(r_j + d_j),      d_i = Σ_c a_c·K_c ε_c.

A channel c is the integrand under one kernel and outer factor a in one equation. A delayed d_j is
another d at an earlier time. Unbounded powers of T stand apart from a and J.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb

from abeltau.algebra.expression import ONE
from abeltau.balls.floats import Array, Enclosure, up
from abeltau.balls.numbers import ball
from abeltau.form.coordinates import T
from abeltau.proof.mesh.basis import basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.channels import Shape
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.kernels.blocks import bounds
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.legendre import TERMS
from abeltau.proof.mesh.models import CellModels
from abeltau.proof.mesh.powers import CoordinatePower, regular_part, whole_factor
from abeltau.proof.stability.dense.kernels import Pairs
from abeltau.proof.stability.dense.signals import Factor
from abeltau.proof.stability.pieces.regrouping import Model, Regrouping, settled
from abeltau.proof.stability.pieces.slopes import RESOLUTION, Slopes


@dataclass(frozen=True)
class Channel:
    """`powers` are those of T in a and of S in J, unless a and J hold their own."""

    shape: Shape
    row: int
    powers: tuple[Fraction, Fraction] | None


@dataclass(frozen=True)
class Sizes:
    """Bounds on a cell: `slopes` on |J| by [c, j], and `outers` on |a| by [i, c]."""

    slopes: Array
    outers: Array


class Equation:
    def __init__(self, slopes: Slopes) -> None:
        self.form, self.pieces = slopes.form, slopes.cells
        owners = [
            Channel(s.shape, s.row, None if s.power is None else (s.shape.outer.power, s.power))
            for s in slopes.all
        ]
        self.channels = list(dict.fromkeys(owners))
        numbers = {channel: c for c, channel in enumerate(self.channels)}
        self.places = [(numbers[c], s.column) for c, s in zip(owners, slopes.all, strict=True)]
        self._outers = [
            (regular_part if c.powers else whole_factor)(c.shape.outer) for c in self.channels
        ]
        table = slopes.table([*(slope.expr for slope in slopes.all), *self._outers])
        self._sups = slopes.by_piece(table.sups)

        def on_piece(piece: int) -> Model:
            row = min(piece, len(table.slack) - 1)
            return settled(table.series[row], table.slack[row])

        self._regrouping, self._power = Regrouping(self.pieces, on_piece), cache(_power)
        self._is_constant = len(table.slack) == 1 < len(self.pieces)
        whole = self.sizes(range(len(self.pieces)))
        strength = max(float((whole.slopes @ whole.outers).max(initial=0.0)), 1.0)
        setting = Setting(RESOLUTION, self.form.is_complex)
        kernels = dict.fromkeys(channel.shape.kernel for channel in self.channels)
        self.pairs = {kernel: Pairs(kernel, setting, strength) for kernel in kernels}

    def sizes(self, pieces: Sequence[int], cell: Cell | None = None) -> Sizes:
        """Bound the factors on these pieces. Given a cell after the first, count its powers in."""
        return self._arranged(self._sups[list(pieces)].max(axis=0), cell)

    def slacks(self, cell: Cell, with_powers: bool = True) -> tuple[Sizes, int]:
        """Bound the factors' distances from their models, and count the pieces that meet a cell."""
        model, count = self._on(cell)
        return self._arranged(model.slack.sum(axis=-1), cell if with_powers else None), count

    def _arranged(self, values: Array, cell: Cell | None) -> Sizes:
        count, size = len(self.channels), self.form.size
        slopes, outers = np.zeros((count, size)), np.zeros((size, count))
        for (c, j), value in zip(self.places, values, strict=False):
            slopes[c, j] += value
        for c, channel in enumerate(self.channels):
            outers[channel.row, c] = values[len(self.places) + c]
            if channel.powers and cell:
                outers[:, c] *= self._power(channel.powers[0], cell).sup
                slopes[c] *= self._power(channel.powers[1], cell).sup
        return Sizes(np.where(slopes > 0, up(slopes), 0), np.where(outers > 0, up(outers), 0))

    def factors(
        self, cell: Cell, pieces: Sequence[int]
    ) -> tuple[list[list[Factor]], list[list[Factor]]]:
        """Return the factors of each slope, in the order of `places`, and those of each a."""
        model, sups = self._on(cell)[0], self._sups[list(pieces)].max(axis=0)

        def of(k: int, c: int, side: int, is_one: bool = False) -> list[Factor]:
            powers = self.channels[c].powers
            own = [] if is_one else [Factor.of(model.series[k], model.slack[k], sups[k])]
            return [*own, self._power(powers[side], cell)] if powers and powers[side] else own

        first = len(self.places)
        return (
            [of(k, c, 1) for k, (c, _) in enumerate(self.places)],
            [of(first + c, c, 0, outer == ONE) for c, outer in enumerate(self._outers)],
        )

    def masses(self, first: Cell) -> Array:
        """Bound what each integral makes on the first cell of an ε of size 1, with its powers."""
        return bounds(
            [
                self.pairs[c.shape.kernel].answers.mass(c.powers, arb(0), first.end, arb(0))
                for c in self.channels
            ]
        )

    def delayed(self) -> Array:
        """Return the matrix that gives each delayed unknown the value of its source."""
        matrix = np.zeros((self.form.size, self.form.size))
        for delay in self.form.delays:
            matrix[delay.row, delay.column] = 1
        return matrix

    def _on(self, cell: Cell) -> tuple[Model, int]:
        return self._regrouping.on(self.pieces[0] if self._is_constant else cell)


def _power(exponent: Fraction, cell: Cell) -> Factor:
    """Model T^exponent on a cell that does not start at 0."""
    function = Functions([CoordinatePower(T, exponent) if exponent else ONE])
    found = CellModels(function, basis_for(RESOLUTION), cell, False).models(TERMS)
    model = settled(Enclosure.of(found.coefficients.T), bounds(found.slack))
    sup = bounds([end ** ball(exponent) for end in (cell.start, cell.end)]).max()
    return Factor.of(model.series, model.slack, sup)
