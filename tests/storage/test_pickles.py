"""Objects that release 0.1.0 pickled still load. The file is never regenerated."""

import pickle

import pytest
from support import ROOT, assert_encloses, truth

import abeltau

SAVED = ROOT / "tests" / "saved"


@pytest.fixture(scope="module")
def old():
    return pickle.loads((SAVED / "release_0.1.0.pickle").read_bytes())


def test_a_problem(old):
    assert old["problem"] == abeltau.Problem.from_file(SAVED / "problem.toml")
    assert_encloses(abeltau.solve(old["problem"], digits=12)["y"](2), truth("exp(-3)"), "1e-12")


@pytest.mark.parametrize(
    ("name", "formula"),
    [("solution", "exp(1)*erfc(1)"), ("unbounded", "1/sqrt(pi) - exp(1)*erfc(1)")],
)
def test_a_solution(old, name, formula, tmp_path):
    old[name].save(tmp_path / "y.json")
    for solution in (old[name], abeltau.verify(tmp_path / "y.json")):
        assert_encloses(solution["y"](1), truth(formula), "1e-10")


def test_errors_keep_their_kind_and_their_solutions(old):
    assert type(old["input_error"]) is abeltau.InputError
    assert "divides by zero" in str(old["input_error"])
    assert type(old["rejected"]) is abeltau.VerificationError
    assert_encloses(old["not_reached"].solution["y"](1), truth("exp(1)*erfc(1)"), "1e-15")
    assert old["blow_up"].solution is None
    assert_encloses(old["blow_up"].partial["y"]("1/2"), 2, "1e-12")


def test_a_study_and_a_sweep(old):
    assert [row["degree"] for row in old["study"].to_json()["rows"]] == [4, 8]
    assert "2 of 2 points certified" in repr(old["sweep"])


def test_a_problem_whose_text_is_now_refused_keeps_its_meaning_and_says_so():
    with pytest.warns(UserWarning, match="pickled problem is read as") as caught:
        pairs = pickle.loads((SAVED / "release_0.1.0_two_readings.pickle").read_bytes())
    assert len(caught) == len(pairs) == 8
    for problem, fields in pairs:
        assert problem.to_dict() == fields
        assert problem.replace(interval=(0, 2)).equations == problem.equations
