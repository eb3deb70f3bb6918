"""Conditions at other points, and Fredholm terms. Each is built around a sum of powers."""

import math
from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, abel_of_powers, sum_of_powers

Powers = list[tuple[str, Fraction]]


def _point(draw: Draw, share: str) -> str:
    return f"{draw.left} + ({draw.length})*({share})"


def _at(draw: Draw, powers: Powers, share: str) -> str:
    terms = [f"{c}*(({draw.length})*({share}))^({p})" if p else c for c, p in powers]
    return f"({' + '.join(terms) or 0})"


def _derivative(order: Fraction, powers: Powers) -> Powers:
    """Caputo's derivative, and for a negative order the integral."""
    kept = [(c, p) for c, p in powers if p >= order]
    return [(f"{c}*gamma({p + 1})/gamma({p + 1 - order})", p - order) for c, p in kept]


def _solution(draw: Draw, order: Fraction, size: float = 1) -> Powers:
    exponents = [*map(Fraction, range(math.ceil(order))), order, order + draw.order()]
    return [(draw.number(size / draw.span ** float(p)), p) for p in exponents]


def _moment(draw: Draw, powers: Powers, q: Fraction, share: str) -> tuple[str, str]:
    """Return ∫ r^q y between fixed limits, and its value."""
    primitive = _derivative(Fraction(-1), [(c, p + q) for c, p in powers])
    return f"int(r^({q})*y(s), s, {draw.left}, {_point(draw, share)})", _at(draw, primitive, share)


def _conditions(draw: Draw, order: Fraction, powers: Powers, plain: bool) -> list[str]:
    def value(share: str, k: Fraction = Fraction(0)) -> tuple[str, str]:
        at = f"y({_point(draw, share)})"
        return f"D[{k}]({at})" if k else at, _at(draw, _derivative(k, powers), share)

    last = [value(draw.pick("1", "1", "2/3"))]
    if not plain and draw.chance(0.6):
        lower = value(draw.pick("1", "1/2"), min(order, draw.order()))
        last.append(draw.pick(value("1/5"), lower, _moment(draw, powers, draw.order(), "1")))
    weights = ["1", draw.number(0.3)]
    sides = (
        " + ".join(f"{w}*{term[side]}" for w, term in zip(weights, last, strict=False))
        for side in (0, 1)
    )
    first = [" = ".join(value("0" if plain else draw.pick("0", "1/4")))] * (order > 1)
    return [*first, " = ".join(sides)]


def linear(draw: Draw) -> Case:
    draw.move_interval()
    powers = _solution(draw, order := draw.order(2))
    y, rate = sum_of_powers(powers), f"{draw.gain(order)}*{draw.pick('1', draw.nonvanishing())}"
    equation = f"D[{order}](y) = {rate}*(y - {y}) + {sum_of_powers(_derivative(order, powers))}"
    return draw.by_formula([equation, *_conditions(draw, order, powers, plain=False)], y=y)


def fredholm(draw: Draw) -> Case:
    draw.move_interval()
    powers, order = draw.powers(), draw.order()
    y, gain, terms = sum_of_powers(powers), draw.gain(order), []
    for _ in range(draw.randint(1, 2)):
        q = draw.order()
        integral, value = _moment(draw, powers, q, draw.pick("1", "1", "3/4"))
        outer = f"{draw.number(draw.span ** -float(q + 1))}*{draw.nonvanishing()}"
        terms.append(f"{integral.replace('int(', f'int({outer}*', 1)} - {outer}*{value}")
    memory = f"{gain}*({abel(order, 'y(s)')} - {abel_of_powers(order, powers)})"
    return draw.by_formula([f"y = {y} + {memory} + {' + '.join(terms)}"], y=y)


def nonlinear(draw: Draw) -> Case:
    """The nonlinearity is so weak that any other solution is far from the search's start."""
    draw.lattice = min(draw.lattice, 2)
    draw.move_interval(scale=0)
    powers = _solution(draw, order := draw.order(2), size=0.5)
    y, f = sum_of_powers(powers), draw.pick("({})^2", "sin({})", "({})^3/3")
    difference = f"{draw.gain(order, 0.2)}*({f.format('y')} - {f.format(y)})"
    equation = f"D[{order}](y) = {difference} + {sum_of_powers(_derivative(order, powers))}"
    return draw.by_formula([equation, *_conditions(draw, order, powers, plain=True)], y=y)


def resonant(draw: Draw) -> Case:
    """A whole number of half waves fits, so there is no solution or there are many."""
    draw.move_interval()
    equation = f"D[2](y) = -({draw.randint(1, 3)}*pi/({draw.length}))^2*y"
    ends = [f"y({draw.left}) = 0", f"y({_point(draw, '1')}) = {draw.pick('0', draw.number())}"]
    return Case([equation, *ends], None, draw.left, draw.length, may_refuse=True)
