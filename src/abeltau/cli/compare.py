"""`abeltau compare`."""

from __future__ import annotations

import os
import re
from functools import partial
from typing import Annotated

from typer import Argument

from abeltau import limits
from abeltau.cli import batch, options
from abeltau.cli.inputs import load_problem, require_writable
from abeltau.cli.progress import progress_bar
from abeltau.cli.summary import problem_lines
from abeltau.cli.tables import table_lines
from abeltau.cli.terminal import one_line, show, show_json, tell
from abeltau.errors import InputError
from abeltau.figures.files import figure_format, save
from abeltau.solution import load
from abeltau.studies.comparison import Comparison, compare
from abeltau.studies.summary import comparison_notes, comparison_table


def command(
    problem: Annotated[
        str, Argument(metavar="PROBLEM", help="A problem, or a file saved by solve --out.")
    ],
    files: Annotated[
        list[str], Argument(metavar="FILE.csv...", help="Times and values from your solver.")
    ],
    interval: options.IntervalOption = None,
    settings: options.SetOption = None,
    variable: options.VariableOption = None,
    data: options.DataOption = None,
    as_json: options.JsonOption = False,
    plot: options.PlotOption = None,
    memory: options.MemoryOption = None,
) -> None:
    """Prove the error of another solver's values, and give its order across files.

    Example: abeltau compare "D^0.5 y = -y; y(0) = 1" coarse.csv fine.csv
    """

    for path in (problem, *files):
        require_writable({"--plot": plot}, path)
    if plot is not None:
        figure_format(plot)
    if problem.lower().endswith(".csv"):
        raise InputError(f"{one_line(problem)} is a table. Give the problem before the tables.")
    saved = _is_saved_solution(problem)
    if saved and (interval or settings or variable or data):
        raise InputError(
            "--interval, --set, --variable and --data cannot change a saved solution. Give its "
            "problem."
        )
    stated = (
        None if saved else load_problem(problem, interval, settings, variable=variable, files=data)
    )
    with limits.memory_limit(memory), progress_bar("Comparing"):
        result = compare(stated or load(problem), files)
    steps = [lambda: save(result.plot(), plot)] if plot is not None else []
    batch.deliver(*steps, partial(_show, result, as_json))


def _is_saved_solution(path: str) -> bool:
    if not os.path.isfile(path) or path.lower().endswith(".json"):
        return path.lower().endswith(".json")
    with open(path, "rb") as file:
        return re.match(rb'\s*\{\s*"', file.read(100)) is not None


def _show(result: Comparison, as_json: bool) -> None:

    document, problem = result.to_json(), result.solution.problem
    if as_json:
        show_json(document)
    else:
        table = table_lines(comparison_table(document, problem.variable))
        show("\n".join([*problem_lines(problem), "", *table]))
    for note in comparison_notes(document):
        tell(one_line(note))
