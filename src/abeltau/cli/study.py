"""`abeltau study`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Literal

from typer import Option

from abeltau import report
from abeltau.atomic import write_atomically
from abeltau.cli import batch, options
from abeltau.cli.inputs import load_problem, require_samples_kept, require_writable
from abeltau.cli.summary import problem_lines
from abeltau.cli.tables import table_lines
from abeltau.cli.terminal import one_line, show, show_json, tell
from abeltau.errors import CertificationError, InputError
from abeltau.figures.files import figure_format
from abeltau.studies import summary
from abeltau.studies.convergence import Study, study
from abeltau.studies.grids import read_degrees


def command(
    problem: options.ProblemArgument,
    degrees: Annotated[
        str,
        Option(
            "--degrees", metavar="FIRST:LAST:STEP", help="Both ends included; or a list: 4,8,10."
        ),
    ],
    interval: options.IntervalOption = None,
    settings: options.SetOption = None,
    variable: options.VariableOption = None,
    data: options.DataOption = None,
    as_json: options.JsonOption = False,
    csv: options.CsvOption = None,
    latex: Annotated[str | None, Option(metavar="FILE", help="Write booktabs tables.")] = None,
    page: Annotated[
        str | None, Option("--report", metavar="FILE.html", help="Write a self-contained report.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Draw the study as PNG, SVG or PDF.")
    ] = None,
    panel: Annotated[
        Literal["all", "solution", "error", "convergence", "ratio"] | None,
        Option(help="What --plot draws (all by default)."),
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
) -> None:
    """Measure certified errors and tau over many degrees, and say whether their rates agree.

    Example: abeltau study "y = 1 - int(y(s)/sqrt(t-s))" --degrees 4:40:4 --report study.html
    """

    files = {"--csv": csv, "--latex": latex, "--report": page, "--plot": plot, "--journal": journal}
    require_writable(files, problem)
    if plot is not None:
        figure_format(plot)
    elif panel is not None:
        raise InputError("--panel chooses what --plot draws. Give --plot FILE too.")
    stated, chosen = (
        load_problem(problem, interval, settings, variable=variable, files=data),
        read_degrees(degrees),
    )
    require_samples_kept(files, stated)
    identity = [stated.to_dict(), chosen, precision, basis, method, as_printed]
    work = batch.Batch("study", identity, jobs, scheduler, journal, resume)
    with work.keeping_rows():
        with work.working("Studying") as where:
            result = study(
                stated,
                chosen,
                memory=memory,
                precision=precision,
                basis=basis,
                method=method,
                as_printed=as_printed,
                **where,
            )
        texts = ((csv, report.to_csv), (latex, report.to_latex), (page, report.to_html))
        steps = [partial(_write, path, render, result) for path, render in texts if path]
        if plot is not None:
            steps.append(partial(report.save_study_figure, result, plot, panel or "all"))
        batch.deliver(*steps, partial(_show, result, as_json))
        batch.require_certified(result.rows, "degrees")
        if not result.certified:
            raise CertificationError(f"The reference solution: {result.reference['reason']}")


def _write(path: str, render: Callable[[Study], str], result: Study) -> None:
    write_atomically(path, render(result))


def _show(result: Study, as_json: bool) -> None:
    if not as_json:
        show("\n".join(_lines(result)))
        return
    document = result.to_json()
    show_json(document)
    for name, found in result.exact.items():
        if found["status"] == "contradicted":
            tell(one_line(summary.exact_line(document, name)))


def _lines(result: Study) -> Iterator[str]:

    document = result.to_json()
    yield from problem_lines(result.problem)
    yield one_line(summary.setting(document))
    for name in result.problem.unknowns:
        yield f"\n{summary.heading(document, name)}"
        yield from table_lines(summary.study_table(document, name))
        yield from summary.rate_lines(document, name)
    yield ""
    yield from map(one_line, summary.findings(document))
