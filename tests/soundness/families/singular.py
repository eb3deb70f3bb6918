"""Orders on no lattice, singular ends, and integrands that start at a branch point."""

import math
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.data import solved_by
from tests.soundness.families.draw import Draw
from tests.soundness.oracle.formulas import constant

_REAL_ORDERS = ("1/sqrt(2)", "pi/4", "1/e", "log(2)", "sqrt(2)", "pi/2", "sqrt(5) - 2 + 1/7")
# ψ(p + 1) − ψ(p + 3/2), for the half integral of x^p log x.
_DIGAMMAS = {"-1/2": "-log(4)", "0": "log(4) - 2", "1/2": "1 - log(4)", "1": "log(4) - 5/3"}
_SINGULAR = (
    "x*log(x)",
    "x^x",
    "x*log(sin(x))^2",
    "exp(-1/x)/x^2",
    "erfc(1/(2*sqrt(x)))",
    "acos(1 - x)",
    "acosh(1 + x)",
    "asin(x)",
    "sqrt(1 - x)",
    "sqrt(x - x^2)",
    "(1 - x^2)^(pi/4)",
    "sin(x^(1/sqrt(3)))",
    "abs(x - 3/13)^(3/4)",
    "exp(-1/(x - 0.6)^2)",
)


def _real_order(draw: Draw) -> str:
    return draw.choice(_REAL_ORDERS) if draw.chance(0.5) else repr(draw.uniform(0.3, 1.9))


def _of_power(order: str, p: object) -> str:
    """Return I^order x^p. A negative order gives the derivative."""
    return f"gamma({p} + 1)/gamma({p} + 1 + ({order}))*x^({p} + ({order}))"


def _with_image(draw: Draw, order: str, y: str, image: str) -> Case:
    """Return an equation of either kind for y, given I^order y."""
    if draw.chance(0.4) and constant(order) < 1:
        return draw.by_formula([f"I[{order}](y) = {image}"], y=y)
    c = draw.number(1.5 / draw.span ** float(constant(order)))
    return draw.by_formula([f"y + {c}*I[{order}](y) = {y} + {c}*({image})"], y=y)


def real_orders(draw: Draw) -> Case:
    draw.move_interval()
    order = _real_order(draw)
    size = float(constant(order))
    c, start = draw.number(2 / draw.span**size), ["1", "0"][: math.ceil(size)]
    if draw.chance(0.35):
        y = f"mittag_leffler({order}, {c}*x^({order}))"
        return draw.by_formula([f"D[{order}](y) = {c}*y"], {"y": start}, y=y)
    if draw.chance(0.6):
        p, b = f"({_real_order(draw)} - {draw.pick(0, 0, 1)})", draw.number()
        image = f"{_of_power(order, 0)} + {b}*{_of_power(order, p)}"
        return _with_image(draw, order, f"1 + {b}*x^{p}", image)
    p = f"({order} + {draw.pick(0, _real_order(draw))})"
    b = draw.number(1 / draw.span ** float(constant(p)))
    y = f"(1 + {b}*x^{p})"
    equation = f"D[{order}](y) = {b}*{_of_power(f'-({order})', p)} + {c}*(sin(y) - sin({y}))"
    return draw.by_formula([equation], {"y": start}, y=y)


def singular_ends(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 3)
    draw.move_interval(scale=0.2)
    if draw.chance(0.25):
        p = draw.choice(list(_DIGAMMAS))
        image = f"{_of_power('1/2', p)}*(log(x) + {_DIGAMMAS[p]})"
        return _with_image(draw, "1/2", f"x^({p})*log(x)", image)
    if draw.chance(0.25):
        a, c = draw.order(), draw.positive(draw.span)
        y, image = f"x^(-1 - {a})*exp(-{c}/x)", f"{c}^(-{a})*x^({a} - 1)*exp(-{c}/x)"
        return _with_image(draw, str(a), y, image)
    draw.length = "1"
    return solved_by(draw, draw.choice(_SINGULAR))


def branch_points_inside(draw: Draw) -> Case:
    draw.move_interval()
    order, p = str(draw.order()), draw.pick("1/5", "1/2", "0.7", "1", "1.3", "pi/2")
    # Of the points that are checked, the oracle can land exactly on 1/2 alone.
    ramp = f"max(x - ({draw.length})*{draw.pick('1/2', '2/9', '0.9')}, 0)"
    image = f"{_of_power(order, 0)} + {_of_power(order, p).replace('*x^', f'*{ramp}^')}"
    return _with_image(draw, order, f"1 + {ramp}^({p})", image)


def branching_integrands(draw: Draw) -> Case:
    """y leaves c like x^order, which outweighs a root of y − c."""
    draw.lattice = min(draw.lattice, 4)
    draw.move_interval(scale=0)
    order, root = draw.order(), Fraction(draw.pick("1/2", "3/2", "1/3", "5/2"))
    start, sign = draw.pick("0", "0", draw.number()), draw.pick("1", "-1")
    a, b, p = draw.positive(2), draw.positive(), order + draw.order()
    rise = f"({a}*x^({order}) + {b}*x^({p}))"
    slope = f"{a}*gamma({order} + 1) + {b}*{_of_power(f'-{order}', p)}"
    pull = f"{draw.number(0.5)}*({rise}^({root}) - ({sign}*(y - {start}))^({root}))"
    return draw.by_formula(
        [f"D[{order}](y) = {sign}*({slope}) + {pull}"], {"y": [start]}, y=f"{start} + {sign}*{rise}"
    )
