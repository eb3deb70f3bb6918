"""Chebyshev series on one cell, side by side: the columns of an array of balls."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from abeltau.balls.numbers import Ball, Matrix, magnitude, matrix, padded, polynomial

Balls: TypeAlias = Any
"""A NumPy array of balls. NumPy only loops; the arithmetic is FLINT's, which no stub can say."""

_ZERO, _HALF = arb(0), arb(0.5)

midpoints: Any = np.frompyfunc(lambda value: value.mid(), 1, 1)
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


def applied(operator: Matrix, columns: Balls) -> Balls:
    return to_array(operator * to_matrix(columns))


def absolute_sums(columns: Balls) -> Balls:
    """Bound each column's series on the cell, where |T_k| ≤ 1."""
    return magnitudes(np.abs(columns).sum(axis=0, initial=_ZERO))


def resized(columns: Balls, rows: int) -> Balls:
    """Cut the series to this many coefficients, or fill them up with zeros."""
    if len(columns) >= rows:
        return columns[:rows]
    return np.concatenate([columns, filled((rows - len(columns), *columns.shape[1:]))])


@dataclass(frozen=True)
class Series:
    """Functions on a cell, each within its `slack` of a series whose coefficients are in balls."""

    coefficients: Balls
    slack: Balls

    @cached_property
    def sups(self) -> Balls:
        """Bounds on the series alone."""
        return absolute_sums(self.coefficients)

    @cached_property
    def matrix(self) -> Matrix:
        return to_matrix(self.coefficients)

    def only(self, chosen: Any) -> "Series":
        """Put 0 in place of each function whose entry in `chosen` is false."""
        if chosen.all():
            return self
        zeros = filled(len(self.slack))
        return Series(*(np.where(chosen, part, zeros) for part in (self.coefficients, self.slack)))

    def replaced(self, columns: list[int], others: "Series") -> "Series":
        coefficients, slack = self.coefficients.copy(), self.slack.copy()
        coefficients[:, columns], slack[columns] = others.coefficients, others.slack
        return Series(coefficients, slack)

    def cut(self, rows: int) -> "Series":
        dropped = absolute_sums(self.coefficients[rows:])
        return Series(resized(self.coefficients, rows), self.slack + dropped)


def product(factor: Balls, columns: Balls) -> Balls:
    """Multiply each column by one series. As 2 T_k = z^k + z^(−k), this is a convolution."""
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
