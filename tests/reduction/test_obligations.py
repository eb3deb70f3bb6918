"""What a reduction differentiates may not jump, whatever else it does with the same function."""

import ast
from pathlib import Path

import pytest
from support import assert_encloses, truth

import abeltau
from abeltau import reduction
from abeltau.reduction.second_kind import normal_form

# No derivative of these shows their jump.
JUMPS = ["(2 + atan(1/(t - 0.97)))", "(2 + tanh(1/(t - 0.97)))", "(2 + (t < 0.97))"]
# In most of these, the same w is also a coefficient, which may jump.
DIFFERENTIATED = [
    "d/dt(W*y) = 0; y(0) = 1",
    "d/dt(W*y') = 0; y(0) = 1; y'(0) = 1",
    "W*y' = d/dt(W); y(0) = 1",
    "W*y = D[1/2](W)",
    "W*y = RL[1/2](W)",
    "W*y' + D[1/2](W*y) = 0; y(0) = 1",
    "RL[1](W*y) = 0; y(0) = 1",
    "CF[1](W*y) = 0; y(0) = 1",
    "W*y' = CF[1/2](W); y(0) = 1",
    "W*y' + ABC[1/2](W*y) = 0; y(0) = 1",
    "W*CF[1/2](y) = t; y(0) = 0",
    "W*x' = 1; d/dt(y - W) = 0; x(0) = 0; y(0) = 0",
    "W*x = 1; I[1/2](y) = W",
    "W*I[1](y) = t",
    "W*I[1](y) + I[2](y) = t",
    "W*y'' = y'(t - 1); y(t) = atan(1/(t + 0.03)) for t <= 0",
]


@pytest.mark.parametrize("jump", JUMPS)
@pytest.mark.parametrize("text", DIFFERENTIATED)
def test_a_jump_under_a_derivative_is_refused(text, jump):
    with pytest.raises(abeltau.InputError, match="jump"):
        normal_form(abeltau.Problem(text.replace("W", jump)))


def test_a_manufactured_solution_may_not_jump_where_its_coefficient_does():
    problem = abeltau.Problem(f"{JUMPS[0]}*y' = 0", exact={"y": JUMPS[0]}, manufacture=True)
    with pytest.raises(abeltau.InputError, match="must not jump"):
        normal_form(problem)


def test_a_jump_is_refused_beside_a_condition_at_the_far_end():
    with pytest.raises(abeltau.InputError, match="must not jump"):
        abeltau.solve(f"d/dt({JUMPS[0]}*y) = 0; y(1) = 1", 6)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(2 + (t < 1/2))*y' = 1; y(0) = 0", "mpf(5)/12"),
        ("d/dt((1 + abs(t - 1/4))*y) = 0; y(0) = 1", "mpf(5)/7"),
        ("(2 + (t < 1/2))*I[1](y) = (2 + (t < 1/2))*t^2", "2"),
    ],
)
def test_a_divisor_may_jump_and_an_operand_may_have_a_kink(text, value):
    assert_encloses(abeltau.solve(text, 5)["y"](1), truth(value), "1e-4")


def test_no_reduction_differentiates_behind_the_back_of_its_calculus():
    allowed = {
        "calculus.py": "records the obligations",
        "regularity.py": "proves them",
        "rows.py": "reads the coefficients of what is affine by its form",
        "differences.py": "reads the coefficients of what is a polynomial by its form",
        "samples.py": "tests an entire function for a constant slope",
        "first_kind.py": "reads the slope of what it then proves to be a line",
        "change_of_variable.py": "takes the slope of a chart, which is proved smooth",
        "implicit.py": "refuses a jump whose test has no slope in any unknown",
    }
    users = {
        path.name
        for path in Path(reduction.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and "derivative" in (x.name for x in node.names)
    }
    assert users <= allowed.keys()


@pytest.mark.slow
def test_a_solution_has_no_derivative_where_a_hidden_jump_reaches_it():
    y = abeltau.solve(f"y' = x; x' = z; z = {JUMPS[0]} + I[1](z); x(0) = y(0) = 0", 2)["y"]
    with pytest.raises(abeltau.InputError, match="may jump"):
        y.derivative(2)
