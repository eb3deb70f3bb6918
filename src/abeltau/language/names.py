"""Decide what each name means, and give its token the terminal that the grammar expects.

`a(b)` is a call or a product, and `I^2 S` an integral or a product, according to what the names
are. With that settled here, the grammar itself needs no context.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from abeltau.language.advice.unsupported import DISTRIBUTED_ORDER
from abeltau.language.formula import formula_of
from abeltau.language.tokens import (
    STARTS_OPERAND,
    Token,
    holds,
    is_variable_in_brackets,
    order_end,
    refuse_decimal_comma,
    split_at_commas,
    top_level,
    two_readings,
    type_at,
    without,
)
from abeltau.language.vocabulary import (
    BRACKETS_OPTIONAL,
    CONSTANTS,
    FUNCTIONS,
    INTEGRALS,
    INTEGRATION_VARIABLE,
    OPERATORS,
    SWITCH_FUNCTIONS,
    name_key,
)


@dataclass(frozen=True)
class Helper:
    """A function that the problem defines with `:=`."""

    arguments: list[str]
    body: list[Token]


@dataclass
class Scope:
    """The user's own names, each from its `name_key` to the spelling that results use.

    If `lenient`, a form with two readings is not refused, but read as in version 0.1.0.
    """

    variable: dict[str, str]
    parameters: dict[str, str]
    unknowns: dict[str, str] = field(default_factory=dict)
    helpers: dict[str, Helper] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)
    lenient: bool = False

    @classmethod
    def of(
        cls, variable: str | None, parameters: Collection[str], inputs: Collection[str] = ()
    ) -> "Scope":
        variables = {} if variable is None else {name_key(variable): variable}
        sampled = {name_key(name): name for name in inputs}
        return cls(variables, {name_key(name): name for name in parameters}, inputs=sampled)

    def declares(self, key: str) -> bool:
        return key in self.variable or key in self.parameters or key in self.inputs


def mark_fixed_names(tokens: list[Token], scope: Scope) -> list[Token]:
    """Mark what does not depend on the other equations: integrals, variables and `D[a](...)`."""
    if any(token.key in INTEGRALS for token in tokens):
        tokens = without(tokens, _range_brackets(tokens))
    # Inner integrals first, so that the nearest one binds a name.
    for index in reversed(range(len(tokens))):
        token = tokens[index]
        if token.type != "NAME":
            continue
        if token.key in INTEGRALS:
            _bind_integral(tokens, index)
        elif token.key in OPERATORS and has_order(tokens, index, "OPEN"):
            token.type = "OPERATOR"
    for index, token in enumerate(tokens):
        if token.type == "NAME" and token.key in scope.variable:
            token.type, token.value = "VARIABLE", scope.variable[token.key]
        elif token.respect and (token.respect not in scope.variable or not token.innermost):
            order = tokens[index : order_end(tokens, index)] if token.type == "OPERATOR" else []
            if any(part.type == "VARIABLE" for part in order):
                raise token.error(DISTRIBUTED_ORDER)
            raise token.error(
                f"this is taken with respect to {token.respect}, which is not the variable here. "
                "Under an integral, only derivatives in its own variable are read; elsewhere, "
                f"name the problem's variable with --variable {token.respect}."
            )
    return tokens


def _range_brackets(tokens: list[Token]) -> Iterator[int]:
    """Yield the inner brackets of `Integral(f, (s, 0, t))`, which is `int(f, s, 0, t)`.

    Maple's `int(f, s = 0..t)` gets its commas here too.
    """
    for index, token in enumerate(tokens):
        if token.key in INTEGRALS and type_at(tokens, index + 1) == "OPEN":
            _, *rest = split_at_commas(tokens, index + 2, tokens[index + 1].partner)
            if len(rest) == 1 and type_at(tokens, rest[0][0] + 1) == "EQUALS":
                for at in (rest[0][0] + 1, *top_level(tokens, *rest[0], "RANGE")):
                    tokens[at].type = "COMMA"
            elif len(rest) == 1 and tokens[rest[0][0]].partner == rest[0][1] - 1 > rest[0][0]:
                yield from (rest[0][0], rest[0][1] - 1)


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
        refuse_decimal_comma(tokens[last], "a name must follow this comma.")
        if len(rest) not in (1, 3) or end != start + 1 or tokens[start].type != "NAME":
            raise head.error(f"these arguments do not describe an integral. {forms}")
        variable = tokens[start].value
        tokens[start].type = "VARIABLE"
    head.type, head.value, head.key = "INTEGRAL", variable, name_key(variable)
    for token in tokens[first:last]:
        if token.type == "NAME" and token.key == head.key:
            token.type, token.value = "VARIABLE", variable
        elif token.respect == head.key and token.innermost:
            token.respect, token.in_own_variable = "", True
        elif token.type == "NAME" or token.respect:
            token.innermost = False


def has_order(tokens: list[Token], index: int, opener: str) -> bool:
    """Tell whether `[a]` (for OPEN) or `^a` (for POWER) follows, and then an operand."""
    if type_at(tokens, index + 1) != opener:
        return False
    if opener == "OPEN" and tokens[index + 1].value != "[":
        return False
    return type_at(tokens, order_end(tokens, index)) in STARTS_OPERAND


def _is_called(tokens: list[Token], index: int) -> bool:
    token = tokens[index]
    after = order_end(tokens, index) if type_at(tokens, index + 1) == "POWER" else index + 1
    if token.key == "gamma" and token.line.text[token.start] != "g":
        return False  # The function is the capital letter; a small γ is the user's.
    if FUNCTIONS[token.key.lower()] in BRACKETS_OPTIONAL:
        return type_at(tokens, after) in STARTS_OPERAND
    return type_at(tokens, after) == "OPEN" and not tokens[after].loose


def is_builtin(key: str) -> bool:
    return key in CONSTANTS or key in OPERATORS or key.lower() in FUNCTIONS


def looks_like_condition(tokens: list[Token], scope: Scope) -> bool:
    """Tell whether this is `name(point) = constant`, perhaps with primes, by its shape alone."""
    bracket = 1 + (type_at(tokens, 1) == "PRIMES")
    if tokens[0].type == "FORMULA":
        return formula_of(tokens[0]).is_condition(scope.variable)
    if tokens[0].type != "NAME" or type_at(tokens, bracket) != "OPEN":
        return False
    close = tokens[bracket].partner
    point = tokens[bracket + 1 : close]
    return (
        type_at(tokens, close + 1) == "EQUALS"
        and tokens[0].key not in scope.parameters
        and (len(point) == 1 or all(is_builtin(name.key) for _, name in _free_names(point, scope)))
        and all(token.type not in ("VARIABLE", "INTEGRAL", "OPERATOR") for token in tokens)
        and all(token.key != tokens[0].key for token in tokens[1:])
        and not any(
            token.key in OPERATORS and has_order(tokens, index, "POWER")
            for index, token in enumerate(tokens)
        )
    )


def _free_names(tokens: list[Token], scope: Scope) -> Iterator[tuple[int, Token]]:
    for index, token in enumerate(tokens):
        if token.type in ("NAME", "OWN") and not (
            token.key in scope.parameters or token.key in scope.inputs
        ):
            yield index, token


def _is_capital_pi(token: Token) -> bool:
    """Mathematica's `Pi` is the number, but the capital letter is the user's."""
    return token.key == "Pi" and token.place.excerpt != "Pi"


def _cannot_be_builtin(tokens: list[Token], index: int) -> bool:
    key = tokens[index].key
    if tokens[index].type == "OWN" or _is_capital_pi(tokens[index]):
        return True
    if key in OPERATORS:
        return not has_order(tokens, index, "POWER")
    if key in CONSTANTS:
        return type_at(tokens, index + 1) == "PRIMES" or (
            CONSTANTS[key] != "pi" and is_variable_in_brackets(tokens, index + 1)
        )
    return key.lower() not in FUNCTIONS or not _is_called(tokens, index)


def _possible_unknowns(tokens: list[Token], names: list[tuple[int, Token]]) -> Iterator[str]:
    """Yield the built-in names that stand where an unknown would: `i = ...`, `I[a](i)`."""
    if is_variable_in_brackets(tokens, 1) and type_at(tokens, 4) == "EQUALS":
        yield tokens[0].key
    operands = {order_end(tokens, at) for at, head in enumerate(tokens) if head.key in OPERATORS}
    for index, token in names:
        is_switch = FUNCTIONS.get(token.key.lower()) in SWITCH_FUNCTIONS
        if is_switch and is_variable_in_brackets(tokens, index + 1):
            yield token.key
        if token.key in CONSTANTS and (
            (index == 0 and type_at(tokens, 1) == "EQUALS")
            or is_variable_in_brackets(tokens, index + 1)
            or (index in operands and type_at(tokens, index + 1) != "POWER")
            or (index - 1 in operands and tokens[index - 1].partner == index + 1)
        ):
            yield token.key


def find_unknowns(statements: list[list[Token]], scope: Scope, listed: Collection[str]) -> None:
    """Fill `scope.unknowns`. `listed` names, those with an exact solution, are unknowns if used.

    A built-in name is an unknown if it is used as no built-in can be, or has an initial condition;
    or else if there are equations to spare and it stands where an unknown would.
    """
    certain = {name_key(name) for name in listed}
    possible: list[str] = []
    equations = 0
    used: list[Token] = []
    for tokens in statements:
        names = list(_free_names(tokens, scope))
        used += [token for _, token in names]
        for index, token in names:
            if token.key not in certain and _cannot_be_builtin(tokens, index):
                certain.add(token.key)
        possible += _possible_unknowns(tokens, names)
        if not looks_like_condition(tokens, scope):
            equations += 1
        elif all(is_builtin(token.key) for _, token in names):
            certain.add(tokens[0].key)
    keys = {token.key for token in used}
    certain &= keys
    if len(certain) > equations and not (scope.declares("e") or scope.declares("E")):
        certain -= _mark_exponentials(statements)
    spare = max(0, equations - len(certain))
    others = keys - certain
    certain.update([key for key in dict.fromkeys(possible) if key in others][:spare])
    for token in used:
        if token.key in certain:
            scope.unknowns.setdefault(token.key, token.value)


def _mark_exponentials(statements: list[list[Token]]) -> set[str]:
    """Take `E` as Euler's number if it stands only as in Mathematica's `E^(-t)`; return its key."""
    uses = [
        (tokens, index)
        for tokens in statements
        for index, token in enumerate(tokens)
        if token.key == "E" and token.type in ("NAME", "OWN")
    ]
    for tokens, index in uses:
        exponent = tokens[index + 1 : order_end(tokens, index)]
        if type_at(exponent, 0) != "POWER" or not holds(exponent, "VARIABLE"):
            return set()
    if not uses or any(token.key == "e" for tokens in statements for token in tokens):
        return set()
    for tokens, index in uses:
        tokens[index].type, tokens[index].value = "CONSTANT", "e"
    return {"E"}


def resolve(tokens: list[Token], scope: Scope) -> None:
    """Give every NAME its terminal."""
    for index, token in enumerate(tokens):
        if token.type not in ("NAME", "OWN"):
            continue
        key = token.key
        if key in ("e", "i") and token.type == "NAME" and "rm" in token.place.excerpt:
            raised = key in scope.unknowns and type_at(tokens, index + 1) == "POWER"
            if (raised or key in scope.parameters) and not scope.lenient:
                constant = "exp(1)" if key == "e" else "sqrt(-1)"
                raise two_readings([token], f"{constant} for the constant", f"{key} for your own")
        if key in scope.parameters:
            token.type, token.value = "PARAMETER", scope.parameters[key]
        elif key in scope.inputs:  # It is written as an unknown is.
            token.type, token.value, token.sampled = "UNKNOWN", scope.inputs[key], True
        elif key in scope.unknowns:
            token.type, token.value = "UNKNOWN", scope.unknowns[key]
        elif key in CONSTANTS and token.type == "NAME" and not _is_capital_pi(token):
            token.type, token.value = "CONSTANT", CONSTANTS[key]
        elif _cannot_be_builtin(tokens, index):
            token.type = "UNKNOWN"
        elif key in OPERATORS:
            token.type, token.value = "OPERATOR", key
        else:
            token.type, token.value = "FUNCTION", FUNCTIONS[key.lower()]
