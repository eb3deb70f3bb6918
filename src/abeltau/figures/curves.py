"""Draw solutions, phase portraits and pointwise errors."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from abeltau.balls.floats import Array
from abeltau.figures import canvas
from abeltau.figures.sampling import Curve, Grid
from abeltau.figures.subjects import Sketch

# Sizes within this many decades of 1 get no unit. More give longer labels on the axis.
_PLAIN_DECADES = 4
_LEGEND_ENTRIES = 14  # With more curves there is no legend. A larger value lets it crowd the plot.
# This share beside a pole does not set the scale. More shows the rest better, and less of the rise.
_POLE_SHARE = 0.02
# Decades that are drawn below an error's peak. More reach into the noise of floats.
_ERROR_DEPTH = 12
# Narrower error bands are not drawn. A larger value saves drawing, and may hide one.
_VISIBLE_BAND = 1e-4
# Longer curves get a thin line and a legend aside. A larger value lets dense ones run together.
_POINTS_OF_A_BUSY_CURVE = 2_000


def draw_solution(axes: Axes, grid: Grid, curves: Mapping[str, Curve]) -> int:
    """Draw each unknown, in a band as wide as its error bound. Return the decade of the unit."""
    common = _common_decade(list(curves.values()))
    extent = [0.0]
    for name, curve in curves.items():
        factor, colour = _factor(curve, common), None
        for (label, piece), style in zip(curve.labelled(name).items(), ("-", "--"), strict=False):
            kept = np.isfinite(piece)
            t, y, band = grid.t[kept], piece[kept] * factor, curve.band[kept] * factor
            [line] = axes.plot(t, y, style, color=colour, label=label, linewidth=_width(grid))
            colour = line.get_color()
            extent += list(y[grid.reduced[kept] >= _POLE_SHARE] if curve.is_unbounded else y)
            if band.max() > _VISIBLE_BAND * factor:
                axes.fill_between(t, y - band, y + band, color=colour, alpha=0.2, linewidth=0)
    if any(c.is_unbounded for c in curves.values()) and (spread := max(extent) - min(extent)):
        axes.set_ylim(min(extent) - spread / 20, max(extent) + spread / 20)
    count = len(axes.get_lines())
    canvas.finish(
        axes,
        grid.label,
        _in_units("solution", common),
        legend=count <= _LEGEND_ENTRIES,
        aside=count > 1 and len(grid.t) > _POINTS_OF_A_BUSY_CURVE,
    )
    return common


def draw_phase(axes: Axes, grid: Grid, curves: Mapping[str, Curve], phase: Sequence[str]) -> None:
    """Draw the parts that `phase` names against each other, and mark both ends."""
    coordinates: dict[str, tuple[str, Array]] = {}
    for name, curve in curves.items():
        common = _common_decade([curve])
        shown = grid.reduced >= _POLE_SHARE * curve.is_unbounded
        for label, piece in curve.labelled(name).items():
            values = np.where(shown, piece * _factor(curve, common), math.nan)
            coordinates[label] = _in_units(label, common), values
    labels, path = zip(*(coordinates[label] for label in phase), strict=True)
    kept = np.flatnonzero(np.isfinite(sum(path)))
    [line] = axes.plot(*(values[kept] for values in path), linewidth=_width(grid))
    for end, marker in ((kept[0], "o"), (kept[-1], "s")):
        axes.plot(
            *([values[end]] for values in path),
            marker,
            color=line.get_color(),
            markeredgecolor="black",
            label=f"{grid.label} = {grid.t[end]:.6g}",
        )
    canvas.finish(axes, labels[0], labels[1])
    if len(labels) > 2:
        axes.locator_params(nbins=5)
        axes.set_zlabel(canvas.drawable(labels[2]), **canvas.LITERAL)  # type: ignore[attr-defined]


def graded_colour(index: int, count: int) -> tuple[float, ...]:
    return colormaps["viridis"](0.85 * index / max(count - 1, 1))


def _width(grid: Grid) -> float:
    return 0.7 if len(grid.t) > _POINTS_OF_A_BUSY_CURVE else 1.5


def _common_decade(curves: Sequence[Curve]) -> int:
    drawn = (c for c in curves if any(np.nan_to_num(part).any() for part in c.parts))
    common = round(max((curve.decade for curve in drawn), default=0))
    return common if abs(common) > _PLAIN_DECADES else 0


def _factor(curve: Curve, common: int) -> float:
    return float(10.0 ** min(curve.decade - common, 100))


def _in_units(label: str, decade: int) -> str:
    return f"{label} / 1e{decade}" if decade else label


def draw_errors(
    axes: Axes, grid: Grid, label: str, sketches: Mapping[int, Sketch], gamma: int
) -> None:
    """Draw |y − y_N| for each degree, where it stands above what is known of it."""
    peaks = []
    for index, (degree, sketch) in enumerate(sketches.items()):
        size = np.sqrt(sum(piece**2 for piece in grid.values(sketch, gamma)))
        logarithm = np.log10(np.maximum(size, 1e-300))
        known = logarithm > (-_ERROR_DEPTH if sketch["blur"] is None else sketch["blur"] + 0.5)
        axes.plot(
            grid.t,
            np.where(known, logarithm + sketch["decade"], math.nan),
            color=graded_colour(index, len(sketches)),
            linewidth=0.8,
            label=f"N = {degree}",
        )
        peaks.append(logarithm.max() + sketch["decade"])
    if peaks:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(peaks) - _ERROR_DEPTH))
        canvas.show_decades(axes)
    else:
        canvas.say(axes, "The error is zero to working precision, or was not measured.")
    canvas.finish(axes, grid.label, label, aside=True)
