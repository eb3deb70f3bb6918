"""Draw solutions and pointwise errors over the problem's interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from abeltau.algebra.evaluation import constant_value
from abeltau.balls.numbers import log10
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval
from abeltau.report import canvas
from abeltau.studies.sketch import Sketch

Array: TypeAlias = np.ndarray[Any, Any]

_POINTS = 500
_PLAIN_DECADES = 4
_LEGEND_ENTRIES = 14
_POLE_SHARE = 0.02
_ERROR_DEPTH = 12


@dataclass(frozen=True)
class Grid:
    """Points of the interval, as drawn (`t`), scaled to [0, 1], and as x = scaled^(1/γ)."""

    label: str
    t: Array
    scaled: Array
    x: Array
    length_decades: float
    weights: Mapping[str, float]

    @classmethod
    def of(cls, problem: Problem, gamma: int, weights: Mapping[str, float]) -> "Grid":
        even = np.linspace(0, 1, _POINTS)
        x = np.union1d(even ** (1 / gamma), np.sin(even * np.pi / 2) ** 2)
        scaled, lowering = x**gamma, Interval(problem).lowering
        with working_precision(BOUND_BITS):
            left, length = constant_value(lowering.left), constant_value(lowering.length)
            decades, offset = log10(length), log10(left)
        if abs(decades) < 100 and offset < decades + 10:
            label, t = problem.variable, float(left) + float(length) * scaled
        else:  # Floats cannot tell these points apart.
            label, t = f"{problem.variable}, scaled to [0, 1]", scaled
        return cls(label, t, scaled, x, decades, weights)

    def values(self, sketch: Sketch) -> list[Array]:
        chebval: Any = np.polynomial.chebyshev.chebval
        return [chebval(2 * self.x - 1, part) for part in sketch["parts"]]


def draw_solution(axes: Axes, grid: Grid, sketches: Mapping[str, Sketch]) -> None:
    """Draw each unknown, in a band as wide as its error bound."""
    decades = {
        name: sketch["decade"] - grid.weights[name] * grid.length_decades
        for name, sketch in sketches.items()
    }
    common = round(
        max((d for n, d in decades.items() if any(map(any, sketches[n]["parts"]))), default=0)
    )
    common = common if abs(common) > _PLAIN_DECADES else 0
    away, extent = grid.scaled >= _POLE_SHARE, [0.0]
    for index, (name, sketch) in enumerate(sketches.items()):
        weight, colour, pieces = grid.weights[name], f"C{index % 10}", grid.values(sketch)
        kept = grid.scaled > (1e-9 if weight else -1)
        factor = 10.0 ** min(decades[name] - common, 100) / grid.scaled[kept] ** weight
        labels = [name] if len(pieces) == 1 else [f"Re {name}", f"Im {name}"]
        for piece, label, style in zip(pieces, labels, ("-", "--"), strict=False):
            t, y = grid.t[kept], piece[kept] * factor
            axes.plot(t, y, style, color=colour, label=label)
            extent += list(y[away[kept]] if weight else y)
            if sketch["blur"] is not None and sketch["blur"] > -4:
                band = 10.0 ** min(sketch["blur"], 100) * factor
                axes.fill_between(t, y - band, y + band, color=colour, alpha=0.2, linewidth=0)
    if any(grid.weights.values()) and (spread := max(extent) - min(extent)):
        axes.set_ylim(min(extent) - spread / 20, max(extent) + spread / 20)
    up = f"solution / 1e{common}" if common else "solution"
    canvas.finish(axes, grid.label, up, legend=len(axes.get_lines()) <= _LEGEND_ENTRIES)


def draw_errors(axes: Axes, grid: Grid, name: str, sketches: Mapping[int, Sketch]) -> None:
    """Draw |y − y_N| for each degree, where it stands above what is known of it."""
    peaks = []
    for index, (degree, sketch) in enumerate(sketches.items()):
        size = np.sqrt(sum(piece**2 for piece in grid.values(sketch)))
        logarithm = np.log10(np.maximum(size, 1e-300))
        known = logarithm > (-_ERROR_DEPTH if sketch["blur"] is None else sketch["blur"] + 0.5)
        axes.plot(
            grid.t,
            np.where(known, logarithm + sketch["decade"], math.nan),
            color=colormaps["viridis"](0.85 * index / max(len(sketches) - 1, 1)),
            linewidth=0.8,
            label=f"N = {degree}",
        )
        peaks.append(logarithm.max() + sketch["decade"])
    if peaks:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(peaks) - _ERROR_DEPTH))
        canvas.show_decades(axes)
    else:
        canvas.say(axes, "The error is zero to working precision, or was not measured.")
    canvas.finish(
        axes, grid.label, f"{'weighted ' * bool(grid.weights[name])}error of {name}", aside=True
    )
