"""Many pieces in one pass: the draft in floats does the work, and the balls confirm its bounds."""

import json

import numpy as np
import pytest
from flint import arb
from mesh_support import floats, form_of
from support import assert_encloses, truth

import abeltau
from abeltau.balls.floats import in_floats
from abeltau.form.switching import kinked
from abeltau.proof.mesh.ledger import Ledger, Page, Stretch
from abeltau.search.pieces import blocks
from abeltau.search.pieces.advance import Advance
from abeltau.search.pieces.tolerance import Tolerance

PROBLEMS = {
    "nonlinear": ("D^0.9 x = 1 - 4x + x^2 y; D^0.9 y = 3x - x^2 y; x(0) = 1.2; y(0) = 2.8", 20),
    "stiff, with data": ("D^0.8 y = -1000(y - cos(t)); y(0) = 0", 9),
    "two orders": ("D^0.9 x = y; D^0.7 y = -sin(x); x(0) = 2; y(0) = 0", 9),
    "an outer factor": ("y = 1 - (2 + cos(t))*I^0.9(y^3)/2", 12),
    "a fading kernel": ("y = cos(t) - int(exp(s - t)*y^3, s, 0, t)", 40),
    "a kink": ("y' = -abs(y) + cos(t); y(0) = 1/2", 3),
    "a pole in s": ("y = 1 - int(y^2/s^(1/8), s, 0, t)", 9),
}


def advanced(name, bits):
    form, tolerance = form_of(PROBLEMS[name][0], (0, PROBLEMS[name][1])), Tolerance(bits, 8, 0)
    with in_floats(tolerance.resolution.precision):
        advance = Advance(kinked(form), tolerance)
        assert advance.run() and not advance.stalled
    return advance.ledger, tolerance


@pytest.mark.parametrize(
    ("name", "bits"), [*((name, 36) for name in PROBLEMS), ("nonlinear", 66), ("two orders", 80)]
)
def test_stretches_hold_most_pieces_and_balls_find_the_same_residuals(name, bits):
    ledger, tolerance = advanced(name, bits)
    entries = ledger.entries
    in_stretches = sum(entry.unknowns.as_stretch.is_doubled for entry in entries)
    assert in_stretches >= 0.8 * (len(entries) - 1)
    floor = 2.0**tolerance.floor
    with in_floats(tolerance.resolution.precision):
        again = Ledger(ledger.form, tolerance.resolution, arb(floor))
        for entry in entries:
            again.enter(entry.piece)
    found, confirmed = (floats([e.residual for e in own.entries]) for own in (ledger, again))
    assert np.allclose(found, confirmed, rtol=0.01, atol=floor / 16)
    assert found[-1].max() < 2.0 ** (8 - bits)


def test_a_stretch_that_is_entered_in_part_leaves_nothing_of_its_rest():
    ledger, tolerance = advanced("nonlinear", 36)
    first, *pieces = (entry.piece for entry in ledger.entries)
    spoilt = [type(p)(p.cell, tuple(e + 1 for e in p.exponents), p.real) for p in pieces]
    with in_floats(tolerance.resolution.precision):
        again = Ledger(ledger.form, tolerance.resolution, arb(2.0**tolerance.floor))
        again.enter(first)
        for start, end in ((0, 9), (9, 41), (41, len(pieces))):
            stretch = again.open_stretch([piece.cell.level for piece in pieces[start:]])
            stretch.examine(pieces[start:end] + spoilt[end:])
            stretch.close(end - start)
    found, expected = (floats([e.residual for e in own.entries]) for own in (again, ledger))
    assert np.allclose(found, expected, rtol=1e-3, atol=0)


@pytest.fixture
def examined(monkeypatch):
    """Count the pieces that are examined alone, and the stretches."""
    counts = dict.fromkeys([Page, Stretch], 0)
    for kind in counts:

        def counted(own, given, examine=kind.examine):
            counts[type(own)] += 1
            return examine(own, given)

        monkeypatch.setattr(kind, "examine", counted)
    return counts


def test_a_file_is_verified_in_stretches_and_a_false_one_in_balls_too(tmp_path, examined):
    solution = abeltau.solve("y' = 1 - y^2; y(0) = 0", 12, interval=(0, 40), pieces="many")
    solution.save(path := tmp_path / "y.json")
    examined.update({Page: 0, Stretch: 0})
    assert_encloses(abeltau.verify(path)["y"](1), truth("tanh(t)", "1"), "1e-12")
    assert examined == {Page: 1, Stretch: 1}
    path.write_text(json.dumps(json.loads(path.read_text()) | {"error_bound": {"y": "1e-40"}}))
    with pytest.raises(abeltau.VerificationError):
        abeltau.verify(path)
    assert examined[Page] > 2


def test_the_first_piece_is_foreseen_in_floats(examined):
    abeltau.solve("D^0.6 y = -y^2; y(0) = 1", 12, pieces="many", certify=False)
    assert examined[Page] <= 3


def test_a_solution_that_outgrows_the_floats_goes_on_in_balls():
    huge = abeltau.solve("y' = 130y; y(0) = 1", 3, pieces="many", certify=False)
    assert abs(huge["y"].to_numpy([1.0])[0] / np.exp(130) - 1) < 1e-9


@pytest.mark.parametrize(
    ("size", "reach", "scale"),
    [(3, 2, 1), (3, 2, 1e-7), (90, 1, 1), (90, 40, 1), (90, 1, 1e-4)],
    ids=["dense", "short series", "band", "sparse", "long series"],
)
@pytest.mark.parametrize("unit", [1, 1j])
def test_each_way_to_solve_with_blocks(size, reach, scale, unit):
    rng, terms, own = np.random.default_rng(0), 5, np.arange(size)
    places = [(own, own), (own[reach:], own[:-reach]), (own[:-1], own[1:]), (own[:2], own[:2])]
    parts = [
        blocks.Blocks(unit * scale * rng.normal(size=(len(i), terms, terms)) / 9, i, j)
        for i, j in places
    ]
    right = unit * rng.normal(size=(terms, size))
    solved = blocks.factorised(parts, size)[0](right)
    image = solved.copy()
    for values, rows, columns in parts:
        image[:, rows] -= np.einsum("kab,bk->ak", values, solved[:, columns])
    assert np.abs(image - right).max() < 1e-13
