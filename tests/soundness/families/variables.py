"""Equations in a variable u = φ(t). The oracle solves them in u, with the plain Abel kernel."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, abel_of_powers, at_s, sum_of_powers
from tests.soundness.oracle.truth import ClosedForm, Composed, PowerSeries


@dataclass(frozen=True)
class _Variable:
    """`u` is φ in t, `slope` is |φ'|, and `offset` is u in the distance x from where it is 0."""

    left: str
    length: str
    u: str
    gap: str
    slope: str
    offset: str


_FORWARD = [
    _Variable("0", "3/2", "t^2", "t^2 - s^2", "2*s", "x^2"),
    _Variable("0", "1/2", "t^3", "t^3 - s^3", "3*s^2", "x^3"),
    _Variable("0", "2", "sqrt(t)", "sqrt(t) - sqrt(s)", "1/(2*sqrt(s))", "sqrt(x)"),
    _Variable("0", "1", "2*t^(3/2)/3", "(t^(3/2) - s^(3/2))/1.5", "sqrt(s)", "2*x^(3/2)/3"),
    _Variable("1", "e - 1", "log(t)", "log(t/s)", "1/s", "log1p(x)"),
    _Variable("2", "5", "log(t/2)", "log(t) - log(s)", "1/s", "log1p(x/2)"),
    _Variable("0", "2", "log(1 + t)", "log((1 + t)/(1 + s))", "1/(1 + s)", "log1p(x)"),
    _Variable("-1", "3/2", "exp(t) - exp(-1)", "e^t - e^s", "exp(s)", "expm1(x)/e"),
    _Variable("0", "1", "1 - exp(-t)", "exp(-s) - exp(-t)", "exp(-s)", "-expm1(-x)"),
    _Variable("1", "1", "1 - 1/t", "1/s - 1/t", "1/s^2", "x/(1 + x)"),
    _Variable("0", "1", "sin(t)", "sin(t) - sin(s)", "cos(s)", "sin(x)"),
    _Variable("0", "pi/2", "1 - cos(t)", "cos(s) - cos(t)", "sin(s)", "2*sin(x/2)^2"),
]
_BACKWARD = [
    _Variable("0", "1", "1 - t", "s - t", "1", "x"),
    _Variable("-1", "sqrt(2)", "sqrt(2) - 1 - t", "s - t", "1", "x"),
    _Variable("0", "1", "1 - t^2", "s^2 - t^2", "2*s", "x*(2 - x)"),
    _Variable("1/2", "1", "9/4 - t^2", "s^2 - t^2", "2*s", "x*(3 - x)"),
    _Variable("1", "2", "log(3/t)", "log(s/t)", "1/s", "-log1p(-x/3)"),
]
_WITHOUT_AN_INVERSE = [
    _Variable("0", "1/2", "t + t^2", "t + t^2 - s - s^2", "(1 + 2*s)", "x + x^2"),
    _Variable("0", "1/2", "t + sin(t)", "t - s + sin(t) - sin(s)", "(1 + cos(s))", "x + sin(x)"),
    _Variable("0", "1/2", "t*exp(t)", "t*exp(t) - s*exp(s)", "(1 + s)*exp(s)", "x*exp(x)"),
]


def forward(draw: Draw) -> Case:
    return _posed(draw.choice(_FORWARD), *_kind(draw)(draw))


def backward(draw: Draw) -> Case:
    kind = _kind(draw)
    return _posed(draw.choice(_BACKWARD), *kind(draw), backward=True)


def without_an_inverse(draw: Draw) -> Case:
    draw.lattice = draw.pick(2, 2, 3)
    case = _posed(draw.choice(_WITHOUT_AN_INVERSE), *_second_kind(draw))
    return replace(case, distance="x")


def _kind(draw: Draw):
    return draw.pick(_second_kind, _first_kind, _nonlinear)


def _order(draw: Draw) -> Fraction:
    draw.lattice = max(draw.lattice, 2)
    return Fraction(draw.randint(1, draw.lattice - 1), draw.lattice)


def _second_kind(draw: Draw):
    order = _order(draw)
    forcing = draw.polynomial(draw.pick(0, 0, Fraction(-1, draw.lattice)))
    factor = draw.pick("1", f"(1 + {draw.number(0.3)}*r)")
    equation = f"y = {forcing} + {draw.gain(order, 0.7)}*{abel(order, f'{factor}*y(s)')}"
    return equation, PowerSeries([equation])


def _first_kind(draw: Draw):
    order = _order(draw)
    powers = draw.powers(draw.pick(0, Fraction(-1, draw.lattice)))
    equation = f"{abel(order, 'y(s)')} = {abel_of_powers(order, powers)}"
    return equation, ClosedForm({"y": sum_of_powers(powers)})


def _nonlinear(draw: Draw):
    order, (a, b, c) = _order(draw), (draw.positive(0.5) for _ in range(3))
    square = [(f"{a}^2", Fraction(0)), (f"2*{a}*{b}", Fraction(1)), (f"{b}^2", Fraction(2))]
    memory = f"{c}/2*({abel_of_powers(order, square)} - {abel(order, 'y(s)^2')})"
    return f"y = {a} + {b}*x + {memory}", ClosedForm({"y": f"{a} + {b}*x"})


def _put(value: str, name: str, text: str) -> str:
    return re.sub(rf"\b{name}\b", f"({value})", text)


def _posed(variable: _Variable, equation: str, truth, backward: bool = False) -> Case:
    limits = f", s, t, {variable.left} + {variable.length}" * backward
    text = equation.replace("(t-s)", f"({variable.gap})")
    text = re.sub(r"y\(s\)(\^2)?", rf"\g<0>*{variable.slope}{limits}", text)
    text = _put(at_s(variable.u), "r", _put(variable.u, "x", text))
    reach = _put(variable.length, "x", variable.offset)
    return Case(
        [text],
        Composed(truth, variable.offset),
        variable.left,
        variable.length,
        backward=backward,
        distance=f"({variable.length})*({variable.offset})/({reach})",
    )
