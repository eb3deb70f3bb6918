"""Figures of many solves: a sweep, and the runs of another solver."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abeltau.balls.floats import Array
from abeltau.figures import canvas
from abeltau.figures.curves import draw_solution, graded_colour
from abeltau.figures.sampling import sample
from abeltau.figures.subjects import Solved, Swept, Trial
from abeltau.language.writing.printer import assignments

# From this many points a sweep is drawn against t. More favour the parameter's axis.
_POINTS_OF_A_CURVE = 6
_LABELLED_CURVES = 10  # More name more curves, and crowd the legend.
# Curves up to this long show their points. More would blur the markers into a line.
_MARKED_POINTS = 40


def sweep_figure(sweep: Swept, asked: Sequence[str]) -> Figure:
    """Draw against the variable if enough points were `asked`, and else the longest parameter."""
    problem, names = sweep.problem, sweep.problem.unknowns[: canvas.MOST_UNKNOWNS]
    times = sweep.to_numpy(problem.variable)
    ticks = {**sweep.vary, problem.variable: list(asked) or [problem.interval[1]]}
    across = max(sweep.vary, key=lambda name: len(sweep.vary[name]))
    if len(asked) >= _POINTS_OF_A_CURVE or len(sweep.vary[across]) < min(len(asked), 2):
        across = problem.variable
    axis = list(ticks).index(across)
    others = {name: values for name, values in ticks.items() if name != across}
    figure = _figure(sweep.problem.name, names, problem.unknowns, 6.8, 3.0)
    for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        values = np.moveaxis(sweep.to_numpy(name), axis, -1)
        x = times if across == problem.variable else sweep.to_numpy(across)
        if np.iscomplexobj(x):
            x = np.arange(len(x))
            axes.set_xticks(x, map(canvas.drawable, sweep.vary[across]), **canvas.LITERAL)
        if not np.isfinite(values).any():
            canvas.say(axes, "Every value has failed, or is too large for a machine float.")
        x, places = np.broadcast_to(x, values.shape), list(np.ndindex(values.shape[:-1]))
        labelled = set(np.linspace(0, len(places) - 1, _LABELLED_CURVES).round())
        for k, place in enumerate(places):
            point = {key: others[key][index] for key, index in zip(others, place, strict=True)}
            label = assignments(point) if k in labelled else None
            _draw_curve(axes, x[place], values[place], graded_colour(k, len(places)), label)
        up = f"Re {name} (solid), Im {name} (dashed)" if np.iscomplexobj(values) else name
        canvas.finish(axes, across, up, aside=True)
    return figure


def _draw_curve(axes: Axes, x: Array, y: Array, colour: object, label: str | None) -> None:
    order, marker = np.argsort(x), "." * (len(x) <= _MARKED_POINTS)
    axes.plot(x[order], y.real[order], f"{marker}-", color=colour, label=label)
    if np.iscomplexobj(y):
        axes.plot(x[order], y.imag[order], f"{marker}--", color=colour)


def _figure(
    title: str | None, shown: Sequence[str], names: Sequence[str], width: float, height: float
) -> Figure:
    figure = canvas.new_figure(width, 0.8 + height * len(shown), title)
    if len(shown) < len(names):
        figure.supxlabel(f"The first {len(shown)} of {len(names)} unknowns")
    return figure


def comparison_figure(solution: Solved, trials: Mapping[str, Sequence[Trial]]) -> Figure:
    """Give each unknown a row: its values, their errors, and the errors against the step."""
    names = list(trials)[: canvas.MOST_UNKNOWNS]
    columns = 2 + (len({run.step for runs in trials.values() for run in runs if run.step}) > 1)
    figure = _figure(solution.problem.name, names, list(trials), 4.4 * columns, 2.9)
    grid, curves = sample(solution, names)
    for row, name in zip(figure.subplots(len(names), columns, squeeze=False), names, strict=True):
        unit, runs = draw_solution(row[0], grid, {name: curves[name]}), trials[name]
        coarsest = min(runs, key=lambda run: len(run.times))
        for k, run in enumerate(runs):
            t, colour = list(map(grid.position, run.times)), graded_colour(k, len(runs))
            marker = "." * (len(t) <= _MARKED_POINTS)
            row[1].plot(t, run.decades, f"{marker}-", color=colour, label=run.name[-30:])
            if run is coarsest:
                limits = row[0].get_ylim()
                for part in range(max(map(len, run.values))):
                    y = [_in_units([*value, Fraction(0)][part], unit) for value in run.values]
                    label = None if part else run.name[-30:]
                    row[0].plot(t, y, "x" if marker else ":", color=colour, label=label)
                if curves[name].is_unbounded:
                    row[0].set_ylim(limits)
        canvas.finish(row[0], grid.label, row[0].get_ylabel())
        _finish_errors(row[1], grid.label, f"error of {name}")
        if columns > 2:
            _draw_orders(row[2], runs, name)
    return figure


def _in_units(value: Fraction, decade: int) -> float:
    scaled = value / Fraction(10) ** decade
    return float(scaled) if abs(scaled) < 1e200 else math.nan


def _draw_orders(axes: Axes, runs: Sequence[Trial], name: str) -> None:
    found = sorted(((run.step, run) for run in runs if run.step), key=lambda pair: pair[0])
    steps = [_in_units(step, 0) for step, _ in found]
    largest, last = [run.largest for _, run in found], [run.decades[-1] for _, run in found]
    for decades, label, style in ((largest, "largest", "o-"), (last, "at the last time", "x--")):
        refinement = math.log10(steps[0] / steps[1]) if len(steps) > 1 and steps[0] > 0 else 0
        slope = (decades[0] - decades[1]) / refinement if refinement else math.nan
        order = f", order {slope:.2f}" if math.isfinite(slope) else ""
        axes.plot(steps, decades, style, markerfacecolor="none", label=label + order)
    axes.set_xscale("log")
    axes.xaxis.set_minor_formatter("")
    axes.set_xticks(marks := steps[:: 1 + len(steps) // 6], [f"{step:.3g}" for step in marks])
    _finish_errors(axes, "mean step", f"error of {name}")


def _finish_errors(axes: Axes, across: str, up: str) -> None:
    if any(np.isfinite(np.asarray(line.get_ydata(), float)).any() for line in axes.get_lines()):
        canvas.show_decades(axes)
    else:
        canvas.say(axes, "The errors are too small to measure.")
    canvas.finish(axes, across, up)
