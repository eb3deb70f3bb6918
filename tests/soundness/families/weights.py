"""Unbounded solutions whose weight is no multiple of 1/γ, since it cancels out of every power."""

from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw


def off_the_lattice(draw: Draw) -> Case:
    """u = x^w·y solves u = 1 + c·x^p·I^a(r^q·u), whose powers have a smaller denominator."""
    draw.lattice = draw.pick(1, 1, 2, 2, 3)
    weight = Fraction(draw.pick("1/4", "3/4", "1/5", "2/7", "1/2" if draw.lattice != 2 else "1/3"))
    order, p, q = draw.order(), draw.order(), draw.pick(0, 0, draw.order())
    # The errors grow by up to e^growth, which is enough to call for a resolvent.
    growth = draw.pick(2, 40, 100)
    c = f"-{draw.positive(growth ** float(order))}" if growth > 2 else draw.number(growth)
    g = draw.pick("1", draw.polynomial())
    equation = f"y = x^({-weight})*{g} + ({c})*x^({p - weight})*I[{order}](x^({q + weight})*y)"
    return draw.by_series([equation])
