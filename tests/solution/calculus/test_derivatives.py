"""Derivatives against closed forms."""

import pytest
from flint import arb
from support import assert_encloses, mp, truth

import abeltau

SINE = "y'' = -y; y(0) = 0; y'(0) = 1"
SQUARE = "D^0.5 y = 8/3*t^1.5/sqrt(pi) + t^4 - y^2; y(0) = 0"  # y = t^2
TANH = "y' = 1 - y^2; y(0) = 0"


@pytest.mark.parametrize(
    ("text", "order", "formula"),
    [
        (SINE, 0, "sin(t)"),
        (SINE, 1, "cos(t)"),
        (SINE, 2, "-sin(t)"),
        (SINE, 5, "cos(t)"),
        (SINE, "1/2", "2*sqrt(t/pi)*hyp1f2(1, 0.75, 1.25, -t*t/4)"),
        (SQUARE, 0.5, "2*t**1.5/gamma(2.5)"),
        (SQUARE, 0.25, "2*t**1.75/gamma(2.75)"),
        (TANH, 1, "sech(t)**2"),
        (TANH, 2, "-2*tanh(t)*sech(t)**2"),
        ("y' = 1 + 3t^2/2 - t^3/2 - y^2 + int(y)*(y - 1); y(0) = 0", 1, "1"),
        ("y'' + D^1.5 y + y = 2 + 4sqrt(t/pi) + t^2; y(0) = 0; y'(0) = 0", 2, "2"),
        ("y'' + D^1.5 y + y = 2 + 4sqrt(t/pi) + t^2; y(0) = 0; y'(0) = 0", 1.5, "4*sqrt(t/pi)"),
        ("x' = -y; (1 + t)*y' = (1 + t)*x; x(0) = 1; y(0) = 0", 3, "-cos(t)"),
        ("y = 1 - int(y(s)/sqrt(t - s))/sqrt(pi)", 0.5, "-exp(t)*erfc(sqrt(t))"),
        ("y = t - int(y^2)", 1, "sech(t)**2"),
        ("y = t + t^2.5/gamma(3.5)*2 - I[1/2](y^2)", 0.5, "2*sqrt(t/pi)"),
        ("y'' = 6y^2; y(0) = 1/9; y(2) = 1/25", 2, "6/(t + 3)**4"),
        ("y' = t - 1 + int(y, s, 0, 2); y(0) = 1", 1, "(3*t - 7)/3"),
        ("y' = -y; x' = D[1/2](exp(2t) y); y(0) = 1; x(0) = 0", 2, "exp(-t)"),
        ("y' = i y; y(0) = 1", 1, "1j*exp(1j*t)"),
        ("y' = -int(y(s), s, t, 2); y(2) = 1", 1, "-sinh(2 - t)"),
    ],
)
def test_a_derivative_that_the_equations_supply(text, order, formula):
    derivative = abeltau.solve(text, 20, interval=(0, 2))["y"].derivative(order)
    for t in (0, "1/3", 2):
        assert_encloses(derivative(t), truth(formula, t), 1e-18)


def test_a_derivative_takes_arrays_and_balls():
    slope = abeltau.solve(TANH, 15)["y"].derivative()
    for t, value in zip((0, 1), slope([0, 1.0]), strict=True):
        assert_encloses(value, mp.sech(t) ** 2, 1e-14)
    assert_encloses(slope(arb(0.5, 0.125)), mp.sech(0.625) ** 2, 0.3)


def test_a_manufactured_problem_keeps_its_forcing():
    problem = abeltau.Problem(
        "y'' + y^2 = 0; y(0) = 1; y'(0) = 1", exact={"y": "exp(t)"}, manufacture=True
    )
    y = abeltau.solve(problem, 15)["y"]
    for order in (1, 2):
        assert_encloses(y.derivative(order)(1), mp.e, 1e-13)


def test_a_delay_reads_the_history_and_then_the_solution():
    y = abeltau.solve("y' = -y(t - 1); y(t) = 1 for t <= 0", 8, interval=(0, 2))["y"]
    for t, expected in ((0, -1), (0.5, -1), (1, -1), (1.75, -0.25)):
        assert_encloses(y.derivative(1)(t), expected, 1e-7)


def test_a_higher_derivative_is_refused_at_a_switch():
    y = abeltau.solve("y' = max(t - 1, 0); y(0) = 0", 8, interval=(0, 2))["y"]
    assert_encloses(y.derivative(2)(1.5), 1, 1e-7)
    with pytest.raises(abeltau.InputError, match="not proved to exist at 1"):
        y.derivative(2)(1)


def test_a_derivative_at_a_pole_of_the_right_side_is_refused():
    slope = abeltau.solve("y' = 1/sqrt(t); y(0) = 0", 10)["y"].derivative(1)
    assert_encloses(slope("1/4"), 2, 1e-10)
    with pytest.raises(abeltau.InputError, match="not proved to exist at 0"):
        slope(0)


@pytest.mark.parametrize(
    ("text", "order", "reason"),
    [
        ("y = 1 - I[1/2](y)", 1, "hold no derivative of y"),
        ("y = 1 + I[1/2](1/sqrt(t) - y)", 0.5, "hold no derivative of y"),
        ("y = heaviside(t - 1/2) - int(y)", 1, "not a sum of powers"),
        (SQUARE, 1, "has the order 1/2"),
        (SINE, 2.5, "has the order 2"),
        ("y' = x; D^0.5 x = -x; x(0) = 1; y(0) = 0", 2, "has the order 1"),
        ("RL[1/2](y) = -y; I[1/2](y)(0) = 1", 0.5, "another kind"),
        (SINE, -1, "must be positive"),
    ],
)
def test_any_other_derivative_is_refused_with_the_reason(text, order, reason):
    with pytest.raises(abeltau.InputError, match=reason):
        abeltau.solve(text, 8)["y"].derivative(order)
