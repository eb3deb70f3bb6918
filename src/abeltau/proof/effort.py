"""Count the work and the memory of the steps whose size a saved file can choose."""

import itertools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from flint import ctx

from abeltau import limits
from abeltau.algebra.expression import Call, Expr, Power, walk
from abeltau.watch import spend

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# Evaluations that are paid for at once. More cost less to count, and leave more of the first free.
_BATCH = 256
# The estimates for a model assume a formula this long. A larger value counts long ones for less.
_USUAL_OPERATIONS = 50
# Below this precision constants are not counted. A higher one spares the walk, and misses more.
_COSTLY_BITS = 8_000
# What a root or an elementary function costs, as measured at thousands of digits.
_PRODUCTS_PER_FUNCTION = 100
# A product of fewer bits in all is not counted. More spare the counting, and miss more.
_SMALL_PRODUCT_BITS = 2**18
_ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan", "asin", "acos")


def operations(expr: Expr) -> int:
    return sum(1 + len(list(node.children())) for node in walk(expr))


def times_as_long(count: int) -> int:
    """Return how many usual formulas cost as much as one of so many operations."""
    return 1 + count // _USUAL_OPERATIONS


def metered(function: Callable[_Arguments, _Result], expr: Expr) -> Callable[_Arguments, _Result]:
    """Count the calls of a function that evaluates this formula on a box.

    A search for a bound cannot say in advance how many boxes it will need.
    """
    calls = itertools.count(1)

    def counted(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        if next(calls) % _BATCH == 0:
            spend(_BATCH * limits.box_work(operations(expr)))
        return function(*arguments, **options)

    return counted


def afford_constants(expr: Expr, paid: set[Expr]) -> None:
    """Count the constants of a formula at the current precision, unless they are `paid` for.

    The first value of Γ, or of another special function, costs far more than an elementary one.
    """
    for node in walk(expr) if ctx.prec > _COSTLY_BITS else ():
        if isinstance(node, Call | Power) and not node.symbols and node not in paid:
            is_special = isinstance(node, Call) and node.arguments and node.name not in _ELEMENTARY
            products = ctx.prec // 6 if is_special else _PRODUCTS_PER_FUNCTION
            spend(limits.product_work(products, ctx.prec))
            paid.add(node)


def afford_product(length: int) -> None:
    """Count a product of polynomials, whose result is this long, at the current precision."""
    if length * ctx.prec < _SMALL_PRODUCT_BITS:
        return
    limits.require_bytes(limits.ball_bytes(4 * length, ctx.prec), "A product of polynomials")
    spend(limits.product_work(6 * length, ctx.prec))
