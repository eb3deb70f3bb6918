"""Figures of solutions and studies, as PNG, SVG or PDF. Matplotlib loads on the first one."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from abeltau.balls.decimals import upper
from abeltau.errors import InputError
from abeltau.report import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from abeltau.solution import Solution
    from abeltau.studies.convergence import Study

Panel: TypeAlias = Literal["all", "solution", "error", "convergence", "ratio"]

# One panel, in inches. A larger one shows more detail, and has smaller text on a page.
_WIDTH, _HEIGHT = 5.6, 3.7
# Studies up to this long show their points. More would blur the markers into a line.
_MARKED_DEGREES = 50


def save_solution_figure(
    solution: Solution, path: str | os.PathLike[str], phase: Sequence[str] | None = None
) -> None:
    """Draw every unknown, or a phase portrait. The ending of `path` names the format."""
    canvas.figure_format(path)
    canvas.save(solution_figure(solution, phase=phase), path)


def save_study_figure(study: Study, path: str | os.PathLike[str], panel: Panel = "all") -> None:
    """Draw the solution, the pointwise error, error and τ against N, their ratio, or all four."""
    canvas.figure_format(path)
    canvas.save(study_figure(study, panel), path)


def solution_figure(
    solution: Solution,
    names: Sequence[str] = (),
    phase: Sequence[str] | str | None = None,
    axes: Axes | None = None,
) -> Figure:
    from abeltau.report.curves import draw_phase, draw_solution
    from abeltau.report.sampling import sample

    labels = () if phase is None else read_phase(solution.unknowns, phase)
    if labels and names:
        raise InputError("plot: both names and phase are given. Give one.")
    names = [_unknown_of(label, solution.unknowns) for label in labels] or names or list(solution)
    _require_unknowns(solution.unknowns, names, "plot")
    grid, curves = sample(solution, names)
    drawable = [label for name, curve in curves.items() for label in curve.labelled(name)]
    if missing := [label for label in labels if label not in drawable]:
        raise InputError(f"phase: {missing[0]} cannot be drawn. Choose from {', '.join(drawable)}.")
    if axes is None:
        figure = canvas.new_figure(6.4, 5.2 if labels else 4.2, solution.problem.name)
        axes = figure.add_subplot(projection="3d" if len(labels) > 2 else None)
    elif len(labels) > 2 and axes.name != "3d":
        raise InputError("phase: three unknowns need axes made with projection='3d'.")
    if labels:
        draw_phase(axes, grid, curves, labels)
    else:
        draw_solution(axes, grid, curves)
    worst = max(names, key=lambda name: solution[name].error_bound)  # Exact balls are ordered.
    axes.set_title(_status(solution, worst), fontsize="medium")
    return canvas.figure_of(axes)


def read_phase(unknowns: Sequence[str], phase: Sequence[str] | str) -> list[str]:
    """Return two or three labels, each an unknown or "Re z" or "Im z"; a text has commas."""
    given = re.split(r",(?![^\[]*\])", phase) if isinstance(phase, str) else phase
    labels = [" ".join(str(label).split()) for label in given]
    if len(labels) not in (2, 3) or len(set(labels)) < len(labels):
        raise InputError("phase: name two or three different unknowns, as in x,y.")
    _require_unknowns(unknowns, [_unknown_of(label, unknowns) for label in labels], "phase")
    return labels


def _unknown_of(label: str, unknowns: Sequence[str]) -> str:
    return label if label in unknowns else re.sub("^(Re|Im) ", "", label)


def _require_unknowns(unknowns: Sequence[str], names: Sequence[str], option: str) -> None:
    for name in names:
        if name not in unknowns:
            raise InputError(
                f"{option}: {str(name)[:60]!r} is no unknown. Choose from {', '.join(unknowns)}."
            )


def _size_of(solution: Solution) -> str:
    return f"{solution.pieces} pieces" if solution.pieces > 1 else f"Degree {solution.degree}"


def _status(solution: Solution, worst: str) -> str:
    if not solution.certified:
        return f"{_size_of(solution)}, NOT CERTIFIED"
    weighted = "weighted " * any(solution[name].weight for name in solution)
    bound = upper(solution[worst].error_bound)
    return f"{_size_of(solution)}, certified {weighted}error at most {bound}"


def study_cells(study: Study, panel: Panel) -> list[tuple[str, str]]:
    """Return each plot's kind, and the unknown that a plot of the pointwise error is for."""
    if panel not in get_args(Panel):
        raise InputError(f"panel: {panel!r} is none of {', '.join(get_args(Panel))}. Use one.")
    names = study.problem.unknowns[: canvas.MOST_UNKNOWNS]
    kinds = ("convergence", "ratio", "solution", "error") if panel == "all" else (panel,)
    return [(kind, name) for kind in kinds for name in (names if kind == "error" else names[:1])]


def study_figure(study: Study, panel: Panel) -> Figure:
    cells, count = study_cells(study, panel), len(study.problem.unknowns)
    columns = min(len(cells), 2)
    rows = -(-len(cells) // columns)
    figure = canvas.new_figure(_WIDTH * columns, _HEIGHT * rows, study.problem.name)
    if count > canvas.MOST_UNKNOWNS and panel != "solution":
        figure.supxlabel(f"Errors of the first {canvas.MOST_UNKNOWNS} of {count} unknowns")
    spare, place = rows * columns - len(cells), 0
    for kind, name in cells:
        first, place = place + 1, place + 1 + spare * (kind == "solution")
        _draw_cell(figure.add_subplot(rows, columns, (first, place)), study, kind, name)
    return figure


def cell_figure(study: Study, kind: str, name: str, *, wide: bool) -> Figure:
    figure = canvas.new_figure(_WIDTH * (1 + wide), _HEIGHT)
    _draw_cell(figure.add_subplot(), study, kind, name)
    return figure


def _draw_cell(axes: Axes, study: Study, kind: str, name: str) -> None:
    from abeltau.report.curves import draw_errors, draw_solution
    from abeltau.report.sampling import Grid

    grid = Grid.for_polynomials(study.problem, study.gamma)
    if kind == "error":
        label = f"{'weighted ' * bool(study._weights[name])}error of {name}"
        draw_errors(axes, grid, label, study._error_sketches(name), study.gamma)
    elif kind != "solution":
        draw_against_degree(axes, study, study.problem.unknowns[: canvas.MOST_UNKNOWNS], kind)
    elif sketches := study._solution_sketches():
        curves = {n: grid.curve(s, study.gamma, study._weights[n]) for n, s in sketches.items()}
        draw_solution(axes, grid, curves)
    else:
        canvas.say(axes, "The reference solution was lost.")


def draw_against_degree(axes: Axes, study: Study, names: Sequence[str], kind: str) -> None:
    curves = (
        [("ratio", "{}", "o-")]
        if kind == "ratio"
        else [("error_bound", "error of {}", "o-"), ("tau_max", "max |τ| of {}", "x--")]
    )
    for index, name in enumerate(names):
        later = 1 - (index + 1) / len(names)
        for key, label, style in curves:
            if points := study._logarithms(name, key):
                axes.plot(
                    list(points),
                    list(points.values()),
                    style if len(points) <= _MARKED_DEGREES else style[1:],
                    color=f"C{index}",
                    # Unknowns often share a curve; a later one must not hide an earlier one.
                    markersize=4 + 6 * later,
                    markerfacecolor="none",
                    linewidth=1.1 + later,
                    label=label.format(name),
                )
    if axes.get_lines():
        canvas.show_decades(axes)
        canvas.show_degrees(axes)
    else:
        canvas.say(axes, "At each degree the error or τ is zero, or was not measured.")
    canvas.finish(axes, "degree N", "error / max |τ|" if kind == "ratio" else "sup error and τ")
