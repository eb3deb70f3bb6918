"""Cells: the nodes of the binary tree on [0, 1]."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from abeltau.balls.numbers import power_of_two


class Cell(NamedTuple):
    """The interval [number, number + 1]·2^(−level)."""

    level: int
    number: int

    @property
    def length(self) -> arb:
        return power_of_two(-self.level)

    @property
    def start(self) -> arb:
        return arb((self.number, -self.level))

    @property
    def end(self) -> arb:
        return arb((self.number + 1, -self.level))

    @property
    def reach(self) -> Fraction:
        return Fraction(self.number + 1, 1 << self.level)

    @property
    def is_last(self) -> bool:
        return self.number + 1 == 1 << self.level

    @property
    def parent(self) -> "Cell":
        return Cell(self.level - 1, self.number >> 1)

    @property
    def halves(self) -> tuple["Cell", "Cell"]:
        return Cell(self.level + 1, 2 * self.number), Cell(self.level + 1, 2 * self.number + 1)

    def shifted(self, places: int) -> "Cell":
        return Cell(self.level, self.number + places)

    def contains(self, other: "Cell") -> bool:
        deeper = other.level - self.level
        return deeper >= 0 and other.number >> deeper == self.number


def following(previous: Cell | None, level: int) -> Cell | None:
    """Return the cell of this level that starts where `previous` ends, or at 0.

    None means that there is none in [0, 1], or that it would be more than twice as long.
    """
    if previous is None:
        return Cell(level, 0) if level >= 0 else None
    if previous.is_last:
        return None
    if level >= previous.level:
        return Cell(level, (previous.number + 1) << (level - previous.level))
    can_double = level == previous.level - 1 and previous.number % 2 == 1
    return previous.parent.shifted(1) if can_double else None


def tiling(levels: Iterable[int]) -> list[Cell] | None:
    """Return cells of these levels that follow each other from 0, if there are such."""
    cells: list[Cell] = []
    for level in levels:
        if (cell := following(cells[-1] if cells else None, level)) is None:
            return None
        cells.append(cell)
    return cells
