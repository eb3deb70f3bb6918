"""Rewrite the derivatives that SymPy, Mathematica, Maple and MATLAB print as `D[order](f)`."""

from abeltau.language.names import Scope
from abeltau.language.tokens import (
    Token,
    enclose,
    gap_before,
    group,
    item_end,
    pair_brackets,
    split_at_commas,
    type_at,
    types_from,
)
from abeltau.language.vocabulary import DERIVATIVES, FOREIGN

_Rewritten = tuple[list[Token], int] | None  # the plain tokens, and where to go on


def rewrite_foreign(statements: list[list[Token]], scope: Scope) -> list[list[Token]]:
    """Each form has a shape that an unknown of the same name cannot have."""
    defined = {tokens[0].key for tokens in statements if any(t.type == "DEFINES" for t in tokens)}
    names = FOREIGN - defined - (scope.parameters.keys() - {"D"})
    keys = [(tokens, at) for tokens in statements for at, t in enumerate(tokens) if t.key == "D"]
    maple = "D" not in scope.parameters and all(_is_maple(tokens, at) for tokens, at in keys)
    return [
        _Rewriter(tokens, names, maple).rewrite() if any(t.key in names for t in tokens) else tokens
        for tokens in statements
    ]


def _is_maple(tokens: list[Token], index: int) -> bool:
    """Tell `D(y)(0)`, or another use of D as an operator, from an unknown called D."""
    if tokens[index].type == "OPERATOR":
        return True
    shape = types_from(tokens, index + 1, 4) == ["OPEN", "NAME", "CLOSE", "OPEN"]
    return shape and tokens[index + 1].value == "("


class _Rewriter:
    def __init__(self, tokens: list[Token], names: frozenset[str], maple: bool) -> None:
        self.tokens, self.names, self.maple = tokens, names, maple

    def rewrite(self) -> list[Token]:
        result = self._range(0, len(self.tokens))
        pair_brackets(result)
        return result

    def _range(self, index: int, end: int) -> list[Token]:
        result: list[Token] = []
        while index < end:
            plain, index = self._call(index) or ([self.tokens[index]], index + 1)
            result += plain
        return result

    def _call(self, index: int) -> _Rewritten:
        tokens, head = self.tokens, self.tokens[index]
        if (
            head.type != "NAME"
            or head.key not in self.names
            or type_at(tokens, index + 1) != "OPEN"
        ):
            return None
        close = tokens[index + 1].partner
        first, *rest = split_at_commas(tokens, index + 2, close)
        if head.key == "Hold" and not rest and tokens[index + 1].value == "[":
            if close > index + 3 and tokens[index + 3].partner == close - 1:
                return group(self._range(*first), head, tokens[close]), close + 1
        elif head.key == "Rational" and len(rest) == 1:
            top, bottom = (group(self._range(*at), head, head) for at in (first, rest[0]))
            return group(
                [*top, head.stand_in("TIMES", "/"), *bottom], head, tokens[close]
            ), close + 1
        elif head.key == "Subs" and len(rest) == 2:
            return self._substituted(head, first, rest), close + 1
        elif head.key in DERIVATIVES and rest and type_at(tokens, rest[0][0]) != "NUMBER":
            if head.key == "D" and tokens[index + 1].value == "(" and len(rest) == 1:
                order, body = self._range(*first), self._range(*rest[0])  # SymPy's D(a, f)
                return _derivative(head, order, body, tokens[close]), close + 1
            if type_at(tokens, close + 1) == "OPEN" and not gap_before(tokens, close + 1):
                raise tokens[close + 1].error(
                    "this could be an operand, a point or a factor. Write D[order](y), y'(0), or "
                    "* for a product."
                )
            variable, order = self._order(head, rest)
            return _derivative(head, order, self._range(*first), tokens[close], variable), close + 1
        elif head.key == "Derivative" and _is_name_then_point(tokens, close + 1):
            order = tokens[index + 2 : close]  # Derivative[1][y][t]
            return _derivative(head, order, [tokens[close + 2]], tokens[close + 3]), close + 4
        elif head.key == "D" and self.maple:
            order = [head.stand_in("NUMBER", "1")]
            return _derivative(head, order, [tokens[index + 2]], tokens[close]), close + 1
        return None

    def _order(self, head: Token, arguments: list[tuple[int, int]]) -> tuple[str, list[Token]]:
        """Read what follows the function: `t`, `t, t`, `t, 2`, `(t, 2)`, `{t, a}` or `t$2`."""
        tokens = self.tokens
        start, end = arguments[0][0], arguments[-1][1]
        if type_at(tokens, start) == "OPEN" and item_end(tokens, start) == end:
            start, end = start + 1, end - 1
            if types_from(tokens, start, 2) == ["NAME", "COMMA"] and end > start + 2:
                return tokens[start].key, self._range(start + 2, end)
        elif head.key not in ("CaputoD", "FractionalD") and type_at(tokens, start) == "NAME":
            variable, shape = tokens[start].key, types_from(tokens, start, end - start)
            if all(
                last == first + 1 and tokens[first].key == variable for first, last in arguments
            ):
                return variable, [head.stand_in("NUMBER", str(len(arguments)))]
            repeated = shape == ["NAME", "NUMBER"] and "$" in gap_before(tokens, start + 1)
            if repeated or shape == ["NAME", "COMMA", "NUMBER"]:
                return variable, [tokens[end - 1]]
        raise head.error(
            "these arguments do not describe a derivative in one variable. Write D[order](y)."
        )

    def _substituted(
        self, head: Token, value: tuple[int, int], rest: list[tuple[int, int]]
    ) -> list[Token]:
        """Read `Subs(Derivative(y(t), t), t, 0)` as `D[1](y(0))`."""
        plain = self._range(*value)
        variable = [token.key for token in self.tokens[slice(*rest[0])]]
        core = [token for token in plain if token.type not in ("OPEN", "CLOSE")]
        shape = [token.type for token in core] == ["OPERATOR", "NUMBER", "NAME", "NAME"]
        if not (shape and [core[0].respect] == [core[3].key] == variable):
            raise head.error("Subs is read only for an unknown's derivative. Write it as y'(0).")
        core[0].respect = ""
        at = next(index for index, token in enumerate(plain) if token is core[3])
        return [*plain[:at], *self._range(*rest[1]), *plain[at + 1 :]]


def _is_name_then_point(tokens: list[Token], index: int) -> bool:
    return types_from(tokens, index, 4) == ["OPEN", "NAME", "CLOSE", "OPEN"]


def _derivative(
    head: Token, order: list[Token], body: list[Token], last: Token, variable: str = ""
) -> list[Token]:
    if not (order and body):
        raise head.error("an argument of this is missing. Write D[order](y).")
    operator = head.stand_in("OPERATOR", "RL" if head.key == "FractionalD" else "D")
    operator.key, operator.respect = "D", variable
    return [operator, *enclose(order), head.stand_in("OPEN"), *body, last.stand_in("CLOSE")]
