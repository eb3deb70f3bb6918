"""The integral over all that lies before a cell's neighbour, at a cost linear in the pieces.

Each node of the tree keeps the moments of the integrand, which come exactly from its halves'. The
far field of a node is its parent's, restricted, plus that of the one or two nodes of its own size
that are not next to it, but whose parent is next to its parent. Where a kernel's model is poor on
such a pair, the pair is handed down to the halves. Any model is sound, as its remainder counts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from flint import arb, arb_mat

from abeltau.balls.numbers import Matrix, largest, power_of_two
from abeltau.proof.mesh.basis import restrictions
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.pairs import Pair
from abeltau.proof.mesh.integrals.root_moments import RootMoments
from abeltau.proof.mesh.kernels.questions import CellKernel
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    filled,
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


@dataclass(frozen=True)
class _Moments:
    """For the polynomial part F of each integrand f: ∫ F T_j, ∫ |F| and ∫ |f − F| on a node."""

    moments: Matrix
    mass: arb_mat
    slack: arb_mat


@dataclass(frozen=True)
class _Field:
    """`error` comes from the kernel's models, and `slack` from the integrands'."""

    series: Matrix
    error: arb_mat
    slack: arb_mat
    deferred: tuple[Cell, ...]


@dataclass(frozen=True)
class Past:
    """The far field on a cell, and the integrands on its neighbour of this relative length.

    The field errs by `inherited` plus `fresh`. Only the second would fall on a shorter cell.
    """

    field: Balls
    inherited: Balls
    fresh: Balls
    neighbour: Series | None
    length: Fraction


class History:
    """The integrands under one kernel, recorded from left to right on cells that tile.

    A model is good enough if it is relatively accurate, or changes the field on a cell by at
    most `floor_on` that cell.
    """

    def __init__(self, kernel: CellKernel, width: int, floor_on: Callable[[Cell], arb]) -> None:
        self._kernel, self._basis, self._floor_on = kernel, kernel.basis, floor_on
        zeros = arb_mat(1, width)
        self._nothing = _Field(arb_mat(kernel.basis.points, width), zeros, zeros, ())
        self._series: dict[Cell, Series] = {}
        self._nodes: dict[Cell, _Moments] = {}
        self._fields: dict[int, tuple[Cell, _Field]] = {}
        self._unsplit: Cell | None = None
        self._last: Cell | None = None
        self._roots: RootMoments | None = None
        self._most_deferred, setting = _FEW_DEFERRED, kernel.setting
        points, bits = self._basis.points, setting.resolution.precision
        balls = points * width * (1 + setting.is_complex)
        self._keep = partial(setting.holdings.keep, _BYTES_PER_NODE + setting.bytes_of(balls))
        self._pair_work = 5e-5 + 4e-9 * points * balls * (1 + bits / 64)

    def record(self, cell: Cell, integrands: Series) -> None:
        if self._roots is not None:
            exact = midpoints(integrands.coefficients)
            integrands = Series(
                exact, integrands.slack + absolute_sums(integrands.coefficients - exact)
            )
            self._roots.record(cell, integrands.matrix)
        self._keep()
        self._most_deferred += _DEFERRED_PER_CELL
        self._series[cell] = integrands
        self._complete(cell, self._moments_of(cell, integrands))

    def record_mass(self, cell: Cell, masses: Balls) -> None:
        """Record a first cell of which only ∫ |f| is known. It must never be a neighbour."""
        self._unsplit, empty = cell, self._nothing
        if self._kernel.root > 1:
            self._roots = RootMoments(self._basis, self._kernel.root, cell, len(masses))
        self._complete(cell, _Moments(empty.series, empty.error, to_matrix(masses[None, :])))

    def before(self, cell: Cell) -> Past:
        """Return what the recorded cells add to the next one, which is at most twice the last."""
        width = self._nothing.error.ncols()
        if self._last is None:
            return Past(
                to_array(self._nothing.series), filled(width), filled(width), None, Fraction(1)
            )
        field, neighbour = self._field(cell), cell.shifted(-1)
        sources, length = list(field.deferred), Fraction(1)
        if self._last.level > cell.level:
            other, neighbour = neighbour.halves
            sources, length = [*sources, other], Fraction(1, 2)
        last = self._add(cell, replace(field, error=self._nothing.error), sources, final=True)
        inherited, fresh = to_array(field.error + last.slack)[0], to_array(last.error)[0]
        return Past(to_array(last.series), inherited, fresh, self._on(neighbour), length)

    def _complete(self, cell: Cell, node: _Moments) -> None:
        self._last, (left, right) = cell, self._basis.merges
        self._nodes[cell] = node
        while cell.number % 2:
            self._keep()
            first, cell = self._nodes[cell.shifted(-1)], cell.parent
            self._nodes[cell] = node = _Moments(
                left * first.moments + right * node.moments,
                first.mass + node.mass,
                first.slack + node.slack,
            )

    def _moments_of(self, cell: Cell, integrands: Series) -> _Moments:
        self._keep()
        mass, slack = (to_matrix(row[None, :]) for row in (integrands.sups, integrands.slack))
        length = cell.length
        return _Moments(
            self._basis.gram * integrands.matrix * length, mass * length, slack * length
        )

    def _node(self, cell: Cell) -> _Moments:
        if cell not in self._nodes:
            self._nodes[cell] = self._moments_of(cell, self._on(cell))
        return self._nodes[cell]

    def _on(self, cell: Cell) -> Series:
        """Return the integrands on a cell that lies within a recorded one."""
        path = [cell]
        while path[-1] not in self._series:
            if path[-1].level == 0:
                raise KeyError(cell)
            path.append(path[-1].parent)
        series, maps = self._series[path.pop()], restrictions(self._basis.terms)
        for half in reversed(path):
            self._keep()
            spend(self._pair_work)
            restricted = to_array(maps[half.number % 2] * series.matrix)
            self._series[half] = series = Series(restricted, series.slack)
        return series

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
            series = restrictions(self._basis.points)[side] * field.series
            field = self._add(cell, replace(field, series=series), sources, final=False)
            self._fields[cell.level] = cell, field
        return field

    def _add(self, target: Cell, field: _Field, sources: list[Cell], final: bool) -> _Field:
        """Add these sources' fields. Unless `final`, defer those whose models are poor."""
        series, error, slack = field.series, field.error, field.slack
        deferred, kernel, roots = [], self._kernel, self._roots
        floor: arb | None = None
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
            series = series + model.field(moments)
            error, slack = error + node.mass * model.remainder, slack + node.slack * model.sup
        return _Field(series, error, slack, tuple(deferred))

    def _serves(self, pair: Pair, harmless: arb) -> bool:
        relative = pair.sup * power_of_two(-self._basis.resolution.accuracy)
        return pair.sup.is_finite() and (pair.remainder <= relative or pair.remainder <= harmless)
