"""A whole problem as lines of mathematics."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from abeltau.language.tree import Node
from abeltau.language.writing.markup import Latex, Markup
from abeltau.language.writing.typeset import Typesetter

if TYPE_CHECKING:
    from abeltau.problem.problem import Problem

# Beyond this a browser is slow to set the formulas, and nobody reads them.
_MOST_CHARACTERS = 20_000


def typeset_lines(problem: Problem, markup: Markup) -> list[str]:
    """Return the equations, then the interval and parameters; or nothing, if they are too long."""
    if len(repr(problem)) > _MOST_CHARACTERS:
        return []
    syntax = problem.syntax
    setter = Typesetter(markup, problem.variable, syntax.interval[0])

    def assigned(values: Mapping[str, Node]) -> list[str]:
        gap, equals = (markup.sign(","), markup.wide_space), markup.sign("=")
        return [
            piece
            for name, value in values.items()
            for piece in (*gap, markup.name(name), equals, setter.write(value))
        ]

    interval = markup.fenced(setter.listed(syntax.interval), "[]")
    where = markup.name(problem.variable), markup.sign("∈"), interval, *assigned(syntax.parameters)
    lines = [*map(setter.equation, problem._statements), markup.row(*where)]
    for name, samples in syntax.data.items():
        words = markup.prose(f" joins {samples.extent} by straight lines")
        lines.append(markup.row(markup.name(name), words))
    if problem.manufacture:
        words = markup.prose("plus the forcing that gives the solution ")
        lines.append(markup.row(words, *assigned(syntax.exact)[2:]))
    return lines


def notebook_latex(problem: Problem) -> str | None:
    latex = Latex()
    if not (lines := typeset_lines(problem, latex)):
        return None
    title = [latex.prose(" ".join(problem.name.split()))] if problem.name else []
    body = r" \\ ".join(f"& {line}" for line in [*title, *lines])
    return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
