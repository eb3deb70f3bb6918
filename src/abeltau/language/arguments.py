"""Find the brackets that hold arguments, once every name has its terminal."""

from collections.abc import Iterator
from itertools import pairwise

from abeltau.language.tokens import (
    Token,
    gap_before,
    holds,
    item_end,
    order_end,
    pair_brackets,
    quoted,
    stands_apart,
    top_level,
    two_readings,
    type_at,
    types_from,
    warn_of_reading,
)
from abeltau.language.vocabulary import LEIBNIZ

HEADS = ("FUNCTION", "INTEGRAL", "OPERATOR")
_ENDS_SCRIPT = ("NUMBER", "PARAMETER", "CONSTANT", "VARIABLE", "CLOSE")
_IN_A_MULTIPLE = ("NUMBER", "PARAMETER", "CONSTANT", "TIMES")


def mark_arguments(tokens: list[Token], lenient: bool) -> list[Token]:
    """Turn the OPEN of `f(x)` into CALL, and the last OPEN of `I[a](y)(t)` into AT."""
    tokens = _move_superscripts(tokens, lenient)
    calls: list[int] = []
    operators: list[int] = []
    orders: set[int] = set()
    for index, token in enumerate(tokens):
        if token.type == "UNKNOWN" and index not in orders:
            bracket = index + 1 + (type_at(tokens, index + 1) == "PRIMES")
            if _is_argument(tokens, index, bracket, lenient):
                calls.append(bracket)
        elif token.type in HEADS:
            operand = head_end(tokens, index)
            orders.add(operand - 1)
            if type_at(tokens, operand) == "OPEN" and not tokens[operand].loose:
                raised = type_at(tokens, tokens[operand].partner + 1) == "POWER"
                if not (raised and token.key == LEIBNIZ):
                    calls.append(operand)
            if token.type == "OPERATOR":
                operators.append(index)
    for index in calls:
        tokens[index].type = "CALL"
    for index in [point for head in operators for point in _evaluation_points(tokens, head)]:
        tokens[index].type = "AT"
    for head in operators:
        _warn_of_an_integral_at_a_multiple(tokens, head)
    return tokens


def head_end(tokens: list[Token], head: int) -> int:
    ordered = tokens[head].type == "OPERATOR" or type_at(tokens, head + 1) == "POWER"
    return order_end(tokens, head) if ordered else head + 1


def factor_end(tokens: list[Token], index: int) -> int:
    while True:
        while type_at(tokens, index) in (*HEADS, "SIGN"):
            index = index + 1 if tokens[index].type == "SIGN" else head_end(tokens, index)
        index = item_end(tokens, index)
        while type_at(tokens, index) in ("PRIMES", "CALL", "AT"):
            index = item_end(tokens, index)
        if type_at(tokens, index) != "POWER":
            return index
        index += 1


def is_typed_bracket(tokens: list[Token], index: int) -> bool:
    return type_at(tokens, index) == "OPEN" and tokens[index].value in ("(", "[")


def _move_superscripts(tokens: list[Token], lenient: bool) -> list[Token]:
    """Read `y^2(s)` as `y(s)^2`, and `y^{(4)}` as the fourth derivative."""
    moved = False
    for index, token in enumerate(tokens):
        if token.type != "UNKNOWN":
            continue
        power = index + 1 + (type_at(tokens, index + 1) == "PRIMES")
        if type_at(tokens, power) != "POWER" or order_end(tokens, power - 1) > len(tokens):
            continue
        end = order_end(tokens, power - 1)
        if order := _bracketed_order(tokens, index, power, end, lenient):
            primes = tokens[power].stand_in("PRIMES", order)
            primes.end = tokens[end - 1].end
            # The spare tokens go first, so that the name keeps its neighbours and no index moves.
            spare = [token.stand_in("MOVED") for _ in range(end - index - 2)]
            tokens[index:end] = [*spare, token, primes]
            moved = True
        elif tokens[end - 1].type in _ENDS_SCRIPT and _is_argument_after_power(
            tokens, index, end, lenient
        ):
            tokens[power : end + 3] = tokens[end : end + 3] + tokens[power:end]
            _shift(tokens[power : power + 3], power - end)
            _shift(tokens[power + 3 : end + 3], 3)
    if moved:
        tokens = [token for token in tokens if token.type != "MOVED"]
        pair_brackets(tokens)
    return tokens


def _shift(tokens: list[Token], distance: int) -> None:
    for token in tokens:
        if token.partner >= 0:
            token.partner += distance


def _bracketed_order(tokens: list[Token], name: int, power: int, end: int, lenient: bool) -> str:
    """Return the 4 of `y^{(4)}`, or "" for a power. Other scripts in brackets are refused."""
    script = tokens[power + 1 : end]
    doubled = len(script) > 4 and is_typed_bracket(tokens, power + 2)
    doubled = doubled and script[0].type == "OPEN" and script[0].value != "("
    doubled = doubled and script[1].partner == end - 2
    inside = script[2:-2] if doubled else script[1:-1]
    single = len(inside) == 1 and script[0].value == "(" and is_typed_bracket(tokens, end)
    if holds(inside, "VARIABLE", "UNKNOWN") and len(inside) > 1:
        return ""
    whole = doubled and script[1].value == "(" and len(inside) == 1 and inside[0].value.isdigit()
    if whole and power == name + 1 and not inside[0].from_right:
        return inside[0].value
    if lenient or not (doubled or (single and _holds_a_point(tokens, end))):
        return ""
    base, order = quoted(tokens[name:power]), quoted(inside)
    raise two_readings(
        tokens[name:end], f"D[{order}]({base}) for a derivative", f"({base})^({order}) for a power"
    )


def _holds_a_point(tokens: list[Token], bracket: int) -> bool:
    alone = tokens[bracket].partner == bracket + 2
    return alone and tokens[bracket + 1].type in ("VARIABLE", "NUMBER")


def _is_argument_after_power(tokens: list[Token], name: int, bracket: int, lenient: bool) -> bool:
    if not is_typed_bracket(tokens, bracket) or stands_apart(tokens, bracket):
        return False
    end = tokens[bracket].partner + 1
    inside = tokens[bracket + 1 : end - 1]
    if holds(inside, "UNKNOWN") or not inside:
        return False
    touching = not gap_before(tokens, bracket)
    if _holds_a_point(tokens, bracket) and (touching or inside[0].type == "VARIABLE"):
        return True
    power = next(at for at in range(name, bracket) if tokens[at].type == "POWER")
    base, script = quoted(tokens[name:power]), quoted(tokens[power:bracket])
    argument = f"{base}({quoted(inside)}){script} for an argument"
    product = f"{base}{script}*({quoted(inside)})"
    if not lenient and (touching or _is_sized(tokens[bracket])):
        raise two_readings(tokens[name:end], argument, f"{product} for a product")
    if is_multiple_of_a_variable(inside) and type_at(tokens, end) != "POWER":
        warn_of_reading(tokens[name:end], f"the product {product}", argument)
    return False


def _is_sized(bracket: Token) -> bool:
    r"""Tell `\left(` and `\bigl(`: programs that write these put spaces where they please."""
    before = bracket.line.text[max(0, bracket.start - 12) : bracket.start].rstrip()
    return before.lower().endswith(("left", "big", "bigg", "bigl", "biggl")) and "\\" in before


def _is_argument(tokens: list[Token], name: int, bracket: int, lenient: bool) -> bool:
    """Tell `y(t - s)` from the products `y(1 - y)` and `y (t - s)`."""
    if not is_typed_bracket(tokens, bracket):
        return False
    end = tokens[bracket].partner + 1
    inside = tokens[bracket + 1 : end - 1]
    if stands_apart(tokens, bracket):
        return False
    gap = gap_before(tokens, bracket)
    if holds(inside, "UNKNOWN"):
        if len(inside) == 1 or not gap:
            _refuse_composition_with_samples(tokens, name, bracket)
            _warn_of_a_varying_delay(tokens, name, bracket)
        return False
    if len(gap) > 1 and end == len(tokens) and types_from(inside, 0, 2) == ["NUMBER"]:
        return False  # It may be the equation's number.
    # One name, or what a helper's argument has put in the place of one name.
    alone = len(inside) <= 1 or (inside[0].loose and inside[0].place == inside[-1].place)
    if alone or not gap:
        return True
    is_sized = _is_sized(tokens[bracket])
    if gap.isspace() and (is_sized or is_multiple_of_a_variable(inside)):
        base, value = quoted(tokens[name:bracket]), quoted(inside)
        argument, product = f"{base}({value}) for an argument", f"{base}*({value})"
        # Maple pads every bracket with spaces, that of an argument too.
        if is_sized and gap_before(tokens, bracket + 1) and not lenient:
            raise two_readings(tokens[name:end], argument, f"{product} for a product")
        if type_at(tokens, end) != "POWER":
            warn_of_reading(tokens[name:end], f"the product {product}", argument)
    return False


def is_multiple_of_a_variable(inside: list[Token]) -> bool:
    """A factor `t/2` needs no bracket, so in `y (t/2)` a proportional delay may be meant."""
    others = [token.type for token in inside if token.type not in _IN_A_MULTIPLE]
    return others == ["VARIABLE"] and all(
        (before.value, token.type) != ("/", "VARIABLE") for before, token in pairwise(inside)
    )


def _refuse_composition_with_samples(tokens: list[Token], name: int, bracket: int) -> None:
    """With samples for u, `u(y)` looks like a table in y, and `y(t - u(t))` like a delay."""
    close = tokens[bracket].partner
    inside = tokens[bracket + 1 : close]
    is_sum = any(at > bracket + 1 for at in top_level(tokens, bracket + 1, close, "SIGN"))
    known = all(token.sampled for token in inside if token.type == "UNKNOWN")
    is_time = known and top_level(tokens, bracket + 1, close, "VARIABLE")
    if is_time or (tokens[name].sampled and not is_sum):
        raise tokens[bracket].error(
            "this could be an argument or a factor. An argument cannot hold samples or an unknown, "
            f"so write {quoted(tokens[name:bracket])}*({quoted(inside)}) if a product is meant."
        )


def _warn_of_a_varying_delay(tokens: list[Token], name: int, bracket: int) -> None:
    """Whoever writes the inner argument in `y(t - y(t))` or `y(y(t))` may mean the outer too."""
    close = tokens[bracket].partner
    called = any(
        tokens[k].type == "UNKNOWN" and is_typed_bracket(tokens, k + 1)
        for k in range(bracket + 1, close)
    )
    signs = top_level(tokens, bracket + 1, close, "SIGN")  # Without one, a factor needs no bracket.
    recurs = sum(token.key == tokens[name].key for token in tokens) > 1  # Unlike the f of f(y(t)).
    if called and (is_multiple_of_a_variable(tokens[bracket + 1 : signs[0]]) if signs else recurs):
        product = (
            f"the product {quoted(tokens[name:bracket])}*{quoted(tokens[bracket : close + 1])}"
        )
        other = "a constant or proportional delay: one that depends on an unknown is not supported"
        warn_of_reading(tokens[name : close + 1], product, other)


def _warn_of_an_integral_at_a_multiple(tokens: list[Token], operator: int) -> None:
    """In print, `I^a y(t/2)` is also I^a y at t/2, which is less by the factor 2^a."""
    name = head_end(tokens, operator)
    if tokens[operator].value != "I" or types_from(tokens, name, 2) != ["UNKNOWN", "CALL"]:
        return
    end = tokens[name + 1].partner + 1
    time = tokens[name + 2 : end - 1]
    if len(time) > 1 and is_multiple_of_a_variable(time) and not tokens[name].sampled:
        head = quoted(tokens[operator:name])
        warn_of_reading(
            tokens[operator:end],
            f"{head}({quoted(tokens[name:end])}), the integral of the delayed function",
            value_at(tokens[operator : name + 1], quoted(time)),
        )


def value_at(function: list[Token], point: str) -> str:
    """Say how to write the value of any function at any point."""
    return f"w({point}) for its value there, with the further equation w = {quoted(function)}"


def _evaluation_points(tokens: list[Token], operator: int) -> Iterator[int]:
    """Find the last bracket of `I[a](y)(t)` and `(D^a y)(0)`: a point, and not a factor."""
    operand = head_end(tokens, operator)
    brackets = [operand] if type_at(tokens, operand) == "CALL" else []
    enclosed = type_at(tokens, operator - 1) == "OPEN" and type_at(tokens, operator - 2) != "POWER"
    if enclosed and tokens[operator - 1].partner == factor_end(tokens, operator):
        brackets.append(operator - 1)
    for bracket in brackets:
        point = tokens[bracket].partner + 1
        if tokens[operator].at_a_point and is_typed_bracket(tokens, point):
            yield point
            continue
        if types_from(tokens, point, 3)[::2] != ["OPEN", "CLOSE"] or not tokens[point].value:
            continue
        value = tokens[point + 1]
        if value.type == "VARIABLE" and not value.innermost:
            raise value.error(
                "inside an integral, I and D are taken at the variable of integration. Write * "
                "if this is a factor, and move the operator outside if it is taken here."
            )
        if value.type in ("VARIABLE", "NUMBER") and not stands_apart(tokens, point):
            yield point
