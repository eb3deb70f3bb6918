"""What implicit equations add to the residual.

Where an equation reads Φ(T, y) = g + K f(y), its residual is that of y = g + K f(y) plus Y − Φ(Y).
"""

from collections.abc import Sequence

from flint import arb

from abeltau import limits
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.models import CellModels, modelled, ranges, sampled
from abeltau.proof.mesh.powers import whole_factor
from abeltau.proof.mesh.series import Balls, Columns, Series, applied, filled, resized
from abeltau.watch import spend


class Sides:
    """Each method returns Y − Φ(Y) for the `rows`."""

    def __init__(self, form: NormalForm, basis: Basis) -> None:
        self.rows = [side.row for side in form.sides]
        self.functions = Functions([whole_factor(side.left) for side in form.sides])
        self._basis, self._is_complex = basis, form.is_complex
        size = basis.points, basis.resolution.precision
        self.work = limits.model_work(self.functions.operations + len(self.rows), *size)

    def _models(self, cells: Sequence[Cell]) -> list[CellModels]:
        return [CellModels(self.functions, self._basis, cell, self._is_complex) for cell in cells]

    def modelled(self, cells: Sequence[Cell], unknowns: Series) -> Series:
        """Return series with as many coefficients as the basis has points."""
        spend(self.work * len(cells))
        points = self._basis.points
        lefts = modelled(self._models(cells), points, unknowns, unknowns.is_doubled)
        own = resized(unknowns.coefficients[..., self.rows], points)
        return Series(own - lefts.coefficients, unknowns.slack[:, self.rows] + lefts.slack)

    def estimated(self, cells: Sequence[Cell], values: Columns, is_doubled: bool) -> Columns:
        """Return those series without their slack, given the unknowns at the points."""
        lefts = sampled(self._models(cells), values, is_doubled)
        return applied(self._basis.analysis, values[..., self.rows] - lefts)

    def enclosed(self, cell: Cell, constants: Balls) -> Balls:
        """Enclose all its values, where the unknowns are constants."""
        unknowns = Series(constants[None, :], filled(len(constants), arb(0)))
        return constants[self.rows] - ranges(self.functions, cell, unknowns, self._is_complex)
