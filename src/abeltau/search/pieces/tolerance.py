"""The residual that a pass over the interval aims at, and the series that can reach it."""

import math
from dataclasses import dataclass

from abeltau import limits
from abeltau.proof.mesh.basis import Resolution

# Bits of precision beyond the residual's, and the fewest under a fixed precision. More keep
# rounding out of the residual, and cost time.
_GUARD_BITS, _LEAST_GUARD = 44, 28
_USUAL_LEVEL = 14  # Deeper pieces get leeway: fewer of them, against a larger residual there.


@dataclass(frozen=True)
class Tolerance:
    """Residuals of 2^(−bits) times the solution's size so far, or times 2^size if that is more.

    A very short piece hardly affects the others, so it may have up to `leeway` bits less. If the
    mesh is `graded` throughout, higher degrees would not lengthen its pieces.
    """

    bits: int
    leeway: int
    size: int
    precision: int | None = None
    graded: bool = False
    switches: bool = False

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
        precision = min(self.precision or self.bits + _GUARD_BITS, 2 * limits.MESH_BITS)
        return Resolution(terms, points, self.bits, precision, self.switches)

    @property
    def floor(self) -> int:
        return self.size - self.bits - 4

    def bits_at(self, level: int) -> float:
        return self.bits - min(max(level - _USUAL_LEVEL, 0) / 2, self.leeway)
