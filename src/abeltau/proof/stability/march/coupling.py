"""The linearised equation as the march wants it: ε = ρ + G·(I^α ε), with real entries and α ≤ 1.

Each ε is an integrand J·e, and ρ = J·r. An order above 1 is a chain of integrals that the terms of
one equation share, as in Horner's rule. A complex ε is a pair of real ones. A factor
exp(c(T − S)) of a kernel is exp(cT)·exp(−cS), or at order 1 the integral z = ∫ (ε + cz).
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.algebra.expression import ONE, ZERO, Expr, lift
from abeltau.algebra.functions import call
from abeltau.balls.floats import Array
from abeltau.errors import CertificationError
from abeltau.form.coordinates import T
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.legendre import TERMS
from abeltau.proof.mesh.powers import CoordinatePower, whole_factor
from abeltau.proof.mesh.series import Balls, filled, magnitudes
from abeltau.proof.stability.pieces.regrouping import Model, Regrouping, settled
from abeltau.proof.stability.pieces.slopes import Slopes
from abeltau.watch import spend


@dataclass(frozen=True)
class _Link:
    """An integral of this order, inside `depth` further ones, in a term outer·(…) of a row.

    An integral of order 1 may also feed itself, at this `rate`.
    """

    row: int
    outer: Expr
    depth: int
    order: Fraction
    rate: Expr = ZERO


def can_march(form: NormalForm) -> bool:
    terms = [term for term in form.terms if term.columns and term.outer.regular != ZERO]
    return (
        bool(terms)
        and not form.delays
        and all(t.is_bounded and t.kernel.tempering() for t in terms)
    )


class Coupling:
    def __init__(self, slopes: Slopes) -> None:
        if not can_march(slopes.form):
            raise CertificationError("The march does not apply to its problem.")
        self._slopes, self._parts = slopes, 1 + slopes.form.is_complex
        links: dict[_Link, int] = defaultdict(lambda: len(links))
        self._targets, self._inner, time = [], [], CoordinatePower(T, Fraction(1))
        for slope in slopes.all:
            order, outer = slope.shape.kernel.order, whole_factor(slope.shape.outer)
            tempering = slope.shape.kernel.tempering()
            assert tempering is not None
            factor, rate = tempering.constant, tempering.rate
            if order != 1 and rate != ZERO:
                outer, factor = outer * call("exp", rate * time), factor * call("exp", -rate * time)
                rate = ZERO
            depth = math.ceil(order) - 1
            self._inner.append(slope.expr * factor * call("gamma", lift(order)))
            self._targets.append(links[_Link(slope.row, outer, depth, order - depth, rate)])
            for above in range(depth):
                links.setdefault(_Link(slope.row, outer, above, Fraction(1)), len(links))
        self._links = links = dict(links)
        self.orders = [link.order for link in links for _ in range(self._parts)]
        self._outputs = [(k, link) for link, k in links.items() if link.depth == 0]
        spend(1e-6 * len(slopes.all) * len(self._outputs))
        entries: list[tuple[int, int, Expr]] = [
            (target, k, inner * link.outer)
            for slope, inner, target in zip(slopes.all, self._inner, self._targets, strict=True)
            for k, link in self._outputs
            if link.row == slope.column
        ]
        entries += [
            (links[_Link(link.row, link.outer, link.depth - 1, Fraction(1))], k, ONE)
            for link, k in links.items()
            if link.depth
        ]
        entries += [(k, k, link.rate) for link, k in links.items() if link.rate != ZERO]
        summed: dict[tuple[int, int], Expr] = defaultdict(lambda: ZERO)
        for row, column, expr in entries:
            summed[row, column] += expr
        table = slopes.table(list(summed.values()))
        self._entries = settled(table.series, table.slack)
        # a + ib acts as [[a, −b], [b, a]].
        i, j = np.indices((self._parts, self._parts)).reshape(2, -1)
        rows, columns = np.array(list(summed), dtype=int).reshape(-1, 2).T[..., None] * self._parts
        self._places, self._taken = (rows + i, columns + j), i ^ j
        self._signs = np.where(i < j, -1.0, 1.0)[:, None]
        self._regrouping = Regrouping(slopes.cells, self._on_piece)
        self.is_constant = not any(expr.symbols for expr in summed.values())

    def bytes_on(self, cells: int) -> int:
        """Estimate the memory of the models for so many cells, and of the bounds on the pieces."""
        pieces = len(self._slopes.cells)
        models = 1 if self.is_constant else 2 * pieces + cells
        bounds = limits.ball_bytes(pieces * (len(self._inner) + 3 * len(self.orders)), 0)
        return models * (500 + 8 * (TERMS + 1) * len(self.orders) ** 2) + bounds

    def forcing(self, residuals: Balls) -> Balls:
        """Bound ρ on each piece."""
        slopes, sums = self._slopes, filled((len(residuals), len(self._links)))
        sups = _exact(slopes.by_piece(slopes.table(self._inner).sups))
        for k, slope in enumerate(slopes.all):
            sums[:, self._targets[k]] += sups[:, k] * residuals[:, slope.column]
        return np.repeat(magnitudes(sums), self._parts, axis=1)

    def errors(self, residuals: Balls, integrals: Balls) -> Balls:
        """Bound e on each piece, from bounds on r and on each I^α ε there."""
        slopes, errors = self._slopes, residuals.copy()
        outers = slopes.table([link.outer for _, link in self._outputs])
        sizes = integrals.reshape(len(integrals), -1, self._parts).sum(axis=2)
        for (k, link), sups in zip(
            self._outputs, _exact(slopes.by_piece(outers.sups)).T, strict=True
        ):
            errors[:, link.row] += sups * sizes[:, k]
        return magnitudes(errors)

    def on(self, cell: Cell) -> tuple[Model, int]:
        """Model G on a cell that the pieces cover, and count the pieces that meet it."""
        return self._regrouping.on(self._slopes.cells[0] if self.is_constant else cell)

    def _on_piece(self, piece: int) -> Model:
        size, row = len(self.orders), min(piece, len(self._entries.slack) - 1)
        series, slack = np.zeros((size, size, TERMS)), np.zeros((size, size))
        series[self._places] = self._entries.series[row][:, self._taken] * self._signs
        slack[self._places] = self._entries.slack[row][:, self._taken]
        return Model(series, slack)


def _exact(values: Array) -> Balls:
    return np.frompyfunc(arb, 1, 1)(values)
