"""One piece of a solution: an exact Chebyshev series on a cell for each unknown."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb

from abeltau.mesh.cells import Cell
from abeltau.mesh.series import Balls, balls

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

    @cached_property
    def coefficients(self) -> Balls:
        columns = []
        for j, exponent in enumerate(self.exponents):
            parts = [
                [arb((integer, exponent)) for integer in part[j]]
                for part in (self.real, self.imaginary)
                if part
            ]
            columns.append(balls(list(map(acb, *parts)) if self.imaginary else parts[0]))
        return np.stack(columns, axis=1)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "coefficients"}
