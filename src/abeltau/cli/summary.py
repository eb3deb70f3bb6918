"""A solution in words. The numbers are those of `Solution.to_json`, so text and JSON agree."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from itertools import starmap, zip_longest
from typing import TYPE_CHECKING, Any

from abeltau.cli.terminal import one_line
from abeltau.language.printer import assignments, complex_text

if TYPE_CHECKING:
    from abeltau.problem.problem import Problem

Json = Mapping[str, Any]


def problem_lines(problem: Problem, varied: Container[str] = ()) -> Iterator[str]:
    yield f"{one_line(problem.name or 'Problem')} on [{', '.join(problem.interval)}]"
    for equation in problem.equations:
        yield f"  {equation}"
    if fixed := {name: value for name, value in problem.parameters.items() if name not in varied}:
        yield f"  where {assignments(fixed)}"
    if problem.manufacture:
        yield f"  plus the forcing that makes {assignments(problem.exact)} the solution"


def solution_lines(problem: Problem, result: Json) -> Iterator[str]:
    yield from problem_lines(problem)
    yield (
        f"Degree {result['degree']}, gamma {result['gamma']}, {result['precision']} bits, "
        f"{result['basis']} basis, {result['method']} method"
    )
    for name, unknown in result["unknowns"].items():
        yield ""
        yield error_line(problem, name, unknown)
        if "budget" in unknown:
            yield _budget_line(unknown)
        tau = starmap(complex_text, zip_longest(unknown["tau"], unknown.get("tau_imag", ())))
        yield f"  tau: {', '.join(tau) or 'none'}"
        yield from (f"  {line}" for line in value_lines(name, unknown))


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
    """Return t − a as it is typed."""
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


def value_lines(name: str, unknown: Json) -> Iterator[str]:
    for value in unknown["values"]:
        mid = complex_text(value["mid"], value.get("mid_imag"))
        left = f"{name}({one_line(value['t'])})"
        if value["rad"] is None:
            yield f"{left} ~ {mid} (not certified)"
        else:
            yield f"{left} = {mid} +/- {value['rad']}"
