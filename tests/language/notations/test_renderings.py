"""Random equations, as SymPy renders them: each is read with its meaning, or refused.

The meaning is a number. A fixed function stands for the unknown, and each integral is replaced by
one weighted sample of its integrand, on SymPy's side and on the syntax tree's alike.
"""

import cmath

import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from abeltau import InputError, Problem
from abeltau.language import tree

t, s, alpha, d = sp.symbols("t s alpha d")
y = sp.Function("y")
VALUES = {alpha: sp.Rational(3, 7), d: sp.Rational(5, 3)}
# Names that text cannot tell from SymPy's own constants and functions.
CLASHING = {
    sp.Symbol(name): sp.Rational(n, 11) for n, name in enumerate(["e", "i", "Pi", "Gamma"], 2)
}
POINT, SAMPLE = sp.Rational(7, 10), sp.Rational(2, 5)
RENDERINGS = {
    "latex": sp.latex,
    "str": str,
    "mathematica": sp.mathematica_code,
    "object": lambda equation: equation,
}


def trial(x):
    return 2 + x / 3 + x**3 / 5


def expected(expression):
    sampled = expression.replace(y, trial).replace(sp.Derivative, sp.diff)
    return sampled.replace(
        sp.Integral, lambda f, r: f.subs(r[0], SAMPLE * r[2]) * (r[2] - r[1] + 1)
    )


def meaning(node, variable, values):
    def below(other):
        return meaning(other, variable, values)

    match node:
        case tree.Number(value):
            return sp.Rational(value.numerator, value.denominator)
        case tree.Constant(name):
            return {"pi": sp.pi, "e": sp.E, "i": sp.I}[name]
        case tree.Parameter(name):
            return values[sp.Symbol(name)]
        case tree.Variable(name):
            return sp.Symbol(name)
        case tree.Unknown(_, argument):
            return trial(variable if argument is None else below(argument))
        case tree.Sum(terms):
            return sp.Add(*map(below, terms))
        case tree.Negation(operand):
            return -below(operand)
        case tree.Binary(operator, left, right):
            a, b = below(left), below(right)
            return a * b if operator == "*" else a / b if operator == "/" else a**b
        case tree.Call(function, arguments):
            return getattr(sp, "Abs" if function == "abs" else function)(*map(below, arguments))
        case tree.Derivative(order, body):
            return sp.diff(below(body), variable, below(order))
        case tree.Integral(body, name, (lower, upper)):
            inner = sp.Symbol(name)
            sample = meaning(body, inner, values).subs(inner, SAMPLE * below(upper))
            return sample * (below(upper) - below(lower) + 1)
    raise AssertionError(node)


@st.composite
def expressions(draw, ordinary, names=tuple(VALUES), depth=3, variable=t):
    """Ordinary ones hold nothing whose rendering is ambiguous, such as d/dt before a product."""

    def below(variable=variable):
        return draw(expressions(ordinary, names, depth - 1, variable))

    numbers = [2, 3, -1, sp.Rational(1, 2), sp.Rational(-5, 3), sp.Float("0.25"), sp.pi]
    rare = [] if ordinary else [sp.E, sp.I, y(variable).diff(variable), y(variable / 2)]
    match draw(st.integers(0, 9)) if depth else 0:
        case 1 | 2:
            return below() + below()
        case 3 | 4:
            return below() * below()
        case 5:
            return below() / (below() ** 2 + 1)
        case 6:
            rare = [] if ordinary else [sp.Rational(1, 3), sp.Rational(1, 5), variable, -alpha]
            return below() ** draw(st.sampled_from([2, 3, -1, sp.S.Half, alpha, *rare]))
        case 7:
            rare = [] if ordinary else [sp.Abs, sp.gamma, lambda x: sp.besseli(0, x), sp.erfc]
            function = draw(st.sampled_from([sp.sin, sp.cos, sp.log, sp.atan, sp.sinh, *rare]))
            return function(below())
        case 8 if variable == t:
            kernel = draw(st.sampled_from([1, (t - s) ** -sp.S.Half, sp.exp(s - t), t * s]))
            return sp.Integral(kernel * below(s) + y(draw(st.sampled_from([s, t - s]))), (s, 0, t))
        case 9 if not ordinary:
            body = below()
            assume(not body.has(sp.Integral, sp.Abs))
            return sp.Derivative(body + y(variable), variable)
    leaves = [y(variable), y(variable), variable, sp.exp(-variable), *names, *numbers, *rare]
    return sp.sympify(draw(st.sampled_from(leaves)))


def check(right, order, rendering, values):
    """Return whether the equation was read."""
    assume(not right.has(sp.zoo, sp.nan, sp.oo, sp.re, sp.im))
    equation = sp.Eq(y(t).diff(t, order), right, evaluate=False)
    try:
        problem = Problem(RENDERINGS[rendering](equation), parameters=values)
    except InputError:
        return False
    [read] = problem.syntax.equations
    assert Problem.from_dict(problem.to_dict()).syntax == problem.syntax
    for typed, node in ((equation.lhs, read.left), (right, read.right)):
        truth = expected(typed).subs(values).subs(t, POINT).evalf(30)
        assume(truth.is_finite and abs(truth) < 1e50)
        value = meaning(node, t, values).subs(t, POINT).evalf(30)
        assert cmath.isclose(complex(value), complex(truth), rel_tol=1e-9, abs_tol=1e-12)
    return True


@pytest.mark.parametrize("rendering", RENDERINGS)
@settings(max_examples=40)
@given(expressions(ordinary=True), st.integers(0, 2))
def test_ordinary_equations_are_read_with_their_meaning(rendering, right, order):
    assume(not right.has(sp.I))  # In text a bare I is the user's own name.
    assert check(right, order, rendering, VALUES)


@pytest.mark.parametrize("rendering", RENDERINGS)
@settings(max_examples=50)
@given(expressions(ordinary=False), st.integers(0, 2))
def test_any_equation_is_read_with_its_meaning_or_refused(rendering, right, order):
    check(right, order, rendering, VALUES)


@settings(max_examples=40)
@given(expressions(ordinary=False, names=(*CLASHING, sp.pi, sp.E, sp.I)))
def test_objects_are_read_whatever_the_users_names(right):
    assert check(right, 1, "object", VALUES | CLASHING)
