"""The right side g + K(Y) of the normal form, stretch by stretch from left to right.

In an implicit equation, K(Y) includes what `sides` adds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb

from abeltau import limits
from abeltau.balls.numbers import Ball
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.channels import channels
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import Image, Integrals, StretchIntegrals
from abeltau.proof.mesh.integrals.onset import Onset, needs_onset
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.models import CellModels, modelled
from abeltau.proof.mesh.powers import whole_factor
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    applied,
    balls,
    converted,
    filled,
    magnitudes,
    zeros,
)
from abeltau.proof.mesh.sides import Sides

# Measured: the memory that the basis and each order keep, in matrices of points × points balls.
_MATRICES_OF_BASIS, _MATRICES_PER_ORDER = 7, 14


class Operator:
    """Use it at the resolution's precision. Errors below `floor` are not worth any work."""

    def __init__(self, form: NormalForm, resolution: Resolution, floor: arb) -> None:
        setting, shapes = Setting(resolution, form.is_complex), channels(form)
        self._orders = len({shape.kernel.order for shape in shapes})
        matrices = _MATRICES_OF_BASIS + _MATRICES_PER_ORDER * self._orders
        setting.holdings.keep(setting.bytes_of(matrices * resolution.points**2))
        self.form, self.basis = form, basis_for(resolution)
        self.groups = [
            Integrals(form, shape, rows, setting, floor) for shape, rows in shapes.items()
        ]
        self.sides = Sides(form, self.basis) if form.sides else None
        self.onset = Onset(form, self.groups, self.sides, floor) if needs_onset(form) else None
        self.forcing = Functions([whole_factor(g) for g in form.forcing])

    def work(self, cells: int) -> float:
        """Estimate the least work on so many cells."""
        size = self.basis.points, self.basis.resolution.precision
        each = sum(group.work for group in self.groups) + (self.sides.work if self.sides else 0)
        each += limits.model_work(self.forcing.operations, *size)
        return cells * each + self._orders * limits.table_work(*size)

    def forcing_on(self, cells: Sequence[Cell], is_doubled: bool) -> Series:
        if self.forcing.powers:
            return self._models(cells, is_doubled)
        series, slack = self._constant_forcing.coefficients, self._constant_forcing.slack
        return Series(converted(series, is_doubled), slack).on_cells([0] * len(cells))

    @cached_property
    def _constant_forcing(self) -> Series:
        return self._models([Cell(0, 0)], False)

    def _models(self, cells: Sequence[Cell], is_doubled: bool) -> Series:
        parts = [CellModels(self.forcing, self.basis, c, self.form.is_complex) for c in cells]
        return modelled(parts, self.basis.terms, None, is_doubled)


@dataclass(frozen=True)
class Applied:
    """K(Y) on some cells, and the models of the integrands that later cells will need."""

    image: Image
    integrands: list[Series]


class StretchOperator:
    """The operator on the next cells, as a function of the unknowns there."""

    def __init__(self, operator: Operator, cells: Sequence[Cell], is_doubled: bool) -> None:
        self._cells, self._operator, self._is_doubled = cells, operator, is_doubled
        self.groups = [StretchIntegrals(group, cells, is_doubled) for group in operator.groups]

    @property
    def known(self) -> Balls:
        """On one cell, the series of what the earlier ones add."""
        total = self._zeros()
        for group in self.groups:
            total[..., group.integrals.rows] += group.known
        return total

    def estimate(self, unknowns: Columns) -> tuple[Columns, Columns]:
        """Return the series of `apply` without its errors, and the unknowns at the points."""
        values, total = applied(self._operator.basis.synthesis, unknowns), self._zeros()
        for group in self.groups:
            integrands = group.integrals.estimate(group.models, unknowns, values, self._is_doubled)
            total[..., group.integrals.rows] += group.estimate(integrands)
        if sides := self._operator.sides:
            total[..., sides.rows] += sides.estimated(self._cells, values, self._is_doubled)
        return total, values

    def levels(self) -> list[Ball]:
        """Return a constant near the integral of each channel whose outer factor switches."""
        return [w for group in self.groups if group.integrals.switches for w in group.level]

    def with_held(self, forcing: Series, held: Sequence[Ball]) -> Series:
        """Add to the forcing each of those outer factors, times its constant."""
        if not held:
            return forcing
        series, slack = forcing.coefficients.copy(), forcing.slack.copy()
        for group, constants in zip(self.groups, self._by_group(held), strict=True):
            if constants is not None and group.outer is not None:
                series[..., group.integrals.rows] += group.outer.coefficients * constants
                slack[:, group.integrals.rows] += group.outer.slack * magnitudes(constants)
        return Series(series, slack)

    def _by_group(self, held: Sequence[Ball]) -> Iterator[Balls | None]:
        rest = iter(held)
        for group in self.groups:
            wanted = held and group.integrals.switches
            yield balls([next(rest) for _ in group.integrals.rows]) if wanted else None

    def apply(self, unknowns: Series, held: Sequence[Ball] = ()) -> Applied:
        """Return K(Y), less what `with_held` adds."""
        total, models = self._zeros(), []
        inherited, fresh = filled(total.shape[1:]), filled(total.shape[1:])
        for group, constants in zip(self.groups, self._by_group(held), strict=True):
            models.append(group.integrals.integrands(group.models, unknowns))
            image, rows = group.image(models[-1], constants), group.integrals.rows
            total[..., rows] += image.coefficients
            inherited[:, rows] += image.inherited
            fresh[:, rows] += image.fresh
        if sides := self._operator.sides:
            outside = sides.modelled(self._cells, unknowns)
            total[..., sides.rows] += outside.coefficients
            fresh[:, sides.rows] += outside.slack
        return Applied(Image(total, inherited, fresh), models)

    def record(self, count: int) -> None:
        """Keep the first cells, as they were last applied."""
        for group in self.groups:
            group.record(count)

    def _zeros(self) -> Columns:
        shape = self._operator.basis.points, len(self._cells), self._operator.form.size
        return zeros(shape, self._is_doubled)
