"""Enclose the inverse of ∂Φ/∂y for implicit equations Φ(T, y) = g + K f(y), piece by piece.

Let C(T) be a polynomial with |I − C·A| ≤ D for every A in the enclosure of ∂Φ/∂y over a tube, where
D has a spectral radius below 1. Then Φ is one-to-one there, and y − Y = B·(Φ(y) − Φ(Y)) for a
matrix with |B − C| ≤ D·|C| + D·|B − C|.

That tube is widened until it holds the end of the tube before it, or the stated start. So a
solution cannot pass to another branch where two pieces meet. See docs/implicit.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb

from abeltau import limits
from abeltau.algebra.calculus import derivative
from abeltau.algebra.evaluation import constant_value, is_entire
from abeltau.algebra.expression import ONE, ZERO, Expr
from abeltau.balls.floats import Enclosure, NotEnclosed, dominating, up
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.models import CellModels
from abeltau.proof.mesh.powers import whole_factor
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    applied,
    filled,
    magnitudes,
    to_array,
    to_matrix,
)
from abeltau.watch import spend

_exact: Any = np.frompyfunc(arb, 1, 1)
# Measured: the work on one product of a slope with an entry of B, and the memory of its formula.
_WORK_PER_PRODUCT, _BYTES_PER_PRODUCT = 6e-5, 1_500


@dataclass(frozen=True)
class Inverse(Series):
    """The rows of B that belong to the sides, laid end to end. The others are those of I."""

    @property
    def bounds(self) -> Balls:
        return magnitudes(self.sups + self.slack)

    def after(self, unknowns: Series) -> Series:
        """Return the unknowns, and then these entries as further ones."""
        coefficients = np.hstack([unknowns.coefficients, self.coefficients])
        return Series(coefficients, np.hstack([unknowns.slack, self.slack]))


class Inverter:
    """The columns of B are those of the form's `tied` unknowns. Use it in floats."""

    def __init__(self, form: NormalForm, resolution: Resolution) -> None:
        self._form, self._basis, self._tied = form, basis_for(resolution), form.tied
        # A short text can ask for very many: the cube of the unknowns, for each kind of term.
        rows = set(self._tied[: len(form.sides)])
        products = len(self._tied) * sum(len(rows.intersection(t.columns)) for t in form.terms)
        limits.require_bytes(products * _BYTES_PER_PRODUCT, "The table of slopes")
        spend(products * _WORK_PER_PRODUCT)
        terms, lefts = resolution.terms, [whole_factor(side.left) for side in form.sides]
        # At twice as many points, the product of two series is interpolated exactly.
        self._fine = basis_for(
            Resolution(terms, 2 * terms, resolution.accuracy, resolution.precision)
        )
        slopes = [derivative(left, unknown_symbol(j)) for left in lefts for j in self._tied]
        self._places = [k for k, slope in enumerate(slopes) if slope != ZERO]
        # The mean value theorem needs Φ itself holomorphic.
        checked = [left for left in lefts if not is_entire(left)]
        self._functions = Functions([*(slopes[k] for k in self._places), *checked])
        operations = self._functions.operations + 8 * len(self._tied) ** 2
        self._work = limits.model_work(operations, self._fine.points, resolution.precision)

    def row(self, j: int) -> dict[int, Expr]:
        """Return a row of B. An entry of `Inverse` is a symbol that follows the form's unknowns."""
        form, tied = self._form, self._tied
        if j not in tied[: len(form.sides)]:
            return {j: ONE}
        first = form.size + tied.index(j) * len(tied)
        return {column: unknown_symbol(k) for k, column in enumerate(tied, first)}

    def errors(self, inverses: Sequence[Inverse], bounds: Balls) -> Balls:
        """Bound e on each piece, given bounds on Φ(y) − Φ(Y)."""
        tied, count, errors = list(self._tied), len(self._form.sides), bounds.copy()
        for k, inverse in enumerate(inverses):
            errors[k, tied[:count]] = inverse.bounds.reshape(count, -1) @ bounds[k, tied]
        return magnitudes(errors)

    def on(self, entry: Entry, before: Entry | None, tube: Balls) -> Inverse:
        """Raise NotEnclosed unless Φ is proved one-to-one around the piece after `before`."""
        spend(self._work)
        terms, count, size = self._basis.terms, len(self._form.sides), len(self._tied)
        unknowns = entry.unknowns.cut(terms)
        unknowns = Series(unknowns.coefficients, unknowns.slack + tube + self._gap(entry, before))
        models = CellModels(self._functions, self._basis, entry.piece.cell, self._form.is_complex)
        found = models.models(terms, unknowns)
        if not all(slack.is_finite() for slack in found.slack):
            raise NotEnclosed
        series, slack = filled((terms, size * size)), filled(size * size)
        series[0] = identity = _exact(np.eye(size)).ravel()
        series[0, : count * size] = arb(0)
        series[:, self._places] = found.coefficients[:, : len(self._places)]
        slack[self._places] = found.slack[: len(self._places)]

        values = applied(self._fine.synthesis, series).reshape(-1, size, size)
        rough = filled(series.shape)
        rough[0] = identity
        rough[:, : count * size] = self._rough_inverse(values)[:, : count * size]
        pairs = zip(applied(self._fine.synthesis, rough).reshape(values.shape), values, strict=True)
        defects = [identity - to_array(to_matrix(c) * to_matrix(a)).ravel() for c, a in pairs]
        sizes = absolute_sums(rough).reshape(size, size)
        defect = absolute_sums(applied(self._fine.analysis, np.array(defects))).reshape(size, size)
        defect = Enclosure.of(defect + sizes @ slack.reshape(size, size)).magnitudes()
        distance = dominating(defect, up(defect @ Enclosure.of(sizes).magnitudes()))
        return Inverse(rough[:, : count * size], _exact(distance[:count].ravel()))

    def _gap(self, entry: Entry, before: Entry | None) -> Balls:
        """Bound how far a piece starts from the end of the one before, or from the stated start."""
        series = entry.unknowns.coefficients
        first = series[::2].sum(axis=0) - series[1::2].sum(axis=0, initial=arb(0))
        if before is not None:
            last = before.unknowns.coefficients.sum(axis=0)
            return magnitudes(last - first) + before.unknowns.slack
        gap = filled(len(first))
        for side in self._form.sides:
            if side.start is not None:
                gap[side.row] = constant_value(side.start) - first[side.row]
        return magnitudes(gap)

    def _rough_inverse(self, values: Balls) -> Balls:
        """Return exact series near the inverse of a matrix with these values. Any are sound."""
        is_complex = self._form.is_complex
        try:
            inverses = np.linalg.inv(np.asarray(values, dtype=complex if is_complex else float))
        except np.linalg.LinAlgError:
            raise NotEnclosed from None
        analysis = np.asarray(self._fine.cosines[:, : self._basis.terms].T, dtype=float)
        series = analysis @ inverses.reshape(len(values), -1) * (2 / len(values))
        series[0] /= 2
        return np.frompyfunc(acb if is_complex else arb, 1, 1)(series)
