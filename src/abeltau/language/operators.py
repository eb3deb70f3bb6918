r"""Read the marks on D and I, as in `{}^C_0D_t^a`, `D_*^a` and `I_{0+}^a`.

A mark names the kind of operator, its variable, or the terminal at which it starts.
"""

import re
import unicodedata
from dataclasses import dataclass, field

from abeltau.errors import InputError
from abeltau.language.names import Scope, has_order
from abeltau.language.scanner import tokenize
from abeltau.language.tokens import (
    STARTS_OPERAND,
    Line,
    Token,
    item_end,
    order_end,
    pair_brackets,
    two_readings,
    type_at,
    without,
)
from abeltau.language.unsupported import OTHER_DERIVATIVES
from abeltau.language.vocabulary import OPERATORS, name_key

_CAPUTO = ("C", "c", "*", "Caputo")
_FONT = re.compile(r"\\(?:math[a-z]+|text[a-z]*|operatorname|rm|it)\b|\\[,;! ]|[{}\s]")
_FROM_THE_RIGHT = re.compile(r"\^?\+$")


@dataclass
class _Marks:
    kinds: list[str] = field(default_factory=list)
    terminals: list[str] = field(default_factory=list)
    variable: str = ""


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
    terminals: list[list[Token]] = []
    result = []
    for tokens in statements:
        dropped: list[int] = []
        for index, token in enumerate(tokens):
            if token.type == "NAME" and token.value.partition("_")[0] in OPERATORS:
                dropped += _read_marks(tokens, index, scope, own, terminals)
        plain = without(tokens, dropped)
        for token in plain:
            if token.type == "LEFT_SCRIPTS":
                raise token.error("marks on the left are read only before D^a y and I^a y.")
        result.append(plain)
    return result, terminals


def _read_marks(
    tokens: list[Token], index: int, scope: Scope, own: set[str], terminals: list[list[Token]]
) -> list[int]:
    """Make this token an OPERATOR if it has marks, and return the indices of those."""
    head = tokens[index]
    letter, _, subscript = head.value.partition("_")
    left = type_at(tokens, index - 1) == "LEFT_SCRIPTS"
    spare = [index - 1] if left else []
    before_order = index
    if subscript and not left:
        named = name_key(subscript) in scope.variable
        if scope.declares(head.key) or (head.key in own and not named):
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
    _check_kind(head, letter, marks)
    head.type, head.value, head.key = "OPERATOR", letter, letter
    if marks.variable not in scope.variable:
        head.respect = marks.variable
    terminals += [_terminal(head, text) for text in marks.terminals]
    return spare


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
                "an operator that starts from the right is not supported. D and I start at the "
                "interval's left end."
            )
        if (script in _CAPUTO or script in OTHER_DERIVATIVES) and key not in scope.parameters:
            marks.kinds.append(script)
        elif key in scope.variable or (key.isalpha() and key not in scope.parameters):
            if position < len(scripts) - 1 or not position:
                marks.terminals.append(script)
            else:
                marks.variable = key
        else:
            marks.terminals.append(_FROM_THE_RIGHT.sub("", script))
    return marks


def _check_kind(head: Token, letter: str, marks: _Marks) -> None:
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
        raise head.error(
            "this has two readings. In most books it is the Riemann-Liouville derivative, which "
            "is not supported. If the Caputo derivative is meant, write D[a](y) or {}^C D^a y."
        )


def _terminal(head: Token, text: str) -> list[Token]:
    try:
        tokens = [head.stand_in(part.type, part.value) for part in tokenize(Line("", text))]
    except InputError:
        tokens = []
    if not tokens:
        raise head.error("this subscript is not understood. Write D[a](y) or I[a](f).")
    pair_brackets(tokens)
    return tokens
