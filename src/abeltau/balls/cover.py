"""Bound a function over a region by covering the region with cells, worst cell first.

A cell is a box of angles φ = θ/π, with x = (1 + cos θ)/2. So 0 ≤ φ ≤ 1 is the interval [0, 1],
and 0 ≤ Re φ ≤ 1, |Im φ| ≤ h is the filled Bernstein ellipse with ρ = exp(πh).
"""

import heapq
import itertools
from collections.abc import Callable, Sequence
from typing import TypeAlias

from flint import acb, arb

from abeltau.balls.numbers import largest, log2, magnitude
from abeltau.watch import check_time

Side: TypeAlias = tuple[float, float]
"""Centre and half-width. Halving stops long before these dyadic floats could round."""
Cell: TypeAlias = tuple[Side, ...]

WHOLE: Side = (0.5, 0.5)
# The narrowest cell. A smaller one proves a bound nearer to a pole, and takes longer to give up.
FINEST = 2.0**-36
# Cells that may fail in one cover. More get around more poles, and take longer to give up.
_MOST_FAILURES = 3_000
# After so many halvings, only one in so many looks at the value that is attained. More save those
# values, and see later that a bound is sharp.
_FIRST_HALVINGS = 5


class Unbounded(ArithmeticError):
    """A function may be singular in a cell. `cover` fills in the cell."""

    cell: Cell = ()


def angle(real: Side, imag: Side = (0.0, 0.0)) -> acb:
    return acb(arb(*real), arb(*imag))


def position(real: Side, imag: Side = (0.0, 0.0)) -> acb:
    """Return a box that contains x for all these angles."""
    return (1 + angle(real, imag).cos_pi()) / 2


def cover(
    region: Cell,
    bound: Callable[[Cell], arb],
    enough: Callable[[Cell, arb, int], bool],
    finest: float = FINEST,
    most_failures: int = _MOST_FAILURES,
) -> arb:
    """Return the largest `bound` over cells that cover the region.

    A cell on which `bound` raises Unbounded is halved until it is `finest` wide; then the error
    is passed on. After that the worst cell is halved until `enough(cell, bound, halvings)`.
    """
    done: list[tuple[float, int, Cell, arb]] = []
    serial, failures = itertools.count(), itertools.count()

    def add(cells: Sequence[Cell]) -> None:
        pending = list(cells)
        while pending:
            cell = pending.pop()
            try:
                value = magnitude(bound(cell))
                if not value.is_finite():
                    raise Unbounded
            except Unbounded as error:
                check_time()
                if _width(cell) <= finest or next(failures) > most_failures:
                    error.cell = cell
                    raise
                pending += _halves(cell)
            else:
                heapq.heappush(done, (-log2(value), next(serial), cell, value))

    add([region])
    for halvings in itertools.count():
        _, _, cell, value = done[0]
        if _width(cell) <= finest or enough(cell, value, halvings):
            break
        heapq.heappop(done)
        add(_halves(cell))
    return largest(value for *_, value in done)


def sharp_sup(dimensions: int, bound: Callable[[Cell], arb], effort: int = 1) -> arb:
    """Bound a function on [0, 1]^dimensions, to a few percent if that is cheap."""
    attained = arb(0)

    def enough(cell: Cell, value: arb, halvings: int) -> bool:
        nonlocal attained
        if halvings < _FIRST_HALVINGS or halvings % _FIRST_HALVINGS == 0:
            attained = largest([attained, bound(tuple((centre, 0.0) for centre, _ in cell))])
        return value <= attained * (1 + arb(1) / (50 * effort)) or halvings >= 150 * effort

    return cover((WHOLE,) * dimensions, bound, enough)


def _width(cell: Cell) -> float:
    return max(half for _, half in cell)


def _halves(cell: Cell) -> list[Cell]:
    axis = max(range(len(cell)), key=lambda k: cell[k][1])
    centre, half = cell[axis]
    return [
        (*cell[:axis], (centre + sign * half / 2, half / 2), *cell[axis + 1 :]) for sign in (-1, 1)
    ]
