"""Read a formula with Python's own parser, and evaluate it at a point.

Formulas use the part of abeltau's language that is also Python, with two more names for the
distance from the interval's left end: `x` is that of `t`, and `r` that of `s`.
"""

import ast
import operator
import re
from fractions import Fraction
from functools import lru_cache

from mpmath import mp

from tests.soundness.oracle.special import NotConverged, call, number

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_SPELLINGS = {
    r"\^": "**",
    r"\(t-s\)": "(gap)",
    r"\(s-t\)": "(-gap)",
    r"\(t\*s\)": "(product)",
    r"\bt\+s\b": "total",
}
_QUADRATURE_LATTICE = 6


@lru_cache(maxsize=256)
def parse(text: str) -> ast.expr:
    for pattern, name in _SPELLINGS.items():
        text = re.sub(pattern, name, text)
    return ast.parse(text.strip(), mode="eval").body


def constant(text: str):
    return number(evaluate(parse(text), {}))


def evaluate(node: ast.expr, names: dict):
    """Return the value, as a Fraction where it is rational by construction."""
    match node:
        case ast.Constant(value):
            return Fraction(str(value))
        case ast.Name(name):
            return names[name] if name in names else +{"pi": mp.pi, "e": mp.e, "i": mp.j}[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand, names)
        case ast.BinOp(left, op, right):
            a, b = evaluate(left, names), evaluate(right, names)
            rational = isinstance(a, Fraction) and isinstance(b, Fraction)
            if not rational or (isinstance(op, ast.Pow) and b.denominator > 1):
                a, b = number(a), number(b)
            return OPERATORS[type(op)](a, b)
        case ast.Call(ast.Name("int"), [integrand]):
            return _quadrature(integrand, names)
        case ast.Call(ast.Name(name), arguments):
            return call(name, *(evaluate(argument, names) for argument in arguments))
    raise SyntaxError(ast.unparse(node))


def _quadrature(integrand: ast.expr, names: dict):
    """Integrate from each end to the middle, in a variable that makes the integrand analytic."""
    t, x = names["t"], names["x"]

    def both_halves(u):
        near, value = x * u**_QUADRATURE_LATTICE / 2, 0
        for r, gap in ((near, x - near), (x - near, near)):
            s = t - x + r
            inner = {"r": r, "s": s, "gap": gap, "product": t * s, "total": t + s}
            value += evaluate(integrand, names | inner)
        return value * _QUADRATURE_LATTICE * near / u

    # mpmath stops at the working precision, so do not make it integrate the guard digits.
    with mp.workdps(10 * (names["digits"] // 10 + 1)):
        value, error = mp.quad(both_halves, [0, 1], method="gauss-legendre", error=True)
    if error > max(1, abs(value)) * mp.mpf(10) ** -names["digits"]:
        raise NotConverged("the quadrature did not settle")
    return value
