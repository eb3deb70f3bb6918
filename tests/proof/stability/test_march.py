"""The march's inequality, on made-up tables in which one path carries all of the error.

With the true tables most terms are far below the others. Here each is the only one, so that its
worst case can be written down.
"""

from dataclasses import replace

import numpy as np
import pytest
from flint import arb
from mesh_support import POINTS, assert_bounds, at, exact, form_of, times
from numpy.polynomial import chebyshev, legendre

from abeltau import limits
from abeltau.balls.floats import Enclosure, NotEnclosed, in_floats
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.march import inequality as march
from abeltau.proof.stability.march.columns import Loop, Stage
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.march.memory import Tables
from abeltau.proof.stability.march.past import Pooled, Repeated
from abeltau.proof.stability.march.sups import Overlaps, Reaches
from abeltau.proof.stability.pieces.regrouping import Model, Regrouping
from abeltau.proof.stability.pieces.slopes import Slopes
from abeltau.proof.stability.pieces.witness import Steps
from abeltau.search.pieces.march_plan import plan_march

SHAPES = {
    "reading": (SEEN + KEPT, 1 + KEPT),
    "own": (SEEN + KEPT, KEPT),
    "decay": 1,
    "absorbed": (1, KEPT),
    "gain": 1,
    "leak": 1 + KEPT,
    "damping": 2,
    "forgotten": (1, 2),
    "spread": 2,
}
MOMENT, LAST = 0, 1  # The columns of the one moment, and of the mean of ε on the last cell.


def cell(g=0.0, degree=0, slack=0.0, vague=False, **entries):
    """A cell with G = g·T_degree, whose tables are zero but for these (index, value) pairs.

    If `vague`, the values are the radii of entries around 0.
    """
    tables = {name: np.zeros(shape) for name, shape in SHAPES.items()}
    for name, pairs in entries.items():
        for index, value in pairs if isinstance(pairs, list) else [pairs]:
            tables[name][index] = value
    for name in ("reading", "own", "decay", "absorbed"):
        tables[name] = Enclosure(tables[name] * (not vague), tables[name] * vague)
    model = Model(g * np.eye(TERMS)[degree][None, None], np.full((1, 1), slack))
    return Loop(Stage([Tables(**tables, stretch=0.0)]), model)


def marched(cells, always=False, shrink=0, repeated=False):
    """ρ has the norm 1 on the first cell, or on all. Return the bounds on the last."""
    with in_floats():
        state = march.State(Repeated([1], len(cells)) if repeated else Pooled([1]), 1)
        for k, entries in enumerate(cells):
            if k == len(cells) - 1 and k:
                state.shrink(shrink)
            [sup] = state.step(cell(**entries), np.array([float(always or k == 0)]))
    return dict(zip(("v", "ε", "sup"), (*state.last[:, 0], sup), strict=True))


KEEP, ABSORB = {"decay": (0, 1)}, {"absorbed": ((0, 0), 1)}
TO_V, TO_MEAN = ((KEPT, LAST), 1), ((0, LAST), 1)
PATHS = {
    "ρ is v": ([{}], "v", 1),
    "v damped on its cell": ([{"g": 1.9, "damping": (1, 0.5)}], "v", 20),
    "v damped on the next": ([{}, {"g": 100, "damping": (0, 0.5)}], "v", 50),
    "v is part of ε": ([{"g": 100, "own": ((KEPT, 0), 1)}], "ε", 100),
    "own tail": ([{"g": 1.9, "own": ((SEEN, 0), 0.5)}], "ε", 20),
    "last tail": ([{}, {"g": 100, "reading": ((SEEN, LAST), 1)}], "v", 100),
    "slack of G, own": ([{"slack": 1.9, "own": ((0, 0), 0.5)}], "ε", 20),
    "slack of G, last": ([{}, {"slack": 100, "reading": TO_MEAN}], "v", 100),
    "slack of G, on v": ([{}, {"slack": 100, "damping": (0, 1)}], "v", 100),
    "leak": ([{}, {"g": 100, "leak": (LAST, 1)}], "v", 100),
    "v forgotten": ([{}, {"forgotten": ((0, 0), 1)}, {"g": 9, "gain": (MOMENT, 1)}], "v", 9),
    "ε forgotten": ([{}, {"forgotten": ((0, 1), 1)}, KEEP, {"gain": (MOMENT, 1)}], "sup", 1),
    "own rest": ([{"g": 100, "own": ((KEPT, 0), 1)}], "v", 100),
    "own rest, damped": ([{"g": 100, "own": ((KEPT, 0), 1), "damping": (1, 95e-6)}], "v", 2000),
    "last rest": ([{}, {"g": 100, "reading": TO_V}], "v", 100),
    "last rest, damped": ([{}, {"g": 100, "reading": TO_V, "damping": (1, 0.0095)}], "v", 2000),
    "own u": ([{"g": 1.9, "own": ((0, 0), 0.5)}], "ε", 20),
    "last u": ([{}, {"g": 100, "reading": TO_MEAN}], "ε", 100),
    "last u, through its cell": (
        [{}, {"g": 100, "reading": TO_MEAN, "own": ((KEPT, 0), 1)}],
        *("v", 10_000),
    ),
    "a moment": ([{}, ABSORB, KEEP, {"reading": ((12, MOMENT), 1)}], "sup", 5),
    "a moment that the last cell hides": (
        [{}, {"g": 1, "reading": TO_MEAN, **ABSORB}, {"reading": [((0, MOMENT), -1), TO_MEAN]}],
        *("sup", 1),
    ),
    "a vague moment": ([{}, ABSORB, {"vague": True, "reading": ((0, MOMENT), 1)}], "sup", 1),
    "a vague last u": ([{}, {"g": 9, "vague": True, "reading": TO_MEAN}], "ε", 9),
    "a vague own u": ([{"g": 1.9, "vague": True, "own": ((0, 0), 0.5)}], "ε", 20),
    "a vague tail": ([{}, {"g": 9, "vague": True, "reading": ((SEEN, LAST), 1)}], "v", 9),
    "vaguely absorbed": ([{}, {"vague": True, **ABSORB}, KEEP, {"gain": (MOMENT, 1)}], "sup", 1),
    "a vague decay": ([{}, ABSORB, {"vague": True, **KEEP}, {"gain": (MOMENT, 1)}], "sup", 1),
    "spread of the last": ([{}, {"spread": (0, 1)}], "sup", 1),
    "spread of its own": ([{"spread": (1, 1)}], "sup", 1),
}


@pytest.mark.parametrize("name", PATHS)
def test_one_path_of_an_error(name):
    cells, bounded, truth = PATHS[name]
    assert_bounds(marched(cells)[bounded], truth, 7)


@pytest.mark.parametrize("name", ["v damped on the next", "v forgotten", "last u"])
def test_a_change_of_units_scales_every_path(name):
    cells, bounded, truth = PATHS[name]
    assert_bounds(marched(cells, shrink=50)[bounded], truth * 2.0**-50, 1.01)


def test_the_product_with_g_counts_beyond_the_coefficients_that_are_seen():
    """Half of the square of T_23·L_39 lies there."""
    x, weights = legendre.leggauss(64)
    product = np.cos(23 * np.arccos(x)) * legendre.legval(x, np.eye(SEEN)[-1] * np.sqrt(79))
    cells = [{}, {"g": 1, "degree": 23, "reading": ((SEEN - 1, LAST), 1)}]
    assert_bounds(marched(cells)["v"], np.sqrt(product**2 @ weights / 2), 1.001)


@pytest.mark.parametrize("name", ["own u", "last u"])
def test_the_solve_for_u_is_not_believed(name, monkeypatch):
    inverse, (cells, bounded, truth) = np.linalg.inv, PATHS[name]
    monkeypatch.setattr(np.linalg, "inv", lambda m: inverse(m) * np.r_[0.6, np.ones(KEPT - 1)])
    u = marched([*cells, {"reading": TO_MEAN}])["sup"] - marched(cells)[bounded]
    assert_bounds(u, truth, 7)
    monkeypatch.setattr(np.linalg, "inv", lambda m: inverse(m) * np.r_[0, np.ones(KEPT - 1)])
    with pytest.raises(NotEnclosed):
        marched(cells)


@pytest.mark.parametrize("shrink", [0, 50])
def test_equal_cells_are_summed_one_by_one(shrink):
    cells = [{"decay": (0, 0.5), "g": 9, "reading": ((KEPT, MOMENT), 1), **ABSORB}] * 12
    for always, truth in ((False, 9 * 2.0**-9), (True, 9 * (2 - 2.0**-9))):
        sup = marched(cells, always, shrink, repeated=True)["sup"]
        assert_bounds(sup, np.sqrt(2 * KEPT + 1) / 9 * truth * 2.0**-shrink, 1.001)


def test_the_pool_keeps_the_errors_of_its_moments():
    cells = [{}, {"vague": True, **ABSORB}, *[KEEP] * 20, {"gain": (MOMENT, 1)}]
    assert_bounds(marched(cells)["sup"], 1, 4.001)  # The norm of 16 columns is 4.


def test_pooled_columns_keep_the_sum_of_all_cells():
    summing, count = {**KEEP, **ABSORB}, 60
    bounds = marched([summing] * (count + 1) + [{"g": 9, "reading": ((KEPT, MOMENT), 1)}], True)
    assert_bounds(bounds["v"], 9 * count, 1.1)
    assert_bounds(bounds["sup"], np.sqrt(2 * KEPT + 1) * count, 1.1)


@pytest.mark.parametrize(
    "entries", [{"g": 2, "damping": (1, 0.5)}, {"g": 2, "own": ((0, 0), 0.5)}, {"g": np.nan}]
)
def test_a_loop_with_a_gain_of_one_does_not_close(entries):
    with pytest.raises(NotEnclosed):
        marched([entries])


def coupling_of(text, cells):
    nothing = Series(filled((1, 1)), filled(1))
    entries = [Entry(Piece(cell, (), ()), nothing, filled(1), filled(1)) for cell in cells]
    return Coupling(Slopes(form_of(text), entries, []))


@pytest.mark.parametrize(
    ("residuals", "known", "truth"),
    [([1, 0], 0, [10, 200]), ([1e-9, 1], 0, [1e-8, 10]), ([0, 0], 1, [20, 400])],
)
def test_from_norms_to_the_sup(residuals, known, truth):
    """Let W = known + (sup |ε| here and before)/2, where sup |ε| = ρ + 1.9·W, and e = r + W."""
    cells, residuals = tiling([1, 1]), exact(np.array(residuals)[:, None])
    with in_floats():
        coupling = coupling_of("y' = y; y(0) = 1", cells)
        bound = march.MarchBound(coupling, cells, Steps((1, 1)), filled((2, 1), arb(1)))
        made_up = {"stretch": np.full((2, 1), 0.5), "sups": np.full((2, 1, 1), 1.9)}
        made_up["shifts"] = np.zeros(2, dtype=int)
        bound.reaches = replace(bound.reaches, known=np.full((2, 1), known), **made_up)
        assert_bounds(bound.errors(residuals)[:, 0], residuals[:, 0].astype(float) + truth, 1.01)


@pytest.mark.parametrize(
    ("coefficient", "truth"), [("sqrt(t)", np.sqrt), ("cos(70t)", lambda t: np.cos(70 * t))]
)
@pytest.mark.parametrize("where", [Cell(0, 0), Cell(2, 0), Cell(3, 0), Cell(9, 0)])
def test_a_model_of_g_on_a_cell_that_is_no_piece(coefficient, truth, where):
    with in_floats():
        model, _ = coupling_of(f"y' = {coefficient}*y; y(0) = 1", tiling([3] * 8)).on(where)
    error = np.abs(truth(times(where)) - at(model.series[0, 0], POINTS)).max()
    assert_bounds(model.slack[0, 0], error, 3, 1e-8)


def test_bounds_pass_between_pieces_and_cells_beyond_the_range_of_floats():
    pieces, cells = tiling([2, 2, 1]), tiling([1, 2, 2])
    with in_floats():
        overlaps, units = Overlaps(cells, pieces), exact(np.array([[1], [7], [3]]))
        means, bits = overlaps.means(forcing := units * arb(2) ** 5000)
        assert_bounds(np.ldexp(means[:, 0], np.array(bits) - 5000), [5, 3, 3], 1.001)
        # W = known + (ρ here and before)/2, in the units of each cell.
        known, stretch = np.array([[1.0], [0], [1]]), np.full((3, 1), 0.5)
        reaches = Reaches(np.array([5000, 5002, 5004]), known, stretch, np.zeros((3, 1, 1)))
        found = overlaps.integrals(reaches, forcing)[:, 0] / arb(2) ** 5000
        assert_bounds(found, [4.5, 4.5, 19], 1.001)
        forcing[2, 0] = arb.pos_inf()
        found = overlaps.integrals(reaches, forcing)[:, 0]
    assert [bound.is_finite() for bound in found] == [True, True, False]


def test_a_model_across_a_jump_errs_by_half_of_it():
    pieces = [Cell(12, 0), *(Cell(k, 1) for k in range(12, 0, -1))]
    steps = [Model(np.eye(TERMS)[:1] * (3 if k < 3 else 7), np.zeros(1)) for k in range(13)]
    with in_floats():
        model, count = Regrouping(pieces, steps.__getitem__).on(Cell(0, 0))
    error = np.abs(np.array([[3], [7]]) - at(model.series[0], POINTS)).max()
    assert count == 13 and error <= model.slack[0] < 2.001


def test_a_model_across_a_root_is_not_spoilt_by_constants():
    """Taking a constant wherever it is closer would leave a slack of over 0.2."""
    pieces = tiling([25, *range(25, 0, -1)])

    def on_piece(k):
        length = 2.0 ** (-0.3 * pieces[k].level)
        if k == 0:
            return Model(np.eye(TERMS)[:1] * length / 2, np.array([length / 2]))
        series = chebyshev.chebinterpolate(lambda x: length * ((x + 3) / 2) ** 0.3, TERMS - 1)
        return Model(series[None], np.array([1e-13]))

    with in_floats():
        model, _ = Regrouping(pieces, on_piece).on(Cell(0, 0))
    error = np.abs(times(Cell(0, 0)) ** 0.3 - at(model.series[0], POINTS)).max()
    assert error <= model.slack[0] < 0.2


def test_a_march_that_is_too_large_can_be_declined_without_passing_the_limit_on_memory():
    """The planner needs the coupling to know its size. Its models would take 5 MB."""
    with in_floats(), limits.memory_limit("2MB"):
        coupling = coupling_of("y = 1 + I^19.5(t y)", pieces := tiling([6] * 64))
        assert plan_march(coupling, pieces[:1], 0.4, 10) is None
