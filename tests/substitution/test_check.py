"""The check alone, on solutions that are given by formulas."""

from fractions import Fraction

import pytest
from flint import acb, arb, ctx

from abeltau import Problem
from abeltau.language.vocabulary import ARGUMENT_COUNTS, COMPARISONS, CONNECTIVES
from abeltau.substitution.check import substitute
from tests.substitution.formulas import Formula


def square(x):
    return x * x


# Each holds for c = 1 only.
EQUATIONS = [
    ("y = t^2 + c*2*t^2.01/gamma(3.01) - I[0.01](y)", square),
    ("int((t-s)^(-0.99)*y(s)) = c*beta(0.01, 3)*t^2.01", square),
    ("int(y(s)/sqrt(t^2 - s^2)) = c*pi*t^2/4", square),
    ("int(s*y(t-s)) = c*t^4/12", square),
    ("I[1/2](t*I[1](y)) = c*8*t^4.5/gamma(5.5)", square),
    ("int(int(int(y(v), v, 0, u), u, 0, s)) = c*t^5/60", square),
    ("(1 + t)*D[1/2](y) = c*(1 + t)*2*t^1.5/gamma(2.5); y(0) = 0", square),
    ("y'' + y'^2 = 2 + c*4*t^2; y(0) = 0; y'(0) = 0", square),
    ("y = t^2 + int(s*y'(s)) - c*2*t^3/3; y(0) = 0", square),
    ("D[3/2](2*y - t^2) = c*2*sqrt(t)/gamma(1.5); y(0) = 0; y'(0) = 0", square),
    ("y'' = -y; y(0) = 0; y'(0) = c", arb.sin),
    ("y''/2 + t*y' = t*cos(t) - y/2; y(0) = 0; 2*y'(0) - 2*c = 0", arb.sin),
    ("t*D[3/2](y) = 2*t^1.5/gamma(1.5); y(0) = 0; y'(0) = c", lambda x: x + x * x),
    ("exp(t)*y'' = -c*exp(t)*y; y(0) = 0; y'(0) = 1", arb.sin),
    ("y' = y; y(0) = c", arb.exp),
    ("y' = c*i*y; y(0) = 1", lambda x: acb(0, x).exp()),
    ("y = c*mittag_leffler(1/2, -9*sqrt(t))", lambda x: (81 * x).exp() * (9 * x.sqrt()).erfc()),
]


@pytest.mark.parametrize(("text", "value"), EQUATIONS)
def test_a_true_equation_passes_and_a_changed_one_is_caught(text, value):
    right, wrong = (
        substitute(Problem(text, parameters={"c": c}), {"y": Formula(value)}) for c in (1, 1.1)
    )
    assert right.judged and right.disagreement is None
    assert wrong.disagreement is not None


@pytest.mark.parametrize("size", ["1e-500", "1", "1e500"])
def test_an_unbounded_solution_of_any_size_on_a_distant_interval(size):
    for factor in (1, 1.001):
        problem = Problem(f"int(y(s)/sqrt(t-s)) = pi*{size}", ("1e40", "1e40 + 3"))
        y = Formula(lambda _, c=factor: arb(size) * c, arb(size) * 1e-12, Fraction(1, 2))
        assert (substitute(problem, {"y": y}).disagreement is None) == (factor == 1)


def test_a_manufactured_problem_takes_its_initial_values_from_the_exact_solution():
    problem = Problem("D[3/2](y) = y^2", exact={"y": "exp(t)"}, manufacture=True)
    right = substitute(problem, {"y": Formula(arb.exp)})
    assert right.judged and right.disagreement is None
    assert substitute(problem, {"y": Formula(lambda x: x.exp() + x / 100)}).disagreement


@pytest.mark.parametrize(
    ("text", "value", "bound"),
    [
        ("y = 1 - I[1](y)", lambda x: (-x).exp() + 0.01, 0.0101),
        ("(1 + t)*y' = (1 + t)*(1 + cos(10^6*t)); y(0) = 0", lambda x: x, 1e-6),
        ("y'' = 10^6*(1 - y'); y(0) = 0; y'(0) = 0", lambda x: x, 1e-6),
        ("(1 + t)*y'' = (1 + t)*10^6*(1 - y'); y(0) = 0; y'(0) = 0", lambda x: x, 1e-6),
        (
            "y = int(1000*exp(-(1000*(s - 0.3))^2))*2/sqrt(pi)",
            lambda x: 1 + (1000 * x - 300).erf(),
            1e-25,
        ),
    ],
)
def test_errors_ripples_layers_and_spikes_raise_no_alarm(text, value, bound):
    assert substitute(Problem(text), {"y": Formula(value, bound)}).disagreement is None


def test_a_divergent_integral_is_not_judged():
    assert not substitute(Problem("y = int(y(s)/(t-s))"), {"y": Formula(arb.exp)}).judged


def test_thousands_of_pieces_on_a_long_interval_take_bounded_work():
    breaks = [arb(2) ** -k for k in range(200, 12, -1)] + [arb(k) / 4096 for k in range(1, 4096)]
    for c in (1, 1.01):
        y = Formula(lambda x: (5000 * x).cos() + 1e-13 * (-1) ** int(float(x) * 4096), 1.1e-13)
        verdict = substitute(Problem(f"y = 1 - 25*{c}*I[2](y)", (0, 1000)), {"y": y}, breaks)
        assert verdict.judged and (verdict.disagreement is None) == (c == 1)
        assert y.calls < 150_000


@pytest.mark.parametrize("name", ARGUMENT_COUNTS)
def test_every_function_of_the_language_is_known(name):
    call = f"{name}({'1/3, ' * (ARGUMENT_COUNTS[name][:2][-1] - 1)}t/2 + {int(name == 'acosh')})"
    if name in (*COMPARISONS, *CONNECTIVES):
        call = f"(t {name} 1/3)" if name in COMPARISONS else f"(t < 1/3 {name} t < 2/3)"
    elif name == "piecewise":
        call = "piecewise((1, t < 1/3), t)"
    assert substitute(Problem(f"y = {call}"), {"y": Formula(lambda _: 99)}).disagreement


def test_the_verdict_does_not_depend_on_flints_precision():
    problem, verdicts = Problem("y = 1 + I[1](y)"), set()
    for bits in (10, 5000):
        with ctx.workprec(bits):
            verdicts.add(substitute(problem, {"y": Formula(arb.exp)}))
            assert ctx.prec == bits
    assert len(verdicts) == 1


def test_a_manufactured_solution_may_jump_from_its_history():
    text = "y' = y(t-1); y(t) = 0 for t < 0; y(0) = 1"
    problem = Problem(text, (0, 2), exact={"y": "exp(t)"}, manufacture=True)
    right = substitute(problem, {"y": Formula(lambda x: (2 * x).exp())})
    assert right.judged and right.disagreement is None
    assert substitute(problem, {"y": Formula(lambda x: (2 * x).exp() + x / 100)}).disagreement
