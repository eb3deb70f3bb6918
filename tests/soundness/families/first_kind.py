"""Equations of the first kind, with bounded and unbounded solutions."""

from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, abel_of_powers, at_s, sum_of_powers


def _lowest_power(draw: Draw) -> Fraction:
    return Fraction(draw.pick(0, draw.randint(1 - draw.lattice, 0)), draw.lattice)


def closed_forms(draw: Draw) -> Case:
    """The kernel is a(t)/b(s), or exp(c (t − s)), times a polynomial; y/b is a sum of powers."""
    draw.move_interval()
    order, powers = draw.order(), draw.powers(_lowest_power(draw))
    c = draw.number(2 / draw.span)
    a, b = draw.nonvanishing(), draw.nonvanishing()
    a, b, kernel = draw.pick(
        ("1", "1", "1"),
        (a, b, f"{a}/{at_s(b)}"),
        (f"exp({c}*x)", f"exp({c}*x)", f"exp({c}*(t-s))"),
    )
    forcing = abel_of_powers(order, powers)
    if draw.chance(0.5):
        p, q = draw.positive(1 / draw.span), draw.positive(1 / draw.span)
        raised = abel_of_powers(order, [(k, power + 1) for k, power in powers])
        kernel += f"*(1 + {p}*x + {q}*r)"
        forcing = f"((1 + {p}*x)*{forcing} + {q}*{raised})"
    return draw.by_formula(
        [f"{abel(order, f'{kernel}*y(s)')} = {a}*{forcing}"], y=f"{b}*{sum_of_powers(powers)}"
    )


def _vanishing_at_origin(draw: Draw) -> str:
    """A kernel that is 0 at t = s = 0, and small on the diagonal."""
    c = draw.number(0.1)
    return draw.pick(
        f"{c}*t",
        f"({c}*t + {draw.number(0.05)}*s)",
        f"{draw.number()}*sin(t-s)",
        f"{draw.number()}*(exp(s-t) - 1)",
        f"{draw.number()}*(t-s)^({draw.order()})",
        f"{c}*(t*s)",
        "(cos((t*s)/3) - 1)",
        f"(exp({c}*(t*s)) - 1)",
    )


def with_second_kind(draw: Draw) -> Case:
    """One equation of the first kind, and one of the second or with a derivative."""
    draw.lattice = min(draw.lattice, 3)
    order, own, c = draw.order(), draw.order(), draw.number()
    known = f"x^({order})*{draw.smooth()} + {c}*I[{order + draw.order()}](v)"
    side = f"{draw.smooth()} + {draw.number()}*I[{own}](u)"
    other, initial = draw.pick((f"v = {side}", {}), (f"D[{own}](v) = {side} - v", {"v": ["1"]}))
    return draw.by_series(
        [f"I[{order}](u) = {known}", other], initial, [f"u = I[{-order}]({known})", other]
    )


def by_series(draw: Draw) -> Case:
    """The oracle inverts the kernel's constant part, and moves the rest to the right-hand side."""
    draw.lattice = min(draw.lattice, 3)
    names, equations, explicit = draw.names(1, 1, 2), [], []
    order, lowest = draw.order(), _lowest_power(draw)
    for y, other in zip(names, reversed(names), strict=True):
        rest, forcing = _vanishing_at_origin(draw), f"x^({order + lowest})*{draw.smooth()}"
        integrand = f"(1 + {rest})*y(s)" if y == other else f"({y}(s) + {rest}*{other}(s))"
        equations.append(f"{abel(order, integrand)} = {forcing}")
        moved = abel(order, f"{rest}*{other}(s)")
        explicit.append(f"{y} = I[{-order}]({forcing} - {moved})/gamma({order})")
    if len(names) == 2 and draw.chance(0.5):  # Mix the rows, so that k(t, t) is full.
        (a, f), (b, g) = (equation.split(" = ") for equation in equations)
        equations = [f"{a} + 2*{b} = {f} + 2*{g}", f"{a} - {b} = {f} - {g}"]
    return draw.by_series(equations, explicit=explicit)
