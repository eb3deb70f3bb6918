"""Derivatives other than Caputo's, and Prabhakar's kernel."""

import math
from dataclasses import replace
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, sum_of_powers


def _fractional_order(draw: Draw, most: int) -> Fraction:
    draw.lattice = max(draw.lattice, 2)
    draw.move_interval()
    return next(a for a in iter(lambda: draw.order(most), None) if a.denominator > 1)


def riemann_liouville(draw: Draw) -> Case:
    """The oracle has the equation integrated, with the powers that the conditions give."""
    a = _fractional_order(draw, 2)
    orders = [a - k for k in range(1, math.ceil(a) + 1)]
    values = [draw.number(draw.span ** -float(b)) for b in orders]
    rate = f"{draw.gain(a)}*{draw.pick('1', draw.nonvanishing())}*y + {draw.polynomial()}"
    conditions = [
        f"{f'I[{-b}]' if b < 0 else f'RL[{b}]'}(y)({draw.left}) = {c}"
        for b, c in zip(orders, values, strict=True)
    ]
    if a > 1 and draw.chance(0.4):
        conditions[-1], values[-1] = f"y({draw.left}) = 0", "0"
    start = sum_of_powers([(f"{c}/gamma({b + 1})", b) for b, c in zip(orders, values, strict=True)])
    lower, memory = "", ""
    if draw.chance(0.4) and (b := Fraction(1, draw.lattice)) < a - math.floor(a):
        c = draw.gain(a - b)
        lower, memory = f" + {c}*RL[{b}](y)", f" + {c}*I[{a - b}](y)"
    equations = [f"RL[{a}](y) = {rate}{lower}", *conditions]
    return draw.by_series(equations, explicit=[f"y = {start} + I[{a}]({rate}){memory}"])


def tempered(draw: Draw) -> Case:
    a, rate = _fractional_order(draw, 2), draw.number(1 / draw.span)
    initial = draw.initial(a)
    start = initial[0] + "".join(f" + ({c} + {rate}*{initial[0]})*x" for c in initial[1:])
    f = f"{draw.gain(a)}*y + {draw.polynomial()}"
    case = draw.by_series(
        [f"exp(-{rate}*x)*D[{a}](exp({rate}*x)*y) = {f}"],
        explicit=[f"y = exp(-{rate}*x)*({start} + I[{a}](exp({rate}*x)*({f})))"],
    )
    return replace(case, initial={"y": initial})


def nonsingular(draw: Draw) -> Case:
    """The derivative of each power is the kernel's series, integrated term by term."""
    a, kind = _fractional_order(draw, 1), draw.pick("CF", "ABC")
    draw.length = draw.pick("1", "1/2", "sqrt(2)", "1/1000")
    c, start = 1 if kind == "CF" else a, draw.number()
    powers = draw.powers(Fraction(1, draw.lattice))
    derivative = " + ".join(
        f"{k}*gamma({p + 1})*x^({p})*mittag_leffler({c}, {p + 1}, ({-a / (1 - a)})*x^({c}))"
        for k, p in powers
    )
    rise, factor = sum_of_powers(powers), draw.pick("1", "1", draw.nonvanishing())
    slope = f"(-{draw.positive(2)})"
    forcing = f"{factor}*({derivative})/(1 - {a}) - {slope}*({start} + {rise})"
    equation = f"{factor}*{kind}[{a}](y) = {slope}*y + {forcing}"
    if draw.chance(0.15):
        return Case(
            [f"{equation} + 1"], None, draw.left, draw.length, {"y": [start]}, may_refuse=True
        )
    return draw.by_formula([equation], {"y": [start]}, y=f"{start} + {rise}")


def prabhakar(draw: Draw) -> Case:
    """The inverse of Prabhakar's integral has the same form, with c negated."""
    draw.move_interval(scale=0)
    draw.length = draw.pick("1", "1/2", "sqrt(2)")
    a, b, c, rate = draw.order(), draw.order(), draw.number(3), draw.number(0.8)
    q = b + draw.pick(0, draw.order())
    kernel = f"(t-s)^({b - 1})*mittag_leffler({a}, {b}, {c}, {rate}*(t-s)^({a}))"
    y = f"x^({q - b})*mittag_leffler({a}, {q - b + 1}, -{c}, {rate}*x^({a}))"
    if draw.chance(0.4):
        y = f"mittag_leffler({a}, {b}, {c}, {rate}*x)"
        return draw.by_formula([f"y = {y}"], y=y)
    return draw.by_formula([f"int({kernel}*y(s)) = x^({q})/gamma({q + 1})"], y=y)
