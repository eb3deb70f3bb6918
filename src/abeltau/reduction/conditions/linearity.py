"""Judge by its form whether a statement is affine in the unknowns and the constants together."""

from collections.abc import Container

from abeltau.language import tree
from abeltau.language.tree import Node

_KNOWN, _AFFINE, _NONLINEAR = range(3)


def is_affine(statement: Node | tree.Equation, constants: Container[str]) -> bool:
    """`constants` names the parameters that are still to be found."""
    return _degree(statement, constants) <= _AFFINE


def _degree(node: Node | tree.Equation, constants: Container[str]) -> int:
    below = [_degree(child, constants) for child in tree.children(node)]
    match node:
        case tree.Parameter() if node.name in constants:
            return _AFFINE
        case tree.Unknown():
            return _NONLINEAR if any(below) else _AFFINE
        case tree.Equation() | tree.Sum() | tree.Negation():
            return max(below)
        case tree.Binary("*"):
            return min(sum(below), _NONLINEAR)
        case tree.Binary("/") | tree.Integral() if not any(below[1:]):
            return below[0]
        case tree.Call("piecewise") if not any(below[1::2]):
            return max(below)
        case tree.Derivative() | tree.FractionalIntegral() | tree.NamedDerivative() if not below[0]:
            return below[1]
    return _NONLINEAR if any(below) else _KNOWN
