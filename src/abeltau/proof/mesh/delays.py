"""Models of the delayed unknowns on a cell, from the pieces that its earlier image overlaps.

A delayed unknown matters only under integrals, and only once its earlier time is past 0. So its
values at single points are of no account, and until then it may be any function: there it is its
own model. Near a start that the delay fixes, the image also overlaps the cell itself. The piece
that is being examined then counts as one more.
"""

from bisect import bisect_left, bisect_right
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, arb_poly, ctx, fmpq_mat

from abeltau import limits
from abeltau.balls.numbers import Poly, largest, padded, polynomial, power_of_two
from abeltau.balls.precision import working_precision
from abeltau.form.delays import Delay
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.basis import Basis, chebyshev_columns
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import TooLong, integrand
from abeltau.proof.mesh.models import nodes, ranges
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    applied,
    balls,
    filled,
    midpoints,
)
from abeltau.watch import spend


@dataclass(frozen=True)
class _Source:
    """An unknown on one piece: within `slack` of a polynomial in x, and with this residual."""

    cell: Cell
    poly: Poly
    slack: arb
    residual: arb


class Earlier:
    """The unknowns that are delayed, recorded from left to right."""

    def __init__(self, form: NormalForm, basis: Basis) -> None:
        self._form, self._delays, self._basis = form, form.delays, basis
        self.rows = [delay.row for delay in form.delays]
        self._bits = basis.resolution.precision + 4 * basis.terms  # Powers of x cancel.
        self._ends: list[arb] = []
        self._deepest = 0
        self._latest: Series | None = None
        self._sources: dict[int, list[_Source]] = {delay.column: [] for delay in form.delays}

    def record(self, cell: Cell, unknowns: Series, residuals: Balls) -> None:
        self._ends.append(cell.end)
        self._deepest, self._latest = max(self._deepest, cell.level), unknowns
        for j, sources in self._sources.items():
            sources.append(self._source(cell, unknowns, j, residuals[j]))

    def _source(self, cell: Cell, unknowns: Series, j: int, residual: arb) -> _Source:
        with working_precision(self._bits):
            powers = applied(_to_powers(self._basis.terms), unknowns.coefficients[:, [j]])
        return _Source(cell, polynomial(powers[:, 0].tolist()), unknowns.slack[j], residual)

    def _precision(self, cell: Cell) -> AbstractContextManager[None]:
        return working_precision(self._bits + max(cell.level, self._deepest))

    def overlapping(self, cell: Cell) -> list[Delay]:
        """Return the delays whose image may reach into the cell itself."""
        with self._precision(cell):
            return [
                delay
                for delay in self._delays
                if delay.fixes_start and not sum(delay.image(cell.start, cell.length)) <= cell.start
            ]

    def own_places(self, cell: Cell, delay: Delay) -> list[arb | None]:
        """Say where in the cell each of its nodes is mapped, or None if that is before it."""
        with self._precision(cell):
            times = self._times(*delay.image(cell.start, cell.length))
            return [_place(time, cell) if time >= cell.start else None for time in times]

    def on(self, cell: Cell, own: Series | None = None) -> tuple[Series, Balls]:
        """Return the models by delay, and bounds on the residuals of the earlier pieces they meet.

        Without the cell's `own` unknowns, a model that needs them lacks their share, and a bound.
        """
        overlapping = self.overlapping(cell)
        with self._precision(cell):
            columns, slacks, residuals = zip(
                *(self._on(cell, d, d in overlapping, own) for d in self._delays), strict=True
            )
        return Series(np.stack(columns, axis=1), balls(list(slacks))), balls(list(residuals))

    def _on(
        self, cell: Cell, delay: Delay, overlaps: bool, own: Series | None
    ) -> tuple[Balls, arb, arb]:
        if not (delay.fixes_start or cell.length <= delay.least_lag(cell.start)):
            raise TooLong
        start, length = delay.image(cell.start, cell.length)
        terms, sources = self._basis.terms, self._sources[delay.column]
        if not overlaps and (start + length <= 0 or not sources):
            constant = filled(terms)
            if sources and (start + length).is_zero() and not self._admits_zero(cell, delay):
                constant[0] = sources[0].poly(arb(0)).mid()
            return constant, arb(0), arb(0)
        first = bisect_right(self._ends, start.lower())
        met = sources[first : bisect_left(self._ends, (start + length).upper()) + 1]
        spend((len(met) + overlaps + 1) * (1e-4 + limits.product_work(4 * terms**2, ctx.prec)))
        if overlaps and own is None:
            unknown = _Source(cell, arb_poly(), arb(0), arb(0))
            return self._guess(start, length, [*met, unknown]), arb.pos_inf(), arb.pos_inf()
        if overlaps and own is not None:
            met.append(self._source(cell, own, delay.column, arb(0)))
        series = self._guess(start, length, met)
        model = polynomial(applied(_to_powers(terms), series[:, None])[:, 0].tolist())
        differences = []
        for source in met:
            piece = source.cell
            low, high = ((end - start) * (1 / length) for end in (piece.start, piece.end))
            low, high = low.lower().max(arb(0)), high.upper().min(arb(1))
            overlap = arb_poly([low, high - low])
            there = (overlap * length + (start - piece.start)) * power_of_two(piece.level)
            differences.append(balls(padded(source.poly(there) - model(overlap), terms)))
        distances = absolute_sums(applied(_from_powers(terms), np.stack(differences, axis=1)))
        slack = largest(distances + balls([source.slack for source in met]))
        return series, slack, largest(source.residual for source in met)

    def _admits_zero(self, cell: Cell, delay: Delay) -> bool:
        """On the cell whose image ends at 0 both branches are enclosed, and log z has none at 0."""
        users = Functions([integrand(t) for t in self._form.terms if delay.row in t.columns])
        assert self._latest is not None
        tube = Series(self._latest.coefficients, self._latest.slack + power_of_two(-self._bits))
        return all(x.is_finite() for x in ranges(users, cell, tube, self._form.is_complex))

    def _times(self, start: arb, length: arb) -> list[arb]:
        points = nodes(self._basis.points, self._bits)
        return [(start + x * length).mid().max(arb(0)) for x in points]

    def _guess(self, start: arb, length: arb, met: list[_Source]) -> Balls:
        """Interpolate the pieces. Whatever comes out, its distance from them is then measured."""
        basis, values = self._basis, []
        ends = [source.cell.end for source in met[:-1]]
        for time in self._times(start, length):
            source = met[bisect_right(ends, time)]
            values.append(source.poly(_place(time, source.cell)))
        series: Balls = midpoints(applied(basis.analysis, balls(values)[:, None])[: basis.terms, 0])
        return series


def _place(time: arb, cell: Cell) -> arb:
    return (time - cell.start) * power_of_two(cell.level)


@lru_cache(maxsize=4)
def _to_powers(terms: int) -> arb_mat:
    return arb_mat(chebyshev_columns(terms))


@lru_cache(maxsize=4)
def _from_powers(terms: int) -> arb_mat:
    with working_precision(4 * terms):  # The entries are dyadic, so they are then exact.
        return arb_mat(fmpq_mat(chebyshev_columns(terms)).inv())
