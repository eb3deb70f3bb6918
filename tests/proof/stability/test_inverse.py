"""The inverse that implicit equations need, against its true values and true amplifications."""

from dataclasses import replace

import numpy as np
import pytest
from flint import arb
from mesh_support import POINTS, assert_bounds, at, exact, floats, form_of, series_of, times

import abeltau
from abeltau import limits
from abeltau.balls.floats import NotEnclosed, in_floats
from abeltau.errors import BrokenInvariant, NotProved
from abeltau.form.invariants import require_well_formed
from abeltau.proof.door import certify
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.pieces.errors import Linearisation, bound_errors
from abeltau.proof.stability.pieces.inverse import Inverter
from abeltau.proof.stability.pieces.slopes import RESOLUTION, Slopes
from abeltau.search.pieces.dense_plan import plan_dense
from abeltau.search.pieces.envelopes import find_envelope
from abeltau.search.pieces.march_plan import plan_march
from abeltau.watch import OutOfWork, within

CUBIC, WHOLE = "y + y^3 = 2 + int(y)", Cell(0, 0)
CELLS = tiling([4] * 16)
# With a root of t, no ellipse serves on the first cell. One ball does, which is far sharper.
ROUGH = "y + y^3 + sqrt(t)*y^2/1e9 = 0.95 + 0.95^3"


def entry(unknowns, cell=WHOLE):
    size = len(unknowns.slack)
    return Entry(Piece(cell, (), ()), unknowns, filled(size), filled(size))


def inverse(text, unknowns, before=None, tube=0.0):
    with in_floats():
        form = form_of(text)
        radii = exact(np.full(form.size, tube))
        return Inverter(form, RESOLUTION).on(entry(unknowns), before and entry(before), radii)


def distance(found, truth, k=0):
    return np.abs(truth - at(floats(found.coefficients[:, k]), POINTS)).max()


@pytest.mark.parametrize(
    ("text", "slack", "before", "tube"),
    [
        (ROUGH, 0.0, None, 0.05),
        (ROUGH, 0.05, None, 0.0),
        (ROUGH, 0.0, series_of([0.9, 0.05]), 0.0),
        (ROUGH, 0.0, series_of([1.0], 0.05), 0.0),
        (f"{ROUGH}; y(0) = 0.95", 0.0, None, 0.0),
    ],
    ids=["tube", "slack", "gap", "slack before", "start"],
)
def test_it_holds_as_far_as_a_solution_may_be(text, slack, before, tube):
    """In each case that is from 0.95 on, around the constant 1."""
    found, truth = inverse(text, series_of([1.0], slack), before, tube), 1 / (1 + 3 * 0.95**2)
    assert_bounds(floats(found.slack), distance(found, truth), 1.2)
    assert_bounds(floats(found.bounds), truth, 1.02)


def test_a_slope_holds_every_inverse_in_the_tube():
    with in_floats():
        slopes = Slopes(
            form_of(f"{ROUGH} + 7 int(y + sqrt(s)*y/1e9)"), [entry(series_of([1.0]))], [arb(0.05)]
        )
    assert_bounds(slopes.values.sups, 7 / (1 + 3 * 0.95**2), 1.02)


def test_a_piece_is_joined_at_its_left_end():
    steep = series_of([1.25, 0.25])
    assert floats(inverse(CUBIC, steep, series_of([0.75, 0.25])).slack) < 1e-12
    assert floats(inverse(CUBIC, steep, series_of([1.24, -0.25])).slack) > 1e-3


@pytest.mark.parametrize("series", [[0.3, 1.5], [0.3 + 0.05j, 1.2]])
def test_an_inverse_that_its_polynomial_cannot_resolve(series):
    text = CUBIC + " + i" * np.iscomplexobj(series)
    found, truth = inverse(text, series_of(series)), 1 / (1 + 3 * at(series, POINTS) ** 2)
    assert 1e-6 < distance(found, truth) <= floats(found.slack)
    # The defect is largest where the matrix is, and the inverse where it is least.
    assert floats(found.slack) < 30 * distance(found, truth)


def test_the_defect_of_the_polynomial_counts_in_full():
    series = [0.0] * 11 + [0.25]
    found, truth = inverse(CUBIC, series_of(series)), 1 / (1 + 3 * at(series, POINTS) ** 2)
    assert_bounds(floats(found.slack), distance(found, truth), 2)


def test_each_entry_of_a_system():
    text = "x^2 + 2y + sqrt(t)*x^2/1e9 = 3; x*y*(1 + sqrt(t)/1e9) + w = 2; w' = y; w(0) = 0"
    found = inverse(text, Series(exact(np.array([[2.0, 1.0, 0.0]])), filled(3)), tube=0.01)
    corners = [(2 + a, 1 + b) for a in (-0.01, 0.01) for b in (-0.01, 0.01)]
    truths = np.linalg.inv([[[2 * x, 2, 0], [y, x, 1], [0, 0, 1]] for x, y in corners])
    truths = truths.reshape(4, 9)
    distances = [distance(found, truths[:, k, None], k) for k in range(6)]
    assert_bounds(floats(found.slack), distances, 4)


def test_across_a_kink_it_holds_both_slopes():
    found = inverse("y + abs(y)/2 = int(y)", series_of([0.0, 1e-6]))
    assert_bounds(floats(found.slack), distance(found, np.array([[2], [2 / 3]])), 1.01)


@pytest.mark.parametrize(
    ("text", "series", "tube"),
    [
        ("y^2 = 1 + int(y)", [1.0], 1.0),
        ("y^2 = 1 + int(y)", [0.5, 1.0], 0.0),
        ("y + sign(y) = 3 + int(y)", [1.0], 1.5),
        ("log(y) = i + int(y)", [-1 + 0.01j], 0.02),
        ("y + log(y) - log(2y) = 1", [-1.0], 0.0),
    ],
    ids=["singular in the tube", "singular on the piece", "jump", "cut", "undefined"],
)
def test_there_is_none_without_its_hypothesis(text, series, tube):
    with pytest.raises(NotEnclosed):
        inverse(text, series_of(series), tube=tube)


# The equations, the constant around which they are linearised, the largest error at T from
# residuals of size 1, and the factor that each bound may lose, as in docs/pieces.md.
AMPLIFICATIONS = {
    "growth": (
        "y/4 + y^3 = int(y)",
        0.0,
        lambda t: [4 * np.exp(4 * t)],
        {"comparison": 15, "majorant": 8, "march": 10, "dense": 2.5},
    ),
    "decay": (
        "y^2 = 1/100 - 2 int(y)",
        0.1,
        lambda t: [5 * (2 - np.exp(-10 * t))],
        {"comparison": 1.01, "march": 160, "dense": 60},
    ),
    "constraint": (
        "x' = z; z/3 + z^3 = x; x(0) = 0",
        0.0,
        lambda t: [2 * np.exp(3 * t) - 1, 6 * np.exp(3 * t)],
        {"comparison": 10, "majorant": 10, "march": 8, "dense": 3},
    ),
}


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name, row in AMPLIFICATIONS.items() for kind in row[3]]
)
def test_a_bound_against_the_true_amplification(name, kind):
    text, centre, amplification, factors = AMPLIFICATIONS[name]
    size = (form := form_of(text)).size
    unknowns = Series(exact(np.full((1, size), centre)), filled(size))
    with in_floats():
        slopes = Slopes(form, [entry(unknowns, cell) for cell in CELLS], [arb(1e-9)] * size)
        known = Linearisation(slopes)
        if kind == "march":
            witness = plan_march(known.coupling, CELLS, 0.2, 10_000)
        elif kind == "dense":
            witness = plan_dense(known.equation, 0.2, 100)
        else:
            witness = find_envelope(slopes, kind, np.ones(size))
        errors = bound_errors(slopes, witness, 0, known)
    truth = np.array([amplification(times(cell, 1)) for cell in CELLS])
    for bounds in map(floats, (errors.bounds, errors.constants)):
        assert np.all(truth <= bounds * (1 + 1e-6))
        assert bounds.max() <= factors[kind] * truth.max()


def test_the_products_with_the_slopes_count_against_the_limits():
    names = [f"y{k}" for k in range(12)]
    form = form_of("; ".join(f"{y} + {y}^3 = int(sin({' + '.join(names)}))" for y in names))
    with in_floats():
        with limits.memory_limit("2MiB"), pytest.raises(abeltau.InputError, match="of memory"):
            Inverter(form, RESOLUTION)
        with pytest.raises(OutOfWork), within(0.05):
            Inverter(form, RESOLUTION)


def with_signs(text, signs):
    """Prove pieces that are these constants, each of which solves y² = 1 exactly."""
    proved = abeltau.solve(text, 8, guess=None if "y(0)" in text else 1)._record.certificate
    cells = tiling([1, 1])
    pieces = tuple(Piece(cell, (0,), ((sign,),)) for cell, sign in zip(cells, signs, strict=True))
    stability = replace(proved.witness.stability, ends=(2,))
    witness = replace(proved.witness, stability=stability)
    return certify(replace(proved.approximation, pieces=pieces), witness)


def test_a_certificate_is_about_one_branch():
    assert with_signs("y^2 = 1", [-1, -1]).upper[0] < 1e-8
    with pytest.raises(NotProved):
        with_signs("y^2 = 1", [1, -1])


def test_a_certificate_is_about_the_branch_through_the_initial_value():
    assert with_signs("y^2 = 1; y(0) = 1", [1, 1]).upper[0] < 1e-8
    with pytest.raises(NotProved):
        with_signs("y^2 = 1; y(0) = 1", [-1, -1])


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("y = 1/sqrt(t) + int(y)", "singular at the left end"),
        ("y = 1 + int(y/sqrt(t - s))/sqrt(t)/9", "singular at the left end"),
        ("y' = y(t - 1/2); y(t) = 1 for t <= 0", "delayed"),
    ],
)
def test_the_proof_takes_no_side_that_its_theorem_excludes(other, words):
    with pytest.raises(BrokenInvariant, match=words):
        require_well_formed(replace(form_of(other), sides=form_of(CUBIC).sides))
