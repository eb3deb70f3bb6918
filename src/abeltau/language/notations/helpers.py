"""Helper functions, such as `G(u) := 1 + exp(-u)`. Each use is replaced by the definition."""

from abeltau import limits
from abeltau.language.names import Helper, Scope
from abeltau.language.tokens import (
    TOO_DEEP,
    Token,
    copied,
    gap_before,
    group,
    holds,
    pair_brackets,
    quoted,
    split_at_commas,
    type_at,
    warn_of_reading,
)
from abeltau.language.vocabulary import CONSTANTS, FUNCTIONS, INTEGRALS, OPERATORS

_FORM = "Define a helper as in G(u) := 1 + exp(-u), or K(t, s) := t*s."


def take_definitions(statements: list[list[Token]], scope: Scope) -> list[list[Token]]:
    """Record the helpers in the scope, and return the other statements."""
    others = []
    for tokens in statements:
        if holds(tokens, "DEFINES"):
            _define(tokens, scope)
        else:
            others.append(tokens)
    if scope.helpers:
        for tokens in others:
            if tokens[0].type == "FORMULA":
                raise tokens[0].error(
                    "helpers defined in text cannot be mixed with SymPy equations. Use a Python "
                    "function for the helper."
                )
        outside = {token.key for tokens in others for token in tokens}
        for helper in scope.helpers.values():
            _check_body(helper, scope, outside)
    return others


def _define(tokens: list[Token], scope: Scope) -> None:
    sign = next(index for index, token in enumerate(tokens) if token.type == "DEFINES")
    name, body = tokens[0], tokens[sign + 1 :]
    listed = [token for token in tokens[2 : max(2, sign - 1)] if token.type != "UNDER"]  # G[u_]
    arguments = [token.key for token in listed[::2]]
    shape = [token.type for token in listed] == (["NAME", "COMMA"] * len(arguments))[:-1]
    bracketed = sign == 1 or (arguments and tokens[1].partner == sign - 1)
    distinct = len(set(arguments)) == len(arguments)
    if not (name.type == "NAME" and shape and bracketed and distinct and body):
        raise tokens[sign].error(f"this is not a definition. {_FORM} An equation has '='.")
    if holds(body, "EQUALS", "DEFINES"):
        raise tokens[sign].error(f"an equation cannot be named. Give it without that. {_FORM}")
    if scope.declares(name.key) or name.key in {*scope.helpers, *INTEGRALS, *OPERATORS}:
        raise name.error(f"'{name.value[:40]}' already has a meaning. Rename this helper.")
    pair_brackets(body)
    scope.helpers[name.key] = Helper(arguments, body)


def _check_body(helper: Helper, scope: Scope, outside: set[str]) -> None:
    """Refuse whatever would take its meaning from the place where the helper is used."""
    body = helper.body
    for index, token in enumerate(body):
        key, called = token.key, type_at(body, index + 1) == "OPEN"
        own = key in helper.arguments or key in scope.parameters or (called and key in scope.inputs)
        operator = token.type in ("OPERATOR", "PRIMES") or key in INTEGRALS
        ordered = key in OPERATORS and (called or type_at(body, index + 1) == "POWER")
        if operator or (ordered and (not own or (called and body[index + 1].value == "["))):
            raise token.error(
                "a helper cannot hold integrals or derivatives. Write this in the equation itself."
            )
        if key in helper.arguments and (token.from_right or body[index - 1].from_right):
            raise token.error(
                "a helper cannot take a limit in its own argument. Put the mark where the helper "
                "is used, as in G(0^+)."
            )
        if token.type != "NAME" or own or key in scope.helpers:
            continue
        if key in scope.variable and helper.arguments:
            continue
        built_in = key in CONSTANTS or key.lower() in FUNCTIONS
        if not (built_in or (called and key in outside and key not in scope.variable)):
            raise token.error(
                f"'{token.value[:40]}' has no value in this helper. Make it one of the helper's "
                "arguments, or give it a value as a parameter."
            )


def expand_helpers(statements: list[list[Token]], scope: Scope) -> list[list[Token]]:
    if not scope.helpers:
        return statements
    expander = _Expander(scope.helpers)
    expanded = [expander.expand(tokens, 0, len(tokens), {}, ()) for tokens in statements]
    for tokens in expanded:
        pair_brackets(tokens)
    return expanded


def _warn_if_like_a_call(tokens: list[Token], index: int) -> None:
    """After `k := 2`, `k(t)` is a product, as it is for a parameter."""
    name, bracket = tokens[index : index + 2]
    inside = tokens[index + 2 : bracket.partner]
    if not inside or bracket.unseen or gap_before(tokens, index + 1):
        return
    if name.place.excerpt in ("gamma", "Gamma", "\\Gamma", "Γ"):
        other = f"{'Gamma' if name.key == 'gamma' else 'gamma'}({quoted(inside)}) for the function"
    elif len(inside) == 1:
        other = f"{name.value[:40]} alone for the constant"
    else:
        return
    product = f"the product {name.value[:40]}*({quoted(inside)})"
    warn_of_reading(tokens[index : bracket.partner + 1], product, other)


class _Expander:
    def __init__(self, helpers: dict[str, Helper]) -> None:
        self.helpers = helpers
        self.room = limits.SYMBOLS
        self.depth = 0

    def expand(
        self,
        tokens: list[Token],
        index: int,
        end: int,
        values: dict[str, list[Token]],
        within: tuple[str, ...],
    ) -> list[Token]:
        """Copy a range of tokens, with `values` for the arguments of the helper it is `within`."""
        result: list[Token] = []
        while index < end:
            token = tokens[index]
            if token.type == "NAME" and token.key in values:
                plain, index = group(copied(values[token.key]), token, token), index + 1
            elif token.type == "NAME" and token.key in self.helpers:
                plain, index = self._use(tokens, index, values, within)
            else:
                plain, index = copied([token]), index + 1
            self.room -= len(plain)
            if self.room < 0:
                raise token.error(
                    f"with its helpers written out, the text is past the limit of "
                    f"{limits.SYMBOLS:,} names, numbers and signs. Shorten it."
                )
            result += plain
        return result

    def _use(
        self,
        tokens: list[Token],
        index: int,
        values: dict[str, list[Token]],
        within: tuple[str, ...],
    ) -> tuple[list[Token], int]:
        name, helper = tokens[index], self.helpers[tokens[index].key]
        if name.key in within:
            raise name.error("this helper is defined by itself. Write it as an equation, with '='.")
        self.depth += 1
        if self.depth > limits.NESTING:
            raise name.error(TOO_DEEP)
        last, ranges = index, []
        if type_at(tokens, index + 1) == "OPEN" and tokens[index + 1].value:
            if helper.arguments:
                last = tokens[index + 1].partner
                ranges = split_at_commas(tokens, index + 2, last)
            else:
                _warn_if_like_a_call(tokens, index)
        if len(ranges) != len(helper.arguments) or any(start == end for start, end in ranges):
            raise name.error(
                f"this helper is used as {name.value[:40]}({', '.join(helper.arguments)[:60]}), "
                "with each argument in the brackets right after its name."
            )
        given = [self.expand(tokens, start, end, values, within) for start, end in ranges]
        inner = dict(zip(helper.arguments, given, strict=True))
        body = self.expand(helper.body, 0, len(helper.body), inner, (*within, name.key))
        self.depth -= 1
        return group(body, name, tokens[last]), last + 1
