"""Moments on the cells that start at 0, for a kernel that is analytic there only in S^(1/root).

On [0, c] put S = c·ξ^root. The moments ∫ F T_k(2ξ − 1) dS are combinations of the integrals of
F·S^(k/root), and those are sums over the pieces, each in closed form. The combinations cancel, so
F must have exact coefficients, and the work is done with spare bits.
"""

from collections import deque
from functools import lru_cache

import numpy as np
from flint import arb, arb_mat, fmpz, fmpz_mat

from abeltau import limits
from abeltau.balls.numbers import Matrix
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.basis import Basis, chebyshev_columns
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.series import Balls, balls, to_array, to_matrix
from abeltau.watch import spend


class RootMoments:
    """F is 0 on the `first` cell, and the cells that follow it are recorded in order."""

    def __init__(self, basis: Basis, root: int, first: Cell, width: int) -> None:
        self._basis, self._root = basis, root
        self._bits = basis.resolution.precision + 3 * basis.points
        self._waiting: deque[tuple[Cell, Matrix]] = deque()
        self._sum: Matrix = arb_mat(basis.points, width)
        self._sums: dict[int, Matrix] = {first.level: self._sum}
        self._moments: dict[int, Matrix] = {}

    def record(self, cell: Cell, coefficients: Matrix) -> None:
        self._waiting.append((cell, coefficients))

    def up_to(self, level: int) -> Matrix:
        """Return the moments on [0, 2^(−level)], which the recorded cells must fill."""
        if level not in self._moments:
            with working_precision(self._bits):
                while level not in self._sums:
                    self._add(*self._waiting.popleft())
                in_xi = _scaled(self._sums[level], self._powers(1 / Cell(level, 0).length))
                columns = arb_mat(chebyshev_columns(self._basis.points))
                self._moments[level] = columns.transpose() * in_xi
        return self._moments[level]

    def _add(self, cell: Cell, coefficients: Matrix) -> None:
        own = _power_moments(self._basis, self._root, cell.number, self._bits) * coefficients
        self._sum = self._sum + _scaled(own, self._powers(cell.length) * cell.length)
        if cell.reach.numerator == 1:
            self._sums[cell.reach.denominator.bit_length() - 1] = self._sum

    def _powers(self, base: arb) -> Balls:
        return _root_powers(base, self._root, self._basis.points)


def _scaled(matrix: Matrix, by_row: Balls) -> Matrix:
    return to_matrix(to_array(matrix) * by_row[:, None])


def _root_powers(base: arb, root: int, count: int) -> Balls:
    step = base.root(root)
    return balls([step**k for k in range(count)])


@lru_cache(maxsize=32)
def _power_moments(basis: Basis, root: int, start: int, bits: int) -> arb_mat:
    """Return ∫ s^(k/root)·T_i(2(s − start) − 1) ds over [start, start + 1], at [k, i]."""
    points, terms = basis.points, basis.terms
    bits += (terms + 1) * (start.bit_length() + 4)
    limits.require_memory(5 * points * terms, bits, "A piece this short")
    spend(points * terms**2 * bits * 2e-10)
    shift = [
        [fmpz.bin_uiui(i, j) * fmpz(-start) ** max(i - j, 0) for i in range(terms)]
        for j in range(terms)
    ]
    with working_precision(bits):
        low, high = (
            np.multiply.outer(
                _root_powers(arb(end), root, points),
                balls([arb(end) ** (j + 1) for j in range(terms)]),
            )
            for end in (start, start + 1)
        )
        exponents = [[arb(k) / root + j + 1 for j in range(terms)] for k in range(points)]
        of_powers: arb_mat = to_matrix((high - low) / np.array(exponents, dtype=object))
        return of_powers * arb_mat(fmpz_mat(shift) * chebyshev_columns(terms))
