"""Linear equations with Caputo and ordinary derivatives."""

import math
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel


def _derivative(draw: Draw, name: str, most: Fraction) -> tuple[Fraction, str]:
    """Return an order from 0 to `most`, and that derivative."""
    order = Fraction(draw.randint(0, int(most * draw.lattice)), draw.lattice)
    return order, f"D[{order}]({name})" if order else name


def _lower_term(draw: Draw, top: Fraction, name: str, own_top: Fraction, strength: float) -> str:
    order, derivative = _derivative(draw, name, own_top - Fraction(1, draw.lattice))
    factor = draw.pick("", "", f"{draw.unit}*", f"{draw.nonvanishing()}*")
    return f"{draw.number(strength * draw.span ** float(order - top))}*{factor}{derivative}"


def multi_term(draw: Draw) -> Case:
    draw.move_interval()
    top = draw.order(draw.pick(1, 2, 2, 3))
    terms = [_lower_term(draw, top, "y", top, 0.8) for _ in range(draw.randint(1, 3))]
    # D^top y may be unbounded, as long as the initial conditions keep their meaning.
    room = int((top - math.ceil(top) + 1) * draw.lattice) - 1
    power = Fraction(-draw.randint(0, room) * draw.chance(0.4), draw.lattice)
    side = " + ".join([f"{draw.unit}^({power})*" * bool(power) + draw.smooth(), *terms])
    if draw.lattice > 3 or draw.chance(0.7):
        return draw.by_series([f"D[{top}](y) = {side}"], {"y": draw.initial(top)})
    a = draw.nonvanishing()
    return draw.by_series(
        [f"{a}*D[{top}](y) = {side}"], {"y": draw.initial(top)}, [f"D[{top}](y) = ({side})/{a}"]
    )


def systems(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 4)
    draw.move_interval(scale=0)
    tops = {name: draw.order(draw.pick(1, 2)) for name in draw.names(2, 2, 3)}
    equations = []
    for name, top in tops.items():
        others = draw.sample(list(tops), 2)
        terms = [_lower_term(draw, top, other, tops[other], 0.8) for other in others]
        equations.append(f"D[{top}]({name}) = {' + '.join([draw.smooth(), *terms])}")
    return draw.by_series(equations, {name: draw.initial(top) for name, top in tops.items()})


def integro_differential(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 4)
    top, order = draw.order(2), draw.order()
    if draw.chance(0.25):
        kernel = draw.pick("1", "exp(-s)", "cos(2*s)")
        integral = f"int({draw.gain(order)}*s^({order - 1})*{kernel}*y(t-s))"
    else:
        draw.move_interval(scale=0)
        kernel = draw.pick("1", "exp(s-t)", draw.polynomial_kernel())
        integral = abel(order, f"{draw.gain(order)}*{kernel}*{_derivative(draw, 'y', top)[1]}")
    side = f"{draw.smooth()} + {_lower_term(draw, top, 'y', top, 0.7)} + {integral}"
    return draw.by_series([f"D[{top}](y) = {side}"], {"y": draw.initial(top)})


def relaxation(draw: Draw) -> Case:
    draw.move_interval()
    order = draw.pick(*[draw.order(2)] * 3, Fraction(draw.randint(5, 19), 10))
    rate = draw.number((20 / draw.span) ** float(order))
    start = [draw.number(), *draw.initial(order)[1:]]
    modes = [
        f"{value}*x^{k}*mittag_leffler({order}, {k + 1}, {rate}*x^({order}))"
        for k, value in enumerate(start)
    ]
    return draw.by_formula([f"D[{order}](y) = {rate}*y"], {"y": start}, y=" + ".join(modes))
