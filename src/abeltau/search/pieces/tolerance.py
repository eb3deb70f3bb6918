"""The residual that a pass over the interval aims at, and the series that can reach it."""

import math
from dataclasses import dataclass
from fractions import Fraction

from abeltau import limits
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell

# Bits of precision beyond the residual's, and the fewest under a fixed precision. More keep
# rounding out of the residual, and cost time.
_GUARD_BITS, _LEAST_GUARD = 44, 28
_LEAST_TERMS = 15  # A piece with fewer costs hardly less. More save pieces, and make each dearer.
_USUAL_LEVEL = 14  # Deeper pieces get leeway: fewer of them, against a larger residual there.


@dataclass(frozen=True)
class Tolerance:
    """Residuals of 2^(−bits) times the solution's size so far, or times 2^size if that is more.

    A very short piece hardly affects the others, so it may have up to `leeway` bits less. If the
    mesh is `graded` throughout, higher degrees would not lengthen its pieces. The pass goes as far
    as T = `end`.
    """

    bits: int
    leeway: int
    size: int
    precision: int | None = None
    graded: bool = False
    switches: bool = False
    end: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        if self.precision is not None:
            object.__setattr__(self, "bits", max(min(self.bits, self.precision - _LEAST_GUARD), 4))
            object.__setattr__(self, "leeway", min(self.leeway, self.bits // 4))

    @property
    def resolution(self) -> Resolution:
        """A singularity one piece away gives 2.5 bits a degree, and half a piece away 1.9."""
        points = math.ceil((self.bits + (3 if self.graded else 14)) / 1.85)
        terms = math.ceil(self.bits / 2.5) - 1 if self.graded else math.ceil(self.bits / 2.3) + 2
        terms = min(max(terms, 3), 3 * points // 4)
        if terms < _LEAST_TERMS and not (self.graded or self.precision):
            terms, points = _LEAST_TERMS, max(points, 4 * _LEAST_TERMS // 3 + 1)
        precision = min(self.precision or self.bits + _GUARD_BITS, 2 * limits.MESH_BITS)
        return Resolution(terms, points, self.bits, precision, self.switches)

    @property
    def floor(self) -> int:
        return self.size - self.bits - 4

    def ends_with(self, cell: Cell) -> bool:
        return (cell.number + 1) * self.end.denominator >= self.end.numerator << cell.level

    def overshoots(self, cell: Cell) -> bool:
        """Say whether the cell passes the end, although shorter ones can stop exactly there."""
        return self.end.denominator.bit_count() == 1 and cell.reach > self.end

    def bits_at(self, level: int) -> float:
        return self.bits - min(max(level - _USUAL_LEVEL, 0) / 2, self.leeway)
