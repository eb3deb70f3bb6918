"""Find the brackets that hold arguments, once every name has its terminal."""

from collections.abc import Iterator

from abeltau.language.tokens import (
    STARTS_OPERAND,
    Token,
    is_variable_in_brackets,
    item_end,
    order_end,
    pair_brackets,
    type_at,
    types_from,
)

_ENDS_SCRIPT = ("NUMBER", "PARAMETER", "CLOSE")
_HEADS = ("FUNCTION", "INTEGRAL", "OPERATOR")


def mark_arguments(tokens: list[Token]) -> list[Token]:
    """Turn the OPEN of `f(x)` into CALL, and the last OPEN of `I[a](y)(t)` into AT."""
    tokens = _move_superscripts(tokens)
    calls: list[int] = []
    points: list[int] = []
    bare: list[tuple[int, int]] = []
    orders: set[int] = set()
    for index, token in enumerate(tokens):
        if token.type == "UNKNOWN" and index not in orders:
            bracket = index + 1 + (type_at(tokens, index + 1) == "PRIMES")
            if _is_argument(tokens, bracket):
                calls.append(bracket)
        elif token.type in _HEADS:
            operand = _head_end(tokens, index)
            orders.add(operand - 1)
            if type_at(tokens, operand) == "OPEN":
                calls.append(operand)
            else:
                bare.append((index, operand))
            if token.type == "OPERATOR":
                points += _evaluation_points(tokens, index, operand)
    for index in points:
        tokens[index].type = "AT"
    for index in calls:
        tokens[index].type = "CALL"
    for head, operand in bare:
        _check_reach(tokens, head, operand)
    return tokens


def _head_end(tokens: list[Token], head: int) -> int:
    ordered = tokens[head].type == "OPERATOR" or type_at(tokens, head + 1) == "POWER"
    return order_end(tokens, head) if ordered else head + 1


def _move_superscripts(tokens: list[Token]) -> list[Token]:
    """Read `y^2(s)` as `y(s)^2`, and `y^{(4)}` as the fourth derivative."""
    raised = [
        index
        for index, token in enumerate(tokens)
        if token.type == "UNKNOWN" and type_at(tokens, index + 1) == "POWER"
    ]
    for index in raised:
        if tokens[index].type != "UNKNOWN" or type_at(tokens, index + 1) != "POWER":
            continue
        end = order_end(tokens, index)
        script = [token.value for token in tokens[index + 2 : min(end, index + 8)]]
        if len(script) == 5 and script[0] != "(" == script[1] and script[2].isdigit():
            primes = tokens[index + 1].stand_in("PRIMES", script[2])
            primes.end = tokens[end - 1].end
            tokens[index + 1 : end] = [primes, *(primes.stand_in("MOVED") for _ in script)]
        elif is_variable_in_brackets(tokens, end) and tokens[end - 1].type in _ENDS_SCRIPT:
            tokens[index + 1 : end + 3] = tokens[end : end + 3] + tokens[index + 1 : end]
    if raised:
        tokens = [token for token in tokens if token.type != "MOVED"]
        pair_brackets(tokens)
    return tokens


def _is_argument(tokens: list[Token], bracket: int) -> bool:
    """Tell `y(t - s)` from the products `y(1 - y)` and `y (t - s)`."""
    if type_at(tokens, bracket) != "OPEN" or not tokens[bracket].value:
        return False
    opener = tokens[bracket]
    if any(tokens[index].type == "UNKNOWN" for index in range(bracket, opener.partner)):
        return False
    if opener.value == "{":  # SymPy's LaTeX has y{\left(t\right)}.
        return tokens[bracket + 1].partner == opener.partner - 1
    gap = opener.line.text[tokens[bracket - 1].end : opener.start]
    return opener.partner == bracket + 2 or gap in ("", "\\left")


def _evaluation_points(tokens: list[Token], operator: int, operand: int) -> Iterator[int]:
    """Find the last bracket of `I[a](y)(t)` and `(D^a y)(0)`: a point, and not a factor."""
    brackets = [operand] if type_at(tokens, operand) == "OPEN" else []
    if type_at(tokens, operator - 1) == "OPEN":
        brackets.append(operator - 1)
    for bracket in brackets:
        point = tokens[bracket].partner + 1
        if types_from(tokens, point, 3)[::2] != ["OPEN", "CLOSE"] or not tokens[point].value:
            continue
        value = tokens[point + 1]
        if value.type == "VARIABLE" and not value.innermost:
            raise value.error(
                "inside an integral, I and D are taken at the variable of integration. Write * "
                "if this is a factor."
            )
        if value.type in ("VARIABLE", "NUMBER"):
            yield point


def _factor_end(tokens: list[Token], index: int) -> int:
    while True:
        while type_at(tokens, index) in (*_HEADS, "SIGN"):
            index = index + 1 if tokens[index].type == "SIGN" else _head_end(tokens, index)
        index = item_end(tokens, index)
        while type_at(tokens, index) in ("PRIMES", "CALL", "AT"):
            index = item_end(tokens, index)
        if type_at(tokens, index) != "POWER":
            return index
        index += 1


def _check_reach(tokens: list[Token], head: int, operand: int) -> None:
    """Refuse `sin 2t` and `I^a t y`, where readers differ on how far the operand reaches."""
    if not tokens[head].key:  # A root sign covers one factor.
        return
    end = _factor_end(tokens, operand)
    following = type_at(
        tokens, end + (type_at(tokens, end) == "TIMES" and tokens[end].value == "*")
    )
    if following not in STARTS_OPERAND:
        return
    inside = {token.type for token in tokens[operand:end]}
    if tokens[head].type == "OPERATOR":
        clear = "UNKNOWN" in inside
    else:
        clear = following in _HEADS or (following == "UNKNOWN" and "VARIABLE" in inside)
    if not clear:
        raise tokens[head].error(
            "it is not clear where the argument of this ends. Put it in brackets, as in sin(2t)."
        )
