"""Each class of equation is certified, contains an outside value, and verifies from its file."""

import tomllib
from pathlib import Path

import pytest
from support import assert_encloses, truth

import abeltau

KNOWN = tomllib.loads(Path(__file__).with_name("known_values.toml").read_text())
ML = "nsum(lambda k: (-t**({a}))**k*rgamma(({a})*k + 1), [0, inf])"


@pytest.mark.parametrize("name", KNOWN)
def test_a_problem_from_the_literature(name, tmp_path):
    case = dict(KNOWN[name])
    unknown, digits, at = case.pop("unknown", "y"), case.pop("digits", 30), case.pop("at")
    value, trusted = truth(case.pop("value"), at), case.pop("trusted", 60)
    abeltau.solve(abeltau.Problem.from_dict(case), digits=digits).save(tmp_path / "y.json")
    y = abeltau.verify(tmp_path / "y.json")[unknown]
    assert y.error_bound < 10.0**-digits
    assert_encloses(y(at), value, 10.0 ** -(digits - bool(y.weight)), trusted)


@pytest.mark.parametrize(
    ("text", "interval", "at", "formula"),
    [
        ("y = 1 - I[1/2](y)", (-1, 1), "1/2", "exp(t + 1)*erfc(sqrt(t + 1))"),
        ("y = 1 - int((t-s) y)", (0, "2 pi"), "5", "cos(t)"),
        ("y = 1 + int(exp(s-t) y)", (0, 3), "2", "1 + t"),
        ("y = 1 + int(exp(-t) exp(s) y)", (0, 20), "20", "1 + t"),
        ("y = t + int(sin(t-s) y)", (0, 2), "2", "t + t**3/6"),
        ("y = t + int(sin(s) y(t-s))", (0, 2), "2", "t + t**3/6"),
        ("y = 1 - log((1+2t)/(1+t)) + int(y/(1+t+s))", (0, 1), "1", "1"),
        ("y = 1 - t + int(s y/sqrt(t^2 - s^2))", (0, 1), "1", "1"),
        ("(1 + t) y = 1 + int(y)", (0, 2), "2", "1"),
        ("y + t z = 1 + t^2; z - t y = int(y) - t", (0, 2), "2", "1"),
        ("y = sin(t)/t + 0 I[1/2](y)", (0, 1), "1/3", "sin(t)/t"),
        ("y = 1e-60 exp(t) - 1e-60 (exp(t) - 1) + int(y)", (0, 1), "1", "exp(t)/10**60"),
        ("y = 1 + 200 int(y)", (0, 1), "1", "exp(200)"),
        ("y' = 2 t y; y(1) = e", (1, 2), "2", "exp(t**2)"),
        ("y'' = -y; y(0) = 0; y'(0) = 2", (0, 10), "10", "2*sin(t)"),
        ("y'' + t y' + y = 0; y(0) = 1; y'(0) = 0", (0, 2), "2", "exp(-t**2/2)"),
        ("y' = 1 - t + int(y'(s)); y(0) = 0", (0, 2), "2", "t"),
        ("int(y'(s)/sqrt(t-s)) = -sqrt(pi) y; y(0) = 1", (0, 1), "1", "exp(t)*erfc(sqrt(t))"),
        ("y' + t D^0.5 y = 1 + 2 t sqrt(t/pi); y(0) = 3", (0, 2), "2", "3 + t"),
        ("D^0.5 x = y; D^1.5 y = 0; x(0) = 0; y(0) = 1; y'(0) = 2", (0, 1), "1", "1 + 2*t"),
        ("D^0.93 y = -y; y(0) = 1", (0, 1), "1", ML.format(a="mpf(93)/100")),
        ("int(exp(t-s) y) = sin(t)", (0, 2), "2", "cos(t) - sin(t)"),
        ("int(cos(t s) y) = sin(t^2)/t", (0, 1), "1", "1"),
        ("int(y/(t-s)^(1/3)) = 1", (2, 4), "3", "sin(pi/3)/pi"),
        ("I[1/2](y + z) = t; I[1/2](y - z) = t", (0, 1), "1", "2*sqrt(t/pi)"),
        ("y = 1/sqrt(pi t) - I[1/2](y)", (0, 4), "3", "1/sqrt(pi*t) - exp(t)*erfc(sqrt(t))"),
        ("I[1/2](y') + y = 0; y(0) = 1", (0, 1), "1", "exp(t)*erfc(sqrt(t))"),
        ("int(y' exp(s-t)) = 2 + t - y - exp(-t); y(0) = 1", (0, 1), "1", "1 + t"),
        ("int(y) = I[1/2](t)", (0, 1), "1", "2*sqrt(t/pi)"),
        ("int(y) = atan(t) - pi/4 + 2^t - 2", (1, 2), "2", "1/(1 + t**2) + log(2)*2**t"),
        ("y = 1 - sin(t^2)/t + int(y cos(t s))", (0, 1), "1", "1"),
        ("y = t - (1 - cos(t^2))/t^2 + int(y sin(t s)/(t s))", (0, 1), "1", "t"),
        ("y = mittag_leffler(1/2, -10 sqrt(t))", (0, 1), "1", "exp(100)*erfc(10)"),
        ("D^0.5 y = 1 - exp(y); y(0) = 0", (0, 1), "1", "0"),
        ("y' = i y; y(0) = 1 + i", (0, 6), "6", "(1 + 1j)*exp(1j*t)"),
        ("y' = 1 - y^2; y(0) = 0", (0, 10), "10", "tanh(t)"),
        ("y'/y = 1; y(0) = 1", (0, 1), "1", "exp(t)"),
        ("y y' = t; y(0) = 1", (0, 2), "2", "sqrt(1 + t**2)"),
        ("y' = exp(-y); y(0) = 0", (0, 3), "3", "log(1 + t)"),
        ("y'' = 2 y y'; y(0) = 0; y'(0) = 1", (0, 1), "1", "tan(t)"),
        ("y = 1 + int(z); z' = 2 y^3; z(0) = 1", (0, "1/2"), "1/2", "1/(1 - t)"),
        ("y' = i y^2; y(0) = 1", (0, 2), "2", "1/(1 - 1j*t)"),
    ],
)
def test_a_closed_form(text, interval, at, formula):
    y = abeltau.solve(abeltau.Problem(text, interval))["y"]
    value = truth(formula, at)
    assert_encloses(y(at), value, 1e-30 * min(1, 100 * float(abs(value)) or 1), trusted=100)


def test_an_unbounded_solution_has_a_weighted_bound():
    solution = abeltau.solve(abeltau.Problem("int(y/sqrt(t-s)) = 1", (0, 4)))
    assert solution.to_json()["unknowns"]["y"]["weight"] == "1/2"
    assert_encloses(solution["y"].weighted(0), truth("1/pi"), "1e-30")
    assert_encloses(solution["y"]("1e-40"), truth("10**20/pi"), "1e-10")
    with pytest.raises(abeltau.InputError, match="unbounded"):
        solution["y"](0)


def test_a_first_kind_kernel_that_does_not_separate_may_have_an_unbounded_solution():
    solution = abeltau.solve(
        "int(cos(t s) y/sqrt(t-s)) = pi besselj(0, t^2/2) cos(t^2/2)", digits=15
    )
    assert_encloses(solution["y"]("1/4"), 2, "1e-14")


def test_a_narrow_spike_is_resolved():
    y = abeltau.solve("y' = exp(-10000 (t - 0.37)^2); y(0) = 0", digits=15)["y"]
    assert_encloses(y(1), truth("sqrt(pi)/100"), "1e-16")


def test_an_epidemic_with_three_orders():
    text = "D^0.9 S = -S I/2; D^0.8 I = S I/2 - I/10; R' = I/10; S(0) = 0.99; I(0) = 0.01; R(0) = 0"
    rough, fine = (abeltau.solve(abeltau.Problem(text, (0, 20)), digits=d) for d in (12, 20))
    for name in "SIR":
        assert rough[name].error_bound < 1e-12 and rough[name](20).contains(fine[name](20))
