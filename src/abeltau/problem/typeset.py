"""A whole problem as lines of mathematics."""

from collections.abc import Mapping
from typing import Protocol

from abeltau.language.tree import Equation, Node
from abeltau.language.writing.markup import Latex, Markup
from abeltau.language.writing.typeset import Typesetter
from abeltau.problem.syntax import Syntax

# More would typeset larger problems, for which a browser is slow and plain text reads as well.
_MOST_CHARACTERS = 20_000


class Stated(Protocol):
    """What is shown of a `Problem`."""

    syntax: Syntax
    _statements: tuple[Equation, ...]

    @property
    def name(self) -> str | None: ...
    @property
    def variable(self) -> str: ...
    @property
    def manufacture(self) -> bool: ...


def typeset_lines(problem: Stated, markup: Markup) -> list[str]:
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


def notebook_latex(problem: Stated) -> str | None:
    latex = Latex()
    if not (lines := typeset_lines(problem, latex)):
        return None
    title = [latex.prose(" ".join(problem.name.split()))] if problem.name else []
    body = r" \\ ".join(f"& {line}" for line in [*title, *lines])
    return rf"$\displaystyle \begin{{aligned}} {body} \end{{aligned}}$"
