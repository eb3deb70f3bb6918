"""Tokens, and how to find one's way in a list of them."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from operator import attrgetter

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.tree import Place
from abeltau.language.vocabulary import name_key


@dataclass(frozen=True, slots=True)
class Line:
    """Text as the user wrote it, and what to call it in a message."""

    label: str
    text: str


@dataclass(slots=True)
class Token:
    """`type` is a terminal of the grammar, or NAME, COMMAND and the like before it is resolved."""

    type: str
    value: str
    line: Line
    start: int
    end: int
    key: str = ""  # of a name
    partner: int = -1  # of a bracket: the index of the other one
    innermost: bool = True  # of a variable: no integral over another one lies in between
    loose: bool = False  # of a bracket that was not typed: it groups, but ends no operand
    respect: str = ""  # of an operator: the variable that it names, as in d/ds
    in_own_variable: bool = False  # of an operator: it named the variable of its integral
    sampled: bool = False  # of an UNKNOWN: it names sampled input instead
    at_a_point: bool = False  # of an operator: it stands in a condition, as in I[1-a](y)(t0) = 1
    from_right: str = ""  # of the first token of a point: the kind of `^+` that followed it

    @property
    def place(self) -> Place:
        return Place(self.line.label, self.line.text, self.start, self.end)

    def error(self, message: str) -> InputError:
        return InputError(self.place.explain(message))

    @property
    def unseen(self) -> bool:
        """Tell a brace of LaTeX, which the printed page does not show."""
        return self.value in ("{", "}") and self.line.text[self.start] != "\\"

    def stand_in(self, type: str, value: str = "") -> "Token":
        """Return another token for the same characters."""
        key = name_key(value) if type == "NAME" else ""
        return Token(type, value, self.line, self.start, self.end, key)


STARTS_OPERAND = frozenset(
    {"NAME", "NUMBER", "OPEN", "FUNCTION", "INTEGRAL", "OPERATOR"}
    | {"VARIABLE", "CONSTANT", "PARAMETER", "UNKNOWN"}
)
ENDS_OPERAND = frozenset({"NAME", "NUMBER", "CLOSE", "PRIMES"})

_FIELDS = attrgetter(*(field.name for field in fields(Token)))
TOO_DEEP = (
    f"this is nested past the limit of {limits.NESTING} levels, where each bracket, operation and "
    "factor of a product is one. Simplify the formula."
)
_CLOSERS = {"(": ")", "[": "]", "{": "}", "": ""}
_UNSEEN = re.compile(
    r"\\m?left|\\[bB]igg?l?|\\mathopen|(?<!\s)\s*+(?:\\!|\u2061)\s*+|\\!|[{}〖〗\u200b-\u200f\u2060\ufeff]"
)
_WIDE = re.compile(r"quad|hspace|hfill|[&$]|\\[\])]")


def pair_brackets(tokens: list[Token]) -> None:
    """Set each bracket's `partner`. A bracket that the user did not type has the value ""."""
    opened: list[int] = []
    for index, token in enumerate(tokens):
        if token.type == "OPEN":
            opened.append(index)
            if len(opened) > limits.NESTING:
                raise token.error(TOO_DEEP)
        elif token.type == "CLOSE":
            if not opened:
                raise token.error("this bracket closes nothing. Remove it, or open one before it.")
            token.partner = opened.pop()
            opener = tokens[token.partner]
            opener.partner = index
            if _CLOSERS[opener.value] != token.value:
                raise token.error(
                    f"this does not match the '{opener.place.excerpt}' in column "
                    f"{opener.start + 1}. Close that one first."
                )
    if opened:
        raise tokens[opened[-1]].error("this bracket is never closed. Add its partner.")


def type_at(tokens: list[Token], index: int) -> str:
    return tokens[index].type if 0 <= index < len(tokens) else ""


def types_from(tokens: list[Token], index: int, count: int) -> list[str]:
    return [token.type for token in tokens[index : index + count]]


def is_variable_in_brackets(tokens: list[Token], index: int) -> bool:
    shape = types_from(tokens, index, 3) == ["OPEN", "VARIABLE", "CLOSE"]
    return shape and tokens[index].value in ("(", "[")


def item_end(tokens: list[Token], index: int) -> int:
    """Return the index after the token, or the whole bracket, that starts at `index`."""
    return max(index, tokens[index].partner if index < len(tokens) else 0) + 1


def order_end(tokens: list[Token], head: int) -> int:
    """Return the index after the `[a]`, `^a` or `^-a` that follows the token at `head`."""
    index = head + 1
    for optional in ("POWER", "SIGN"):
        index += type_at(tokens, index) == optional
    return item_end(tokens, index)


def enclose(tokens: list[Token]) -> list[Token]:
    return [tokens[0].stand_in("OPEN"), *tokens, tokens[-1].stand_in("CLOSE")]


def group(tokens: list[Token], first: Token, last: Token) -> list[Token]:
    """Hold together what was typed as one thing from `first` to `last`, such as a fraction."""
    opener = first.stand_in("OPEN")
    opener.loose = True
    return [opener, *tokens, last.stand_in("CLOSE")]


def without(tokens: list[Token], dropped: Iterable[int]) -> list[Token]:
    if spare := set(dropped):
        tokens = [token for index, token in enumerate(tokens) if index not in spare]
        pair_brackets(tokens)
    return tokens


def copied(tokens: list[Token]) -> list[Token]:
    return [Token(*_FIELDS(token)) for token in tokens]


def holds(tokens: list[Token], *types: str) -> bool:
    return any(token.type in types for token in tokens)


def gap_before(tokens: list[Token], index: int) -> str:
    """Return what was typed between two tokens, less what takes no room on the page."""
    token = tokens[index]
    return _UNSEEN.sub("", token.line.text[tokens[index - 1].end : token.start])


def stands_apart(tokens: list[Token], index: int) -> bool:
    r"""Tell whether `\quad`, `&` or the like lies before this token."""
    return _WIDE.search(gap_before(tokens, index)) is not None


def quoted(tokens: list[Token]) -> str:
    """Return the text of these tokens, for a message."""
    first = tokens[0]
    own = [token for token in tokens if token.line is first.line]
    text = first.line.text[min(token.start for token in own) : max(token.end for token in own)]
    text = re.sub(r"\\(?:left|right|[bB]igg?[lr]?)\b", "", text).strip()
    missing = text.count("}") - text.count("{")
    text = "{" * missing + text + "}" * -missing
    return text if len(text) <= 60 else f"{text[:28]} ... {text[-28:]}"


def two_readings(tokens: list[Token], first: str, second: str) -> InputError:
    """Refuse these tokens, and say how to write each thing that they could mean."""
    return InputError(_explain(tokens, f"this has two readings. Write {first}, or {second}."))


def warn_of_reading(tokens: list[Token], taken: str, other: str) -> None:
    """For a form to which the manual gives a meaning, although a reader might see another."""
    message = f"this is read as {taken}. Write it so, or write {other}."
    warnings.warn(_explain(tokens, message), stacklevel=1)


def _explain(tokens: list[Token], message: str) -> str:
    start = tokens[0]
    end = max(token.end for token in tokens if token.line is start.line)
    return replace(start.place, end=end).explain(message)


def top_level(tokens: list[Token], start: int, end: int, type: str) -> list[int]:
    """Return where this type of token stands in no further bracket."""
    found = []
    while start < end:
        if tokens[start].type == type:
            found.append(start)
        start = item_end(tokens, start)
    return found


def split_at_commas(tokens: list[Token], start: int, end: int) -> list[tuple[int, int]]:
    """Return the ranges between the commas that are in no further bracket."""
    commas = top_level(tokens, start, end, "COMMA")
    return list(zip([start, *(comma + 1 for comma in commas)], [*commas, end], strict=True))


def refuse_decimal_comma(comma: Token, cause: str = "") -> None:
    """Refuse a comma between digits. `cause` is the fault if it is not a decimal comma."""
    text = comma.line.text
    before = re.search(r"(?<![\w.])[0-9]+$", text[max(0, comma.start - 40) : comma.start])
    after = re.match(r"[0-9]+", text[comma.end : comma.end + 40])
    if before and after:
        typed, meant = f"{before[0]},{after[0]}", f"{before[0]}.{after[0]}"
        thousands = f" if it is one, and else {before[0]}{after[0]}" * (len(after[0]) == 3)
        raise comma.error(
            f"{cause} If {typed} has a decimal comma, write {meant}."
            if cause
            else f"{typed} looks like a decimal comma. Write {meant}{thousands}."
        )
