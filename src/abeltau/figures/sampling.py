"""The points of a curve, in machine floats. A solution is only ever asked for its values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from abeltau.algebra.evaluation import approximate
from abeltau.balls.floats import Array
from abeltau.balls.numbers import log10, parts
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.figures.subjects import Function, Sketch, Solved
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval

_POLYNOMIAL_POINTS = 500  # More follow the error of a higher degree, and enlarge the file.
_FIRST_POINTS = 300  # More miss fewer narrow features, and cost a value each.
_MOST_POINTS = 40_000  # More draw more oscillations smoothly, and cost time and file size.
_REFINEMENTS = 12  # Halvings of a step. More sharpen a corner or a jump, at a pass each.
_BEND = 0.0002  # of a curve's height: no corner shows, even at the tip of a phase portrait
# A smaller share draws nearer to a pole, where floats tell points apart less well.
_NEAREST_TO_A_POLE = 1e-9
# Larger sizes are scaled in balls, which is slow. More decades bring products near overflow.
_FLOAT_DECADES = 100
# Values that estimate a curve's size. More miss fewer peaks; a prime avoids a wave's zeros.
_PROBES = 13
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Curve:
    """An unknown on a grid, in units of 10^decade, within `band`. It is NaN close to a pole."""

    parts: list[Array]
    decade: float
    band: Array
    is_unbounded: bool

    def labelled(self, name: str) -> dict[str, Array]:
        labels = [name] if len(self.parts) == 1 else [f"Re {name}", f"Im {name}"]
        return dict(zip(labels, self.parts, strict=True))


@dataclass(frozen=True)
class Grid:
    """Points of the interval, `scaled` to [0, 1]. `ends` is None if floats cannot hold them."""

    variable: str
    ends: tuple[float, float] | None
    length_decades: float
    scaled: Array
    interval: Interval

    @classmethod
    def of(cls, problem: Problem, scaled: Array) -> "Grid":
        lowering = (interval := Interval(problem)).lowering
        with working_precision(BOUND_BITS):
            decades, offset = (log10(approximate(x)) for x in (lowering.length, lowering.left))
        fits = abs(decades) < _FLOAT_DECADES and offset < decades + 10
        ends = (interval.float_ends[0], interval.float_ends[1]) if fits else None
        return cls(problem.variable, ends, decades, scaled, interval)

    @classmethod
    def for_polynomials(cls, problem: Problem, gamma: int) -> "Grid":
        """The error of a polynomial in x = scaled^(1/γ) swings fastest near the ends."""
        even = np.linspace(0, 1, _POLYNOMIAL_POINTS)
        graded = np.sin(even * np.pi / 2) ** (2 * gamma)
        return cls.of(
            problem, np.union1d(even, 1 - graded if Interval(problem).is_reflected else graded)
        )

    @cached_property
    def reduced(self) -> Array:
        """The points in the variable T of the solution's polynomials and weights."""
        if self.interval.chart is None:
            return self.scaled
        with working_precision(BOUND_BITS):
            points = self.interval.at_shares([arb(x) for x in self.scaled.tolist()])
        return np.clip([float(x) for x in points], 0, 1)

    @property
    def label(self) -> str:
        return self.variable if self.ends else f"{self.variable}, scaled to [0, 1]"

    @property
    def t(self) -> Array:
        t: Array = np.interp(self.scaled, (0, 1), self.ends or (0, 1))
        return t

    def position(self, time: Fraction) -> float:
        """Return where a time is drawn."""
        return float(time if self.ends else approximate(self.interval.exact_share(time)))

    def values(self, sketch: Sketch, gamma: int) -> list[Array]:
        chebval: Any = np.polynomial.chebyshev.chebval
        return [chebval(2 * self.reduced ** (1 / gamma) - 1, part) for part in sketch["parts"]]

    def curve(self, sketch: Sketch, gamma: int, weight: float) -> Curve:
        factor = self.unweighting(weight)
        blur = 0 if sketch["blur"] is None else 10.0 ** min(sketch["blur"], _FLOAT_DECADES)
        values = [part * factor for part in self.values(sketch, gamma)]
        decade = sketch["decade"] - weight * self.length_decades
        return Curve(values, decade, blur * factor, bool(weight))

    def unweighting(self, weight: float) -> Array:
        """Return T^(−weight), or NaN close to its pole."""
        pole = (self.ends or (0, 1))[self.interval.is_reflected]
        away = (self.reduced > _NEAREST_TO_A_POLE) & (self.t != pole)
        factor: Array = np.where(away, self.reduced, math.nan if weight else 1) ** -weight
        return factor


def sample(solution: Solved, names: Sequence[str]) -> tuple[Grid, dict[str, Curve]]:
    """Add points wherever a curve bends visibly, so that many oscillations are drawn smoothly."""
    grid = Grid.of(solution.problem, np.empty(0))
    samplers = {name: _Sampler(solution.problem, solution[name]) for name in names}

    def evaluate(scaled: Array) -> Array:
        return np.array([sampler(replace(grid, scaled=scaled)) for sampler in samplers.values()])

    scaled, values = _refined(evaluate, _first_points(solution, grid))
    grid = replace(grid, scaled=scaled)
    curves = (s.curve(grid, row) for s, row in zip(samplers.values(), values, strict=True))
    return grid, dict(zip(samplers, curves, strict=True))


def _first_points(solution: Solved, grid: Grid) -> Array:
    """The steps are uneven, so that no oscillation is met at the same phase each time."""
    steps = np.arange(1, _FIRST_POINTS)
    points = [(steps + (steps**2 * _GOLDEN % 1 - 0.5) / 2) / _FIRST_POINTS, np.array([0.0, 1.0])]
    graded = np.geomspace(10 * _NEAREST_TO_A_POLE, 1 / _FIRST_POINTS, 20)
    points.append(1 - graded if grid.interval.is_reflected else graded)
    breaks = solution.breaks[1:-1][:_MOST_POINTS]
    if grid.ends and breaks:  # A narrow pulse has pieces of its own.
        ends = [float(end) for end in breaks]
        scaled = np.interp(ends, grid.ends, (0, 1))
        points += [scaled, (scaled[1:] + scaled[:-1]) / 2]
    return np.unique(np.concatenate(points))


def _refined(evaluate: Callable[[Array], Array], scaled: Array) -> tuple[Array, Array]:
    values = evaluate(scaled)
    for _ in range(_REFINEMENTS):
        rows = np.concatenate([values.real, values.imag])
        away = np.nan_to_num(rows[:, abs(scaled - 0.5) < 0.5 - 1 / _FIRST_POINTS])
        height = np.maximum(np.ptp(away, axis=1), 1e-9 * np.abs(away).max(axis=1))
        steps = np.diff(scaled)
        share = steps[:-1] / (steps[:-1] + steps[1:])
        chord = rows[:, :-2] * (1 - share) + rows[:, 2:] * share
        bent = (np.abs(rows[:, 1:-1] - chord) > 4 * _BEND * height[:, None]).any(axis=0)
        halved = (np.append(bent, False) | np.append(False, bent)) & (steps > 1e-7)
        if not halved.any() or len(scaled) + halved.sum() > _MOST_POINTS:
            break
        added = (scaled[:-1] + steps / 2)[halved]
        order = np.argsort(np.concatenate([scaled, added]))
        scaled = np.concatenate([scaled, added])[order]
        values = np.concatenate([values, evaluate(added)], axis=1)[:, order]
    return scaled, values


class _Sampler:
    """Gives an unknown in units of 10^decade, since it may lie beyond the range of floats."""

    def __init__(self, problem: Problem, component: Function) -> None:
        self._interval, self._component = problem.interval, component
        first = not Interval(problem).is_reflected  # One end may be a pole.
        probes = [self._ball(k / _PROBES) for k in range(first, _PROBES + first)]
        with working_precision(BOUND_BITS):
            size = max(log10(probe.mid()) for probe in probes)
        self._decade = math.floor(size + 1e-9) if math.isfinite(size) else 0
        self._is_complex = len(parts(probes)) > 1

    def __call__(self, grid: Grid) -> Array:
        kept = np.isfinite(grid.unweighting(float(self._component.weight)))
        values = np.full(len(kept), complex(math.nan, math.nan))
        if grid.ends and abs(self._decade) < _FLOAT_DECADES:
            values[kept] = self._component.to_numpy(grid.t[kept]) / 10.0**self._decade
        else:
            balls = list(map(self._ball, grid.scaled[kept].tolist()))
            with working_precision(BOUND_BITS):
                values[kept] = [complex(ball / arb(10) ** self._decade) for ball in balls]
        return values

    def curve(self, grid: Grid, values: Array) -> Curve:
        weight, bound = float(self._component.weight), self._component.error_bound
        with working_precision(BOUND_BITS):
            blur = log10(bound) - weight * grid.length_decades - self._decade
        band = 10.0 ** min(blur, _FLOAT_DECADES) if math.isfinite(blur) else 0
        pieces = [values.real, values.imag][: 1 + self._is_complex]
        return Curve(pieces, self._decade, band * grid.unweighting(weight), bool(weight))

    def _ball(self, scaled: float) -> Any:
        left, right = self._interval
        return self._component.approximation(f"({left}) + {scaled!r}*(({right}) - ({left}))")
