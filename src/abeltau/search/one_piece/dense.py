"""Search for the dense bound's witness on one piece: cells for the slopes, and cells of its own."""

import math

import numpy as np
from flint import arb, arb_mat

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed, in_floats
from abeltau.balls.numbers import largest, log2
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.dense.one_piece import AlongPolynomials
from abeltau.proof.stability.pieces.slopes import OutsideDomain
from abeltau.proof.witness import Dense
from abeltau.search.pieces.dense_plan import most_cells, plan_dense
from abeltau.search.pieces.march_plan import balanced

_GAIN = 0.4  # As on many pieces. One try is enough, since further digits are cheap on one piece.
_EVEN_LEVEL = 3  # The first cells for the slopes. Finer ones spare a round, and each is a model.
# The grading ends where the kernels' mass is this small: cells, against reach.
_FIRST_MASS_BITS = 24
# A slope's cell is halved while its slack is above this share, and halving still gains this factor.
# Finer cells let errors grow further before the slack shows.
_RESOLVED, _WORTH_HALVING = 2.0**-28, 4
_ROUNDS = 7  # Each halves the cells that need it, and models all again.


def find_dense(
    form: NormalForm, candidate: Candidate | None, tube: tuple[arb, ...], work: float
) -> tuple[AlongPolynomials, Dense] | None:
    """Return a witness whose proof takes about this work at most."""
    gains = [min(float(t.gain), float(t.kernel.order), 1) for t in form.terms if t.columns]
    depth = min(math.ceil(_FIRST_MASS_BITS / max(min(gains), 0.01)), limits.MARCH_LEVEL)
    cells = [Cell(depth, 0), *(Cell(level, 1) for level in range(depth, _EVEN_LEVEL, -1))]
    cells += [Cell(_EVEN_LEVEL, number) for number in range(1, 1 << _EVEN_LEVEL)]
    earlier: dict[Cell, float] = {}
    along = None
    try:
        for _ in range(_ROUNDS):
            along = AlongPolynomials(form, candidate, tube, levels := balanced(cells), along)
            with in_floats():
                cells, slacks = along.slopes.cells, _slacks(along)
            earlier |= dict(zip(cells, slacks, strict=True))
            rough = {
                cell
                for cell, slack in zip(cells[1:], slacks[1:], strict=True)
                if slack > _RESOLVED
                and (slack > 1 / 16 or slack * _WORTH_HALVING < earlier.get(cell.parent, math.inf))
            }
            if not rough:
                break
            cells = [part for cell in cells for part in (cell.halves if cell in rough else [cell])]
        assert along
        with in_floats():
            blocks = plan_dense(along.equation, _GAIN, most_cells(along.equation, work))
        return None if blocks is None else (along, Dense(levels, blocks))
    except (NotEnclosed, OutsideDomain):
        return None


def lost_bits(constants: arb_mat) -> float:
    return log2(largest((constants * arb_mat([[1]] * constants.nrows())).entries()))


def _slacks(along: AlongPolynomials) -> Array:
    """Return for each cell the largest slack of a factor, as a share of that factor's size."""
    equation, cells = along.equation, along.slopes.cells
    whole, shares = equation.sizes(range(len(cells))), []
    for cell in cells:
        own = equation.slacks(cell, with_powers=False)[0]
        pairs = ((own.slopes, whole.slopes), (own.outers, whole.outers))
        shares.append(max((slack / np.where(size, size, 1)).max() for slack, size in pairs))
    return np.array(shares)
