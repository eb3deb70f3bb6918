"""Refuse texts, numbers and trees that are past the limits on size."""

from collections.abc import Mapping

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.numbers import literal_digits
from abeltau.language.tokens import TOO_DEEP, Token
from abeltau.language.tree import Node


def checked_depth(root: Node | tree.Equation, parameters: Mapping[str, int]) -> int:
    """Return the tree's depth, where a parameter is as deep as its value; refuse a deep one."""
    level: list[Node | tree.Equation] = [root]
    depth = deepest = 0
    while level:
        depth += 1
        for node in level:
            below = parameters.get(node.name, 0) if isinstance(node, tree.Parameter) else 0
            deepest = max(deepest, depth + below)
            if deepest > limits.NESTING:
                raise tree.error_at(node, TOO_DEEP)
        level = [child for node in level for child in tree.children(node)]
    return deepest


def check_length(characters: int, label: str) -> None:
    if characters > limits.TEXT_CHARACTERS:
        raise InputError(
            f"{label}: the text is past the limit of {limits.TEXT_CHARACTERS:,} characters. "
            "Shorten it."
        )


def check_numbers(statements: list[list[Token]], joined: bool = True) -> None:
    """Refuse numbers past the limits and, if `joined`, two that follow each other."""
    total = 0
    for tokens in statements:
        previous = ""
        for index, token in enumerate(tokens):
            if token.type == "NUMBER":
                digits = literal_digits(token.value)
                total += digits
                if digits > limits.NUMBER_DIGITS or total > limits.TEXT_CHARACTERS:
                    raise token.error(
                        f"written out, this is past the limit of {limits.NUMBER_DIGITS:,} digits "
                        f"in a number and {limits.TEXT_CHARACTERS:,} in all. Round it or rescale "
                        "the problem."
                    )
                # After `^`, as in `D^0.5 2y` or `\int_0^1 2y`, a number may end a script.
                if (
                    joined
                    and previous == "NUMBER"
                    and (
                        tokens[index - 1].end == token.start
                        or tokens[index - 2].type not in ("POWER", "UNDER", "COMMAND")
                    )
                ):
                    raise token.error(
                        "two numbers follow each other. Join them, or put an operator between."
                    )
            previous = token.type
