"""The paper's recursion for the canonical polynomials Q and their residuals R, in block form.

Block r of the unknowns holds the powers x^(r+Δ_j)·e_j, and block r of the equations the powers
x^(r+h_i)·e_i. L maps block r to block r by P_r, and otherwise only to lower blocks, whose negative
indices make up the residual space. A solve needs the table of R alone: one downward sweep then
sums the Q without storing them.
"""

from collections import defaultdict
from collections.abc import Sequence

from flint import arb_mat, arb_poly

from abeltau.balls.numbers import Ball, Matrix, Poly, matrix, padded, polynomial
from abeltau.tau.band import Band, RightSides, TauSolution, solve_bordered
from abeltau.tau.bases import Basis
from abeltau.watch import check_time


class SingularBlock(ArithmeticError):
    """P_r is not proved invertible; the argument is r."""


class CanonicalTable:
    """The residuals R, kept as the degree grows. Use it at one precision."""

    def __init__(self, band: Band) -> None:
        self.band = band
        size, heights = band.size, band.heights
        self._slots = [(i, power) for i in range(size) for power in range(heights[i])]
        self._keys: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for i, j, shift in band.diagonals:
            self._keys[heights[i] - band.offsets[j] - shift].append((i, j, shift))
        self._identity: dict[int, arb_mat] = defaultdict(lambda: arb_mat(size, size))
        for i in range(size):
            self._identity[heights[i] - band.offsets[i]][i, i] = 1
        self._drops = [
            (d, self._identity[d], self._keys[d]) for d in sorted({0, *self._keys, *self._identity})
        ]
        self._inverses: list[Matrix] = []
        self._lower: list[list[tuple[int, Matrix]]] = []
        # Below block 0 there is no Q, and R = −x^power·e_i.
        self._residuals: dict[int, Matrix] = {
            r: arb_mat(
                len(self._slots),
                size,
                [-int(slot == (i, r + heights[i])) for slot in self._slots for i in range(size)],
            )
            for r in range(-max(heights), 0)
        }

    def blocks(self, r: int) -> list[tuple[int, Matrix]]:
        """Return, for each drop d, the part of L that maps block r to block r − d. P_r is first."""
        self.band.extend(r + max(self.band.offsets) + 1)
        return self._blocks(r)

    def _blocks(self, r: int) -> list[tuple[int, Matrix]]:
        powers = [r + offset for offset in self.band.offsets]
        return [
            (d, identity - self.band.block(keys, powers) if keys else identity)
            for d, identity, keys in self._drops
        ]

    def extend(self, degree: int) -> None:
        self.band.extend(degree + max(self.band.offsets) + 1)
        for r in range(len(self._inverses), degree + 1):
            check_time()
            (_, leading), *lower = self._blocks(r)
            try:
                inverse = leading.inv()
            except ZeroDivisionError:
                raise SingularBlock(r) from None
            total = arb_mat(len(self._slots), self.band.size)
            for drop, block in lower:
                total -= self._residuals[r - drop] * block
            self._residuals[r] = total * inverse
            self._inverses.append(inverse)
            self._lower.append(lower)

    def canonical(self, unknown: int, power: int) -> tuple[list[Poly], list[Poly]]:
        """Return Q and R with L Q = x^power·e_unknown + R."""
        size, r = self.band.size, power - self.band.heights[unknown]
        self.extend(r)
        column = iter(self._residuals[r].transpose().tolist()[unknown] if self._slots else [])
        residual = [polynomial([next(column) for _ in range(h)]) for h in self.band.heights]
        monomial = [arb_poly([int(i == unknown)]).left_shift(power) for i in range(size)]
        return self._sum_canonical(monomial, r), residual

    def solve(
        self, forcing: Sequence[Poly], basis: Basis, degree: int, as_printed: bool
    ) -> TauSolution:
        """The printed space lacks the powers below Δ_j, and reaches N + Δ_j instead of N."""
        band = self.band
        self.extend(degree)
        sides = RightSides(forcing, basis, degree, band.heights)
        rows = self._residual_rows(sides, degree)
        low = [
            (j, power)
            for j in range(band.size)
            for power in range(min(band.offsets[j], degree + 1))
        ]
        low = [] if as_printed else low
        if low:
            for slot, row in zip(self._slots, rows, strict=True):
                row += [self._entry(*slot, j, power) for j, power in low]
            rows += [row + [0] * len(low) for row in self._rows_above_degree(sides, degree)]
        values = solve_bordered(rows)
        perturbed, tau = sides.perturbed(values)
        polys = self._sum_canonical(perturbed, degree)
        for (j, power), value in zip(low, values[sides.columns - 1 :], strict=True):
            polys[j] += polynomial([value]).left_shift(power)
        return TauSolution([y.truncate(degree + 1) for y in polys] if low else polys, tau)

    def _entry(self, i: int, power: int, j: int, source: int) -> Ball:
        """Return the coefficient of x^power·e_i in L(x^source·e_j)."""
        diagonal = self.band.diagonals.get((i, j, power - source))
        return int((i, power) == (j, source)) - (diagonal[source] if diagonal else 0)

    def _residual_rows(self, sides: RightSides, degree: int) -> list[list[Ball]]:
        """Return Σ coefficient·R for each column of the τ system, one row for each slot."""
        size, slots = self.band.size, len(self._slots)
        rows: list[list[Ball]] = [[0] for _ in range(slots)]
        entries = {
            r: self._residuals[r].entries() for r in range(-max(self.band.heights), degree + 1)
        }
        for i, height in enumerate(self.band.heights):
            length = degree + height + 1
            table = matrix(
                length, slots, [e for r in range(-height, degree + 1) for e in entries[r][i::size]]
            )
            polys = [sides.forcing[i], *sides.perturbations[:height]]
            coefficients = matrix(
                len(polys), length, [c for poly in polys for c in padded(poly, length)]
            )
            for row, (known, *own) in zip(
                rows, (coefficients * table).transpose().tolist(), strict=True
            ):
                row[0] += known
                row += own
        return rows

    def _rows_above_degree(self, sides: RightSides, degree: int) -> list[list[Ball]]:
        """Return the coefficients above x^N of the sum of the Q, for each column."""
        offsets, heights = self.band.offsets, self.band.heights
        first = max(0, degree - max(offsets) + 1)
        blocks = self._sweep(
            {r: sides.block([r + h for h in heights]) for r in range(first, degree + 1)}
        )
        return [
            row
            for r, block in blocks.items()
            for row, offset in zip(block.tolist(), offsets, strict=True)
            if r + offset > degree
        ]

    def _sum_canonical(self, polys: Sequence[Poly], degree: int) -> list[Poly]:
        """Return Σ coefficient·Q over the coefficients of these polynomials."""
        band = self.band
        lists = [
            padded(poly, degree + h + 1)[h:] for poly, h in zip(polys, band.heights, strict=True)
        ]
        blocks = self._sweep(
            {r: matrix(band.size, 1, column) for r, column in enumerate(zip(*lists, strict=True))}
        )
        return [
            polynomial([blocks[r][j, 0] for r in range(degree + 1)]).left_shift(offset)
            for j, offset in enumerate(band.offsets)
        ]

    def _sweep(self, blocks: dict[int, Matrix]) -> dict[int, Matrix]:
        """Turn blocks of the equations into blocks of the unknowns, from the top down."""
        for r in reversed(list(blocks)):
            blocks[r] = self._inverses[r] * blocks[r]
            for drop, block in self._lower[r]:
                if r - drop in blocks:
                    blocks[r - drop] -= block * blocks[r]
        return blocks
