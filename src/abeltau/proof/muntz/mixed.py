"""The two kinds of model of a kernel that does not separate, on the unit square of (Z, V).

Each is a polynomial Σ Z^(stride·m)·row_m(V) with `rows` rows, within `remainder` of the kernel.
`integrated` takes a table of moments, with moments[l + k·step] the integral of V^k against the
l-th of some weights, and returns the integrals of each row against the first `count` of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb, arb_poly

from abeltau.balls.numbers import Ball, Poly, absolute_sum, matrix, padded
from abeltau.proof.muntz.ridges import Ridge
from abeltau.watch import check_time


@dataclass(frozen=True)
class SquareModel:
    """Σ powers[m][k]·Z^m·V^k, whose Chebyshev form is `series`."""

    powers: list[list[Ball]]
    series: list[list[Ball]]
    remainder: arb
    sup: arb
    stride = 1

    @property
    def rows(self) -> int:
        return len(self.powers)

    @property
    def degree_in_v(self) -> int:
        return len(self.powers[0]) - 1

    @property
    def coefficients(self) -> int:
        return self.rows * len(self.powers[0])

    @cached_property
    def coefficient_sum(self) -> arb:
        return absolute_sum(map(absolute_sum, self.powers))

    def integrated(self, moments: Sequence[arb], step: int, count: int) -> list[list[Ball]]:
        columns = self.degree_in_v + 1
        shifted = [b for k in range(columns) for b in moments[k * step : k * step + count]]
        lines: list[list[Ball]] = (self._matrix * matrix(columns, count, shifted)).tolist()
        return lines

    @cached_property
    def _matrix(self) -> Ball:
        return matrix(self.rows, self.degree_in_v + 1, [c for line in self.powers for c in line])


@dataclass(frozen=True)
class RidgeModel:
    """A polynomial in the ridge's ζ, whose Chebyshev form is `series`."""

    ridge: Ridge
    poly: Poly
    series: Sequence[Ball]
    remainder: arb
    sup: arb

    @property
    def stride(self) -> int:
        return self.ridge.stride

    @property
    def rows(self) -> int:
        return max(len(self.poly), 1)

    @property
    def degree_in_v(self) -> int:
        return (self.rows - 1) * (len(self.ridge.weights) - 1)

    @property
    def coefficients(self) -> int:
        return self.rows

    @property
    def coefficient_sum(self) -> arb:
        return absolute_sum(self.poly.coeffs())

    def integrated(self, moments: Sequence[arb], step: int, count: int) -> list[list[Ball]]:
        """The moments of w^(m+1) are short sums of those of w^m. Each sum spoils the last few."""
        weights, table, lines = self.ridge.weights, arb_poly(list(moments)), []
        for m in range(self.rows):
            check_time()
            lines.append(padded(table.truncate(count) * (self.poly[m] / sum(weights) ** m), count))
            first, *rest = (
                table.right_shift(k * step) if w == 1 else table.right_shift(k * step) * w
                for k, w in enumerate(weights)
                if w
            )
            table = sum(rest, first).truncate(max(len(table) - (len(weights) - 1) * step, 0))
        return lines


MixedModel = SquareModel | RidgeModel
