"""Show the order of a kernel such as (φ(t) − φ(s))^p, as (T − S)^p times a divided difference.

Nothing is assumed of φ: the regularity check must still prove the quotient's power holomorphic.
"""

import math
from functools import cache

from abeltau.algebra.calculus import derivative, rebuild, substitute
from abeltau.algebra.expression import (
    ZERO,
    Call,
    Expr,
    Power,
    Product,
    Sum,
    Symbol,
    add,
    factors_of,
    multiply,
    power,
)
from abeltau.algebra.functions import call
from abeltau.algebra.zeros import divide_out_zero, vanishes
from abeltau.form.coordinates import COORDINATES, GAP, S, T
from abeltau.reduction.lowering.equations import Lowering

# A polynomial up to this degree is divided exactly. More spares a slower quotient node, at the
# cost of longer expressions.
_HIGHEST_DEGREE = 12


class DividedLowering(Lowering):
    def _scaled(self, expr: Expr) -> Expr:
        return with_divided_differences(super()._scaled(expr))


def with_divided_differences(integrand: Expr) -> Expr:
    @cache
    def visit(node: Expr) -> Expr:
        if len(node.symbols & COORDINATES) < 2:
            return node
        node = rebuild(node, visit)
        if isinstance(node, Power) and node.exponent.denominator > 1:
            return power(_divided(node.base), node.exponent, node.place)
        if isinstance(node, Call) and node.name == "log":
            return call("log", _divided(node.arguments[0]), place=node.place)
        return node

    return visit(integrand)


def _divided(base: Expr) -> Expr:
    return multiply(map(_divided_factor, factors_of(base)))


def _divided_factor(factor: Expr) -> Expr:
    if len(factor.symbols) < 2 or not factor.symbols <= COORDINATES:
        return factor
    shifted = substitute(factor, {T: S + GAP})
    if not vanishes(shifted, GAP, 1):
        return factor
    for each in (shifted, substitute(factor, {S: T - GAP})):
        if _is_polynomial(each) and (quotient := _polynomial_quotient(each)) is not None:
            return GAP * quotient
    return GAP * divide_out_zero(shifted, GAP, 0, 1)


def _polynomial_quotient(shifted: Expr) -> Expr | None:
    """Divide a polynomial in T − S that has no constant term, unless its degree is high."""
    terms: list[Expr] = []
    for k in range(1, _HIGHEST_DEGREE + 2):
        if (shifted := derivative(shifted, GAP)) == ZERO:
            return add(terms)
        terms.append(substitute(shifted, {GAP: ZERO}) * GAP ** (k - 1) / math.factorial(k))
    return None


def _is_polynomial(expr: Expr) -> bool:
    """Judge by the form: a derivative that cancels would not show a jump."""
    if GAP not in expr.symbols:
        return True
    if isinstance(expr, Power) and (expr.exponent < 0 or expr.exponent.denominator > 1):
        return False
    plain = isinstance(expr, Symbol | Sum | Product | Power)
    return plain and all(map(_is_polynomial, expr.children()))
