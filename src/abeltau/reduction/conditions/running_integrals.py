"""Read an integral between fixed limits off one that runs from the start of the interval.

The running integral is an unknown of the shot, so its integrand must be good on the whole
interval, although only its value at one limit is used. Each way below gives that same value.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto
from fractions import Fraction

from abeltau.algebra.irrational import real_number
from abeltau.language import tree
from abeltau.language.tree import Binary, Call, Node
from abeltau.reduction.conditions.missing_values import Starts
from abeltau.reduction.lowering.equations import Lowering

_ZERO, _ONE = tree.Number(Fraction(0)), tree.Number(Fraction(1))


class Way(Enum):
    """They are tried in this order. Saved files need the first, and a cut needs many pieces."""

    UNCUT = auto()
    CUT_BEFORE = auto()  # The integrand is 0 until the nearer limit.
    CUT_AROUND = auto()  # It is 0 beyond the farther one too.


def running_integrals(
    node: tree.Integral, way: Way, lowering: Lowering, starts: Starts
) -> list[tuple[int, tree.Integral, Node]]:
    """Return signs, running integrals and points, whose values add up to the integral."""
    assert node.limits is not None
    t, s = tree.Variable(lowering.problem.variable), tree.Variable(node.variable)
    running = replace(node, limits=(t, starts.point) if starts.is_backward else (starts.point, t))
    near, far = node.limits[::-1] if starts.is_backward else node.limits
    if way is Way.UNCUT:
        if not starts.is_start(near):
            return [(1, running, far), (-1, running, near)]
        body = _with_moving_end(node.body, _difference(far, s), _difference(t, s))
        return [(1, replace(running, body=body), far)]

    def value(constant: Node) -> Fraction:
        return real_number(lowering.arithmetic.real_constant(constant))

    sign, step = 1, -1 if starts.is_backward else 1
    if value(node.limits[1]) < value(node.limits[0]):
        sign, near, far = -1, far, near
    after_near = [] if starts.is_start(near) else [Call(">", (s, near)[::step])]
    is_last = value(far) == value(lowering.problem.syntax.interval[not starts.is_backward])
    tests = after_near + ([] if way is Way.CUT_BEFORE or is_last else [Call("<", (s, far)[::step])])

    def cut(factor: Node) -> Node:
        for test in tests if tree.free_variables(factor, node.variable) else ():
            factor = Call("piecewise", (factor, test, _ZERO), place=node.place)
        return factor

    def as_kernel(factor: Node) -> Node | None:
        """Write a factor (b − s)^p with a fractional p as (t − s)^p, which is the same at t = b."""
        fixed, moving = _difference(*(far, s)[::step]), _difference(*(t, s)[::step])
        match factor:
            case Binary("^", base, p) if base == fixed and not tree.free_variables(p, s.name):
                is_whole = isinstance(p, tree.Number) and p.value.denominator == 1
                return None if is_whole else replace(factor, left=moving)
            case Call("sqrt", (base,)) if base == fixed:
                return replace(factor, arguments=(moving,))
        return None

    body = tree.product([*after_near, _by_factors(node.body, as_kernel, cut)])
    return [(sign, replace(running, body=body), far)]


def _difference(left: Node, right: Node) -> Node:
    return tree.Sum((left, tree.Negation(right)))


def _with_moving_end(node: Node, fixed: Node, moving: Node) -> Node:
    """Write every (b − s)^p as (t − s)^p, also in a denominator, where that may make a pole."""
    match node:
        case Binary("^", base) if base == fixed:
            return replace(node, left=moving)
        case Call("sqrt", (base,)) if base == fixed:
            return replace(node, arguments=(moving,))
        case Binary("*" | "/") | tree.Negation() | tree.Sum():
            return tree.mapped(node, lambda child: _with_moving_end(child, fixed, moving))
    return node


def _by_factors(
    node: Node, as_kernel: Callable[[Node], Node | None], cut: Callable[[Node], Node]
) -> Node:
    """Cut all but the kernels and the unknowns, so that a linear integrand stays linear."""
    if isinstance(node, tree.Sum | tree.Negation):
        return tree.mapped(node, lambda term: _by_factors(term, as_kernel, cut))
    kept: list[Node] = []
    rest: list[Node] = []
    known: list[Node] = []
    for factor, divides in _factors(node, False):
        kernel, has_unknown = as_kernel(factor), bool(tree.unknowns_in(factor))
        whole = (
            Binary("/", _ONE, kernel or factor, place=node.place) if divides else kernel or factor
        )
        if kernel or (isinstance(whole, tree.Unknown | tree.Operator | tree.Integral)):
            kept.append(whole)
        elif has_unknown and isinstance(whole, tree.Sum | tree.Negation):
            kept.append(_by_factors(whole, as_kernel, cut))
        else:
            (rest if has_unknown else known).append(whole)
    return tree.product([*kept, *(cut(tree.product(group)) for group in (known, rest) if group)])


def _factors(node: Node, divides: bool) -> Iterator[tuple[Node, bool]]:
    if isinstance(node, Binary) and node.operator != "^":
        yield from _factors(node.left, divides)
        yield from _factors(node.right, divides != (node.operator == "/"))
    else:
        yield node, divides
