"""HTML fragments, for notebooks and reports. Every text is escaped here, unless it is `Html`."""

from collections.abc import Container, Iterable, Mapping, Sequence
from html import escape
from typing import Any

from abeltau.language.writing.printer import assignments
from abeltau.problem.problem import Problem
from abeltau.solution.wording import pieces_text, uniqueness_text, value_text

# MathJax and Jupyter skip these classes, so dollar signs in a name stay dollar signs.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def printable(text: str) -> str:
    """Return one line without control characters or marks that reorder text."""
    return "".join(c if c.isprintable() else "\ufffd" for c in " ".join(text.split()))


class Html(str):
    """Finished markup, which `element` and `table` take as it is."""


def inline(*pieces: str) -> Html:
    return Html("".join(p if isinstance(p, Html) else _escaped(p) for p in pieces))


def _escaped(text: str) -> str:
    before, after = (" " * edge.isspace() for edge in (text[:1], text[-1:]))
    return before + escape(printable(text)) + after


def element(tag: str, text: str) -> str:
    return f"<{tag}>{inline(text)}</{tag}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The last cell of a short row spans the remaining columns."""
    lines = [f"<thead><tr>{''.join(element('th', title) for title in header)}</tr></thead><tbody>"]
    for *cells, last in rows:
        span = len(header) - len(cells)
        start = f'<td colspan="{span}" class="note">' if span > 1 else "<td>"
        ending = start + element("td", last).removeprefix("<td>")
        lines.append(f"<tr>{''.join(element('td', cell) for cell in cells)}{ending}</tr>")
    return "\n".join(["<table>", *lines, "</tbody></table>"])


def statement(problem: Problem, varied: Container[str] = ()) -> str:
    lines = [*problem.equations, f"on [{', '.join(problem.interval)}]"]
    lines += [
        f"where {name} = {value}"
        for name, value in problem.parameters.items()
        if name not in varied
    ]
    for name, samples in problem.syntax.data.items():
        lines.append(f"where {name} joins {samples.extent} by straight lines")
    if problem.manufacture:
        lines.append(f"plus the forcing that makes {assignments(problem.exact)} the solution")
    return "<pre>" + escape("\n".join(map(printable, lines))) + "</pre>"


def fragment(problem: Problem, pieces: Iterable[str], varied: Container[str] = ()) -> str:
    title = [element("strong", problem.name)] if problem.name else []
    start = f'<div class="{_NO_MATH}" style="overflow-wrap: anywhere">'
    return "\n".join([start, *title, statement(problem, varied), *pieces, "</div>"])


def solution_html(problem: Problem, result: Mapping[str, Any]) -> str:
    """`result` holds the values at one end."""
    unknowns = result["unknowns"]
    lower = ["error_lower"] * any("error_lower" in own for own in unknowns.values())
    rows = [
        [
            name + (f" (weight {own['weight']})" if "weight" in own else ""),
            value_text(own["values"][0]),
            *(own[key] for key in lower),
            own["error_bound"] or "not certified",
        ]
        for name, own in unknowns.items()
    ]
    end = f"value at {problem.variable} = {next(iter(unknowns.values()))['values'][0]['t']}"
    header = ["unknown", end, *["error ≥"] * len(lower), "error ≤"]
    how = "Degree {degree}, γ = {gamma}, {precision} bits, {basis} basis, {method} method"
    if result["method"] == "pieces":
        how = pieces_text(result)
    if "coordinate" in result:
        how += ", in T = {coordinate}; a weight is a power of {distance}"
    if caveat := uniqueness_text(result):
        how += f". {caveat.removesuffix('.')}"
    return fragment(problem, [table(header, rows), element("p", how.format(**result))])
