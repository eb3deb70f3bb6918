"""Lower a condition to the difference of its sides, without losing a value that it excludes."""

from collections.abc import Callable, Iterator

from abeltau.algebra.calculus import substitute
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ONE, ZERO, Call, Expr, Power, Symbol, refusal, walk
from abeltau.algebra.functions import FUNCTIONS
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.problem.constants import Arithmetic
from abeltau.reduction.lowering.quantities import by_quantity

_Leaf = Callable[[tree.Node], Expr]


def mismatch(condition: tree.Equation, arithmetic: Arithmetic, leaf: _Leaf) -> Expr:
    """`leaf` lowers each value of an unknown. Refuse `y(0)^2/y(0) = 0`, which no value meets."""
    difference = arithmetic.lower(condition.left, leaf) - arithmetic.lower(condition.right, leaf)
    kept = _with_poles(difference)
    for node in _divisions_and_calls(condition):
        if isinstance(node, tree.Binary) and node.operator == "/":
            typed = arithmetic.lower(node.right, leaf) ** -1
        else:
            typed = arithmetic.lower(node, leaf)
        if not all(_is_finite_where_zero(part, difference) for part in _with_poles(typed) - kept):
            raise refusal(
                "this cancels out of its condition, but may have no value where the rest of the "
                "condition holds. Write the condition without it, if that is what you mean.",
                node.place,
            )
    return difference


def _divisions_and_calls(parent: tree.Node | tree.Equation) -> Iterator[tree.Node]:
    """Yield the quotients, powers and calls, but none inside a value or an integral."""
    for node in tree.children(parent):
        if isinstance(node, tree.Sum | tree.Negation | tree.Binary | tree.Call):
            yield from _divisions_and_calls(node)
        if isinstance(node, tree.Call) or (isinstance(node, tree.Binary) and node.operator != "*"):
            yield node


def _with_poles(expr: Expr) -> set[Expr]:
    """Return 1/u for each varying divisor u, and each varying call that may be infinite."""
    nodes = [node for node in walk(expr) if node.symbols]
    calls = {n for n in nodes if isinstance(n, Call) and not FUNCTIONS[n.name].entire}
    return calls | {n.base**-1 for n in nodes if isinstance(n, Power) and n.exponent < 0}


def _is_finite_where_zero(part: Expr, difference: Expr) -> bool:
    """It can be proved only if the difference is linear in one value."""
    terms = by_quantity(difference)
    constant = terms.pop(ONE, ZERO)
    symbol = next(iter(terms), None)
    if not (isinstance(symbol, Symbol) and terms.keys() == part.symbols == {symbol}):
        return False
    try:
        return bool(approximate(substitute(part, {symbol: -constant / terms[symbol]})).is_finite())
    except (ZeroDivisionError, InputError):
        return False
