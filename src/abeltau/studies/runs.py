"""The output of someone else's solver, from a file or from arrays, as exact numbers."""

import os
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from abeltau import limits
from abeltau.balls.numbers import to_fraction
from abeltau.errors import InputError
from abeltau.language.numbers import number_text, rational_text
from abeltau.problem.problem import Problem
from abeltau.problem.source import as_list
from abeltau.quoting import brief
from abeltau.reduction.conditions.family import stand_in
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.studies.ranges import constant
from abeltau.tables import cells
from abeltau.tables.columns import choose_columns
from abeltau.tables.reader import read_table

# A stepper's grid misses the end by its rounding errors.
_END_SLACK = Fraction(1, 10**12)  # A larger share forgives more of them, and moves a time farther.


@dataclass(frozen=True)
class Point:
    """`t` is what a solution is called with, and `value` has one part, or two if it is complex."""

    time: Fraction
    t: Fraction | str
    value: Sequence[Fraction]

    @property
    def label(self) -> str:
        return self.t if isinstance(self.t, str) else rational_text(self.t)


@dataclass(frozen=True)
class Run:
    """`step` is the mean distance between times. `points` are in order of time, by unknown."""

    name: str
    count: int
    step: Fraction | None
    points: dict[str, list[Point]]
    notes: list[str] = field(default_factory=list)


def run_from_file(problem: Problem, path: str | os.PathLike[str]) -> Run:
    table, form = read_table(path), normal_form(stand_in(problem))
    columns = choose_columns(table, problem.variable, problem.unknowns, is_complex=form.is_complex)

    def value(name: str, row: int) -> list[Fraction]:
        found = columns.values[name]
        return table.parts(row, *found) if len(found) == 1 else [table.real(row, k) for k in found]

    times = table.column(columns.time)
    run = _run(problem, table.label, times, list(columns.values), value, table.place)
    if columns.unused:
        run.notes.append(f"Not compared: {', '.join(map(table.title, columns.unused[:8]))}.")
    elif table.headers and not columns.by_name and len(problem.unknowns) > 1:
        pairs = (f"{table.title(found[0])} as {name}" for name, found in columns.values.items())
        run.notes.append(f"No column is named as an unknown, so it reads {', '.join(pairs)}.")
    return run


def run_from_arrays(problem: Problem, label: str, times: object, values: object) -> Run:
    given = _listed(times, f"{label}, times")
    columns = _columns(problem, label, values, len(given))

    def place(row: int) -> str:
        return f"{label}, index {row}"

    def value(name: str, row: int) -> list[Fraction]:
        number = columns[name][row]
        imaginary = getattr(number, "imag", 0)
        parts = [number.real, imaginary] if imaginary != 0 else [getattr(number, "real", number)]
        return [_exact(part, f"{place(row)}, {name}") for part in parts]

    exact = [_exact(t, f"{place(row)}, time") for row, t in enumerate(given)]
    return _run(problem, label, exact, list(columns), value, place)


def _listed(given: object, label: str) -> list[Any]:
    if (
        isinstance(given, Sized)
        and getattr(given, "ndim", 1) != 0
        and len(given) > limits.TABLE_ROWS
    ):
        raise InputError(f"{label}: past the limit of {limits.TABLE_ROWS:,} points. Keep fewer.")
    if not (items := as_list(given)):
        raise InputError(f"{label}: expected a list or an array of numbers. Give one.")
    return items


def _columns(problem: Problem, label: str, values: Any, count: int) -> dict[str, list[Any]]:
    """An array may have a row for each time, or a row for each unknown as SciPy gives it."""
    names = problem.unknowns
    if isinstance(values, Mapping) or hasattr(values, "columns"):
        if not (keys := list(values)) or any(key not in names for key in keys):
            raise InputError(f"{label}: the keys of values must be among {', '.join(names)}.")
        columns = {key: _listed(values[key], f"{label}, {key}") for key in keys}
    else:
        rows = _listed(values, f"{label}, values")
        nested = [as_list(row) or [row] for row in rows]
        shape = (len(nested), *{len(row) for row in nested})
        if shape == (count, len(names)) and (count != len(names) or count == 1):
            nested = [list(column) for column in zip(*nested, strict=True)]
        elif shape != (len(names), count) or count == len(names):
            raise InputError(
                f"{label}: cannot tell how these values belong to {count} times and "
                f"{', '.join(names)}. Give one value for each time, as in {{'{names[0]}': values}}."
            )
        columns = dict(zip(names, nested, strict=True))
    for name, column in columns.items():
        if len(column) != count:
            raise InputError(f"{label}: {name} has {len(column)} values, for {count} times.")
    return columns


def _exact(number: object, label: str) -> Fraction:
    text = cells.tidied(number) if isinstance(number, str) else number_text(number, label)
    try:
        return cells.exact_value(text, ".")
    except ValueError:
        raise InputError(f"{label}: {text[:40]!r} is no real number such as 0.25.") from None


def _run(
    problem: Problem,
    label: str,
    times: Sequence[Fraction],
    names: Sequence[str],
    value: Callable[[str, int], Sequence[Fraction]],
    place: Callable[[int], str],
) -> Run:
    notes: list[str] = []
    inside = _inside(problem, times, place, notes)
    weights = dict(zip(problem.unknowns, normal_form(stand_in(problem)).weights, strict=False))
    order, points = sorted(range(len(times)), key=times.__getitem__), {}
    origin = Interval(problem).origin
    end = "left" if origin == problem.interval[0] else "right"
    for name in names:
        rows = [k for k in order if not (weights[name] and inside[k] == origin)]
        if not rows:
            raise InputError(f"{label}: {name} is unbounded at the only time. Give later times.")
        if len(rows) < len(order):
            notes.append(f"{name} is unbounded at the {end} end, so it is not compared there.")
        points[name] = [Point(times[k], inside[k], value(name, k)) for k in rows]
    steps = len(set(times)) - 1
    step = (times[order[-1]] - times[order[0]]) / steps if steps else None
    return Run(label, len(times), step, points, notes)


def _inside(
    problem: Problem, times: Sequence[Fraction], place: Callable[[int], str], notes: list[str]
) -> list[Fraction | str]:
    """Return the times, with an end of the interval in place of one at it or just beyond it."""
    left, right = problem.interval
    start, end = (_near(problem, text) for text in (left, right))
    slack, found = _END_SLACK * (end - start), list[Fraction | str]()
    for row, time in enumerate(times):
        if start < time < end:
            found.append(time)
            continue
        if not start - slack <= time <= end + slack:
            raise InputError(
                f"{place(row)}: the time {rational_text(time)[:40]} is outside the interval "
                f"[{left}, {right}]. Give the problem the solver's interval, or remove the row."
            )
        found.append(left if time <= start else right)
        if time not in (start, end) and not notes:
            shown = rational_text(time)[:40]
            notes.append(f"The time {shown} is taken as the end {brief(found[-1])}.")
    return found


def _near(problem: Problem, end: str) -> Fraction:
    try:
        return cells.exact_value(end, ".")
    except ValueError:
        return to_fraction(constant(problem, end).mid())
