"""What `solve` and `eval` share: the points that are asked for, and the files that are written."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from abeltau.atomic import write_atomically
from abeltau.cli.inputs import require_points
from abeltau.cli.terminal import one_line, tell
from abeltau.errors import InputError
from abeltau.figures.choices import read_phase
from abeltau.figures.files import figure_format
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval
from abeltau.report.figures import save_solution_figure
from abeltau.report.tables import values_csv
from abeltau.solution import Solution
from abeltau.studies.ranges import evenly_spaced, is_range, read_range, without_pole

Writers: TypeAlias = "dict[str, Callable[[Solution], None]]"

# Steps of --csv without --at, as its help says. More give a finer table and a longer wait.
_CSV_STEPS = 100
_OTHER_OPTIONS = {
    **dict.fromkeys((".csv", ".tsv", ".xlsx", ".xls", ".ods"), "For a table, use --csv"),
    **dict.fromkeys((".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps"), "For a figure, use --plot"),
}


@dataclass(frozen=True)
class Points:
    """The points of --at, all in the problem's `interval`. A range among them asks for a table."""

    given: Sequence[str]
    interval: tuple[str, str]
    tabular: bool

    def on(self, problem: Problem, *, or_right_end: bool = False) -> list[str]:
        """If the problem's interval is a shorter one, its end stands in for later points."""
        end = Interval(problem).far_end
        if problem.interval == self.interval:
            return list(self.given) or [end] * or_right_end
        inside = (point if _has_value(problem, point) else end for point in self.given)
        return list(dict.fromkeys(inside)) or [end] * or_right_end


def _has_value(problem: Problem, point: str) -> bool:
    try:
        require_points(problem, [point])
    except InputError:
        return False
    return True


def read_points(problem: Problem, at: Sequence[str] | None) -> Points:

    given: list[str] = []
    for text in at or ():
        points = read_range(text, "--at", problem) if is_range(text) else [text]
        given += (kept := without_pole(problem, points))
        if len(kept) < len(points):
            tell("The solution is unbounded at an end, so the range leaves that point out.")
    require_points(problem, given)
    return Points(given, problem.interval, any(map(is_range, at or ())))


def solution_writers(
    problem: Problem,
    points: Points,
    *,
    out: str | None = None,
    csv: str | None,
    plot: str | None,
    phase: str | None,
) -> Writers:
    """Check the options, and return what writes each file."""
    writers: Writers = {}
    if out is not None:
        if cure := _OTHER_OPTIONS.get(os.path.splitext(out)[1].lower()):
            raise InputError(
                f"--out saves the solution and its proof as JSON, which '{one_line(out)}' would "
                f"hide. {cure}; or end the name in .json."
            )
        writers[out] = lambda solution: solution.save(out)
    if csv is not None:
        writers[csv] = lambda solution: _write_values(solution, points, csv)
    if plot is not None:
        figure_format(plot)
        labels = None if phase is None else read_phase(problem.unknowns, phase)
        writers[plot] = lambda solution: save_solution_figure(solution, plot, labels)
    elif phase is not None:
        raise InputError("--phase chooses what --plot draws. Give --plot FILE too.")
    return writers


def _write_values(solution: Solution, points: Points, path: str) -> None:

    problem = solution.problem
    chosen = points.on(problem) or without_pole(problem, evenly_spaced(problem, _CSV_STEPS))
    write_atomically(path, values_csv(solution, chosen))


def deliver(solution: Solution, writers: Writers, show_result: Callable[[], None]) -> None:
    """Write the files first, so that a closed pipe costs none, and show the result regardless."""
    try:
        for write in writers.values():
            write(solution)
    except BaseException:
        with contextlib.suppress(OSError):
            show_result()
        raise
    show_result()
