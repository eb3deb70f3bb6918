"""Tell initial conditions from extra ones, and find the initial values that none gives."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from abeltau.algebra.expression import ONE, Expr, refusal
from abeltau.algebra.irrational import real_number
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.tree import Node
from abeltau.problem.marks import quantity_symbol
from abeltau.quoting import brief
from abeltau.reduction.derivatives.riemann_liouville import is_riemann_liouville
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.quantities import by_quantity


@dataclass(frozen=True)
class PointValue:
    """`function`, which is an unknown under operators, at a point.

    `slot` is the unknown and the order (negative for an integral) if it could be an initial value.
    """

    function: Node
    point: Node
    slot: tuple[str, Fraction] | None


def is_fredholm(node: object) -> bool:
    return isinstance(node, tree.Integral) and tree.has_fixed_limits(node)


class Starts:
    """The equations run from the right end if an integral does, and else from the left end."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering, self._arithmetic = lowering, lowering.arithmetic
        self._syntax = syntax = lowering.problem.syntax
        right = lowering.left + lowering.length
        integrals = (
            node
            for node in syntax.equation_nodes()
            if isinstance(node, tree.Integral) and not is_fredholm(node)
        )
        self.is_backward = any(
            not tree.free_variables(limit, "") and self._arithmetic.constant(limit) == right
            for integral in integrals
            for limit in integral.limits or ()
        )
        self.point = syntax.interval[self.is_backward]

    def is_start(self, point: Node) -> bool:
        return self._arithmetic.constant(point) == self._arithmetic.constant(self.point)

    def read(self, node: Node) -> PointValue:
        operators: list[tree.Operator] = []
        while isinstance(node, tree.Operator):
            operators += self._with_positive_order(node)
            node = node.body
        if not isinstance(node, tree.Unknown) or node.argument is None:
            raise refusal(
                "a condition can hold constants, integrals between fixed limits, and unknowns or "
                "their derivatives at points. Write it like y(0) + y'(1) = 2.",
                node.place,
            )
        function: Node = replace(node, argument=None)
        for operator in reversed(operators):
            function = replace(operator, body=function)
        order = self._order(operators) if self.is_start(node.argument) else None
        return PointValue(function, node.argument, None if order is None else (node.name, order))

    def _with_positive_order(self, operator: tree.Operator) -> list[tree.Operator]:
        """A condition such as I[2 − a](y)(0) or RL[a − 2](y)(0) may have any real order."""
        is_integral = isinstance(operator, tree.FractionalIntegral)
        if not (is_integral or is_riemann_liouville(operator)):
            return [operator]
        order = real_number(self._arithmetic.real_constant(operator.order))
        if order >= 0:
            return [operator] if order else []
        opposite, place = _plain(-order, tree.Negation(operator.order)), operator.place
        if is_integral:
            return [tree.NamedDerivative("RL", opposite, operator.body, place=place)]
        return [tree.FractionalIntegral(opposite, operator.body, place=place)]

    def _order(self, operators: list[tree.Operator]) -> Fraction | None:
        orders = [self._arithmetic.order(operator.order) for operator in operators]
        pairs = zip(operators, orders, strict=True)
        if all(isinstance(x, tree.Derivative) and order.denominator == 1 for x, order in pairs):
            return sum(orders, Fraction(0))
        if len(operators) == 1 and isinstance(operators[0], tree.FractionalIntegral):
            return -orders[0]
        return orders[0] if len(operators) == 1 and is_riemann_liouville(operators[0]) else None

    def extra_conditions(self) -> list[tree.Equation]:
        """Return the conditions that give no initial value.

        One at the start, on a derivative that is no initial value, counts while there is a value
        for it to fix. Otherwise it is refused later, as a surplus initial one.
        """
        conditions = self._syntax.conditions
        extra = [condition for condition in conditions if self._is_extra(condition)]
        others = [x for x in conditions if x not in extra and self._is_on_no_initial_value(x)]
        if others and not self._lowering.problem.manufacture:
            initial = [x for x in conditions if x not in extra and x not in others]
            if len(extra) < len([*self.missing(initial), *self.from_histories(initial)]):
                return [x for x in conditions if x not in initial]
        return extra

    def _is_on_no_initial_value(self, condition: tree.Equation) -> bool:
        with suppress(InputError):
            slot = self._slot_of(condition)
            return slot is None or slot[1] >= self._highest_order(slot[0])
        return False

    def derivative_in(self, node: Node) -> tuple[str, Fraction, bool] | None:
        """Return the unknown and order of a plain derivative, and whether it is a fractional RL."""
        order, is_singular = Fraction(0), False
        while isinstance(node, tree.Operator):
            is_own = is_riemann_liouville(node)
            more = real_number(self._arithmetic.real_constant(node.order))
            is_plain = is_own or isinstance(node, tree.Derivative)
            if not is_plain or more <= 0 or (order and more.denominator > 1):
                return None
            is_singular = is_singular or (is_own and more.denominator > 1)
            order, node = order + more, node.body
        return (node.name, order, is_singular) if isinstance(node, tree.Unknown) else None

    def is_highest(self, node: Node) -> bool:
        found = self.derivative_in(node)
        return found is not None and 0 < found[1] == self._highest_order(found[0])

    def require_order(self, value: PointValue, initial: list[tree.Equation]) -> None:
        """Refuse a derivative that would need more initial values than the equations take."""
        taken: dict[str, tuple[Fraction, Node | None]] = {}
        self._find_orders(value.function, Fraction(0), None, taken)
        for name, (order, _) in taken.items():
            count = math.ceil(highest := self._highest_order(name))
            if order <= count or name in self._lowering.histories.given:
                continue
            if (name, Fraction(count)) not in map(self._slot_of, initial):
                raise refusal(
                    f"this condition takes a derivative of order {brief(order)}, but the equations "
                    f"give none of {name} above the order {brief(highest)}. Check the orders, or "
                    "use the equations to write it in lower derivatives.",
                    value.point.place,
                )

    def _is_extra(self, condition: tree.Equation) -> bool:
        """A malformed condition at the start is refused later, as an initial one."""
        if any(map(is_fredholm, tree.walk(condition))):
            return True
        symbols: dict[object, Expr] = {}
        elsewhere = []

        def leaf(node: Node) -> Expr:
            if isinstance(node, tree.Input):
                return self._lowering.known_constant(node)
            value = self.read(node)
            elsewhere.append(not self.is_start(value.point))
            key = value.slot or value.function
            return symbols.setdefault(key, quantity_symbol(len(symbols), False))

        try:
            left, right = (self._arithmetic.lower(x, leaf) for x in tree.children(condition))
        except InputError:
            return any(elsewhere)
        parts = by_quantity(left - right).keys() - {ONE}
        return any(elsewhere) or len(parts) > 1 or not parts <= set(symbols.values())

    def missing(self, initial: list[tree.Equation]) -> Iterator[Node]:
        """Yield each initial value that is needed and not given, as a condition would write it."""
        return self._unstated(initial, with_history=False)

    def from_histories(self, initial: list[tree.Equation]) -> Iterator[Node]:
        """Yield those that a history gives by default. One that ends with '<=' fixes y itself."""
        histories = self._lowering.histories.given
        for value in self._unstated(initial, with_history=True):
            if not (isinstance(value, tree.Unknown) and histories[value.name].inclusive):
                yield value

    @cached_property
    def _highest(self) -> dict[str, tuple[Fraction, Node | None]]:
        highest: dict[str, tuple[Fraction, Node | None]] = {}
        for equation in self._syntax.equations:
            self._find_orders(equation, Fraction(0), None, highest)
        return highest

    def _highest_order(self, name: str) -> Fraction:
        return self._highest.get(name, (Fraction(0), None))[0]

    def _unstated(self, initial: list[tree.Equation], with_history: bool) -> Iterator[Node]:
        given, past = list(map(self._slot_of, initial)), self._lowering.histories.given
        for name in self._lowering.problem.unknowns:
            if (name in past) != with_history or name not in self._highest:
                continue
            (order, singular), value = self._highest[name], tree.Unknown(name, self.point)
            count, known = math.ceil(order), [slot[1] for slot in given if slot and slot[0] == name]
            for k in range(count):
                if k in known or (singular and order - count + k in known):
                    continue
                if singular is None:
                    yield tree.Derivative(tree.Number(Fraction(k)), value) if k else value
                elif k:
                    lower = tree.Sum((singular, tree.Negation(tree.Number(Fraction(count - k)))))
                    yield tree.NamedDerivative("RL", _plain(order - count + k, lower), value)
                else:
                    rest = tree.Sum((tree.Number(Fraction(count)), tree.Negation(singular)))
                    yield tree.FractionalIntegral(_plain(count - order, rest), value)

    def _slot_of(self, condition: tree.Equation) -> tuple[str, Fraction] | None:
        """Return the value that remains, as y(0) does in 0·y'(0) + y(0) = 1."""
        slots: dict[tuple[str, Fraction] | None, Expr] = {}

        def leaf(node: Node) -> Expr:
            if isinstance(node, tree.Input):
                return self._lowering.known_constant(node)
            return slots.setdefault(self.read(node).slot, quantity_symbol(len(slots), False))

        left, right = (self._arithmetic.lower(x, leaf) for x in tree.children(condition))
        remaining = (slot for slot, x in slots.items() if x in by_quantity(left - right))
        return next(remaining, next(iter(slots), None))

    def _find_orders(
        self,
        node: Node | tree.Equation,
        order: Fraction,
        singular: Node | None,
        highest: dict[str, tuple[Fraction, Node | None]],
    ) -> None:
        """`singular` is the order of a fractional RL above. A wrong count is refused later."""
        if isinstance(node, tree.Unknown) and order > highest.get(node.name, (0, None))[0]:
            highest[node.name] = order, singular
        if isinstance(node, tree.Derivative | tree.NamedDerivative):
            more = self._arithmetic.order(node.order)
            fractional = is_riemann_liouville(node) and more.denominator > 1 and not order
            order, singular = order + more, node.order if fractional else None
        for child in tree.children(node):
            self._find_orders(child, order, singular, highest)


def _plain(order: Fraction, formula: Node) -> Node:
    return tree.Number(order) if type(order) is Fraction else formula
