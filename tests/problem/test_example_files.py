"""The exact solution in each example file satisfies its equations, by mpmath's quadrature."""

import operator
from pathlib import Path

import mpmath
import pytest

from abeltau import Problem
from abeltau.language import tree

EXAMPLES = Path(__file__).parents[2] / "papers_examples"
OPERATIONS = {"*": operator.mul, "/": operator.truediv, "^": operator.pow}
mp = mpmath.mp.clone()
mp.dps = 30
SMOOTHING = 60  # a multiple of each order's denominator


def integrate(integrand, t):
    """Integrate f(s, t - s) over [0, t]; t - s = t u^SMOOTHING removes the singularity."""

    def smooth(u):
        gap = t * u**SMOOTHING
        return integrand(t - gap, gap) * SMOOTHING * gap / u

    return mp.quad(smooth, [0, 1])


def value(node, syntax, t, s=None, gap=None):
    def of(child):
        return value(child, syntax, t, s, gap)

    match node:
        case tree.Number(number):
            return mp.mpf(number.numerator) / number.denominator
        case tree.Constant("pi"):
            return +mp.pi
        case tree.Parameter(name):
            return of(syntax.parameters[name])
        case tree.Variable(name):
            return t if name == "t" else s
        case tree.Unknown(name, argument):
            return value(syntax.exact[name], syntax, t if argument is None else of(argument))
        case tree.Sum((tree.Variable("t"), tree.Negation(tree.Variable("s")))):
            return gap
        case tree.Sum(terms):
            return mp.fsum(map(of, terms))
        case tree.Negation(operand):
            return -of(operand)
        case tree.Binary(sign, left, right):
            return OPERATIONS[sign](of(left), of(right))
        case tree.Call(function, arguments):
            return getattr(mp, function)(*map(of, arguments))
        case tree.Integral(body):
            return integrate(lambda s, gap: value(body, syntax, t, s, gap), t)
        case tree.FractionalIntegral(order, body):
            alpha = of(order)
            integral = integrate(lambda s, gap: gap ** (alpha - 1) * value(body, syntax, s), t)
            return integral / mp.gamma(alpha)
    raise AssertionError(node)


@pytest.mark.parametrize("name", ["example1", "example1_two_thirds", "example2", "example4"])
def test_exact_solution_satisfies_the_equations(name):
    problem = Problem.from_file(EXAMPLES / f"{name}.toml")
    assert (problem.unknowns, problem.manufacture) == (("y1", "y2"), False)
    for equation in problem.syntax.equations:
        for t in (mp.mpf("0.3"), mp.mpf(1)):
            left, right = (value(side, problem.syntax, t) for side in tree.children(equation))
            assert abs(left - right) < 1e-25


def test_example_3_derives_its_forcing_from_the_solution():
    problem = Problem.from_file(EXAMPLES / "example3.toml")
    assert problem.manufacture
    assert problem.exact == {"y1": "atan(sqrt(t))", "y2": "t^(3/4)"}
