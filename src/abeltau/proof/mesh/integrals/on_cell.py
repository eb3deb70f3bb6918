"""The integrals of one shape, as polynomials with proved errors on the next cell."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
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
from abeltau.proof.mesh.integrals.near import Side
from abeltau.proof.mesh.integrals.pairs import PairModel
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import NearMatrices, NearModel, Setting
from abeltau.proof.mesh.models import CellModels, ranges
from abeltau.proof.mesh.powers import whole_factor
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    applied,
    filled,
    midpoints,
    product,
    resized,
    to_array,
    to_matrix,
)
from abeltau.watch import spend

# A near factor's model aims this far below the floor. More leave room, and cost points.
_MARGIN = 16


class TooLong(ArithmeticError):
    """A kernel has no model on a cell this long, or a delay is shorter than it."""


@dataclass(frozen=True)
class Image:
    """Functions within `inherited` + `fresh` of a series. A shorter cell would lessen `fresh`."""

    coefficients: Balls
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
        weights, varying, is_used = filled((form.size, len(rows))), [], False
        for k, terms in enumerate(self.terms):
            varying.append(add(integrand(term) for term in terms if not _is_multiple(term)))
            for term in filter(_is_multiple, terms):
                weights[term.column, k] += constant_value(term.inner.regular)
                is_used = True
        self._weights = to_matrix(weights) if is_used else None
        self._sizes = to_matrix(np.abs(weights))
        self._modelled = [k for k, expr in enumerate(varying) if expr != ZERO]
        self._functions = Functions([varying[k] for k in self._modelled])
        operations = self._functions.operations + (self.outer.operations if self.outer else 0)
        size = basis.resolution.points, basis.resolution.precision
        self.work = len(rows) * limits.piece_work(*size) / 4 + limits.model_work(operations, *size)

    def models_on(self, cell: Cell) -> CellModels:
        return CellModels(self._functions, self.basis, cell, self.is_complex)

    def integrands(self, models: CellModels, unknowns: Series) -> Series:
        """Model the integrands, given models of the unknowns."""
        series, slack = self._multiples(unknowns.matrix), filled(len(self.rows))
        if self._weights is not None:
            slack = to_array(to_matrix(unknowns.slack[None, :]) * self._sizes)[0]
        if self._modelled:
            rest = models.of_integrands(self.basis.terms, unknowns, self.shape.kernel)
            series[:, self._modelled] += rest.coefficients
            slack[self._modelled] += rest.slack
        return Series(series, slack)

    def estimate(self, models: CellModels, unknowns: Matrix, values: Balls) -> Balls:
        """Return the series of `integrands` without their slack, given the unknowns' values too."""
        series = self._multiples(unknowns)
        if self._modelled:
            series[:, self._modelled] += applied(self.basis.analysis, models.values(values))[
                : self.basis.terms
            ]
        return series

    def _multiples(self, unknowns: Matrix) -> Balls:
        if self._weights is None:
            return filled((self.basis.terms, len(self.rows)))
        return to_array(unknowns * self._weights)


def _floor_on(floor: arb, outer: Functions | None, is_complex: bool, cell: Cell) -> arb:
    """Return the error of an integral that its outer factor keeps below the floor on this cell."""
    size = arb(1) if outer is None else magnitude(ranges(outer, cell, None, is_complex)[0])
    return floor / size if size > 0 and size.is_finite() else arb(0)


def _is_multiple(term: Term) -> bool:
    return term.column is not None and not term.inner.regular.symbols and term.inner.power == 0


class CellIntegrals:
    """The integrals on the next cell, as a function of the integrands there."""

    def __init__(self, integrals: Integrals, cell: Cell) -> None:
        self.integrals, self._cell, self._basis = integrals, cell, integrals.basis
        spend(integrals.work)
        if (near := integrals.kernel.near(cell.level)) is None:
            raise TooLong
        self.near: NearModel = near
        self.models = integrals.models_on(cell)
        self.outer: Series | None = None
        if integrals.outer is not None:
            outer = CellModels(integrals.outer, self._basis, cell, integrals.is_complex)
            self.outer = outer.models(self._basis.terms)
        past = integrals.history.before(cell)
        self._known, self._inherited, self._fresh = past.field, past.inherited, past.fresh
        self.near_factor = self._near_factor_on(cell, past.neighbour)
        self._neighbour: _Share | None = None
        if past.neighbour is not None:
            source = cell.shifted(-1) if past.length == 1 else cell.shifted(-1).halves[1]
            side = near.near.neighbour(past.length)
            mixed = self._near_factor_on(source, past.neighbour)
            self._neighbour = _Share(side, near, past.neighbour, mixed)
            self._known = self._known + self._neighbour.series

    def _near_factor_on(self, source: Cell, latest: Series | None) -> PairModel | None:
        """On a short cell the whole integral is tiny, as the `latest` integrands tell."""
        if self.integrals.is_convolution:
            return None
        floor, harmless = self.integrals.floor, arb(0)
        if latest is not None and floor > 0:
            size = largest([*latest.sups, floor * power_of_two(self._basis.resolution.accuracy)])
            outer = largest(self.outer.sups + self.outer.slack) if self.outer else arb(1)
            harmless = floor / (_MARGIN * size * outer * self.near.scale * self.near.near.own.mass)
        model = self.integrals.kernel.near_factor(self._cell, source, harmless)
        if not model.remainder.is_finite():
            raise TooLong
        return model

    @property
    def known(self) -> Balls:
        """What `estimate` returns for integrands that vanish on this cell."""
        return self._times_outer(self._known)

    def estimate(self, integrands: Balls) -> Balls:
        """Return about the series of `image`, without its errors."""
        own, basis = to_matrix(integrands), self._basis
        if self.near_factor is None:
            own = self.near.near.own.image * own
        else:
            own = basis.analysis * (self._mixed_weights * (basis.synthesis * own))
        return self._times_outer(self._known + to_array(own * self.near.scale))

    @cached_property
    def _mixed_weights(self) -> Matrix:
        """At the points a mixed factor only scales the weights. Its series would cost far more."""
        assert self.near_factor is not None
        basis, values = self._basis, self.near_factor.values
        if self.near_factor.basis is not basis:
            finer = to_matrix(basis.cosines[:, : values.nrows()]) * self.near_factor.basis.analysis
            values = finer * values * finer.transpose()
        return to_matrix(_weights(basis, self.near.near) * to_array(values))

    def _times_outer(self, series: Balls) -> Balls:
        if self.outer is None:
            return series
        return product(self.outer.coefficients[:, 0], series)[: self._basis.points]

    @property
    def level(self) -> Balls:
        """About what the earlier cells add to the integrals here, before the outer factor."""
        return midpoints(self._known[0])

    def image(self, integrands: Series, held: Balls | None = None) -> Image:
        """The constants `held` are taken off the integrals before the outer factor acts."""
        own = _Share(self.near.near.own, self.near, integrands, self.near_factor)
        series, jump, overflow = self._known + own.series, own.jump, own.overflow
        if held is not None:
            series[0] -= held
        inherited, fresh = self._inherited, self._fresh + own.model_error + own.slack_error
        if (neighbour := self._neighbour) is not None:
            jump, overflow = _added(jump, neighbour.jump), overflow + neighbour.overflow
            inherited, fresh = inherited + neighbour.slack_error, fresh + neighbour.model_error
        fresh = fresh + absolute_sums(jump.reshape(-1, jump.shape[-1])) * self.near.scale
        if len(overflow):
            fresh = fresh + absolute_sums(overflow)
        if self.outer is None:
            return Image(series, inherited, fresh)
        [size], [slack], points = self.outer.sups, self.outer.slack, self._basis.points
        whole = product(self.outer.coefficients[:, 0], series)
        fresh = fresh * (size + slack) + absolute_sums(series) * slack
        return Image(
            whole[:points], inherited * (size + slack), fresh + absolute_sums(whole[points:])
        )


@lru_cache(maxsize=4)
def _weights(basis: Basis, near: NearMatrices) -> Balls:
    """Return the map from an integrand's values at the points to those of its integral."""
    analysis = to_array(basis.analysis)[: basis.terms]
    return applied(to_matrix(basis.cosines) * near.own.image, analysis)


def _added(first: Balls, second: Balls) -> Balls:
    count = max(len(first), len(second))
    return resized(first, count) + resized(second, count)


class _Share:
    """What the integrands on the cell, or on its neighbour, add to the integrals on the cell.

    A mixed factor is Σ_m T_m(x)·b_m(ξ), so an integrand F becomes a polynomial b_m·F for each m.
    """

    def __init__(
        self, side: Side, near: NearModel, integrands: Series, mixed: PairModel | None
    ) -> None:
        self._side, self._near, self._integrands, self._mixed = side, near, integrands, mixed
        self._polys, self._width = integrands, integrands.coefficients.shape[1]
        if mixed is not None:
            terms, points = len(integrands.coefficients), side.image.nrows()
            balls, bits = (
                self._width * mixed.basis.points * points,
                mixed.basis.resolution.precision,
            )
            limits.require_memory(4 * balls, bits, "The integral of this kernel")
            spend(limits.product_work(balls * terms, bits))
            factors = to_array(mixed.coefficients.transpose())
            whole = np.hstack([product(f, factors) for f in integrands.coefficients.T])
            self._polys = Series(whole, filled(whole.shape[1])).cut(terms)

    def _summed(self, bounds: Balls) -> Balls:
        """Add up bounds on the polynomials of each integrand."""
        return bounds if self._mixed is None else bounds.reshape(self._width, -1).sum(axis=1)

    @cached_property
    def _whole(self) -> Balls:
        series = to_array(self._side.image * self._polys.matrix * self._near.scale)
        if self._mixed is None:
            return series
        points, halves = len(series), series.reshape(len(series), self._width, -1) / 2
        whole = filled((2 * points - 1, self._width))
        for m in range(halves.shape[2]):  # 2 T_m T_k = T_(m+k) + T_|m−k|
            whole[m : m + points] += halves[:, :, m]
            whole[: points - m] += halves[m:, :, m]
            whole[1 : m + 1] += halves[:m, :, m][::-1]
        return whole

    @property
    def series(self) -> Balls:
        return self._whole[: self._side.image.nrows()]

    @property
    def overflow(self) -> Balls:
        return self._whole[self._side.image.nrows() :]

    @property
    def jump(self) -> Balls:
        """The rows of the jump, by polynomial, row and integrand."""
        rows = to_array(self._side.jump * self._polys.matrix)
        return rows.reshape(len(rows), self._width, -1).transpose(2, 0, 1)

    @property
    def model_error(self) -> Balls:
        near, side, sups = self._near, self._side, self._integrands.sups
        tail = side.tail @ np.abs(self._polys.coefficients) if side.has_tail else filled(1)
        remainder = near.remainder
        if self._mixed is not None:
            remainder, tail = (
                self._mixed.remainder,
                self._summed(self._polys.slack * side.mass + tail),
            )
        return (sups * (remainder * side.mass) + tail) * near.scale

    @property
    def slack_error(self) -> Balls:
        sup = self._near.sup if self._mixed is None else self._mixed.sup
        return self._integrands.slack * (sup * self._side.mass * self._near.scale)
