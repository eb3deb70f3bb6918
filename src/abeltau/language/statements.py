"""Cut a text into its equations, each a list of tokens."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from abeltau import limits
from abeltau.language.tokens import (
    Line,
    Token,
    pair_brackets,
    plain_characters,
    refuse_decimal_comma,
    split_at_commas,
    tokenize,
)

_MOST_STATEMENTS = limits.UNKNOWNS * (limits.ORDER + 1)
_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_COMMENT = re.compile(r"#.*|^\s*(?:%|//).*")
_LATEX_COMMENT = re.compile(r"(?<![\\0-9])%.*")
_LATEX_FRAME = re.compile(
    r"\\begin\{array\}\{[lcr ]*\}|\\(?:begin|end|label|tag)\{[^{}]*\}"
    r"|\\left\s*\\\{(?=\s*\\begin)|\\right\s*\."
)
_ENDS_OPEN = tuple("+-*/^=([{")
_STARTS_OPEN = re.compile(r"[\s&]*([-+*/=)\]}])")


@dataclass(frozen=True)
class Passage:
    """Text that holds equations. Messages cite `origin`, then the line or the equation's number."""

    text: str
    origin: str = ""
    by_line: bool = False


def displayable(text: str) -> str:
    """Return text of the same length that is safe to quote on one line of a terminal."""
    return text if text.isprintable() else re.sub(r"\s", " ", _CONTROL.sub("\ufffd", text))


def split_statements(passages: tuple[Passage, ...]) -> list[list[Token]]:
    statements: list[list[Token]] = []
    room = limits.SYMBOLS
    for passage in passages:
        prefix = f"{passage.origin}, " if passage.origin else ""
        for number, text in _logical_lines(passage.text):
            label = f"line {number}" if passage.by_line else f"equation {len(statements) + 1}"
            first = Line(prefix + label, displayable(text))
            whole = tokenize(first, room)
            room -= len(whole)
            for count, tokens in enumerate(_separate(whole)):
                if count and not passage.by_line:
                    line = Line(f"{prefix}equation {len(statements) + 1}", first.text)
                    for token in tokens:
                        token.line = line
                if len(statements) == _MOST_STATEMENTS:
                    raise tokens[0].error(
                        f"there are more equations than the limit of {limits.UNKNOWNS} unknowns "
                        "can need. Solve a smaller system."
                    )
                statements.append(tokens)
    return statements


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Drop comments, and join a line to the one before if either is plainly unfinished."""
    pending: list[str] = []
    first = depth = 0
    unfinished = False
    if "\\" in text:
        text = _LATEX_FRAME.sub(lambda frame: re.sub(r"\S", " ", frame[0]), text)
    for number, line in enumerate(_LINE_BREAK.split(text), 1):
        line = _COMMENT.sub("", line)
        if "\\" in line:
            line = _LATEX_COMMENT.sub("", line)
        plain = plain_characters(line).strip()
        if len(plain) > 1 and plain[0] == plain[-1] in "'\"":  # quotes that a shell left on
            line = " " * (line.index(line.strip()) + 1) + line.strip()[1:-1]
            plain = plain[1:-1].strip()
        if not plain:
            continue
        start = _STARTS_OPEN.match(plain)
        continues = start is not None and (start[1] == "=" or "=" not in plain.partition(";")[0])
        if pending and not (unfinished or continues):
            yield first, " ".join(pending)
            pending, depth = [], 0
        if pending:
            pending[-1] = pending[-1].removesuffix("\\\\")
        else:
            first = number
        pending.append(line.strip() if pending else line.rstrip())
        brackets = plain.replace("\\[", "").replace("\\]", "")
        depth += sum(map(brackets.count, "([{")) - sum(map(brackets.count, ")]}"))
        unfinished = depth > 0 or plain.endswith(_ENDS_OPEN)
    if pending:
        yield first, " ".join(pending)


def _separate(tokens: list[Token]) -> Iterator[list[Token]]:
    """Split at each `;`, and at each comma that stands between two equations."""
    start = 0
    ends = [index for index, token in enumerate(tokens) if token.type == "END"]
    for end in [*ends, len(tokens)]:
        part, start = tokens[start:end], end + 1
        pair_brackets(part)
        for first, last in split_at_commas(part, 0, len(part)):
            piece = part[first:last]
            if last < len(part):
                refuse_decimal_comma(part[last])
            if piece and first and all(token.type != "EQUALS" for token in piece):
                raise part[first - 1].error(
                    "what follows this comma is not an equation. Remove it; the interval and "
                    "the parameters are given apart from the equations."
                )
            if piece:
                yield piece
