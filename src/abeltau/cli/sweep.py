"""`abeltau sweep`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Annotated

from typer import Option

from abeltau.atomic import write_atomically
from abeltau.cli import batch, options
from abeltau.cli.inputs import (
    load_problem,
    require_samples_kept,
    require_writable,
    split_assignment,
)
from abeltau.cli.summary import problem_lines
from abeltau.cli.tables import table_lines
from abeltau.cli.terminal import one_line, show, show_json
from abeltau.errors import InputError
from abeltau.figures.files import figure_format, save
from abeltau.report import to_csv
from abeltau.studies.grids import read_values, require_distinct
from abeltau.studies.parameters import Sweep, sweep
from abeltau.studies.summary import sweep_table


def command(
    problem: options.ProblemArgument,
    vary: Annotated[
        list[str],
        Option(
            "--vary",
            metavar="NAME=V1,V2,...",
            help="A parameter's values, or a range as in a=0.1:0.9:0.2. Repeat for a grid.",
        ),
    ],
    digits: options.DigitsOption = None,
    at: options.AtOption = None,
    interval: options.IntervalOption = None,
    settings: options.SetOption = None,
    variable: options.VariableOption = None,
    data: options.DataOption = None,
    as_json: options.JsonOption = False,
    csv: options.CsvOption = None,
    plot: options.PlotOption = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Give up a point after this long.")
    ] = None,
    jobs: options.JobsOption = None,
    scheduler: options.SchedulerOption = None,
    journal: options.JournalOption = None,
    resume: options.ResumeOption = False,
    memory: options.MemoryOption = None,
    precision: options.PrecisionOption = None,
    basis: options.BasisOption = "auto",
    method: options.MethodOption = "auto",
    as_printed: options.AsPrintedOption = False,
    pieces: options.PiecesOption = "auto",
) -> None:
    """Solve a problem at every point of a grid of parameters, with proved bounds.

    Example: abeltau sweep "D[a](y) = -y; y(0) = 1" --vary a=1/4,1/2,3/4 --digits 20 --at 1
    """

    require_writable(outputs := {"--csv": csv, "--plot": plot, "--journal": journal}, problem)
    if plot is not None:
        figure_format(plot)
    pairs = [split_assignment(text, "--vary") for text in vary]
    require_distinct((name for name, _ in pairs), "--vary")
    axes = read_values(dict(pairs))
    for name, _ in (split_assignment(text, "--set") for text in settings or ()):
        if name in axes:
            raise InputError(f"{one_line(name[:60])} is in both --set and --vary. Give it in one.")
    first = {name: values[0] for name, values in axes.items()}
    stated = load_problem(problem, interval, settings, first, variable=variable, files=data)
    require_samples_kept(outputs, stated)
    identity: list[object] = [
        stated.to_dict(),
        axes,
        digits,
        at,
        precision,
        basis,
        method,
        as_printed,
    ]
    if pieces != "auto":  # Journals from before this option keep their names.
        identity.append(pieces)
    work = batch.Batch("sweep", identity, jobs, scheduler, journal, resume)
    with work.keeping_rows():
        with work.working("Sweeping") as where:
            result = sweep(
                stated,
                axes,
                digits,
                at or (),
                memory=memory,
                precision=precision,
                basis=basis,
                method=method,
                as_printed=as_printed,
                pieces=pieces,
                time_limit=time_limit,
                **where,
            )
        steps: list[Callable[[], None]] = []
        if csv is not None:
            steps.append(partial(write_atomically, csv, to_csv(result)))
        if plot is not None:
            steps.append(lambda: save(result.plot(), plot))
        batch.deliver(*steps, partial(_show, result, as_json))
        batch.require_certified(result.rows, "points")


def _show(result: Sweep, as_json: bool) -> None:

    if as_json:
        show_json(result.to_json())
        return
    table = table_lines(sweep_table(result.to_json()), text_last=True)
    show("\n".join([*problem_lines(result.problem, result.vary), "", *table]))
