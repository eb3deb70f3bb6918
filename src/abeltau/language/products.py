"""Decide whether things that stand side by side are plainly a product, and refuse them if not.

The grammar multiplies any two factors that follow each other. These checks come after it, on
tokens that are known to parse, and each refusal spells out both readings.
"""

import re

from abeltau.errors import InputError
from abeltau.language.arguments import (
    HEADS,
    factor_end,
    head_end,
    is_multiple_of_a_variable,
    is_typed_bracket,
    value_at,
)
from abeltau.language.scanner import plain_characters
from abeltau.language.tokens import (
    STARTS_OPERAND,
    Token,
    gap_before,
    holds,
    item_end,
    quoted,
    stands_apart,
    top_level,
    two_readings,
    type_at,
    types_from,
    warn_of_reading,
)
from abeltau.language.vocabulary import LEIBNIZ

_VARYING = ("VARIABLE", "UNKNOWN", "INTEGRAL", "OPERATOR")
_SYMBOLS = ("PARAMETER", "CONSTANT", "VARIABLE", "UNKNOWN")
_LABEL = re.compile(r"[0-9]+(?:[-.][0-9]+)*[a-z]?")


def check_products(tokens: list[Token]) -> None:
    _check_level(tokens, 0, len(tokens))
    _check_dashes_before_a_number(tokens)
    for index, token in enumerate(tokens):
        if token.partner > index:
            _check_level(tokens, index + 1, token.partner)
        elif token.type in HEADS:
            _check_reach(tokens, index)
        elif token.type == "PRIMES":
            _check_primes(tokens, index)
        elif token.type == "POWER":
            _check_sign_as_a_script(tokens, index)
            _check_power(tokens, index)
        elif token.type == "NUMBER":
            _check_detached_exponent(tokens, index)
        elif token.value == "*" and token.line.text[token.start] != "*":
            _check_product_sign(tokens, index)


def _check_level(tokens: list[Token], index: int, end: int) -> None:
    previous = None
    while index < end:
        if tokens[index].type not in STARTS_OPERAND:
            previous, index = None, index + 1
            continue
        after = factor_end(tokens, index)
        if previous is not None:
            _check_pair(tokens, previous, index, after)
        previous, index = index, after


def _check_pair(tokens: list[Token], start: int, middle: int, end: int) -> None:
    """Return only if the second factor is of a kind that plainly multiplies the first."""
    left, right, first = tokens[start:middle], tokens[middle:end], tokens[middle]
    if stands_apart(tokens, middle):
        other = "';' between them if they are apart (an equation's number is left out)"
    elif (
        not start and _is_numbering(left) and gap_before(tokens, middle) and holds(tokens, "EQUALS")
    ):
        other = f"leave out {quoted(left)} if it is the equation's number"
    elif _has_unseen_sum(tokens, start) or _has_unseen_sum(tokens, middle):
        raise _unseen_braces(tokens, start if _has_unseen_sum(tokens, start) else middle)
    elif _may_go_on_in_the_exponent(left, first, gap_before(tokens, middle)):
        other = f"e^({quoted(left[2:])}*{quoted(right)}) for one exponent"
    elif first.type in _SYMBOLS or first.type in HEADS:
        return
    elif first.type == "NUMBER":
        touches = left[-1].value in (")", "]") and not gap_before(tokens, middle)
        if len(right) > 1 or not touches:
            return
        other = f"{quoted(left)}^{first.value[:40]} for a power"
    elif is_typed_bracket(tokens, middle):
        other = _other_reading_of_bracket(tokens, start, middle, end)
    else:
        other = _other_reading_of_group(left, right)
    if other:
        product = f"{quoted(left)}*{quoted(right)} for a product"
        raise two_readings([*left, *right], product, other)


def _is_numbering(tokens: list[Token]) -> bool:
    """Tell the `(2.1)` or `2.` that may stand before an equation."""
    return re.fullmatch(r"\([1-9][0-9]*(?:\.[0-9]+)?\)|[0-9]+\.", quoted(tokens)) is not None


def _may_go_on_in_the_exponent(left: list[Token], following: Token, gap: str) -> bool:
    """Tell `e^2t` and `e^-a t`, whose exponent has no brackets and does not vary."""
    natural = left[0].type == "CONSTANT" and left[0].value == "e" and len(left) > 2
    bare = natural and not holds(left, "CLOSE", *_VARYING)
    ended = gap and not holds(left, "SIGN")
    return bare and not ended and following.type not in ("UNKNOWN", *HEADS)


def _other_reading_of_bracket(tokens: list[Token], start: int, bracket: int, end: int) -> str:
    """Return what else a bracket after a factor could be: an argument, or an equation's number."""
    left, inside = tokens[start:bracket], tokens[bracket + 1 : tokens[bracket].partner]
    gap, value = gap_before(tokens, bracket), quoted(inside)
    raised = end > tokens[bracket].partner + 1
    number = len(inside) == 1 and inside[0].type == "NUMBER"
    label = (number and gap) or (len(gap) > 1 and gap.isspace() and _LABEL.fullmatch(value))
    if label and end == len(tokens) and not raised and holds(tokens, "EQUALS"):
        return f"leave out ({value}) if it is the equation's number"
    if holds(inside, "UNKNOWN"):
        return ""
    point = (number and not raised) or (len(inside) == 1 and inside[0].type == "VARIABLE")
    if len(left) == 1 and left[0].type == "PARAMETER":
        name, other = left[0].value, ""
        word = left[0].place.excerpt in ("gamma", "Gamma", "\\Gamma", "Γ")
        if word and not gap and not holds(inside, "VARIABLE"):
            other = f"{'Gamma' if left[0].key == 'gamma' else 'gamma'}({value}) for the function"
        elif point:
            other = f"{name} alone for the constant (a function is defined with :=)"
        if tokens[bracket].value == "[":
            return other
        if other:  # A parameter shadows a function, and is a factor of a round bracket.
            warn_of_reading(tokens[start:end], f"the product {name}*({value})", other)
        return ""
    if len(left) == 1 and left[0].type == "VARIABLE" and number and point and not gap:
        return "a parameter's name for one value of the variable"
    if len(left) == 1 and left[0].type == "NUMBER":
        repeating = number and "." in left[0].value and not (gap or raised)
        return "a fraction for repeating digits" if repeating else ""
    function = holds(left, "UNKNOWN", "OPERATOR", "INTEGRAL")
    shifted = not gap and holds(inside, "VARIABLE") and _is_a_function(tokens, start, bracket)
    if shifted and not point and holds(left, "OPERATOR"):
        return value_at(left, value)  # I[a](y(t/2)) is another function, and so is D[a](y(t - 1)).
    if (function and point) or shifted:
        return f"each unknown with its own argument, as in y({value}), for a value there"
    if _may_be_a_point(tokens, start, bracket):
        product = f"the product {quoted(left)}*({value})"
        warn_of_reading(tokens[start:end], product, _as_a_value(left, inside))
    return ""


def _may_be_a_point(tokens: list[Token], start: int, bracket: int) -> bool:
    """Tell the last bracket of `I[a](t*y)(1/2)`, `(y')(b)` or `(x + y)(b)`."""
    left, inside = tokens[start:bracket], tokens[bracket + 1 : tokens[bracket].partner]
    touching, constant = not gap_before(tokens, bracket), not holds(inside, *_VARYING)
    if left[0].type == "OPERATOR" and left[-1].type == "CLOSE":
        return touching or constant
    if not touching or left[0].type not in ("OPEN", "INTEGRAL"):
        return False
    simple = constant and not top_level(tokens, bracket + 2, tokens[bracket].partner, "SIGN")
    function = holds(left, "UNKNOWN", "OPERATOR", "INTEGRAL")
    is_time = left[0].type == "INTEGRAL" and is_multiple_of_a_variable(inside)
    return (function and simple) or is_time or _is_a_function(tokens, start, bracket)


def _as_a_value(function: list[Token], time: list[Token]) -> str:
    """Say how to write the value of a function at a time. Only a constant one can go inside."""
    point = quoted(time)
    if holds(time, "VARIABLE"):
        return value_at(function, point)
    bare = types_from(function, len(function) - 3, 3) == ["CALL", "UNKNOWN", "CLOSE"]
    if function[0].type == "OPERATOR" and bare and function[-1].value == ")":
        return f"{quoted(function).removesuffix(')')}({point})) for its value there"
    return value_at(function, point)


def _is_a_function(tokens: list[Token], start: int, end: int) -> bool:
    """Tell `D[a](y)`, `(I^a y)` and `(y')`, which could take an argument as they are."""
    while tokens[start].type == "OPEN" and tokens[start].partner == end - 1:
        start, end = start + 1, end - 1
    if factor_end(tokens, start) != end or tokens[end - 1].type not in (
        "CLOSE",
        "UNKNOWN",
        "PRIMES",
    ):
        return False
    kinds = {token.type for token in tokens[start:end]}
    bare = "UNKNOWN" in kinds and "VARIABLE" not in kinds
    whole = tokens[start].type in ("OPERATOR", "UNKNOWN") or tokens[end - 1].type == "PRIMES"
    return bare and whole


def _other_reading_of_group(left: list[Token], right: list[Token]) -> str:
    """Return what else braces or a fraction could be after a factor."""
    digits = [token.value for token in right if token.type not in ("OPEN", "CLOSE")]
    whole = len(left) == 1 and left[0].value.isdigit()
    fraction = len(digits) == 3 and digits[1] == "/" and "".join(digits[::2]).isdigit()
    if whole and fraction and right[0].place.excerpt.endswith("frac"):
        return f"{left[0].value[:40]} + {''.join(digits)[:40]} for a mixed number"
    if whole and len(digits) == 1 and digits[0].isdigit() and right[0].unseen:
        return f"{left[0].value[:40]}{digits[0][:40]} for one number"
    return ""


def _has_unseen_sum(tokens: list[Token], index: int) -> bool:
    brace = tokens[index]
    latex = brace.type == "OPEN" and brace.unseen and brace.place.excerpt == "{"
    signs = top_level(tokens, index + 1, brace.partner, "SIGN") if latex else []
    return bool(signs) and "\\" in brace.line.text


def _unseen_braces(tokens: list[Token], brace: int) -> InputError:
    whole = tokens[brace : tokens[brace].partner + 1]
    inside = quoted(whole[1:-1])
    return two_readings(whole, f"({inside}) for a group", f"{inside} without braces, as it prints")


def _check_dashes_before_a_number(tokens: list[Token]) -> None:
    """Refuse the `--- (1)` that numbers an equation in plain text."""
    if [token.type for token in tokens[-4:]] != ["SIGN", "OPEN", "NUMBER", "CLOSE"]:
        return
    bracket = tokens[-3]
    before = plain_characters(bracket.line.text[max(0, bracket.start - 40) : bracket.start])
    if re.search(r"(?:---|\s--\s)\s*$", before) and holds(tokens, "EQUALS"):
        number = f"leave out the dashes and {quoted(tokens[-3:])} if it is the equation's number"
        raise two_readings(tokens[-4:], "one sign for a term", number)


def _check_detached_exponent(tokens: list[Token], number: int) -> None:
    """Warn of `1.5 e-3`, which looks like one number."""
    if types_from(tokens, number + 1, 3) == ["CONSTANT", "SIGN", "NUMBER"]:
        whole = tokens[number : number + 4]
        if parts := re.fullmatch(r"([0-9.]+) +e([-+])([0-9]+)", quoted(whole)):
            a, sign, b = parts.groups()
            warn_of_reading(whole, f"{a}*e {sign} {b}", f"{a}e{sign}{b} for one number")


def _check_sign_as_a_script(tokens: list[Token], power: int) -> None:
    """Refuse the positive part in `(t - 1)^+ - y`, where what follows would be the exponent."""
    if tokens[power - 1].type not in ("CLOSE", "UNKNOWN", "PRIMES", "VARIABLE"):
        return
    sign, following = tokens[power + 1], type_at(tokens, power + 2)
    number = following == "NUMBER" and not gap_before(tokens, power + 2)
    if sign.type == "SIGN" and (following == "SIGN" or (sign.value == "+" and not number)):
        part = "max(x, 0) for the positive" if sign.value == "+" else "max(-x, 0) for the negative"
        raise two_readings(
            tokens[power : power + 2], f"{part} part of x", "the exponent in brackets for a power"
        )


def _check_power(tokens: list[Token], power: int) -> None:
    """Refuse `{a + b}^2` in LaTeX, and `(t y)^{(2)}`, which could be a derivative."""
    if tokens[power - 1].type != "CLOSE":
        return
    opener = tokens[power - 1].partner
    if _has_unseen_sum(tokens, opener):
        raise _unseen_braces(tokens, opener)
    script = tokens[power + 1 : item_end(tokens, power + 1)]
    if len(script) == 5 and script[0].value != "(" == script[1].value:
        base = tokens[opener - (tokens[opener].type == "CALL") : power]
        if holds(base, "UNKNOWN") and script[2].type in ("NUMBER", "PARAMETER"):
            function, order = quoted(base), script[2].value[:40]
            raise two_readings(
                [*base, *script],
                f"D[{order}]({function}) for a derivative",
                f"{function}^{order} for a power",
            )


def _check_product_sign(tokens: list[Token], sign: int) -> None:
    r"""Refuse `k \ast y`, which could be a convolution, and `0·5`, which could be 0.5."""
    left, token, right = tokens[sign - 1 : sign + 2]
    if token.place.excerpt == "\\ast" and left.type != "NUMBER":
        raise two_readings([token], r"\cdot for a product", "int(k(t - s)*y(s)) for a convolution")
    digits = left.value.isdigit() and right.value.isdigit() and left.end + 1 == right.start
    if digits and token.place.excerpt == "·" and type_at(tokens, sign + 2) != "POWER":
        a, b = left.value[:40], right.value[:40]
        if "0" in (a, b[0]):
            raise two_readings([left, right], f"{a}*{b} for a product", f"{a}.{b} for one number")
        warn_of_reading([left, right], f"the product {a}*{b}", f"{a}.{b} for one number")


def _check_primes(tokens: list[Token], primes: int) -> None:
    """Refuse `t'` and `y^2'`, where the grammar would differentiate a variable or an exponent."""
    before = tokens[primes - 1]
    script = before.type == "CLOSE" and type_at(tokens, before.partner - 1) == "POWER"
    if script or before.type not in ("UNKNOWN", "CLOSE", "PRIMES"):
        raise tokens[primes].error(
            "a prime can only follow an unknown or a bracket, as in y' and (y^2)'. If it is part "
            "of a name, choose a name without it."
        )


def _check_reach(tokens: list[Token], head: int) -> None:
    """Refuse `sin 2t` and `I^a t y`, where readers differ on how far the operand reaches."""
    token, operand = tokens[head], head_end(tokens, head)
    called = tokens[operand].type == "CALL"
    if token.key != LEIBNIZ and called and not (token.key and tokens[operand].unseen):
        return
    end = factor_end(tokens, operand)
    name, first = quoted(tokens[head:operand]), quoted(tokens[operand:end])
    close = tokens[operand].partner
    if called and token.key != LEIBNIZ and type_at(tokens, close + 1) == "POWER":
        base, power = quoted(tokens[operand + 1 : close]), quoted(tokens[close + 1 : end])
        raise two_readings(tokens[head:end], f"{name}(({base}){power})", f"{name}({base}){power}")
    sign = tokens[end].value if type_at(tokens, end) == "TIMES" else ""
    following = end + (sign == "*" or (sign == "/" and token.key == LEIBNIZ))
    if type_at(tokens, following) not in STARTS_OPERAND:
        return
    inside, defined = tokens[operand:end], False
    if token.key == LEIBNIZ:
        # In LaTeX, programs print the derivative of a whole product without brackets.
        defined = "\\" not in token.line.text and (called or holds(inside, "UNKNOWN"))
        clear = not holds(tokens[following : _term_end(tokens, following)], *_VARYING)
    elif not token.key:  # A root sign covers one factor, but `√2t` looks as if it covered two.
        defined, touching = True, not sign and not gap_before(tokens, following)
        clear = not touching or token.place.excerpt not in "√∛" or holds(inside, *_VARYING)
        clear = clear or tokens[following].type in HEADS
    elif token.type == "OPERATOR":
        clear = holds(inside, "UNKNOWN")
    else:
        kind = tokens[following].type
        varies = holds(inside, "VARIABLE")
        clear = kind in HEADS or (kind == "UNKNOWN" and varies)
        clear = clear or (called and bool(sign or holds(inside, *_VARYING)))
    if not clear:
        after = _term_end(tokens, following)
        second, sign = quoted(tokens[following:after]), sign or "*"
        wide, narrow = f"{name}({first}{sign}{second})", f"({name}({first})){sign}{second}"
        if not defined:
            raise token.error(
                "it is not clear where the argument of this ends. Put it in brackets: "
                f"{wide}, or {narrow}."
            )
        warn_of_reading(tokens[head:after], narrow, wide)


def _term_end(tokens: list[Token], index: int) -> int:
    while type_at(tokens, index) in {*STARTS_OPERAND, "TIMES"}:
        index = factor_end(tokens, index + (tokens[index].type == "TIMES"))
    return index
