"""Look for an impulse at a singular point: a jump of what an equation differentiates.

No value beside the point shows it. So each highest derivative is replaced by the difference
quotient of its operand across the point. Times the gap, the equation then tends to the weight of
the impulse, which must be 0. Jumps that cancel each other are no fault.
"""

from functools import partial

from flint import acb, arb

from abeltau.language import tree
from abeltau.substitution.arithmetic import Column
from abeltau.substitution.evaluator import Evaluator, Points
from abeltau.substitution.residuals import Residual, Terms, total
from abeltau.substitution.setting import Setting

# Half of each gap, as a share, with the level of the rules there. Narrower gaps tell a steeper rise
# from a jump, but a solution is read to about 110 bits only.
_LOOKS = ((2.0**-64, 2), (2.0**-96, 4))
# An impulse changes by less than this share between the gaps. A larger value would take a root
# such as |t − c|^0.001 for a jump; a smaller one misses a jump that has such a root beside it.
_STEADY = 2.0**-12


class Impulses:
    """The impulses of one equation. There are none to look for if it is false."""

    def __init__(self, setting: Setting, terms: Terms) -> None:
        self._setting = setting
        orders = [[self._split(node)[0] for node in _derivatives(term)] for _, term in terms]
        self._order = max((order for own in orders for order in own), key=float, default=arb(0))
        self._terms = [
            term
            for term, own in zip(terms, orders, strict=True)
            if any(map(self._order.overlaps, own))
        ]

    def __bool__(self) -> bool:
        """Below order 1, a jump leaves a pole that the values beside it show."""
        return self._order >= 1

    def at(self, share: arb) -> Residual | None:
        """Return the weight of an impulse, if there clearly is one."""
        weights = []
        for gap, level in _LOOKS:
            weights.append(weight := self._weight(share, gap, level))
            if not weight.is_clear:
                return None
        if self._setting.cuts.has_piece_within(share - gap, share + gap):
            return None  # The solution may truly rise within the gap.
        wide, narrow = (weight.value.mid() for weight in weights)
        return weight if abs(wide - narrow) < abs(narrow) * _STEADY else None

    def _weight(self, share: arb, gap: float, level: int) -> Residual:
        setting, parts = self._setting, []
        times = [setting.left + setting.length * (share + side * gap) for side in (-1, 1)]
        for exact in (False, True) if setting.manufacture else (False,):
            evaluator = Evaluator(setting, level, 2**level, exact)
            leaf = partial(self._leaf, evaluator, Points(setting.variable, times), gap)
            for factor, term in self._terms:
                before, after = setting.arithmetic.values(term, 2, leaf)  # A factor may jump too.
                parts.append(before.union(after) * factor * (-gap if exact else gap))
        return total(parts, by_differences=False)

    def _leaf(self, evaluator: Evaluator, sides: Points, gap: float, node: tree.Node) -> Column:
        if not _is_derivative(node):
            return evaluator.values(node, sides)
        order, operand = self._split(node)
        if not order.overlaps(self._order):
            return [acb(0)] * 2
        before, after = evaluator.values(operand, sides)
        return [(after - before) / gap] * 2

    def _split(self, node: tree.Node) -> tuple[arb, tree.Node]:
        arithmetic = self._setting.arithmetic
        if isinstance(node, tree.NamedDerivative):
            return arithmetic.order(node.order), node.body
        assert isinstance(node, tree.Derivative)
        return arithmetic.unwrapped(node)


def _is_derivative(node: tree.Node) -> bool:
    is_rl = isinstance(node, tree.NamedDerivative) and node.kind == "RL"
    return is_rl or isinstance(node, tree.Derivative)


def _derivatives(node: tree.Node) -> list[tree.Node]:
    """Return those that stand under no other operator."""
    if isinstance(node, tree.Integral | tree.Operator):
        return [node] if _is_derivative(node) else []
    return [found for child in tree.children(node) for found in _derivatives(child)]
