"""The matrices of the Chebyshev basis T_k(2x − 1) that every cell shares."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq, fmpz_mat

from abeltau.balls.chebyshev import powers_of_series
from abeltau.balls.numbers import power_of_two
from abeltau.balls.precision import working_precision
from abeltau.errors import Fault


@dataclass(frozen=True)
class Resolution:
    """How finely the pieces are treated. Any choice is sound; a poor one weakens the bounds.

    A piece has `terms` coefficients, and is sampled at `points` ≥ terms Chebyshev points, with
    `precision` bits. Models aim at a relative error of 2^(−accuracy). With `exact_ends`, a
    switch at a cell's very end does not count as in it. The pieces of format 2 were fitted without.
    """

    terms: int
    points: int
    accuracy: int
    precision: int
    exact_ends: bool = True


class Basis:
    def __init__(self, resolution: Resolution) -> None:
        self.resolution = resolution
        self.terms, self.points = terms, points = resolution.terms, resolution.points
        if not 0 < terms <= points:
            raise Fault("A piece has no terms, or more terms than points.")
        with working_precision(resolution.precision):
            cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * points)) for k in range(4 * points)]
            values = [
                [cosines[j * (2 * k + 1) % (4 * points)] for j in range(points)]
                for k in range(points)
            ]
            scaled = [c * 2 / points for c in cosines]
            self.cosines = np.array(values, dtype=object)  # T_j at point k, at [k, j]
            self.synthesis = arb_mat([row[:terms] for row in values])
            self.analysis = arb_mat(
                [[arb(1) / points] * points]
                + [
                    [scaled[j * (2 * k + 1) % (4 * points)] for k in range(points)]
                    for j in range(1, points)
                ]
            )

    @cached_property
    def analysis_transposed(self) -> arb_mat:
        return self.analysis.transpose()

    @cached_property
    def gram(self) -> arb_mat:
        """The integrals of T_j·T_i over [0, 1], for j < points and i < terms."""
        with working_precision(self.resolution.precision):
            halves = [arb(0) if k % 2 else arb(1) / (2 - 2 * k * k) for k in range(2 * self.points)]
            return arb_mat(
                [
                    [halves[i + j] + halves[abs(i - j)] for i in range(self.terms)]
                    for j in range(self.points)
                ]
            )

    @cached_property
    def merges(self) -> tuple[arb_mat, arb_mat]:
        """The maps from the moments ∫ F T_j of either half to those of the whole cell."""
        left, right = restrictions(self.points)
        return left.transpose(), right.transpose()


@lru_cache(maxsize=32)
def basis_for(resolution: Resolution) -> Basis:
    return Basis(resolution)


@lru_cache(maxsize=4)
def chebyshev_columns(size: int) -> fmpz_mat:
    """Return the coefficient of x^j in T_i(2x − 1), at [j, i]."""
    return powers_of_series(size).transpose()


@lru_cache(maxsize=8)
def restrictions(size: int) -> tuple[arb_mat, arb_mat]:
    """Return the exact maps from a series on a cell to its series on the left and right half.

    On the right half T_(j+1) = (u + 1) T_j − T_(j−1), where 2u T_k = T_(k+1) + T_|k−1|.
    """
    unit = 1 << size
    columns = [[unit] + [0] * size, [unit // 2, unit // 2] + [0] * (size - 1)]
    for j in range(1, size - 1):
        column = [a - b for a, b in zip(columns[j], columns[j - 1], strict=True)]
        for k, c in enumerate(columns[j][: j + 1]):
            column[k + 1] += c // 2
            column[abs(k - 1)] += c // 2
        columns.append(column)
    with working_precision(2 * size + 8):
        left, right = (
            arb_mat(
                fmpz_mat(
                    [[sign ** (i + j) * columns[j][i] for j in range(size)] for i in range(size)]
                )
            )
            * power_of_two(-size)
            for sign in (-1, 1)
        )
    return left, right
