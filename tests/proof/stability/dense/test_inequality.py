"""Each term of the dense bound's inequality, with a kernel that consists of that term alone.

Such a kernel maps a function on one cell to a multiple of it on another, so the true error follows
by hand. The cells are the eighths of the interval, and every residual is 1.
"""

import gc
from dataclasses import dataclass, field

import numpy as np
import pytest
from dense_support import equation_of
from flint import arb
from mesh_support import assert_bounds, exact

from abeltau.balls.floats import Enclosure
from abeltau.errors import CertificationError
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.integrals.pairs import Pair
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS
from abeltau.proof.stability.dense.inequality import DenseBound, dense_cost
from abeltau.proof.stability.dense.kernels import BYTES_PER_PAIR, FarField
from abeltau.proof.stability.dense.near import Near
from abeltau.proof.stability.pieces.witness import Blocks
from abeltau.watch import OutOfWork, within

LEVELS = (3,) * 8
CELLS, PLAIN = tiling(LEVELS), "y = 1 + int(y)"
BEFORE, OWN = 0, 1


def matrix(shape, entries):
    found = np.zeros(shape)
    for place, value in entries.items():
        found[place] = value
    return found


def near(rows=None, tails=None, radii=None, leak=(0, 0), damping=(0, 0), stretch=0, spread=(0, 0)):
    """The matrices are given by their entries at (degree, side), for the constant on that side."""

    def of(height, entries):
        return matrix(
            (height, 2 * KEPT), {(i, k * KEPT): c for (i, k), c in (entries or {}).items()}
        )

    series, rest = Enclosure.exactly(of(SEEN, rows)), Enclosure(of(KEPT, tails), of(KEPT, radii))
    leak, damping, spread = (np.array(pair, dtype=float) for pair in (leak, damping, spread))
    return Near([series], rest[None], leak, damping, float(stretch), spread)


@dataclass
class Kernel:
    """By the numbers of the cells: near blocks, the first cell's share, and far surfaces."""

    nears: dict = field(default_factory=dict)
    firsts: dict = field(default_factory=dict)
    fars: dict = field(default_factory=dict)
    on_first: float = 0.0

    @property
    def answers(self):
        return self

    def mass(self, *_):
        return arb(self.on_first)

    def near(self, _, cell):
        return self.nears.get(cell.number, near())

    def of_first(self, _, cell, powers):
        return self.firsts.get(cell.number, 0.0)

    def serves(self, *_):
        return False

    def surface(self, target, source):
        mid, rad, remainder = self.fars.get((target.number, source.number), ({}, {}, 0.0))
        return [Enclosure(*(matrix((TERMS, TERMS), own) for own in (mid, rad)))], remainder


def changes(kernel, text=PLAIN):
    """Return the bounds on d = e − r, by cell and unknown."""
    equation = equation_of(text, CELLS)
    equation.pairs = dict.fromkeys(equation.pairs, kernel)
    residuals = exact(np.ones((len(CELLS), equation.form.size)))
    return DenseBound(equation, Blocks(LEVELS)).errors(residuals).astype(float) - 1


# On cell 2, d = 0.9·ε, so ε = 10. Cell 3 only measures that: its d is the ε of cell 2.
LOOPS = {
    "rows": near(rows={(0, OWN): 0.9}, spread=(0, 0.9)),
    "tails": near(tails={(0, OWN): 0.9}, spread=(0, 0.9)),
    "damping": near(damping=(0, 0.9), spread=(0, 0.9)),
}
MEASURE = near(leak=(1, 0), damping=(1, 0), spread=(1, 0))
# A norm counts for u and for v, and for u with the Frobenius norm 4 of the identity.
TWICE = 5.2


@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_on_one_cell(name):
    assert_bounds(changes(Kernel({2: LOOPS[name], 3: MEASURE}))[2:4, 0], [9, 10], TWICE)


def test_the_inverse_is_not_believed(monkeypatch):
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: np.eye(len(matrix)))
    assert_bounds(changes(Kernel({2: LOOPS["rows"], 3: MEASURE}))[2:4, 0], [9, 10], TWICE)


@pytest.mark.parametrize(
    "blocks",
    [
        *({term: (0, 1)} for term in ("leak", "damping")),
        *({term: {(0, OWN): 1}} for term in ("rows", "tails", "radii")),
        {"stretch": 1},
    ],
    ids=str,
)
def test_a_loop_with_the_gain_1_proves_nothing_from_there_on(blocks):
    found = changes(Kernel({2: near(**blocks)}))[:, 0]
    assert np.isfinite(found[:2]).all() and np.isinf(found[2:]).all()


@pytest.mark.parametrize(
    "blocks",
    [
        {"rows": {(0, BEFORE): 99}},
        {"rows": {(20, BEFORE): 99}},
        {"tails": {(0, BEFORE): 99}},
        {"damping": (99, 0)},
    ],
    ids=str,
)
def test_a_neighbour(blocks):
    """Cell 2 gets 99 times the ε of cell 1, and cell 3 measures the norm of the result."""
    assert_bounds(changes(Kernel({2: near(**blocks), 3: MEASURE}))[3, 0], 99, TWICE)


def test_the_leak_of_a_neighbour():
    kernel = Kernel({2: near(rows={(0, BEFORE): 999}), 3: near(leak=(99, 0)), 4: MEASURE})
    assert_bounds(changes(kernel)[4, 0], 99_000, TWICE)


def test_the_stretch():
    """With d = 0.9·sup |ε| over two cells, the second of which has a large ε already."""
    assert_bounds(changes(Kernel({2: near(stretch=0.9)}))[2, 0], 9, 2.2)
    kernel = Kernel({2: near(stretch=0.5)}, firsts={1: 99})
    assert_bounds(changes(kernel)[1:3, 0], [99, 50], 2.1)


def test_the_stretch_of_a_residual_alone():
    """The first cell is not among the two, so on the second one nothing is counted twice."""
    assert_bounds(changes(Kernel({1: near(stretch=0.9)}))[1, 0], 9, 1.01)


def test_the_stretch_of_the_neighbour_s_residual():
    equation = equation_of(PLAIN, CELLS)
    equation.pairs = dict.fromkeys(equation.pairs, Kernel({2: near(stretch=0.01)}))
    found = DenseBound(equation, Blocks(LEVELS)).errors(exact(np.eye(8)[:, 1:2]))
    assert_bounds(float(found[2, 0]), 0.01, 1.1)


def test_the_first_cell_and_its_share_of_later_ones():
    found = changes(Kernel({3: MEASURE}, firsts={2: 10}, on_first=0.9))[:, 0]
    assert_bounds(found[[0, 2, 3]], [9, 100, 101], TWICE)
    assert_bounds(changes(Kernel(firsts={2: 10}, on_first=1e-3))[2, 0], 10, 1.01)


PEAK = {(i, 0): 8 * np.sqrt(2 * i + 1) for i in range(TERMS)}


@pytest.mark.parametrize(
    ("surface", "sup", "norm", "factor"),
    [
        ((PEAK, {}, 0), TERMS**2, TERMS, 1.01),
        (({}, PEAK, 0), TERMS**2, TERMS, 4.1),
        (({(i, 20): c for (i, _), c in PEAK.items()}, {}, 0), 0.8 * TERMS**2, 0.8 * TERMS, 2.7),
    ],
    ids=["series", "radii", "degrees that are not kept"],
)
def test_an_earlier_cell(surface, sup, norm, factor):
    """The series Σ (2i + 1)·P_i has the largest sup for its norm. And ∫ |L_20| is above 0.8."""
    found = changes(Kernel({6: MEASURE}, fars={(5, 2): surface}))[:, 0]
    assert_bounds(found[5], sup, factor)
    assert_bounds(found[6], norm, TWICE * factor)


def test_the_remainder_of_an_earlier_cell():
    """It acts on u and on v, so each must count."""
    field = FarField(Kernel(fars={(5, 2): ({}, {}, 8.0)}), CELLS).on(5)
    assert_bounds([field.leak[1], field.damping[1]], 1, 1.001)


def test_the_slope_and_the_outer_factor_multiply_a_loop():
    kernel = Kernel({2: near(damping=(0, 0.1), spread=(0, 0.1))}, on_first=0.1)
    found = changes(kernel, "y = 1 + (3 + t/1000)*int(3y)")[[0, 2], 0]
    assert_bounds(found, 9, TWICE)


def test_a_delay_reaches_the_first_cell_an_earlier_one_and_its_own():
    """The delayed unknown is the second, and ε is its error."""
    found = changes(Kernel(firsts={3: 10}, on_first=0.9), "y = 1 + int(y(0.99s))")
    assert_bounds(found[[0, 1, 3, 4], 1], [9, 9, 100, 100], 1.1)


def test_a_delay_carries_the_first_cell_into_the_norms():
    found = changes(Kernel({2: MEASURE}, on_first=0.99), "y = 1 + int(y(s/2))")
    assert_bounds(found[2, 0], 100, TWICE)


@pytest.mark.parametrize("size", [2.0**-900, 2.0**900])
def test_residuals_beyond_the_range_of_floats_scale_the_bound(size):
    bound = DenseBound(equation_of(PLAIN, CELLS), Blocks(LEVELS))
    found = bound.errors(exact(np.full((8, 1), size))) / arb(size)
    assert_bounds(found.astype(float)[:, 0], np.exp(np.arange(1, 9) / 8), 2.5)


@pytest.mark.parametrize("bad", [np.inf, np.nan])
def test_a_residual_without_a_bound_spoils_every_piece_of_its_cell(bad):
    bound = DenseBound(equation_of(PLAIN, CELLS), Blocks((2,) * 4))
    found = bound.errors(exact(np.where(np.arange(8) == 5, bad, 1)[:, None])).astype(float)
    assert np.isfinite(found[:4]).all() and np.isinf(found[4:]).all()


@pytest.mark.parametrize(
    "levels", [(), (1,), (1, 1, 1), (2, 1, 2), (1, 3, 3, 2), (-1,), (151, *range(151, 0, -1))]
)
def test_cells_that_do_not_fit_are_refused(levels):
    with pytest.raises(CertificationError, match="do not fit"):
        DenseBound(equation_of(PLAIN, [Cell(0, 0)]), Blocks(levels))


UNRESOLVED = "y = 1 + int(sin(100000t*s)*y(s))/100"


def test_a_kernel_that_no_model_resolves_counts_each_pair_of_cells():
    equation = equation_of(UNRESOLVED, [Cell(0, 0)])
    with within(0.5), pytest.raises(OutOfWork):
        DenseBound(equation, Blocks((4,) * 16))


@pytest.mark.slow
def test_a_kernel_that_no_model_resolves_takes_no_more_memory_than_it_asks_for():
    equation = equation_of(UNRESOLVED, [Cell(0, 0)])
    DenseBound(equation, Blocks((6,) * 64))
    kept = sum(isinstance(each, Pair) for each in gc.get_objects())
    assert 0 < kept * BYTES_PER_PAIR <= dense_cost(equation, 64)[1]
