"""The integral over all that lies before a cell's neighbour, at a cost linear in the pieces.

Each node of the tree keeps the moments of the integrand, which come exactly from its halves'. The
far field of a node is its parent's, restricted, plus that of the one or two nodes of its own size
that are not next to it, but whose parent is next to its parent. Where a kernel's model is poor on
such a pair, the pair is handed down to the halves. Any model is sound, as its remainder counts.
"""

import copy
from collections import ChainMap
from collections.abc import Callable, MutableMapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed
from abeltau.balls.numbers import largest, power_of_two
from abeltau.proof.mesh.basis import restrictions
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.pairs import Pair
from abeltau.proof.mesh.integrals.root_moments import RootMoments
from abeltau.proof.mesh.integrals.sums import Block, Sums, as_matrix
from abeltau.proof.mesh.kernels.questions import CellKernel
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    absolute_sums,
    balls,
    midpoints,
    to_array,
    to_matrix,
)
from abeltau.watch import spend

# A cell inherits the errors of many pairs, so each aims this far below the floor. More cost points.
_MARGIN = 32
# Pairs that one cell may hand down: a few, and more for each recorded cell. Halving helps only
# until the pairs are about as short as the pieces. More could sharpen a rare bound, but where no
# model ever serves, the pairs double with each level until they are this many.
_FEW_DEFERRED, _DEFERRED_PER_CELL = 32, 4
_BYTES_PER_NODE = 1_500  # Measured: the objects around the balls of a node or a field.
_WHOLE, _HALF = Fraction(1), Fraction(1, 2)


@dataclass(frozen=True)
class _Moments:
    """For the polynomial part F of each integrand f: ∫ F T_j, ∫ |F| and ∫ |f − F| on a node."""

    moments: Block
    mass: arb_mat
    slack: arb_mat


@dataclass(frozen=True)
class _Integrands:
    """On a node they are within `slack` of `series`, which is at most `sups`."""

    series: Block
    sups: Balls
    slack: Balls


@dataclass(frozen=True)
class _Field:
    """`error` comes from the kernel's models, and `slack` from the integrands'."""

    series: Block
    error: arb_mat
    slack: arb_mat
    deferred: tuple[Cell, ...]


@dataclass(frozen=True)
class Past:
    """The far field on some cells, and the integrands on neighbours of these relative lengths.

    The field errs by `inherited` plus `fresh`. Only the second would fall on a shorter cell.
    """

    field: Columns
    inherited: Balls
    fresh: Balls
    neighbours: Series
    lengths: list[Fraction]


class History:
    """The integrands under one kernel, recorded from left to right on cells that tile.

    A model is good enough if it is relatively accurate, or changes the field on a cell by at
    most `floor_on` that cell.
    """

    def __init__(self, kernel: CellKernel, width: int, floor_on: Callable[[Cell], arb]) -> None:
        self._kernel, self._basis, self._floor_on = kernel, kernel.basis, floor_on
        zeros = arb_mat(1, width)
        self._nothing = _Field(arb_mat(kernel.basis.points, width), zeros, zeros, ())
        self._series: MutableMapping[Cell, _Integrands] = {}
        self._nodes: MutableMapping[Cell, _Moments] = {}
        self._sums = Sums()
        self._fields: dict[int, tuple[Cell, _Field]] = {}
        self._unsplit: Cell | None = None
        self.last: Cell | None = None
        self._roots: RootMoments | None = None
        self._most_deferred, setting = _FEW_DEFERRED, kernel.setting
        points, bits = self._basis.points, setting.resolution.precision
        count = points * width * (1 + setting.is_complex)
        self._holdings = setting.holdings
        self._bytes = setting.bytes_of(count), limits.BYTES_PER_DOUBLED * count
        self._pair_work = 5e-5 + 4e-9 * points * count * (1 + bits / 64)

    def ahead(self, cells: Sequence[Cell], integrands: Series) -> "History":
        """Return a history that also holds these cells. This one stays as it is."""
        self._sums.settle()
        other = copy.copy(self)
        other._series, other._nodes = ChainMap({}, self._series), ChainMap({}, self._nodes)
        other._fields, other._sums = dict(self._fields), Sums()
        other._holdings = copy.copy(self._holdings)  # Its memory counts, but only while it lives.
        other.record(cells, integrands)
        return other

    def catch_up(self, other: "History") -> None:
        """Take over what a history holds that was made `ahead` of this one, as it is now."""
        assert isinstance(other._series, ChainMap) and isinstance(other._nodes, ChainMap)
        series, nodes = other._series.maps[0], other._nodes.maps[0]
        self._sums.use(other._sums.is_doubled)
        self._keep(len(series) + len(nodes) + len(other._fields) - len(self._fields))
        other._sums.settle()
        self._series.update(series)
        self._nodes.update(nodes)
        self._fields, self.last = other._fields, other.last
        self._most_deferred = other._most_deferred

    def record(self, cells: Sequence[Cell], integrands: Series) -> None:
        self._sums.use(integrands.is_doubled)
        if self._roots is not None:
            exact = midpoints(integrands.coefficients)
            integrands = Series(
                exact, integrands.slack + absolute_sums(integrands.coefficients - exact)
            )
        blocks = self._sums.split(integrands.coefficients)
        for cell, *own in zip(cells, blocks, integrands.sups, integrands.slack, strict=True):
            self._keep()
            self._most_deferred += _DEFERRED_PER_CELL
            self._series[cell] = recorded = _Integrands(*own)
            if self._roots is not None:
                self._roots.record(cell, as_matrix(recorded.series))
            self._complete(cell, self._moments_of(cell, recorded))

    def record_mass(self, cell: Cell, masses: Balls) -> None:
        """Record a first cell of which only ∫ |f| is known. It must never be a neighbour."""
        self._unsplit, empty = cell, self._nothing
        if self._kernel.root > 1:
            self._roots = RootMoments(self._basis, self._kernel.root, cell, len(masses))
        self._complete(cell, _Moments(empty.series, empty.error, to_matrix(masses[None, :])))

    def before(self, cells: Sequence[Cell], last: Cell, is_doubled: bool) -> Past:
        """Return what the recorded cells add to each of these, which follow `last`."""
        self._sums.use(is_doubled)
        self._sums.settle()
        fields, neighbours, lengths, inherited = [], [], [], []
        for previous, cell in zip([last, *cells], cells, strict=False):
            field, neighbour = self._field(cell), cell.shifted(-1)
            sources, length = list(field.deferred), _WHOLE
            if previous.level > cell.level:
                other, neighbour = neighbour.halves
                sources, length = [*sources, other], _HALF
            own = _Field(field.series, self._nothing.error, field.slack, ())
            fields.append(self._add(cell, own, sources, final=True))
            inherited.append((field.error + fields[-1].slack).entries())
            neighbours.append(self._on(neighbour))
            lengths.append(length)
        series = self._sums.stacked([own.series for own in neighbours])
        return Past(
            field=self._sums.stacked([field.series for field in fields]),
            inherited=_rows(inherited),
            fresh=_rows([field.error.entries() for field in fields]),
            neighbours=Series(series, np.stack([own.slack for own in neighbours])),
            lengths=lengths,
        )

    def rough_moments(self, cell: Cell) -> Array:
        """For the search: about the moments on a node that the recorded cells cover."""
        return self._sums.in_floats(self._node(cell).moments)

    def rough_series(self, cell: Cell) -> Array:
        return self._sums.in_floats(self._on(cell).series)

    def _keep(self, nodes: int = 1) -> None:
        self._holdings.keep(nodes * (_BYTES_PER_NODE + self._bytes[self._sums.is_doubled]))

    def _complete(self, cell: Cell, node: _Moments) -> None:
        self.last, (left, right), sums = cell, self._basis.merges, self._sums
        self._nodes[cell] = node
        while cell.number % 2:
            self._keep()
            first, cell = self._nodes[cell.shifted(-1)], cell.parent
            self._nodes[cell] = node = _Moments(
                sums.total([sums.product(left, first.moments), sums.product(right, node.moments)]),
                first.mass + node.mass,
                first.slack + node.slack,
            )

    def _moments_of(self, cell: Cell, integrands: _Integrands) -> _Moments:
        self._keep()
        mass, slack = (arb_mat([row.tolist()]) for row in (integrands.sups, integrands.slack))
        length = cell.length
        moments = self._sums.product(self._basis.gram, integrands.series, length)
        return _Moments(moments, mass * length, slack * length)

    def _node(self, cell: Cell) -> _Moments:
        if (node := self._nodes.get(cell)) is None:
            self._nodes[cell] = node = self._moments_of(cell, self._on(cell))
        return node

    def _on(self, cell: Cell) -> _Integrands:
        """Return the integrands on a cell that lies within a recorded one."""
        path = [cell]
        while path[-1] not in self._series:
            if path[-1].level == 0:
                raise KeyError(cell)
            path.append(path[-1].parent)
        own, maps = self._series[path.pop()], restrictions(self._basis.terms)
        for half in reversed(path):
            self._keep()
            spend(self._pair_work)
            series = self._sums.product(maps[half.number % 2], own.series)
            sups = own.sups if self._sums.is_doubled else absolute_sums(to_array(series))
            self._series[half] = own = _Integrands(series, sups, own.slack)
        return own

    def _field(self, cell: Cell) -> _Field:
        path, field = [], self._nothing
        while cell.number >= 2:
            if (known := self._fields.get(cell.level)) and known[0] == cell:
                field = known[1]
                break
            path.append(cell)
            cell = cell.parent
        if len(path) > 2:  # The estimate for a piece covers so many levels, of three products each.
            spend(3 * len(path) * self._pair_work)
        for cell in reversed(path):
            if cell.level not in self._fields:
                self._keep()
            side = cell.number % 2
            sources = [cell.shifted(-2), *[cell.shifted(-3)] * side]
            sources += [half for source in field.deferred for half in source.halves]
            if (series := field.series) is not self._nothing.series:
                series = self._sums.product(restrictions(self._basis.points)[side], series)
            field = self._add(cell, _Field(series, field.error, field.slack, ()), sources, False)
            self._fields[cell.level] = cell, field
        return field

    def _add(self, target: Cell, field: _Field, sources: list[Cell], final: bool) -> _Field:
        """Add these sources' fields. Unless `final`, defer those whose models are poor."""
        error, slack = field.error, field.slack
        parts = [field.series] * (field.series is not self._nothing.series)
        deferred, kernel, roots = [], self._kernel, self._roots
        floor: arb | None = None
        if self._sums.is_doubled and len(sources) > _FEW_DEFERRED:
            raise NotEnclosed  # All their products would wait in memory.
        final = final or len(sources) > self._most_deferred
        while sources:
            source = sources.pop()
            moments = (node := self._node(source)).moments
            at_zero = source.number == 0 and kernel.root > 1
            pair = kernel.far(target, source, kernel.root if at_zero and roots else 1)
            if not isinstance(pair, Pair):
                model = pair
            else:
                spend(self._pair_work)
                floor = self._floor_on(target) if floor is None else floor
                mass = largest(node.mass.entries())
                harmless = arb.pos_inf() if mass.is_zero() else floor / mass
                if not (source == self._unsplit or self._serves(pair, harmless)):
                    if at_zero and source not in self._series:
                        sources += source.halves
                        continue
                    if not final:
                        deferred.append(source)
                        continue
                model = pair.model(harmless / _MARGIN)
                moments = roots.up_to(source.level) if at_zero and roots else moments
            parts.append(self._sums.field(model, moments, self._basis.points))
            error, slack = error + node.mass * model.remainder, slack + node.slack * model.sup
        series = self._sums.total(parts) if parts else self._nothing.series
        return _Field(series, error, slack, tuple(deferred))

    def _serves(self, pair: Pair, harmless: arb) -> bool:
        relative = pair.sup * power_of_two(-self._basis.resolution.accuracy)
        return pair.sup.is_finite() and (pair.remainder <= relative or pair.remainder <= harmless)


def _rows(rows: list[list[arb]]) -> Balls:
    return balls([entry for row in rows for entry in row]).reshape(len(rows), -1)
