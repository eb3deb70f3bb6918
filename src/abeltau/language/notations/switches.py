"""Rewrite comparisons and `piecewise` as calls: `(a < b)` is the function `<` of a and b."""

from itertools import pairwise

from abeltau.language.tokens import (
    ENDS_OPERAND,
    Token,
    copied,
    gap_before,
    holds,
    item_end,
    pair_brackets,
    quoted,
    split_at_commas,
    top_level,
    two_readings,
)

_Items = list[list[Token]]  # each a token, or a whole bracket

_RELATIONS = {
    **dict.fromkeys(("<", "\\lt"), "<"),
    **dict.fromkeys((">", "\\gt"), ">"),
    **dict.fromkeys(("<=", "≤", "⩽", "\\le", "\\leq", "\\leqslant"), "<="),
    **dict.fromkeys((">=", "≥", "⩾", "\\ge", "\\geq", "\\geqslant"), ">="),
}
PIECEWISE_FORM = "Write it as in piecewise((t, t < 1), (2 - t, t < 2), 0)."


def relation(token: Token) -> str:
    if token.value not in _RELATIONS:
        raise token.error("a condition can only use <, <=, > and >=, as in (0 <= t < 1).")
    return _RELATIONS[token.value]


def rewrite_switches(tokens: list[Token]) -> list[Token]:
    """Rewrite what is inside brackets. A comparison outside them gives a range, and is left."""
    if not any(token.type == "COMPARISON" or token.key.lower() == "piecewise" for token in tokens):
        return tokens
    pair_brackets(tokens)
    _refuse_range_in_brackets(tokens)
    result = [token for item in _items(tokens, 0, len(tokens)) for token in item]
    pair_brackets(result)
    return result


def _refuse_range_in_brackets(tokens: list[Token]) -> None:
    """Books end an equation with `(t > 0)`, which would multiply its last term."""
    opener = tokens[-1].partner
    if opener < 1 or tokens[opener - 1].type not in ENDS_OPERAND:
        return
    if top_level(tokens, opener + 1, len(tokens) - 1, "COMPARISON") and gap_before(tokens, opener):
        condition = quoted(tokens[opener:])
        raise two_readings(
            tokens[opener:],
            f"*{condition} for a factor that switches",
            f"leave out {condition} and give the interval apart, if it is the variable's range",
        )


def _items(tokens: list[Token], index: int, end: int) -> _Items:
    items: _Items = []
    while index < end:
        token, close = tokens[index], tokens[index].partner
        if token.type != "OPEN":
            items.append([token])
        elif index and tokens[index - 1].key.lower() == "piecewise":
            items.append(_bracket(tokens, index, _cases(tokens, index)))
        else:
            _refuse_negation(token, tokens[index:close])
            items.append(_bracket(tokens, index, split_at_commas(tokens, index + 1, close)))
        index = item_end(tokens, index)
    return items


def _refuse_negation(bracket: Token, inside: list[Token]) -> None:
    """`~` is skipped as LaTeX's space, but before a condition it is `not` in SymPy and MATLAB."""
    text = bracket.line.text
    tilde = text[max(0, bracket.start - 12) : bracket.start].rstrip().endswith("~")
    if tilde and "\\" not in text and holds(inside, "COMPARISON"):
        raise bracket.error(
            "the '~' before this is not read as 'not'. Write the opposite condition, as in "
            "(t >= 1) for ~(t < 1), or leave the '~' out if it is a space."
        )


def _bracket(tokens: list[Token], opener: int, ranges: list[tuple[int, int]]) -> list[Token]:
    result = [tokens[opener]]
    for number, (start, end) in enumerate(ranges):
        if number:
            before = tokens[start - 1]
            result.append(before if before.type == "COMMA" else before.stand_in("COMMA", ","))
        result += _condition(_items(tokens, start, end))
    return [*result, tokens[tokens[opener].partner]]


def _listed(tokens: list[Token], start: int, end: int) -> list[tuple[int, int]]:
    """Return the members of a range that is one bracket; else nothing."""
    whole = start < end and tokens[start].partner == end - 1
    return split_at_commas(tokens, start + 1, end - 1) if whole else []


def _cases(tokens: list[Token], opener: int) -> list[tuple[int, int]]:
    """Return value, condition, value, condition, …, and the value that holds otherwise."""
    given = split_at_commas(tokens, opener + 1, tokens[opener].partner)
    first = _listed(tokens, *given[0])
    if first and all(len(_listed(tokens, *case)) == 2 for case in first):
        given[:1] = first  # Mathematica lists the cases.
    ranges: list[tuple[int, int]] = []
    for number, member in enumerate(given, 1):
        pair, is_last = _listed(tokens, *member), number == len(given)
        if len(pair) == 2:
            words = [token.key.lower() for token in tokens[slice(*pair[1])]]
            ranges += pair[:1] if is_last and words in (["true"], ["otherwise"]) else pair
        elif is_last and len(pair) < 2:
            ranges.append(member)
        else:
            raise tokens[member[0]].error(
                f"this is not a value with its condition. {PIECEWISE_FORM}"
            )
    return ranges


def _condition(items: _Items) -> list[Token]:
    signs = [k for k, item in enumerate(items) if item[0].type == "COMPARISON"]
    for word in ("or", "and"):
        if joints := [k for k, item in enumerate(items) if item[0].type == word.upper()]:
            return _call(items[joints[0]][0], word, list(map(_condition, _between(items, joints))))
    sides = [[token for item in side for token in item] for side in _between(items, signs)]
    if not signs:
        return sides[0]
    marks = [items[k][0] for k in signs]
    if not all(sides):
        raise marks[0].error("a side of this comparison is missing. Add it.")
    for before, token in (pair for side in sides[1:-1] for pair in pairwise(side)):
        if "&" in token.line.text[before.end : token.start]:
            raise token.error("the '&' before this is not read. Join two conditions with 'and'.")
    if len({relation(mark)[0] for mark in marks}) > 1:
        raise marks[1].error("these comparisons point both ways. Join two conditions with 'and'.")
    links = [
        _call(mark, relation(mark), [copied(left), right])
        for mark, (left, right) in zip(marks, pairwise(sides), strict=True)
    ]
    return links[0] if len(links) == 1 else _call(marks[0], "and", links)


def _between(items: _Items, cuts: list[int]) -> list[_Items]:
    return [items[start + 1 : end] for start, end in pairwise([-1, *cuts, len(items)])]


def _call(sign: Token, function: str, arguments: list[list[Token]]) -> list[Token]:
    if not all(arguments):
        raise sign.error("a condition is missing beside this. Add it.")
    listed = [token for argument in arguments for token in (sign.stand_in("COMMA", ","), *argument)]
    first, last = listed[1], listed[-1]
    return [
        first.stand_in("FUNCTION", function),
        first.stand_in("OPEN"),
        *listed[1:],
        last.stand_in("CLOSE"),
    ]


def mark_connectives(tokens: list[Token]) -> list[Token]:
    """Give `and` and `or` their own types where they stand in a bracket, beside a comparison."""
    if not holds(tokens, "COMPARISON"):
        return tokens
    depth, marked = 0, []
    for before, token in pairwise([tokens[0], *tokens]):
        between = token.line.text[before.end : token.start].strip()
        if depth and (before.value, between, token.value) == (")", "&", "("):  # from SymPy or NumPy
            marked.append(token.stand_in("AND"))
        marked.append(token)
        depth += (token.type == "OPEN") - (token.type == "CLOSE")
        word = "and" if token.type == "COMMA" and "and" in token.value else token.key
        if depth and word in ("and", "or") and before.type in (*ENDS_OPERAND, "BAR"):
            token.type, token.key = word.upper(), ""
    return marked
