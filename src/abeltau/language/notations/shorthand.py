"""Rewrite shorthand that depends on the problem's names: `dy/dt`, and LaTeX's `ts` for `t s`."""

import re

from abeltau.language.advice.unsupported import UNSUPPORTED
from abeltau.language.names import Scope
from abeltau.language.tokens import (
    Token,
    enclose,
    holds,
    item_end,
    order_end,
    pair_brackets,
    top_level,
    type_at,
)
from abeltau.language.vocabulary import (
    FOREIGN,
    FUNCTIONS,
    GREEK,
    INTEGRALS,
    INTEGRATION_VARIABLE,
    LEIBNIZ,
)

_LETTER = re.compile(r"[A-Za-z](?:_\{[A-Za-z0-9]+\}|_[A-Za-z0-9]|[0-9]*)")
_OPERANDS = ("NAME", "OPEN", "COMMAND")
_WORDS = frozenset({*GREEK.values(), *INTEGRALS, *FOREIGN, *UNSUPPORTED})


def split_letters(statements: list[list[Token]], scope: Scope) -> list[list[Token]]:
    """In LaTeX, take a word as a product if each letter is a name found alone somewhere."""
    if not any("\\" in text for text in {tokens[0].line.text for tokens in statements}):
        return statements
    alone = {token.key for tokens in statements for token in tokens}
    defined = {tokens[0].key for tokens in statements if holds(tokens, "DEFINES")}
    known = {*alone, *scope.variable, *scope.parameters, INTEGRATION_VARIABLE, "e", "i", "d"}
    return [
        [
            part
            for token in tokens
            for part in ([token] if token.key in defined else _letters(token, known, scope))
        ]
        for tokens in statements
    ]


def _letters(token: Token, known: set[str], scope: Scope) -> list[Token]:
    key = token.key
    if len(key) < 2 or key in _WORDS or key.lower() in FUNCTIONS or scope.declares(key):
        return [token]
    written = token.place.excerpt
    letters = []
    for match in _LETTER.finditer(written):
        letter = token.stand_in("NAME", re.sub("[{}]", "", match[0]))
        letter.start, letter.end = token.start + match.start(), token.start + match.end()
        letters.append(letter)
    whole = sum(letter.end - letter.start for letter in letters) == len(written)
    differential = len(letters) == 2 and written[0] == "d"
    if whole and not differential and all(letter.key in known for letter in letters):
        return letters
    return [token]


def rewrite_derivatives(tokens: list[Token], scope: Scope) -> list[Token]:
    r"""Turn `dy/dt`, `d^2y/dt^2`, `d/dt` and their `\frac` forms into `D[order]`."""
    if not any(map(_starts_with_d, tokens)):
        return tokens
    pair_brackets(tokens)
    result: list[Token] = []
    index = 0
    while index < len(tokens):
        plain, index = _derivative(tokens, index, scope) or ([tokens[index]], index + 1)
        result += plain
    return result


def _starts_with_d(token: Token) -> bool:
    return token.key[:1] == "d" or token.value == "∂"


def _derivative(tokens: list[Token], start: int, scope: Scope) -> tuple[list[Token], int] | None:
    stacked = tokens[start].type == "COMMAND" and tokens[start].value.endswith("frac")
    if stacked and type_at(tokens, start + 1) != "OPEN":
        return None
    index = start + 2 * stacked
    head = tokens[index]
    if not _starts_with_d(head):
        return None
    # In `\frac{dy^2}{dt}` the power is that of y.
    fused = stacked and len(head.key) > 1
    order, index = ([], index + 1) if fused else _superscript(tokens, index + 1)
    operand = [head.stand_in("NAME", head.value[1:])] if head.value[1:2].isalpha() else []
    first = index
    for kind in ("NAME", "PRIMES", "OPEN"):
        index = item_end(tokens, index) if type_at(tokens, index) == kind else index
    if stacked:
        index = max(index, tokens[start + 1].partner)
    operand += tokens[first:index]
    in_a_sum = bool(top_level(tokens, first, index, "SIGN"))
    bar = ["}", "{"] if stacked else ["/"]
    if [token.value for token in tokens[index : index + len(bar)]] != bar:
        return None
    index += len(bar)
    if index == len(tokens) or not _starts_with_d(below := tokens[index]):
        return None
    joined = len(below.value) > 1
    if joined:
        variable = below.stand_in("NAME", below.value[1:]).key
    else:
        variable = tokens[index + 1].key if type_at(tokens, index + 1) == "NAME" else ""
    # Nobody writes d y/(d t) for a quotient, but `d/dt` is one if these names have values.
    applied = type_at(tokens, order_end(tokens, index) if order else index + 1) in _OPERANDS
    named = scope.declares(head.key) and (len(head.key) > 1 or not (stacked or operand or applied))
    if (named and (joined or len(head.key) > 1)) or (joined and scope.declares(below.key)):
        return None
    if variable not in scope.variable and not _may_be_integrated_over(variable, tokens, scope):
        return None
    repeated, index = _superscript(tokens, index + 2 - joined)
    if len(head.key) > 1 and (order or not head.value[1].isalpha()):
        return None
    if _spelling(order) != _spelling(repeated) or (stacked and type_at(tokens, index) != "CLOSE"):
        raise head.error("the orders of this derivative differ. Write it as D[order](y).")
    if in_a_sum:
        raise head.error("it is not clear what this is the derivative of. Write D[order](f).")
    operator = head.stand_in("OPERATOR", "D")
    operator.key, operator.respect = "D" if operand else LEIBNIZ, variable
    operator.start = tokens[start].start
    plain = [operator, *enclose(order or [head.stand_in("NUMBER", "1")])]
    plain += enclose(operand) if operand else []
    plain[-1].end = tokens[index - 1 + stacked].end
    return plain, index + stacked


def _may_be_integrated_over(key: str, tokens: list[Token], scope: Scope) -> bool:
    if key in scope.parameters or not (len(key) == 1 or key in GREEK.values()):
        return False
    return any(token.key in INTEGRALS or token.value == "∫" for token in tokens)


def _superscript(tokens: list[Token], index: int) -> tuple[list[Token], int]:
    if type_at(tokens, index) != "POWER" or index + 1 == len(tokens):
        return [], index
    end = item_end(tokens, index + 1)
    return tokens[index + 1 : end], end


def _spelling(tokens: list[Token]) -> list[str]:
    return [token.key or token.value for token in tokens if token.type not in ("OPEN", "CLOSE")]
