"""Cut a line into tokens. Typographic and LaTeX spellings end here; positions stay the user's."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.tree import Place
from abeltau.language.vocabulary import FUNCTIONS, GREEK, name_key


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

    @property
    def place(self) -> Place:
        return Place(self.line.label, self.line.text, self.start, self.end)

    def error(self, message: str) -> InputError:
        return InputError(self.place.explain(message))

    def stand_in(self, type: str, value: str = "") -> "Token":
        """Return another token for the same characters."""
        key = name_key(value) if type == "NAME" else ""
        return Token(type, value, self.line, self.start, self.end, key)


STARTS_OPERAND = frozenset(
    {"NAME", "NUMBER", "OPEN", "FUNCTION", "INTEGRAL", "OPERATOR"}
    | {"VARIABLE", "CONSTANT", "PARAMETER", "UNKNOWN"}
)
ENDS_OPERAND = frozenset({"NAME", "NUMBER", "CLOSE", "PRIMES"})

_LOOK_ALIKES = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·×⋅∙•∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´ʹʼ", "'"),
    **dict.fromkeys("″”“", '"'),
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff", " "),
    "ˆ": "^",
    "∆": "Δ",
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟ"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉"
_FRACTIONS = "¼½¾⅐⅑⅒⅓⅔⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞"
_TO_BASELINE = str.maketrans(_RAISED + _LOWERED, "0123456789+-()/0123456789")

_LETTER = "A-Za-zÀ-ÖØ-öø-ɏЀ-ӿ"
_INDEX = rf"(?:_\{{\s*[{_LETTER}0-9]+\s*\}}|_[{_LETTER}0-9]+|[{_LOWERED}]+)*"
_FULL_STOP = r"\.(?=[\s$]*(?:\Z|\\[\\\]]))"
_CAPUTO_MARK = r"\{\}\s*\^\s*(?:C|\{C\})(?=\s*D)"
_LEFT_SCRIPTS = r"\{\}(?:\s*[_^]\s*(?:\w|\{[^{}]{1,20}\})){1,2}(?=\s*[DI])"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<NAME>(?:[{_LETTER}][{_LETTER}0-9]*|[Α-Ωα-ω][0-9]*){_INDEX})
    | (?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<PRIMES>['"‴]+|\^\s*\\prime|\^\s*\{{\s*(?:\\prime\s*)+\}})
    | (?P<SPACE>\\[,;:! ]|\\[\[\]()]|[~&$]|\Z|{_FULL_STOP}|{_CAPUTO_MARK})
    | (?P<LEFT_SCRIPTS>{_LEFT_SCRIPTS})
    | \{{\s*\\rm\s+(?P<ROMAN>[A-Za-z][A-Za-z0-9]*)\s*\}}
    | (?P<LIMITS>(?<=∫)[{_LOWERED}]+[ᵗˢˣ]?)
    | (?P<SYMBOL>\*\*|==|[-+*/^=,;_|()\[\]{{}}√∛∫])
    | \\(?:mathrm|mathit|operatorname|text)\s*\{{\s*(?P<UPRIGHT>[A-Za-z][A-Za-z0-9]*)\s*\}}
    | (?P<COMMAND>\\(?:[A-Za-z]+|[\\{{}}]))
    | (?P<RAISED>[{_RAISED}]+)
    | (?P<OTHER>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_SUBSCRIPT = re.compile(r"_\{\s*[A-Za-z0-9]+\s*\}|_[A-Za-z0-9]")
_SYMBOLS = {
    **dict.fromkeys("+-", "SIGN"),
    **dict.fromkeys("*/", "TIMES"),
    **dict.fromkeys(("^", "**"), "POWER"),
    **dict.fromkeys(("=", "=="), "EQUALS"),
    **dict.fromkeys("([{", "OPEN"),
    **dict.fromkeys(")]}", "CLOSE"),
    **dict.fromkeys("√∛∫", "COMMAND"),
    ",": "COMMA",
    ";": "END",
    "_": "UNDER",
    "|": "BAR",
}
_COMMAND_SYMBOLS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    **dict.fromkeys(("\\", "newline"), ";"),
    "div": "/",
    "int": "∫",
    "sqrt": "√",
    "{": "{",
    "}": "}",
}
_LAYOUT = re.compile(r"left|right|[bB]igg?[lr]?|q?quad|(display|text)style|(no)?limits|nonumber")
_ENDS_TERM = ENDS_OPERAND | {"BAR"}
_LONGEST_TERM = 10 * limits.NESTING  # tokens; no level of nesting takes as many as ten
TOO_DEEP = (
    f"this is nested past the limit of {limits.NESTING} levels, where each bracket, operation and "
    "factor of a product is one. Simplify the formula."
)
_CURES = {
    "!": "Write n! as gamma(n + 1).",
    ".": "Write exp(t) for np.exp(t), and * for .* or a dot.",
}
_CLOSERS = {"(": ")", "[": "]", "{": "}", "": ""}


class _Plain(dict[int, str]):
    """For `str.translate`: one character for one, so that columns do not move."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        plain = unicodedata.normalize("NFKC", character)
        form = unicodedata.decomposition(character)
        if len(plain) != 1 or form.startswith(("<super>", "<sub>", "<circle>")):
            plain = character
        self[code] = _LOOK_ALIKES.get(character) or _LOOK_ALIKES.get(plain, plain)
        return self[code]


def plain_characters(text: str) -> str:
    """Replace typographic signs, and italic or wide letters, by the ordinary ones."""
    return text if text.isascii() else text.translate(_Plain())


def tokenize(line: Line, room: int = limits.SYMBOLS) -> list[Token]:
    """Return at most `room` tokens. Text that is past a limit is refused without reading on."""
    tokens: list[Token] = []
    term_lengths = [0]  # for each open bracket
    previous = ""
    for token in _scan(line):
        if len(tokens) == room:
            raise token.error(
                f"here the text goes past the limit of {limits.SYMBOLS:,} names, numbers and "
                "signs. Shorten it."
            )
        kind = token.type
        if kind in ("COMMA", "EQUALS", "END") or (kind == "SIGN" and previous in _ENDS_TERM):
            term_lengths[-1] = 0
        elif kind == "CLOSE" and len(term_lengths) > 1:
            term_lengths.pop()
        else:
            term_lengths[-1] += 1
            if term_lengths[-1] > _LONGEST_TERM or len(term_lengths) > limits.NESTING + 1:
                raise token.error(TOO_DEEP)
            if kind == "OPEN":
                if previous == "NUMBER" and token.line.text[token.start] in _FRACTIONS:
                    raise token.error("this could be a sum or a product. Write it with + or *.")
                term_lengths.append(0)
        tokens.append(token)
        previous = kind
    return tokens


def _scan(line: Line) -> Iterator[Token]:
    text = plain_characters(line.text)
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        assert match is not None and match.lastgroup is not None
        kind = match.lastgroup
        value = match[kind]
        position = match.end()
        token = Token(kind, value, line, match.start(kind), position)
        if kind == "SYMBOL":
            token.type = _SYMBOLS[value]
        elif kind in ("NAME", "UPRIGHT", "ROMAN"):
            if kind == "NAME" and "_" in value and _is_upper_limit(text, token.start):
                value = value.partition("_")[0]
                position = token.end = token.start + len(value)
            _make_name(token, value)
        elif kind == "SPACE":
            continue
        elif kind == "PRIMES":
            marks = value.count("'") + 2 * value.count('"') + 3 * value.count("‴")
            token.value = str(marks + value.count("prime"))
        elif kind == "COMMAND":
            if _LAYOUT.fullmatch(value, 1):
                continue
            _read_command(token, text)
            position = token.end
        elif kind != "NUMBER":
            yield from _spell_out(token)
            continue
        yield token


def _is_upper_limit(text: str, start: int) -> bool:
    r"""In `\int^t_0` the subscript belongs to the integral."""
    return text.endswith(("\\int^", "\\limits^", "∫^"), 0, start)


def _make_name(token: Token, spelling: str) -> None:
    if not (spelling.isascii() and spelling.isalnum()):
        spelling = re.sub(r"[{}\s]", "", spelling).translate(_TO_BASELINE)
    token.type, token.value, token.key = "NAME", spelling, name_key(spelling)


def _read_command(token: Token, text: str) -> None:
    word = token.value[1:]
    letter = word.removeprefix("var")
    if word in _COMMAND_SYMBOLS:
        token.value = _COMMAND_SYMBOLS[word]
        token.type = _SYMBOLS[token.value]
    elif letter in GREEK.values() or word in FUNCTIONS:
        index = _SUBSCRIPT.match(text, token.end)
        suffix = index[0] if index else ""
        token.end += len(suffix)
        _make_name(token, letter + suffix)


def _spell_out(token: Token) -> list[Token]:
    """Return the tokens that `²`, `½` or the limits in `∫₀ᵗ` stand for."""
    if token.type == "LEFT_SCRIPTS":
        raise token.error(
            "scripts on the left are not read. Leave them out: D is the Caputo derivative, and "
            "D and I start at the interval's left end."
        )
    if token.type == "LIMITS":
        lower, upper = token.value.rstrip("ᵗˢˣ"), token.value.lstrip(_LOWERED)
        text = unicodedata.normalize("NFKC", f"_{lower}" + (upper and f"^{upper}"))
        return [token.stand_in(part.type, part.value) for part in _scan(Line("", text))]
    if token.type == "RAISED":
        text = f"^({token.value.translate(_TO_BASELINE)})"
    elif token.value in _FRACTIONS:
        text = f"({unicodedata.normalize('NFKC', token.value)})"
    else:
        name = unicodedata.name(token.value, f"U+{ord(token.value):04X}").lower()
        shown = f"'{token.value}' ({name})" if token.value.isprintable() else name
        cure = _CURES.get(token.value, "Remove or replace it.")
        raise token.error(f"the character {shown} has no meaning in an equation. {cure}")
    parts = [token.stand_in(part.type, part.value) for part in _scan(Line("", text))]
    parts[0 if parts[0].type == "OPEN" else 1].value = parts[-1].value = ""
    return parts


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


def split_at_commas(tokens: list[Token], start: int, end: int) -> list[tuple[int, int]]:
    """Return the ranges between the commas that are in no further bracket."""
    ranges = []
    index = start
    while index < end:
        if tokens[index].type == "COMMA":
            ranges.append((start, index))
            start = index + 1
        index = item_end(tokens, index)
    return [*ranges, (start, end)]


def refuse_decimal_comma(comma: Token) -> None:
    text = comma.line.text
    before = re.search(r"(?<![\w.])[0-9]+$", text[max(0, comma.start - 40) : comma.start])
    after = re.match(r"[0-9]+", text[comma.end : comma.end + 40])
    if before and after:
        raise comma.error(
            f"{before[0]},{after[0]} looks like a decimal comma. Write {before[0]}.{after[0]}, "
            "and no separator between thousands."
        )
