"""Rewrite the shorthand of initial conditions: `y(0^+)` and `y(0) = y'(0) = 0`."""

import re
from itertools import pairwise

from abeltau.language.names import Scope
from abeltau.language.tokens import (
    Token,
    copied,
    item_end,
    pair_brackets,
    top_level,
    type_at,
    without,
)
from abeltau.language.tree import Node
from abeltau.language.vocabulary import BRACKETS_OPTIONAL

_FROM_THE_RIGHT = (
    ["+"],
    ["^", "+"],
    ["^", "{", "+", "}"],
    ["^", "(", "+", ")"],
    ["^", "", "+", ""],
)
_MARK = re.compile(r"\s*(\^[\s{(]*)?[+⁺]\s*(\\right\s*)?[)\]}]")
LIMIT_OF_A_SWITCH = "a switch cannot be taken as a limit from the right. Write its value there."


def had_one_sided_mark(point: Node | Token) -> bool:
    """Say whether a mark was dropped after this number or parameter."""
    return bool(point.place and _MARK.match(point.place.text, point.place.end))


def drop_one_sided_marks(tokens: list[Token], scope: Scope) -> list[Token]:
    r"""Read `y(0^+)` and `\int_{0+}` at 0: a solution's value there is its limit from the right."""
    dropped: list[int] = []
    for index, token in enumerate(tokens):
        if token.type != "OPEN" or token.partner > index + 7 or not index:
            continue
        owner = tokens[index - 1]
        at_a_point = owner.type in ("NAME", "PRIMES", "CLOSE") and token.value in ("(", "[")
        limit = owner.type == "UNDER" and index > 1 and tokens[index - 2].value == "∫"
        point = index + 1 + (tokens[index + 1].value == "-")
        constant = tokens[point].type == "NUMBER" or tokens[point].key in scope.parameters
        mark = [part.value for part in tokens[point + 1 : token.partner]]
        function = owner.key.lower() in BRACKETS_OPTIONAL
        if (at_a_point or limit) and constant and mark in _FROM_THE_RIGHT and not function:
            dropped += range(point + 1, token.partner)
    return without(tokens, dropped)


def unchain(tokens: list[Token], scope: Scope) -> list[list[Token]]:
    """Return one condition for each value in a chain, and any other statement as it is."""
    signs = top_level(tokens, 0, len(tokens), "EQUALS")
    if len(signs) < 2 or any(token.key in scope.variable for token in tokens):
        return [tokens]
    members = [(start + 1, end) for start, end in pairwise([-1, *signs, len(tokens)])]
    common = members.pop(-1 if _is_value_at_a_point(tokens, *members[0], scope) else 0)
    if not all(_is_value_at_a_point(tokens, start, end, scope) for start, end in members):
        return [tokens]
    conditions = [
        copied([*tokens[start:end], tokens[signs[0]], *tokens[slice(*common)]])
        for start, end in members
    ]
    for condition in conditions:
        pair_brackets(condition)
    return conditions


def _is_value_at_a_point(tokens: list[Token], start: int, end: int, scope: Scope) -> bool:
    """Accept no factor: in `y(0) = 1 y'(0) = 0` a separator is missing."""
    if start == end or tokens[start].key in scope.parameters:
        return False
    shape = []
    while start < end:
        shape.append(type_at(tokens, start) if tokens[start].key != "D" else "OPERATOR")
        start = item_end(tokens, start)
    derivative = shape[0] == "OPERATOR" and shape[1:] in (["OPEN"] * 2, ["OPEN"] * 3)
    return derivative or shape in (["NAME", "OPEN"], ["NAME", "PRIMES", "OPEN"])
