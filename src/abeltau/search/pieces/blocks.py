"""Solve with the identity less some square blocks, densely or sparsely."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from abeltau.balls.floats import Array

Solve: TypeAlias = Callable[[Array], Array]

# A larger matrix is solved sparsely. Up to here, that saves less than loading SciPy costs.
_LARGEST_DENSE = 400
# Below this norm a short series replaces the solve. A larger one does so more often, but errs by
# its fourth power.
_NEGLIGIBLE = 2.0**-14


def factorised(blocks: Array, rows: list[int], columns: list[int], size: int) -> Solve | None:
    """Block k lies at (rows[k], columns[k]). None means that the matrix is singular."""
    terms = blocks.shape[1]
    if size * terms > _LARGEST_DENSE:
        return _sparsely(blocks, np.array(rows, dtype=int), np.array(columns, dtype=int), size)
    coupling = np.zeros((size * terms,) * 2, dtype=blocks.dtype)
    for block, i, j in zip(blocks, rows, columns, strict=True):
        coupling[i * terms : (i + 1) * terms, j * terms : (j + 1) * terms] += block
    if np.abs(coupling).sum(axis=1).max() < _NEGLIGIBLE:
        return lambda b: b + coupling @ (b + coupling @ (b + coupling @ b))
    matrix = np.eye(size * terms) - coupling

    def solve(b: Array) -> Array:
        try:
            return np.linalg.solve(matrix, b)
        except np.linalg.LinAlgError:
            return b * np.nan

    return solve


def _sparsely(blocks: Array, rows: Array, columns: Array, size: int) -> Solve | None:
    # SciPy is slow to load, and only large systems need it.
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import splu

    terms = blocks.shape[1]
    within = np.indices((terms, terms))
    places = [
        (own[:, None, None] * terms + k).ravel()
        for own, k in zip((rows, columns), within, strict=True)
    ]
    matrix = csc_array((blocks.ravel(), tuple(places)), shape=(size * terms,) * 2)
    try:
        solve: Solve = splu(identity(size * terms, format="csc") - matrix).solve
    except RuntimeError:
        return None
    return solve
