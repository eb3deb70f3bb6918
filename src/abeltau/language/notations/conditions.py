"""Rewrite the shorthand of initial conditions: `y(0^+)` and `y(0) = y'(0) = 0`."""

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
from abeltau.language.vocabulary import BRACKETS_OPTIONAL, FROM_THE_RIGHT, STRAY_MARK

_FROM_THE_RIGHT = (
    ["+"],
    ["^", "+"],
    ["^", "{", "+", "}"],
    ["^", "(", "+", ")"],
    ["^", "", "+", ""],
)


def read_one_sided_marks(tokens: list[Token], scope: Scope) -> list[Token]:
    r"""Move the mark of `y(0^+)` or `\int_{0+}` onto its point, where the grammar finds it."""
    dropped: list[int] = []
    for index, token in enumerate(tokens):
        if token.type != "OPEN" or token.partner > index + 7:
            continue
        point = index + 1 + (tokens[index + 1].value == "-")
        constant = tokens[point].type == "NUMBER" or tokens[point].key in scope.parameters
        mark = [part.value for part in tokens[point + 1 : token.partner]]
        if not (constant and mark in _FROM_THE_RIGHT):
            continue
        # A helper's argument may land anywhere, and is then printed as `(0^+)`.
        is_point = _holds_a_point(tokens, index)
        if is_point or (token.value == "(" and mark == ["^", "+"]):
            tokens[index + 1].from_right = FROM_THE_RIGHT if is_point else STRAY_MARK
            dropped += range(point + 1, token.partner)
    return without(tokens, dropped)


def _holds_a_point(tokens: list[Token], bracket: int) -> bool:
    before = type_at(tokens, bracket - 1)
    if before == "UNDER":
        return bracket > 1 and tokens[bracket - 2].value == "∫"
    called = before in ("NAME", "PRIMES", "CLOSE") and tokens[bracket].value in ("(", "[")
    return called and tokens[bracket - 1].key.lower() not in BRACKETS_OPTIONAL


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
