"""Long horizons: many oscillations, and errors that grow."""

from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, at_s


def _about(draw: Draw, orders: list[Fraction], rates: list[str], **exact: str) -> Case:
    """Each y − exact is the integral of rate(y) − rate(exact), so errors follow those rates."""
    equations = []
    for (name, formula), order, rate in zip(exact.items(), orders, rates, strict=True):
        at_y = rate.format(**{y: f"{y}(s)" for y in exact})
        at_exact = rate.format(**{y: f"({at_s(f)})" for y, f in exact.items()})
        equations.append(
            f"{name} = {formula} + {abel(order, f'({at_y} - ({at_exact}))')}/gamma({order})"
        )
    return draw.by_formula(equations, **exact)


def _order(draw: Draw) -> Fraction:
    return Fraction(draw.pick("1/2", "3/5", "7/10", "4/5", "19/20", "1", "1"))


def decaying(draw: Draw) -> Case:
    """A slope that changes its sign, so that absolute values would lose every digit."""
    draw.length, draw.left = draw.pick("30", "60", "100"), draw.pick("0", "0", "-7/2")
    rate = draw.pick("-{y}^3", "-{y} + sin({y})/2", "-2*atan({y}) + {y}^2/4", "-{y}*(1 + {y})")
    exact = f"{draw.number()}*cos({draw.positive(2)}*x) + {draw.number(0.5)}*exp(-sqrt(x))"
    return _about(draw, [_order(draw)], [rate], y=f"({exact})")


def oscillating(draw: Draw) -> Case:
    draw.length, w = draw.pick("20", "40", "80"), draw.positive(2)
    if draw.chance(0.2):
        start = draw.number()
        exact = f"{start}*cos({w}*x) + sin({w}*x)"
        return draw.by_formula([f"D[2](y) = -{w}^2*y"], {"y": [start, w]}, y=exact)
    if draw.chance(0.25):  # Order 1/2 neither grows nor decays on this ray.
        rate = f"({w}*(1 + i)/2)"
        return draw.by_formula([f"D[1/2](y) = {rate}*y"], {"y": ["1"]}, y=f"erfcx(-{rate}*sqrt(x))")
    if draw.chance(0.3):
        order = Fraction(draw.pick("3/2", "7/4", "19/10"))
        exact = f"mittag_leffler({order}, -{w}/2*x^({order}))"
        return draw.by_formula([f"D[{order}](y) = -{w}/2*y"], {"y": ["1", "0"]}, y=exact)
    rates = [f"{w}*{{v}} - {{u}}^3/10", f"-{w}*{draw.pick('{u}', 'sin({u})')}"]
    return _about(draw, [_order(draw), _order(draw)], rates, u="cos(x)", v=f"sin({w}*x)/2")


def unstable(draw: Draw) -> Case:
    """Errors grow by up to twelve digits, whether the solution does or not."""
    order, draw.length = _order(draw), draw.pick("10", "20")
    rate = f"{(draw.uniform(5, 27) / draw.span) ** float(order):.2g}"
    if draw.chance(0.3):
        exact = f"mittag_leffler({order}, {rate}*x^({order}))"
        return draw.by_formula([f"D[{order}](y) = {rate}*y"], {"y": ["1"]}, y=exact)
    if draw.chance(0.3):
        exact = "1/(1 + 999999*exp(-2*x))"
        return draw.by_formula(["D[1](y) = 2*y*(1 - y)"], {"y": ["1e-6"]}, y=exact)
    f = draw.pick("{y}", "sin({y})", "({y} - {y}^3/3)")
    return _about(draw, [order], [f"{rate}*{f}"], y=f"({draw.number(0.5)}*sin(x))")
