"""Known switches are put on the ends of cells, and nothing beyond the problem's end shows."""

import json
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb

import abeltau
from abeltau import Problem
from abeltau.errors import VerificationError
from abeltau.proof.approximation import Reduced
from abeltau.proof.mesh.ledger import Page
from abeltau.search.pieces.frames import aligned_frame

DRIVEN = "D^0.5 y = u(t); y(0) = 0"
VALUES = [0, 1, -1, 2, 0, 1, -2]
EVEN = [Fraction(k, 10) for k in range(7)]


def driven(times, values, t):
    """A bend by c at b adds c·(t − b)^1.5/Γ(2.5)."""
    times = [mpmath.mpmathify(Fraction(str(x))) for x in times]
    slopes = [0, *((values[k + 1] - values[k]) / (times[k + 1] - times[k]) for k in range(6))]
    bends = ((slopes[k + 1] - slopes[k], t - times[k]) for k in range(6) if times[k] < t)
    return float(sum(c * x**1.5 for c, x in bends) / mpmath.gamma(2.5))


@pytest.fixture(scope="module")
def solution():
    return abeltau.solve(Problem(DRIVEN, (0, "0.6"), data={"u": (EVEN, VALUES)}), digits=4)


@pytest.mark.parametrize(
    ("text", "end", "longer"),
    [
        ("y' = -y(t - 1); y(t) = 1 for t <= 0", 5, "8"),
        ("y' = -y(t - 1) - y(t - 1.5); y(t) = 1 for t <= 0", 5, "8"),
        ("y' = -y(t - pi); y(t) = 1 for t <= 0", 10, "4*pi"),
        ("y' = abs(t - 1); y(0) = 0", "pi", "4"),
        ("y' = abs(t - 1); y(0) = 0", 4, "4"),
        ("y' = abs(t - 1)/(3.5 - t); y(0) = 0", 3, "3"),
        ("y' = abs(t - 1)*sqrt(3 - t); y(0) = 0", 3, "3"),
        ("y' = abs(t - 7); y(0) = 0", 3, "3"),
        ("y' = abs(sin(t) - 1/2); y(0) = 0", 3, "3"),
    ],
)
def test_the_frame_is_a_power_of_two_spacings_if_the_equation_goes_on(text, end, longer):
    frame = aligned_frame(Reduced(Problem(text, (0, end))))
    assert frame.reduced.problem.interval == Problem(text, (0, longer)).interval


@pytest.mark.parametrize(
    ("times", "end", "most"),
    [
        (EVEN, "0.6", 45),
        (EVEN, "0.57", 45),
        (np.linspace(0, 0.6, 7).tolist(), "0.6", 45),
        (["0", "0.13", "0.2", "0.31", "0.44", "0.5", "0.6"], "0.6", 75),
    ],
)
def test_a_bend_costs_few_pieces(times, end, most):
    found = abeltau.solve(Problem(DRIVEN, (0, end), data={"u": (times, VALUES)}), digits=4)
    assert len(found.breaks) <= most
    for t in ("0.1", "0.3", "0.3001", end):
        value = found["y"](t)
        assert value.contains(driven(times, VALUES, mpmath.mpf(t)))
        assert value.rad() < 1e-4


def test_drafts_see_the_bends_that_are_on_no_grid(monkeypatch):
    alone, examine = [], Page.examine
    monkeypatch.setattr(Page, "examine", lambda *given: alone.append(1) or examine(*given))
    times = [0, *(k / 10 + k**0.5 / 99 for k in range(1, 7))]
    found = abeltau.solve(Problem(DRIVEN, (0, "0.6"), data={"u": (times, VALUES)}), digits=4)
    assert found["y"]("0.6").contains(driven(times, VALUES, mpmath.mpf("0.6")))
    assert len(alone) < 8 < found.pieces / 8


def test_the_solution_ends_where_the_problem_does(solution):
    y = solution["y"]
    assert solution.breaks[-1].overlaps(arb("0.6"))
    assert solution.breaks[-2] < arb("0.6")
    assert y.minimum().value.contains(driven(EVEN, VALUES, mpmath.mpf("0.6")))
    with pytest.raises(abeltau.InputError, match="outside the interval"):
        y("0.61")


def test_a_saved_solution_needs_no_samples_beyond_its_end(solution, tmp_path):
    solution.save(path := tmp_path / "solution.json")
    document = json.loads(path.read_text())
    assert (document["format"], document["mesh"]["interval"]) == (3, ["0", "4/5"])
    for copy in (abeltau.load(path), pickle.loads(pickle.dumps(solution))):
        assert copy.problem == solution.problem
        assert copy["y"]("0.6").overlaps(solution["y"]("0.6"))


def test_the_problem_itself_must_be_covered_by_samples_and_by_pieces(solution, tmp_path):
    solution.save(path := tmp_path / "solution.json")
    document = json.loads(path.read_text())
    for interval, last in (("0.7", "0.7"), ("0.6", "0.55")):
        times, values = document["problem"]["data"]["u"]
        on_the_line = str(1 - 30 * (Fraction(last) - Fraction(1, 2)))
        data = {"u": [[*times[:-1], last], [*values[:-1], on_the_line]]}
        problem = document["problem"] | {"interval": ["0", interval], "data": data}
        path.write_text(json.dumps(document | {"problem": problem}))
        with pytest.raises(VerificationError, match="do not tile"):
            abeltau.load(path)


def test_a_blow_up_counts_only_before_the_end():
    text = "y' = y^2*(t >= 1); y(0) = 2/5"  # It ends at t = 3.5, inside the frame.
    assert abeltau.solve(text, interval=(0, 3), digits=4)["y"](3).contains(2)
    with pytest.raises(abeltau.CertificationError, match=r"t = 3\.5") as failure:
        abeltau.solve(text, interval=(0, 5), digits=4)
    assert failure.value.partial["y"](3).contains(2)


@pytest.mark.parametrize(("switch", "size"), [("0.63", 0.07), ("0.6999", 1e-4)])
def test_digits_count_against_the_size_up_to_the_end(switch, size):
    """The solution is 0 on all pieces but the last, which goes on far beyond the end."""
    y = abeltau.solve(f"y' = (t > {switch}); y(0) = 0", 6, interval=(0, "0.7"))["y"]
    assert abs(y("0.7") - size) < 1e-6 * size and y.error_bound < 1e-6 * size
