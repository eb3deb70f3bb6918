"""Cut a text into its equations, each a list of tokens."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from abeltau import limits
from abeltau.language.advice.unsupported import stray_comparison
from abeltau.language.formula import Formula
from abeltau.language.notations.cases import rewrite_cases
from abeltau.language.notations.histories import mark_ranges
from abeltau.language.notations.switches import mark_connectives
from abeltau.language.scanner import plain_characters, tokenize
from abeltau.language.tokens import (
    ENDS_OPERAND,
    Line,
    Token,
    item_end,
    pair_brackets,
    refuse_decimal_comma,
    split_at_commas,
    stands_apart,
    top_level,
    type_at,
)

# Each unknown has one equation, and at most one condition for each whole order.
_MOST_STATEMENTS = limits.UNKNOWNS * (limits.ORDER + 1)
_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_COMMENT = re.compile(r"#.*|^\s*(?:%|//).*")
_LATEX_COMMENT = re.compile(r"(?<![\\0-9])%.*")
_LAYOUTS = "align|alignat|aligned|alignedat|array|d?cases|displaymath|eqnarray|equation|flalign"
_LAYOUTS += "|gather|gathered|IEEEeqnarray|math|matrix|multline|split|subequations"
_LAYOUTS += "|dgroup|dmath|d?rcases|xalignat"
_POSITION = r"(?:\s*\[[tbc]\])?"
_EQUATION_NUMBER = r"\(\s*(?:[A-Z]\.?)?[0-9]+(?:[-.][0-9]+)*[a-z]?\s*\)"
# Any other environment, such as a determinant's, means something: it stays, and is refused.
_LATEX_FRAME = re.compile(
    rf"""\\begin\{{(?:array|x?aligne?d?at|IEEEeqnarray)\*?\}}{_POSITION}
        \s*(?:\{{(?:[^{{}}]|\{{[^{{}}]*\}})*\}}|[0-9])
    | \\begin\{{(?:aligned|gathered)\}}{_POSITION}
    | \\(?:begin|end)\{{(?:{_LAYOUTS})\*?\}} | \\(?:label|tag\*?)\{{[^{{}}]*\}}
    | \\left\s*\\\{{(?=\s*\\begin) | \\right\s*\.
    | (?<=\\\\)\*?\s*\[\s*-?[0-9.]+\s*(?:ex|em|pt|mm|cm|in|bp|mu|\\[a-z]+skip|\\jot)\s*\]
    | \\(?:q?quad|hfill|eqno)[\s&]*{_EQUATION_NUMBER}(?=[\s$.,]*(?:\\\\|\\\]|\\end|$))""",
    re.VERBOSE | re.MULTILINE,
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
    """A SymPy equation is not cut: it is one FORMULA token, whose value holds its tree."""
    statements: list[list[Token]] = []
    room = limits.SYMBOLS
    for passage in passages:
        prefix = f"{passage.origin}, " if passage.origin else ""
        if isinstance(passage.text, Formula):
            whole_line = Line(f"{prefix}equation {len(statements) + 1}", displayable(passage.text))
            statements.append([Token("FORMULA", passage.text, whole_line, 0, len(passage.text))])
            continue
        for number, text in _logical_lines(_with_piecewise(passage)):
            label = f"line {number}" if passage.by_line else f"equation {len(statements) + 1}"
            first = Line(prefix + label, displayable(text))
            whole = tokenize(first, room)
            room -= len(whole)
            whole = mark_connectives(whole)
            for count, tokens in enumerate(_separate(whole)):
                if count and not passage.by_line:
                    line = Line(f"{prefix}equation {len(statements) + 1}", first.text)
                    for token in tokens:
                        token.line = line
                if len(statements) == _MOST_STATEMENTS:
                    raise tokens[0].error(
                        f"there are more equations than the limit of {limits.UNKNOWNS:,} unknowns "
                        "can need. Solve a smaller system."
                    )
                statements.append(tokens)
    return statements


def _with_piecewise(passage: Passage) -> str:
    if "\\begin" not in passage.text:
        return passage.text
    plain = "\n".join(map(_without_comment, _LINE_BREAK.split(passage.text)))
    rewritten = rewrite_cases(plain, passage.origin or "equations")
    return passage.text if rewritten == plain else rewritten


def _without_comment(line: str) -> str:
    line = _COMMENT.sub("", line)
    return _LATEX_COMMENT.sub("", line) if "\\" in line else line


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Drop comments, and join a line to the one before if either is plainly unfinished."""
    pending: list[str] = []
    first = depth = 0
    unfinished = False
    if "\\" in text:
        text = _LATEX_FRAME.sub(lambda frame: re.sub(r"\S", " ", frame[0]), text)
    for number, line in enumerate(_LINE_BREAK.split(text), 1):
        line = _without_comment(line)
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
        brackets = re.sub(r"\\\\|\\[\[\]]", "", plain)
        depth += sum(map(brackets.count, "([{")) - sum(map(brackets.count, ")]}"))
        unfinished = depth > 0 or plain.endswith(_ENDS_OPEN)
    if pending:
        yield first, " ".join(pending)


def _separate(tokens: list[Token]) -> Iterator[list[Token]]:
    """Split at each `;`, and at each comma or wide space that stands between two equations."""
    start = 0
    tokens = _without_breaks_in_a_sum(tokens)
    ends = [index for index, token in enumerate(tokens) if token.type == "END"]
    for end in [*ends, len(tokens)]:
        part, start = mark_ranges(_unwrapped(tokens[start:end])), end + 1
        for first, last in split_at_commas(part, 0, len(part)):
            if last < len(part):
                refuse_decimal_comma(part[last])
            piece = _unwrapped(part[first:last])
            if not _equals_signs(piece) and (
                signs := top_level(piece, 0, len(piece), "COMPARISON")
            ):
                raise stray_comparison(piece[signs[0]])
            if piece and first and not _equals_signs(piece):
                raise part[first - 1].error(
                    "what follows this comma is not an equation. The interval and the "
                    "parameters are given apart from the equations, and equations are not numbered."
                )
            if piece:
                yield from _cut_at_wide_spaces(piece)


def _without_breaks_in_a_sum(tokens: list[Token]) -> list[Token]:
    r"""Drop each `\\` after which an equation goes on with an operator and no '='."""
    kept: list[Token] = []
    equals = False
    for token in reversed(tokens):
        if token.type == "END":
            goes_on = kept and kept[-1].type in ("SIGN", "TIMES") and not equals
            if goes_on and token.place.excerpt == "\\\\":
                continue
            equals = False
        equals = equals or token.type == "EQUALS"
        kept.append(token)
    return kept[::-1]


def _equals_signs(tokens: list[Token]) -> list[int]:
    return [index for index, token in enumerate(tokens) if token.type in ("EQUALS", "DEFINES")]


def _unwrapped(tokens: list[Token]) -> list[Token]:
    """Take the brackets off a list of equations, and read SymPy's `Eq(a, b)` as `a = b`."""
    pair_brackets(tokens)
    last = len(tokens) - 1
    if last > 0 and tokens[0].partner == last:
        inner = tokens[1:-1]
        if top_level(tokens, 1, last, "EQUALS") or (inner and inner[0].key == "Eq"):
            return _unwrapped(inner)
    if last > 1 and tokens[0].key == "Eq" and tokens[1].partner == last:
        commas = top_level(tokens, 2, last, "COMMA")
        if len(commas) == 1:
            tokens[commas[0]].type = "EQUALS"
            return _unwrapped(tokens[2:-1])
    return tokens


def _cut_at_wide_spaces(tokens: list[Token]) -> Iterator[list[Token]]:
    signs = _equals_signs(tokens)
    cuts = [0]
    for index, following in pairwise(signs):
        while index < following:
            after_operand = type_at(tokens, index - 1) in ENDS_OPERAND
            starts = tokens[index].type in ("NAME", "COMMAND", "LEFT_SCRIPTS")
            if after_operand and starts and stands_apart(tokens, index):
                cuts.append(index)
                break
            index = item_end(tokens, index)
    for start, end in pairwise([*cuts, len(tokens)]):
        piece = tokens[start:end]
        pair_brackets(piece)
        yield piece
