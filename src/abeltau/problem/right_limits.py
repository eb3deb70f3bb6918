"""Replace a limit from the right by the plain value, wherever the two are known to be equal.

A limit that stays in the tree is refused when the problem is reduced.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from abeltau.algebra.expression import refusal
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.tree import Node
from abeltau.language.vocabulary import FROM_THE_RIGHT, STRAY_MARK
from abeltau.problem.switches import SWITCHES

_Statement = TypeVar("_Statement", bound=tree.Equation)
_ZERO = tree.Number(Fraction(0))


def holds_limit(roots: Iterable[Node | tree.Equation]) -> bool:
    return any(tree.limit_point(node) for root in roots for node in tree.walk(root))


def refuse_limits(roots: Iterable[Node | tree.Equation]) -> None:
    """Refuse before anything is lowered, so that no other fault is blamed for a limit."""
    for node in (node for root in roots for node in tree.walk(root) if tree.limit_point(node)):
        raise limit_refusal(node)


def limit_refusal(limit: Node | tree.Equation) -> InputError:
    return refusal(
        "a limit from the right can only be taken of an unknown at the left end, in equations that "
        "run from there. Leave out the +. That keeps the problem unless something jumps here; if "
        "it does, write the limit's value, or write the switch with >= or <, so that the value is "
        "that limit.",
        limit.place,
    )


@dataclass(frozen=True)
class LimitRemover:
    """`is_left_end` may fail to recognise the interval's left end, but accepts no other point."""

    equations: tuple[tree.Equation, ...]
    parameters: Mapping[str, Node]
    is_left_end: Callable[[Node], bool]

    def __call__(self, statement: _Statement) -> _Statement:
        return tree.with_children(statement, self.plain)

    def plain(self, node: Node, may_jump: bool = False) -> Node:
        """`may_jump` says that something above this node need not be continuous in it."""
        match node:
            case tree.Call(mark, (point,)) if tree.limit_point(node):
                stays = may_jump or mark == STRAY_MARK
                return replace(node, function=FROM_THE_RIGHT) if stays else point
            case tree.Unknown(argument=argument):
                # At the end where the equations start, a solution's value is its limit.
                end = argument and tree.limit_point(argument)
                if end and self.is_left_end(end) and self._runs_from_the_left:
                    return replace(node, argument=end)
                may_jump = True
            case tree.FractionalIntegral() | tree.Derivative() | tree.NamedDerivative():
                order = self.plain(node.order, may_jump=True)
                return replace(node, order=order, body=self.plain(node.body, may_jump))
        may_jump = may_jump or self._may_jump(node)
        return tree.with_children(node, lambda child: self.plain(child, may_jump))

    def _may_jump(self, node: Node) -> bool:
        """Tell a switch, 0^x, and a function whose argument may cross a branch cut."""
        match node:
            case tree.Call():
                return node.function in SWITCHES or self._may_be_complex(node.arguments)
            case tree.Binary("^"):
                return node.left == _ZERO or self._may_be_complex([node.left])
        return False

    def _may_be_complex(self, roots: Iterable[Node]) -> bool:
        pending, seen = list(roots), set()
        while pending:
            match node := pending.pop():
                case tree.Constant("i") | tree.Call("sqrt", (tree.Negation(),)):
                    return True
                case tree.Parameter(name) if name not in seen:
                    seen.add(name)
                    pending.append(self.parameters[name])
            pending += tree.children(node)
        return False

    @cached_property
    def _runs_from_the_left(self) -> bool:
        return all(
            tree.free_variables(limit, "") or self.is_left_end(tree.limit_point(limit) or limit)
            for equation in self.equations
            for node in tree.walk(equation)
            if isinstance(node, tree.Integral) and not tree.has_fixed_limits(node)
            for limit in node.limits or ()
        )
