"""Evaluate the terms of a condition: operators at fixed points, and integrals between them."""

from dataclasses import replace
from functools import lru_cache

from flint import acb, arb

from abeltau.language import tree
from abeltau.substitution.evaluator import Evaluator, Points
from abeltau.substitution.quadrature import blurred
from abeltau.substitution.setting import Setting
from abeltau.substitution.subject import CannotJudge

# Each level steps this many bits nearer to the right end. More bits extrapolate better, and
# magnify the solution's error more.
_BITS_PER_LEVEL = 4


def value_in_condition(setting: Setting, term: tree.Node, level: int, most_cuts: float) -> acb:
    evaluator = Evaluator(setting, level, most_cuts, exact=False)

    def at(node: tree.Node, points: list[acb]) -> list[acb]:
        return evaluator.values(node, Points(setting.variable, points))

    def leaf(node: tree.Node) -> list[acb]:
        if not isinstance(node, tree.Operator):
            return at(node, [setting.left])
        function, argument = _taken_apart(node)
        point = setting.arithmetic.constant(argument)
        if point.overlaps(setting.left):
            return [setting.stated_start(function)]
        if not point.overlaps(setting.right) or isinstance(node, tree.FractionalIntegral):
            return at(function, [point])
        # A stencil has no room at the right end, so extrapolate from inside.
        # The integral in a fractional derivative needs more room still.
        whole = setting.arithmetic.order(node.order).is_integer()
        step = setting.length * arb((1, -(_BITS_PER_LEVEL * level if whole else level + 3)))
        a, b, c = at(function, [point - k * step for k in (1, 2, 3)])
        return [blurred(3 * a - 3 * b + c, 4 * abs(a - 2 * b + c))]

    return setting.arithmetic.values(term, 1, leaf)[0]


@lru_cache(maxsize=1024)  # The check knows nodes by identity, so these must stay alive.
def _taken_apart(node: tree.Node) -> tuple[tree.Node, tree.Node]:
    """Return `y'` and `1` for `y'(1)`."""
    if isinstance(node, tree.Operator):
        body, point = _taken_apart(node.body)
        return replace(node, body=body), point
    if isinstance(node, tree.Unknown) and node.argument:
        return replace(node, argument=None), node.argument
    raise CannotJudge
