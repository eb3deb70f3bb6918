"""Evaluate the arithmetic of a syntax tree at many points at once."""

import operator
from collections.abc import Callable, Iterator, Mapping

from flint import acb, arb, fmpq

from abeltau.language import tree
from abeltau.substitution import functions
from abeltau.substitution.subject import Allowance, CannotJudge

Column = list[acb]

_ARITHMETIC = (
    tree.Number
    | tree.Constant
    | tree.Parameter
    | tree.Sum
    | tree.Negation
    | tree.Binary
    | tree.Call
)
_OPERATORS = {"*": operator.mul, "/": operator.truediv, "^": operator.pow}
_OVERHEAD = 8  # What a node costs besides its points, in operations on balls; an estimate.
_LARGEST_EXPONENT = 2**64  # A larger one judges steeper powers, at a squaring for each bit.


class Arithmetic:
    """Constants are kept, so one instance serves one precision. Nodes are known by identity."""

    def __init__(self, parameters: Mapping[str, tree.Node], allowance: Allowance) -> None:
        self.parameters, self.allowance = parameters, allowance
        self._constants: dict[int, acb] = {}
        self._varies: dict[int, bool] = {}
        self._known: list[tree.Node] = []  # Kept alive, so that no identity is used again.

    def varies(self, node: tree.Node) -> bool:
        if id(node) not in self._varies:
            self._known.append(node)
            plain = isinstance(node, _ARITHMETIC)
            self._varies[id(node)] = not plain or any(map(self.varies, tree.children(node)))
        return self._varies[id(node)]

    def constant(self, node: tree.Node) -> acb:
        if id(node) not in self._constants:
            if self.varies(node):
                raise CannotJudge
            [self._constants[id(node)]] = self._combined(node, lambda part: [self.constant(part)])
        return self._constants[id(node)]

    def order(self, node: tree.Node) -> arb:
        return snapped(self.constant(node).real)

    def values(self, node: tree.Node, count: int, other: Callable[[tree.Node], Column]) -> Column:
        """`other` gives the values of variables, unknowns and operators."""
        if not self.varies(node):
            return [self.constant(node)] * count
        self.allowance.spend(count + _OVERHEAD)
        if not isinstance(node, _ARITHMETIC):
            return other(node)
        return self._combined(node, lambda part: self.values(part, count, other))

    def _combined(self, node: tree.Node, values: Callable[[tree.Node], Column]) -> Column:
        match node:
            case tree.Number(value=value):
                return [acb(fmpq(value.numerator, value.denominator))]
            case tree.Constant(name=name):
                return [{"pi": acb.pi(), "e": acb(1).exp(), "i": acb(0, 1)}[name]]
            case tree.Parameter(name=name):
                return values(self.parameters[name])
            case tree.Sum():
                total = values(node.terms[0])
                for term in node.terms[1:]:
                    total = list(map(operator.add, total, values(term)))
                return total
            case tree.Negation():
                return list(map(operator.neg, values(node.operand)))
            case tree.Binary():
                left, right = values(node.left), values(node.right)
                if node.operator == "^":
                    self.allowance.spend(4 * len(left))
                    if not all(x.abs_lower() < _LARGEST_EXPONENT for x in (right[0], right[-1])):
                        raise CannotJudge
                return list(map(_OPERATORS[node.operator], left, right))
            case tree.Call():
                arguments = list(map(values, node.arguments))
                return functions.apply(node.function, arguments, self.allowance)
        raise CannotJudge

    def terms(self, node: tree.Node, factor: acb) -> Iterator[tuple[acb, tree.Node]]:
        """Write factor·node as a sum of constants times nodes, by opening brackets."""
        match node:
            case tree.Sum():
                for term in node.terms:
                    yield from self.terms(term, factor)
            case tree.Negation():
                yield from self.terms(node.operand, -factor)
            case tree.Binary(operator="*") if not self.varies(node.left):
                yield from self.terms(node.right, factor * self.constant(node.left))
            case tree.Binary(operator="*" | "/") if not self.varies(node.right):
                scaled = _OPERATORS[node.operator](factor, self.constant(node.right))
                yield from self.terms(node.left, scaled)
            case _:
                yield factor, node

    def unwrapped(self, node: tree.Derivative) -> tuple[arb, tree.Node]:
        """Return the order and the operand, with D[a](f') taken as D[a + 1](f)."""
        order, body = self.order(node.order), node.body
        while isinstance(body, tree.Derivative) and self.order(body.order).is_integer():
            order, body = order + self.order(body.order), body.body
        return order, body


def snapped(order: arb) -> arb:
    """Return a whole order exactly, even if it was computed as 3·(1/3)."""
    if not order.is_finite():
        raise CannotJudge
    whole = order.unique_fmpz()
    return order if whole is None else arb(whole)
