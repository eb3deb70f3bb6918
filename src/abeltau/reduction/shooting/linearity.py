"""Judge by its form whether a statement is affine in the unknowns."""

from abeltau.language import tree
from abeltau.language.tree import Node

_KNOWN, _AFFINE, _NONLINEAR = range(3)


def is_affine(statement: tree.Equation) -> bool:
    return _degree(statement) <= _AFFINE


def _degree(node: Node | tree.Equation) -> int:
    below = [_degree(child) for child in tree.children(node)]
    match node:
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
