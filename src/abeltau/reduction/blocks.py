"""Part a system of equations, so that as few as possible stay implicit, and scale those."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from abeltau.algebra.expression import Expr, Product, Sum, Symbol


def is_affine(expr: Expr, symbols: set[Symbol]) -> bool:
    """Judge by the form: a constant derivative, as of atan(tan(y)), would not prove it."""
    inside = [child for child in expr.children() if not child.symbols.isdisjoint(symbols)]
    linear = not inside or isinstance(expr, Sum) or (isinstance(expr, Product) and len(inside) == 1)
    return linear and all(is_affine(child, symbols) for child in inside)


def in_scale(residual: Expr, unknowns: list[Symbol]) -> Expr:
    """Undo a small factor of a whole implicit equation, which would cost the solve its digits."""
    return residual / min(_size(residual, unknowns), Fraction(1))


def _size(expr: Expr, unknowns: list[Symbol]) -> Fraction:
    """Return about the largest number that multiplies a term with these unknowns, or any term."""
    if isinstance(expr, Product):
        return math.prod((_size(factor, unknowns) for factor in expr.factors), start=Fraction(1))
    if not isinstance(expr, Sum):
        return Fraction(1)
    own = [term for term in expr.terms if not term.symbols.isdisjoint(unknowns)]
    return max(abs(expr.terms[term]) * _size(term, unknowns) for term in own or expr.terms)


def separated(
    residuals: list[Expr], rows: list[int], unknowns: list[Symbol]
) -> Iterator[tuple[list[int], list[Symbol]]]:
    """Yield square blocks, none of which holds an unknown of an earlier one.

    While the rest is nonlinear, an equation is split off with an unknown in which it is linear:
    to the front if no other equation holds that unknown, or to the back if it holds no other.
    """
    rows, unknowns, last = list(rows), list(unknowns), []
    while len(rows) > 1 and not all(is_affine(residuals[i], set(unknowns)) for i in rows):
        held = [(i, u) for u in unknowns for i in rows if u in residuals[i].symbols]
        linear = [(i, u) for i, u in held if is_affine(residuals[i], {u})]
        per_row, per_unknown = Counter(i for i, _ in held), Counter(u for _, u in held)
        if found := next(((i, u) for i, u in linear if per_unknown[u] == 1), None):
            yield [found[0]], [found[1]]
        elif found := next(((i, u) for i, u in linear if per_row[i] == 1), None):
            last.append(([found[0]], [found[1]]))
        else:
            break
        rows.remove(found[0])
        unknowns.remove(found[1])
    yield rows, unknowns
    yield from reversed(last)
