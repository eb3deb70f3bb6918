"""A matrix of balls that is given by its entries, and costs only as much as it has of them."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import arb

from abeltau.balls.doubled import Doubled
from abeltau.balls.floats import Array
from abeltau.balls.numbers import Ball, Matrix, magnitude
from abeltau.proof.mesh.series import Columns, filled, to_array, to_matrix, zeros

Entries = defaultdict[tuple[int, int], Ball]

# A product in one of FLINT's matrices is about so many times faster than one in an array of balls.
_MATRIX_GAIN = 20


def no_entries() -> Entries:
    return defaultdict(arb)


class Sparse:
    """It has so many `rows`, and takes vectors of this `size`."""

    def __init__(self, entries: Mapping[tuple[int, int], Ball], rows: int, size: int) -> None:
        self._entries, self._rows, self._size = dict(entries), rows, size

    def times(self, vectors: Columns) -> Columns:
        """The vectors lie along the last axis."""
        is_doubled, shape = isinstance(vectors, Doubled), (*vectors.shape[:-1], self._rows)
        columns, weights = self._slots
        if not self._entries:
            return zeros(shape, is_doubled)
        if is_doubled or len(columns) * _MATRIX_GAIN < self._size:
            terms = (vectors[..., j] * own for j, own in zip(columns, weights, strict=True))
            return sum(terms, next(terms))
        flat = to_matrix(vectors.reshape(-1, self._size))
        return to_array(flat * self._transposed).reshape(shape)

    @cached_property
    def sizes(self) -> "Sparse":
        sizes = {place: magnitude(value) for place, value in self._entries.items()}
        return Sparse(sizes, self._rows, self._size)

    def in_floats(self) -> Array:
        """Return about the whole matrix."""
        matrix = np.zeros((self._rows, self._size))
        for place, value in self._entries.items():
            matrix[place] = value
        return matrix

    @cached_property
    def _slots(self) -> tuple[Array, Columns]:
        """Row i holds weights[k, i] in column columns[k, i], for each k."""
        counts = np.bincount([i for i, _ in self._entries], minlength=self._rows).tolist()
        shape = max(counts), self._rows
        columns, weights = np.zeros(shape, dtype=int), filled(shape)
        for (i, j), value in self._entries.items():
            counts[i] -= 1
            columns[counts[i], i], weights[counts[i], i] = j, value
        return columns, weights

    @cached_property
    def _transposed(self) -> Matrix:
        matrix = filled((self._size, self._rows))
        for (i, j), value in self._entries.items():
            matrix[j, i] = value
        return to_matrix(matrix)
