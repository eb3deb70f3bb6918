"""Each way of typing an equation, against the equation as it is understood."""

import re
from fractions import Fraction
from pathlib import Path

import pytest

from abeltau import Problem
from abeltau.language import tree

PLAIN = [
    ("2t/9", "2*t/9"),
    ("6.25 y + 3(t+1)", "6.25*y + 3*(t + 1)"),
    ("t(t+1) + pi t/2", "t*(t + 1) + pi*t/2"),
    ("t**2**3 - -t", "t^(2^3) - (-t)"),
    ("-t^2 + 2^-t t", "-t^2 + 2^(-t)*t"),
    ("t^1/2", "(t^1)/2"),
    ("1/2t", "(1/2)*t"),
    ("2e-3 + 2e + 2e-t + 2E3", "0.002 + 2*e + 2*e - t + 2000"),
    (".50 + 5. + 1e30 + 1e-30", "0.5 + 5 + 1e30 + 1e-30"),
    ("1/2 + 2i", "1/2 + 2*i"),
    ("y(1-y)^2", "y*(1 - y)^2"),
    ("1/y(1-y)", "(1/y)*(1 - y)"),
    ("int(y(t-s)/sqrt(s))", "int(y(t - s)/sqrt(s))"),
    ("int(y (t-s)^(-1/2))", "int(y*(t - s)^(-1/2))"),
    ("int(y (s))", "int(y(s))"),
    ("y^sin(t)", "y^sin(t)"),
    ("int(y^2(s))", "int(y(s)^2)"),
    ("int(y(x)/sqrt(t-x), x)", "int(y(x)/sqrt(t - x), x)"),
    ("int(u y, u, 0, t)", "int(u*y, u, 0, t)"),
    ("int(int(u s y(u), u, 0, s))", "int(int(u*s*y(u), u, 0, s))"),
    ("Integrate[y[s], {s, 0, t}]", "int(y(s), s, 0, t)"),
    ("I^0.5 y + I^(1/2) y(t)^2", "I[0.5](y) + I[1/2](y(t)^2)"),
    ("I[1/2] y + I^0.5 (1-y)^2", "I[1/2](y) + I[0.5](1 - y)^2"),
    ("I[1/2](y)(t) + (I^0.5 y)(t)", "I[1/2](y) + I[0.5](y)"),
    ("I^0.5 I^0.5 y t", "I[0.5](I[0.5](y))*t"),
    ("D_t^{0.5} y + D^{1/2}_t y", "D[0.5](y) + D[1/2](y)"),
    ("y'' + y'(t) + y(t)' + (t y)'", "y'' + y'(t) + y'(t) + D[1](t*y)"),
    ("dy/dt + d^2y/dt^2 + d/dt (t y)", "y' + y'' + D[1](t*y)"),
    ("Sqrt[t] Exp[Pi t] + ArcTan[t]", "sqrt(t)*exp(pi*t) + atan(t)"),
    ("ln(t) + arcsinh(t) + BesselJ[0,t]", "log(t) + asinh(t) + besselj(0, t)"),
    ("mittag_leffler(1/2, 1, -t)", "mittag_leffler(1/2, 1, -t)"),
    ("sin t cos t + sin t^2 + sin t y", "sin(t)*cos(t) + sin(t^2) + sin(t)*y"),
    ("sin^2 t + sin^2(t) + e^sin(t)", "sin(t)^2 + sin(t)^2 + e^sin(t)"),
    ("|t - |y|| |t|", "abs(t - abs(y))*abs(t)"),
]
TYPOGRAPHIC = [
    ("∫₀ᵗ y(s) ds + ∫₀^t y ds", "int(y(s), s, 0, t) + int(y, s, 0, t)"),
    ("2√t − πt·y × 3 ÷ 4", "2*sqrt(t) - pi*t*y*3/4"),
    ("√2 t + ∛(t) + ½t", "sqrt(2)*t + cbrt(t) + (1/2)*t"),
    ("t² + t⁻¹ + y²(t) + y⁽⁴⁾", "t^2 + t^(-1) + y(t)^2 + D[4](y)"),
    ("y′ + y″ + y’", "y' + y'' + y'"),
    ("1\u00a0–\u2009t\u200b", "1 - t"),
    ("𝑡 + 𝜋（１＋𝑦）", "t + pi*(1 + y)"),
    ("Γ(1/2) ∫ y(τ) dτ/√(t−τ) + 1", "gamma(1/2)*int(y(τ)/sqrt(t - τ), τ) + 1"),
]
LATEX = [
    (r"\int^t_0 y(s) {\rm d}s + \int\limits^t_{0} y\,ds", "int(y(s), s, 0, t) + int(y, s, 0, t)"),
    (r"\frac{1}{2} t + \frac12 + y\dfrac{t}{3}", "(1/2)*t + 1/2 + y*(t/3)"),
    (r"\sqrt{\pi t} y + \sqrt[4]{t^3}", "sqrt(pi*t)*y + (t^3)^(1/4)"),
    (r"\int_0^t \frac{y(s)}{\sqrt{t-s}}\,ds + 1", "int(y(s)/sqrt(t - s), s, 0, t) + 1"),
    (r"\int_{0}^{t}\frac{y(s)\,ds}{\sqrt{t-s}} - 1", "int(y(s)/sqrt(t - s), s, 0, t) - 1"),
    (r"\int\limits^{t}_{0} y(\tau) \mathrm{d}\tau", "int(y(tau), tau, 0, t)"),
    (r"\int_0^1 2y\,ds", "int(2*y, s, 0, 1)"),
    (r"\int_0^ty^2(s)sds", "int(y(s)^2*s, s, 0, t)"),
    (r"\int_0^t \int_0^s y(u) du ds", "int(int(y(u), u, 0, s), s, 0, t)"),
    (r"\int_0^t \cos(ts) e^{-st} y\,ds.", "int(cos(t*s)*e^(-s*t)*y, s, 0, t)"),
    (r"\Gamma\left(\tfrac{1}{2}\right) \cdot y{\left(t \right)}", "gamma(1/2)*y(t)"),
    (r"\operatorname{erfc}(t) \sin\frac{t}{2} \ln t", "erfc(t)*sin(t/2)*log(t)"),
    (r"{}^{C}D_t^{1/2} y + \dot{y} + y^{\prime\prime}", "D[1/2](y) + y' + y''"),
    (r"\frac{dy}{dt} + \frac{d^2 y(t)}{dt^2} + y^{(3)}(t)", "y' + y''(t) + y'''(t)"),
    (r"\frac{d}{dt}\int_0^t y\,ds", "D[1](int(y, s, 0, t))"),
    (r"\left|t\right| \left\{1 + t\right\}", "abs(t)*(1 + t)"),
]


@pytest.mark.parametrize(("typed", "understood"), PLAIN + TYPOGRAPHIC + LATEX)
def test_form(typed, understood):
    problem = Problem(f"y = {typed}")
    assert problem.equations == (f"y = {understood}",)
    assert Problem(problem.equations).syntax == problem.syntax


@pytest.mark.parametrize(
    "text",
    [
        "D[1/2](y) = 1 - y; y(0) = 1;",
        "D^(1/2) y == 1 - y, y(0) == 1",
        "# relaxation\r\nD^{1/2} y = 1 - y  # the equation\r\n\r\ny[0] = 1",
        "D[1/2](y) =\n  1\n  - y; y(0) = (\n1)",
        "'D[1/2](y) = 1 - y; y(0) = 1'",
        r"$D^{1/2} y = 1 - y, \quad y(0) = 1$",
        "\\begin{align}\nD^{1/2} y &= 1 \\\\\n &- y, \\\\ % next\n y(0) &= 1.\n\\end{align}",
        "\\[\\left\\{\n\\begin{array}{ll}\nD^{1/2}y = 1-y \\\\ y(0)=1\n\\end{array}\\right.\\]",
    ],
)
def test_separators_comments_and_continued_lines(text):
    assert Problem(text).equations == ("D[1/2](y) = 1 - y", "y(0) = 1")


def test_tree_of_a_first_kind_equation():
    (equation,) = Problem("int(y(x), x) = -0.1 t^a", parameters={"a": 2}).syntax.equations
    power = tree.Binary("^", tree.Variable("t"), tree.Parameter("a"))
    assert equation == tree.Equation(
        tree.Integral(tree.Unknown("y", tree.Variable("x")), "x"),
        tree.Negation(tree.Binary("*", tree.Number(Fraction(1, 10)), power)),
    )


def test_conditions_are_told_from_equations():
    text = "y'(0) = 2 y(0); y'' = y(0) - y; D[1](y)(0) + y(0) = 1"
    syntax = Problem(text).syntax
    zero, one = tree.Number(Fraction(0)), tree.Number(Fraction(1))
    slope = tree.Derivative(one, tree.Unknown("y", zero))
    assert [equation.place.label for equation in syntax.equations] == ["equation 2"]
    assert syntax.conditions[0].left == syntax.conditions[1].left.terms[0] == slope


def test_places_quote_the_text_as_it_was_typed():
    text = r"y = 1 − \frac{π}{(t − 2)²}"
    (equation,) = Problem(text).syntax.equations
    places = [node.place for node in tree.walk(equation)]
    assert {place.text for place in places} == {text}
    assert {"{π}", "(t − 2)", r"\frac{π}{(t − 2)²}"} <= {place.excerpt for place in places}


def test_the_manuals_table_of_forms_with_two_readings():
    manual = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
    table = manual.partition("### Forms with two readings")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(.*?)` \| `(.*?)` \|", table, re.MULTILINE)
    assert rows
    for typed, understood in rows:
        assert Problem(f"y = {typed}").equations == (f"y = {understood}",)
