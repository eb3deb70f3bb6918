"""The grammar, and the tree node that each of its rules builds."""

import re
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, UnexpectedToken

from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.notations.switches import PIECEWISE_FORM
from abeltau.language.numbers import literal_value
from abeltau.language.tokens import Token, refuse_decimal_comma
from abeltau.language.tree import Node, Place
from abeltau.language.vocabulary import ARGUMENT_COUNTS, NAMED_DERIVATIVES, SEVERAL

# CALL and AT are opening brackets that `arguments` has found to hold arguments.
_GRAMMAR = """
?start: sum | sum EQUALS sum -> equation
?sum: term | terms -> add
terms: term SIGN term | terms SIGN term
?term: product | SIGN term -> sign
?product: factor | product factor -> juxtapose | product TIMES signed -> binary
?signed: factor | SIGN signed -> sign
?factor: atom | atom POWER signed -> binary | head factor -> apply
?atom: NUMBER -> number | SYMBOL -> symbol | UNKNOWN -> unknown | OPEN sum CLOSE -> group
    | head CALL arguments CLOSE -> call
    | UNKNOWN CALL sum CLOSE -> unknown
    | UNKNOWN PRIMES CALL sum CLOSE -> derivative_at
    | UNKNOWN PRIMES -> derivative_at
    | atom PRIMES -> derivative
    | atom AT sum CLOSE -> evaluate
head: FUNCTION | FUNCTION POWER order | INTEGRAL | OPERATOR POWER order | OPERATOR order
?order: NUMBER -> number | SYMBOL -> symbol | UNKNOWN -> unknown | OPEN sum CLOSE -> group
    | SIGN order -> sign
arguments: sum | arguments COMMA sum
%declare EQUALS SIGN TIMES POWER PRIMES COMMA OPEN CALL AT CLOSE
%declare NUMBER SYMBOL UNKNOWN FUNCTION INTEGRAL OPERATOR
"""
_AWAITS_OPERAND = ("SIGN", "TIMES", "POWER", "EQUALS", "COMMA", "OPEN", "CALL", "FUNCTION")
_OTHER_COUNTS = {
    "beta": " If it is a constant of yours, give it a value as a parameter.",
    "log": " The logarithm of x to base b is log(x)/log(b).",
    "piecewise": f" {PIECEWISE_FORM}",
    "heaviside": " It is 1 at 0; (1 + sign(x))/2 is the step that is 1/2 there.",
    "gamma": " The incomplete gamma function is not supported.",
}
_SYMBOLS: dict[str, Any] = {
    "CONSTANT": tree.Constant,
    "PARAMETER": tree.Parameter,
    "VARIABLE": tree.Variable,
}


class _Symbol(NamedTuple):
    """Constants, parameters and variables are one terminal, which keeps the tables small."""

    node: Node
    type: str = "SYMBOL"


class _Head(NamedTuple):
    """A function with its power, an operator with its order, or `int`."""

    token: Token
    order: Node | None


def _span(first: Any, last: Any) -> Place:
    start = first.place
    return Place(start.label, start.text, start.start, max(start.end, last.place.end))


def _widen(node: Node, place: Place) -> Node:
    object.__setattr__(node, "place", place)  # The node is new, and nobody else holds it yet.
    return node


def _as_marked(node: Node, first: Token) -> Node:
    """Return the limit from the right at a point, if its first token carries that mark."""
    return tree.Call(first.from_right, (node,), place=node.place) if first.from_right else node


class _Builder:
    """One method for each rule. Lark calls them as it reduces, so nothing here recurses."""

    def equation(self, parts: list[Any]) -> tree.Equation:
        left, _, right = parts
        return tree.Equation(left, right, place=_span(left, right))

    def terms(self, parts: list[Any]) -> list[Node]:
        terms = parts[0] if isinstance(parts[0], list) else [parts[0]]
        terms.append(self.sign(parts[1:]) if parts[1].value == "-" else parts[2])
        return terms

    def add(self, parts: list[Any]) -> Node:
        terms = parts[0]
        return tree.Sum(tuple(terms), place=_span(terms[0], terms[-1]))

    def sign(self, parts: list[Any]) -> Node:
        sign, operand = parts
        place = _span(sign, operand)
        if sign.value == "+":
            return _widen(operand, place)
        return _as_marked(tree.Negation(operand, place=place), sign)

    def binary(self, parts: list[Any]) -> Node:
        left, sign, right = parts
        operator: Any = "^" if sign.type == "POWER" else sign.value
        return tree.Binary(operator, left, right, place=_span(left, right))

    def juxtapose(self, parts: list[Any]) -> Node:
        left, right = parts
        return tree.Binary("*", left, right, place=_span(left, right))

    def number(self, parts: list[Any]) -> Node:
        [token] = parts
        return _as_marked(tree.Number(literal_value(token.value), place=token.place), token)

    def symbol(self, parts: list[_Symbol]) -> Node:
        return parts[0].node

    def group(self, parts: list[Any]) -> Node:
        return _widen(parts[1], _span(parts[0], parts[2]))

    def unknown(self, parts: list[Any]) -> Node:
        argument = parts[-2] if len(parts) > 2 else None
        kind = tree.Input if parts[0].sampled else tree.Unknown
        return kind(parts[0].value, argument, place=_span(parts[0], parts[-1]))

    def derivative_at(self, parts: list[Any]) -> Node:
        return replace(self.derivative([self.unknown(parts), parts[1]]), of_composition=False)

    def derivative(self, parts: list[Any]) -> tree.Derivative:
        body, primes = parts
        order = tree.Number(literal_value(primes.value), place=primes.place)
        return tree.derivative_of(order, body, _span(body, primes))

    def evaluate(self, parts: list[Any]) -> Node:
        value, _, point, close = parts
        place = _span(value, close)
        match value:
            case tree.Derivative(order, tree.Unknown(name, None) as bare):
                body = tree.Unknown(name, point, place=bare.place)
                return tree.Derivative(order, body, place=place)
        if isinstance(point, tree.Variable):
            return _widen(value, place)
        if (
            isinstance(value, tree.Operator)
            and isinstance(operand := value.body, tree.Unknown)
            and isinstance(operand.argument, tree.Variable | None)
        ):
            return replace(value, body=replace(operand, argument=point), place=place)
        raise tree.error_at(
            point,
            "this could be a point or a factor. Write * before the bracket for a product; only "
            "an unknown, its derivatives and its integral I can be taken at a point.",
        )

    def head(self, parts: list[Any]) -> _Head:
        return _Head(parts[0], parts[-1] if len(parts) > 1 else None)

    def arguments(self, parts: list[Any]) -> list[Any]:
        """Return the arguments with the commas between them."""
        if len(parts) == 1:
            return parts
        earlier: list[Any] = parts[0]
        earlier += parts[1:]
        return earlier

    def apply(self, parts: list[Any]) -> Node:
        head, operand = parts
        return _applied(head, [operand], _span(head.token, operand))

    def call(self, parts: list[Any]) -> Node:
        head, _, listed, close = parts
        return _applied(head, listed, _span(head.token, close))


def _applied(head: _Head, listed: list[Any], place: Place) -> Node:
    token, order = head
    arguments, commas = listed[::2], listed[1::2]
    if token.type == "INTEGRAL":
        bounds = (arguments[2], arguments[3]) if len(arguments) == 4 else None
        return tree.Integral(arguments[0], token.value, bounds, place=place)
    counts = ARGUMENT_COUNTS.get(token.value, (1,))
    # `mittag_leffler(0,5, z)` has a valid count, but no such function has the order 0.
    if len(arguments) > 2 and arguments[0] == tree.Number(Fraction(0)) and counts == (2, 3, 4):
        refuse_decimal_comma(commas[0], "the order of this function must be positive.")
    if token.value in ("max", "min") and any(c.line.text[c.end : c.end + 1] == " " for c in commas):
        for comma in commas:  # In `max(t - 0,5, 0)` the spaces tell the two kinds of comma apart.
            refuse_decimal_comma(comma, "put a space after each comma that separates arguments.")
    if len(arguments) not in counts:
        numbers = f"2 to {SEVERAL[-1]:,}" if counts == SEVERAL else " or ".join(map(str, counts))
        wanted = numbers + (" argument" if counts == (1,) else " arguments")
        cause = f"{token.value} takes {wanted}, but has {len(arguments)} here."
        cause += _OTHER_COUNTS.get(token.value, "")
        for comma in commas:
            refuse_decimal_comma(comma, cause)
        raise token.error(cause)
    if token.type == "OPERATOR":
        assert order is not None
        if token.in_own_variable:
            _refuse_reflected_operand(token, arguments[0])
        if token.value in NAMED_DERIVATIVES:
            return tree.NamedDerivative(token.value, order, arguments[0], place=place)
        if token.value == "D":
            return tree.derivative_of(order, arguments[0], place)
        return tree.FractionalIntegral(order, arguments[0], place=place)
    call = tree.Call(token.value, tuple(arguments), place=place)
    if order is None:
        return call
    if not _is_plainly_a_power(order):
        raise tree.error_at(
            order,
            f"this could be a power, an inverse or a derivative. Write {token.value}(x)^p for a "
            "power, or the other function by its name, such as asin.",
        )
    return tree.Binary("^", call, order, place=place)


def _refuse_reflected_operand(operator: Token, operand: Node) -> None:
    """The tree of `d/ds y(t - s)` would be that of `y'(t - s)`, which has the other sign."""
    while isinstance(operand, tree.Derivative):
        operand = operand.body
    if isinstance(operand, tree.Unknown) and len(tree.free_variables(operand, "")) > 1:
        raise operator.error(
            f"this has two readings. Write {operand.name}'(t - s) for the derivative taken at "
            f"t - s, or -{operand.name}'(t - s) for the derivative of {operand.name}(t - s) in s."
        )


def _is_plainly_a_power(order: Node) -> bool:
    """Tell `sin^2` and `sin^{3/2}` from `sin^{-1}` and `Gamma^{(2)}`."""
    assert order.place is not None
    bracketed = re.match(r"\{\s*(?:\\left)?\(|⁽", order.place.excerpt)
    return not bracketed and all(
        isinstance(node, tree.Number | tree.Parameter | tree.Binary) for node in tree.walk(order)
    )


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())


def build_tree(tokens: list[Token]) -> Node | tree.Equation:
    """Parse resolved tokens."""
    feed: Any = _parser().parse_interactive("").feed_token
    previous = None
    for token in tokens:
        try:
            if token.type in _SYMBOLS:
                node = _SYMBOLS[token.type](token.value, place=token.place)
                feed(_Symbol(_as_marked(node, token)))
            else:
                feed(token)
        except UnexpectedToken:
            raise _unexpected(token, previous) from None
        previous = token
    try:
        result: Node | tree.Equation = feed(tokens[-1].stand_in("$END"))
    except UnexpectedToken:
        raise tokens[-1].error("the text ends too early. Add what should follow this.") from None
    return result


def _unexpected(token: Token, previous: Token | None) -> InputError:
    after_operand = previous is not None and previous.type not in _AWAITS_OPERAND
    if token.type == "COMMA":
        refuse_decimal_comma(token)
        return token.error(
            "a comma cannot stand here. It separates the arguments of a function; elsewhere, give "
            "one value at a time."
        )
    if token.type == "UNDER" and previous is not None and previous.key == "E":
        return previous.error(
            "the Mittag-Leffler function is written mittag_leffler(a, b, z), or with Prabhakar's "
            "third parameter mittag_leffler(a, b, c, z)."
        )
    if token.type == "UNDER":
        return token.error("a subscript cannot stand here. It belongs to a name, as in y_1.")
    if token.type == "EQUALS" and after_operand:
        return token.error(
            "an equation has one '=', outside all brackets. Separate equations with ';'. Only "
            "conditions can be chained, as in y(0) = y'(0) = 0."
        )
    if token.type == "DEFINES":
        return token.error("':=' can only follow a helper's name and arguments, as in G(u) := 1.")
    shown = token.place.excerpt
    if previous is None:
        return token.error(f"nothing can begin with '{shown}'. Add what belongs before it.")
    return token.error(
        f"'{shown}' cannot follow '{previous.place.excerpt}'. Add what is missing between them."
    )
