"""The history of a delayed unknown: `y(t) = 1 for t <= 0`."""

from collections.abc import Callable
from itertools import pairwise

from abeltau.language import tree
from abeltau.language.advice.unsupported import stray_comparison
from abeltau.language.notations.switches import relation
from abeltau.language.tokens import (
    ENDS_OPERAND,
    Token,
    copied,
    item_end,
    pair_brackets,
    split_at_commas,
    stands_apart,
    top_level,
    type_at,
)
from abeltau.language.tree import Node

_WORDS = ("for", "if", "when", "on", "where")
_MEMBER = ("∈", "\\in", "in")


def mark_ranges(tokens: list[Token]) -> list[Token]:
    """Put a FOR in place of the word, comma or wide space between an equation and its range."""
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        member = token.key == "in" and before.type == "NAME" and after.type == "OPEN"
        if member and top_level(tokens, tokens[after.partner].partner + 1, after.partner, "COMMA"):
            token.type, token.key = "COMPARISON", ""
    starts = []
    start, in_equation, index = None, False, 0
    while index < len(tokens):
        token = tokens[index]
        follows = type_at(tokens, index - 1) in (*ENDS_OPERAND, "BAR")
        if token.type == "EQUALS":
            start, in_equation = None, True
        elif token.type == "COMPARISON" and in_equation:
            if start is None:
                raise stray_comparison(token)
            starts.append(start)
            in_equation = False
        elif follows and (
            token.type == "COMMA" or token.key in _WORDS or stands_apart(tokens, index)
        ):
            start = index if start is None or token.type == "COMMA" else start
        index = item_end(tokens, index)
    if not starts:
        return tokens
    for start in reversed(starts):
        end = start + (tokens[start].type == "COMMA")
        end += tokens[end].key in _WORDS
        end += tokens[end].key == "all" or tokens[end].value == "\\forall"
        tokens[start:end] = [tokens[start].stand_in("FOR")]
    pair_brackets(tokens)
    return tokens


def take_histories(statements: list[list[Token]]) -> tuple[list[list[Token]], list[list[Token]]]:
    """Return the other statements, and the histories."""
    others: list[list[Token]] = []
    histories: list[list[Token]] = []
    for tokens in statements:
        signs = top_level(tokens, 0, len(tokens), "COMPARISON")
        cuts = top_level(tokens, 0, len(tokens), "FOR")
        shape = [token.type for token in tokens[:5]]
        alone = shape[:2] == ["NAME", "EQUALS"] or shape == [
            "NAME",
            "OPEN",
            "NAME",
            "CLOSE",
            "EQUALS",
        ]
        if signs and not (len(cuts) == 1 and alone and cuts[0] < signs[0]):
            raise stray_comparison(tokens[signs[0]])
        (histories if signs else others).append(tokens)
    return others, histories


def read_history(
    tokens: list[Token], unknown: str | None, variable: str, read: Callable[[list[Token]], Node]
) -> tree.History:
    """`unknown` is the one that the first token names, and `read` parses a known formula."""
    [cut], [equals, *_] = (top_level(tokens, 0, len(tokens), kind) for kind in ("FOR", "EQUALS"))
    signs = top_level(tokens, cut, len(tokens), "COMPARISON")
    misread = stray_comparison(tokens[signs[0]])

    def part(start: int, end: int) -> Node:
        if start == end or any(token.key == tokens[0].key for token in tokens[start:end]):
            raise misread
        own = copied(tokens[start:end])
        pair_brackets(own)
        return read(own)

    own = tree.Variable(variable)
    if unknown is None or (equals > 1 and part(2, 3) != own):
        raise misread
    formula = part(equals + 1, cut)
    if tokens[signs[0]].value in _MEMBER:
        bracket = tokens[signs[0] + 1] if signs[0] + 1 < len(tokens) else None
        if bracket is None or bracket.partner != len(tokens) - 1:
            raise misread
        ends = [part(*end) for end in split_at_commas(tokens, signs[0] + 2, bracket.partner)]
        members = [*ends[:1], part(cut + 1, signs[0]), *ends[1:]] if len(ends) == 2 else []
        relations = ["<=" if bracket.value == "[" else "<"] * 2
    else:
        cuts = [cut, *signs, len(tokens)]
        members = [part(a + 1, b) for a, b in pairwise(cuts)]
        relations = [relation(tokens[k]) for k in signs]
    if all(sign[0] == ">" for sign in relations):
        members, relations = members[::-1], [sign.replace(">", "<") for sign in relations[::-1]]
    if len(members) not in (2, 3) or members[-2] != own or any(s[0] == ">" for s in relations):
        raise misread
    since = members[0] if len(members) == 3 else None
    first, last = tokens[0].place, tokens[-1].place
    place = tree.Place(first.label, first.text, first.start, max(first.end, last.end))
    left = tree.Unknown(unknown, own, place=first)
    return tree.History(left, formula, since, members[-1], relations[-1] == "<=", place=place)
