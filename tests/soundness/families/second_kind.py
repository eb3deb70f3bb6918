"""Linear integral equations of the second kind."""

from fractions import Fraction

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, abel_of_powers, at_s, sum_of_powers
from tests.soundness.oracle.truth import SeriesOrCollocation


def _coupling(draw: Draw, names: list[str], most_order: int = 1) -> str:
    terms, coupled = [], draw.choices(names, k=draw.randint(1, 3))
    for name in coupled:
        order = draw.order(most_order)
        kernel = f"{draw.gain(order, 1.5 / len(coupled))}*{draw.polynomial_kernel()}"
        terms.append(abel(order, f"{kernel}*{name}(s)"))
    return " + ".join(terms)


def _system(draw: Draw, most_order: int) -> Case:
    names = draw.names(1, 1, 2, 2, 3)
    return draw.by_series(
        [f"{y} = {draw.smooth()} + {_coupling(draw, names, most_order)}" for y in names]
    )


def polynomial_kernels(draw: Draw) -> Case:
    return _system(draw, draw.pick(1, 1, 3))


def moved_intervals(draw: Draw) -> Case:
    draw.move_interval(shift=0.8, scale=0.8)
    return _system(draw, draw.pick(1, 2))


def mittag_leffler(draw: Draw) -> Case:
    draw.move_interval()
    order = draw.pick(*[draw.order(2)] * 5, Fraction(draw.randint(4, 19), 10), Fraction(73, 100))
    power = draw.pick(0, 0, 1, order)
    rate = draw.number((12 / draw.span) ** float(order))
    return draw.by_formula(
        [f"y = x^({power})/gamma({power + 1}) + {rate}*I[{order}](y)"],
        y=f"x^({power})*mittag_leffler({order}, {power + 1}, {rate}*x^({order}))",
    )


def general_kernels(draw: Draw) -> Case:
    draw.lattice = draw.pick(1, 2, 2, 3)
    order, c, names = draw.order(), draw.number(2), draw.names(1, 1, 1, 2)
    if draw.chance(0.45):
        draw.length = draw.pick("1/8", "1/10")
        kernel = draw.pick("1/(1 + t+s)", "log(2 + t+s)", "1/sqrt(1 + t+s)", "1/(1 + 9*(t*s))")
        if draw.chance(0.6):
            draw.length = draw.pick("1", "1", "3/2")
            kernel = draw.pick("cos(t*s)", f"exp({c}*(t*s))", "sin(1 + t+s)", "exp(-sqrt(t*s))")
    elif draw.chance(0.3):
        order, kernel = draw.pick(
            (Fraction(1), "1/sqrt(t+s)"),
            (Fraction(1), "(t+s)^(-1/3)"),
            (order, "sqrt(t+s)"),
            (Fraction(2, 3), "s^(-1/3)"),
            (Fraction(1), "s^(-1/2)*cos(t)"),
            (Fraction(1), "t^(-1/2)"),
        )
    else:
        draw.move_interval(scale=0)
        kernel = draw.pick(
            "exp(s-t)",
            f"cos({c}*(t-s))",
            f"exp({c}*sqrt(t-s))",
            "sin(sqrt(t-s))",
            "1/(5 + sqrt(t-s))",
            f"{draw.smooth()}*{at_s(draw.nonvanishing())}",
            f"{draw.nonvanishing()}*exp(s-t)*{at_s(draw.smooth())}",
        )
    equations = [
        f"{y} = {draw.smooth()} + {abel(order, f'{draw.gain(order)}*{kernel}*{other}(s)')}"
        for y, other in zip(names, reversed(names), strict=True)
    ]
    return Case(equations, SeriesOrCollocation(equations), draw.left, draw.length)


def _hard_kernel(draw: Draw) -> str:
    """A kernel whose series does not reach across the interval, or has no simple form."""
    draw.lattice = draw.pick(1, 2, 2, 3)
    order = draw.order()
    kernel = draw.pick(
        "1/(1 + t+s)",
        "cos(3*(t*s))",
        "exp(t*s^2)",
        "sqrt(2 + t^2 - s)",
        "atan(t - 2*s)",
        "log(2 + (t*s))",
        "1/(1 + (t-s)^2)",
        "besselj(0, 2*sqrt(t-s))",
        "erfc(sqrt(t-s))",
        "cos(t*sqrt(s))",
        "(1 + t)^s",
    )
    return f"(t-s)^({order - 1})*{draw.gain(order)}*{kernel}"


def manufactured(draw: Draw) -> Case:
    """abeltau derives the forcing."""
    names = draw.names(1, 1, 2)
    kernel = _hard_kernel(draw)
    equations = [f"{y} = int({kernel}*{draw.choice(names)}(s))" for y in names]
    return draw.by_formula(equations, manufacture=True, **{y: draw.smooth() for y in names})


def quadrature(draw: Draw) -> Case:
    """A misread kernel would cancel out of y, so w measures it against a quadrature."""
    kernel, exact = _hard_kernel(draw), draw.smooth()
    return draw.by_formula(
        [f"y = {exact} + int({kernel}*(y(s) - {at_s(exact)}))", f"w = int({kernel}*y(s))"],
        y=exact,
        w=f"int({kernel}*{at_s(exact)})",
    )


def outer_coefficients(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 3)
    draw.move_interval()
    names = draw.names(1, 2)
    sides = [f"({draw.smooth()} + {_coupling(draw, names)})" for _ in names]
    a = draw.nonvanishing()
    if len(names) == 1:
        return draw.by_series([f"{a}*y = {sides[0]}"], explicit=[f"y = {sides[0]}/{a}"])
    # The determinant is a, or 1 for a rotation whose every entry vanishes somewhere.
    b, c, angle = draw.number(), f"({draw.number()}*{draw.unit})", f"(2*{draw.unit})"
    (p, q, u, v), determinant = draw.pick(
        ((f"({a} + {b}*{c})", b, c, "1"), a),
        (("0", "(-1)", a, c), a),
        ((f"cos{angle}", f"(-sin{angle})", f"sin{angle}", f"cos{angle}"), "1"),
    )
    f, g = sides
    return draw.by_series(
        [f"{p}*y1 + {q}*y2 = {f}", f"{u}*y1 + {v}*y2 = {g}"],
        explicit=[
            f"y1 = ({v}*{f} - {q}*{g})/{determinant}",
            f"y2 = ({p}*{g} - {u}*{f})/{determinant}",
        ],
    )


def singular_leading_matrix(draw: Draw) -> Case:
    """The paper's matrices P_r are singular, or nearly so, for some r or for all."""
    order, g, h = draw.order(), draw.smooth(), draw.smooth()
    if draw.chance(0.35):
        power = draw.randint(0, 3)  # This kernel maps t^power to 0.
        kernel = f"{draw.number()}*(t - ({(order + power + 1) / (power + 1)})*s)"
        return draw.by_series([f"y = {g} + {abel(order, f'{kernel}*y(s)')}"])
    a, b, c = draw.number(0.7), draw.number(0.7), draw.pick("1", "-1", draw.number())
    nudge = draw.pick("0", "0", "1e-8", "1e-40")
    return draw.by_series(
        [
            f"y1 = {g} + I[{order}]({a}*y1 + {b}*y2)",
            f"y2 = {h} + {c}*I[{order}]({a}*y1 + ({b} + {nudge})*y2)",
        ]
    )


def ill_conditioned(draw: Draw) -> Case:
    """A mode that grows like e^(rate·t) is present, faint, or absent from the solution."""
    order = draw.order()
    c = draw.positive(draw.pick(10, 40, 120) ** float(order))
    powers, faint = draw.powers(), draw.pick("1", "1e-10", "1e-40", "0", "0")
    if draw.chance(0.5):
        exact, integral = sum_of_powers(powers), f"{abel_of_powers(order, powers)}/gamma({order})"
    else:
        k = draw.number(3)
        exact, integral = f"exp({k}*x)", f"x^({order})*mittag_leffler(1, {order + 1}, {k}*x)"
    return draw.by_formula(
        [f"y = {faint} + {exact} - {c}*{integral} + {c}*I[{order}](y)"],
        y=f"{exact} + {faint}*mittag_leffler({order}, {c}*x^({order}))",
    )


def extreme_sizes(draw: Draw) -> Case:
    draw.length = draw.pick("1", "1", "1", "1e-20", "1e12")
    order, scale = draw.order(), f"10^({draw.pick(-2000, -400, -60, -12, -3, 6, 25, 60)})"
    a, b = (f"{draw.number(draw.span ** -float(order))}*I[{order}]" for _ in range(2))
    g, h = draw.smooth(), draw.smooth()
    return draw.by_series(
        draw.pick(
            [f"y = {scale}*{g} + {a}(y)"],
            [f"y = {scale}*{g} + {a}(y)"],
            [f"y = {a}(y)"],
            [f"y1 = {g} + {a}(y1)", f"y2 = {scale}*({h} + {b}(y1)) + {a}(y2)"],
            [f"y1 = {g} + {a}(y2)/{scale}", f"y2 = {scale}*({h} + {b}(y1))"]
            if "00" not in scale
            else [f"y = {g} + {scale}*{a}(y)"],
        ),
    )


def nested(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 3)
    draw.move_interval(scale=0)
    inner = f"{draw.number()}*I[{draw.order(2)}]({draw.pick('', 'x*', 'exp(-x)*')}y)"
    factor = draw.pick("1", draw.polynomial(), draw.nonvanishing())
    operand = f"{factor}*({inner} + {draw.pick('0', 'y/2', draw.smooth())})"
    return draw.by_series([f"y = {draw.smooth()} + {draw.number()}*I[{draw.order()}]({operand})"])


def unbounded(draw: Draw) -> Case:
    draw.lattice = max(draw.lattice, 2)
    draw.move_interval()
    names, equations = draw.names(1, 1, 2), []
    for y in names:
        power = Fraction(draw.randint(1 - draw.lattice, -(y == names[0])), draw.lattice)
        forcing = f"{draw.unit}^({power})*{draw.smooth()}"
        equations.append(f"{y} = {forcing} + {_coupling(draw, names)}")
    return draw.by_series(equations)
