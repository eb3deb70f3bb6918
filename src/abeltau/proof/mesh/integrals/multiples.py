"""The part of some integrands that is a constant matrix times the unknowns, and needs no model."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from flint import arb

from abeltau.algebra.evaluation import constant_value
from abeltau.balls.doubled import Doubled
from abeltau.balls.numbers import Ball, Matrix
from abeltau.form.normal_form import Term
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    filled,
    magnitudes,
    to_array,
    to_matrix,
    zeros,
)

# A product in one of FLINT's matrices is about so many times faster than one in an array of balls.
_MATRIX_GAIN = 20


def is_multiple(term: Term) -> bool:
    return term.column is not None and not term.inner.regular.symbols and term.inner.power == 0


class Multiples:
    """Integrand k holds `weights`[slot, k] times unknown `columns`[slot, k], for each slot."""

    def __init__(self, integrands: Sequence[Sequence[Term]], size: int) -> None:
        rows: list[dict[int | None, Ball]] = [defaultdict(arb) for _ in integrands]
        for row, terms in zip(rows, integrands, strict=True):
            for term in filter(is_multiple, terms):
                row[term.column] += constant_value(term.inner.regular)
        shape, self._size = (max(map(len, rows)), len(rows)), size
        self.columns, self.weights = np.zeros(shape, dtype=int), filled(shape)
        for k, row in enumerate(rows):
            self.columns[: len(row), k], self.weights[: len(row), k] = list(row), list(row.values())

    def of(self, unknowns: Columns) -> Columns:
        is_doubled = isinstance(unknowns, Doubled)
        if is_doubled or len(self.columns) * _MATRIX_GAIN < self._size:
            return self._by_slots(unknowns, self.weights, is_doubled)
        flat = to_matrix(unknowns.reshape(-1, self._size))
        return to_array(flat * self._matrix).reshape(*unknowns.shape[:-1], -1)

    def slack(self, unknowns: Series) -> Balls:
        if all(slack.is_zero() for slack in unknowns.slack.flat):
            return filled((len(unknowns.slack), self.columns.shape[1]))
        return self._by_slots(unknowns.slack, magnitudes(self.weights), False)

    def _by_slots(self, unknowns: Columns, weights: Balls, is_doubled: bool) -> Columns:
        terms = [unknowns[..., j] * own for j, own in zip(self.columns, weights, strict=True)]
        if not terms:
            return zeros((*unknowns.shape[:-1], self.columns.shape[1]), is_doubled)
        return sum(terms[1:], terms[0])

    @cached_property
    def _matrix(self) -> Matrix:
        matrix = filled((self._size, width := self.columns.shape[1]))
        for columns, weights in zip(self.columns, self.weights, strict=True):
            matrix[columns, np.arange(width)] += weights
        return to_matrix(matrix)
