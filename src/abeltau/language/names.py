"""Decide what each name means, and give its token the terminal that the grammar expects.

`a(b)` is a call or a product, and `I^2 S` an integral or a product, according to what the names
are. With that settled here, the grammar itself needs no context.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from abeltau.language.tokens import (
    Token,
    item_end,
    pair_brackets,
    refuse_decimal_comma,
    split_at_commas,
    type_at,
)
from abeltau.language.vocabulary import (
    BRACKETS_OPTIONAL,
    CONSTANTS,
    FUNCTIONS,
    INTEGRALS,
    INTEGRATION_VARIABLE,
    OPERATORS,
    name_key,
)

_STARTS_OPERAND = ("NAME", "NUMBER", "OPEN", "FUNCTION", "VARIABLE", "INTEGRAL", "OPERATOR")


@dataclass
class Scope:
    """The user's own names, each from its `name_key` to the spelling that results use."""

    variable: dict[str, str]
    parameters: dict[str, str]
    unknowns: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, variable: str | None, parameters: Collection[str]) -> "Scope":
        variables = {} if variable is None else {name_key(variable): variable}
        return cls(variables, {name_key(name): name for name in parameters})

    def declares(self, key: str) -> bool:
        return key in self.variable or key in self.parameters


def mark_fixed_names(tokens: list[Token], scope: Scope) -> list[Token]:
    """Mark what does not depend on the other equations: integrals, variables and `D[a](...)`."""
    if any(token.key in INTEGRALS or token.key[:2] in ("I_", "D_") for token in tokens):
        tokens = _unpack_ranges(_drop_subscripts(tokens, scope))
    # Inner integrals first, so that the nearest one binds a name.
    for index in reversed(range(len(tokens))):
        token = tokens[index]
        if token.type != "NAME":
            continue
        if token.key in INTEGRALS:
            _bind_integral(tokens, index)
        elif token.key in OPERATORS and _has_order(tokens, index, "OPEN"):
            token.type = "OPERATOR"
    for token in tokens:
        if token.type == "NAME" and token.key in scope.variable:
            token.type, token.value = "VARIABLE", scope.variable[token.key]
    return tokens


def _drop_subscripts(tokens: list[Token], scope: Scope) -> list[Token]:
    """`D_t^a` is the operator, whatever else `D` may be."""
    for index, token in enumerate(tokens):
        letter, _, subscript = token.key.partition("_")
        if letter in OPERATORS and subscript in scope.variable and not scope.declares(token.key):
            if _has_order(tokens, index, "POWER") or _has_order(tokens, index, "OPEN"):
                token.type, token.value, token.key = "OPERATOR", letter, letter
    return tokens


def _unpack_ranges(tokens: list[Token]) -> list[Token]:
    """`Integral(f, (s, 0, t))` is `int(f, s, 0, t)`."""
    dropped: set[int] = set()
    for index, token in enumerate(tokens):
        if token.key in INTEGRALS and type_at(tokens, index + 1) == "OPEN":
            (_, _), *rest = split_at_commas(tokens, index + 2, tokens[index + 1].partner)
            if len(rest) == 1 and tokens[rest[0][0]].partner == rest[0][1] - 1 > rest[0][0]:
                dropped |= {rest[0][0], rest[0][1] - 1}
    if dropped:
        tokens = [token for index, token in enumerate(tokens) if index not in dropped]
        pair_brackets(tokens)
    return tokens


def _bind_integral(tokens: list[Token], index: int) -> None:
    """Make `int` an INTEGRAL whose value is its variable, and bind that name in the integrand."""
    head = tokens[index]
    forms = "Write int(f), int(f, u) or int(f, u, 0, t)."
    if type_at(tokens, index + 1) != "OPEN":
        raise head.error(f"the integrand must be in brackets. {forms}")
    (first, last), *rest = split_at_commas(tokens, index + 2, tokens[index + 1].partner)
    variable = INTEGRATION_VARIABLE
    if rest:
        start, end = rest[0]
        refuse_decimal_comma(tokens[last])
        if len(rest) not in (1, 3) or end != start + 1 or tokens[start].type != "NAME":
            raise head.error(f"these arguments do not describe an integral. {forms}")
        variable = tokens[start].value
        tokens[start].type = "VARIABLE"
    head.type, head.value, head.key = "INTEGRAL", variable, name_key(variable)
    for token in tokens[first:last]:
        if token.key == head.key and token.type == "NAME":
            token.type, token.value = "VARIABLE", variable


def _order_end(tokens: list[Token], index: int) -> int:
    """Return the index after the `[a]`, `^a` or `^-a` that follows the head at `index`."""
    index += 1
    for optional in ("POWER", "SIGN"):
        index += type_at(tokens, index) == optional
    return item_end(tokens, index)


def _has_order(tokens: list[Token], index: int, opener: str) -> bool:
    """Tell whether `[a]` (for OPEN) or `^a` (for POWER) follows, and then an operand."""
    if type_at(tokens, index + 1) != opener:
        return False
    if opener == "OPEN" and tokens[index + 1].value != "[":
        return False
    return type_at(tokens, _order_end(tokens, index)) in _STARTS_OPERAND


def _is_called(tokens: list[Token], index: int) -> bool:
    token = tokens[index]
    after = _order_end(tokens, index) if type_at(tokens, index + 1) == "POWER" else index + 1
    if token.key == "gamma" and token.line.text[token.start] != "g":
        return False  # The function is the capital letter; a small γ is the user's.
    if FUNCTIONS[token.key.lower()] in BRACKETS_OPTIONAL:
        return type_at(tokens, after) in _STARTS_OPERAND
    return type_at(tokens, after) == "OPEN"


def _is_builtin(key: str) -> bool:
    return key in CONSTANTS or key in OPERATORS or key.lower() in FUNCTIONS


def _at_variable(tokens: list[Token], index: int) -> bool:
    return [token.type for token in tokens[index + 1 : index + 4]] == ["OPEN", "VARIABLE", "CLOSE"]


def looks_like_condition(tokens: list[Token]) -> bool:
    """Tell whether this is `name(point) = constant`, perhaps with primes, by its shape alone."""
    bracket = 1 + (type_at(tokens, 1) == "PRIMES")
    if tokens[0].type != "NAME" or type_at(tokens, bracket) != "OPEN":
        return False
    close = tokens[bracket].partner
    return (
        type_at(tokens, close + 1) == "EQUALS"
        and all(token.type not in ("VARIABLE", "INTEGRAL", "OPERATOR") for token in tokens)
        and all(token.key != tokens[0].key for token in tokens[1:])
        and not any(
            token.key in OPERATORS and _has_order(tokens, index, "POWER")
            for index, token in enumerate(tokens)
        )
    )


def _free_names(tokens: list[Token], scope: Scope) -> Iterator[tuple[int, Token]]:
    for index, token in enumerate(tokens):
        if token.type == "NAME" and token.key not in scope.parameters:
            yield index, token


def _cannot_be_builtin(tokens: list[Token], index: int) -> bool:
    key = tokens[index].key
    if key in OPERATORS:
        return not _has_order(tokens, index, "POWER")
    if key in CONSTANTS:
        return type_at(tokens, index + 1) == "PRIMES" or (
            CONSTANTS[key] != "pi" and _at_variable(tokens, index)
        )
    return key.lower() not in FUNCTIONS or not _is_called(tokens, index)


def _may_be_unknown(tokens: list[Token], index: int) -> bool:
    """Tell whether a built-in name stands where an unknown would: `i = ...`, `I[a](i)`."""
    if _at_variable(tokens, index):
        return tokens[index].key in CONSTANTS or (index == 0 and type_at(tokens, 4) == "EQUALS")
    if tokens[index].key not in CONSTANTS:
        return False
    if index == 0 and type_at(tokens, 1) == "EQUALS":
        return True
    operand = index - (type_at(tokens, index - 1) == "OPEN")
    return type_at(tokens, index + 1) != "POWER" and any(
        tokens[head].key in OPERATORS and _order_end(tokens, head) == operand
        for head in range(max(0, operand - 12), operand)
    )


def find_unknowns(statements: list[list[Token]], scope: Scope, listed: Collection[str]) -> None:
    """Fill `scope.unknowns`. `listed` names, those with an exact solution, are unknowns if used.

    A built-in name is an unknown if it is used as no built-in can be, or has an initial condition;
    or else if there are equations to spare and it stands where an unknown would.
    """
    certain = {name_key(name) for name in listed}
    possible: dict[str, None] = {}
    equations = 0
    for tokens in statements:
        names = list(_free_names(tokens, scope))
        for index, token in names:
            if token.key in certain or _cannot_be_builtin(tokens, index):
                certain.add(token.key)
            elif _may_be_unknown(tokens, index):
                possible[token.key] = None
        if not looks_like_condition(tokens):
            equations += 1
        elif all(_is_builtin(token.key) for _, token in names):
            certain.add(tokens[0].key)
    used = [token for tokens in statements for _, token in _free_names(tokens, scope)]
    certain &= {token.key for token in used}
    spare = max(0, equations - len(certain))
    certain.update([key for key in possible if key not in certain][:spare])
    for token in used:
        if token.key in certain:
            scope.unknowns.setdefault(token.key, token.value)


def resolve(tokens: list[Token], scope: Scope) -> None:
    """Give every NAME its terminal, and mark the brackets that hold arguments."""
    for index, token in enumerate(tokens):
        if token.type != "NAME":
            continue
        key = token.key
        if key in scope.parameters:
            token.type, token.value = "PARAMETER", scope.parameters[key]
        elif key in scope.unknowns:
            token.type, token.value = "UNKNOWN", scope.unknowns[key]
        elif key in CONSTANTS:
            token.type, token.value = "CONSTANT", CONSTANTS[key]
        elif _cannot_be_builtin(tokens, index):
            token.type = "UNKNOWN"
        elif key in OPERATORS:
            token.type, token.value = "OPERATOR", key
        else:
            token.type, token.value = "FUNCTION", FUNCTIONS[key.lower()]
    _mark_arguments(tokens)


def _mark_arguments(tokens: list[Token]) -> None:
    calls: list[int] = []
    points: list[int] = []
    orders: set[int] = set()
    for index, token in enumerate(tokens):
        after = index + 1
        if token.type == "UNKNOWN" and index not in orders:
            after += type_at(tokens, after) == "PRIMES"
            if _is_argument(tokens, after):
                calls.append(after)
        elif token.type in ("FUNCTION", "INTEGRAL", "OPERATOR"):
            if token.type == "OPERATOR" or type_at(tokens, after) == "POWER":
                after = _order_end(tokens, index)
                orders.add(after - 1)
            if type_at(tokens, after) == "OPEN":
                calls.append(after)
            if token.type == "OPERATOR":
                points += _evaluation_points(tokens, index, after)
    for index in points:
        tokens[index].type = "AT"
    for index in calls:
        tokens[index].type = "CALL"


def _is_argument(tokens: list[Token], bracket: int) -> bool:
    """Tell `y(t - s)` from the products `y(1 - y)` and `y (t - s)`."""
    if type_at(tokens, bracket) != "OPEN" or not tokens[bracket].value:
        return False
    inside = tokens[bracket + 1 : tokens[bracket].partner]
    if any(token.type == "UNKNOWN" for token in inside):
        return False
    if tokens[bracket].value == "{":
        return bool(inside) and inside[0].value == "("
    gap = tokens[bracket].line.text[tokens[bracket - 1].end : tokens[bracket].start]
    return len(inside) == 1 or gap in ("", "\\left")


def _evaluation_points(tokens: list[Token], operator: int, operand: int) -> Iterator[int]:
    """Find the last bracket of `I[a](y)(t)` and `(D^a y)(0)`: a point, and not a factor."""
    for bracket in (operand, operator - 1):
        if type_at(tokens, bracket) == "OPEN":
            point = tokens[bracket].partner + 1
            if (
                type_at(tokens, point) == "OPEN"
                and tokens[point].value in ("(", "[")
                and tokens[point].partner == point + 2
                and tokens[point + 1].type in ("VARIABLE", "NUMBER")
            ):
                yield point
