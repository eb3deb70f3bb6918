"""LaTeX's large brace: around whole equations, and around the cases of one value."""

import pytest

from abeltau import InputError, Problem, solve

PARAMETERS = {"alpha": 0.5, "a": 1, "b": 2}
BRACES = [
    (r"\begin{cases}", r"\end{cases}"),
    (r"\begin{dcases}", r"\end{dcases}"),
    (r"\left\{\begin{array}{ll}", r"\end{array}\right."),
    ("\\left\\{\n\\begin{aligned}\n", "\n\\end{aligned} \\right."),
]


def read(text):
    return Problem(text, parameters=PARAMETERS).equations


@pytest.mark.parametrize(("begin", "end"), BRACES)
@pytest.mark.parametrize(
    ("rows", "plain"),
    [
        (r"D^\alpha x = -x, \\ x(0) = 1", "D[alpha](x) = -x; x(0) = 1"),
        (r"x' &= y, \\ -y' &= x; \\ x(0) &= 1, \quad y(0) = 0.", "x' = y; -y' = x; x(0)=1; y(0)=0"),
        (r"x' = x(t-1), \\ x(t) = 1, & t \le 0", "x' = x(t-1); x(t) = 1 for t <= 0"),
        (
            "x' = \\begin{cases} 1 & t<1 \\\\ % on\n 0 & t \\ge 1 \\end{cases} \\\\ x(0) = 1",
            "x' = piecewise((1, t < 1), (0, t >= 1)); x(0) = 1",
        ),
    ],
)
def test_a_brace_around_equations(begin, end, rows, plain):
    assert read(f"{begin} {rows} {end}") == read(plain)


@pytest.mark.parametrize(("begin", "end"), BRACES)
@pytest.mark.parametrize(
    ("rows", "plain"),
    [
        (r"a & t < 1 \\ b & \text{otherwise}", "(a, t < 1), b"),
        (r"at, & \text{if } t\le1, \\[2pt] -t, & \mbox{else.} \\", "(a*t, t <= 1), -t"),
        (r"1 \text{ if $t > a$} \\ 0, \quad t \leq a", "(1, t > a), (0, t <= a)"),
        (
            r"0 & t<a \\ t & a \le t<b \\ 1 & t \ge b",
            "(piecewise((0, t < a), (t, a <= t < b), (1, t >= b)), a <= b)",
        ),
        (r"1 & 2<t<3 \\ 2 & 0<t<1 \\ 0 & otherwise", "(1, 2 < t < 3), (2, 0 < t < 1), 0"),
        (r"1 & t<1 \text{ or } t>2 \\ 0 & \text{otherwise}", "(1, t < 1 or t > 2), 0"),
    ],
)
def test_a_value_in_cases(begin, end, rows, plain):
    value = f"piecewise({plain})"
    assert read(f"y = 2{begin} {rows} {end} - y") == read(f"y = 2*{value} - y")
    assert read(f"f(t) := {begin} {rows} {end}\ny = f(t)") == read(f"y = {value}")


def test_an_exact_solution_in_cases():
    exact = {"y": r"\begin{cases} 0 & t < 1 \\ 1 & \text{otherwise} \end{cases}"}
    assert Problem("y = (t >= 1)", exact=exact).exact == {"y": "piecewise((0, t < 1), 1)"}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (r"1 \\ -t", "not a value and its condition"),
        (r"1 & t = 0 \\ 2 & t > 0", "not a value and its condition"),
        (r"1 & \text{otherwise} \\ 2 & t > 0", "not a value and its condition"),
        (r"1 & t < 1 & t > 0 \\ 2 & \text{otherwise}", "not a value and its condition"),
        (r"1 & t < 1", "needs 2 to"),
        ("", "needs 2 to"),
        (r"1 & t > 0 \\ 2 & t > 1 \\ 0 & \text{otherwise}", "may overlap"),
        (r"1 & t < 2 \\ 2 & t > 1", "may overlap"),
        (r"1 & t < a \\ 2 & t > b", "may overlap"),
        (r"0 & t < 2 \\ t & 2 \le t < 1 \\ 1 & t \ge 1", "may overlap"),
        (r"1 & y < 0 \lor 0 < t < 1 \\ 2 & t > 1", "may overlap"),
    ],
)
def test_cases_without_exactly_one_reading_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        read(rf"y = \begin{{cases}} {rows} \end{{cases}}")


def ramp(low, high):
    rows = rf"0 & t < {low} \\ t & {low} \le t < {high} \\ 1 & t \ge {high}"
    return rf"y = \begin{{cases}} {rows} \end{{cases}}"


@pytest.mark.parametrize(("low", "high"), [("a", "b"), (r"2\alpha a", "b"), ("1", "b")])
def test_the_order_of_the_ends_is_checked_for_every_value_of_the_parameters(low, high):
    problem = Problem(ramp(low, high), parameters=PARAMETERS, interval=(0, 3))
    assert solve(problem, digits=5)["y"]("3/2").contains(1.5)
    assert solve(problem.replace(parameters={"b": 1}), digits=5)["y"]("3/2") < 1.1
    with pytest.raises(InputError, match="overlap"):
        solve(problem.replace(parameters={"b": "1/2"}), digits=5)


def test_several_rows_with_named_ends():
    rows = r"0 & t < a \\ 1 & a \le t < b \\ 2 & b \le t < c \\ 3 & t \ge c"
    text, ends = rf"y = \begin{{cases}} {rows} \end{{cases}}", {"a": 0.25, "b": 0.5}
    assert solve(Problem(text, parameters=ends | {"c": 0.75}), digits=5)["y"](0.6).contains(2)
    with pytest.raises(InputError, match="overlap"):
        solve(Problem(text, parameters=ends | {"c": 0.375}), digits=5)


def test_ends_that_move_must_keep_their_order():
    with pytest.raises(InputError, match="no value"):
        solve(ramp("t^2", "1/2"), digits=5)


def test_numbers_and_names_among_the_ends():
    rows = r"0 & t < 0 \\ t & 0 \le t < 0.5 \\ 2 & 0.5 \le t < b \\ 3 & t \ge b"
    text = rf"y = \begin{{cases}} {rows} \end{{cases}}"
    assert solve(Problem(text, parameters={"b": 0.75}), digits=5)["y"](0.6).contains(2)
    with pytest.raises(InputError, match="overlap"):
        solve(Problem(text, parameters={"b": 0.25}), digits=5)


def test_an_end_with_eulers_number_is_no_decimal():
    with pytest.raises(InputError, match="may overlap"):
        read(r"y = \begin{cases} 0 & t < 2e - 1 \\ 1 & t > 1 \\ 2 & otherwise \end{cases}")
