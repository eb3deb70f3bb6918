"""Substitution and differentiation."""

import math
from collections.abc import Callable, Mapping
from functools import cache, partial

from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Power,
    Product,
    Removable,
    Sum,
    Symbol,
    add,
    multiply,
    power,
    scale,
)
from abeltau.algebra.functions import FUNCTIONS, call
from abeltau.algebra.selections import Selection


def rebuild(expr: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """Return the expression with `change` applied to each of its children."""
    match expr:
        case Sum():
            return add(scale(change(term), c) for term, c in expr.terms.items())
        case Product():
            return multiply([change(factor) for factor in expr.factors])
        case Power():
            return power(change(expr.base), expr.exponent, expr.place)
        case Call() if expr.arguments:
            return call(expr.name, *map(change, expr.arguments), place=expr.place)
        case Removable():
            return removable(change(expr.numerator), expr.bound, expr.order, change(expr.argument))
        case Selection():
            return expr.rebuilt(change)
    return expr


def substitute(expr: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """Replace symbols, all at once; a pole that is hit exactly raises ZeroDivisionError."""

    @cache
    def visit(node: Expr) -> Expr:
        if node.symbols.isdisjoint(values):
            return node
        if isinstance(node, Removable) and node.bound in values:
            free = {symbol: value for symbol, value in values.items() if symbol != node.bound}
            numerator = substitute(node.numerator, free)
            return removable(numerator, node.bound, node.order, visit(node.argument))
        return values[node] if isinstance(node, Symbol) else rebuild(node, visit)

    return visit(expr)


def derivative(expr: Expr, symbol: Symbol, times: int = 1) -> Expr:
    @cache
    def visit(node: Expr) -> Expr:
        if symbol not in node.symbols:
            return ZERO
        match node:
            case Sum():
                return add(scale(visit(term), c) for term, c in node.terms.items())
            case Product(factors=factors):
                return add(
                    multiply([*factors[:k], visit(factor), *factors[k + 1 :]])
                    for k, factor in enumerate(factors)
                    if symbol in factor.symbols
                )
            case Power():
                outer = power(node.base, node.exponent - 1, node.place)
                return scale(outer * visit(node.base), node.exponent)
            case Call():
                make = partial(call, place=node.place)
                outer = FUNCTIONS[node.name].derivative(make, *node.arguments)
                return outer * visit(node.arguments[-1])
            case Removable(numerator=top, bound=w, order=order, argument=argument):
                slope = removable(derivative(top, w) * w - order * top, w, order + 1, argument)
                direct = ZERO if w == symbol else removable(visit(top), w, order, argument)
                return slope * visit(argument) + direct
            case Selection():
                return node.derivative(visit)
        return ONE

    for _ in range(times):
        expr = visit(expr)
    return expr


def removable(numerator: Expr, bound: Symbol, order: int, argument: Expr) -> Expr:
    """Rebuild a quotient. A new one comes only from `zeros.divide_out_zero`, which proves it."""
    if numerator == ZERO:
        return ZERO
    if argument == ZERO:
        top = substitute(derivative(numerator, bound, order), {bound: ZERO})
        return top / math.factorial(order)
    return Removable(numerator, bound, order, argument)
