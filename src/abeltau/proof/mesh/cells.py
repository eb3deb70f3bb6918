"""Cells: the nodes of the binary tree on [0, 1]."""

import itertools
from collections.abc import Iterable, Sequence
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


def balanced_tiling(levels: Sequence[int], pieces: Sequence[Cell]) -> list[Cell] | None:
    """Return the `tiling`, if it ends with the pieces and no level jumps by more than 1."""
    cells = tiling(levels)
    if not cells or cells[-1].reach != pieces[-1].reach:
        return None
    return None if any(b > a + 1 for a, b in itertools.pairwise(levels)) else cells


def meeting(cells: Sequence[Cell], pieces: Sequence[Cell]) -> list[list[int]]:
    """Return the pieces that meet each cell. Of two that meet, one contains the other."""
    found, k = [], 0
    for cell in cells:
        if pieces[k].contains(cell):
            found.append([k])
            k += pieces[k].reach == cell.reach
            continue
        found.append([])
        while k < len(pieces) and cell.contains(pieces[k]):
            found[-1].append(k)
            k += 1
    return found
