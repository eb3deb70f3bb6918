"""What is done with a solution, where features that were built apart meet."""

import json
import pickle
from fractions import Fraction

import pytest
from flint import fmpz
from support import assert_encloses, mp, truth

import abeltau


@pytest.fixture
def path(tmp_path):
    return tmp_path / "y.json"


def saved(solution, path):
    solution.save(path)
    return json.loads(path.read_text())


@pytest.fixture
def lower_branch(path):
    """y = 0.1 + tanh(2y) has two stable constant solutions, and `solve` finds the upper one."""
    same = "x' = y; y = -1 + int(tanh(2y) + 1.1)/t; x(0) = 0"
    document = saved(abeltau.solve(same, 4, pieces="many"), path)
    document["problem"]["equations"][1] = "y = 0.1 + int(tanh(2y))/t"
    path.write_text(json.dumps(document))
    return abeltau.verify(path)


def lower_root():
    return mp.findroot(lambda y: mp.mpf("0.1") + mp.tanh(2 * y) - y, -1)


def test_no_derivative_is_taken_from_another_solution(lower_branch):
    assert_encloses(lower_branch["x"].derivative(1)(1), lower_root(), "1e-4")
    with pytest.raises(abeltau.InputError, match="several solutions"):
        lower_branch["x"].derivative("1/2")


def test_compare_keeps_to_the_given_branch(lower_branch):
    found = abeltau.compare(lower_branch, [1], {"x": [float(lower_root())]})
    assert found["x"].error_bound < 1e-4


def test_compare_keeps_to_the_constants_of_an_uncertified_solution():
    bratu = "y'' = -exp(y); y(0) = 0; y(1) = 0"
    upper = abeltau.solve(bratu, 4, guess=[10], certify=False)
    theta = mp.findroot(lambda x: x - mp.sqrt(2) * mp.cosh(x / 4), 11)
    found = abeltau.compare(upper, [0.5], [4])["y"]
    assert_encloses(found.at_end, 2 * mp.log(mp.cosh(theta / 4)) - 4, "1e-4")


def test_shots_on_many_pieces_of_a_reflected_interval(path):
    text = "y = 1 + int(y(s), s, t, 1) + int(y(s), s, 0, 1)/10"
    abeltau.solve(text, 4, pieces="many").save(path)
    true = truth("10*exp(1 - t)/(11 - e)", "1/4")
    assert_encloses(abeltau.verify(path)["y"]("1/4"), true, "1e-4")


@pytest.mark.parametrize(("zeros", "pieces"), [(40, "auto"), (40, "many"), (5000, "auto")])
def test_a_long_weight_is_saved_and_read(zeros, pieces, path):
    order = "0.5" + "0" * zeros + "1"
    solution = abeltau.solve(f"I[{order}](y) = 1", 4, pieces=pieces)
    solution.save(path)
    for again in (abeltau.verify(path), pickle.loads(pickle.dumps(solution))):
        assert again["y"].weight == Fraction(1, 2) + Fraction(1, 10 ** (zeros + 2))
        assert again.to_json()["unknowns"]["y"]["weight"].endswith("0" * zeros)
        assert_encloses(again["y"](1), truth("1/sqrt(pi)"), "1e-4", trusted=30)


def test_a_mesh_that_closes_in_by_thousands_of_halvings_is_read(path):
    document = saved(abeltau.solve("y' = 0; y(0) = 1", 4, pieces="many", certify=False), path)
    [piece], depth = document["pieces"], 2400
    cells = [*((k, 2**k - 2) for k in range(1, depth + 1)), (depth, 2**depth - 1)]
    document["pieces"] = [piece | {"cell": f"{level} {fmpz(k)}"} for level, k in cells]
    del document["digest"]
    path.write_text(json.dumps(document))
    assert saved(abeltau.load(path), path)["pieces"] == document["pieces"]


def test_many_pieces_prove_no_lower_bound(path):
    document = saved(abeltau.solve("y' = -y; y(0) = 1", 4, pieces="many"), path)
    path.write_text(json.dumps(document | {"error_lower": {"y": "1"}}))
    with pytest.raises(abeltau.VerificationError, match="lower bound"):
        abeltau.verify(path)


def test_json_takes_a_point_or_a_list_of_points():
    solution = abeltau.solve("y' = -y; y(0) = 1", 4)
    assert solution.to_json(0.5) == solution.to_json(["0.5"])
    with pytest.raises(abeltau.InputError, match="the point"):
        solution.to_json([[0.5, 1]])
