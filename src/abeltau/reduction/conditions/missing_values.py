"""Tell initial conditions from extra ones, and find the initial values that none gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from abeltau.algebra.expression import ONE, Expr, refusal
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.tree import Node
from abeltau.problem.marks import quantity_symbol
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
            operators.append(node)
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

    def _order(self, operators: list[tree.Operator]) -> Fraction | None:
        orders = [self._arithmetic.order(operator.order) for operator in operators]
        pairs = zip(operators, orders, strict=True)
        if all(isinstance(x, tree.Derivative) and order.denominator == 1 for x, order in pairs):
            return sum(orders, Fraction(0))
        if len(operators) == 1 and isinstance(operators[0], tree.FractionalIntegral):
            return -orders[0]
        return orders[0] if len(operators) == 1 and is_riemann_liouville(operators[0]) else None

    def is_extra(self, condition: tree.Equation) -> bool:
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
        given = [self._slot_of(condition) for condition in initial]
        past = {x.left.name for x in self._syntax.histories if isinstance(x.left, tree.Unknown)}
        highest: dict[str, tuple[Fraction, Node | None]] = {}
        for equation in self._syntax.equations:
            self._find_orders(equation, Fraction(0), None, highest)
        for name in self._lowering.problem.unknowns:
            if name in past or name not in highest:
                continue
            (order, singular), value = highest[name], tree.Unknown(name, self.point)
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
        return next(
            (slot for slot, x in slots.items() if x in by_quantity(left - right)), next(iter(slots))
        )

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
