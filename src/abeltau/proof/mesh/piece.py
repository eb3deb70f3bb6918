"""One piece of a solution: an exact Chebyshev series on a cell for each unknown."""

from dataclasses import dataclass

from flint import acb, arb

from abeltau.balls.numbers import Ball, from_fixed_point
from abeltau.proof.mesh.cells import Cell

Integers = tuple[int, ...]


@dataclass(frozen=True)
class Piece:
    """Coefficient k of unknown j is (real[j][k] + i·imaginary[j][k])·2^exponents[j].

    A `forced` piece stands for the forcing g plus those series, so that it can jump where g does.
    For each channel whose outer factor switches, it also adds that factor times a constant, which
    is (a + ib)·2^e for the triple (a, b, e) in `held`.
    """

    cell: Cell
    exponents: Integers
    real: tuple[Integers, ...]
    imaginary: tuple[Integers, ...] = ()
    forced: bool = False
    held: tuple[Integers, ...] = ()

    def held_values(self) -> list[Ball]:
        pairs = ([arb((n, exponent)) for n in (a, b)] for a, b, exponent in self.held)
        return [acb(real, imaginary) if self.imaginary else real for real, imaginary in pairs]

    def series(self, index: int) -> list[Ball]:
        real, *imaginary = (
            from_fixed_point(part[index], -self.exponents[index])
            for part in (self.real, self.imaginary)
            if part
        )
        return list(map(acb, real, *imaginary)) if imaginary else real
