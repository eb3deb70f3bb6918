r"""Rewrite textbook notation as the plain language: \frac, roots and ∫ ... ds."""

import re

from abeltau import limits
from abeltau.language.advice.unsupported import command_error
from abeltau.language.names import Scope, is_builtin
from abeltau.language.notations.bars import rewrite_bars
from abeltau.language.tokens import (
    ENDS_OPERAND,
    TOO_DEEP,
    Token,
    enclose,
    gap_before,
    group,
    item_end,
    pair_brackets,
    quoted,
    top_level,
    two_readings,
    type_at,
)
from abeltau.language.vocabulary import CONSTANTS, FUNCTIONS, LATEX_FRACTIONS

_DOTS = {"\\dot": "1", "\\ddot": "2", "\\dddot": "3"}
_FONTS = ("\\mathrm", "\\mathit", "\\mathcal", "\\mathbf", "\\boldsymbol")


def rewrite(tokens: list[Token], scope: Scope) -> list[Token]:
    """Return plain tokens with their brackets paired."""
    pair_brackets(tokens)
    types = {token.type for token in tokens}
    if "BAR" in types:
        tokens = rewrite_bars(tokens, scope.lenient)
        pair_brackets(tokens)
    if "COMMAND" in types:
        tokens = _Commands(tokens, scope).rewrite(0, len(tokens), 0)
        pair_brackets(tokens)
    return tokens


def _builtin(token: Token, function: str) -> Token:
    """A function that was written as a sign, and that no name of the user's can shadow."""
    return token.stand_in("FUNCTION", function)


class _Commands:
    """One pass over the tokens. Each method returns its plain tokens and where to go on."""

    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self.tokens = tokens
        self.scope = scope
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
        if command.value in LATEX_FRACTIONS:
            top, index = self._argument(command, index + 1, end, depth, one_digit=True)
            bottom, index = self._argument(command, index, end, depth, one_digit=True)
            return group(
                [*top, command.stand_in("TIMES", "/"), *bottom], command, bottom[-1]
            ), index
        if command.value in ("√", "∛"):
            return self._root(index, end, depth)
        if command.value in _DOTS or command.value in _FONTS:
            body, index = self._argument(command, index + 1, end, depth)
            if len(body) == 3 and body[1].type == "NAME":
                body[1].start, body[1].end = command.start, body[2].end
                body = [body[1]]
            if command.value in _DOTS:
                body.append(body[-1].stand_in("PRIMES", _DOTS[command.value]))
            return body, index
        raise command_error(command)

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
        written = [token.value for token in degree[1:-1]]
        if written == ["3"]:
            return [_builtin(sign, "cbrt"), *enclose(body)], index
        even = len(written) == 1 and re.fullmatch("[0-9]*[02468]", written[0])
        if not (even or self.scope.lenient) and self._may_be_a_negative_number(body):
            x, n = quoted(body[1:-1] or body), quoted(degree[1:-1] or degree)
            raise two_readings(
                [sign, last],
                f"({x})^(1/({n})) for the principal root",
                f"-(-({x}))^(1/({n})) for the real root of a negative number",
            )
        exponent = [last.stand_in("NUMBER", "1"), last.stand_in("TIMES", "/"), *degree]
        power = [*enclose(body), last.stand_in("POWER", "^"), *enclose(exponent)]
        return group(power, sign, last), index

    def _may_be_a_negative_number(self, tokens: list[Token]) -> bool:
        keys = {token.key for token in tokens if token.type == "NAME"}
        free = keys - self.scope.parameters.keys() - CONSTANTS.keys()
        constant = all(key.lower() in FUNCTIONS for key in free)
        signed = any(token.value == "-" for token in tokens)
        return constant and (signed or not keys <= {"pi", "e"} - self.scope.parameters.keys())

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
        inner = 0
        opened: list[int] = []
        for index in range(start, end):
            token = tokens[index]
            if token.type == "EQUALS" or (token.type == "CLOSE" and not opened):
                break
            if token.type == "OPEN":
                opened.append(index)
            elif token.type == "CLOSE":
                opened.pop()
            inner += token.value == "∫"
            if token.type != "NAME" or index in self.differentials:
                continue
            if token.value == "d" and type_at(tokens, index + 1) == "NAME":
                variable, after = tokens[index + 1], index + 2
                if re.fullmatch("d[A-Za-z]", variable.value) or self._is_a_factor(index, opened):
                    continue
            elif re.fullmatch("d([A-Za-z]|tau|xi|eta|sigma)", token.value):
                variable, after = token.stand_in("NAME", token.value[1:]), index + 1
            else:
                continue
            if inner:
                inner -= 1
                continue
            self._require_plain_factor(start, opened, index, after)
            self.differentials.update(range(index, after))
            divided = type_at(tokens, after) == "TIMES" and tokens[after].value == "/"
            if opened or index == start or divided:
                tail = tokens[opened[0]].partner if opened else after
                after = self._term_end(start, after, end)
                self._refuse_stranded_unknown(range(start, index), range(tail, after), variable)
            return variable, after
        raise sign.error(r"this integral has no differential. End it with ds, as in \int_0^t y ds.")

    def _refuse_stranded_unknown(self, before: range, after: range, variable: Token) -> None:
        r"""Refuse the last y of `\int \frac{y(s) ds}{2} y`, which could be y(s) or y(t)."""

        def is_unknown(index: int) -> bool:
            token = self.tokens[index]
            known = self.scope.declares(token.key) or is_builtin(token.key)
            own = token.key == variable.key or index in self.differentials
            return token.type == "NAME" and not (known or own)

        doubtful = any(map(is_unknown, before)) and not self.scope.lenient
        for index in filter(is_unknown, after if doubtful else ()):
            name = self.tokens[index]
            if type_at(self.tokens, index + 1) != "OPEN":
                raise two_readings(
                    [name],
                    f"{name.value[:40]} before the integral for a factor outside it",
                    f"{name.value[:40]}({variable.value[:40]}) for one inside",
                )

    def _is_a_factor(self, d: int, opened: list[int]) -> bool:
        r"""Tell `d e^s` from `d\tau`, where d is a parameter too."""
        tokens = self.tokens
        if "d" not in self.scope.parameters or tokens[d].place.excerpt != "d":
            return False
        key, following = tokens[d + 1].key, type_at(tokens, d + 2)
        named = self.scope.declares(key) or key in CONSTANTS or key.lower() in FUNCTIONS
        bracketed = any(not tokens[bracket].unseen for bracket in opened)
        goes_on = following in ("NAME", "COMMAND", "OPEN", "POWER", "PRIMES")
        set_off = "\\" in gap_before(tokens, d)
        return named or bracketed or (goes_on and not set_off)

    def _require_plain_factor(self, start: int, opened: list[int], first: int, end: int) -> None:
        """Refuse a differential that does not multiply the whole integrand, as in `(ds)^a`."""
        tokens = self.tokens
        for left, right in [(first, end), *((at, tokens[at].partner + 1) for at in opened)]:
            before = tokens[left - 1]
            numerator = before.value in LATEX_FRACTIONS
            under_something = (
                left > start
                and not numerator
                and (
                    before.type in ("POWER", "UNDER", "COMMAND")
                    or before.value == "/"
                    or before.key.lower() in FUNCTIONS
                    or (
                        before.type == "CLOSE"
                        and tokens[before.partner - 1].value in LATEX_FRACTIONS
                        and before.partner > 0
                    )
                    or (left != first and before.type == "NAME" and not tokens[left].unseen)
                )
            )
            in_a_sum = left != first and any(
                numerator or at > first for at in top_level(tokens, left + 2, right - 1, "SIGN")
            )
            after = item_end(tokens, right) if numerator else right
            if under_something or in_a_sum or type_at(tokens, after) in ("POWER", "PRIMES"):
                raise tokens[first].error(
                    "this differential is not a plain factor of the integrand. Only integrals "
                    r"of the form \int_0^t f(s) ds are read; write any weight as part of f."
                )

    def _term_end(self, index: int, least: int, end: int) -> int:
        while index < end:
            kind = self.tokens[index].type
            binary = kind == "SIGN" and self.tokens[index - 1].type in ENDS_OPERAND
            if index >= least and (binary or kind in ("EQUALS", "CLOSE", "COMMA")):
                break
            index = item_end(self.tokens, index)
        return index
