"""The figures of a convergence study."""

from collections.abc import Sequence
from typing import get_args

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abeltau.errors import InputError
from abeltau.figures import canvas
from abeltau.figures.choices import Panel
from abeltau.figures.curves import draw_errors, draw_solution
from abeltau.figures.sampling import Grid
from abeltau.figures.subjects import Convergence

# One panel, in inches. A larger one shows more detail, and has smaller text on a page.
_WIDTH, _HEIGHT = 5.6, 3.7
# Studies up to this long show their points. More would blur the markers into a line.
_MARKED_DEGREES = 50


def study_cells(study: Convergence, panel: Panel) -> list[tuple[str, str]]:
    """Return each plot's kind, and the unknown that a plot of the pointwise error is for."""
    if panel not in get_args(Panel):
        raise InputError(f"panel: {panel!r} is none of {', '.join(get_args(Panel))}. Use one.")
    names = study.problem.unknowns[: canvas.MOST_UNKNOWNS]
    kinds = ("convergence", "ratio", "solution", "error") if panel == "all" else (panel,)
    return [(kind, name) for kind in kinds for name in (names if kind == "error" else names[:1])]


def study_figure(study: Convergence, panel: Panel) -> Figure:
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


def cell_figure(study: Convergence, kind: str, name: str, *, wide: bool) -> Figure:
    figure = canvas.new_figure(_WIDTH * (1 + wide), _HEIGHT)
    _draw_cell(figure.add_subplot(), study, kind, name)
    return figure


def _draw_cell(axes: Axes, study: Convergence, kind: str, name: str) -> None:
    grid = Grid.for_polynomials(study.problem, study.gamma)
    if kind == "error":
        label = f"{'weighted ' * bool(study.weights[name])}error of {name}"
        draw_errors(axes, grid, label, study.errors[name], study.gamma)
    elif kind != "solution":
        draw_against_degree(axes, study, study.problem.unknowns[: canvas.MOST_UNKNOWNS], kind)
    elif sketches := study.solution:
        curves = {n: grid.curve(s, study.gamma, study.weights[n]) for n, s in sketches.items()}
        draw_solution(axes, grid, curves)
    else:
        canvas.say(axes, "The reference solution was lost.")


def draw_against_degree(axes: Axes, study: Convergence, names: Sequence[str], kind: str) -> None:
    curves = (
        [("ratio", "{}", "o-")]
        if kind == "ratio"
        else [("error_bound", "error of {}", "o-"), ("tau_max", "max |τ| of {}", "x--")]
    )
    for index, name in enumerate(names):
        later = 1 - (index + 1) / len(names)
        for key, label, style in curves:
            if points := study.logarithms(name, key):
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
