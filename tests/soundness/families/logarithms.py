"""Logarithmic kernels. Their integrals are taken by hand, or by mpmath's tanh-sinh rule."""

import math
from dataclasses import dataclass

from mpmath import mp

from tests.soundness.case import Case
from tests.soundness.families.draw import Draw
from tests.soundness.oracle.formulas import constant, evaluate, parse
from tests.soundness.oracle.special import NotConverged, number


def _of_power(order: str, logs: int, scale: str, p: int) -> str:
    """Return ∫ u^(order−1)·log^logs(scale·u)·(x − u)^p du, by the binomial theorem and by parts."""
    terms = (
        f"({(-1) ** (j + k) * math.comb(p, j) * math.perm(logs, k)})"
        f"*log({scale}*x)^{logs - k}/({order} + {j})^{k + 1}"
        for j in range(p + 1)
        for k in range(logs + 1)
    )
    return f"x^({order} + {p})*({' + '.join(terms)})"


def _kernel(draw: Draw) -> tuple[str, str, int, str]:
    """Return the text of a weak kernel without its constant, its order, its power and its scale."""
    order, logs = draw.pick("1", "1", "1", "1/2", "3/2", "pi/4"), draw.pick(1, 1, 1, 2, 3)
    scale = draw.pick("1", "1", "2", "1/3")
    gap = f"{scale}*(t-s)"
    logarithm = draw.pick(
        f"log({gap})", f"log(abs({gap}))", f"(2*log(sqrt({gap})))", f"(-log(1/({gap})))"
    )
    return f"(t-s)^({order} - 1)*{logarithm}^{logs}", order, logs, scale


def polynomial_solutions(draw: Draw) -> Case:
    """y is a line times an exponential, which the kernel may share."""
    draw.is_complex = draw.chance(0.2)
    draw.move_interval()
    kernel, order, logs, scale = _kernel(draw)
    alpha, reach = float(constant(order)), abs(math.log(float(constant(scale)) * draw.span))
    mass = draw.span**alpha / alpha * (reach + logs / alpha) ** logs
    c, a, b = draw.number(1 / mass), draw.number(), draw.number(1 / draw.span)
    rate, n = draw.pick("0", "0", draw.number(1 / draw.span)), draw.pick(1, 1, 2)
    image = " + ".join(
        f"{math.comb(n, p)}*{a}^{n - p}*{b}^{p}*{_of_power(order, logs, scale, p)}"
        for p in range(n + 1)
    )
    integral = f"int({kernel}*exp({n}*{rate}*(t-s))*y(s)^{n})"
    rest, y = f"{c}*({integral} - exp({n}*{rate}*x)*({image}))", f"({a} + {b}*x)*exp({rate}*x)"
    if draw.chance(0.3):
        slope = f"{b}*exp({rate}*x) + {rate}*y"
        return draw.by_formula([f"D[1](y) = {slope} + {rest}/({draw.length})"], {"y": [a]}, y=y)
    return draw.by_formula([f"y = {y} + {rest}"], y=y)


@dataclass(frozen=True)
class Integral:
    """y = 1 + ∫ integrand. Its nodes count from s = t, so none rounds to the singularity."""

    integrand: str

    def values(self, left: str, length: str, digits: int):
        def at(x):
            def integrand(v):
                names = {"x": x, "gap": x * v * v, "r": x * (1 - v * v)}
                return number(evaluate(parse(self.integrand), names)) * 2 * x * v

            with mp.workdps(digits + 5):
                value, error = mp.quad(integrand, [0, 1], error=True) if x else (0, 0)
            if error > mp.mpf(10) ** -digits:
                raise NotConverged("the quadrature did not settle")
            return {"y": 1 + value}

        return at


def general_factors(draw: Draw) -> Case:
    """A factor in t and s that does not separate, or a logarithm of another difference."""
    draw.length = draw.pick("1", "1/2", "2")
    c = draw.number(2 / draw.span**2)
    integrand = draw.pick(
        f"{_kernel(draw)[0]}*{draw.pick('cos', 'exp')}({c}*x*r)",
        f"log((t-s)*(x + r))*exp({c}*r)",
        f"log(sin(t-s))*cos({c}*x*r)",
    ).replace("sin(t-s)", "sin((t-s))")
    return Case([f"y = 1 + int({integrand})"], Integral(integrand), "0", draw.length)
