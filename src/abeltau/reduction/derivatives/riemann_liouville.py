"""The Riemann–Liouville derivative, and its initial conditions.

With n = ⌈a⌉ and an integrable F, RL^a y = F holds if and only if

    y = Σ_(k=1..n) c_k·T^(a−k)/Γ(a − k + 1) + I^a F,   where c_k = RL^(a−k) y(0).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ONE, ZERO, Expr, Symbol, lift, refusal, summands
from abeltau.algebra.functions import call
from abeltau.algebra.irrational import real_number
from abeltau.form.coordinates import T
from abeltau.language import tree
from abeltau.language.tree import Place
from abeltau.quoting import brief
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.mismatch import mismatch
from abeltau.reduction.lowering.quantities import by_quantity
from abeltau.reduction.lowering.starts import Start, limit_at_start, normalised_power

# More lets a known function start with more powers, at one symbolic limit for each.
_MOST_POWERS = 40
_VALUE = Symbol("value")


def is_riemann_liouville(node: object) -> bool:
    return isinstance(node, tree.NamedDerivative) and node.kind == "RL"


def is_own_condition(condition: tree.Equation) -> bool:
    return any(
        isinstance(node, tree.FractionalIntegral) or is_riemann_liouville(node)
        for node in tree.walk(condition)
    )


def split_powers(
    known: Expr, highest: Fraction, place: Place | None
) -> tuple[dict[Fraction, Expr], Expr]:
    """Write a function as Σ c·T^p/Γ(p + 1) over −1 < p ≤ highest, plus o(T^highest)."""
    powers: dict[Fraction, Expr] = {}
    for _ in range(_MOST_POWERS):
        leading = factor_out(known, T, sharp=True)
        if known == ZERO or leading.power > highest:
            return powers, known
        if leading.power <= -1 or leading.power in powers:
            break
        if (size := leading.leading_coefficient()) == ZERO and leading.power == highest:
            return powers, known
        powers[leading.power] = size * call("gamma", lift(leading.power + 1))
        known = known - sum((term * T**leading.power for term in summands(size)), ZERO)
    raise refusal(
        "the Riemann-Liouville derivative needs an integrable function whose first powers at the "
        "left end can be found exactly. Write those powers as separate terms.",
        place,
    )


@dataclass(frozen=True)
class _Condition:
    """RL^order y(0) = value, in the variable T. A negative order is an integral."""

    order: Fraction
    value: Expr
    place: Place | None


def start_of(lowering: Lowering, name: str, order: Fraction, factor: Expr) -> Start:
    """Read the conditions of an unknown whose highest derivative is RL^order(factor·y)."""
    count, flatness = math.ceil(order), None
    if factor != ONE and count > 1:
        raise refusal(
            f"with a factor inside RL and an order above 1, name that product of {name} as the "
            "unknown, and give the conditions for it.",
            None,
        )
    found: dict[Fraction, _Condition] = {}
    for given in sorted(_conditions(lowering, name), key=lambda given: given.order):
        power = given.order
        is_next = power == (0 if flatness is None else flatness + 1) < order - 1
        if given.value == ZERO and is_next and order.denominator > 1:
            # y(0) = 0 leaves no room for the lowest power, y'(0) = 0 for the next, and so on.
            flatness, power = int(power), order - count + power
        if power in found or order - power not in range(1, count + 1):
            raise refusal(
                f"this condition is surplus, or does not suit the order {brief(order)}. The "
                "conditions of that Riemann-Liouville derivative give "
                f"{_listed(lowering, name, order)}.",
                given.place,
            )
        found[power] = given
    start = limit_at_start(factor, None)
    powers = {power: start * given.value for power, given in found.items()}
    if lowering.problem.manufacture:
        powers = _of_exact(lowering, name, order, factor, found, powers)
    if len(powers) < count:
        raise refusal(
            f"missing initial condition: a Riemann-Liouville derivative of order {brief(order)} "
            f"needs {_listed(lowering, name, order)}. Add your problem's value of each.",
            None,
        )
    return Start(powers, factor, flatness, is_caputo=False)


def _of_exact(
    lowering: Lowering,
    name: str,
    order: Fraction,
    factor: Expr,
    found: dict[Fraction, _Condition],
    given: dict[Fraction, Expr],
) -> dict[Fraction, Expr]:
    place = lowering.problem.syntax.exact[name].place
    present = split_powers(factor * lowering.exact_solution(name), order - 1, place)[0]
    powers = {order - k: present.pop(order - k, ZERO) for k in range(1, math.ceil(order) + 1)}
    if present:
        raise refusal(
            f"the exact {name} has no integrable derivative of order {brief(order)}.", place
        )
    for power, value in given.items():
        if not approximate(value - powers[power]).contains(0):
            raise refusal(
                "the exact solution has another value here. Correct or remove this condition.",
                found[power].place,
            )
    return powers


def _listed(lowering: Lowering, name: str, order: Fraction) -> str:
    orders = (order - k for k in range(math.ceil(order), 0, -1))
    operators = (
        f"I[{brief(-b)}]({name})" if b < 0 else f"RL[{brief(b)}]({name})" if b else name
        for b in orders
    )
    return " and ".join(f"{operator}({lowering.origin})" for operator in operators)


def _conditions(lowering: Lowering, name: str) -> Iterator[_Condition]:
    for condition in lowering.problem.syntax.conditions:
        if name in tree.unknowns_in(condition):
            yield _read(lowering, condition)


def _read(lowering: Lowering, condition: tree.Equation) -> _Condition:
    arithmetic, orders = lowering.arithmetic, set[tuple[str, Fraction]]()
    malformed = refusal(
        "a condition of a Riemann-Liouville derivative gives one value at the interval's left end, "
        f"{lowering.origin}. Write it like I[1-a](y)({lowering.origin}) = 1.",
        condition.place,
    )

    def value(node: tree.Node) -> Expr:
        order = Fraction(0)
        if isinstance(node, tree.Operator):
            order = real_number(arithmetic.real_constant(node.order))
            order = -order if isinstance(node, tree.FractionalIntegral) else order
            whole = isinstance(node, tree.Derivative) and order.denominator == 1
            if not (
                whole or isinstance(node, tree.FractionalIntegral) or is_riemann_liouville(node)
            ):
                raise malformed
            node = node.body
        if not isinstance(node, tree.Unknown) or node.argument is None:
            raise malformed
        if arithmetic.constant(node.argument) != lowering.left:
            raise malformed
        orders.add((node.name, order))
        return _VALUE

    parts = by_quantity(mismatch(condition, arithmetic, value))
    constant = parts.pop(ONE, ZERO)
    if len(orders) != 1 or set(parts) != {_VALUE} or approximate(parts[_VALUE]).contains(0):
        raise malformed
    [(_, order)] = orders
    return _Condition(order, -constant / parts[_VALUE] * lowering.length**order, condition.place)


def of_known(order: Fraction, known: Expr, place: Place | None) -> tuple[Expr, Expr]:
    """Return RL^order of a function's first powers, and a rest on which it is Caputo's."""
    powers, rest = split_powers(known, Fraction(math.ceil(order) - 1), place)
    return sum((c * normalised_power(p - order) for p, c in powers.items()), ZERO), rest
