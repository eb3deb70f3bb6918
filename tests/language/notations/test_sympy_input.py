import pickle
import subprocess
import sys

import pytest
import sympy as sp

from abeltau import InputError, Problem

t, s, gamma = sp.symbols("t s gamma")
y, D = sp.Function("y"), sp.Function("D")
HALF = sp.Rational(1, 2)


def test_integral_equation():
    equation = sp.Eq(y(t), sp.pi * t / 2 - sp.Integral(y(s) / sp.sqrt(t - s), (s, 0, t)))
    expected = Problem("y(t) = pi t/2 - int(y(s)/sqrt(-s + t), s, 0, t)")
    assert Problem(equation) == Problem(sp.latex(equation)) == expected


def test_derivatives_conditions_and_an_expression_that_equals_zero():
    equations = [y(t).diff(t, 2) + D(HALF, y(t)), sp.Eq(y(t).diff(t).subs(t, 0), sp.I), "y(0) = 0"]
    assert Problem(equations).equations == ("D[1/2](y(t)) + y''(t) = 0", "y'(0) = i", "y(0) = 0")
    assert Problem(sp.Eq(sp.Derivative(t * y(t), t), 1)).equations == ("D[1](t*y(t)) = 1",)


def test_sympy_in_every_part_of_a_problem():
    problem = Problem(
        sp.Eq(y(t), gamma * sp.gamma(t + 1) + 0.1),
        (0, 2 * sp.pi),
        {gamma: sp.Float("0.123456789012345678901234", 24)},
        variable=t,
        exact={y: sp.erfc(t)},
    )
    assert problem.to_dict() == {
        "equations": ["y(t) = gamma*Gamma(t + 1) + 0.1"],
        "interval": ["0", "2*pi"],
        "variable": "t",
        "manufacture": False,
        "parameters": {"gamma": "0.123456789012345678901234"},
        "exact": {"y": "erfc(t)"},
    }


@pytest.mark.parametrize(
    ("equation", "cause"),
    [
        (sp.Eq(y(t), sp.floor(t)), "floor"),
        (sp.Eq(y(t), sp.DiracDelta(t)), "delta"),
        (sp.Eq(y(t), y(1 - y(t))), "free of unknowns"),
        (sp.Eq(y(t), sp.Symbol("a1") - sp.Symbol("a_1")), "one name here"),
        (sp.Eq(y(t), sp.Symbol("t + 1")), "not a name"),
        (sp.Eq(y(t), sp.Symbol("pi")), "'pi' has no value"),
        (sp.Eq(y(t), sp.Symbol("e") * t), "'e' has no value"),
        (sp.Eq(y(t), sp.Function("exp")(t)), "'exp' has no value"),
        (sp.Eq(y(t), sp.Derivative(y(t), gamma)), "derivative in gamma"),
        (y(t) > 1, "inequality"),
        (y(t) == 1, r"Eq\(left, right\)"),
        (y(t) - sp.Integral(y(s), s), "two limits"),
        (y(t) - sp.Integral(sp.Derivative(t * y(s), t), (s, 0, t)), "Derivative"),
        (y(t) - sp.Integral(sp.Derivative(y(t - s), s), (s, 0, t)), "chain rule"),
    ],
)
def test_what_has_no_counterpart_is_refused(equation, cause):
    with pytest.raises(InputError, match=f"equation 1.*{cause}"):
        Problem(equation)


def test_sympys_constants_and_functions_are_not_the_users_names():
    i = sp.Function("i")
    own = sp.symbols("Pi e Gamma")
    right = sp.I * i(t) + sp.pi * own[0] + sp.E * own[1] + sp.gamma(t + 1) * own[2]
    problem = Problem([sp.Eq(i(t).diff(t), right), "i(0) = 1"], parameters=dict.fromkeys(own, 2))
    assert problem.equations[0] == "i'(t) = Gamma*gamma(t + 1) + pi*Pi + exp(1)*e + sqrt(-1)*i(t)"
    assert Problem.from_dict(problem.to_dict()).syntax == problem.syntax
    assert pickle.loads(pickle.dumps(problem)).syntax == problem.syntax


def test_an_unknown_that_would_be_saved_as_a_function_is_refused():
    with pytest.raises(InputError, match="Rename the unknown"):
        Problem(sp.Eq(sp.Integral(sp.Function("gamma")(s), (s, 0, t)), t))


def test_reading_text_imports_no_numerical_library():
    program = (
        "import sys, abeltau; abeltau.Problem('y = a', parameters={'a': 0.5});"
        "print({'sympy', 'mpmath', 'numpy', 'gmpy2'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_an_unknown_alone_equals_zero():
    t, y = sp.Symbol("t"), sp.Function("y")
    assert Problem([y(t).diff(t) - 1, y(0)]).equations == ("y'(t) - 1 = 0", "y(0) = 0")
