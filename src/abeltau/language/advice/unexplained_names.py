"""Explain a name that has no meaning, and pick the culprit when there are too many unknowns."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.advice.unsupported import refuse_unsupported_call
from abeltau.language.names import Scope
from abeltau.language.tokens import (
    Token,
    refuse_decimal_comma,
    split_at_commas,
    type_at,
    types_from,
)
from abeltau.language.vocabulary import CONSTANTS, FUNCTIONS, INTEGRATION_VARIABLE, name_key

_MOST_NAMES = 12  # in a message: more make its list complete, and bury the cure
_AT_ONE_NAME = ["UNKNOWN", "OPEN", "UNKNOWN", "CLOSE"]
_ADVICE = {
    "I": "The imaginary unit is i, and the fractional integral is written I[1/2](y).",
    "D": "The derivative is written D[1/2](y) or D^(1/2) y.",
    "J": "The fractional integral is written I[1/2](y), and Bessel's function besselj(nu, z).",
    **dict.fromkeys(("I_0", "I_1"), "Bessel's function I is written besseli(nu, z)."),
    **dict.fromkeys(("J_0", "J_1"), "Bessel's function J is written besselj(nu, z)."),
    **dict.fromkeys(("log10", "log_10", "lg"), "The logarithm to base 10 is log(x)/log(10)."),
    **dict.fromkeys(("log2", "log_2"), "The logarithm to base 2 is log(x)/log(2)."),
    **dict.fromkeys(("pow", "Power", "power"), "A power is written x^p."),
    **dict.fromkeys(("factorial", "Factorial"), "Write n! as gamma(n + 1)."),
    **dict.fromkeys(("H", "step", "theta", "θ"), "The step function is written heaviside(x)."),
    "j": "The imaginary unit is i.",
    "E": "Euler's number is e.",
    INTEGRATION_VARIABLE: "It is the variable of integration only inside int(...).",
    "ds": "int(f) needs no ds.",
    **dict.fromkeys(("inf", "oo", "Infinity", "nan"), "Numbers must be finite."),
    **dict.fromkeys(("sec", "csc", "cot"), "Write it with sin and cos."),
    **dict.fromkeys(("sech", "csch", "coth"), "Write it with sinh and cosh."),
}


def listing(names: Iterable[str]) -> str:
    shown = [name[:40] for name in names]
    return ", ".join(shown[:_MOST_NAMES]) + (", ..." if len(shown) > _MOST_NAMES else "")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "s")


def near_miss(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the closest known name, or "" if none is close."""
    by_lower = {candidate.lower(): candidate for candidate in known if candidate != name}
    matches = get_close_matches(name.lower()[:100], by_lower, n=1, cutoff=0.6)
    if not matches and len(name) == 2:  # One wrong character is half of a name like y1.
        matches = [other for other in by_lower if other[1:].isdigit() and other[0] == name[0]]
    return f" Did you mean '{by_lower[matches[0]]}'?" if matches else ""


def advice(token: Token, scope: Scope, unknowns: Collection[str] = ()) -> str:
    """Say what a stray name may have been meant as."""
    name = token.value
    own = [*scope.parameters.values(), *unknowns, *scope.variable.values()]
    if name in _ADVICE:
        return f" {_ADVICE[name]}"
    if name.startswith("E_"):
        return " The Mittag-Leffler function is written mittag_leffler(a, z)."
    if token.key.lower() in FUNCTIONS:
        return f" The function is written {FUNCTIONS[token.key.lower()]}(...), with brackets."
    factors = {*own, *CONSTANTS, INTEGRATION_VARIABLE}
    for cut in range(1, min(len(name), 40)):
        head, tail = name[:cut], name[cut:]
        if head in factors and tail in factors and head != tail:
            return f" Did you mean '{head}*{tail}'?"
        if head in FUNCTIONS and tail in own:
            return f" Did you mean '{head}({tail})'?"
    called = token.line.text[token.end : token.end + 1] in ("(", "[")
    return near_miss(name, [*own, *FUNCTIONS, "int"] if called else [*own, "pi"])


def refuse_unknown_function(tokens: list[Token], scope: Scope) -> None:
    """An unknown has one argument, so a name with several is a function that does not exist."""
    for index, token in enumerate(tokens):
        if token.type == "UNKNOWN" and type_at(tokens, index + 1) == "OPEN":
            (_, comma), *rest = split_at_commas(tokens, index + 2, tokens[index + 1].partner)
            if rest:
                refuse_unsupported_call(tokens, index)
                name = token.value[:40]
                cause = f"'{name}' is not a function of several arguments."
                if types_from(tokens, index + 2, 4) == ["NUMBER", "COMMA", "NUMBER", "CLOSE"]:
                    refuse_decimal_comma(tokens[comma], cause)
                raise token.error(
                    f"{cause}{advice(token, scope)} If it is a known function, define it, as in "
                    f"{name}(u, v) := u*v."
                )


def surplus_error(
    statements: list[list[Token]], equations: list[tree.Equation], count: int, scope: Scope
) -> InputError:
    """Blame the name that behaves least like an unknown of `count` equations."""
    first: dict[str, Token] = {}
    arguments: set[str] = set()
    called: set[str] = set()
    for tokens in statements:
        for index, token in enumerate(tokens):
            if token.type == "UNKNOWN" and not token.sampled:
                first.setdefault(token.value, token)
                if type_at(tokens, index + 1) == "CALL":
                    called.add(token.value)
                if index > 1 and types_from(tokens, index - 2, 4) == _AT_ONE_NAME:
                    arguments.add(token.value)
    scores = _likeness(equations)
    ranked = sorted(first, key=lambda name: (name in arguments, -scores[name]))
    kept = ranked[:count]
    token = next(first[name] for name in first if name not in kept)
    name = token.value[:40]
    hint = advice(token, scope, kept)
    if name in arguments and name != INTEGRATION_VARIABLE:
        variable = listing(scope.variable.values())
        hint = (
            f' The variable is {variable}, unless the problem sets variable = "{name}" '
            f"(--variable {name})."
        )
    elif quotient := re.search(r"\bd\w*\s*/\s*d([A-Za-z])\b|\}\{d\s*([A-Za-z])\b", token.line.text):
        letter = quotient[1] or quotient[2]
        if letter not in scope.variable:
            hint = f" For a derivative in {letter}, name that variable (--variable {letter})."
    ways = f"define it ({name}(u) := ...) or give its samples (--data {name}=FILE)"
    function = f"if it is a known function, {ways}; " * (name in called)
    return token.error(
        f"'{name}' has no value, so there are {counted(len(first), 'unknown')} "
        f"({listing(first)}) for {counted(count, 'equation')}.{hint} If it is a constant, give "
        f"it a value as a parameter (--set {name}=...); {function}if it is an unknown, add its "
        "equation."
    )


def _likeness(equations: list[tree.Equation]) -> Counter[str]:
    """Score each name by the number and weight of the roles of an unknown that it plays."""
    roles: set[tuple[str, int]] = set()
    for equation in equations:
        if isinstance(equation.left, tree.Unknown):
            roles.add((equation.left.name, 10))
        for node in tree.walk(equation):
            if isinstance(node, tree.Unknown) and node.argument is not None:
                roles.add((node.name, 1))
            elif isinstance(node, tree.Operator | tree.Integral):
                if isinstance(node.body, tree.Unknown):
                    roles.add((node.body.name, 8))
                roles.update((name, 2) for name in tree.unknowns_in(node.body))
                if not isinstance(node, tree.Integral):
                    roles.update((name, -20) for name in tree.unknowns_in(node.order))
            elif isinstance(node, tree.Binary) and node.operator == "^":
                roles.update((name, -3) for name in tree.unknowns_in(node.right))
    scores: Counter[str] = Counter()
    for name, weight in roles:
        scores[name] += weight
    for name in scores:
        key = name_key(name)
        if key.lower() in FUNCTIONS or ((name, 1) in roles and near_miss(key, FUNCTIONS)):
            scores[name] -= 6
    return scores
