"""Take a highest derivative at a point from its equation, where it cannot be an unknown itself.

As an unknown of the shot, y' = −y² would have a nonlinear term outside any integral. At a point,
the equation is just a relation between numbers.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from abeltau.algebra.calculus import substitute
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ZERO, Expr, refusal
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.tree import Node
from abeltau.problem.marks import quantity_symbol
from abeltau.problem.switches import SWITCHES
from abeltau.reduction.conditions.missing_values import PointValue, Starts
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.quantities import by_quantity

_WANTED = quantity_symbol(0, True)  # Marked as an integral, so that it is no constant or reading.


class HighestDerivatives:
    """`leaf` lowers any other value at a point, or an integral between fixed limits."""

    def __init__(self, lowering: Lowering, starts: Starts, leaf: Callable[[Node], Expr]) -> None:
        self._problem, self._arithmetic = lowering.problem, lowering.arithmetic
        self._left, self._starts, self._leaf = lowering.left, starts, leaf

    def lower(self, node: Node) -> Expr:
        return self._lower(node, self._problem.syntax.equations)

    def _lower(self, node: Node, equations: Sequence[tree.Equation]) -> Expr:
        if isinstance(node, tree.Operator) and self._starts.is_highest(node):
            value = self._starts.read(node)
            for equation in equations:
                if self._holds(equation, value):
                    return self._solved(
                        equation, value, [x for x in equations if x is not equation]
                    )
        return self._leaf(node)

    def _holds(self, node: Node | tree.Equation, value: PointValue) -> bool:
        if isinstance(node, tree.Operator):
            return self._starts.derivative_in(node) == self._starts.derivative_in(value.function)
        children = () if isinstance(node, tree.Integral) else tree.children(node)
        return any(self._holds(child, value) for child in children)

    def _solved(
        self, equation: tree.Equation, value: PointValue, others: list[tree.Equation]
    ) -> Expr:
        point, constant = value.point, self._arithmetic.constant

        def leaf(node: Node) -> Expr:
            is_there = isinstance(node, tree.Operator) and self._holds(node, value)
            if is_there and constant(self._starts.read(node).point) == constant(point):
                return _WANTED
            return self._lower(node, others)

        try:
            left, right = (
                self._arithmetic.lower(self._at(side, point), leaf)
                for side in tree.children(equation)
            )
        except InputError as error:
            raise self._refusal(point, f"\n{error}") from None
        parts = by_quantity(left - right)
        coefficient = parts.pop(_WANTED, ZERO)
        if approximate(coefficient).contains(0) or any(_WANTED in x.symbols for x in parts):
            raise self._refusal(point)
        return substitute(right - left, {_WANTED: ZERO}) / coefficient

    def _at(self, node: Node, point: Node, is_inner: bool = False) -> Node:
        """Put the point for the variable. Inside an integral, a bare unknown stays as it is."""
        variable = self._problem.variable
        is_switch = isinstance(node, tree.Call) and node.function in SWITCHES
        is_running = isinstance(node, tree.Integral) and not tree.has_fixed_limits(node)
        if (is_switch or is_running) and self._starts.is_start(point):
            raise refusal("at the start, this would need a limit.", node.place)
        match node:
            case tree.Variable(name) if name == variable:
                return point
            case tree.Unknown(argument=None) | tree.Input(argument=None):
                return node if is_inner else replace(node, argument=point)
            case tree.Unknown(argument=argument) | tree.Input(argument=argument) if argument:
                moved = self._at(argument, point, is_inner)
                if isinstance(node, tree.Unknown) and argument != tree.Variable(variable):
                    self._require_no_history(argument, moved, is_inner)
                return replace(node, argument=moved)
            case tree.Integral() if node.variable != variable:
                whole = self._problem.syntax.interval[0], tree.Variable(variable)
                if is_inner and node.limits is None:
                    return tree.mapped(node, lambda body: self._at(body, point, True))
                lower, upper = (self._at(x, point, is_inner) for x in node.limits or whole)
                return replace(node, body=self._at(node.body, point, True), limits=(lower, upper))
            case tree.Integral():
                raise refusal("give this integral a variable of its own.", node.place)
            case tree.FractionalIntegral() if not is_inner and any(
                isinstance(x, tree.Unknown) and x.argument not in (None, tree.Variable(variable))
                for x in tree.walk(node)
            ):
                raise refusal("write this integral of a delayed value with int.", node.place)
        return tree.mapped(node, lambda child: self._at(child, point, is_inner))

    def _require_no_history(self, typed: Node, moved: Node, is_inner: bool) -> None:
        """Where a delayed value passes the start, it may jump."""
        if is_inner:
            fits = typed == moved
        else:
            fits = approximate(self._arithmetic.real_constant(moved) - self._left) > 0
        if not fits:
            raise refusal("at that point, this takes no value inside the interval.", typed.place)

    def _refusal(self, point: Node, cause: str = "") -> InputError:
        error = refusal(
            "this highest derivative could not be taken from its equation at this point. Write the "
            "condition in the values that the equation gives for it.",
            point.place,
        )
        return InputError(f"{error}{cause}")
