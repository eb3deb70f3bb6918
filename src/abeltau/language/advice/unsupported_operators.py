"""Refuse, by the names that papers use, the operators and integrands that abeltau cannot solve."""

from collections.abc import Iterable

from abeltau.language import tree
from abeltau.language.advice.unsupported import DISTRIBUTED_ORDER, VARIABLE_ORDER


def refuse_unsupported_operators(
    equations: Iterable[tree.Equation], all_named: bool = True
) -> None:
    """Unless `all_named`, a bare name in an order may be a parameter that lacks its value."""

    def visit(node: tree.Node | tree.Equation, around: tuple[tree.Integral, ...]) -> None:
        """`around` are the integrals in whose integrands the node stands, the nearest last."""
        if isinstance(node, tree.Operator):
            names = tree.free_variables(node.order, "")
            if not names.isdisjoint(_between_fixed_limits(around)):
                raise _error(node.order, node, DISTRIBUTED_ORDER)
            if names - {""} or (names and all_named):
                raise _error(node.order, node, VARIABLE_ORDER)
        match node:
            case tree.Unknown(name, tree.Variable(outer)) if around and _is_outer(
                outer, around[-1]
            ):
                raise _error(node, around[-1], _at_both_times(name, outer, around[-1].variable))
            case tree.Binary("^", base, exponent) if _is_distributed(base, exponent, around):
                raise _error(node, around[-1], DISTRIBUTED_ORDER)
            case tree.Integral():
                visit(node.body, (*around, node))
            case _:
                for child in tree.children(node):
                    visit(child, around)

    for equation in equations:
        visit(equation, ())


def _between_fixed_limits(around: tuple[tree.Integral, ...]) -> set[str]:
    return {integral.variable for integral in around if tree.has_fixed_limits(integral)}


def _is_distributed(
    base: tree.Node, exponent: tree.Node, around: tuple[tree.Integral, ...]
) -> bool:
    """Recognise (t − s)^(a − 1) in an integral up to t, within an integral over a."""
    if len(around) != 2 or tree.has_fixed_limits(around[1]):
        return False
    names, inner = tree.free_variables(base, around[1].variable), around[1].variable
    orders = _between_fixed_limits(around) & tree.free_variables(exponent, inner)
    return bool(orders) and inner in names and bool(names - orders - {inner})


def _is_outer(name: str, integral: tree.Integral) -> bool:
    """Between fixed limits such a factor is taken out of the integral."""
    return name != integral.variable and not tree.has_fixed_limits(integral)


def _at_both_times(name: str, outer: str, inner: str) -> str:
    here, there = f"{name}({outer})", f"{name}({inner})"
    return (
        f"an integrand that holds {here}, at the outer variable, is not supported. If that is a "
        f"factor, it belongs outside the integral, as in {here}*int({there}); multiply out a sum "
        f"or a power first. A function of {here} and {there} that does not separate, such as "
        f"1/({here} + {there}), has no such form."
    )


def _error(node: tree.Node, whole: tree.Node, message: str) -> Exception:
    return tree.error_at(node if node.place else whole, message)
