"""A study as one HTML page that loads nothing else and runs no script."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from typing import TYPE_CHECKING

from abeltau.language.printer import complex_text
from abeltau.report import canvas
from abeltau.report.figures import Panel, study_figure
from abeltau.solution.notebook import element, statement, table
from abeltau.studies import summary

if TYPE_CHECKING:
    from abeltau.studies.convergence import Study
    from abeltau.studies.runner import Json

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1e21; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
pre { background: #f3f4f6; padding: .8rem; white-space: pre-wrap; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc; }
.findings { border-left: 4px solid #1f77b4; padding-left: 1rem; }
.figures { display: flex; flex-wrap: wrap; gap: 1rem; }
figure { margin: 0; flex: 1 1 28rem; }
img { width: 100%; }
figcaption, footer { color: #555; font-size: .9rem; }
.wide { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .7rem; text-align: right; white-space: nowrap; vertical-align: top; }
thead { border-bottom: 1px solid #555; }
tbody tr:nth-child(even) { background: #f7f7f8; }
.note, details td:last-child { text-align: left; white-space: normal; }
"""
_FIGURES: dict[Panel, str] = {
    "convergence": "The certified bound on the error, and the largest τ.",
    "ratio": "Their ratio. If the rates agree, it moves no faster than a power of N.",
    "error": "The error over the interval, for some of the degrees.",
    "solution": "The reference solution.",
}
_LEGEND = (
    "The sup error lies between its two bounds. The L2 error and the norms of the perturbation H "
    "are upper bounds; L2 norms are on the interval scaled to [0, 1]. Rates, the verdict and the "
    "figures describe these numbers and are not proofs."
)


def to_html(study: Study) -> str:
    """Return the report: the problem, the verdict, figures, and tables and rates by unknown."""
    result, title = study.to_json(), study.problem.name or "Convergence study"
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        element("title", title),
        f"<style>{_STYLE}</style>\n</head>\n<body>",
        element("h1", title),
        statement(study.problem),
        element("p", summary.setting(result)),
        '<div class="findings">',
        *(element("p", line) for line in summary.findings(result)),
        '</div>\n<div class="figures">',
        *(_figure(study, panel, caption) for panel, caption in _FIGURES.items()),
        "</div>",
        *(line for name in study.problem.unknowns for line in _section(result, name)),
        element("footer", _LEGEND),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _figure(study: Study, panel: Panel, caption: str) -> str:
    data = base64.b64encode(canvas.render(study_figure(study, panel, titled=False), "svg")).decode()
    image = f'<img alt="{caption}" src="data:image/svg+xml;base64,{data}">'
    whole_row = panel == "error" and len(study.problem.unknowns) > 1
    style = ' style="flex-basis: 100%; order: 1"' if whole_row else ' style="max-width: 33.5rem"'
    return f"<figure{style}>{image}{element('figcaption', caption)}</figure>"


def _section(result: Json, name: str) -> Iterator[str]:
    yield element("h2", summary.heading(result, name))
    yield f'<div class="wide">{table(*summary.study_table(result, name))}</div>'
    yield from (element("p", line) for line in summary.rate_lines(result, name))
    fits = [
        [key, kind, fit["misfit"], summary.law(kind, fit)]
        for key, rate in result["rates"][name].items()
        for kind, fit in rate["fits"].items()
    ]
    yield _folded("Every fit", table(["of", "decay", "misfit in decades", "law"], fits))
    taus = [
        [str(row["degree"]), _tau_list(row["unknowns"][name])]
        for row in result["rows"]
        if row["certified"]
    ]
    yield _folded("Every τ", table(["N", "τ, from that of p_(N+1) on"], taus))


def _tau_list(unknown: Json) -> str:
    imaginary = unknown.get("tau_imag") or [None] * len(unknown["tau"])
    return ", ".join(map(complex_text, unknown["tau"], imaginary)) or "none"


def _folded(title: str, content: str) -> str:
    return f'<details>{element("summary", title)}<div class="wide">{content}</div></details>'
