"""Sampled factors under a derivative, and delays beside a derivative with a bounded kernel."""

import pytest
from support import assert_encloses, truth

import abeltau
from abeltau.reduction.second_kind import normal_form

SAMPLES = {"u": ([0, "1/2", 1], [0, 1, "1/2"])}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("D[1/2]((1 + u)*y) = 1; y(0) = 1", "(1 + 2/sqrt(pi))/1.5"),
        ("D[1/2](y/(1 + u)) = 1; y(0) = 1", "(1 + 2/sqrt(pi))*1.5"),
        ("D[3/2]((1 + u)*y) = 1; y(0) = 1; y'(0) = 0", "(3 + rgamma(2.5))/1.5"),
        ("d/dt((1 + u)*y) = 1; y(0) = 1", "2/mpf(1.5)"),
    ],
)
def test_samples_may_be_a_factor_under_a_derivative(text, value):
    y = abeltau.solve(abeltau.Problem(text, data=SAMPLES), 4)["y"]
    assert_encloses(y(1), truth(value), "2e-4")


def test_a_history_gives_the_initial_value_that_the_operator_needs():
    # Up to t = 1 the equation is CF(y) = t, so y = 1 + t/2 + t²/4.
    y = abeltau.solve("CF[1/2](y) = int(y(s - 1)); y(t) = 1 for t <= 0", 4)["y"]
    assert_encloses(y(1), truth("1.75"), "2e-4")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("CF[1/2](y) = 1 - y(t - 1/2); y(t) = 1 for t <= 0", "difference equations"),
        ("ABC[1/2](y) = t y(t - 1/2)^2; y(t) = 1 for t <= 0", "difference equations"),
        ("CF[1/2](y) = y(t - 1/2); y(t) = (t <= -1/2) for t <= 0", "difference equations"),
        ("CF[1/2](y) = -y(t - 1/2); y(t) = 1 for t <= 0", "has no solution"),
        ("y' = CF[1/2](y(t - 1/2)); y(t) = 1 for t <= 0", "only whole derivatives can be delayed"),
    ],
)
def test_a_delay_is_not_called_nonlinear(text, words):
    with pytest.raises(abeltau.InputError, match=words):
        normal_form(abeltau.Problem(text))
