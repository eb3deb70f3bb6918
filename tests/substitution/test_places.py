"""Where the check looks: at both ends, and across and beside each singular point."""

import math
from fractions import Fraction

import pytest
from flint import arb

from abeltau import Problem
from abeltau.balls.precision import working_precision
from abeltau.solution.users_variable import substitute_in_users_variable
from abeltau.substitution.arithmetic import Arithmetic
from abeltau.substitution.check import substitute
from abeltau.substitution.setting import Setting
from abeltau.substitution.singular import singular_shares, spread
from abeltau.substitution.subject import Allowance
from tests.substitution.formulas import Formula


def spoilt(value, lower, upper, by=5):
    return lambda x: value(x) + by * (lower <= float(x) <= upper)


def verdict(problem, value, bound=1e-12, breaks=()):
    problem = Problem(problem) if isinstance(problem, str) else problem
    return substitute_in_users_variable(problem, {"y": Formula(value, bound)}, breaks)


def assert_tells(problem, right, wrong, **options):
    passed = verdict(problem, right, **options)
    assert passed.judged and passed.disagreement is None
    assert verdict(problem, wrong, **options).disagreement


# Each solution is in terms of the variable that the reduction chooses.
ENDS = [
    ("y = 1 + I[1](y)", arb.exp),
    ("y' = y; y(0) = 1", arb.exp),
    ("(1 + t)*y' = (1 + t)*y; y(0) = 1", arb.exp),
    ("D[1/2](y) = 2*sqrt(t/pi); y(0) = 0", lambda x: x),
    ("y = 1 + int(y, s, t, 1)", arb.exp),
    (Problem("y = log(t) + 4*log(t)^1.5/3 - int(y/(s*sqrt(log(t/s))))", (1, "e")), lambda x: x),
]


@pytest.mark.parametrize(("problem", "value"), ENDS)
@pytest.mark.parametrize("stretch", [(0.97, 1), (0.9999, 1), (1e-15, 0.0001)])
def test_a_function_that_is_wrong_near_an_end_only(problem, value, stretch):
    assert_tells(problem, value, spoilt(value, *stretch))


def factor(x):
    return 2 + (1 / (x - arb(97) / 100)).atan()


def true_solution(x):
    return factor(arb(0)) / factor(x)


def without_the_jump(x):
    """What solves the equation on each side, and is continuous."""
    scale = (2 + arb.pi() / 2) / (2 - arb.pi() / 2)
    return true_solution(x) * (scale if x > arb(97) / 100 else 1)


@pytest.mark.parametrize(
    "text",
    [
        "d/dt({0}*y) = 0",
        "(1 + t)*d/dt({0}*y) = 0",
        "exp(y)*d/dt({0}*y) = 0",
        "cos(t)*D[1/2]({0}*y) = 0",
    ],
)
def test_a_jump_that_was_lost_under_a_derivative(text):
    problem = Problem(text.format("(2 + atan(1/(t - 0.97)))") + "; y(0) = 1")
    assert abs(true_solution(arb(1)) - 0.3387) < 1e-4
    assert abs(without_the_jump(arb(1)) - 2.818) < 1e-3
    assert not substitute(problem, {"y": Formula(true_solution, 1e-10)}).disagreement
    found = substitute(problem, {"y": Formula(without_the_jump, 1e-10)}).disagreement
    assert found and found.point > 0.969


def step(x, at="0.6"):
    return arb(int(x > arb(at)))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("(1 + t)*(y' - d/dt(t > 0.6)) = 0", step),
        ("(t - 0.6)*y' = 0", step),
        ("piecewise((y', t < 0.3), y - (t > 0.6)) = 0", step),
        ("(1 + t)*(y'' - d/dt(t > 0.6)) = 0; y'(0) = 0", lambda x: (x - arb("0.6")) * step(x)),
        (
            "(1 + t)*y' = (1 + t)*0.001*(t > 0.6)*abs(t - 0.6)^(-0.999)",
            lambda x: abs(x - arb("0.6")) ** arb("0.001") * step(x),
        ),
    ],
)
def test_a_jump_or_a_steep_rise_that_the_equation_allows(text, value):
    assert not substitute(Problem(f"{text}; y(0) = 0"), {"y": Formula(value)}).disagreement


def test_a_layer_that_the_pieces_resolve_is_no_jump():
    def layer(x):
        return 1 - (-(x - 0.5) * 10**40).exp() if x > 0.5 else arb(0)

    problem = Problem("(1 + t)*y' = 10^40*(1 + t)*((t > 1/2) - y); y(0) = 0")
    with working_precision(200):
        breaks = [arb(0.5), *(0.5 + arb(2) ** -k for k in range(140, 1, -1))]
    assert not substitute(problem, {"y": Formula(layer, 1e-9)}, breaks).disagreement


def test_a_flux_must_be_continuous():
    problem = Problem("d/dt((1 + (t > 1/2))*y') = 0; y(0) = 0; y'(0) = 1")
    right, wrong = Formula(lambda x: x.min(x / 2 + 0.25)), Formula(lambda x: x)
    assert not substitute(problem, {"y": right}).disagreement
    assert substitute(problem, {"y": wrong}).disagreement


@pytest.mark.parametrize("stretch", [(0.59, 0.6), (0.6, 0.61)])
@pytest.mark.parametrize(
    "text", ["y = abs(t - 0.6)", "y = abs(t - 0.6) + int(y - abs(s - 0.6), s, t, 1)/10^9"]
)
def test_a_function_that_is_wrong_beside_a_singular_point_only(text, stretch):
    def kink(x):
        return abs(x - arb("0.6"))

    problem = Problem(text)
    assert not substitute(problem, {"y": Formula(kink, 1e-6)}).disagreement
    found = substitute(problem, {"y": Formula(spoilt(kink, *stretch), 1e-6)}).disagreement
    assert found and stretch[0] < found.point < stretch[1]


def points_of(text, interval=(0, 1), **more):
    problem = Problem(text, interval, **more)
    with working_precision(192):
        arithmetic = Arithmetic(problem.syntax.parameters, Allowance(60_000))
        setting = Setting(problem, {"y": Formula(lambda x: x * x - 0.25)}, (), arithmetic)
        return [
            float(setting.left.real + setting.length.real * x) for x in singular_shares(setting)
        ]


@pytest.mark.parametrize(
    ("term", "points"),
    [
        ("exp(t)/(1 + t) + sqrt(t) + int(y/sqrt(t - s))", []),
        ("atan(1/(t - 0.97))", [0.97]),
        ("(t^2 - 0.6*t + 0.09)^(1/3)", [0.3]),
        ("log((t - 0.5)*(t - 0.50001))", [0.5, 0.50001]),
        ("(abs(t - 0.51) < 0.001)", [0.509, 0.51, 0.511]),
        ("(t^2 - 1.02*t + 0.2601 < 10^(-6))", [0.509, 0.511]),
        ("max(t, 0.2, 3*t - 1)", [0.2, 0.4, 0.5]),
        ("atan(tan(2*t))", [math.pi / 4]),
        ("asin(3*t - 1.2)", [0.2 / 3, 2.2 / 3]),
        ("1/gamma(0.3 - t)", [0.3]),
        ("sqrt(-1 + i*(t - 0.7))", [0.7]),
        ("sign(sin(10*t))", [math.pi / 10, math.pi / 5, 0.3 * math.pi]),
        ("int(abs(y))", [0.5]),
        ("int((t - s > 0.3)*(s < 0.8)*y)", [0.3, 0.8]),
        ("y(t - 0.4); y = abs(t + 0.1) for t < 0", [0.3, 0.4, 0.7, 0.8]),
        ("int(y(s/2)) + (t > 0.2)", [0.2, 0.4, 0.8]),
        ("int(y, s, 0, t/3) + (t > 0.2)", [0.2, 0.6]),
    ],
)
def test_singular_points_are_found_from_the_tree(term, points):
    assert points_of(f"y = 1 + {term}") == pytest.approx(points, abs=1e-6)


def test_sample_times_are_singular_also_through_an_argument():
    data = {"u": ([0, 2.5, 3, 9], [1, -2, 3, 0])}
    assert points_of("y = u + u(t/2)", (2, 8), data=data) == pytest.approx([2.5, 3, 5, 6])


@pytest.mark.parametrize("count", range(20))
def test_each_point_is_visited_once_and_the_outer_ones_first(count):
    order = list(spread(range(count)))
    assert sorted(order) == list(range(count))
    assert count < 2 or order[:2] == [0, count - 1]


@pytest.mark.slow
def test_thousands_of_samples_take_bounded_work():
    """The samples zigzag between 0 and 2, so their integral is t and a small wave."""
    count = 2000
    data = {"u": ([Fraction(k, count) for k in range(count + 1)], [0, 2] * (count // 2) + [0])}

    def integral(x):
        k = int(float(x) * count)
        part = x * count - k
        return x + (-1) ** k * part * (part - 1) / count

    problem, y = Problem("y' = u; y(0) = 0", data=data), Formula(integral, 1e-9)
    passed = substitute(problem, {"y": y})
    assert passed.judged and not passed.disagreement and y.calls < 5_000
    assert substitute(problem, {"y": Formula(spoilt(integral, 0.97, 1), 1e-9)}).disagreement
