"""HTML fragments, for notebooks and reports. Every text is escaped here, and nowhere else."""

from collections.abc import Container, Iterable, Mapping, Sequence
from html import escape
from typing import Any

from abeltau.problem.problem import Problem

# MathJax and Jupyter skip these classes, so dollar signs in a name stay dollar signs.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def printable(text: str) -> str:
    """Return one line without control characters or marks that reorder text."""
    return "".join(c if c.isprintable() else "\ufffd" for c in " ".join(text.split()))


def element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text))}</{tag}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The last cell of a short row spans the remaining columns."""
    lines = [f"<thead><tr>{''.join(element('th', title) for title in header)}</tr></thead><tbody>"]
    for *cells, last in rows:
        span = len(header) - len(cells)
        start = f'<td colspan="{span}" class="note">' if span > 1 else "<td>"
        ending = start + element("td", last).removeprefix("<td>")
        lines.append(f"<tr>{''.join(element('td', cell) for cell in cells)}{ending}</tr>")
    return "\n".join(["<table>", *lines, "</tbody></table>"])


def statement_lines(problem: Problem, varied: Container[str] = ()) -> list[str]:
    lines = [*problem.equations, f"on [{', '.join(problem.interval)}]"]
    lines += [
        f"where {name} = {value}"
        for name, value in problem.parameters.items()
        if name not in varied
    ]
    if problem.manufacture:
        exact = ", ".join(f"{name} = {value}" for name, value in problem.exact.items())
        lines.append(f"plus the forcing that makes {exact} the solution")
    return list(map(printable, lines))


def statement(problem: Problem, varied: Container[str] = ()) -> str:
    return "<pre>" + escape("\n".join(statement_lines(problem, varied))) + "</pre>"


def fragment(problem: Problem, pieces: Iterable[str], varied: Container[str] = ()) -> str:
    title = [element("strong", problem.name)] if problem.name else []
    return "\n".join(
        [f'<div class="{_NO_MATH}">', *title, statement(problem, varied), *pieces, "</div>"]
    )


def solution_html(problem: Problem, result: Mapping[str, Any]) -> str:
    rows = [
        [
            name + (f" (weight {own['weight']})" if "weight" in own else ""),
            own.get("error_lower", "–"),
            own["error_bound"] or "not certified",
        ]
        for name, own in result["unknowns"].items()
    ]
    how = "Degree {degree}, γ = {gamma}, {precision} bits, {basis} basis, {method} method"
    return fragment(
        problem,
        [element("p", how.format(**result)), table(["unknown", "error ≥", "error ≤"], rows)],
    )
