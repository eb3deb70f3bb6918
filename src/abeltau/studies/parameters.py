"""`sweep`: one certified solve at each point of a grid of parameters."""

from __future__ import annotations

import contextlib
import copy
import itertools
import json
import math
import os
import time
from collections.abc import Container, Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.language.parser import parse_constant, parse_name
from abeltau.language.vocabulary import name_key
from abeltau.language.writing.printer import assignments, to_text
from abeltau.problem.problem import Problem, as_problem
from abeltau.reduction.interval import Interval
from abeltau.search.options import Options, read_digits, read_pieces, read_seconds
from abeltau.solution import notebook
from abeltau.solving.api import solve
from abeltau.studies import summary
from abeltau.studies.grids import one_or_many, read_values, require_distinct
from abeltau.studies.ranges import constant, is_range, machine_number, read_range, without_pole
from abeltau.studies.runner import Json, Outcome, Progress, Runner

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure


class Sweep:
    """The result of `sweep`. Each of `rows` is a `solve --json` object with its `parameters`.

    A point that failed has a row with `certified` false, a `reason`, and no unknowns.
    """

    def __init__(self, problem: Problem, vary: dict[str, list[str]], rows: list[Json]) -> None:
        self.problem: Problem = problem
        self.vary: dict[str, list[str]] = vary
        self.rows: list[Json] = rows
        self.certified: bool = all(row["certified"] for row in rows)

    def to_json(self) -> Json:
        """Return what `abeltau sweep --json` prints."""
        parts = {"certified": self.certified, "vary": self.vary, "rows": self.rows}
        return {"problem": _without(self.problem, self.vary), **copy.deepcopy(parts)}

    def to_numpy(self, name: str) -> np.ndarray[Any, Any]:
        """Return machine floats, without bounds: a varied parameter's values, or an unknown's.

        An unknown has an axis for each parameter, and a last one for the points. It is NaN where
        the solve failed. The name of the variable gives those points, in the same shape.
        """
        import numpy as np  # It is slow to load, and a sweep does not need it.

        if name in self.vary:
            return np.array([self._parameter(value) for value in self.vary[name]])
        names = (self.problem.variable, *self.problem.unknowns)
        if name not in names:
            raise KeyError(f"{name!r} is none of {', '.join([*self.vary, *names])}")
        rows = [self._floats(row, name) for row in self.rows]
        width = max(1, *map(len, rows))
        array = np.array([row or [np.nan] * width for row in rows])
        return array.reshape(*map(len, self.vary.values()), width)

    def plot(self) -> Figure:
        """Return a Matplotlib figure of each unknown, against a parameter or over many points."""
        from abeltau.figures.batches import sweep_figure  # Matplotlib is slow to load.

        finished = (own for row in self.rows for own in row["unknowns"].values())
        values = summary.sweep_values(next(finished, {}))
        return sweep_figure(self, [value["t"] for value in values])

    def _parameter(self, value: str) -> complex:
        try:
            return machine_number(self.problem, value)
        except InputError:  # Such as 1/0, whose row has failed.
            return math.nan

    def _floats(self, row: Json, name: str) -> list[complex]:
        own: Json = row["unknowns"].get(name) or next(iter(row["unknowns"].values()), {})
        values = summary.sweep_values(own)
        if values and name == self.problem.variable:
            problem = self.problem.replace(parameters=row["parameters"])
            return [float(constant(problem, value["t"])) for value in values]
        return [
            complex(float(v["mid"]), float(v["mid_imag"])) if "mid_imag" in v else float(v["mid"])
            for v in values
        ]

    def __repr__(self) -> str:
        count = sum(row["certified"] for row in self.rows)
        return f"<Sweep over {', '.join(self.vary)}: {count} of {len(self.rows)} points certified>"

    def _repr_html_(self) -> str:
        table = notebook.table(*summary.sweep_table(self.to_json()))
        return notebook.fragment(self.problem, [table], self.vary)


def sweep(
    problem: Problem | str,
    vary: Mapping[str, Iterable[object] | str],
    digits: int | None = None,
    at: Iterable[object] = (),
    *,
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
    precision: int | None = None,
    basis: str = "auto",
    method: str = "auto",
    as_printed: bool = False,
    pieces: str = "auto",
    time_limit: float | None = None,
    memory: float | str | None = None,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Solve for every combination of the values in `vary`, and evaluate at the points `at`.

    A text may be a range, as in "0:1:0.1". Without `at`, the values are those at the right end.
    The last name varies fastest. `time_limit` is for each point. `memory`, `executor`, `journal`,
    `resume` and `progress` are as for `study`; a journal also serves a larger grid of the same
    parameters.

    A point that fails is marked in its row. Raises InputError for input that is bad at every point.
    """
    problem, axes = _read_grid(problem, read_values(vary), interval, parameters or {})
    options = Options(basis, method, bool(as_printed), precision)
    seconds = read_seconds(time_limit)
    # Left out if it is "auto", so that journals from before this option name the same work.
    chosen = {} if read_pieces(pieces, options) == "auto" else {"pieces": pieces}
    work = {
        "kind": "sweep",
        "problem": _without(problem, axes),
        "options": vars(options) | chosen,
        "digits": read_digits(digits),
        "at": _read_points(problem, at),
    }
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    # The workers get the printed problem, which no longer says where an operator starts.
    if any(terminal != problem.syntax.interval[0] for terminal in problem.syntax.terminals):
        for point in points:
            problem.replace(parameters=point)
    # The time limit changes no finished row, so it is not part of the work that a journal names.
    tasks = {json.dumps(point, sort_keys=True): [point, seconds] for point in points}
    outcomes = Runner(executor, journal, resume, progress, memory).run(solve_point, work, tasks)
    ordered = [outcomes[key] for key in tasks]
    if all(outcome.kind == "input" for outcome in ordered):
        raise InputError(f"At {assignments(points[0])}: {ordered[0].reason}")
    return Sweep(problem, axes, list(map(_row, points, ordered)))


def solve_point(work: Json, task: tuple[dict[str, str], float | None]) -> Json:
    began, (point, time_limit), fields = time.perf_counter(), task, work["problem"]
    problem = Problem.from_dict({**fields, "parameters": {**fields["parameters"], **point}})
    solution = solve(problem, work["digits"], time_limit=time_limit, **work["options"])
    row = solution.to_json(work["at"] or Interval(problem).far_end)
    if not work["at"]:
        for own in row["unknowns"].values():
            own["right_end"] = own["values"].pop()
    return {**row, "seconds": f"{time.perf_counter() - began:.3f}"}


def _row(point: dict[str, str], outcome: Outcome) -> Json:
    failure = {"certified": False, "reason": outcome.reason, "unknowns": {}}
    return {"parameters": point, **(outcome.row or failure)}


def _without(problem: Problem, names: Container[str]) -> Json:
    fixed = {name: value for name, value in problem.parameters.items() if name not in names}
    return {**problem.to_dict(), "parameters": fixed}


def _read_grid(
    problem: Problem | str,
    given: dict[str, list[object]],
    interval: Iterable[object] | None,
    fixed: Mapping[Any, object],
) -> tuple[Problem, dict[str, list[str]]]:
    """Return the problem at the first point, and the values under the problem's own names."""
    first = {name: values[0] for name, values in given.items()}
    require_distinct([*fixed, *first], "vary and parameters")
    problem = as_problem(problem, interval, {**fixed, **first})
    spellings = {name_key(name): name for name in problem.parameters}
    axes = {}
    for written, values in given.items():
        name = spellings[name_key(parse_name(written, "vary"))]
        axes[name] = [_as_text(problem, value, f"parameter {name}") for value in values]
        require_distinct(axes[name], f"parameter {name}")
    return problem, axes


def _read_points(problem: Problem, at: Iterable[object]) -> list[str]:
    points = []
    for t in one_or_many(at):
        if is_range(t):
            spaced = read_range(str(t), "at", problem)
            with contextlib.suppress(InputError):  # The first point of the grid may be a bad one.
                spaced = without_pole(problem, spaced)
            points += spaced
        else:
            points.append(_as_text(problem, t, "the point"))
    # Where the interval or a point may move with a parameter, only each solve can tell.
    fixed = [t for t in points if not any(name in t for name in problem.parameters)]
    if fixed and not any(name in end for name in problem.parameters for end in problem.interval):
        interval = Interval(Problem("y = 0", problem.interval))
        with working_precision(BOUND_BITS):
            for t in fixed:
                interval.point(t)
    return points


def _as_text(problem: Problem, value: object, label: str) -> str:
    names = tuple(problem.parameters)
    return to_text(parse_constant(value, label, names), names)
