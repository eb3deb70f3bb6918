"""A bracket after an operator is a point or a factor, and `D_{0+}` is one of two derivatives."""

import warnings

import pytest
from cli_runner import spawn
from support import assert_encloses, truth

import abeltau
from abeltau import Problem

PARAMETERS = {"b": 0.5}
RIGHT_END = "D_{0+}^{1.5} y = -1; y(0) = 0; D_{0+}^{1.5-1} y(1) = 1"


def without_warnings(text):
    with warnings.catch_warnings(action="error"):
        return Problem(text, parameters=PARAMETERS)


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        ("y = 1 + I[0.5](y)(1/2)", "I[0.5](y)*(1/2)", "I[0.5](y(1/2))"),
        ("y = 1 + I^0.5(y) (b)", "I^0.5(y)*(b)", "I^0.5(y(b))"),
        ("D[0.5](y)(pi) = 1; y(0) = 0", "D[0.5](y)*(pi)", "D[0.5](y(pi))"),
        ("y = 1 + RL[0.5](y)(-1)", "RL[0.5](y)*(-1)", "RL[0.5](y(-1))"),
        ("y = 1 + I[0.5](t*y)(t/2)", "I[0.5](t*y)*(t/2)", "w = I[0.5](t*y)"),
        ("y = 1 + (I^0.5 y)(1 - b)", "(I^0.5 y)*(1 - b)", "w(1 - b)"),
        ("y = 1 + int(y)(1/2)", "int(y)*(1/2)", "w = int(y)"),
        ("y = 1 + (y')(b)", "(y')*(b)", "w(b)"),
        ("y = 1 + D(y)(b)", "D(y)*(b)", "w(b)"),
        ("x = t; y = (x + y)(1/2)", "(x + y)*(1/2)", "w(1/2)"),
        (RIGHT_END, "RL[a](y)", "D[a](y)"),
        ("{}_0D_t^{1.5} y = -1; y(0) = 0; I^{0.5} y(1) = 1", "RL[a](y)", "D[a](y)"),
        ("D_{0+}^b x = y; D_{0+}^b y = x; I^{1-b} x(0) = 1; y(1) = 1", "RL[a](y)", "D[a](y)"),
    ],
)
def test_one_warning_gives_both_readings_and_the_printed_form_gets_none(text, taken, other):
    with pytest.warns(UserWarning) as caught:
        problem = Problem(text, parameters=PARAMETERS)
    [warning] = caught
    first, second = str(warning.message).splitlines()[0].split("Write it so")
    assert taken in first and other in second
    assert without_warnings(problem.equations) == problem


def test_the_command_warns_once_on_standard_error():
    done = spawn("solve", "y = 1 + I[0.5](y)(b)", "--set", "b=1/2", "--digits", 3, "--json")
    assert done.json["equations"] == ["y = 1 + I[0.5](y)*b"]
    assert done.err.count("Warning: ") == done.err.count("read as the product") == 1


@pytest.mark.parametrize(
    "text",
    [
        "y' = (1 - y)(1 + b); y(0) = 0",
        "y = 1 + I[0.5](y)(1 - y) + I[0.5](y) (1 + t) + I[0.5](y)*(1/2)",
        "D_{0+}^{1.5} y = -1; I^{0.5} y(0.0^+) = 0; D_{0+}^{1.5-1} y(1) = 1",
        "{}^{RL}_0D_t^{1.5} y = -1; y(0) = 0; I^{0.5} y(1) = 1",
    ],
)
def test_a_plain_reading_gets_no_warning(text):
    assert without_warnings(text).unknowns == ("y",)


@pytest.mark.parametrize(
    ("condition", "value_for_exp"),
    [
        ("D[0.5](y)(1/2)", "exp(t)*erf(sqrt(t))"),
        ("I[0.5](y)(b)", "exp(t)*erf(sqrt(t))"),
        ("2 (D^0.5 y)(1 - b) + y(0)", "2*exp(t)*erf(sqrt(t)) + 1"),
        ("D(y)(1/2)", "exp(t)"),
    ],
)
def test_an_operator_at_any_constant_point_is_a_condition(condition, value_for_exp):
    problem = without_warnings(f"y' = y; {condition} = 1")
    assert without_warnings(problem.equations).syntax == problem.syntax
    assert_encloses(abeltau.solve(problem, 5)["y"](0), 1 / truth(value_for_exp, "1/2"), "1e-5")
