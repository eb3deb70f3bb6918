"""A study as booktabs tables. They need no other package, and the text is plain ASCII."""

from __future__ import annotations

import unicodedata
from typing import TYPE_CHECKING

from abeltau.studies import summary

if TYPE_CHECKING:
    from abeltau.studies.convergence import Study
    from abeltau.studies.runner import Json

_ROWS_PER_PAGE = 45
_CAPTION_CHARACTERS = 200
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
    for name in study.problem.unknowns:
        caption = escape(f"{title}: certified errors of {summary.heading(result, name)}")
        for start in range(0, len(study.rows), _ROWS_PER_PAGE):
            lines += [
                r"\begin{table}[htbp]",
                r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
                rf"\caption{{{caption}{' (continued)' if start else ''}.}}\smallskip",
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
