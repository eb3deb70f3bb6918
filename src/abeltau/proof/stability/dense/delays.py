"""A delayed function on a cell, from its signals on the cells that the earlier times overlap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from abeltau.balls.floats import Array, Enclosure, up
from abeltau.balls.precision import working_precision
from abeltau.form.delays import Delay
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.kernels.blocks import bounds
from abeltau.proof.mesh.legendre import GRID_BITS, SEEN, restriction
from abeltau.proof.stability.dense.signals import Layout, Signal

# Beyond the grid and a cell's level. With fewer, equal overlaps would not share their tables.
_GUARD_BITS = 64


@dataclass(frozen=True)
class Overlap:
    """A `share` of the cell is mapped into the cell of this index, or before 0 if that is None.

    `here` and `there` restrict a series on either cell to that part. A function on the other cell
    gives at most `gain` times its norm.
    """

    index: int | None
    share: arb
    here: Enclosure
    there: Enclosure | None
    gain: float


def overlaps(delay: Delay, cells: Sequence[Cell], index: int) -> list[Overlap]:
    """The first cell has no series, so it needs no restriction. Times never map to later ones."""
    found = []
    with working_precision(GRID_BITS + _GUARD_BITS + max(cell.level for cell in cells)):
        start, length = delay.image(cells[index].start, cells[index].length)

        def part(low: arb, high: arb) -> tuple[arb, arb, arb]:
            low, high = (_clamped((end - start) / length) for end in (low, high))
            return low, high, (high - low).nonnegative_part()

        if not start >= 0:
            low, high, share = part(start.lower() - 1, arb(0))
            found.append(Overlap(None, share, restriction(low, high, SEEN), None, 0.0))
        for k, cell in enumerate(cells[: index + 1]):
            if cell.end <= start or cell.start >= start + length:
                continue
            low, high, share = part(cell.start, cell.end)
            first, last = (
                _clamped((start + x * length - cell.start) / cell.length) for x in (low, high)
            )
            gain = (cell.length / length if k else share).upper().sqrt()
            there = restriction(first, last, SEEN) if k else None
            found.append(Overlap(k, share, restriction(low, high, SEEN), there, bounds([gain])[0]))
    return found


def delayed(
    layout: Layout, parts: Sequence[Overlap], signals: Mapping[int, Signal], first: Array
) -> Signal:
    """Project the overlaps' series on SEEN polynomials, and measure on each what that leaves out.

    The function is 0 before 0, and at most `first` on the first cell.
    """
    nothing = Signal(layout, np.zeros((layout.parts, SEEN, layout.width)), layout.zeros())
    total, loose, pieces = nothing, layout.zeros(), []
    for part in parts:
        own = nothing
        if part.index and part.there is not None:
            source = signals[part.index]
            own = source.mapped([part.there[:, : source.rows.shape[1]]])
            loose = loose + part.gain * source.loose
        elif part.index == 0:
            loose = loose + part.gain * first
        back = part.here.arranged(np.transpose) * Enclosure.of([part.share])
        total += own.mapped([back])
        pieces.append(own)
    # Whatever was rounded, these floats are now the series, and their distance is measured.
    series, squares = Signal(layout, total.rows, layout.zeros()), layout.zeros()
    for part, own in zip(parts, pieces, strict=True):
        difference, share = own + series.mapped([-part.here]), bounds([part.share])[0]
        squares = squares + share * difference.norm**2
        loose = loose + np.sqrt(share) * difference.loose
    return series.looser(up(loose) + up(np.sqrt(squares)))


def _clamped(x: arb) -> arb:
    return x.max(arb(0)).min(arb(1))
