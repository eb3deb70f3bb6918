"""The figure of a solution: its unknowns over the interval, or a phase portrait."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abeltau.balls.decimals import upper
from abeltau.errors import InputError
from abeltau.figures import canvas
from abeltau.figures.choices import read_phase, require_unknowns, unknown_of
from abeltau.figures.curves import draw_phase, draw_solution
from abeltau.figures.sampling import sample
from abeltau.figures.subjects import Solved


def solution_figure(
    solution: Solved,
    names: Sequence[str] = (),
    phase: Sequence[str] | str | None = None,
    axes: Axes | None = None,
) -> Figure:
    labels = () if phase is None else read_phase(solution.unknowns, phase)
    if labels and names:
        raise InputError("plot: both names and phase are given. Give one.")
    names = [unknown_of(label, solution.unknowns) for label in labels] or names or list(solution)
    require_unknowns(solution.unknowns, names, "plot")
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


def _size_of(solution: Solved) -> str:
    return f"{solution.pieces} pieces" if solution.pieces > 1 else f"Degree {solution.degree}"


def _status(solution: Solved, worst: str) -> str:
    if not solution.certified:
        return f"{_size_of(solution)}, NOT CERTIFIED"
    weighted = "weighted " * any(solution[name].weight for name in solution)
    bound = upper(solution[worst].error_bound)
    return f"{_size_of(solution)}, certified {weighted}error at most {bound}"
