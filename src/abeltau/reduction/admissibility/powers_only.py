"""Recognise a problem whose reduction only splits off powers. Whatever is not listed is not one."""

from abeltau.algebra.expression import Rational
from abeltau.form.normal_form import NormalForm
from abeltau.language import tree
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.obligations import Bounded, Continuous

_ENTIRE = frozenset({"exp", "sin", "cos", "sinh", "cosh", "erf", "erfc", "erfcx", "mittag_leffler"})
_LEAVES = tree.Number | tree.Constant | tree.Parameter


def only_splits_powers(form: NormalForm, lowering: Lowering) -> bool:
    problem, obligations = lowering.problem, lowering.quantities.obligations
    known = (owed for owed in obligations if isinstance(owed, Bounded | Continuous))
    return (
        not problem.manufacture
        and form.size == len(form.names)
        and not any(form.weights)
        and all(term.kernel.is_convolution for term in form.terms)
        and not any(owed.function.symbols for owed in known)
        and all(
            _is_plain(side, lowering, nested=False)
            for equation in problem.syntax.equations
            for side in (equation.left, equation.right)
        )
    )


def _is_plain(node: tree.Node, lowering: Lowering, nested: bool) -> bool:
    match node:
        case tree.Number() | tree.Constant() | tree.Parameter() | tree.Variable():
            return True
        case tree.Unknown():
            return isinstance(node.argument, tree.Variable | None)
        case tree.Sum() | tree.Negation() | tree.Binary(operator="*"):
            return all(_is_plain(child, lowering, nested) for child in tree.children(node))
        case tree.Derivative():
            return not nested and isinstance(node.body, tree.Unknown)
        case tree.Integral(limits=(lower, upper)) if not (
            _is_constant(lower) and isinstance(upper, tree.Variable)
        ):
            return False
        case tree.Integral() | tree.FractionalIntegral():
            return not nested and _is_plain(node.body, lowering, nested=True)
        case _ if _is_constant(node):
            return True
        case tree.Binary(operator="/"):
            harmless = _is_constant(node.right) or _is_root_of_gap(node.right, lowering)
            return harmless and _is_plain(node.left, lowering, nested)
        case tree.Binary(operator="^") if _is_constant(node.right):
            exponent = lowering.arithmetic.constant(node.right)
            if not isinstance(exponent, Rational):
                return False
            if exponent.value >= 0 and exponent.value.denominator == 1:
                return _is_plain(node.left, lowering, nested)
            if is_gap(node.left):
                return exponent.value > -1
            return exponent.value > 0 and _is_multiple_of_variable(node.left)
        case tree.Call(function="sqrt", arguments=(argument,)):
            return is_gap(argument) or _is_multiple_of_variable(argument)
        case tree.Call() if node.function in _ENTIRE:
            return all(_is_plain(argument, lowering, nested) for argument in node.arguments)
    return False


def _is_constant(node: tree.Node) -> bool:
    arithmetic = _LEAVES | tree.Sum | tree.Negation | tree.Binary | tree.Call
    return all(isinstance(part, arithmetic) for part in tree.walk(node))


def is_gap(node: tree.Node) -> bool:
    match node:
        case tree.Sum(terms=(tree.Variable(), tree.Negation(operand=tree.Variable()))):
            return True
    return False


def _is_root_of_gap(node: tree.Node, lowering: Lowering) -> bool:
    match node:
        case tree.Call(function="sqrt", arguments=(argument,)):
            return is_gap(argument)
        case tree.Binary(operator="^") if is_gap(node.left) and _is_constant(node.right):
            exponent = lowering.arithmetic.constant(node.right)
            return isinstance(exponent, Rational) and 0 < exponent.value < 1
    return False


def _is_multiple_of_variable(node: tree.Node) -> bool:
    if isinstance(node, tree.Binary) and node.operator == "*" and _is_constant(node.left):
        node = node.right
    return isinstance(node, tree.Variable)
