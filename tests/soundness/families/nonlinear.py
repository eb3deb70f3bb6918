"""Nonlinear integral and Caputo equations."""

import math
from dataclasses import replace
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, abel_of_powers, at_s, sum_of_powers

# Each is analytic where |U| ≤ 3/2.
_NONLINEARITIES = (
    "U^2",
    "U^3",
    "U*(1 - U)",
    "sin(U)",
    "cos(2*U)",
    "exp(-U)",
    "tanh(U/2)",
    "atan(U/2)",
    "1/(3 + U)",
    "U/(4 + U^2)",
    "sqrt(3 + U)",
    "log(3 + U)",
)


def _apply(function: str, argument: str) -> str:
    return function.replace("U", f"({argument})")


def local_series(draw: Draw) -> Case:
    """Nothing is manufactured; the interval is cut to where the series converges well."""
    draw.lattice = min(draw.lattice, 3)
    names, equations, initial = draw.names(1, 1, 2), [], {}
    for y in names:
        f = _apply(draw.choice(_NONLINEARITIES), draw.choice(names))
        f = f"{draw.number()}*{f}" + draw.pick("", f" + {draw.number()}*{y}*{names[0]}")
        if draw.chance(0.5):
            order = draw.order(2)
            if order > 1 and draw.chance(0.5):
                f += f" + {draw.number()}*{y}*D[{draw.order()}]({y})"
            equations.append(f"D[{order}]({y}) = {draw.smooth()} + {f}")
            initial[y] = [draw.number() for _ in range(math.ceil(order))]
        else:
            kernel = draw.pick("1", "exp(s-t)", draw.polynomial_kernel())
            equations.append(f"{y} = {draw.number()} + {abel(draw.order(), f'{kernel}*({f})')}")
    case = draw.by_series(equations, initial)
    return replace(case, length=f"{min(case.truth.radius(), 4) * 0.4**draw.lattice:.2g}")


def closed_forms(draw: Draw) -> Case:
    """The solution is a function of a sum of powers, which the nonlinearity undoes."""
    draw.lattice = min(draw.lattice, 4)
    draw.move_interval()
    order = draw.order()
    powers = [(f"{c}/6", p) for c, p in draw.powers() if p] + [("3/2", Fraction(0))]
    solution, inverse = draw.pick(
        ("sqrt(U)", "U^2"),
        ("cbrt(U)", "U^3"),
        ("log(U)", "exp(U)"),
        ("exp(U)", "log(U)"),
        ("1/U", "1/U"),
        ("U^2", "sqrt(U)"),
        ("asinh(U)", "sinh(U)"),
        ("tan(U/3)", "3*atan(U)"),
    )
    exact, c = _apply(solution, sum_of_powers(powers)), draw.gain(order, 0.5)
    integral = abel(order, _apply(inverse, "y(s)"))
    return draw.by_formula(
        [f"y + {c}*{integral} = {exact} + {c}*{abel_of_powers(order, powers)}"], y=exact
    )


def _caputo_with_solution(draw: Draw, order: Fraction, f: str) -> Case:
    """D^order y = f(y) + forcing, for y a multiple of E_order(−k x^order)."""
    c, k = draw.number(), draw.positive(2 / draw.span ** float(order))
    exact = f"{c}*mittag_leffler({order}, -{k}*x^({order}))"
    equation = f"D[{order}](y) = {_apply(f, 'y')} - {k}*{exact} - {_apply(f, exact)}"
    return draw.by_formula([equation], {"y": [c, "0"][: math.ceil(order)]}, y=exact)


def caputo(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 4)
    draw.move_interval()
    if draw.chance(0.2):
        k = f"({draw.positive(2 / draw.span)})"
        equation, start, exact = draw.pick(
            (f"{k}*(1 - y^2)", "0", f"tanh({k}*x)"),
            (f"{k}*y*(1 - y)", "1/3", f"1/(1 + 2*exp(-{k}*x))"),
            (f"{k}*y^2", "0.4", f"1/(2.5 - {k}*x)"),
            (f"{k}*exp(-y)", "0", f"log(1 + {k}*x)"),
        )
        return draw.by_formula([f"D[1](y) = {equation}"], {"y": [start]}, y=exact)
    order = draw.order(2)
    f = f"{draw.number(0.7 / draw.span ** float(order))}*{draw.choice(_NONLINEARITIES)}"
    if draw.chance(0.15):  # At rest: the residual is nothing but rounding.
        rest = draw.pick("0", draw.number())
        equation = f"D[{order}](y) = {_apply(f, 'y')} - {_apply(f, rest)}"
        return draw.by_formula([equation], {"y": [rest, "0"][: math.ceil(order)]}, y=rest)
    return _caputo_with_solution(draw, order, f)


def breakdown(draw: Draw) -> Case:
    """The solution ends at t = end, so only a result on a shorter interval can be certified."""
    end = draw.positive(0.95)
    equation, exact = draw.pick(
        (f"y^2/{end}", f"1/(1 - x/{end})"),
        (f"exp(y - 1)/{end}", f"1 - log(1 - x/{end})"),
        (f"-1/(2*{end}*y)", f"sqrt(1 - x/{end})"),
    )
    case = draw.by_formula([f"D[1](y) = {equation}"], {"y": ["1"]}, y=exact)
    return replace(case, may_refuse=True)


def dissipative(draw: Draw) -> Case:
    draw.lattice, draw.length = draw.pick(1, 2, 2, 3), draw.pick("1", "3", "10")
    order = max(draw.order(), Fraction(1, 2) if draw.lattice < 3 else Fraction(2, 3))
    strength = draw.positive(draw.pick(5, 20) / draw.span ** float(order))
    f = f"(-{strength})*{draw.pick('U^3', '(U + U^3)', 'sinh(U)', 'exp(U)', 'tanh(U)')}"
    if draw.chance(0.6):
        return _caputo_with_solution(draw, order, f)
    exact = f"{draw.number()}*cos({draw.number(4)}*{draw.unit})"
    integral = abel(order, f"({_apply(f, 'y(s)')} - {_apply(f, at_s(exact))})")
    return draw.by_formula([f"y = {exact} + {integral}/gamma({order})"], y=exact)
