"""The check sees conditions at other points, and Fredholm terms."""

import pytest
from support import verdict

import abeltau


@pytest.mark.parametrize(
    "text",
    [
        "D^1.5 y = -y; y(0) = 0; y(1) = {}",
        "D^1.5 y = -{} y; y(0) = 0; y(1) = 1",
        "y'' = y; y(0) = 1; y(1/2) + y'(1) = {}",
        "y'' = y; y(1) = 1; y(0) + y'(0) = {}",
        "y'' = y; y(0) = 1; y'(1/2) = {}",
        "D^0.5 y = -y; D[1/2](y)(1) = {}",
        "D^0.5 y = -y; I[1/2](y)(1) = {}",
        "y' = y; int(s y, s, 0, 1) = {}",
        "y = 1 + int(sin(t - s) y, s, 0, 1)/{}",
        "y' = int({} t y, s, 0, 1/2); y(0) = 1",
    ],
)
def test_a_solution_of_a_slightly_other_problem_is_noticed(text):
    solution = abeltau.solve(text.format(2), 15)
    found = verdict(solution)
    assert found.judged
    assert found.disagreement is None
    assert verdict(solution, problem=abeltau.Problem(text.format(2.02))).disagreement
