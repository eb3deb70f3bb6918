"""Choose the dense bound's cells: as long as they can be while its inequality still closes."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction

import numpy as np

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.stability.dense.equation import Equation
from abeltau.proof.stability.dense.inequality import dense_cost
from abeltau.proof.stability.pieces.witness import Blocks
from abeltau.search.pieces.march_plan import balanced
from abeltau.watch import check_time

_DOUBLED = 0.75  # After a cell with more of its allowed load, a longer one is not worth a model.
_FIRST_GAIN = 0.5  # Of absolute values on the first cell: one cell fewer, against a factor 2.
# What the models of the slopes may leave out, as a share of the gain's square. More saves cells at
# each kink, and lets errors seem to grow there.
_ROUGHNESS = 1.5
_STRETCH_GAIN = 0.7  # Of the step from norms to the sup: fewer cells, against a factor 1/(1 − it).


def most_cells(equation: Equation, work: float) -> int:
    """Return how many cells fit in this work, and in the limits."""

    def is_too_many(cells: int) -> bool:
        needed, memory = dense_cost(equation, cells)
        return needed > min(work, limits.PROOF_WORK / 2) or memory > limits.memory_bytes()

    groups = max(len(equation.channels) * (1 + equation.form.is_complex), 1)
    return bisect_left(range(limits.DENSE_GROUPS // groups + 1), True, 1, key=is_too_many) - 1


def plan_dense(equation: Equation, gain: float, most: int) -> Blocks | None:
    """Keep the loop's gain below `gain`; None if that takes more than `most` cells."""
    reaches = [piece.reach for piece in equation.pieces]
    cells: list[Cell] = []
    pending, load = [Cell(0, 0)], 0.0
    while pending:
        check_time()
        cell = pending.pop()
        if (start := Fraction(cell.number, 1 << cell.level)) >= reaches[-1]:
            continue
        pieces = range(bisect_right(reaches, start), bisect_left(reaches, cell.reach) + 1)
        # A cell over twice the last would be halved anyway, and so would one after a full load.
        is_hopeless = cell.number and cell.level < cells[-1].level - (load < _DOUBLED)
        own = (
            math.inf
            if is_hopeless or cell.reach > reaches[-1]
            else _load(equation, cell, pieces, gain)
        )
        if own <= 1:
            cells.append(cell)
            load = own if cell.number else 0
        elif cell.level >= limits.MARCH_LEVEL or len(cells) + len(pending) >= most:
            return None
        else:
            pending += reversed(cell.halves)
    levels = balanced(cells)
    return Blocks(levels) if len(levels) <= most else None


def _load(equation: Equation, cell: Cell, pieces: range, gain: float) -> float:
    """Return the share of what is allowed that the cell takes."""
    spread = np.eye(equation.form.size) + equation.delayed()
    try:
        if cell.number == 0:
            sizes = equation.sizes(pieces)
            return (
                _radius(sizes.slopes @ spread @ sizes.outers * equation.masses(cell)) / _FIRST_GAIN
            )
        sizes, (slacks, count) = equation.sizes(pieces, cell), equation.slacks(cell)
        kernels = {kernel: pairs.on_itself(cell) for kernel, pairs in equation.pairs.items()}
    except NotEnclosed:
        return math.inf
    if None in kernels.values():
        return math.inf
    dampings, stretches = np.array([kernels[c.shape.kernel] for c in equation.channels]).T
    orders = np.array([float(channel.shape.kernel.order) for channel in equation.channels])
    # A higher order damps more, but the polynomials must still follow the errors' waves. The
    # damping of a general kernel has that much room in itself.
    waves = np.where([c.shape.kernel.is_convolution for c in equation.channels], orders, 1)
    shares = np.maximum(dampings / gain ** np.maximum(waves, 1), stretches / _STRETCH_GAIN)
    defect = slacks.slopes @ spread @ sizes.outers + sizes.slopes @ spread @ slacks.outers
    defect *= dampings * 32 ** np.minimum(orders, 2)
    is_rough = count > 1 and _radius(defect) > _ROUGHNESS * gain**2
    return math.inf if is_rough else _radius(sizes.slopes @ spread @ sizes.outers * shares)


def _radius(matrix: Array) -> float:
    is_finite = np.isfinite(matrix).all()
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if is_finite else math.inf
