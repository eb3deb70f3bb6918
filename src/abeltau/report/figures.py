"""Figures of solutions and studies, as PNG, SVG or PDF. Matplotlib loads on the first one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from abeltau.balls.decimals import upper
from abeltau.errors import InputError
from abeltau.report import canvas
from abeltau.studies.sketch import sketch_solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from abeltau.solution import Solution
    from abeltau.studies.convergence import Study

Panel: TypeAlias = Literal["all", "solution", "error", "convergence", "ratio"]

_WIDTH, _HEIGHT = 5.6, 3.7
_MOST_UNKNOWNS = 6
_MARKED_DEGREES = 50


def save_solution_figure(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Draw every unknown over the interval. The ending of `path` names the format."""
    canvas.figure_format(path)
    canvas.save(solution_figure(solution), path)


def save_study_figure(study: Study, path: str | os.PathLike[str], panel: Panel = "all") -> None:
    """Draw the solution, the pointwise error, error and τ against N, their ratio, or all four."""
    canvas.figure_format(path)
    canvas.save(study_figure(study, panel), path)


def solution_figure(solution: Solution) -> Figure:
    from abeltau.report.curves import Grid, draw_solution

    figure = canvas.new_figure(6.4, 4.2, solution.problem.name)
    axes = figure.add_subplot()
    weights = {name: float(solution[name].weight) for name in solution}
    draw_solution(
        axes, Grid.of(solution.problem, solution.gamma, weights), sketch_solution(solution)
    )
    bound = max(solution, key=lambda name: solution[name].error_bound)  # Exact balls are ordered.
    axes.set_title(_status(solution, bound), fontsize="medium")
    return figure


def _status(solution: Solution, worst: str) -> str:
    if not solution.certified:
        return f"Degree {solution.degree}, NOT CERTIFIED"
    weighted = "weighted " * any(solution[name].weight for name in solution)
    bound = upper(solution[worst].error_bound)
    return f"Degree {solution.degree}, certified {weighted}error at most {bound}"


def study_figure(study: Study, panel: Panel, *, titled: bool = True) -> Figure:
    from abeltau.report.curves import Grid, draw_errors, draw_solution

    if panel not in get_args(Panel):
        raise InputError(f"panel: {panel!r} is none of {', '.join(get_args(Panel))}. Use one.")
    unknowns = study.problem.unknowns
    names = unknowns[:_MOST_UNKNOWNS]
    kinds = ("convergence", "ratio", "solution", "error") if panel == "all" else (panel,)
    cells = [(kind, name) for kind in kinds for name in (names if kind == "error" else names[:1])]
    columns = min(len(cells), 2)
    rows = -(-len(cells) // columns)
    figure = canvas.new_figure(
        _WIDTH * columns, _HEIGHT * rows, study.problem.name if titled else None
    )
    if names != unknowns and panel != "solution":
        figure.supxlabel(f"Errors of the first {len(names)} of {len(unknowns)} unknowns")
    grid = Grid.of(study.problem, study.gamma, study._weights)
    spare, place = rows * columns - len(cells), 0
    for kind, name in cells:
        first, place = place + 1, place + 1 + spare * (kind == "solution")
        axes = figure.add_subplot(rows, columns, (first, place))
        if kind == "error":
            draw_errors(axes, grid, name, study._error_sketches(name))
        elif kind != "solution":
            draw_against_degree(axes, study, names, kind)
        elif sketches := study._solution_sketches():
            draw_solution(axes, grid, sketches)
        else:
            canvas.say(axes, "The reference solution was lost.")
    return figure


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
