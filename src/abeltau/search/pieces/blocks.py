"""Solve with the identity less some square blocks: by a series, densely, in a band or sparsely."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from abeltau.balls.floats import Array

Solve: TypeAlias = Callable[[Array], Array]

# A larger matrix is solved sparsely. Up to here, that saves less than loading SciPy costs.
_LARGEST_DENSE = 400
# Below these norms a series replaces a dense or a sparse solve. Larger ones need more of its terms.
_SMALL_IF_DENSE, _SMALL_IF_SPARSE = 2.0**-14, 2.0**-5
_SERIES_BITS = 52  # The series is summed to the precision of floats.
_WIDEST_BAND = 4  # In blocks. A wider band fills in more than a sparse factorisation does.


class Blocks(NamedTuple):
    """Block k lies at (rows[k], columns[k]). No place comes twice."""

    values: Array
    rows: Array
    columns: Array


def factorised(parts: Sequence[Blocks], size: int) -> tuple[Solve, float] | None:
    """Return a solver for series by coefficient and unknown, and log2 of the blocks' norm.

    The matrix may prove singular at once, or later by a solution that is not finite.
    """
    terms, sums = parts[0].values.shape[1], np.zeros(size)
    for part in parts:
        sizes = np.abs(part.values).sum(axis=2).max(axis=1, initial=0.0)
        sums += np.bincount(part.rows, sizes, size)
    if not (top := float(sums.max())) < math.inf:
        return None
    is_dense = size * terms <= _LARGEST_DENSE
    if top < (_SMALL_IF_DENSE if is_dense else _SMALL_IF_SPARSE):
        return partial(_by_series, parts, int(_SERIES_BITS / -math.log2(top + 1e-300))), 0.0
    flat = _densely(parts, size) if is_dense else _sparsely(parts, size)
    if flat is None:
        return None
    return (lambda b: flat(b.T.ravel()).reshape(size, terms).T), math.log2(max(top, 1))


def _by_series(parts: Sequence[Blocks], length: int, right: Array) -> Array:
    total = term = right.T
    for _ in range(length):
        earlier, term = term, np.zeros_like(total)
        for values, rows, columns in parts:
            np.add.at(term, rows, (values @ earlier[columns, :, None])[..., 0])
        total = total + term
    return total.T


def _densely(parts: Sequence[Blocks], size: int) -> Solve:
    terms = parts[0].values.shape[1]
    matrix = np.eye(size * terms, dtype=np.result_type(*(part.values for part in parts)))
    by_blocks = matrix.reshape(size, terms, size, terms)
    for values, rows, columns in parts:
        by_blocks[rows, :, columns] -= values

    def solve(b: Array) -> Array:
        try:
            return np.linalg.solve(matrix, b)
        except np.linalg.LinAlgError:
            return b * np.nan

    return solve


def _sparsely(parts: Sequence[Blocks], size: int) -> Solve | None:
    # SciPy is slow to load, and only large systems need it.
    from scipy.linalg import get_lapack_funcs
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import splu

    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    terms, width = values.shape[1], int(np.abs(rows - columns).max())
    down, across = np.indices((terms, terms))
    if width <= _WIDEST_BAND:
        half = (width + 1) * terms - 1
        band = np.zeros((size * terms, 3 * half + 1), dtype=values.dtype)
        band[:, 2 * half] = 1
        for values, rows, columns in parts:
            offsets = (columns * band.shape[1] + rows - columns) * terms + 2 * half
            band.ravel()[offsets[:, None, None] + (across * 3 * half + down)] -= values
        factorise, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), [band])
        factors, pivots, failed = factorise(band.T, half, half, overwrite_ab=True)
        return None if failed else lambda b: substitute(factors, half, half, b, pivots)[0]
    places = [
        (own[:, None, None] * terms + k).ravel() for own, k in ((rows, down), (columns, across))
    ]
    matrix = csc_array((values.ravel(), tuple(places)), shape=(size * terms,) * 2)
    try:
        solve: Solve = splu(identity(size * terms, format="csc") - matrix).solve
    except RuntimeError:
        return None
    return solve
