"""A study as one HTML page that loads nothing else and runs no script."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from abeltau import __version__
from abeltau.figures.files import render
from abeltau.language.writing.printer import complex_text
from abeltau.reduction.interval import Interval
from abeltau.report import formulas
from abeltau.solution.notebook import element, inline, statement, table
from abeltau.studies import summary

if TYPE_CHECKING:
    from abeltau.studies.convergence import Study
    from abeltau.studies.runner import Json

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 17px/1.5 Georgia, "Times New Roman", serif; color: #1c1e21; background: #fff;
       max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; font-size: 1.08em; }
pre { background: #f3f4f6; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; font-size: 1.25rem; break-after: avoid; }
sup { line-height: 0; }
.equations { overflow-x: auto; margin: 1rem 0 1rem 2rem; }
.equations div { padding: .35rem 0; }
.findings { border-left: 4px solid #1f77b4; padding-left: 1rem; }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem; }
figure { margin: 0; break-inside: avoid; }
figure.across { grid-column: 1 / -1; }
@media screen and (max-width: 40rem) { .figures { grid-template-columns: 1fr; } }
img { width: 100%; }
figcaption, footer, header p { color: #555; font-size: .92rem; }
footer { margin-top: 2rem; border-top: 1px solid #ccc; }
.wide { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: lining-nums tabular-nums;
        font-size: .92rem; border-top: 2px solid #333; border-bottom: 2px solid #333; }
th, td { padding: .2rem .6rem; text-align: right; white-space: nowrap; font-weight: normal; }
thead { border-bottom: 1px solid #555; }
.note, details td:last-child { text-align: left; white-space: normal; }
@media print { body { font-size: 10pt; } table { font-size: 7.5pt; } details { display: none; } }
"""
_CAPTIONS = {
    "convergence": "The certified bound on the error, and the largest τ.",
    "ratio": "Their ratio. If the rates agree, it moves no faster than a power of N.",
    "error": "The error of {} over the interval, for some of the degrees.",
    "solution": "The reference solution.",
}
_PAPER = (
    "S. Shahmorad, P. Mokhtary, Y. Talaei and A. Faghih, A new recursive spectral Tau method on "
    f"system of generalized Abel-Volterra integral equations, {summary.PAPER_ID}."
)
_REMARK = (
    "The Remark in Section 5 of [1] says that the error of the Tau solution falls at the same rate "
    "as its τ parameters. If it holds, the τ, which cost nothing more, show how fast the error "
    "falls. The verdict tests this on the degrees below."
)
_SUBJECTS = {"error": "the error", "tau": "τ"}
_PROVED = (
    "The bounds on the error are proved in ball arithmetic. The rates, the verdict and the figures "
    "describe those numbers, and are not proofs."
)


def to_html(study: Study) -> str:
    """Return the report: the problem, the verdict, figures, and tables and rates by unknown."""
    result, title = study.to_json(), study.problem.name or "Convergence study"
    made = f"Certified errors of the Tau method, computed with abeltau {__version__}."
    findings = [element("p", line) for line in summary.findings(result)]
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        f"<header>{element('h1', title)}{element('p', made)}</header>",
        formulas.equations(study.problem),
        *_notation(study),
        element("h2", "Method"),
        *_method(study),
        element("h2", "Does the error fall at the rate of τ?"),
        element("p", _REMARK),
        '<div class="findings">',
        element("p", formulas.with_powers(summary.verdict_line(result))),
        *(element("p", _exact_line(result, name)) for name in study.exact),
        '</div>\n<div class="figures">',
        *_figures(study),
        "</div>",
        *(line for name in study.problem.unknowns for line in _section(result, name)),
        _folded("The problem as plain text", statement(study.problem)),
        _folded("The findings as plain text", "".join(findings)),
        f"<footer>{element('p', _PROVED)}{element('p', f'[1] {_PAPER}')}</footer>",
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _notation(study: Study) -> Iterator[str]:
    text, meanings = " ".join(study.problem.equations), []
    for letter, meaning in (("D", "Caputo derivative"), ("I", "Riemann–Liouville integral")):
        if re.search(rf"\b{letter}\[[^\]]*\]\(", text):
            meanings += [formulas.name(letter), f" is the {meaning}. "]
    if meanings:
        yield element("p", inline(*meanings))


def _method(study: Study) -> Iterator[str]:
    n, gamma, reference = formulas.name("N"), formulas.name("gamma"), study.reference
    base = Interval(study.problem).formulas().get("coordinate", "the distance from the left end")
    space = " The trial space is the one printed in [1]." * study.as_printed
    yield element(
        "p",
        inline(
            *("The Tau solution [1] of degree ", n, " is a polynomial in the power 1/", gamma),
            *(f" of {base}. Here ", gamma, f" = {study.gamma}, "),
            "the common denominator of the problem’s orders and powers. With the forcing ",
            "projected on such polynomials, it solves the equations exactly once a small term ",
            *(formulas.of_degree("H"), " is added to them."),
            f" The τ parameters are this term’s coefficients in the Müntz–{study.basis.title()} ",
            f"basis.{space}",
        ),
    )
    measured = (
        f"It is measured from a certified solution of degree {reference['degree']}."
        if "degree" in reference
        else f"The reference solution is not reported. {reference['reason']}"
    )
    yield element(
        "p",
        inline(
            *(
                "The error ",
                formulas.of_degree("e"),
                " is the true solution less the Tau solution.",
            ),
            f" {measured} Its largest value is bounded from both sides. L² norms are on the ",
            "interval scaled to [0, 1].",
        ),
    )


def _exact_line(result: Json, name: str) -> str:
    """A name such as tau or x1e5 must stay as it is, so only the numbers after it are set."""
    start, _, rest = summary.exact_line(result, name).partition(f"exact {name} ")
    return inline(f"{start}exact ", formulas.name(name), formulas.with_powers(f" {rest}"))


def _figures(study: Study) -> Iterator[str]:
    """The solution comes last, and takes a whole row if the others fill theirs."""
    from abeltau.figures.studies import cell_figure, study_cells  # Matplotlib is slow to load.

    cells = study_cells(data := study.figure_data(), "all")
    cells.sort(key=lambda cell: cell[0] == "solution")
    for count, (panel, name) in enumerate(cells, 1):
        across = panel == "solution" and len(cells) % 2 == 1
        drawn = render(cell_figure(data, panel, name, wide=across), "svg")
        source = f"data:image/svg+xml;base64,{base64.b64encode(drawn).decode()}"
        caption = f"Figure {count}. {_CAPTIONS[panel].format(name)}"
        start = '<figure class="across">' if across else "<figure>"
        image = f'<img alt="{inline(caption)}" src="{source}">'
        yield f"{start}{image}{element('figcaption', caption)}</figure>"
    if (shown := sum(panel == "error" for panel, _ in cells)) < len(study.problem.unknowns):
        yield element("p", f"The figures show the errors of the first {shown} unknowns.")


def _section(result: Json, name: str) -> Iterator[str]:
    rest = summary.heading(result, name).removeprefix(name)
    yield element("h2", inline("The error of ", formulas.name(name), rest))
    header, rows = summary.study_table(result, name)
    cells = [list(map(formulas.with_powers, row)) if len(row) > 2 else row for row in rows]
    yield f'<div class="wide">{table([formulas.TITLES.get(t, t) for t in header], cells)}</div>'
    rates = {_SUBJECTS[key]: rate for key, rate in result["rates"][name].items()}
    for subject, rate in rates.items():
        pieces = [f"Rate of {subject}: {rate['best']}"]
        if fit := rate["fits"].get(rate["best"]):
            pieces += [", like ", formulas.law(rate["best"], fit)]
            pieces.append(f", with a misfit of {fit['misfit']} decades")
        yield element("p", inline(*pieces, "."))
    fits = [
        [subject, kind, fit["misfit"], formulas.law(kind, fit)]
        for subject, rate in rates.items()
        for kind, fit in rate["fits"].items()
    ]
    yield _folded("Every fit", table(["of", "decay", "misfit in decades", "law"], fits))
    taus = [
        [str(row["degree"]), _tau_list(row["unknowns"][name])]
        for row in result["rows"]
        if row["certified"]
    ]
    yield _folded("Every τ", table(["N", "τ, from the lowest degree up"], taus))


def _tau_list(unknown: Json) -> str:
    imaginary = unknown.get("tau_imag") or [None] * len(unknown["tau"])
    return ", ".join(map(complex_text, unknown["tau"], imaginary)) or "none"


def _folded(title: str, content: str) -> str:
    return f'<details>{element("summary", title)}<div class="wide">{content}</div></details>'
