"""What earlier cells add to an integral, in plain floats. It is the proof's tree without bounds."""

from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from abeltau.balls.floats import Array
from abeltau.balls.numbers import Matrix, power_of_two
from abeltau.proof.mesh.basis import Basis, restrictions
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.history import History
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.integrals.pairs import Pair
from abeltau.proof.mesh.kernels.questions import CellKernel, NearMatrices
from abeltau.proof.mesh.series import to_array

# Pairs with poor models that a cell may inherit. More serve wavier kernels, and slow each cell.
_MOST_DEFERRED = 16
_SPARE_BITS = 5  # As in the proof, so that both ask for the same models.


def as_floats(matrix: Matrix) -> Array:
    floats: Array = to_array(matrix).astype(float)
    return floats


class FloatBasis:
    def __init__(self, basis: Basis) -> None:
        self.terms, self.points = basis.terms, basis.points
        angles = np.pi * (np.arange(basis.points) + 0.5) / basis.points
        self.nodes = np.cos(angles / 2) ** 2
        self.cosines, self.analysis = basis.cosines.astype(float), as_floats(basis.analysis)
        self.synthesis = np.ascontiguousarray(self.cosines[:, : basis.terms])
        self.gram, self.merges = as_floats(basis.gram), list(map(as_floats, basis.merges))
        self.halves = [merge.T for merge in self.merges]
        self.series_halves = list(map(as_floats, restrictions(basis.terms)))


float_basis = lru_cache(maxsize=32)(FloatBasis)


class FloatKernel:
    """The matrices of a convolution kernel. They raise TooLong where it has none."""

    def __init__(self, kernel: CellKernel) -> None:
        self._kernel, self.basis = kernel, float_basis(kernel.basis)
        self.near, self._side = cache(self._near), cache(self._unscaled)
        self._far: dict[tuple[int, int, int], tuple[Array, bool]] = {}
        self._shared: dict[int, tuple[Matrix, Array]] = {}

    def _near(self, level: int, halvings: int | None) -> Array:
        """Map a series on the cell, or on a neighbour that is so often halved, to its integral."""
        if (near := self._kernel.near(level)) is None:
            raise TooLong
        return self._side(near.near, halvings) * float(near.scale)

    @staticmethod
    def _unscaled(near: NearMatrices, halvings: int | None) -> Array:
        side = near.own if halvings is None else near.neighbour(Fraction(1, 1 << halvings))
        return as_floats(side.image)

    def far(self, target: Cell, source: Cell) -> tuple[Array, bool]:
        """Return the map from moments to the field, and whether it is accurate."""
        deeper = source.level - target.level
        if (key := (target.level, deeper, (target.number << deeper) - source.number)) in self._far:
            return self._far[key]
        model, serves = self._kernel.far(target, source), True
        if isinstance(model, Pair):
            share = power_of_two(-self._kernel.basis.resolution.accuracy)
            serves = model.remainder <= share * model.sup.max(1 / source.length)
            model = model.model(share * power_of_two(source.level - _SPARE_BITS))
        if id(matrix := model.shared_coefficients) not in self._shared:
            own = as_floats(matrix)
            self._shared[id(matrix)] = matrix, np.pad(own, (0, self.basis.points - len(own)))
        self._far[key] = self._shared[id(matrix)][1] * float(model.scale), serves
        return self._far[key]


class FloatHistory:
    """The integrands from the cell `first` on, after the `proved` ones. A change of those is 0."""

    def __init__(
        self, kernel: FloatKernel, width: int, first: Cell, proved: History, is_change: bool
    ) -> None:
        assert proved.last is not None
        self._kernel, self._basis, self._first = kernel, kernel.basis, first
        self._last, self._proved = proved.last, None if is_change else proved
        self._series: dict[Cell, Array] = {}
        self._moments: dict[Cell, Array] = {}
        self._fields: dict[int, tuple[Cell, Array, list[Cell]]] = {}
        self._nothing = np.zeros((kernel.basis.points, width))

    def record(self, cell: Cell, series: Array) -> None:
        self._last, self._series[cell], (left, right) = cell, series, self._basis.merges
        moments = self._moments_of(cell)
        while cell.number % 2:
            moments = left @ self._moments_of(cell.shifted(-1)) + right @ moments
            self._moments[cell := cell.parent] = moments

    def before(self, cell: Cell) -> Array:
        (field, sources), neighbour = self._field(cell), cell.shifted(-1)
        if halvings := int(self._last.level > cell.level):
            other, neighbour = neighbour.halves
            sources = [*sources, other]
        for source in sources:
            field = field + self._kernel.far(cell, source)[0] @ self._moments_of(source)
        total: Array = field + self._kernel.near(cell.level, halvings) @ self._series_on(neighbour)
        return total

    def _field(self, cell: Cell) -> tuple[Array, list[Cell]]:
        if cell.number < 2:
            return self._nothing, []
        if (known := self._fields.get(cell.level)) and known[0] == cell:
            return known[1:]
        (field, inherited), side = self._field(cell.parent), cell.number % 2
        if len(inherited) > _MOST_DEFERRED:
            raise TooLong
        field, deferred = self._basis.halves[side] @ field, []
        own = [cell.shifted(-2), *[cell.shifted(-3)] * side]
        for source in [*own, *(half for node in inherited for half in node.halves)]:
            matrix, serves = self._kernel.far(cell, source)
            if serves:
                field += matrix @ self._moments_of(source)
            else:
                deferred.append(source)
        self._fields[cell.level] = cell, field, deferred
        return field, deferred

    def _is_earlier(self, cell: Cell) -> bool:
        level, number = self._first
        return (cell.number + 1) << level <= number << cell.level

    def _moments_of(self, cell: Cell) -> Array:
        if (moments := self._moments.get(cell)) is None:
            if not self._is_earlier(cell):
                moments = self._basis.gram @ self._series_on(cell) * 2.0**-cell.level
            else:
                moments = self._proved.rough_moments(cell) if self._proved else self._nothing
            self._moments[cell] = moments
        return moments

    def _series_on(self, cell: Cell) -> Array:
        if (series := self._series.get(cell)) is None:
            if not self._is_earlier(cell):
                series = self._basis.series_halves[cell.number % 2] @ self._series_on(cell.parent)
            elif self._proved:
                series = self._proved.rough_series(cell)
            else:
                series = self._nothing[: self._basis.terms]
            self._series[cell] = series
        return series
