"""Fast decay, where a bound by absolute values would cost thousands of digits."""

from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, at_s


def _order(draw: Draw) -> Fraction:
    draw.length = draw.pick("1", "1", "4", "20")
    order = Fraction(draw.pick("1/2", "1/2", "1/2", "1/3", "2/3", "3/4", "1"))
    draw.lattice = order.denominator
    return order


def _decay(draw: Draw, order: Fraction, most: float) -> tuple[str, str]:
    """Return λ and the solution of y = 1 − λ I^order y."""
    rate = draw.positive(most / draw.span ** float(order))
    if order < 1 and draw.chance(0.15):
        rate = f"({rate} + {rate}*i/2)"
    if order == Fraction(1, 2):
        return rate, f"erfcx({rate}*sqrt(x))"
    return rate, f"mittag_leffler({order}, -{rate}*x^({order}))"


def scalar(draw: Draw) -> Case:
    order = _order(draw)
    rate, decay = _decay(draw, order, draw.pick(30, 100, 250))
    if draw.chance(0.3):
        return draw.by_formula([f"D[{order}](y) = -{rate}*y"], {"y": ["1"]}, y=decay)
    if draw.chance(0.5):
        return draw.by_formula([f"y = 1 - {rate}*I[{order}](y)"], y=decay)
    tempered = f"(t-s)^({order - 1})*exp(s-t)/gamma({order})"
    return draw.by_formula([f"y = exp(-t) - {rate}*int({tempered}*y(s))"], y=f"exp(-t)*{decay}")


def system(draw: Draw) -> Case:
    """The matrix is V diag(a, b) V⁻¹ with V = [[1 + p q, p], [q, 1]], which is far from normal."""
    order = _order(draw)
    (a, fast), (b, slow) = _decay(draw, order, draw.pick(30, 100)), _decay(draw, order, 3)
    p, q = draw.number(draw.pick(1, 10)), draw.pick("0", draw.number())
    u, v = f"(y1 - {p}*y2)", f"((1 + {p}*{q})*y2 - {q}*y1)"
    return draw.by_formula(
        [
            f"y1 = 1 + {p}*{q} + {p} - I[{order}]((1 + {p}*{q})*{a}*{u} + {p}*{b}*{v})",
            f"y2 = {q} + 1 - I[{order}]({q}*{a}*{u} + {b}*{v})",
        ],
        y1=f"(1 + {p}*{q})*{fast} + {p}*{slow}",
        y2=f"{q}*{fast} + {slow}",
    )


def variable_coefficients(draw: Draw) -> Case:
    """With y = w/b and λ I^order w = 1 − w, the integral λ a I^order(b y) is a (1 − w)."""
    order = _order(draw)
    most = draw.pick(15, 40)
    if order != Fraction(1, 2):  # w is in the data here, so it stays within the stated limit.
        most = min(most, 200 ** float(order))
    rate, w = _decay(draw, order, most)
    a, b = draw.pick(
        (draw.nonvanishing(), "1"),
        ("1", draw.nonvanishing()),
        (draw.nonvanishing(), draw.nonvanishing()),
        (f"(1 + {draw.unit})", "1"),
        ("1", f"(2 + sin(3*{draw.unit}))"),
    )
    integral = f"int((t-s)^({order - 1})*{at_s(b)}*y(s))/gamma({order})"
    return draw.by_formula([f"y + {rate}*{a}*{integral} = {w}/{b} + {a}*(1 - {w})"], y=f"{w}/{b}")
