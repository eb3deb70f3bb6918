"""Put names together again: `u[1]`, `y'_1`, and a name in braces that the page does not show."""

from collections.abc import Collection

from abeltau.language.advice.unsupported import UNSUPPORTED
from abeltau.language.names import Scope
from abeltau.language.tokens import Token, item_end, order_end, type_at, without
from abeltau.language.vocabulary import (
    BRACKETS_OPTIONAL,
    FOREIGN,
    FUNCTIONS,
    LATEX_FRACTIONS,
    OPERATORS,
    name_key,
)

_CALLED = frozenset({*FUNCTIONS, *UNSUPPORTED})
_OPERATORS = OPERATORS | FOREIGN
# Tokens in `[1,2]`. More would allow over four indices, and look further ahead after each name.
_LONGEST_INDEX = 8


def _rename(token: Token, spelling: str) -> None:
    token.value, token.key = spelling, name_key(spelling)


def join_indices(statements: list[list[Token]], declared: Collection[str]) -> list[list[Token]]:
    """Make `u[1]` one name, unless it is the value of u at 1, as Mathematica's `y[0]` is.

    It is a name if it is declared, has an argument or a prime, or if `u` never stands without one.
    """
    found: list[tuple[int, int, int, str]] = []
    plain: set[str] = set()
    certain = set(declared)
    for number, tokens in enumerate(statements):
        for index, token in enumerate(tokens):
            if token.type != "NAME":
                continue
            suffix, end = _index_after(tokens, index)
            built_in = token.key.lower() in _CALLED or token.key.partition("_")[0] in _OPERATORS
            if not suffix or (built_in and token.key + suffix not in declared):
                plain.add(token.key)
            elif token.key not in declared or token.key + suffix in declared:
                found.append((number, index, end, suffix))
                called = type_at(tokens, end) == "OPEN" and tokens[end].start == tokens[end - 1].end
                if called or type_at(tokens, end) == "PRIMES":
                    certain.add(token.key + suffix)
    dropped: list[list[int]] = [[] for _ in statements]
    for number, index, end, suffix in found:
        token = statements[number][index]
        if token.key not in plain or token.key + suffix in certain:
            _rename(token, token.value + suffix)
            token.end = statements[number][end - 1].end
            dropped[number] += range(index + 1, end)
    return [without(tokens, spare) for tokens, spare in zip(statements, dropped, strict=True)]


def _index_after(tokens: list[Token], name: int) -> tuple[str, int]:
    """Return the `[1]` or `[1,2]` that touches this name, or "", and the index after it."""
    if type_at(tokens, name + 1) != "OPEN" or tokens[name + 1].value != "[":
        return "", name
    values = [token.value for token in tokens[name + 2 : name + 2 + _LONGEST_INDEX]]
    inside = values[: values.index("]")] if "]" in values else []
    whole = all(map(str.isdigit, inside[::2])) and set(inside[1::2]) <= {","}
    if whole and len(inside) % 2 and tokens[name].end == tokens[name + 1].start:
        return f"[{''.join(inside)}]", name + 3 + len(inside)
    return "", name


def drop_idle_braces(tokens: list[Token]) -> list[Token]:
    r"""Read `{y_1}(t)` and `y{\left(t\right)}` as the page shows them."""
    needed: set[int] = set()  # arguments of commands, and scripts
    operands: set[int] = set()
    dropped: list[int] = []
    for index, token in enumerate(tokens):
        if token.type in ("POWER", "UNDER") or (token.type == "COMMAND" and token.value != "∫"):
            sign = type_at(tokens, index + 1) == "SIGN"
            needed.add(index + 1 + sign)
            indexed = (
                token.value == "√" and index + 1 < len(tokens) and tokens[index + 1].value == "["
            )
            if token.value in LATEX_FRACTIONS or indexed:
                needed.add(item_end(tokens, index + 1))
        elif token.type == "NAME" and FUNCTIONS.get(token.key.lower()):
            raised = type_at(tokens, index + 1) == "POWER"
            if FUNCTIONS[token.key.lower()] in BRACKETS_OPTIONAL or token.key == "Gamma":
                operands.add(order_end(tokens, index) if raised else index + 1)
        elif token.type == "OPEN" and token.unseen and index in needed:
            if tokens[index + 1].unseen and tokens[index + 1].partner == token.partner - 1 > index:
                needed.add(index + 1)  # Equation editors double their braces.
                dropped += (index, token.partner)
        elif token.type == "OPEN" and token.unseen:
            inner = tokens[index + 1]
            bracket = inner.partner == token.partner - 1 > index and inner.type == "OPEN"
            if bracket or (index not in operands and _holds_one_name(tokens, index)):
                dropped += (index, token.partner)
                if index in operands:
                    operands.add(index + 1)
    return without(tokens, dropped)


def _holds_one_name(tokens: list[Token], brace: int) -> bool:
    """Tell a name with its accents and scripts, which means the same without the braces."""
    end = tokens[brace].partner
    index = brace + 1
    while tokens[index].type == "LEFT_SCRIPTS" or tokens[index].value.endswith("dot"):
        if tokens[index].type == "NAME":
            break
        index += 1
    index += tokens[index].value.startswith("\\math")
    if tokens[index].type == "OPEN" and tokens[index].unseen:
        if not _holds_one_name(tokens, index):
            return False
    elif tokens[index].type != "NAME":
        return False
    index = item_end(tokens, index)
    while index < end and tokens[index].type in ("PRIMES", "POWER", "UNDER"):
        index = index + 1 if tokens[index].type == "PRIMES" else item_end(tokens, index + 1)
    raised = any(token.type == "POWER" for token in tokens[brace:end])
    return index == end and not (raised and type_at(tokens, end + 1) in ("POWER", "PRIMES"))


def join_subscripts(tokens: list[Token], scope: Scope) -> list[Token]:
    r"""Give a name the subscript in `y'_1`, `y^2_1` and `k_\alpha`. Those of D and I stay."""
    dropped: list[int] = []
    for index, token in enumerate(tokens):
        if token.type != "NAME" or "_" in token.value:
            continue
        under = index + 1 + (type_at(tokens, index + 1) == "PRIMES")
        if type_at(tokens, under) == "POWER":
            under = order_end(tokens, under - 1)
        if type_at(tokens, under) != "UNDER" or under in dropped[-4:]:
            continue
        end = item_end(tokens, under + 1)
        script = [part for part in tokens[under + 1 : end] if not part.unseen]
        if len(script) != 1 or not script[0].value.isalnum():
            continue
        spelling = f"{token.value}_{script[0].value}"
        may_be_operator = token.key in OPERATORS and (
            under > index + 1 and tokens[under - 1].type != "PRIMES"
        )
        if not may_be_operator or scope.declares(name_key(spelling)):
            _rename(token, spelling)
            tokens[under - 1].end = tokens[end - 1].end
            dropped += range(under, end)
    return without(tokens, dropped)
