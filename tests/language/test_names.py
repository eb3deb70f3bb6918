"""Which names are unknowns, and how the user's names shadow the built-in ones."""

import pytest

from abeltau import Problem
from abeltau.language import tree


def understood(text, **options):
    problem = Problem(text, **options)
    again = Problem.from_dict(problem.to_dict())
    assert (again.syntax, again.unknowns) == (problem.syntax, problem.unknowns)
    return problem.unknowns, "; ".join(problem.equations)


def test_epidemic_with_an_unknown_i_and_parameters_named_as_functions():
    text = (
        "D^0.9 S = -beta S I; D^0.8 I = beta S I^2 - gamma I(1 - I); R = I[1](gamma(I))/Gamma(2);"
        "S(0) = 0.99; I(0) = 0.01"
    )
    assert understood(text, parameters={"beta": 0.5, "gamma": 0.1}) == (
        ("S", "I", "R"),
        "D[0.9](S) = -beta*S*I; D[0.8](I) = beta*S*I^2 - gamma*I*(1 - I); "
        "R = I[1](gamma*I)/Gamma(2); S(0) = 0.99; I(0) = 0.01",
    )


@pytest.mark.parametrize(
    ("text", "unknowns"),
    [
        ("D^0.5 s = -s i; D^0.5 e = s i - e; D^0.5 i = e; s(0)=1; e(0)=0; i(0)=1", "s i e"),
        ("int(i(s)/sqrt(t-s)) = 1", "i"),
        ("e = 1 - I[1/2](e)", "e"),
        ("i + I^0.5 i = e^t", "i"),
        ("gamma(t) = 1 - int(gamma(s))", "gamma"),
        ("β = 1 - I^0.5 β", "β"),
        ("D_t^0.5 D = -D; D(0) = 1", "D"),
        ("pi = int(y/sqrt(t-s))", "y"),
        ("sin(t) = int(y)", "y"),
        ("e^t = I[1/2](i y)", "y"),
        ("v(0) = 0; u(0) = 1; u' = v; v' = -u", "v u"),
        ("y₁ = I^0.5 y_2; y_{2} = 1 - I^0.5 y1", "y1 y_2"),
        (r"θ = 1 - I^0.5 theta - \vartheta", "θ"),
        ("x(y + 1) = 2; y = I^0.5 x", "x y"),
    ],
)
def test_unknowns_in_order_of_first_appearance(text, unknowns):
    assert understood(text)[0] == tuple(unknowns.split())


def test_parameters_shadow_constants_and_operators():
    problem = Problem("y = e + D^2 t + D[1](y) + Pi pi", parameters={"e": 1, "D": 2, "pi": 3})
    assert problem.equations == ("y = e + D^2*t + y' + Pi*pi",)
    assert problem.syntax.equations[0].right.terms[0] == tree.Parameter("e")


def test_a_parameter_before_a_bracket_is_a_factor_or_an_order():
    result = understood(
        "D^a y = lam(y+1) + I^a(y) + lam(t); y(a) = a", parameters={"a": 1, "lam": 2}
    )
    assert result[1] == "D[a](y) = lam*(y + 1) + I[a](y) + lam*t; y(a) = a"


def test_greek_letters_and_their_names_are_the_same():
    result = understood(r"D^α y = -λy \alpha; y(0) = 1", parameters={"alpha": 0.5, "λ": 1})
    assert result[1] == "D[alpha](y) = -λ*y*alpha; y(0) = 1"


@pytest.mark.parametrize(
    ("variable", "text", "expected"),
    [
        ("x", "y(x) = int(y(t)/(x-t), t) + D_x^2 y", "y(x) = int(y(t)/(x - t), t) + y''"),
        ("s", "y = s + int(y(u) s, u)", "y = s + int(y(u)*s, u)"),
        ("x", "dt/dx = t", "t' = t"),
    ],
)
def test_another_variable(variable, text, expected):
    assert understood(text, variable=variable)[1] == expected
