"""Read `D[a](y)(1/2) = 1` as a condition, where as a product it would be an equation too many."""

from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.arguments import is_typed_bracket, mark_arguments
from abeltau.language.formula import formula_of
from abeltau.language.grammar import build_tree
from abeltau.language.names import Scope, resolve
from abeltau.language.tokens import Token, copied, holds
from abeltau.language.vocabulary import OPERATORS


def mark_operators_at_points(statements: list[list[Token]], scope: Scope) -> None:
    """Set `at_a_point` on the operators of such conditions, if all the equations are then there."""
    doubtful = [
        tokens
        for tokens in statements
        if _has_bracket_after_operator(tokens)
        and _is_condition(tokens, scope, at_points=True)
        and not _is_condition(tokens, scope)
    ]
    if not doubtful:
        return
    equations = sum(not _is_condition(tokens, scope) for tokens in statements)
    if equations - len(doubtful) >= len(scope.unknowns):
        for token in (token for tokens in doubtful for token in tokens):
            token.at_a_point = True


def _has_bracket_after_operator(tokens: list[Token]) -> bool:
    has_operator = holds(tokens, "OPERATOR") or any(token.key in OPERATORS for token in tokens)
    return has_operator and any(
        token.type == "CLOSE"
        and is_typed_bracket(tokens, index + 1)
        and not holds(tokens[token.partner - 1 : token.partner], "OPERATOR", "POWER")
        for index, token in enumerate(tokens)
    )


def _is_condition(tokens: list[Token], scope: Scope, at_points: bool = False) -> bool:
    """Parse a copy. A fault is left for the real parse to report."""
    if tokens[0].type == "FORMULA":
        return formula_of(tokens[0]).is_condition(scope.variable)
    trial = copied(tokens)
    for token in trial:
        token.at_a_point |= at_points
    try:
        resolve(trial, scope)
        root = build_tree(mark_arguments(trial, lenient=True))
    except InputError:
        return False
    return isinstance(root, tree.Equation) and tree.is_condition(root)
