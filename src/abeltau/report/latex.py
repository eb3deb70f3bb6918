"""A study as booktabs tables. They need no other package, and the text is plain ASCII."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

from abeltau.language.vocabulary import name_key
from abeltau.language.writing.markup import Latex
from abeltau.studies import summary

if TYPE_CHECKING:
    from abeltau.studies.convergence import Study
    from abeltau.studies.runner import Json

_ROWS_PER_PAGE = 45  # More rows make fewer tables, which may overrun a page.
_CAPTION_CHARACTERS = 200  # More keep a longer name whole, and take room from the rows.
_COLUMNS = {
    "error_lower": r"$\|e_N\|_\infty \ge$",
    "error_bound": r"$\|e_N\|_\infty \le$",
    "error_l2_bound": r"$\|e_N\|_2 \le$",
    "tau_max": r"$\max|\tau|$",
    "ratio": r"$\|e_N\|_\infty / \max|\tau|$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = {
    **{c: f"\\{c}" for c in "#$%&_{}"},
    **{c: f"${c}$" for c in "<>|"},
    **{
        c: f"$\\{name}$"
        for c, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True)
    },
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    "-": "{-}",
    "`": "{`}",
    '"': "''",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "’": "'",
    "ß": r"{\ss}",
    "ø": r"{\o}",
    "ł": r"{\l}",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030b\u030c\u0327", "`'^~\"rHvc", strict=True)
)


def to_latex(study: Study) -> str:
    """Return one table for each unknown, continued in another where a page would be full."""
    result, lines = study.to_json(), [r"% Needs \usepackage{booktabs}."]
    title = (study.problem.name or "Convergence study")[:_CAPTION_CHARACTERS]
    for name, label in _labels(title, study.problem.unknowns).items():
        rest = escape(summary.heading(result, name).removeprefix(name))
        caption = (
            f"{escape(title)}: certified bounds on the error $e_N$ of the Tau solution of degree "
            rf"$N$ for {_mathematical(name)}{rest}, and its largest $\tau$ parameter"
        )
        for start in range(0, len(study.rows), _ROWS_PER_PAGE):
            lines += [
                r"\begin{table}[htbp]",
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                rf"\caption{{{caption}{' (continued)' if start else ''}.}}\smallskip",
                rf"\label{{{label}{f'-{start // _ROWS_PER_PAGE + 1}' if start else ''}}}",
                rf"\begin{{tabular}}{{r{'l' * len(_COLUMNS)}}}",
                r"\toprule",
                " & ".join(["$N$", *_COLUMNS.values()]) + r" \\",
                r"\midrule",
                *(_line(row, name) for row in study.rows[start : start + _ROWS_PER_PAGE]),
                r"\bottomrule",
                r"\end{tabular}",
                r"\end{table}",
            ]
    return "\n".join(lines) + "\n"


def _labels(title: str, names: Sequence[str]) -> dict[str, str]:
    """Return labels such as tab:example-4-y1, numbered if two names would share one."""

    def slug(text: str) -> str:
        return "-".join(re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKD", text)))

    ends = [slug(name_key(name)) for name in names]
    if len(set(ends)) < len(ends) or not all(ends):
        ends = [f"unknown{k + 1}" for k in range(len(names))]
    start = slug(title).lower()[:40].rstrip("-") or "study"
    return {name: f"tab:{start}-{end}" for name, end in zip(names, ends, strict=True)}


def _mathematical(name: str) -> str:
    formula = Latex().name(name).strip()
    return f"${formula}$" if formula.isascii() else escape(name)


def _line(row: Json, name: str) -> str:
    if row["certified"]:
        cells = [_number(summary.cell(row["unknowns"][name], key)) for key in _COLUMNS]
    else:
        cells = [rf"\multicolumn{{{len(_COLUMNS)}}}{{l}}{{not certified}}"]
    return " & ".join([str(row["degree"]), *cells]) + r" \\"


def _number(text: str) -> str:
    if text == summary.NOTHING:
        return "--"
    mantissa, _, exponent = text.partition("e")
    return rf"${mantissa} \times 10^{{{exponent}}}$" if exponent else f"${mantissa}$"


def escape(text: str) -> str:
    """Return LaTeX that prints the text; a character that plain LaTeX lacks shows its code."""
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"[U+{ord(character):04X}]"
