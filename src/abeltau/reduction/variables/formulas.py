"""Write an expression in the user's language, to say which variable a result is in."""

from abeltau.algebra.expression import (
    ONE,
    Call,
    Expr,
    Power,
    Rational,
    Symbol,
    base_and_exponent,
    factors_of,
    lift,
    summands,
)
from abeltau.language import tree
from abeltau.language.writing.printer import to_text


def formula(expr: Expr) -> str:
    return to_text(_node(expr))


def _is_negated(expr: Expr) -> bool:
    return isinstance(first := factors_of(expr)[0], Rational) and first.value < 0


def _node(expr: Expr) -> tree.Node:
    if len(terms := summands(expr)) > 1:
        return tree.Sum(tuple(map(_node, sorted(terms, key=_is_negated))))
    if _is_negated(expr):
        return tree.Negation(_node(-expr))
    above, below = [], []
    for factor in factors_of(expr):
        if isinstance(factor, Rational):
            above.append(lift(factor.value.numerator))
            below.append(lift(factor.value.denominator))
        elif base_and_exponent(factor)[1] < 0:
            below.append(factor**-1)
        else:
            above.append(factor)
    above, below = ([x for x in side if x != ONE] for side in (above, below))
    if below or len(above) > 1:
        top = _product(above or [ONE])
        return tree.Binary("/", top, _product(below)) if below else top
    return _atom(expr)


def _product(factors: list[Expr]) -> tree.Node:
    return tree.product(map(_node, factors))


def _atom(expr: Expr) -> tree.Node:
    match expr:
        case Rational():
            return tree.Number(expr.value)
        case Symbol():
            return tree.Variable(expr.name)
        case Power():
            return tree.Binary("^", _node(expr.base), _node(lift(expr.exponent)))
        case Call(arguments=()):
            return tree.Parameter(expr.name)
        case Call():
            return tree.Call(expr.name, tuple(map(_node, expr.arguments)))
    raise TypeError(f"no formula for {expr!r}")
