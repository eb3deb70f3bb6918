"""Rewrite shorthand that depends on the problem's names: `dy/dt`, and LaTeX's `ts` for `t s`."""

import re

from abeltau.language.names import Scope
from abeltau.language.tokens import Token, enclose, item_end, pair_brackets, type_at
from abeltau.language.vocabulary import FUNCTIONS, GREEK, INTEGRALS, INTEGRATION_VARIABLE

_LETTER = re.compile(r"[A-Za-z](?:_\{[A-Za-z0-9]+\}|_[A-Za-z0-9]|[0-9]*)")
_WORDS = frozenset({*GREEK.values(), *INTEGRALS})


def split_letters(statements: list[list[Token]], scope: Scope) -> list[list[Token]]:
    """In LaTeX, take a word as a product if each letter is a name found alone somewhere."""
    if not any("\\" in text for text in {tokens[0].line.text for tokens in statements}):
        return statements
    alone = {token.key for tokens in statements for token in tokens}
    known = {*alone, *scope.variable, *scope.parameters, INTEGRATION_VARIABLE, "e", "i", "d"}
    return [
        [part for token in tokens for part in _letters(token, known, scope)]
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
    if not any(token.key[:1] == "d" for token in tokens):
        return tokens
    pair_brackets(tokens)
    result: list[Token] = []
    index = 0
    while index < len(tokens):
        plain, index = _derivative(tokens, index, scope) or ([tokens[index]], index + 1)
        result += plain
    return result


def _derivative(tokens: list[Token], start: int, scope: Scope) -> tuple[list[Token], int] | None:
    stacked = tokens[start].type == "COMMAND" and tokens[start].value.endswith("frac")
    if stacked and type_at(tokens, start + 1) != "OPEN":
        return None
    index = start + 2 * stacked
    head = tokens[index]
    if head.key[:1] != "d" or scope.declares(head.key):
        return None
    order, index = _superscript(tokens, index + 1)
    operand = [head.stand_in("NAME", head.value[1:])] if head.value[1:2].isalpha() else []
    first = index
    for kind in ("NAME", "OPEN"):
        index = item_end(tokens, index) if type_at(tokens, index) == kind else index
    operand += tokens[first:index]
    bar = ["}", "{"] if stacked else ["/"]
    if [token.value for token in tokens[index : index + len(bar)]] != bar:
        return None
    index += len(bar)
    below = [token.key for token in tokens[index : index + 2]]
    for variable in scope.variable:
        if below == ["d", variable] and not scope.declares("d"):
            index += 2
        elif below[:1] == [f"d{variable}"] and not scope.declares(below[0]):
            index += 1
        else:
            return None
    repeated, index = _superscript(tokens, index)
    if _spelling(order) != _spelling(repeated) or (stacked and type_at(tokens, index) != "CLOSE"):
        raise head.error("the orders of this derivative differ. Write it as D[order](y).")
    if len(head.key) > 1 and (order or not head.value[1].isalpha()):
        return None
    operator = head.stand_in("NAME", "D")
    operator.type = "OPERATOR"
    plain = [operator, *enclose(order or [head.stand_in("NUMBER", "1")])]
    return plain + (enclose(operand) if operand else []), index + stacked


def _superscript(tokens: list[Token], index: int) -> tuple[list[Token], int]:
    if type_at(tokens, index) != "POWER":
        return [], index
    end = item_end(tokens, index + 1)
    return tokens[index + 1 : end], end


def _spelling(tokens: list[Token]) -> list[str]:
    return [token.key or token.value for token in tokens if token.type not in ("OPEN", "CLOSE")]
