"""One piece of a solution: an exact Chebyshev series on a cell for each unknown."""

from dataclasses import dataclass

from flint import acb, arb

from abeltau.balls.numbers import Ball
from abeltau.mesh.cells import Cell

Integers = tuple[int, ...]


@dataclass(frozen=True)
class Piece:
    """Coefficient k of unknown j is (real[j][k] + i·imaginary[j][k])·2^exponents[j].

    A `forced` piece stands for the forcing g plus those series, so that it can jump where g does.
    """

    cell: Cell
    exponents: Integers
    real: tuple[Integers, ...]
    imaginary: tuple[Integers, ...] = ()
    forced: bool = False

    def series(self, index: int) -> list[Ball]:
        real, *imaginary = (
            [arb((integer, self.exponents[index])) for integer in part[index]]
            for part in (self.real, self.imaginary)
            if part
        )
        return list(map(acb, real, *imaginary)) if imaginary else real
