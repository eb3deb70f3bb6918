"""Switches, kinks, samples and delays. Each truth is a sum of responses to steps and ramps."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw
from tests.soundness.oracle.formulas import constant

_SHARES = ("1/3", "1/4", "0.6", "1/sqrt(2)", "0.9", "1/50")


def _order(draw: Draw) -> Fraction:
    return Fraction(draw.pick("1/2", "1/2", "0.6", "3/4", "0.9", "1"))


def _place(draw: Draw) -> str:
    return f"({draw.length})*({draw.choice(_SHARES)})"


def _ramp(place: str, power: object) -> str:
    """Return (x − place)^power/Γ(power + 1) from that place on, and 0 before it."""
    if power == 0:
        return f"heaviside(x - {place})"
    return f"max(x - {place}, 0)^({power})/gamma({power} + 1)"


def _response(order: Fraction, c: str, place: str, power: object) -> str:
    """Return the solution of y = ramp + c·I^order y."""
    argument = f"{c}*max(x - {place}, 0)^({order})"
    series = f"gamma({power} + 1)*mittag_leffler({order}, {power} + 1, {argument})"
    return f"{_ramp(place, power)}*{series}"


def _step(draw: Draw, place: str) -> str:
    """Spell the unit step in one of the language's ways. It is 1 at the place itself."""
    return draw.pick(
        f"heaviside(x - {place})",
        f"(x >= {place})",
        f"(1 - (x < {place}))",
        f"piecewise((0, exp(x/({draw.length})) < exp({place}/({draw.length}))), 1)",
        f"min(1, 1 + sign(x - {place}))",
    )


def switched_forcing(draw: Draw) -> Case:
    draw.move_interval()
    order = _order(draw)
    c = draw.number(2 / draw.span ** float(order))
    steps = [(draw.number(), _place(draw)) for _ in range(draw.randint(1, 2))]
    if draw.chance(0.3):  # a narrow pulse
        height, start = draw.pick("1000", "1e6"), _place(draw)
        steps = [(height, start), (f"(-{height})", f"({start} + ({draw.length})/{height})")]
    forcing = " + ".join(f"{size}*{_step(draw, place)}" for size, place in steps)
    power = draw.pick(0, order)
    y = " + ".join(f"{size}*{_response(order, c, place, power)}" for size, place in steps)
    if power:
        return draw.by_formula([f"D[{order}](y) = {c}*y + {forcing}"], {"y": ["0"]}, y=y)
    return draw.by_formula([f"y = {forcing} + {c}*I[{order}](y)"], y=y)


def switched_coefficients(draw: Draw) -> Case:
    draw.move_interval()
    order, first, second, b = _order(draw), _place(draw), _place(draw), draw.number()
    q = f"({draw.number()} + {draw.number()}*{_step(draw, second)})/({draw.length})^({order})"
    if draw.chance(0.5):
        y = f"(1 + {b}*{_ramp(first, 1)}/({draw.length}))"
        slope = f"{b}*{_ramp(first, 1 - order)}/({draw.length})"
        equation = f"D[{order}](y) = {slope} + {q}*(y - {y})"
        return draw.by_formula([equation], {"y": ["1"]}, y=y)
    y = f"(1 + {b}*{_ramp(first, 0)})"
    image = f"x^({order})/gamma({order} + 1) + {b}*{_ramp(first, order)}"
    return draw.by_formula([f"y + {q}*I[{order}](y) = {y} + {q}*({image})"], y=y)


def kinks(draw: Draw) -> Case:
    """The solution crosses each kink, at a place that the equation does not state."""
    draw.move_interval()
    order, share, b = _order(draw), draw.choice(_SHARES), draw.pick("2", "(-2)")
    y = f"({b}*({draw.unit} - {share}))"
    slope = f"{b}*x^({1 - order})/gamma({2 - order})/({draw.length})"
    f = draw.pick(
        "abs({0})",
        "{0}*abs({0})",
        "max({0}, 0)",
        "min({0}, 0.01, {0}^2)",
        "(abs({0} + 0.01) - abs({0} - 0.01))",
        "abs(abs({0}) - 0.02)",
        "max({0}, 0)^1.5",
        "piecewise((0, {0} < 0), sin({0}))",
    )
    c = draw.number(1.5 / draw.span ** float(order))
    equation = f"D[{order}](y) = {slope} + {c}*({f.format('y')} - {f.format(y)})"
    return draw.by_formula([equation], {"y": [f"-{b}*({share})"]}, y=y)


def samples(draw: Draw) -> Case:
    draw.left, draw.length = draw.pick("0", "0", "-1", "5/2"), draw.pick("1", "2", "7/10")
    order, length = _order(draw), Fraction(draw.length)
    inside = sorted({Fraction(draw.randint(1, 99), 100) for _ in range(draw.randint(0, 4))})
    offsets = [length * share for share in (0, *inside, draw.pick(1, Fraction(9, 8)))]
    values = [Fraction(draw.randint(-20, 20), 10) for _ in offsets]
    slopes = [(v - u) / (b - a) for (a, u), (b, v) in pairwise(zip(offsets, values, strict=True))]
    bends = [after - before for before, after in pairwise([0, *slopes])]
    c, extra = draw.number(2 / draw.span ** float(order)), draw.pick(0, order)
    parts = [f"({values[0]})*{_response(order, c, '0', extra)}"]
    for bend, offset in zip(bends, offsets, strict=False):
        parts.append(f"({bend})*{_response(order, c, f'({offset})', 1 + extra)}")
    equation = f"D[{order}](y) = {c}*y + u(t)" if extra else f"y = u + {c}*I[{order}](y)"
    case = draw.by_formula([equation], {"y": ["0"]} if extra else {}, y=" + ".join(parts))
    times = [str(Fraction(draw.left) + offset) for offset in offsets]
    return replace(case, data={"u": (times, list(map(str, values)))})


def delays(draw: Draw) -> Case:
    draw.move_interval()
    order, share = _order(draw), draw.pick("1/2", "1/4", "0.3", "1/sqrt(7)", "3/2")
    lag, c = f"({draw.length})*({share})", draw.number(3 / draw.span ** float(order))
    if draw.chance(0.5):  # the method of steps, from the history 1
        count = math.ceil(draw.span / float(constant(lag)))
        steps = (f"{c}^{k + 1}*{_ramp(f'{k}*{lag}', (k + 1) * order)}" for k in range(count))
        equations = [f"D[{order}](y) = {c}*y(t - {lag})", f"y(t) = 1 for t <= {draw.left}"]
        return draw.by_formula(equations, y=" + ".join(["1", *steps]))
    b, other = draw.number(), f"({draw.length})*({draw.pick('0.2', '1/2')})"

    def exact(back: str) -> str:
        """The history is a cosine, from which the solution leaves with a kink."""
        u = f"(x - {back})/({draw.length})"
        return f"(cos(min({u}, 0)) + {b}*max({u}, 0))"

    f = draw.pick("{0}*(1 - {1})", "sin({1}) - {0}", "{1}*{2}", "abs({1} - 1.1) + {2}")
    slope = f"{b}*x^({1 - order})/gamma({2 - order})/({draw.length})"
    posed, known = f.format("y", f"y(t - {lag})", f"y(t - {other})"), map(exact, ("0", lag, other))
    equation = f"D[{order}](y) = {slope} + {c}/2*({posed} - ({f.format(*known)}))"
    return draw.by_formula(
        [equation, f"y(t) = cos({draw.unit}) for t <= {draw.left}"], y=exact("0")
    )
