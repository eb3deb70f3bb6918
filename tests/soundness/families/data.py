"""Forcing that is hard to model: every function, near-by singularities, and true ones."""

from dataclasses import replace

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw, abel, at_s

# U is a function that runs from 0 to 1.
_FUNCTIONS = (
    "sqrt(1 + 3*U)",
    "cbrt(2 - U)",
    "exp(-5*U)",
    "log(1 + 2*U)",
    "abs(U - 2)",
    "sin(9*U)",
    "cos(7*U)",
    "tan(1.3*U)",
    "sinh(3*U)",
    "cosh(2*U - 1)",
    "tanh(4*U - 2)",
    "asin(0.9*U)",
    "acos(U - 1/2)",
    "atan(3*U)",
    "asinh(4*U - 1)",
    "acosh(3/2 + U)",
    "atanh(0.8*U)",
    "erf(3*U - 1)",
    "erfc(2*U)",
    "erfcx(6*U)",
    "gamma(1/2 + 2*U)",
    "gamma(U/2 - 3/4)",
    "beta(1 + U, 3/2)",
    "besselj(0, 8*U)",
    "besselj(2, 5*U)",
    "besselj(1/3, 1 + U)",
    "besseli(1, 3*U)",
    "besseli(-1/2, 2 - U)",
    "mittag_leffler(1/2, -3*U)",
    "mittag_leffler(3/4, 5/4, 2*U)",
    "mittag_leffler(3/2, -9*U)",
    "2^U",
    "(1 + U)^pi",
    "(2 + U)^(1 - U)",
    "exp(sin(3*U))/(2 + cos(5*U))",
)
_COMPLEX_FUNCTIONS = (
    "exp(9*i*U)",
    "log(i/2 - U)",
    "log(-i/2 - U)",
    "sqrt(U - 1/2 + i/3)",
    "(1 + U)^i",
    "atan(U + i/2)",
    "asin(2*U + i/2)",
    "acosh(i - U)",
    "atanh(2*U - i/2)",
    "erfcx(2*i*U)",
    "gamma(1 + 2*i*U)",
    "besselj(1, (2 + i)*U)",
    "mittag_leffler(2/3, 2*i*U)",
)
# As typed, and in a form that does not cancel near 0.
_REMOVABLE = (
    ("sin(3*x)/x", None),
    ("(1 - cos(x))/x^2", "2*(sin(x/2)/x)^2"),
    ("(exp(x) - 1)/x", "2*exp(x/2)*sinh(x/2)/x"),
    ("x/(exp(x) - 1)", "x/(2*exp(x/2)*sinh(x/2))"),
    ("log(1 + x)/x", "2*atanh(x/(2 + x))/x"),
    ("(sqrt(1 + x) - 1)/x", "1/(sqrt(1 + x) + 1)"),
    ("(x - sin(x))/x^3", "mittag_leffler(2, 4, -x^2)"),
    ("erf(sqrt(x))/sqrt(x)", None),
    ("atan(sqrt(x))/sqrt(pi*x)", None),
    ("sqrt(x + x^2)", None),
    ("sqrt(sin(x))", None),
    ("cbrt(x*exp(x))", None),
    ("besselj(1, 2*x)/x", None),
    ("besselj(1/2, x)", None),
    ("besseli(1/3, x)/cbrt(x)", None),
    ("x/tan(x)", None),
)
# A careless identity, or a cut taken on the wrong side, changes each of these.
_BRANCH_TRAPS = (
    "sqrt((x - 2)^2)",
    "sqrt(x^2*(x - 2)^2)",
    "((x - 2)^2)^(3/2)",
    "((x - 2)^3)^(1/3)",
    "log((x - 2)^2)",
    "log(x - 2) + log(x - 3)",
    "sqrt(x - 2)*sqrt(x - 3)",
    "sqrt(1/(x - 2))",
    "sqrt(-x)",
    "sqrt(-x*(1 + i*x))",
    "sqrt(-x*(1 - i*x))",
    "sqrt(i*x*(i - x))",
    "((-i*x)^3)^(1/3)",
    "sqrt(exp(i*(4 + x)))",
    "log(exp(i*(4 + x)))",
    "log(exp(5*i*x))",
    "sqrt(-1 + i*(x - 0.4))",
    "abs(sqrt(x - 2))^2",
    "abs(x + i)^2",
    "abs(exp(i*x))",
    "abs(-x)",
    "abs(x - 0.4)",
    "abs(x - 1)",
    "sqrt(t^2)",
    "(t^2)^(1/4)",
    "atan(tan(x + 2))",
    "asin(sin(x + 2))",
    "acos(cos(x - 2))",
    "acosh(cosh(x - 2))",
    "acos(1 - x)",
    "acosh(1 + x)",
    "asin(2 + x)",
    "atanh(2 + x)",
    "besselj(1/2, x - 2)",
    "besselj(1/2, -x)",
    "(-2)^x",
)


def solved_by(draw: Draw, typed: str, exact: str | None = None) -> Case:
    """Return an equation whose solution holds this function."""
    order, exact = draw.order(), exact or typed
    if draw.chance(0.5):
        integral = abel(order, f"{draw.gain(order)}*(y(s) - ({at_s(typed)}))")
        return draw.by_formula([f"y = {typed} + {integral}"], y=exact)
    c = draw.number()
    w = f"mittag_leffler({order}, {c}*x^({order}))"
    return draw.by_formula(
        [f"y = ({typed})*(1 + {c}*I[{order}](w))", f"w = 1 + {c}*I[{order}](w)"],
        y=f"({exact})*{w}",
        w=w,
    )


def functions(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 3)
    draw.move_interval(scale=0)
    argument = draw.pick("x", f"(x^(1/{draw.lattice}))", "(1 - x)")
    table = _COMPLEX_FUNCTIONS if draw.is_complex else _FUNCTIONS
    return solved_by(draw, draw.choice(table).replace("U", argument))


def removable(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 3)
    draw.move_interval(scale=0)
    return solved_by(draw, *draw.choice(_REMOVABLE))


def branch_traps(draw: Draw) -> Case:
    """Some are not analytic, or lie on a cut: a refusal is fine, and another branch is not."""
    draw.lattice = min(draw.lattice, 2)
    draw.left = draw.pick("0", "-1", "-5/2")
    return replace(solved_by(draw, draw.choice(_BRANCH_TRAPS)), may_refuse=True)


def near_singularities(draw: Draw) -> Case:
    draw.lattice = min(draw.lattice, 2)
    # The checks sample these places, so a spike that the solver steps over is seen.
    u, near = f"(x - {draw.pick('1/2', '3/13', '8/11', '0.96')})", draw.positive(0.3)
    height = draw.pick("1", "1", "1e-3", "1e-9")
    feature = draw.pick(
        f"1/({u}^2 + {near}^2)",
        f"sqrt({u}^2 + {near}^2)",
        f"log({u}^2 + {near}^2)",
        f"atan({u}/{near})",
        f"tanh({u}/{near})",
        f"1/(1 + {near}/10 - x)",
        f"sqrt(1 + {near}/10 - x)",
        f"log(x + {near}/10)",
        f"asin(x/(1 + {near}/10))",
        f"exp(-{draw.pick(100, 1000, 5000)}*{u}^2)",
        f"1/cosh({draw.pick(10, 30)}*{u})",
        f"sin({draw.pick(40, 100)}*x)",
    )
    return solved_by(draw, f"(1 + {height}*{feature})")


def no_solution(draw: Draw) -> Case:
    """No bounded or integrable solution exists, however faint the cause."""
    order, place = draw.order(), draw.pick("1/3", "0.5", "1/sqrt(2)", "0.999", "1")
    faint, u = draw.pick("1", "1e-12", "1e-80"), f"(t - {place})"
    pole = draw.pick(f"1/{u}", f"1/{u}^2", f"1/sin{u}", f"gamma{u}", "tan(2*t)", "1/t", "exp(1/t)")
    equation = draw.pick(
        f"y = 1 + {faint}*{pole} - I[{order}](y)",
        f"y = 1 + {faint}*{pole}*I[{order}](y)*exp(t)/t",
        f"{u}*y = 1 + I[{order}](y^2)*{u}^2",
        f"int(y(s)) = {faint} + t",
        draw.pick("int(y(s)) = log((1 + 3*i*t)^4)", "int(y(s)) = t*exp(-log(t))"),
    )
    return Case([equation], None, may_refuse=True)
