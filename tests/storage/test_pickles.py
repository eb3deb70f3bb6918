"""Objects that releases 0.1.0 and 0.2.0 pickled still load. The files are never regenerated."""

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


@pytest.fixture(scope="module")
def second():
    return pickle.loads((SAVED / "release_0.2.0.pickle").read_bytes())


def test_problems_of_the_second_release_from_every_source(second):
    assert len(second["problems"]) == 11
    for problem, fields in second["problems"].values():
        assert problem.to_dict() == fields
        assert problem == abeltau.Problem.from_dict(fields)


@pytest.mark.parametrize(
    ("name", "formula", "width"),
    [
        ("one_piece", "exp(t)*erfc(sqrt(t))", "1e-6"),
        ("degree", "exp(t)*erfc(sqrt(t))", "1e-2"),
        ("nonlinear", "1/(1 + t)", "1e-5"),
        ("limit", "exp(-t)", "1e-5"),
        ("pieces", "exp(-t)", "1e-4"),
        ("samples", "t**2", "1e-3"),
        ("conditions", "sin(t)/sin(1)", "1e-5"),
        ("fredholm", "1 + 2*t", "1e-5"),
        ("reflected", "exp(1 - t)", "1e-5"),
    ],
)
def test_a_solution_of_the_second_release(second, name, formula, width, tmp_path):
    pickled = second["solutions"][name]
    pickled.save(tmp_path / "y.json")
    for solution in (pickled, abeltau.verify(tmp_path / "y.json")):
        assert_encloses(solution["y"]("1/4"), truth(formula, "1/4"), width)
        assert solution["y"].budget is not None


def test_what_else_the_second_release_pickled(second):
    solutions = second["solutions"]
    assert not solutions["uncertified"].certified
    assert solutions["degree"]["y"].error_lower > 0
    assert_encloses(solutions["conditions"].constants["y'(0)"], truth("1/sin(1)"), "1e-4")
    for name, report in second["reports"].items():
        assert second[name].to_json() == report
    assert type(second["input_error"]) is abeltau.InputError
    assert type(second["blow_up"]) is type(second["not_reached"]) is abeltau.CertificationError
    assert_encloses(second["blow_up"].partial["y"]("1/2"), 2, "1e-2")
    assert_encloses(second["not_reached"].solution["y"](1), truth("exp(1)*erfc(1)"), "1e-12")


def test_a_refusal_whose_private_class_has_moved():
    error = pickle.loads((SAVED / "release_0.2.0_no_solution.pickle").read_bytes())
    assert isinstance(error, abeltau.InputError) and "has no solution" in str(error)
