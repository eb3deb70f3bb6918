"""Conditions on derivatives that are no initial values, beside histories, and of orders ≤ 0."""

import pytest
from support import assert_encloses, truth

import abeltau
from abeltau.reduction.conditions.family import family_of

slow = pytest.mark.slow
# D^(1/2) exp(−t) at t = 1/2
HALF_DERIVATIVE = "(-exp(-mpf(1)/2)*erfi(sqrt(mpf(1)/2)))"


def assert_solved(text, at, value, digits, tmp_path, **options):
    abeltau.solve(text, digits, **options).save(path := tmp_path / "y.json")
    assert_encloses(abeltau.verify(path)["y"](at), truth(value, at), f"2e-{digits}")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("y' = -y; y'(0) = 1", "-exp(-t)"),
        ("y'' = -y; y'(0) = 0; y''(0) = 1", "-cos(t)"),
        ("y' = z; z = y + 1; z(0) = 2", "2*exp(t) - 1"),
        ("D[1/2](y) = -y; D[1/2](y(0)) = 1", "-exp(t)*erfc(sqrt(t))"),
        ("y' = -y; D[1/2](y(1/2)) = 1", f"exp(-t)/{HALF_DERIVATIVE}"),
        ("y' = -y; RL[1/2](y)(1/2) = 1", f"exp(-t)/({HALF_DERIVATIVE} + sqrt(2/pi))"),
        ("y' = exp(-y); y'(0) = 1/2", "log(2 + t)"),
        pytest.param("(1 + t) y'(t) - exp(-y(t)) = 0; y'(1) = 1/4", "log(2)", marks=slow),
        pytest.param("y' = exp(-y) + int(s - t/2); y'(1) = 1/3", "log(2 + t)", marks=slow),
        pytest.param("x' = y'; y' = exp(-y); x(0) = 0; x'(1) = 1/3", "log(2 + t)", marks=slow),
    ],
)
def test_a_condition_on_a_derivative_that_is_no_initial_value(text, value, tmp_path):
    assert_solved(text, 1, value, 10, tmp_path)


@pytest.mark.parametrize(
    ("conditions", "value"),
    [
        ("I[2-a](y)(0) = 0; y(1) = 1", "sin(t)/sin(1)"),
        ("RL[a-2](y)(0) = 0; RL[a-1](y)(1) = 1", "sin(t)/cos(1)"),
        ("y(0) = 0; I[2-a](y)(1) = 1", "sin(t)/sin(1)"),
        ("y(0) = 0; RL[1-a](y)(1) = 1", "sin(t)/(1 - cos(1))"),
        ("y(0) = 0; I[1-a](y)(1) = 1", "sin(t)/cos(1)"),
    ],
)
def test_riemann_liouville_conditions_of_a_whole_order(conditions, value, tmp_path):
    text = f"RL[a](y) = -y; {conditions}"
    assert_solved(text, "1/2", value, 10, tmp_path, parameters={"a": 2})


@slow
def test_a_history_leaves_the_slope_to_a_further_condition(tmp_path):
    text = "y'' = -y(t-1); y(t) = 1 for t < 0; y(0) = 1; y(2) = 0"
    assert_solved(text, 1, "mpf(45)/44", 3, tmp_path, interval=(0, 2))


@pytest.mark.parametrize(
    ("text", "free"),
    [
        ("y'' = -y(t-1); y(t) = 1 for t <= 0; y(1) = 0", ["y'(0)"]),
        ("y'' = -y(t-1); y(t) = 1 for t < 0; y'(0) = 1; y(1) = 0", ["y(0)"]),
        ("y'' = -y(t-1); y(t) = 1 for t < 0; y(1/2) = 1; y(1) = 0", ["y(0)", "y'(0)"]),
        ("x' = y; y' = -y(t-1); y(t) = 1 for t < 0; x(1) = 0", ["x(0)"]),
    ],
)
def test_only_as_many_values_are_freed_as_the_conditions_fix(text, free):
    assert list(family_of(abeltau.Problem(text)).constants) == free


def test_a_fredholm_kernel_keeps_the_poles_that_it_has(tmp_path):
    text = "y = 1 + int(y/(1-(1/2-s)^2), s, 0, 1/2)"
    assert_solved(text, 1, "1/(1 - atanh(mpf(1)/2))", 15, tmp_path)


@slow
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("y = 1 + int(y/(s - 3/4), s, 0, 1/2)", "1/(1 + log(3))"),
        ("y = 1 + int(y/s, s, 1, 1/2)", "1/(1 + log(2))"),
        ("y = 1 + int(y/sqrt(1 - s), s, 1/2, 1)/4", "1/(1 - sqrt(2)/4)"),
        ("y = 1 + int(y/(sqrt(1/2 - s) (s - 3/4)), s, 0, 1/2)", "1/(1 + 4*atan(sqrt(2)))"),
        ("y = 2 - t - int(y, s, t, 1) + int(y/s, s, 1/2, 1) - log(2)", "1"),
        ("y' = 1; int(y/s, s, 1/2, 1) = 1", "t + 1/log(4)"),
    ],
)
def test_an_integrand_may_be_singular_outside_its_limits(text, value, tmp_path):
    assert_solved(text, 1, value, 3, tmp_path)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y' = -y; y(0) = 1; y'(0) = 1", "surplus"),
        ("y' = -y; y''(0) = 1", "none of y above the order 1"),
        ("y' = -y; D[3/2](y(1/2)) = 1", "none of y above the order 1"),
        ("y y' = exp(-y); y'(1) = 1", "could not be taken from its equation"),
        ("y' = exp(-y) + (t > 0); y'(0) = 1", "would need a limit"),
        ("y' = exp(-y) + int(t y/(t^2 + s^2)); y'(0) = 1", "would need a limit"),
        ("y' = y(t-1); y(t) = 1 for t < 0; y'(1) = 2", "no value inside the interval"),
        ("y' = y^2 + I[1](y(t-1/2)); y(t) = 1 for t < 0; y'(1) = 2", "with int"),
        ("y'' = -y(t-1); y(t) = 1 for t < 0; y(1) = 0", r"gives y\(0\) and y'\(0\)"),
        ("y' = -y(t-1); y(t) = 1 for t <= 0; y(1) = 0", "surplus"),
        ("y = 1 + int(y/(s - 1/4), s, 0, 1/2)", r"pole at or very near t = 0\.25"),
        ("y = 1 + int(y/(1/2 - s)^(3/2), s, 0, 1/2)", "diverges"),
    ],
)
def test_a_refusal_names_the_true_cause(text, words):
    with pytest.raises(abeltau.InputError, match=words):
        abeltau.solve(text, 3)
