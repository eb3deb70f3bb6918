"""Functions of the unknowns along a candidate. A polynomial in them is simply multiplied out."""

from collections.abc import Callable, Mapping
from functools import cache, reduce

from flint import arb, ctx

from abeltau.algebra.endpoint import Z
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import Expr, Power, Product, Sum, Symbol
from abeltau.balls.expansion import Expansion
from abeltau.balls.numbers import ball, power_by
from abeltau.proof.effort import afford_product
from abeltau.watch import spend

# A higher power of an unknown is left to samples. More spare an ellipse, in longer products.
_HIGHEST_POWER = 16


def is_polynomial_in_unknowns(expr: Expr, and_time: bool = False) -> bool:
    """Its coefficients may be any functions of time, unless it must be a polynomial in that too."""

    @cache
    def visit(node: Expr) -> bool:
        if _is_leaf(node):
            return not (and_time and node.symbols) or isinstance(node, Symbol)
        return _is_arithmetic(node) and all(map(visit, node.children()))

    return visit(expr)


def _is_arithmetic(node: Expr) -> bool:
    if isinstance(node, Power):
        is_whole = node.exponent.denominator == 1 and node.exponent > 0
        return is_whole and (node.base == Z or node.exponent <= _HIGHEST_POWER)
    return isinstance(node, Sum | Product)


def _is_leaf(node: Expr) -> bool:
    if isinstance(node, Symbol) or not node.symbols:
        return True
    return node.symbols == {Z} and not _is_arithmetic(node)


def power_of_x(exponent: int) -> Expansion:
    x = Expansion.of([arb(0.5), arb(0.5)])
    return power_by(_times, x, exponent) if exponent else Expansion.of([arb(1)])


def multiplied_out(
    expr: Expr,
    step: int,
    unknowns: Mapping[Symbol, Expansion],
    of_time: Callable[[Expr], Expansion] | None = None,
) -> Expansion:
    """Return a polynomial in the unknowns, for Z = x^step. `of_time` expands its other parts."""

    @cache
    def visit(node: Expr) -> Expansion:
        match node:
            case _ if not node.symbols:
                return Expansion.of([constant_value(node)])
            case Symbol():
                return power_of_x(step) if node == Z else unknowns[node]
            case Sum():
                terms = (visit(term) * Expansion.of([ball(c)]) for term, c in node.terms.items())
                return reduce(Expansion.__add__, terms)
            case Product():
                return reduce(_times, map(visit, node.factors))
            case Power() if _is_arithmetic(node):
                return power_by(_times, visit(node.base), node.exponent.numerator)
        assert of_time is not None
        return of_time(node)

    return visit(expr)


def _times(left: Expansion, right: Expansion) -> Expansion:
    length = 2 * (left.degree + right.degree)
    afford_product(length)
    spend(length * 1e-6 * (1 + ctx.prec / 500))
    return left * right
