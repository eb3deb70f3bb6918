"""Conditions at other points and Fredholm terms, against closed forms and known values."""

import json
import pickle

import mpmath
import pytest
from cli_runner import run
from flint import acb, arb

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.errors import VerificationError

BRATU = "y'' = -exp(y); y(0) = 0; y(1) = 0"
TWO_POINT = "D^1.5 y = -y; y(0) = 0; y(1) = 1"
RICCATI = "D^0.5 y = 1 - y^2; y(1) = 0.698739230162712740117294071332823007967677910"
FREDHOLM = "y' = y - t/2 + 1/(1+t) - log(1+t) + int(t*y(s)/(1+s), s, 0, 1)/log(2)^2; y(0) = 0"


def assert_holds(ball, value, digits, slack="1e-45"):
    with mpmath.workdps(60), working_precision(256):
        true = mpmath.mpmathify(eval(value, dict(vars(mpmath))))
        parts = (arb(mpmath.nstr(x, 55), slack) for x in (true.real, true.imag))
        assert acb(ball).overlaps(acb(*parts))
        assert ball.rad() < 2 * arb(10) ** -digits


@pytest.mark.parametrize(
    ("text", "right", "digits", "at", "value", "slack"),
    [
        ("D^0.3 y = -1.5 y; y(7) = 1", 7, 30, 1, "'1.53651775597475040256295289069'", "1e-25"),
        (TWO_POINT, 1, 30, "0.5", "'0.609284677063721709006071254075'", "1e-25"),
        (RICCATI, 1, 20, 0, "0", "1e-40"),
        (FREDHOLM, 1, 30, 1, "log(2)", "1e-45"),
    ],
)
def test_known_values_hold_and_their_files_verify(text, right, digits, at, value, slack, tmp_path):
    abeltau.solve(text, digits, interval=(0, right)).save(path := tmp_path / "y.json")
    assert_holds(abeltau.verify(path)["y"](at), value, digits, slack)


@pytest.mark.parametrize(
    ("text", "at", "value"),
    [
        ("y'' = y; y(0) + y'(0) = 2; y'(1) = e", "1/2", "exp(0.5)"),
        ("y'' + y = cos(2 pi t); y(0) = y(1); y'(0) = y'(1)", 0, "1/(1 - 4*pi**2)"),
        ("y' = y; int(y, s, 0, 1) = 1", 0, "1/(e - 1)"),
        ("y' = 2 t; y(0) = 2 int(y(s), s, 1/4, 1/2)", 0, "mpf(7)/48"),
        ("y' = y; y(1) = i", 0, "1j/e"),
        ("y' = -60 y; y(1) = 1", "1/2", "exp(30)"),
        ("y'' = y; y(0) = 0; y(1) = 0", "1/2", "0"),
        ("y'' = -(pi + 10^-20)^2 y; y(0) = 0; y(1) = 10^-20", "1/2", "-cos(mpf('1e-20')/2)"),
        ("RL[3/2](y) = 1; y(0) = 0; y(1) = 0", "1/4", "-1/(2*sqrt(pi))"),
        ("RL[1/2](y) = -y; y(1) = 1/sqrt(pi) - e erfc(1)", 0.25, "2/sqrt(pi) - e**0.25*erfc(0.5)"),
        ("y = 1 + int((1-s)^(-1/2) y(s), s, 0, 1)/4", 0, "2"),
        ("y = 1 - (t^3 + (1-t)^3)/3 + int((t-s)^2 y, s, 0, 1)", "1/3", "1"),
        ("y = 1 + cos(t) - cos(t-1) + int(sin(t-s) y, s, 0, 1)", "1/3", "1"),
        ("y = 1 + e^t (1 - 1/e) - int(e^(t-s) y, s, 0, 1)", "1/3", "1"),
        ("y = 1 + 2^t/log(4) - int(2^(t-s) y, s, 0, 1)", "1/3", "1"),
        ("y = 1 - 2 sqrt(t)/3 + int(sqrt(t s) y, s, 0, 1)", "1/3", "1"),
        ("y = 2 - 2 t - int(y, s, t, 1) + int(t y, s, 0, 1)", "1/3", "1"),
        ("y = t + int(t s y(s)^2, s, 0, 1)/2", 1, "4 - sqrt(8)"),
        ("y' = y; y(0)^2 = 4", 0, "2"),
        ("y'' = -sin(y); y(0) = 0; y(1) = 0", "1/2", "0"),
        ("(11/12 + int(y'(s)^2, s, 0, 1)) y'' = -1; y(0) = 0; y(1) = 0", "1/2", "0.125"),
    ],
)
def test_closed_forms(text, at, value):
    assert_holds(abeltau.solve(text, 12)["y"](at), value, 12, "1e-35")


def test_a_result_on_many_pieces_is_saved_and_pickled(tmp_path):
    solution = abeltau.solve("y' = -y; y(1) = exp(-1/2)", 6, pieces="many")
    solution.save(path := tmp_path / "y.json")
    for again in (solution, abeltau.verify(path), pickle.loads(pickle.dumps(solution))):
        assert again.method == "pieces"
        assert_holds(again["y"](0), "exp(0.5)", 6)
        assert_holds(again.constants["y(0)"], "exp(0.5)", 6)


def test_a_nonlinear_problem_is_proved_on_many_pieces(tmp_path):
    abeltau.solve("y' = -y^2; y(1) = 1/2", 4, pieces="many").save(path := tmp_path / "y.json")
    assert_holds(abeltau.verify(path)["y"](0), "1", 4)


def test_a_guess_selects_the_solution_and_the_result_says_so(tmp_path):
    text = "y = t + int(t s y(s)^2, s, 0, 1)/2"
    assert_holds(abeltau.solve(text, 8, guess=10)["y"](1), "4 + sqrt(8)", 8)
    out = run("solve", "y' = y; y(0)^2 = 4", "--guess", "y(0) = -1", "--digits", "5").out
    assert "Constant y(0) = -2" in out
    assert "need not be the only solution" in out
    assert abeltau.solve(TWO_POINT, 5).to_json()["proved_unique"]


def test_a_comparison_sharpens_the_solution_that_it_was_given():
    negative = abeltau.solve("y' = y; y(0)^2 = 4", 3, guess=-1)
    with mpmath.workdps(50):
        value = mpmath.nstr(-2 * mpmath.e, 40)
    comparison = abeltau.compare(negative, ["1"], [value])
    assert float(comparison.to_json()["files"][0]["unknowns"]["y"]["error_bound"]) < 1e-38


def test_calculus_works_on_the_result():
    y = abeltau.solve("y'' = y; y(0) = 1; y(1) = e", 12)["y"]
    assert_holds(y.derivative()("1/2"), "exp(0.5)", 12)
    assert_holds(y.integral(0, 1), "e - 1", 12)
    with pytest.raises(abeltau.InputError, match="Add an equation such as w = y'"):
        abeltau.solve("y'' = y; y(0)^2 = 4; y'(0) = 0", 5)["y"].derivative()


def test_an_uncertified_result_claims_nothing(tmp_path):
    abeltau.solve(TWO_POINT, 10, certify=False).save(path := tmp_path / "y.json")
    solution = abeltau.load(path)
    assert abs(solution["y"].approximation(1) - 1) < 1e-10
    assert not solution.certified
    assert not solution.constants["y'(0)"].is_finite()
    assert not solution.to_json()["proved_unique"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y'' = -pi^2 y; y(0) = 0; y(1) = 0", "no solution or infinitely many"),
        ("y'' = -pi^2 y; y(0) = 0; y(1) = 1", "no solution or infinitely many"),
        ("y = 1 + int(y, s, 0, 1)", "no solution or infinitely many"),
        ("y = 1 + int(y^2, s, 0, 1)", "No constants were found"),
        ("y = 1/4 + 10^-60 + int(y^2, s, 0, 1)", "no solution was proved|No constants were found"),
    ],
)
def test_without_an_isolated_solution_nothing_is_returned(text, words):
    with pytest.raises(abeltau.CertificationError, match=words) as caught:
        abeltau.solve(text, 5, guess=0.3 if "^2, s" in text else None)
    assert caught.value.solution is caught.value.partial is None


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("y' = y; y(0) = 1; y(1) = 2", {}, "surplus"),
        ("y'' = y; y(1) = 2", {}, "Missing condition"),
        ("y' = y; y(1) = t", {}, "a condition can hold"),
        ("y' = y; y(-1) = 2", {}, "outside the interval"),
        ("y = 1 + int(y, s, 0, 2)", {}, "outside the interval"),
        ("y = 1 + int(exp(t s) y, s, 0, 1)", {}, "separates"),
        ("y = 1 + int(abs(t - s) y, s, 0, 1)", {}, "separates"),
        ("y = 1 + int(sqrt(t s) y, s, -1, 1)", {"interval": (-1, 1)}, "separates"),
        ("int(t y, s, 0, 1) = t", {}, "first kind"),
        ("y'' = -y abs(y); y(0) = 0; y(1) = 1", {}, "analytic in the unknowns"),
        ("y = sqrt(t + int(y, s, 0, 1))", {}, "branch cut"),
        ("y' = i y; abs(y(1)) = 1", {}, "proved real"),
        (TWO_POINT, {"degree": 8}, "Solve it with digits"),
        (BRATU, {"guess": {"y(0)": 1}}, r"constants of this problem are y'\(0\)"),
        (BRATU, {"guess": [1, 2]}, "one value for each"),
        ("y' = y; y(0) = 1", {"guess": 1}, "no constants"),
    ],
)
def test_bad_input_is_named(text, options, words):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.solve(text, **options)


@pytest.fixture(scope="module", params=[TWO_POINT, BRATU])
def saved(request, tmp_path_factory):
    abeltau.solve(request.param, 8).save(path := tmp_path_factory.mktemp("saved") / "y.json")
    abeltau.verify(path)
    return path.read_text()


def _shifted(number):
    def change(document):
        document["problem"]["equations"][number] += " + 10^-7"

    return change


def _set(key, value):
    return lambda document: document["conditions"].update({key: value})


CHANGES = {
    "the equation": _shifted(0),
    "the initial condition": _shifted(1),
    "the far condition": _shifted(2),
    "its point": lambda d: d["problem"]["equations"].__setitem__(2, "y(1/2) = 1"),
    "no far condition": lambda d: d["problem"]["equations"].__setitem__(2, "y'(0) = 1"),
    "the centre's bound alone": lambda d: d.update(error_bound=d["conditions"]["error_bound"]),
    "no witnesses": lambda d: d.pop("conditions"),
    "the constant's error": _set("constant_errors", ["0"]),
    "no probes": _set("probes", []),
    "the step": _set("step", "1*2^-9"),
    "the constant": _set("constants", {"y'(0)": "1"}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_file_is_rejected(saved, change, tmp_path):
    CHANGES[change](document := json.loads(saved))
    (path := tmp_path / "y.json").write_text(json.dumps(document))
    with pytest.raises(VerificationError):
        abeltau.verify(path)
