"""Zeros that cancel exactly, and the quotients that divide them out.

A value is found by substitution, so it is the function's value only if no subexpression is singular
at the point. A quotient keeps its numerator, and each bound proves that holomorphic.
"""

from fractions import Fraction
from functools import lru_cache

from abeltau.algebra.calculus import derivative, rebuild, removable, substitute
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Removable,
    Sum,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    summands,
    walk,
)

# The highest order of a zero that is sought, and power of a sum that is opened. More finds more
# cancellation, but expressions swell with each derivative or factor.
_DEEPEST_ZERO = 12
# More proves longer expressions equal by multiplying out, in time that grows with the terms.
_MOST_TERMS = 2_000


class NoZero(ArithmeticError):
    """The numerator of a quotient was not proved to vanish."""


def order_of_zero(expr: Expr, root: Symbol) -> int:
    """Count the derivatives that cancel exactly at root = 0; a small ball would prove nothing."""
    for order in range(_DEEPEST_ZERO):
        try:
            if root not in expr.symbols or substitute(expr, {root: ZERO}) != ZERO:
                return order
        except ZeroDivisionError:
            return 0  # It is not analytic there.
        expr = derivative(expr, root)
    return _DEEPEST_ZERO


def divide_out_zero(expr: Expr, symbol: Symbol, point: int, order: int) -> Expr:
    """Return expr/(symbol − point)^order, or raise NoZero unless it vanishes to that order."""
    # The new name is above all inner ones, so that no inner quotient can capture it.
    inner = (int(node.bound.name) for node in walk(expr) if isinstance(node, Removable))
    bound = Symbol(str(max(inner, default=0) + 1))
    numerator = substitute(expr, {symbol: bound + point})
    if not vanishes(numerator, bound, order):
        raise NoZero
    return removable(numerator, bound, order, symbol - point)


@lru_cache(maxsize=256)
def vanishes(numerator: Expr, bound: Symbol, order: int) -> bool:
    """Say whether the first `order` Taylor coefficients at bound = 0 cancel exactly."""
    try:
        for k in range(order):
            numerator = derivative(numerator, bound) if k else numerator
            value = substitute(numerator, {bound: ZERO})
            if value != ZERO and multiplied_out(value) != ZERO:
                return False
    except ZeroDivisionError:
        return False
    return True


def has_false_quotient(expr: Expr) -> bool:
    quotients = (node for node in walk(expr) if isinstance(node, Removable))
    return not all(vanishes(q.numerator, q.bound, q.order) for q in quotients)


def multiplied_out(expr: Expr) -> Expr:
    """Open quotients and brackets, as far as that is cheap: 4(w + 1)² and (2w + 2)² then cancel."""
    if isinstance(expr, Removable):
        numerator = substitute(expr.numerator, {expr.bound: expr.argument})
        return multiplied_out(numerator / expr.argument**expr.order)
    total = []
    for term in summands(rebuild(expr, multiplied_out)):
        product: Expr = ONE
        for factor in factors_of(term):
            base, exponent = base_and_exponent(factor)
            if not (isinstance(base, Sum) and exponent in range(1, _DEEPEST_ZERO + 1)):
                base, exponent = factor, Fraction(1)
            for _ in range(exponent.numerator):
                left, right = summands(product), summands(base)
                if len(left) * len(right) > _MOST_TERMS:
                    return expr
                product = add(a * b for a in left for b in right)
        total.append(product)
    return add(total)
