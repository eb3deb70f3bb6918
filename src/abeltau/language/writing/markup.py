"""The same few pieces of mathematical layout, in LaTeX and in MathML."""

import re
from abc import ABC, abstractmethod

from abeltau.language.vocabulary import GREEK

_LETTERS = {name: letter for letter, name in GREEK.items()}
_INDEXED = re.compile(r"([^\W\d_]+)(?:_?([0-9]+)|_(\w+)|\[([0-9, ]+)\])")
# As `html.escape` does, whose module loads a table of 2,000 entities into every solve.
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#x27;"})
_LATIN_LOOKING = "ΑΒΕΖΗΙΚΜΝΟΡΤΧο"  # LaTeX has no command for these.
_LATEX_SIGNS = {
    "−": "-",
    "·": r"\cdot ",
    "×": r"\times ",
    "∫": r"\int ",
    "∈": r"\in ",
    "≤": r"\le ",
    "≥": r"\ge ",
}


def _escape(text: str) -> str:
    return text.translate(_ESCAPES)


class Markup(ABC):
    """Each method takes finished pieces, except where its argument is called `text`."""

    thin_space: str
    wide_space: str

    def name(self, text: str) -> str:
        """Set `alpha` as α, and `y1`, `y_1` and `y[1]` with a subscript."""
        if not (indexed := _INDEXED.fullmatch(text)):
            return self._identifier(_LETTERS.get(text, text))
        index = indexed[2] or indexed[3] or indexed[4]
        lowered = self.number(index) if index[0].isdigit() else self.word(index)
        return self.scripts(self.name(indexed[1]), below=lowered)

    @abstractmethod
    def _identifier(self, text: str) -> str: ...
    @abstractmethod
    def number(self, text: str) -> str: ...
    @abstractmethod
    def word(self, text: str) -> str: ...
    @abstractmethod
    def prose(self, text: str) -> str: ...
    @abstractmethod
    def sign(self, text: str) -> str: ...
    @abstractmethod
    def row(self, *pieces: str) -> str: ...
    @abstractmethod
    def fraction(self, top: str, bottom: str) -> str: ...
    @abstractmethod
    def root(self, body: str, index: str = "") -> str: ...
    @abstractmethod
    def scripts(self, base: str, below: str = "", above: str = "") -> str: ...
    @abstractmethod
    def fenced(self, body: str, fences: str = "()") -> str: ...
    @abstractmethod
    def primed(self, base: str, count: int) -> str: ...
    @abstractmethod
    def cases(self, rows: list[tuple[str, str]]) -> str: ...


class Latex(Markup):
    thin_space, wide_space = r"\,", r"\quad "

    def _identifier(self, text: str) -> str:
        if text in GREEK and text not in _LATIN_LOOKING:
            return f"\\{GREEK[text]} "
        return text if len(text) == 1 else rf"\mathit{{{self.number(text)}}}"

    def number(self, text: str) -> str:
        return text.replace("_", r"\_")

    def word(self, text: str) -> str:
        return rf"\mathrm{{{self.number(text)}}}"

    def prose(self, text: str) -> str:
        """LaTeX and MathJax escape differently, so a character that either obeys is replaced."""
        return r"\text{" + re.sub(r"[\\{}$&#%~<>`^_]", " ", text) + "}"

    def sign(self, text: str) -> str:
        return _LATEX_SIGNS.get(text, text)

    def row(self, *pieces: str) -> str:
        return "".join(pieces)

    def fraction(self, top: str, bottom: str) -> str:
        return rf"\frac{{{top}}}{{{bottom}}}"

    def root(self, body: str, index: str = "") -> str:
        return rf"\sqrt{f'[{index}]' if index else ''}{{{body}}}"

    def scripts(self, base: str, below: str = "", above: str = "") -> str:
        base = f"{{{base}}}" if "^" in base or "'" in base else base
        return base + (f"_{{{below}}}" if below else "") + (f"^{{{above}}}" if above else "")

    def fenced(self, body: str, fences: str = "()") -> str:
        if re.search(r"\\frac|\\int|\\sqrt|\\begin", body):
            return rf"\left{fences[0]}{body}\right{fences[1]}"
        return fences[0] + body + fences[1]

    def primed(self, base: str, count: int) -> str:
        return base + "'" * count

    def cases(self, rows: list[tuple[str, str]]) -> str:
        body = r" \\ ".join(f"{{{value}}} & {condition}" for value, condition in rows)
        return rf"\begin{{cases}} {body} \end{{cases}}"


class MathML(Markup):
    thin_space, wide_space = '<mspace width="0.17em"></mspace>', '<mspace width="1em"></mspace>'

    def _identifier(self, text: str) -> str:
        upright = text in GREEK and text.isupper()
        style = (
            ' style="font-style: italic"' if len(text) > 1 else ' mathvariant="normal"' * upright
        )
        return f"<mi{style}>{_escape(text)}</mi>"

    def number(self, text: str) -> str:
        return f"<mn>{_escape(text)}</mn>"

    def word(self, text: str) -> str:
        return f'<mi mathvariant="normal">{_escape(text)}</mi>'

    def prose(self, text: str) -> str:
        return "<mtext>" + _escape(text).replace(" ", "\xa0") + "</mtext>"

    def sign(self, text: str) -> str:
        tight = ' lspace="0" rspace="0"' * (text == "/")
        return f"<mo{tight}>{_escape(text)}</mo>"

    def row(self, *pieces: str) -> str:
        return f"<mrow>{''.join(pieces)}</mrow>"

    def fraction(self, top: str, bottom: str) -> str:
        return f"<mfrac>{top}{bottom}</mfrac>"

    def root(self, body: str, index: str = "") -> str:
        return f"<mroot>{body}{index}</mroot>" if index else f"<msqrt>{body}</msqrt>"

    def scripts(self, base: str, below: str = "", above: str = "") -> str:
        tag = "m" + "sub" * bool(below) + "sup" * bool(above)
        return f"<{tag}>{base}{below}{above}</{tag}>"

    def fenced(self, body: str, fences: str = "()") -> str:
        fixed = ' stretchy="false"' * (re.search("<mfrac|∫|<msqrt|<mtable", body) is None)
        return self.row(f"<mo{fixed}>{fences[0]}</mo>", body, f"<mo{fixed}>{fences[1]}</mo>")

    def primed(self, base: str, count: int) -> str:
        return self.scripts(base, above=self.sign("′″‴"[count - 1]))

    def cases(self, rows: list[tuple[str, str]]) -> str:
        cell = '<mtd style="text-align: left">{}</mtd>'.format
        body = "".join(f"<mtr>{cell(value)}{cell(condition)}</mtr>" for value, condition in rows)
        return self.row("<mo>{</mo>", f"<mtable>{body}</mtable>")
