"""A solution in words. The numbers are those of `Solution.to_json`, so text and JSON agree."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from itertools import zip_longest
from typing import Any

from abeltau.cli.tables import table_lines
from abeltau.cli.terminal import one_line
from abeltau.language.writing.printer import assignments, complex_text
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval
from abeltau.solution.wording import pieces_text, uniqueness_text, value_text
from abeltau.studies.exact import exact_finding

Json = Mapping[str, Any]


def problem_lines(problem: Problem, varied: Container[str] = ()) -> Iterator[str]:
    yield f"{one_line(problem.name or 'Problem')} on [{', '.join(problem.interval)}]"
    for equation in problem.equations:
        yield f"  {equation}"
    if fixed := {name: value for name, value in problem.parameters.items() if name not in varied}:
        yield f"  where {assignments(fixed)}"
    for name, samples in problem.syntax.data.items():
        yield f"  where {name} joins {samples.extent} by straight lines"
    if problem.manufacture:
        yield f"  plus the forcing that makes {assignments(problem.exact)} the solution"


def solution_lines(problem: Problem, result: Json, *, tabular: bool = False) -> Iterator[str]:
    """The answer comes first, and then what was proved of it and how it was found."""

    yield from problem_lines(problem)
    yield ""
    yield from answer_lines(problem, result, tabular=tabular)
    yield from exact_lines(problem, result)
    yield ""
    for name, unknown in result["unknowns"].items():
        yield error_line(problem, name, unknown)
        if "budget" in unknown:
            yield _budget_line(unknown)
        if taus := list(zip_longest(unknown["tau"], unknown.get("tau_imag", ()))):
            count = f" (of {len(taus)})" * (len(taus) > 1)
            yield f"  largest tau: {complex_text(*max(taus, key=_size))}{count}"
    yield from constant_lines(result)
    if "coordinate" in result:
        everywhere = f"bounds hold for every {problem.variable} of the interval"
        yield f"Solved in the variable T = {result['coordinate']}; {everywhere}"
    if result["method"] == "pieces":
        yield pieces_text(result)
        return
    yield (
        f"Degree {result['degree']}, gamma {result['gamma']}, {result['precision']} bits, "
        f"{result['basis']} basis, {result['method']} method"
    )


def constant_lines(result: Json) -> Iterator[str]:

    for name, value in result.get("constants", {}).items():
        yield f"Constant {name} {'~' if value['rad'] is None else '='} {value_text(value)}"
    if caveat := uniqueness_text(result):
        yield caveat


def _size(parts: tuple[str, str | None]) -> Decimal:
    with localcontext(Context(Emin=MIN_EMIN, Emax=MAX_EMAX)):
        return sum((Decimal(part) ** 2 for part in parts if part), Decimal(0))


def exact_lines(problem: Problem, result: Json, *, only_wrong: bool = False) -> Iterator[str]:
    for name, found in result.get("exact", {}).items():
        if found["status"] == "contradicted" or not only_wrong:
            yield one_line(exact_finding(found, name, problem.variable))


def error_line(problem: Problem, name: str, unknown: Json) -> str:
    bound, weight = unknown["error_bound"], ""
    if "weight" in unknown:
        weight = f" (the error times the weight {distance(problem)}^({unknown['weight']}))"
    if bound is None:
        return f"{name}: NOT CERTIFIED, no error bound"
    if unknown["error_is_zero"]:
        return f"{name}: certified error zero to working precision, at most {bound}{weight}"
    if "error_lower" in unknown:
        return f"{name}: certified error between {unknown['error_lower']} and {bound}{weight}"
    return f"{name}: certified error at most {bound}{weight}"


def distance(problem: Problem) -> str:
    """Return t − a as it is typed, or what stands for it in a changed variable."""

    if changed := Interval(problem).formulas():
        return f"({changed['distance']})"
    left, variable = problem.interval[0], problem.variable
    if left == "0":
        return variable
    return (
        f"({variable} - {left})" if left.replace(".", "").isalnum() else f"({variable} - ({left}))"
    )


def _budget_line(unknown: Json) -> str:
    return (
        "  budget: Tau residual {residual}, data {data}, rounding {rounding}; "
        "stability constant {stability}"
    ).format(**unknown["budget"])


def answer_lines(problem: Problem, result: Json, *, tabular: bool) -> Iterator[str]:
    """Give a line to each value, or in a table a line to each point."""

    columns = {name: unknown["values"] for name, unknown in result["unknowns"].items()}
    if tabular:
        rows = [[row[0]["t"], *map(value_text, row)] for row in zip(*columns.values(), strict=True)]
        yield from table_lines(([problem.variable, *columns], rows))
        return
    for name, values in columns.items():
        for value in values:
            sign = "~" if value["rad"] is None else "="
            yield f"{name}({one_line(value['t'])}) {sign} {value_text(value)}"
