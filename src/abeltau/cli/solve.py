"""`abeltau solve`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

from abeltau.cli import options
from abeltau.cli.inputs import load_problem, require_samples_kept, require_writable
from abeltau.cli.outputs import Points, Writers, deliver, read_points, solution_writers
from abeltau.cli.progress import progress_bar
from abeltau.cli.summary import exact_lines, solution_lines
from abeltau.cli.terminal import one_line, show, show_json, tell
from abeltau.errors import CertificationError, InputError
from abeltau.solution import Solution
from abeltau.solving.api import solve
from abeltau.studies.exact import compare_with_exact

_EXACT_BITS = 400  # A wrong formula shows long before this, and more digits could be slow.
_PHASES = {
    "reduce": "Reducing the equations",
    "model": "Modelling the data",
    "start": "Finding a first approximation",
    "tau": "Solving the Tau equations",
    "pieces": "Solving piece by piece",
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
    data: options.DataOption = None,
    guess: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Search here for a constant or start, as in y(0)=2."),
    ] = None,
    as_json: options.JsonOption = False,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Save the solution and its certificate.")
    ] = None,
    csv: options.ValuesCsvOption = None,
    plot: options.PlotOption = None,
    phase: options.PhaseOption = None,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Stop with the best certified result after this long."),
    ] = None,
    memory: options.MemoryOption = None,
    precision: options.PrecisionOption = None,
    basis: options.BasisOption = "auto",
    method: options.MethodOption = "auto",
    as_printed: options.AsPrintedOption = False,
    pieces: options.PiecesOption = "auto",
    no_certify: Annotated[
        bool, Option("--no-certify", help="Skip the proof; the result has no error bound.")
    ] = False,
) -> None:
    """Solve a problem, with a proved error bound on the whole interval.

    Example: abeltau solve "y = 1 - int(y(s)/sqrt(t-s))" --digits 100 --at 1/2
    """
    require_writable(outputs := {"--out": out, "--csv": csv, "--plot": plot}, problem)
    stated = load_problem(problem, interval, settings, variable=variable, files=data)
    require_samples_kept(outputs, stated)
    points = read_points(stated, at)
    writers = solution_writers(stated, points, out=out, csv=csv, plot=plot, phase=phase)

    try:
        with progress_bar("Solving") as bar:
            solution = solve(
                stated,
                digits,
                degree,
                memory=memory,
                precision=precision,
                basis=basis,
                method=method,
                as_printed=as_printed,
                pieces=pieces,
                certify=not no_certify,
                guess=_read_guess(guess),
                time_limit=time_limit,
                progress=lambda step: bar.describe(_PHASES.get(step, step)),
                position=lambda share: bar.reach(share, stated),
            )
    except CertificationError as failure:
        _deliver_failure(failure, writers, points, as_json)
        raise
    deliver(solution, writers, lambda: _show_solution(solution, points, as_json))


def _read_guess(given: list[str] | None) -> object:
    """Bare values go to the constants in turn."""
    if not given or not any("=" in text for text in given):
        return given or None
    named = {name: value for name, _, value in (text.rpartition("=") for text in given)}
    if "" in named or len(named) < len(given):
        raise InputError("--guess: name each constant once, as in y(0)=2, or name none.")
    return named


def _described(solution: Solution, points: Points, as_json: bool) -> dict[str, Any]:
    result = solution.to_json(points.on(solution.problem, or_right_end=not as_json))
    if solution.problem.exact and solution.certified:
        result["exact"] = compare_with_exact(solution, _EXACT_BITS)
    return result


def _lines(solution: Solution, points: Points) -> Iterator[str]:
    result = _described(solution, points, as_json=False)
    return solution_lines(solution.problem, result, tabular=points.tabular)


def _show_solution(solution: Solution, points: Points, as_json: bool) -> None:
    if not as_json:
        show("\n".join(_lines(solution, points)))
        return
    show_json(result := _described(solution, points, as_json))
    for line in exact_lines(solution.problem, result, only_wrong=True):
        tell(line)


def _deliver_failure(
    failure: CertificationError,
    writers: Writers,
    points: Points,
    as_json: bool,
) -> None:
    """Only a certified result may replace a file: the old one may hold a better result."""
    proved = next((s for s in (failure.solution, failure.partial) if s and s.certified), None)
    if proved is None:
        _show_failure(failure, points, as_json)
    else:
        deliver(proved, writers, lambda: _show_failure(failure, points, as_json))
    for path in map(one_line, writers):
        if proved is None:
            tell(f"{path} was not written, since nothing is certified.")
        else:
            tell(f"{path} holds the certified result on [{', '.join(proved.problem.interval)}].")


def _show_failure(failure: CertificationError, points: Points, as_json: bool) -> None:
    whole, partial = failure.solution, failure.partial
    if as_json:
        result = _described(whole, points, as_json) if whole else {}
        extra = {"partial": _described(partial, points, as_json)} if partial else {}
        show_json({**result, "certified": False, "reason": str(failure), **extra})
        return
    sections = []
    if whole:
        heading = (
            "GOAL NOT REACHED. The bounds below are certified, but are not what was asked for."
            if whole.certified
            else "NOT CERTIFIED. This is an approximation, and any of its digits may be wrong."
        )
        sections.append("\n".join([heading, *_lines(whole, points)]))
    if partial:
        heading = "SHORTER INTERVAL. This is certified there, and says nothing beyond it."
        sections.append("\n".join([heading, *_lines(partial, points)]))
    if sections:
        show("\n\n".join(sections))
