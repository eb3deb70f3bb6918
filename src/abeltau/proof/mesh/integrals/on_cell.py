"""The integrals of one shape, as polynomials with proved errors on the next cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from flint import arb

from abeltau import limits
from abeltau.algebra.endpoint import UNIT
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import ZERO, Expr, add
from abeltau.balls.numbers import Matrix, largest, magnitude, power_of_two
from abeltau.form.normal_form import NormalForm, Term, unknown_symbol
from abeltau.proof.mesh.basis import Basis, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.channels import Shape
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.history import History
from abeltau.proof.mesh.integrals.pairs import PairModel
from abeltau.proof.mesh.integrals.shares import Share
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import NearMatrices, NearModel, Setting
from abeltau.proof.mesh.models import CellModels, modelled, ranges, sampled
from abeltau.proof.mesh.powers import whole_factor
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    absolute_sums,
    applied,
    applied_by_cell,
    balls,
    filled,
    midpoints,
    product,
    resized,
    to_array,
    to_matrix,
    zeros,
)
from abeltau.proof.mesh.sparse import Sparse, no_entries
from abeltau.watch import spend

# A near factor's model aims this far below the floor. More leave room, and cost points.
_MARGIN = 16


class TooLong(ArithmeticError):
    """A kernel has no model on a cell this long, or a delay is shorter than it."""


@dataclass(frozen=True)
class Image:
    """Functions within `inherited` + `fresh` of a series. A shorter cell would lessen `fresh`."""

    coefficients: Columns
    inherited: Balls
    fresh: Balls


def integrand(term: Term) -> Expr:
    inner = whole_factor(term.inner)
    return inner if term.column is None else inner * unknown_symbol(term.column)


class Integrals:
    """The channels of one shape: their integrands, their kernel, and their history."""

    def __init__(
        self,
        form: NormalForm,
        shape: Shape,
        rows: dict[int, list[Term]],
        setting: Setting,
        floor: arb,
    ) -> None:
        basis = basis_for(setting.resolution)
        self.shape, self.rows, self.terms = shape, list(rows), list(rows.values())
        self.basis, self.is_complex, self.switches = basis, form.is_complex, shape.switches
        self.kernel = on_cells(shape.kernel, setting)
        self.is_convolution = shape.kernel.is_convolution
        self.outer = None if shape.outer == UNIT else Functions([whole_factor(shape.outer)])
        floor_on = partial(_floor_on, floor, self.outer, form.is_complex)
        self.floor, self.history = floor, History(self.kernel, len(rows), floor_on)
        weights = no_entries()  # Constant multiples of the unknowns need no model.
        for k, terms in enumerate(self.terms):
            for term in filter(_is_multiple, terms):
                assert term.column is not None
                weights[k, term.column] += constant_value(term.inner.regular)
        self.multiples = Sparse(weights, len(rows), form.size)
        varying = [add(integrand(t) for t in terms if not _is_multiple(t)) for terms in self.terms]
        self.modelled = [k for k, expr in enumerate(varying) if expr != ZERO]
        self.functions = Functions([varying[k] for k in self.modelled])
        operations = self.functions.operations + (self.outer.operations if self.outer else 0)
        size = basis.resolution.points, basis.resolution.precision
        self.work = len(rows) * limits.piece_work(*size) / 4 + limits.model_work(operations, *size)

    def models_on(self, cell: Cell) -> CellModels:
        return CellModels(self.functions, self.basis, cell, self.is_complex, with_ends=False)

    def integrands(self, models: Sequence[CellModels], unknowns: Series) -> Series:
        """Model the integrands on some cells, given models of the unknowns."""
        series, slack = (
            self.multiples.times(unknowns.coefficients),
            filled((len(models), len(self.rows))),
        )
        if not all(own.is_zero() for own in unknowns.slack.flat):
            slack = self.multiples.sizes.times(unknowns.slack)
        if self.modelled:
            rest = modelled(
                models, self.basis.terms, unknowns, unknowns.is_doubled, self.shape.kernel
            )
            series[..., self.modelled] += rest.coefficients
            slack[:, self.modelled] += rest.slack
        return Series(series, slack)

    def estimate(
        self, models: Sequence[CellModels], unknowns: Columns, values: Columns, is_doubled: bool
    ) -> Columns:
        """Return the series of `integrands` without their slack, given the unknowns' values too."""
        series = self.multiples.times(unknowns)
        if self.modelled:
            rest = applied(self.basis.analysis, sampled(models, values, is_doubled))
            series[..., self.modelled] += rest[: self.basis.terms]
        return series


def _floor_on(floor: arb, outer: Functions | None, is_complex: bool, cell: Cell) -> arb:
    """Return the error of an integral that its outer factor keeps below the floor on this cell."""
    size = arb(1) if outer is None else magnitude(ranges(outer, cell, None, is_complex)[0])
    return floor / size if size > 0 and size.is_finite() else arb(0)


def _is_multiple(term: Term) -> bool:
    return term.column is not None and not term.inner.regular.symbols and term.inner.power == 0


@dataclass(frozen=True)
class _Earlier:
    """What the earlier cells add to each. `history` holds those cells."""

    series: Columns
    inherited: Balls
    fresh: Balls
    neighbours: Share | None = None
    history: History | None = None


class StretchIntegrals:
    """The integrals on the next cells, as a function of the integrands there.

    The first cell of all is a stretch by itself, and so is each under a kernel that is no
    convolution.
    """

    def __init__(self, integrals: Integrals, cells: Sequence[Cell], is_doubled: bool) -> None:
        self.integrals, self._cells, self._basis = integrals, cells, integrals.basis
        self._is_doubled, self._last = is_doubled, integrals.history.last
        assert len(cells) == 1 or (self._last and integrals.is_convolution)
        spend(integrals.work * len(cells) / (limits.DOUBLED_GAIN if is_doubled else 1))
        self.nears: list[NearModel] = []
        for cell in cells:
            if (near := integrals.kernel.near(cell.level)) is None:
                raise TooLong
            self.nears.append(near)
        self._scales = balls([near.scale for near in self.nears])[:, None]
        self.models = list(map(integrals.models_on, cells))
        self.outer: Series | None = None
        if (outer := integrals.outer) is not None:
            parts = [CellModels(outer, self._basis, cell, integrals.is_complex) for cell in cells]
            self.outer = modelled(parts, self._basis.terms, None, is_doubled)
        self.near_factor: PairModel | None = None
        # Nothing on one cell changes its own past.
        self._fixed = self._earlier(integrals.history) if len(cells) == 1 else None
        self._examined: tuple[Series, _Earlier] | None = None

    def _earlier(self, history: History) -> _Earlier:
        cells, shape = self._cells, (len(self._cells), len(self.integrals.rows))
        if self._last is None:
            self.near_factor = self._near_factor_on(cells[0], None)
            nothing = zeros((self._basis.points, *shape), self._is_doubled)
            return _Earlier(nothing, filled(shape), filled(shape))
        past = history.before(cells, self._last, self._is_doubled)
        source = cells[0].shifted(-1) if past.lengths[0] == 1 else cells[0].shifted(-1).halves[1]
        self.near_factor = self._near_factor_on(cells[0], past.neighbours)
        mixed = self._near_factor_on(source, past.neighbours)
        share = Share(self.nears, past.lengths, past.neighbours, mixed)
        return _Earlier(past.field + share.series, past.inherited, past.fresh, share, history)

    def _earlier_with(self, integrands: Series) -> _Earlier:
        return self._fixed or self._earlier(self.integrals.history.ahead(self._cells, integrands))

    def _near_factor_on(self, source: Cell, latest: Series | None) -> PairModel | None:
        """On a short cell the whole integral is tiny, as the `latest` integrands tell."""
        if self.integrals.is_convolution:
            return None
        floor, harmless, [near] = self.integrals.floor, arb(0), self.nears
        if latest is not None and floor > 0:
            size = largest([*latest.sups[0], floor * power_of_two(self._basis.resolution.accuracy)])
            outer = largest((self.outer.sups + self.outer.slack)[0]) if self.outer else arb(1)
            harmless = floor / (_MARGIN * size * outer * near.scale * near.near.own.mass)
        model = self.integrals.kernel.near_factor(self._cells[0], source, harmless)
        if not model.remainder.is_finite():
            raise TooLong
        return model

    @property
    def known(self) -> Columns:
        """On one cell, what `estimate` returns for integrands that vanish there."""
        assert self._fixed is not None
        return self._times_outer(self._fixed.series)

    @property
    def level(self) -> Balls:
        """On one cell, about what the earlier ones add to the integrals before the outer factor."""
        assert self._fixed is not None
        return midpoints(self._fixed.series[0, 0])

    def estimate(self, integrands: Columns) -> Columns:
        """Return about the series of `image`, without its errors."""
        basis = self._basis
        if self.near_factor is None:
            own = applied_by_cell([near.near.own.image for near in self.nears], integrands)
        else:
            values = self._mixed_weights * (basis.synthesis * to_matrix(integrands[:, 0]))
            own = to_array(basis.analysis * values)[:, None]
        earlier = self._earlier_with(Series(integrands, filled(integrands.shape[1:])))
        return self._times_outer(earlier.series + own * self._scales)

    @cached_property
    def _mixed_weights(self) -> Matrix:
        """At the points a mixed factor only scales the weights. Its series would cost far more."""
        assert self.near_factor is not None
        basis, values = self._basis, self.near_factor.values
        if self.near_factor.basis is not basis:
            finer = to_matrix(basis.cosines[:, : values.nrows()]) * self.near_factor.basis.analysis
            values = finer * values * finer.transpose()
        return to_matrix(_weights(basis, self.nears[0].near) * to_array(values))

    def _times_outer(self, series: Columns) -> Columns:
        if self.outer is None:
            return series
        return product(self.outer.coefficients[..., 0], series)[: self._basis.points]

    def image(self, integrands: Series, held: Balls | None = None) -> Image:
        """The constants `held` are taken off the integrals before the outer factor acts."""
        earlier = self._earlier_with(integrands)
        self._examined = integrands, earlier
        own = Share(self.nears, None, integrands, self.near_factor)
        series, jump, overflow = earlier.series + own.series, own.jump, own.overflow
        if held is not None:
            series[0] -= held
        inherited, fresh = earlier.inherited, earlier.fresh + own.model_error + own.slack_error
        if (before := earlier.neighbours) is not None:
            jump, overflow = _added(jump, before.jump), overflow + before.overflow
            inherited, fresh = inherited + before.slack_error, fresh + before.model_error
        fresh = fresh + absolute_sums(jump) * self._scales
        if len(overflow):
            fresh = fresh + absolute_sums(overflow)
        if self.outer is None:
            return Image(series, inherited, fresh)
        size, slack, points = self.outer.sups, self.outer.slack, self._basis.points
        whole = product(self.outer.coefficients[..., 0], series)
        fresh = fresh * (size + slack) + absolute_sums(series) * slack
        return Image(
            whole[:points], inherited * (size + slack), fresh + absolute_sums(whole[points:])
        )

    def record(self, count: int) -> None:
        """Add the integrands of the last `image` on the first cells to the history."""
        history = self.integrals.history
        assert self._examined is not None and history.last == self._last
        integrands, earlier = self._examined
        if count == len(self._cells) > 1 and earlier.history:
            history.catch_up(earlier.history)
        else:
            own = integrands if count == len(self._cells) else integrands.on_cells(slice(count))
            history.record(self._cells[:count], own)


@lru_cache(maxsize=4)
def _weights(basis: Basis, near: NearMatrices) -> Balls:
    """Return the map from an integrand's values at the points to those of its integral."""
    analysis = to_array(basis.analysis)[: basis.terms]
    return applied(to_matrix(basis.cosines) * near.own.image, analysis)


def _added(first: Columns, second: Columns) -> Columns:
    count = max(len(first), len(second))
    return resized(first, count) + resized(second, count)
