"""Choose the march's cells: as long as they can be while its inequality still closes."""

import math
from functools import cache

import numpy as np

from abeltau import limits
from abeltau.balls.floats import Array
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.legendre import KEPT
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.march.inequality import march_cost
from abeltau.proof.stability.pieces.witness import Steps
from abeltau.watch import check_time

# The defect of G's model that a cell may have over few pieces, and over many. Larger ones give
# fewer cells, and a larger constant.
_SMOOTH, _ROUGH = 2e-6, 3e-2
# A cell over more pieces than this may be rough. A larger count gives more cells, and sharper ones.
_FEW_PIECES = 4


def plan_march(coupling: Coupling, pieces: list[Cell], gain: float, most: int) -> Steps | None:
    """Keep the loop's gain below `gain`; None if that takes over `most` cells, or a limit."""
    orders, last = np.array(list(map(float, coupling.orders))), pieces[-1]
    damping = (2.0 * KEPT) ** -orders

    def judged(cell: Cell) -> bool:
        model, count = coupling.on(cell)
        lengths = 2.0 ** (-cell.level * orders)
        # A cell that swallows a graded stretch is rare, so it may cost a little.
        allowed = _SMOOTH if count <= _FEW_PIECES else min(_ROUGH, _SMOOTH * 2.0 ** min(count, 20))
        if count > 1 and not _radius_within(model.slack * lengths, allowed):
            return False
        return _radius_within(model.sups * (lengths * damping), gain)

    on_level = cache(lambda level: judged(Cell(level, 0)))
    cells, pending = [], [Cell(0, 0)]
    while pending:
        check_time()
        cell = pending.pop()
        reach = (last.number + 1) << cell.level  # In units of both lengths multiplied.
        if cell.number << last.level >= reach:
            continue
        inside = (cell.number + 1) << last.level <= reach
        if inside and (on_level(cell.level) if coupling.is_constant else judged(cell)):
            cells.append(cell)
            if len(cells) > most or _is_hopeless(cells, most):
                return None
            continue
        if cell.level >= limits.MARCH_LEVEL:
            return None
        pending += reversed(cell.halves)
    levels = balanced(cells)
    if len(levels) > most:
        return None
    work, memory = march_cost(coupling, levels)
    return Steps(levels) if work <= limits.PROOF_WORK and memory <= limits.memory_bytes() else None


def _is_hopeless(cells: list[Cell], most: int) -> bool:
    """Many cells in a row are so short that the rest of the interval would take too many."""
    return len(cells) > 2_000 and 2 ** min(cell.level for cell in cells[-2_000::200]) > 64 * most


def _radius_within(matrix: Array, limit: float) -> bool:
    """The spectral radius of a nonnegative matrix lies between its least and largest row sum."""
    sums = matrix.sum(axis=1).tolist()
    if not math.isfinite(sum(sums)) or min(sums) > limit:
        return False
    return bool(max(sums) <= limit or np.abs(np.linalg.eigvals(matrix)).max() <= limit)


def balanced(cells: list[Cell]) -> tuple[int, ...]:
    """Halve cells until neighbours differ by at most one level."""
    for direction in (1, -1):
        done: list[Cell] = []
        pending = cells[::-direction]
        while pending:
            if done and pending[-1].level < done[-1].level - 1:
                pending += pending.pop().halves[::-direction]
            else:
                done.append(pending.pop())
        cells = done[::direction]
    return tuple(cell.level for cell in cells)
