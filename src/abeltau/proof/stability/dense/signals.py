"""Functions on a cell that are linear in all that came before, known up to a bounded rest.

The unknown vectors ξ have one group of columns for each cell and channel. Their norms σ are among
the *variables*, in which every bound here is a linear form with nonnegative entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abeltau.balls.floats import Array, Enclosure, rounding_of_product, row_norms, up
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS, WIDE, products

Parts = Sequence[Enclosure]
"""A matrix by its real part, and its imaginary part if it has one."""


@dataclass(frozen=True)
class Layout:
    """The variables are `known` bounds on the first cell, then each group's σ, then its β."""

    known: int
    groups: int
    parts: int

    @property
    def width(self) -> int:
        return self.parts * KEPT

    @property
    def sigmas(self) -> slice:
        return slice(self.known, self.known + self.groups)

    def zeros(self, *shape: int) -> Array:
        return np.zeros((*shape, self.known + 2 * self.groups))

    def norms(self, rows: Array) -> Array:
        """Bound the norm of rows·ξ, for rows by [part, row, column]. Any earlier axes are kept."""
        squares = np.einsum("...pij,...pij->...j", rows, rows)
        sums = squares.reshape(*squares.shape[:-1], rows.shape[-1] // self.width, self.width).sum(
            axis=-1
        )
        form = self.zeros(*sums.shape[:-1])
        form[..., self.known : self.known + sums.shape[-1]] = up(np.sqrt(sums))
        return form


@dataclass(frozen=True)
class Signal:
    """The series `rows`·ξ in the L_i, by [part, i, column], plus a rest of norm at most `loose`."""

    layout: Layout
    rows: Array
    loose: Array

    @property
    def norm(self) -> Array:
        """That of the series."""
        return self.layout.norms(self.rows)

    def __add__(self, other: "Signal") -> "Signal":
        shape = np.maximum(self.rows.shape, other.rows.shape)
        total = Signal(
            self.layout, padded(self.rows, shape) + padded(other.rows, shape), self.loose
        )
        return total.looser(other.loose + rounding_of_product(1) * total.norm)

    def looser(self, form: Array) -> "Signal":
        return Signal(self.layout, self.rows, up(self.loose + form))

    def mapped(self, matrix: Parts) -> "Signal":
        """Apply a matrix to the series. The rest is left out: the new one is rounding alone."""
        error = row_norms(rounding(matrix).ravel()) * self.norm
        return Signal(self.layout, multiplied(matrix, self.rows), up(error))

    def times(self, factor: "Factor") -> "Signal":
        """Multiply by a function, and keep SEEN coefficients."""
        whole = self.mapped([part[:, : self.rows.shape[1]] for part in factor.matrix])
        cut = Signal(self.layout, whole.rows[:, :SEEN], whole.loose)
        lost = self.layout.norms(whole.rows[:, SEEN:]) + factor.slack * self.norm
        return cut.looser(lost + factor.sup * self.loose)


@dataclass(frozen=True)
class Factor:
    """A function that is at most `sup`, and within `slack` of a polynomial with this `matrix`."""

    matrix: Parts
    slack: float
    sup: float

    @classmethod
    def of(cls, series: Array, slack: Array, sup: float) -> "Factor":
        """The exact Chebyshev series and the slacks are given by part."""
        table = Enclosure.exactly(series.reshape(-1, TERMS)) @ products()
        matrix = [table[k].arranged(lambda m: m.reshape(WIDE, SEEN)) for k in range(len(series))]
        return cls(matrix, float(up(slack.sum())), sup)


def multiplied(matrix: Parts, rows: Array) -> Array:
    """Return the product in floats. With a second part, the rows are complex too."""
    product: Array = matrix[0].mid @ rows
    if len(matrix) > 1:
        turned = matrix[1].mid @ rows
        product[0] -= turned[1]
        product[1] += turned[0]
    return product


def rounding(matrix: Parts) -> Array:
    """Return a matrix E such that `multiplied` errs by at most ‖E‖·‖rows‖, by Frobenius norms.

    The same holds for the share of each block of E's columns.
    """
    share = rounding_of_product(matrix[0].mid.shape[-1] + 1)
    bounds: Array = up(sum(share * np.abs(part.mid) + part.rad for part in matrix))
    return bounds


def frobenius(matrix: Parts) -> Array:
    """Bound the norm of a matrix, or of each in a stack."""
    sizes = np.stack([part.magnitudes() for part in matrix], axis=-1)
    return row_norms(sizes.reshape(*sizes.shape[:-3], -1))


def padded(rows: Array, shape: Sequence[int] | Array) -> Array:
    if rows.shape == tuple(shape):
        return rows
    result = np.zeros(shape)
    result[tuple(map(slice, rows.shape))] = rows
    return result
