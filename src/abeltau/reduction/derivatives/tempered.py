"""A known factor w inside a derivative, as in the tempered exp(−λt)·D^a(exp(λt)·y).

The derivatives of that unknown then stand for those of w·y, whose initial values follow by
Leibniz's rule. The unknown itself stays y.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.expression import ONE, Expr, add, refusal, varying_part
from abeltau.errors import InputError
from abeltau.form.coordinates import T
from abeltau.language import tree
from abeltau.language.tree import Place
from abeltau.problem.problem import Problem
from abeltau.reduction.derivatives.riemann_liouville import is_riemann_liouville
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.quantities import Value, by_quantity
from abeltau.reduction.lowering.starts import limit_at_start


def factors_inside(problem: Problem) -> dict[int, tuple[Expr, Place | None]]:
    """Return the first varying factor that each unknown has under a fractional derivative."""
    scratch, factors = Lowering(problem), dict[int, tuple[Expr, Place | None]]()
    for node in problem.syntax.equation_nodes():
        if not (isinstance(node, tree.Operator) and _is_derivative(node)):
            continue
        names = [part.name for part in tree.walk(node.body) if isinstance(part, tree.Variable)]
        with suppress(InputError):  # The real lowering will say what is wrong.
            if scratch.arithmetic.order(node.order).denominator == 1:
                continue
            operand = scratch.operand(node.body, names[0] if names else problem.variable)
            for part, factor in by_quantity(operand).items():
                value = scratch.quantities.meaning.get(part)
                if isinstance(value, Value) and not value.order and factor.symbols:
                    factors.setdefault(value.unknown, (varying_part(factor), node.place))
    return factors


def _is_derivative(node: tree.Node) -> bool:
    return isinstance(node, tree.Derivative) or is_riemann_liouville(node)


def require_divisible(factor: Expr, lowering: Lowering, place: Place | None) -> None:
    subject = "the factor inside this derivative"
    if factor_out(factor, T, sharp=True).power < 0:
        raise refusal(f"{subject} is infinite at the left end. Name the product instead.", place)
    lowering.calculus.reciprocal(factor, subject, place)


def start_of_product(
    factor: Expr, order: int, start: Callable[[int], Expr], place: Place | None
) -> Expr:
    """Return a whole derivative of factor·y at T = 0, from those of y."""
    return add(
        math.comb(order, k) * limit_at_start(factor, place, order - k) * start(k)
        for k in range(order + 1)
        if factor != ONE or k == order
    )
