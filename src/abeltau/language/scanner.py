"""Cut a line into tokens. Typographic and LaTeX spellings end here; positions stay the user's."""

import re
import unicodedata
from collections.abc import Iterator

from abeltau import limits
from abeltau.language.advice.unsupported import NAMED_IN_LATEX
from abeltau.language.tokens import ENDS_OPERAND, TOO_DEEP, Line, Token
from abeltau.language.vocabulary import FUNCTIONS, GREEK, name_key

_LOOK_ALIKES = {
    **dict.fromkeys("−–—‐‑‒﹣", "-"),
    **dict.fromkeys("·×⋅∙•∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´ʹʼ", "'"),
    **dict.fromkeys("″”“", '"'),
    **dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u2060\u2061\u2062\ufeff", " "),
    "▒": " ",  # Word puts it before an integrand.
    "〖": "{",
    "〗": "}",
    "ϖ": "ϖ",  # It is not π, which Unicode would make of it.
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
_SCRIPT = r"\s*+[_^]\s*+(?:(?:\\[a-z]+\s*+)?\{(?:[^{}]|\{[^{}]{0,20}\}){1,30}\}|\\[a-z]+|[^\W_]|\*)"
_BEFORE_OPERATOR = r"(?=(?:[\s{]|\\[,;! ]|\\(?:math[a-z]+|operatorname|text|rm)){0,9}[DIJ])"
_LEFT_SCRIPTS = re.compile(
    rf"""\s*+(?P<all>
      \{{\s*+(?:\{{\s*+\}})?(?:{_SCRIPT}){{1,2}}\s*+\}}
    | \{{\s*+\}}(?:{_SCRIPT})(?:(?:\s*+\{{\s*+\}})?{_SCRIPT})?
    | (?P<bare>(?:{_SCRIPT}){{1,2}})
    | \\prescript(?:\{{[^{{}}]{{0,20}}\}}){{2}}
    | [{_LOWERED}]*ᶜ[{_LOWERED}]*
    ){_BEFORE_OPERATOR}""",
    re.VERBOSE,
)
_MAY_BE_LEFT_SCRIPTS = re.compile(rf"\s*+(?:[{{^_ᶜ{_LOWERED}]|\\pre)")
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<NAME>(?:[{_LETTER}][{_LETTER}0-9]*|[Α-Ωα-ω][0-9]*){_INDEX})
    | (?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?)
    | (?P<PRIMES>['"‴]+|\^\s*(?:\\prime|'+)|\^\s*\{{\s*(?:(?:\\prime|['"])\s*)+\}})
    | \{{\s*\\rm\s+(?P<ROMAN>[A-Za-z][A-Za-z0-9]*)\s*\}}
    | (?P<AND>&&|∧|\\(?:land|wedge)(?![A-Za-z])) | (?P<OR>∨|\\(?:lor|vee)(?![A-Za-z]))
    | (?P<SYMBOL>\*\*|==|:=|\.\.|\.[*/^]|[-+*/^=,;_|()\[\]{{}}√∛∫∂≔])
    | (?P<SPACE>\\[,;:! ]|\\[\[\]()]|\\hspace\*?\{{[^{{}}]*\}}|\\mathopen\{{\}}|\\left\s*\.
        |[~&$]|\Z|{_FULL_STOP})
    | (?P<COMPARISON>[<>]=?|!=|[≤≥≠⩽⩾∈]|\\(?:[lg]eq?(?:slant)?|[lg]t|neq?|in)(?![A-Za-z]))
    | (?P<COMMA>\\(?:text|mbox|textrm)\s*\{{\s*(?:and|with)\s*\}})
    | (?P<LIMITS>(?<=∫)[{_LOWERED}]+[ᵗˢˣ]?)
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
    **dict.fromkeys("√∛∫∂", "COMMAND"),
    **dict.fromkeys((":=", "≔"), "DEFINES"),
    "..": "RANGE",
    ",": "COMMA",
    ";": "END",
    "_": "UNDER",
    "|": "BAR",
}
_COMMAND_SYMBOLS = {
    **dict.fromkeys(("cdot", "times", "ast"), "*"),
    **dict.fromkeys(("vert", "lvert", "rvert"), "|"),
    **dict.fromkeys(("\\", "newline"), ";"),
    "coloneqq": ":=",
    "partial": "∂",
    "div": "/",
    "int": "∫",
    "sqrt": "√",
    "{": "{",
    "}": "}",
}
_LAYOUT = re.compile(
    r"m?left|m?right|[bB]igg?[lr]?|q?quad|hfill|(display|text)style|(no)?limits|nonumber|notag"
)
_BEFORE_TERM = ("", "SIGN", "TIMES", "EQUALS", "OPEN", "COMMA", "END")
_ENDS_TERM = ENDS_OPERAND | {"BAR"}
_LONGEST_TERM = 10 * limits.NESTING  # tokens; no level of nesting takes as many as ten
_CURES = {
    "!": "Write n! as gamma(n + 1).",
    ".": "Write exp(t) for np.exp(t), and * for a product.",
    "%": "A comment starts with #, and 5% is 0.05.",
    **dict.fromkeys("±∓", "Solve once with each sign."),
    "∞": "Numbers and intervals must be finite.",
}
_OTHER_CURE = "Write what it stands for with letters, digits, brackets and + - * / ^."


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
        if kind in ("COMMA", "EQUALS", "END", "COMPARISON") or (
            kind == "SIGN" and previous in _ENDS_TERM
        ):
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
    previous = ""
    while position < len(text):
        scripts = _MAY_BE_LEFT_SCRIPTS.match(text, position) and _LEFT_SCRIPTS.match(text, position)
        # After an operand `^C` is its power, unless a thin space has ended it.
        spaced = text.endswith(("\\,", "\\;", "\\ ", "~"), 0, position)
        if scripts and (not scripts["bare"] or previous in _BEFORE_TERM or spaced):
            position = scripts.end()
            yield Token("LEFT_SCRIPTS", scripts["all"], line, scripts.start("all"), position)
            continue
        match = _TOKEN.match(text, position)
        assert match is not None and match.lastgroup is not None
        kind = match.lastgroup
        value = match[kind]
        position = match.end()
        token = Token(kind, value, line, match.start(kind), position)
        if kind == "SYMBOL":
            token.value = value if value == ".." else value.removeprefix(".")
            token.type = _SYMBOLS[token.value]
        elif kind == "NUMBER":
            token.value = value.replace("*^", "e")
        elif kind in ("NAME", "UPRIGHT", "ROMAN"):
            if kind == "NAME" and "_" in value and _is_upper_limit(text, token.start):
                value = value.partition("_")[0]
                position = token.end = token.start + len(value)
            _make_name(token, value)
            if kind != "NAME":
                token.start = match.end() - len(match[0].lstrip())
        elif kind == "SPACE" or (value == "&&" and not _joins_comparisons(text, token.start)):
            continue
        elif kind == "PRIMES":
            marks = value.count("'") + 2 * value.count('"') + 3 * value.count("‴")
            token.value = str(marks + value.count("prime"))
        elif kind == "COMMAND":
            if _LAYOUT.fullmatch(value, 1):
                continue
            _read_command(token, text)
            position = token.end
        elif kind not in ("COMPARISON", "COMMA", "AND", "OR"):
            previous = "CLOSE"
            yield from _spell_out(token)
            continue
        previous = token.type
        yield token


def _joins_comparisons(text: str, start: int) -> bool:
    """Tell Mathematica's `t > 0 && t < 1` from two of LaTeX's alignment marks."""
    return re.search(r"[(\[{][^;\\]*[<>≤≥][^;\\]*$", text[max(0, start - 200) : start]) is not None


def _is_upper_limit(text: str, start: int) -> bool:
    r"""In `\int^t_0` the subscript belongs to the integral."""
    return text.endswith(("\\int^", "\\limits^", "∫^"), 0, start)


def _make_name(token: Token, spelling: str) -> None:
    if not (spelling.isascii() and spelling.isalnum()):
        spelling = re.sub(r"[{}\s]", "", spelling).translate(_TO_BASELINE)
    token.type, token.value, token.key = "NAME", spelling, name_key(spelling)


def _read_command(token: Token, text: str) -> None:
    word = token.value[1:]
    letter = word if word == "varpi" else word.removeprefix("var")
    if word in _COMMAND_SYMBOLS:
        token.value = _COMMAND_SYMBOLS[word]
        token.type = _SYMBOLS[token.value]
    elif letter in (*GREEK.values(), "varpi") or word in FUNCTIONS or word in NAMED_IN_LATEX:
        index = _SUBSCRIPT.match(text, token.end)
        suffix = index[0] if index else ""
        token.end += len(suffix)
        _make_name(token, letter + suffix)


def _spell_out(token: Token) -> list[Token]:
    """Return the tokens that `²`, `½` or the limits in `∫₀ᵗ` stand for."""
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
        cure = _CURES.get(token.value, _OTHER_CURE)
        raise token.error(f"the character {shown} has no meaning in an equation. {cure}")
    parts = [token.stand_in(part.type, part.value) for part in _scan(Line("", text))]
    parts[0 if parts[0].type == "OPEN" else 1].value = parts[-1].value = ""
    parts[0].loose = token.type != "RAISED"
    return parts
