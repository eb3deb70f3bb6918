r"""Rewrite textbook notation as the plain language: \frac, roots, |x| and ∫ ... ds."""

import re

from abeltau import limits
from abeltau.language.tokens import (
    ENDS_OPERAND,
    TOO_DEEP,
    Token,
    enclose,
    item_end,
    pair_brackets,
    type_at,
)

_FRACTIONS = ("\\frac", "\\dfrac", "\\tfrac", "\\cfrac")
_DOTS = {"\\dot": "1", "\\ddot": "2", "\\dddot": "3"}
_FONTS = ("\\mathrm", "\\mathit", "\\mathcal", "\\mathbf", "\\boldsymbol")


def rewrite(tokens: list[Token]) -> list[Token]:
    """Return plain tokens with their brackets paired."""
    pair_brackets(tokens)
    types = {token.type for token in tokens}
    if "BAR" in types:
        tokens = _rewrite_bars(tokens)
        pair_brackets(tokens)
    if "COMMAND" in types:
        tokens = _Commands(tokens).rewrite(0, len(tokens), 0)
        pair_brackets(tokens)
    return tokens


def _builtin(token: Token, function: str) -> Token:
    """A function that was written as a sign, and that no name of the user's can shadow."""
    return token.stand_in("FUNCTION", function)


def _rewrite_bars(tokens: list[Token]) -> list[Token]:
    result: list[Token] = []
    opened = 0
    for token in tokens:
        if token.type != "BAR":
            result.append(token)
        elif opened and result[-1].type in ENDS_OPERAND:
            result.append(token.stand_in("CLOSE"))
            opened -= 1
        else:
            result += [_builtin(token, "abs"), token.stand_in("OPEN")]
            opened += 1
    return result


class _Commands:
    """One pass over the tokens. Each method returns its plain tokens and where to go on."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.differentials: set[int] = set()

    def rewrite(self, index: int, end: int, depth: int) -> list[Token]:
        result: list[Token] = []
        while index < end:
            token = self.tokens[index]
            if index in self.differentials:
                # In `\frac{ds}{...}` or `y * ds` the differential leaves a factor 1 behind.
                if not result or result[-1].type not in ENDS_OPERAND:
                    result.append(token.stand_in("NUMBER", "1"))
                index += 1
            elif token.type == "COMMAND":
                plain, index = self._command(index, end, depth + 1)
                result += plain
            else:
                result.append(token)
                index += 1
        return result

    def _command(self, index: int, end: int, depth: int) -> tuple[list[Token], int]:
        command = self.tokens[index]
        if depth > limits.NESTING:
            raise command.error(TOO_DEEP)
        if command.value == "∫":
            return self._integral(index, end, depth)
        if command.value in _FRACTIONS:
            top, index = self._argument(command, index + 1, end, depth, one_digit=True)
            bottom, index = self._argument(command, index, end, depth, one_digit=True)
            quotient = enclose([*top, command.stand_in("TIMES", "/"), *bottom])
            quotient[0].start = command.start
            return quotient, index
        if command.value in ("√", "∛"):
            return self._root(index, end, depth)
        if command.value in _DOTS or command.value in _FONTS:
            body, index = self._argument(command, index + 1, end, depth)
            if len(body) == 3 and body[1].type == "NAME":
                body[1].end = body[2].end
                body = [body[1]]
            if command.value in _DOTS:
                body.append(body[-1].stand_in("PRIMES", _DOTS[command.value]))
            return body, index
        raise command.error(
            f"the LaTeX command {command.value} is not understood. Write this part in plain text."
        )

    def _argument(
        self, command: Token, index: int, end: int, depth: int, one_digit: bool = False
    ) -> tuple[list[Token], int]:
        kind = type_at(self.tokens, index) if index < end else ""
        if kind not in ("OPEN", "NAME", "NUMBER") or index in self.differentials:
            raise command.error("an argument of this is missing. Put each one in braces.")
        token = self.tokens[index]
        if one_digit and kind == "NUMBER" and len(token.value) > 1:  # \frac12
            if not token.value.isdigit():
                raise token.error("this argument could end in several places. Put it in braces.")
            digit = Token("NUMBER", token.value[0], token.line, token.start, token.start + 1)
            token.value, token.start = token.value[1:], token.start + 1
            return [digit], index
        after = item_end(self.tokens, index)
        return self.rewrite(index, after, depth), after

    def _root(self, index: int, end: int, depth: int) -> tuple[list[Token], int]:
        sign = self.tokens[index]
        indexed = type_at(self.tokens, index + 1) == "OPEN" and self.tokens[index + 1].value == "["
        if not (indexed and sign.place.excerpt.startswith("\\")):
            return [_builtin(sign, "sqrt" if sign.value == "√" else "cbrt")], index + 1
        degree, index = self._argument(sign, index + 1, end, depth)
        body, index = self._argument(sign, index, end, depth)
        last = body[-1]
        exponent = [last.stand_in("NUMBER", "1"), last.stand_in("TIMES", "/"), *degree]
        root = enclose([*body, last.stand_in("POWER", "^"), *enclose(exponent)])
        root[0].start, root[-1].end = sign.start, last.end
        return root, index

    def _integral(self, index: int, end: int, depth: int) -> tuple[list[Token], int]:
        sign = self.tokens[index]
        bounds: dict[str, list[Token]] = {}
        index += 1
        while (kind := type_at(self.tokens, index)) in ("UNDER", "POWER") and kind not in bounds:
            bounds[kind], index = self._argument(sign, index + 1, end, depth)
        if len(bounds) == 1:
            raise sign.error(r"this integral has one limit. Give both, as in \int_0^t.")
        variable, stop = self._find_differential(sign, index, end)
        body = self.rewrite(index, stop, depth)
        comma = sign.stand_in("COMMA")
        tail = [comma, *bounds["UNDER"], comma, *bounds["POWER"]] if bounds else []
        call = enclose([*body, comma, variable, *tail])
        call[-1].end = self.tokens[stop - 1].end
        return [sign.stand_in("NAME", "int"), *call], stop

    def _find_differential(self, sign: Token, start: int, end: int) -> tuple[Token, int]:
        """Find this integral's `ds`, and where the integrand ends."""
        tokens = self.tokens
        inner = level = 0
        for index in range(start, end):
            token = tokens[index]
            level += (token.type == "OPEN") - (token.type == "CLOSE")
            if level < 0 or token.type == "EQUALS":
                break
            inner += token.value == "∫"
            if token.type != "NAME" or index in self.differentials:
                continue
            if token.value == "d" and type_at(tokens, index + 1) == "NAME":
                variable, after = tokens[index + 1], index + 2
                if re.fullmatch("d[A-Za-z]", variable.value):
                    continue
            elif re.fullmatch("d([A-Za-z]|tau|xi|eta|sigma)", token.value):
                variable, after = token.stand_in("NAME", token.value[1:]), index + 1
            else:
                continue
            if inner:
                inner -= 1
                continue
            self.differentials.update(range(index, after))
            divided = type_at(tokens, after) == "TIMES" and tokens[after].value == "/"
            if level or index == start or divided:
                after = self._term_end(start, after, end)
            return variable, after
        raise sign.error(r"this integral has no differential. End it with ds, as in \int_0^t y ds.")

    def _term_end(self, index: int, least: int, end: int) -> int:
        while index < end:
            kind = self.tokens[index].type
            binary = kind == "SIGN" and self.tokens[index - 1].type in ENDS_OPERAND
            if index >= least and (binary or kind in ("EQUALS", "CLOSE", "COMMA")):
                break
            index = item_end(self.tokens, index)
        return index
