"""`abeltau solve`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from abeltau.cli import options
from abeltau.cli.inputs import load_problem, require_points, require_writable
from abeltau.cli.progress import progress_bar
from abeltau.cli.summary import solution_lines
from abeltau.cli.terminal import one_line, show, show_json, tell
from abeltau.errors import CertificationError, InputError

if TYPE_CHECKING:
    from abeltau.solution import Solution

_PHASES = {
    "reduce": "Reducing the equations",
    "model": "Modelling the data",
    "start": "Finding a first approximation",
    "tau": "Solving the Tau equations",
    "residual": "Bounding the residual",
    "stability": "Bounding the stability constant",
    "substitute": "Putting the solution into the equations",
    "measure": "Measuring the error",
}


def command(
    problem: options.ProblemArgument,
    digits: options.DigitsOption = None,
    degree: Annotated[
        int | None,
        Option(metavar="N", help="Return the Tau solution of this degree, with two-sided bounds."),
    ] = None,
    at: options.AtOption = None,
    interval: options.IntervalOption = None,
    settings: options.SetOption = None,
    variable: options.VariableOption = None,
    as_json: options.JsonOption = False,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Save the solution and its certificate.")
    ] = None,
    plot: Annotated[
        str | None, Option(metavar="FILE", help="Plot the solution as PNG, SVG or PDF.")
    ] = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Stop with the best certified result after this long."),
    ] = None,
    precision: options.PrecisionOption = None,
    basis: options.BasisOption = "auto",
    method: options.MethodOption = "auto",
    as_printed: options.AsPrintedOption = False,
    no_certify: Annotated[
        bool, Option("--no-certify", help="Skip the proof; the result has no error bound.")
    ] = False,
) -> None:
    """Solve a problem, with a proved error bound on the whole interval.

    Example: abeltau solve "y = 1 - int(y(s)/sqrt(t-s))" --digits 100 --at 1/2
    """
    points = at or []
    require_writable({"--out": out, "--plot": plot}, problem)
    stated = load_problem(problem, interval, settings, variable=variable)
    require_points(stated, points)
    writers = _writers(out, plot)

    from abeltau.solver.api import solve

    try:
        with progress_bar("Solving") as bar:
            solution = solve(
                stated,
                digits,
                degree,
                precision=precision,
                basis=basis,
                method=method,
                as_printed=as_printed,
                certify=not no_certify,
                time_limit=time_limit,
                progress=lambda phase: bar.describe(_PHASES.get(phase, phase)),
            )
    except CertificationError as failure:
        _deliver_failure(failure, writers, points, as_json)
        raise
    _deliver(solution, writers, lambda: _show_solution(solution, points, as_json))


def _writers(out: str | None, plot: str | None) -> dict[str, Callable[[Solution], None]]:
    writers: dict[str, Callable[[Solution], None]] = {}
    if out is not None:
        writers[out] = lambda solution: solution.save(out)
    if plot is not None:
        from abeltau.report.canvas import figure_format
        from abeltau.report.figures import save_solution_figure

        figure_format(plot)
        writers[plot] = lambda solution: save_solution_figure(solution, plot)
    return writers


def _deliver(
    solution: Solution,
    writers: dict[str, Callable[[Solution], None]],
    show_result: Callable[[], None],
) -> None:
    """Write the files first, so that a closed pipe costs none, and show the result regardless."""
    try:
        for write in writers.values():
            write(solution)
    except BaseException:
        with contextlib.suppress(OSError):
            show_result()
        raise
    show_result()


def _show_solution(solution: Solution, points: Sequence[str], as_json: bool) -> None:
    result = solution.to_json(points)
    if as_json:
        show_json(result)
    else:
        show("\n".join(solution_lines(solution.problem, result)))


def _deliver_failure(
    failure: CertificationError,
    writers: dict[str, Callable[[Solution], None]],
    points: Sequence[str],
    as_json: bool,
) -> None:
    """Only a certified result may replace a file: the old one may hold a better result."""
    proved = next((s for s in (failure.solution, failure.partial) if s and s.certified), None)
    if proved is None:
        _show_failure(failure, points, as_json)
    else:
        _deliver(proved, writers, lambda: _show_failure(failure, points, as_json))
    for path in map(one_line, writers):
        if proved is None:
            tell(f"{path} was not written, since nothing is certified.")
        else:
            tell(f"{path} holds the certified result on [{', '.join(proved.problem.interval)}].")


def _show_failure(failure: CertificationError, points: Sequence[str], as_json: bool) -> None:
    whole, partial = failure.solution, failure.partial
    result: dict[str, Any] = whole.to_json(points) if whole else {}
    shorter = partial.to_json(_points_inside(partial, points)) if partial else {}
    if as_json:
        extra = {"partial": shorter} if partial else {}
        show_json({**result, "certified": False, "reason": str(failure), **extra})
        return
    sections = []
    if whole:
        heading = (
            "GOAL NOT REACHED. The bounds below are certified, but are not what was asked for."
            if whole.certified
            else "NOT CERTIFIED. This is an approximation, and any of its digits may be wrong."
        )
        sections.append("\n".join([heading, *solution_lines(whole.problem, result)]))
    if partial:
        heading = "SHORTER INTERVAL. This is certified there, and says nothing beyond it."
        sections.append("\n".join([heading, *solution_lines(partial.problem, shorter)]))
    if sections:
        show("\n\n".join(sections))


def _points_inside(partial: Solution, points: Sequence[str]) -> list[str]:
    """Keep the points that the shorter interval holds; its end stands in for the others."""
    inside = []
    for point in points:
        try:
            require_points(partial.problem, [point])
        except InputError:
            inside.append(partial.problem.interval[1])
        else:
            inside.append(point)
    return list(dict.fromkeys(inside))
