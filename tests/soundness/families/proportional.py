"""Proportional delays and limits. Each truth is a power series in t^a."""

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw
from tests.soundness.oracle.formulas import constant
from tests.soundness.oracle.pantograph import Pantograph

_RATIOS = ("1/2", "1/3", "2/3", "0.9", "0.99", "1/50", "1/sqrt(2)", "pi/4")


def on_a_lattice(draw: Draw) -> Case:
    return _posed(draw, draw.pick("1", "1/2", "2/3", "0.6", "3/2", "2"), has_integral=True)


def on_pieces(draw: Draw) -> Case:
    order = draw.pick("1", "1/2", "1/sqrt(2)", "0.6180339", "sqrt(2)")
    return _posed(draw, order, has_integral=order == "1")


def _posed(draw: Draw, order: str, has_integral: bool) -> Case:
    draw.move_interval(shift=0)
    draw.is_complex = draw.chance(0.2)
    a = float(constant(order))
    unit, products, integrals = draw.span**-a, [], []
    # A product leaves the series a finite radius, so all terms are then weak.
    strength = 0.15 if (is_nonlinear := draw.chance(0.4)) else 2
    ratios = draw.sample(_RATIOS, draw.randint(1, 2)) + ["1"] * draw.chance(0.6)
    linear = [(draw.number(strength * unit), q) for q in ratios]
    if is_nonlinear:
        products = [(draw.number(0.1 * unit), draw.pick("1", *_RATIOS), draw.choice(_RATIOS))]
    if has_integral and draw.chance(0.5):
        limits = draw.pick(("0", "1/2"), ("0", "1/sqrt(2)"), ("1/3", "1"), ("1/4", "2/3"))
        integrals = [(draw.number(strength * unit**2 / 2), *limits)]
    terms = [f"{c}*y(({q})*t)" for c, q in linear]
    terms += [f"{c}*y(({p})*t)*y(({q})*t)" for c, p, q in products]
    terms += [f"{c}*int((t-s)^({order} - 1)*y(s), s, ({p})*t, ({q})*t)" for c, p, q in integrals]
    truth = Pantograph(order, start := draw.number(), *map(tuple, (linear, products, integrals)))
    initial = {"y": [start] + ["0"] * (a > 1)}
    return Case([f"D[{order}](y) = {' + '.join(terms)}"], truth, "0", draw.length, initial)
