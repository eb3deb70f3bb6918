r"""Read the marks on D and I, as in `{}^C_0D_t^a`, `D_*^a` and `I_{0+}^a`.

A mark names the kind of operator, its variable, or the terminal at which it starts.
"""

import re
import unicodedata
from dataclasses import dataclass, field

from abeltau.errors import InputError
from abeltau.language.advice.unsupported import OTHER_DERIVATIVES
from abeltau.language.arguments import is_typed_bracket
from abeltau.language.names import Scope, has_order, is_builtin
from abeltau.language.numbers import as_fraction
from abeltau.language.scanner import tokenize
from abeltau.language.tokens import (
    STARTS_OPERAND,
    Line,
    Token,
    holds,
    item_end,
    order_end,
    pair_brackets,
    top_level,
    two_readings,
    type_at,
    warn_of_reading,
    without,
)
from abeltau.language.vocabulary import NAMED_DERIVATIVES, OPERATORS, name_key

_CAPUTO = ("C", "c", "*", "Caputo")
_KINDS = frozenset({*_CAPUTO, *NAMED_DERIVATIVES, *OTHER_DERIVATIVES})
_FONT = re.compile(r"\\(?:math[a-z]+|text[a-z]*|operatorname|rm|it)\b|\\[,;! ]|[{}\s]")
_FROM_THE_RIGHT = re.compile(r"\^?\+$")


@dataclass
class _Marks:
    kinds: list[str] = field(default_factory=list)
    terminals: list[str] = field(default_factory=list)
    variable: str = ""


@dataclass
class _Value:
    """A condition on a fractional operator, such as `I[1-a](y)(0) = 1`."""

    operator: Token
    unknown: str
    point: str


@dataclass
class _Reading:
    """What all the statements of a problem share."""

    scope: Scope
    own: set[str]  # names such as I_1 that also stand where no operator can
    values: list[_Value]  # Only RL has such conditions, so they settle what D_{0+} is.
    terminals: list[list[Token]] = field(default_factory=list)
    guesses: list[Token] = field(default_factory=list)  # each D_{0+} with no value at its terminal


def mark_operators(
    statements: list[list[Token]], scope: Scope
) -> tuple[list[list[Token]], list[list[Token]]]:
    """Return the statements without the marks, and the terminals that these named."""
    # `I_1^2 S` is a product if I_1 also stands where no operator can.
    own = {
        token.key
        for tokens in statements
        for index, token in enumerate(tokens)
        if token.key[:1] in OPERATORS and type_at(tokens, index + 1) not in ("POWER", "UNDER")
    }
    result = []
    defined = {tokens[0].key for tokens in statements if holds(tokens, "DEFINES")}
    values = [value for tokens in statements if (value := _fractional_value(tokens, scope))]
    reading = _Reading(scope, own, values)
    for tokens in statements:
        dropped: list[int] = []
        for index, token in enumerate(tokens):
            if token.type == "NAME" and token.value.partition("_")[0] in OPERATORS:
                dropped += _read_marks(tokens, index, reading)
            elif _is_named(tokens, index) and not (
                scope.declares(token.key) or token.key in defined
            ):
                token.type, token.value, token.key = "OPERATOR", token.key.upper(), "D"
        plain = without(tokens, dropped)
        for token in plain:
            if token.type == "LEFT_SCRIPTS":
                raise token.error("marks on the left are read only before D^a y and I^a y.")
        result.append(plain)
    if any(token.type == "OPERATOR" and token.value == "RL" for line in result for token in line):
        for value in values:
            value.operator.at_a_point = True
    if reading.guesses:
        warn_of_reading(
            reading.guesses[:1],
            "the Riemann-Liouville derivative RL[a](y), although no condition at its starting "
            "point shows that",
            "D[a](y) for the Caputo derivative",
        )
    return result, reading.terminals


def _is_named(tokens: list[Token], index: int) -> bool:
    kind = tokens[index].key.upper()
    own = tokens[index].type == "NAME" and NAMED_DERIVATIVES.get(kind) == kind
    return own and has_order(tokens, index, "OPEN")


def _fractional_value(tokens: list[Token], scope: Scope) -> _Value | None:
    """Read a statement such as `I[1-a](y)(0) = 1` or `D_{0+}^{a-1} y(0) = 1`."""
    signs = top_level(tokens, 0, len(tokens), "EQUALS")
    first = next((k for k, t in enumerate(tokens) if t.type not in ("OPEN", "LEFT_SCRIPTS")), 0)
    head = tokens[first]
    if not signs or not is_typed_bracket(tokens, point := tokens[signs[0] - 1].partner):
        return None
    names = (t.key for t in tokens[point:] if t.type == "NAME")
    constant = all(key in scope.parameters or is_builtin(key) for key in names)
    operand = tokens[point - 1]
    if operand.type == "CLOSE":
        operand = next(t for t in tokens[point - 1 :: -1] if t.type != "CLOSE")
    on_unknown = operand.type == "NAME" and not scope.declares(operand.key) and operand is not head
    scripted = "_" in head.value or type_at(tokens, first + 1) == "UNDER"
    scripted = scripted or type_at(tokens, first - 1) == "LEFT_SCRIPTS"
    lowered = any(t.value == "-" for t in tokens[first:point])
    letter = head.value.partition("_")[0]
    own = letter == "I" or _is_named(tokens, first) or (letter == "D" and scripted and lowered)
    if not (own and constant and on_unknown and point > first + 2):
        return None
    return _Value(head, operand.key, _spelling(tokens[point + 1 : signs[0] - 1]))


def _read_marks(tokens: list[Token], index: int, reading: _Reading) -> list[int]:
    """Make this token an OPERATOR if it has marks, and return the indices of those."""
    head, scope = tokens[index], reading.scope
    letter, _, subscript = head.value.partition("_")
    left = type_at(tokens, index - 1) == "LEFT_SCRIPTS"
    spare = [index - 1] if left else []
    before_order = index
    if subscript and not left:
        named = name_key(subscript) in scope.variable
        if scope.declares(head.key) or (head.key in reading.own and not named):
            return []
    if not subscript and type_at(tokens, index + 1) == "UNDER":
        before_order = item_end(tokens, index + 2) - 1
        subscript = _spelling(tokens[index + 2 : before_order + 1])
        spare += range(index + 1, before_order + 1)
    operand = order_end(tokens, before_order)
    raised = type_at(tokens, before_order + 1) == "POWER"
    if not (raised or has_order(tokens, before_order, "OPEN")) or operand > len(tokens):
        return []
    order = tokens[operand - 1]
    if not subscript and type_at(tokens, operand) == "UNDER":
        end = item_end(tokens, operand + 1)
        subscript = _spelling(tokens[operand + 1 : end])
        spare += range(operand, end)
        operand = end
    elif not subscript and order.type == "NAME" and not scope.declares(order.key):
        # In `D^a_t` the subscript was scanned as part of the order's name.
        name, _, below = order.value.rpartition("_")
        if name_key(name) in scope.parameters or name_key(below) in scope.variable:
            subscript, order.value, order.key = below, name, name_key(name)
    if not (left or subscript) or type_at(tokens, operand) not in {*STARTS_OPERAND, "LEFT_SCRIPTS"}:
        return []
    if letter == "I" and subscript.isdigit() and not left:
        whole = _spelling(tokens[before_order + 2 : order_end(tokens, before_order)]).isdigit()
        bracket = tokens[operand].type == "OPEN" and not _holds_free_name(tokens, operand, scope)
        if whole or bracket:
            raise two_readings(
                [head],
                "I[a](f) for the integral",
                f"besseli({subscript}, z)^a for Bessel's function (a constant needs a value)",
            )
    marks = _sort_marks(
        head, _left_marks(tokens[index - 1]) if left else ("", ""), subscript, scope
    )
    head.value = _kind(head, letter, marks, "RL" if reading.values else "")
    if head.value == "RL" and not marks.kinds:
        names = (t.key for t in tokens[operand:] if t.type == "NAME" and not scope.declares(t.key))
        unknown = next((key for key in names if not is_builtin(key)), "")
        points = {_plain_point(v.point) for v in reading.values if v.unknown == unknown}
        if points.isdisjoint(map(_plain_point, marks.terminals)):
            reading.guesses.append(head)
    head.type, head.key = "OPERATOR", letter
    if marks.variable not in scope.variable:
        head.respect = marks.variable
    reading.terminals += [_terminal(head, text) for text in marks.terminals]
    return spare


def _plain_point(spelling: str) -> object:
    """Return what `0`, `0.0` and `0+` share, or `t0` and `t_0`."""
    text = _FROM_THE_RIGHT.sub("", spelling)
    return as_fraction(text) if as_fraction(text) is not None else name_key(text)


def _holds_free_name(tokens: list[Token], bracket: int, scope: Scope) -> bool:
    inside = tokens[bracket : tokens[bracket].partner]
    return any(token.type == "NAME" and not scope.declares(token.key) for token in inside)


def _spelling(tokens: list[Token]) -> str:
    return "".join(token.value for token in tokens if not token.unseen)


def _left_marks(scripts: Token) -> tuple[str, str]:
    """Return the upper and the lower script."""
    text = scripts.value.replace("\\ast", "*")
    if "ᶜ" in text:
        return "C", unicodedata.normalize("NFKC", text.replace("ᶜ", ""))
    text = re.sub(r"\\prescript\{(.*?)\}", r"^\1_", text)
    text = re.sub(r"\^(?=\{?\+)", "", text)
    found = dict(re.findall(r"([_^])([^_^]*)", _FONT.sub("", text).replace("\\", "")))
    return found.get("^", ""), found.get("_", "")


def _sort_marks(head: Token, left: tuple[str, str], subscript: str, scope: Scope) -> _Marks:
    upper, lower = left
    marks = _Marks([upper] if upper else [])
    if subscript.startswith("*"):
        marks.kinds.append("*")
        subscript = subscript[1:]
    scripts = [lower, *subscript.split(",")]
    for position, script in enumerate(scripts):
        key = name_key(script)
        if not script:
            continue
        if script.endswith("-"):
            raise head.error(
                "an operator that starts from the right is not read from its marks. Write out its "
                "integral, as in int((s - t)^(a - 1)*y(s), s, t, 1)/gamma(a)."
            )
        if script in _KINDS and key not in scope.parameters:
            marks.kinds.append(script)
        elif key in scope.variable or (key.isalpha() and key not in scope.parameters):
            if position < len(scripts) - 1 or not position:
                marks.terminals.append(script)
            else:
                marks.variable = key
        else:
            marks.terminals.append(_FROM_THE_RIGHT.sub("", script))
    return marks


def _kind(head: Token, letter: str, marks: _Marks, unmarked: str) -> str:
    """Return the operator's plain name. `unmarked` is that of a D which names only its terminal."""
    if letter == "D" and len(marks.kinds) == 1 and marks.kinds[0] in NAMED_DERIVATIVES:
        return NAMED_DERIVATIVES[marks.kinds[0]]
    for kind in marks.kinds:
        if kind in (_CAPUTO if letter == "D" else ("RL", "R")):
            continue
        if letter == "D" and kind in OTHER_DERIVATIVES:
            raise head.error(OTHER_DERIVATIVES[kind])
        raise head.error(
            f"the operator with the mark {kind} is not supported. D is the Caputo derivative and "
            "I the Riemann-Liouville integral; without the mark the problem may be another."
        )
    if letter == "D" and marks.terminals and not marks.kinds:
        if unmarked:
            return unmarked
        raise head.error(
            "this has two readings. Write RL[a](y) or {}^{RL}D^a y for the Riemann-Liouville "
            "derivative, which most books mean, or D[a](y) or {}^C D^a y for the Caputo derivative."
        )
    return letter


def _terminal(head: Token, text: str) -> list[Token]:
    try:
        tokens = [head.stand_in(part.type, part.value) for part in tokenize(Line("", text))]
    except InputError:
        tokens = []
    if not tokens:
        raise head.error("this subscript is not understood. Write D[a](y) or I[a](f).")
    pair_brackets(tokens)
    return tokens
