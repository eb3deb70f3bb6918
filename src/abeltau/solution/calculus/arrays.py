"""Values at many points in machine floats. They are accurate to rounding, and prove nothing.

A span is halved until a short Taylor polynomial gives its values without cancellation, so a value
keeps its digits where the solution is far below its largest. Only parts that hold points are made.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb

from abeltau.balls import chebyshev
from abeltau.balls.floats import Array
from abeltau.balls.numbers import absolute_sum, ball, log2, padded, power_of_two
from abeltau.reduction.interval import Interval
from abeltau.solution.calculus.graph import Graph
from abeltau.solution.calculus.patches import Patch

_TERMS = 24  # Of a series in floats. More serve longer patches, and cost time at every point.
_ROUNDING = power_of_two(-56)  # An eighth of a float's last place, so that nothing dropped shows.
_CANCELLATION = (
    4  # A patch's terms may exceed its values by this: fewer patches, against last bits.
)
_FINEST = Fraction(1, 2**30)  # of its distance from 0: a float cannot place a point in less
_DEEPEST = 200  # Halvings toward a point. Closer times are taken in balls, one by one.
_TINY = 1e-290  # Below it a float is near to losing digits.


class Evaluator:
    """Use it at the graph's `bits`."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._starts = np.array([float(span.start) for span in graph.spans])
        self._roots: dict[int, _Node] = {}

    def __call__(self, scaled: Array) -> Array:
        """Return the spans at rising T. NaN marks the points that floats cannot serve."""
        graph = self._graph
        values = np.full(len(scaled), math.nan, dtype=complex if graph.is_complex else float)
        cuts = np.append(np.searchsorted(scaled, self._starts), len(scaled))
        cuts[0] = np.searchsorted(scaled, _TINY)
        for k in np.flatnonzero(np.diff(cuts) > 0).tolist():
            if not (span := graph.spans[k]).forcing:
                if k not in self._roots:
                    self._roots[k] = _Node(Patch.of(graph, span, span.start, span.end), 0)
                own = slice(max(cuts[k], cuts[0]), cuts[k + 1])
                self._roots[k].fill(scaled[own], values[own])
        return values


class _Node:
    def __init__(self, patch: Patch, depth: int) -> None:
        self._patch, self._depth, self._gamma = patch, depth, patch.graph.gamma
        self._centre = float(ball(patch.centre) ** self._gamma)

    def fill(self, scaled: Array, values: Array) -> None:
        patch = self._patch
        if not len(scaled) or patch.radius < patch.centre * _FINEST or self._depth > _DEEPEST:
            return
        if self._series is None:
            cut = np.searchsorted(scaled, self._centre)
            for half, own in zip(self._halves, (slice(cut), slice(cut, None)), strict=True):
                half.fill(scaled[own], values[own])
            return
        if self._gamma == 1:
            s = (scaled - self._centre) / float(patch.radius)
        else:  # Rounding the root itself would cost γ roundings of T.
            s = np.expm1(np.log(scaled / self._centre) / self._gamma)
            s *= float(patch.centre / patch.radius)
        coefficients, exponent = self._series
        values[:] = coefficients[-1]
        for c in coefficients[-2::-1]:
            values *= s
            values += c
        np.ldexp(values.view(float), exponent, out=values.view(float))

    @cached_property
    def _halves(self) -> list["_Node"]:
        return [_Node(half, self._depth + 1) for half in self._patch.halves()]

    @cached_property
    def _series(self) -> tuple[list[complex], int] | None:
        """The coefficients in units of 2^exponent, and that exponent, if they serve.

        Rounding T changes a value by its slope times T, and the noise hides still smaller errors.
        """
        patch, graph = self._patch, self._patch.graph
        coefficients = padded(patch.poly, max(len(patch.poly), 2))
        value, slope = (c.abs_lower() for c in coefficients[:2])
        bend = absolute_sum(coefficients[2:])
        least_slope = (slope - 2 * bend) * ball(patch.ends[0] / patch.radius / self._gamma)
        least = (value - slope - bend).max(least_slope).max(graph.noise / _ROUNDING / 64)
        head = chebyshev.trimmed(coefficients, least * _ROUNDING)[0] or coefficients[:1]
        size = value + slope + bend
        if len(head) > _TERMS or not size <= _CANCELLATION * least or self._centre < _TINY:
            return None
        exponent = round(log2(size + least))
        unit, kind = power_of_two(-exponent), complex if graph.is_complex else float
        return [kind(c * unit) for c in head], max(min(exponent, 4000), -4000)


def through_chart(frame: Interval, shares: Array) -> Array:
    """Return T at rising shares of the interval, which count from its origin, by interpolation."""

    def exactly(points: list[arb]) -> list[arb]:
        return frame.at_shares([1 - x if frame.is_reflected else x for x in points])

    if len(shares) <= 2 * _TERMS or shares[0] == shares[-1]:
        distinct, places = np.unique(shares, return_inverse=True)
        points = exactly([arb(x) for x in distinct.tolist()])
        return np.array([float(point) for point in points])[places]
    low, high = float(shares[0]), float(shares[-1])
    nodes = [(low + (arb(high) - low) * x).mid() for x in chebyshev.nodes(_TERMS)]
    values = exactly(nodes)
    series, least = chebyshev.interpolate(values), values[0].min(values[-1])
    if absolute_sum(series[-4:]) < least * _ROUNDING and absolute_sum(series) < 2 * least:
        s = ((shares - low) - (high - shares)) / (high - low)
        scaled: Array = np.polynomial.chebyshev.chebval(s, [float(c) for c in series])
        return scaled
    return np.concatenate([through_chart(frame, half) for half in np.array_split(shares, 2)])
