"""Models of the delayed unknowns on a cell, from the pieces that its earlier image overlaps.

A delayed unknown matters only under integrals, and only once its earlier time is past 0. So its
values at single points are of no account, and until then it may be any function: there it is its
own model.
"""

from bisect import bisect_left, bisect_right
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

    poly: Poly
    slack: arb
    residual: arb


class Earlier:
    """The unknowns that are delayed, recorded from left to right."""

    def __init__(self, form: NormalForm, basis: Basis) -> None:
        self._form, self._delays, self._basis = form, form.delays, basis
        self.rows = [delay.row for delay in form.delays]
        self._bits = basis.resolution.precision + 4 * basis.terms  # Powers of x cancel.
        self._cells: list[Cell] = []
        self._ends: list[arb] = []
        self._deepest = 0
        self._latest: Series | None = None
        self._sources: dict[int, list[_Source]] = {delay.column: [] for delay in form.delays}

    def record(self, cell: Cell, unknowns: Series, residuals: Balls) -> None:
        self._cells.append(cell)
        self._ends.append(cell.end)
        self._deepest, self._latest = max(self._deepest, cell.level), unknowns
        for j, sources in self._sources.items():
            with working_precision(self._bits):
                powers = applied(_to_powers(self._basis.terms), unknowns.coefficients[:, [j]])
            poly = polynomial(powers[:, 0].tolist())
            sources.append(_Source(poly, unknowns.slack[j], residuals[j]))

    def on(self, cell: Cell) -> tuple[Series, Balls]:
        """Return the models by delay, and bounds on the residuals at the times that they reach."""
        with working_precision(self._bits + max(cell.level, self._deepest)):
            columns, slacks, residuals = zip(
                *(self._on(cell, d) for d in self._delays), strict=True
            )
        return Series(np.stack(columns, axis=1), balls(list(slacks))), balls(list(residuals))

    def _on(self, cell: Cell, delay: Delay) -> tuple[Balls, arb, arb]:
        if not cell.length <= delay.least_lag(cell.start):
            raise TooLong
        start, length = delay.image(cell.start, cell.length)
        terms, sources = self._basis.terms, self._sources[delay.column]
        first = bisect_right(self._ends, start.lower())
        last = min(bisect_left(self._ends, (start + length).upper()), len(sources) - 1)
        if start + length <= 0 or not sources:
            constant = filled(terms)
            if sources and (start + length).is_zero() and not self._admits_zero(cell, delay):
                constant[0] = sources[0].poly(arb(0)).mid()
            return constant, arb(0), arb(0)
        spend((last - first + 2) * (1e-4 + limits.product_work(4 * terms**2, ctx.prec)))
        series = self._guess(start, length, sources, first, last)
        own = polynomial(applied(_to_powers(terms), series[:, None])[:, 0].tolist())
        differences = []
        for k in range(first, last + 1):
            piece = self._cells[k]
            low, high = ((end - start) * (1 / length) for end in (piece.start, piece.end))
            low, high = low.lower().max(arb(0)), high.upper().min(arb(1))
            overlap = arb_poly([low, high - low])
            there = (overlap * length + (start - piece.start)) * power_of_two(piece.level)
            differences.append(balls(padded(sources[k].poly(there) - own(overlap), terms)))
        distances = absolute_sums(applied(_from_powers(terms), np.stack(differences, axis=1)))
        met = sources[first : last + 1]
        slack = largest(distances + balls([source.slack for source in met]))
        return series, slack, largest(source.residual for source in met)

    def _admits_zero(self, cell: Cell, delay: Delay) -> bool:
        """On the cell whose image ends at 0 both branches are enclosed, and log z has none at 0."""
        users = Functions([integrand(t) for t in self._form.terms if delay.row in t.columns])
        assert self._latest is not None
        tube = Series(self._latest.coefficients, self._latest.slack + power_of_two(-self._bits))
        return all(x.is_finite() for x in ranges(users, cell, tube, self._form.is_complex))

    def _guess(
        self, start: arb, length: arb, sources: list[_Source], first: int, last: int
    ) -> Balls:
        """Interpolate the pieces. Whatever comes out, its distance from them is then measured."""
        basis, values = self._basis, []
        for x in nodes(basis.points, self._bits):
            time = (start + x * length).mid().max(arb(0))
            k = bisect_right(self._ends, time, first, last)
            within = (time - self._cells[k].start) * power_of_two(self._cells[k].level)
            values.append(sources[k].poly(within))
        series: Balls = midpoints(applied(basis.analysis, balls(values)[:, None])[: basis.terms, 0])
        return series


@lru_cache(maxsize=4)
def _to_powers(terms: int) -> arb_mat:
    return arb_mat(chebyshev_columns(terms))


@lru_cache(maxsize=4)
def _from_powers(terms: int) -> arb_mat:
    with working_precision(4 * terms):  # The entries are dyadic, so they are then exact.
        return arb_mat(fmpq_mat(chebyshev_columns(terms)).inv())
