"""Chebyshev series side by side, as arrays by coefficient and function.

For a stretch of cells they are by coefficient, cell and function. The arrays hold FLINT's balls, or
are `Doubled`, which is several times faster for many cells. Bounds are always FLINT's balls.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from abeltau.balls.doubled import Doubled, Sliced
from abeltau.balls.numbers import Ball, Matrix, magnitude, matrix, padded, polynomial
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.basis import Basis, Resolution

Balls: TypeAlias = Any
"""A NumPy array of balls. NumPy only loops; the arithmetic is FLINT's, which no stub can say."""

Columns: TypeAlias = Any
"""Such an array, or a `Doubled` one."""

_ZERO, _HALF = arb(0), arb(0.5)
_SLICING_BITS = 128  # More than two floats hold, so that a matrix loses nothing else.

_midpoints: Any = np.frompyfunc(lambda value: value.mid(), 1, 1)
magnitudes: Any = np.frompyfunc(magnitude, 1, 1)


def balls(values: list[Ball]) -> Balls:
    return np.fromiter(values, dtype=object, count=len(values))


def filled(shape: int | tuple[int, ...], value: Ball = _ZERO) -> Balls:
    array = np.empty(shape, dtype=object)
    array.fill(value)
    return array


def to_matrix(array: Balls) -> Matrix:
    rows, columns = array.shape
    return matrix(rows, columns, array.ravel().tolist())


def to_array(values: Matrix) -> Balls:
    return balls(values.entries()).reshape(values.nrows(), values.ncols())


def midpoints(columns: Columns) -> Columns:
    return columns.midpoints() if isinstance(columns, Doubled) else _midpoints(columns)


def in_balls(columns: Columns) -> Balls:
    return columns.balls() if isinstance(columns, Doubled) else columns


def converted(columns: Columns, is_doubled: bool) -> Columns:
    return Doubled.of(columns) if is_doubled else in_balls(columns)


def zeros(shape: tuple[int, ...], is_doubled: bool) -> Columns:
    return Doubled.exactly(np.zeros(shape)) if is_doubled else filled(shape)


def joined(parts: Sequence[Columns], axis: int) -> Columns:
    """Concatenate arrays of one kind."""
    join = partial(np.concatenate, axis=axis)
    return Doubled.joined(parts, join) if isinstance(parts[0], Doubled) else join(parts)


def applied(operator: Matrix, columns: Columns) -> Columns:
    flat = columns.reshape(len(columns), math.prod(columns.shape[1:]))
    if isinstance(columns, Doubled):
        image = _sliced(_ByIdentity(operator)).times(flat)
    else:
        image = to_array(operator * to_matrix(flat))
    return image.reshape(len(image), *columns.shape[1:])


def applied_by_cell(operators: Sequence[Matrix], columns: Columns) -> Columns:
    """Apply one matrix on each cell. Cells that share theirs take one product."""
    if len(groups := sharing(operators)) == 1:
        return applied(operators[0], columns)
    images = joined([applied(operators[own[0]], columns[:, own]) for own in groups], axis=1)
    return images[:, np.argsort(np.concatenate(groups))]


def sharing(objects: Sequence[object]) -> list[list[int]]:
    """Group the places at which the very same object stands."""
    places: dict[int, list[int]] = defaultdict(list)
    for k, own in enumerate(objects):
        places[id(own)].append(k)
    return list(places.values())


@dataclass(frozen=True, eq=False)
class _ByIdentity:
    """A matrix as a key. It is held, so that its identity is not given to another."""

    matrix: Matrix

    def __hash__(self) -> int:
        return id(self.matrix)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.matrix is self.matrix


@lru_cache(maxsize=128)
def _sliced(key: _ByIdentity) -> Sliced:
    with working_precision(_SLICING_BITS):
        return Sliced(Doubled.of(to_array(key.matrix)))


def absolute_sums(columns: Columns, weights: Balls | None = None) -> Balls:
    """Bound each series on its cell, where |T_k| ≤ 1, or where |T_k| ≤ weights[k]."""
    if isinstance(columns, Doubled):
        return columns.weighted_sums(None if weights is None else magnitudes(weights))
    sizes = np.abs(columns)
    if weights is None:
        return magnitudes(sizes.sum(axis=0, initial=_ZERO))
    return magnitudes(applied(to_matrix(weights[None, :]), sizes)[0])


def resized(columns: Columns, rows: int) -> Columns:
    """Cut the series to this many coefficients, or fill them up with zeros."""
    if len(columns) >= rows:
        return columns[:rows]
    more = zeros((rows - len(columns), *columns.shape[1:]), isinstance(columns, Doubled))
    return joined([columns, more], axis=0)


@dataclass(frozen=True)
class Series:
    """Functions on one cell or on many, each within its `slack` of a series."""

    coefficients: Columns
    slack: Balls

    @cached_property
    def sups(self) -> Balls:
        """Bounds on the series alone."""
        return absolute_sums(self.coefficients)

    @classmethod
    def of_cells(cls, parts: Sequence["Series"]) -> "Series":
        """Join the functions on single cells, which are all `Doubled` or none."""
        own = [part.as_stretch for part in parts]
        slack = np.concatenate([part.slack for part in own])
        return cls(joined([part.coefficients for part in own], axis=1), slack)

    @property
    def is_doubled(self) -> bool:
        return isinstance(self.coefficients, Doubled)

    def on_cell(self, index: int) -> "Series":
        """Return the functions on one cell of a stretch, in FLINT's balls."""
        return _OnCell(self, index)

    @property
    def as_stretch(self) -> "Series":
        """The functions on one cell, as those on a stretch."""
        return Series(self.coefficients[:, None], self.slack[None])

    def on_cells(self, indices: slice | list[int]) -> "Series":
        return Series(self.coefficients[:, indices], self.slack[indices])

    def only(self, chosen: Any) -> "Series":
        """Put 0 in place of each function whose entry in `chosen` is false."""
        if chosen.all():
            return self
        coefficients, slack = self.coefficients.copy(), self.slack.copy()
        coefficients[..., ~chosen], slack[..., ~chosen] = _ZERO, _ZERO
        return Series(coefficients, slack)

    def replaced(self, columns: list[int], others: "Series") -> "Series":
        coefficients, slack = self.coefficients.copy(), self.slack.copy()
        coefficients[..., columns], slack[..., columns] = others.coefficients, others.slack
        return Series(coefficients, slack)

    def cut(self, rows: int) -> "Series":
        dropped = absolute_sums(self.coefficients[rows:])
        return Series(resized(self.coefficients, rows), self.slack + dropped)


class _OnCell(Series):
    """Most of these are never read, so their coefficients are converted only when they are."""

    def __init__(self, whole: Series, index: int) -> None:
        vars(self).update(slack=whole.slack[index], whole=whole, index=index)

    whole: Series
    index: int

    @cached_property
    def coefficients(self) -> Balls:
        return in_balls(self.whole.coefficients[:, self.index])

    @cached_property
    def sups(self) -> Balls:
        return self.whole.sups[self.index]

    @property
    def as_stretch(self) -> Series:
        return self.whole.on_cells(slice(self.index, self.index + 1))


def product(factors: Columns, columns: Columns) -> Columns:
    """Multiply the series on each cell by one series, which `factors` holds by cell."""
    if not isinstance(columns, Doubled):
        products = map(_product, factors.T, columns.transpose(1, 0, 2))
        return np.stack(list(products), axis=1)
    # A product of polynomials is its own interpolant at so many points.
    length = len(factors) + len(columns) - 1
    synthesis, analysis = _transforms(length)
    both = joined([resized(factors[..., None], length), resized(columns, length)], axis=2)
    values = applied(synthesis, both)
    return applied(analysis, values[..., :1] * values[..., 1:])


@lru_cache(maxsize=8)
def _transforms(points: int) -> tuple[Matrix, Matrix]:
    basis = Basis(Resolution(points, points, 0, _SLICING_BITS))
    return basis.synthesis, basis.analysis


def _product(factor: Balls, columns: Balls) -> Balls:
    """As 2 T_k = z^k + z^(−k), this is a convolution."""
    middle = len(factor) + len(columns) - 2
    first = _laurent(factor)
    result = filled((middle + 1, columns.shape[1]))
    for k, column in enumerate(columns.T):
        result[:, k] = padded((first * _laurent(column)).right_shift(middle), middle + 1)
    result[1:] *= 2
    return result


def _laurent(series: Balls) -> Any:
    halves = (series[1:] * _HALF).tolist()
    return polynomial([*reversed(halves), series[0], *halves])
