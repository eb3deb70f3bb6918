"""Match the initial conditions to the derivatives that need them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ONE, ZERO, Expr, refusal
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.quoting import brief
from abeltau.reduction.lowering.calculus import derivative_near_start
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.mismatch import mismatch
from abeltau.reduction.lowering.quantities import Value, by_quantity


@dataclass(frozen=True)
class Choice:
    """An initial value of a highest derivative. It is `surplus` unless the problem is implicit."""

    number: Expr
    surplus: InputError


def initial_values(
    lowering: Lowering, orders: Sequence[Fraction]
) -> tuple[list[list[Expr]], dict[Value, Choice]]:
    """Return, for each unknown of the given order, its derivatives with respect to T at 0."""
    problem = lowering.problem

    def written(value: Value) -> str:
        primes = "'" * int(value.order)
        return f"{problem.unknowns[value.unknown]}{primes}({lowering.origin})"

    given: dict[Value, Expr] = {}
    choices: dict[Value, Choice] = {}
    for condition in lowering.conditions:
        value, number = _read(lowering, condition)
        order, name = orders[value.unknown], problem.unknowns[value.unknown]
        if value in given or value.order >= order:
            cause = f"the highest derivative of {name} has order {brief(order)}"
            cause = cause if order else f"the equations have no derivative of {name}"
            cause = "it is given twice" if value in given else cause
            surplus = refusal(
                f"the initial condition {written(value)} is surplus: {cause}. Check the orders; "
                "without it, the solution need not meet this condition.",
                condition.place,
            )
            if value in given or value.order > order:
                raise surplus
            choices[value] = Choice(number, surplus)
        given[value] = number
        if _contradicts_exact(lowering, value, number):
            raise refusal(
                f"the exact solution has another value of {written(value)}. Correct or remove this "
                "condition.",
                condition.place,
            )
    needed = [[Value(j, Fraction(k)) for k in range(math.ceil(a))] for j, a in enumerate(orders)]
    for value in (value for values in needed for value in values):
        history = lowering.histories.given.get(name := problem.unknowns[value.unknown])
        if history is None or (value in given and (value.order or not history.inclusive)):
            continue
        start = lowering.histories.at_start(name, value.order)
        if history.inclusive and not value.order:
            lowering.histories.require_no_jump_at_start(name)
        if not approximate(given.setdefault(value, start) - start).contains(0):
            raise refusal(
                f"this history and the initial condition give {written(value)} different values. "
                "Correct one; for a solution that starts with a jump, end the history with '<'.",
                history.place,
            )
        if _contradicts_exact(lowering, value, start):
            raise refusal(
                f"this history and the exact solution give {written(value)} different values. "
                "Correct one. Without a history, the exact solution serves as its own.",
                history.place,
            )
    missing = [value for values in needed for value in values if value not in given]
    if missing and not problem.manufacture:
        raise refusal(
            f"missing initial condition{'s' * (len(missing) > 1)} "
            f"{', '.join(map(written, missing))}: "
            "a derivative of order a needs the value and each whole derivative below a. Add your "
            f"problem's value, as in {written(missing[0])} = 0.",
            None,
        )
    given |= {value: _from_exact(lowering, value) for value in missing}
    initial = [[given[value] for value in values] for values in needed]
    for name, own in zip(problem.unknowns, initial, strict=True):
        lowering.histories.require_smooth_start(name, own)
    return initial, choices


def stated_value(lowering: Lowering, value: Value) -> Expr | None:
    """Return an initial value that a condition or the manufactured solution gives."""
    given = dict(_read(lowering, condition) for condition in lowering.conditions)
    if value not in given and lowering.problem.manufacture:
        return _from_exact(lowering, value)
    return given.get(value)


def _read(lowering: Lowering, condition: tree.Equation) -> tuple[Value, Expr]:
    arithmetic, quantities = lowering.arithmetic, lowering.quantities
    malformed = refusal(
        "an initial condition gives one unknown, or one whole derivative of it, a constant value. "
        "Write it like y(0) = 1 or y'(0) = 0.",
        condition.place,
    )

    def at_left_end(node: tree.Node) -> Expr:
        if isinstance(node, tree.Input) and node.argument is not None:
            return lowering.known_constant(node)
        order = Fraction(0)
        while isinstance(node, tree.Derivative):
            order, node = order + arithmetic.order(node.order), node.body
            if order.denominator > 1:
                raise malformed
        if not isinstance(node, tree.Unknown) or node.argument is None:
            raise malformed
        if arithmetic.constant(node.argument) != lowering.start:
            end = "left" if lowering.start == lowering.left else "right"
            raise refusal(
                f"these equations run from the interval's {end} end, {lowering.origin}, and this "
                "condition could not be read as one at another point. Moving it would pose another "
                "problem.",
                node.place,
            )
        value = Value(lowering.problem.unknowns.index(node.name), order)
        return quantities.symbol(value) / lowering.span**order

    parts = by_quantity(mismatch(condition, arithmetic, at_left_end))
    constant = parts.pop(ONE, ZERO)
    for symbol, coefficient in parts.items():
        value = quantities.meaning.get(symbol)
        if (
            len(parts) == 1
            and isinstance(value, Value)
            and not approximate(coefficient).contains(0)
        ):
            return value, -constant / coefficient
    raise malformed


def _contradicts_exact(lowering: Lowering, value: Value, number: Expr) -> bool:
    if not lowering.problem.manufacture:
        return False
    return not approximate(number - _from_exact(lowering, value)).contains(0)


def _from_exact(lowering: Lowering, value: Value) -> Expr:
    name = lowering.problem.unknowns[value.unknown]
    factor = derivative_near_start(lowering.exact_solution(name), int(value.order))
    if factor.power < 0:
        raise refusal(
            f"the exact {name} has no finite derivative of order {value.order} at the left end. "
            "Choose a smoother one.",
            lowering.problem.syntax.exact[name].place,
        )
    return factor.value_at_zero()
