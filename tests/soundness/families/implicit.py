"""Equations that are nonlinear outside their integrals. Each is built around a closed form."""

from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, abel_of_powers, at_s, sum_of_powers

_RISING = ("({0} + ({0})^3)", "exp({0})", "(2*{0} + sin({0}))", "(2*{0} + abs({0}))", "sinh({0})")


def _difference(f: str, name: str, formula: str) -> str:
    return f"({f.format(name)} - {f.format(formula)})"


def _memory(draw: Draw, name: str, formula: str) -> str:
    """Return an integral that vanishes at the solution, and through which errors feed back."""
    f = draw.pick("({})", "sin({})", "({})^2/4")
    kernel = draw.pick("1", "1", f"exp({draw.number()}*(t - s)/({draw.length}))")
    integrand = f"{kernel}*{_difference(f, f'{name}(s)', at_s(formula))}"
    return f"{draw.gain(order := draw.order())}*{abel(order, integrand)}"


def one_start(draw: Draw) -> Case:
    draw.move_interval()
    y, left = f"({draw.smooth()}/2)", _difference(draw.pick(*_RISING), "y", "{0}")
    return draw.by_formula([f"{left.format(y)} = {_memory(draw, 'y', y)}"], y=y)


def chosen_start(draw: Draw) -> Case:
    """The solution keeps away from 0, where the branches of y² meet."""
    draw.move_interval()
    draw.is_complex = draw.chance(0.3)
    start = draw.number(2)
    y = f"({start}*{draw.nonvanishing()})"
    equation = f"y^2 = {y}^2 + {start}*{_memory(draw, 'y', y)}"
    return draw.by_formula([equation], {"y": [start]}, y=y)


def constrained(draw: Draw) -> Case:
    """A differential-algebraic system of index 1."""
    draw.move_interval()
    order, powers, start = draw.order(), draw.powers(), draw.number()
    u = f"({start} + {abel_of_powers(order, powers)}/gamma({order}))"
    z = f"({draw.smooth()}/2)"
    equations = [
        f"D[{order}](u) = {sum_of_powers(powers)} + {draw.gain(order)}*(z - {z})",
        f"{_difference(draw.pick(*_RISING), 'z', z)} = {draw.number()}*(u - {u})",
    ]
    return draw.by_formula(equations, {"u": [start]}, u=u, z=z)


def in_a_derivative(draw: Draw) -> Case:
    draw.move_interval()
    order, start = draw.pick(Fraction(1), draw.order()), draw.number()
    powers = draw.powers()
    y = f"({start} + {abel_of_powers(order, powers)}/gamma({order}))"
    left = _difference(draw.pick(*_RISING[:3]), f"D[{order}](y)", sum_of_powers(powers))
    return draw.by_formula([f"{left} = {draw.gain(order)}*(y - {y})"], {"y": [start]}, y=y)
