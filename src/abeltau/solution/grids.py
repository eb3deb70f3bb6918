"""One unknown on an array of times, in machine floats."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb

from abeltau.balls.floats import Array
from abeltau.balls.numbers import ball
from abeltau.balls.precision import working_precision
from abeltau.reduction.interval import Interval
from abeltau.solution.calculus.arrays import Evaluator, through_chart
from abeltau.solution.calculus.graph import Graph

_FINER = 64  # Bits beyond the error, so that rounding to floats is all that is lost.
_FLOAT_RANGE = 1e150  # Beyond it, a product of two times could overflow.
_LEAST_SHARE = 1e-12  # of the ends' size: a shorter interval holds too few floats


class FloatFunction:
    def __init__(self, graph: Graph, interval: Interval) -> None:
        # The spans are followed to rounding, however large their error is.
        places, bits = graph.places + _FINER, graph.bits + _FINER
        self._graph = replace(graph, error=arb(0), places=places, bits=bits)
        self._interval = interval

    def __call__(self, times: Array, exactly: Callable[[float], complex]) -> Array:
        """`exactly` serves the ends, refuses what is outside, and does what floats cannot."""
        graph, (left, right) = self._graph, self._interval.float_ends
        values = np.full(len(times), math.nan, dtype=complex if graph.is_complex else float)
        inside = (left < times) & (times < right)
        if not inside.all():  # Refuse before any work is done.
            exactly(float(times.min())), exactly(float(times.max()))
        size = max(abs(left), abs(right))
        if 1 / _FLOAT_RANGE < size < _FLOAT_RANGE and right - left > _LEAST_SHARE * size:
            order = np.flatnonzero(inside)
            order = order[np.argsort(times[order])][:: -1 if graph.frame.is_reflected else 1]
            with working_precision(graph.bits), np.errstate(all="ignore"):
                values[order] = self._inside(times[order])
        missing = np.flatnonzero(np.isnan(values))
        distinct, places = np.unique(times[missing], return_inverse=True)
        values[missing] = np.array([exactly(t) for t in distinct.tolist()], values.dtype)[places]
        return values

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._graph)

    def _inside(self, times: Array) -> Array:
        graph = self._graph
        origin = graph.time(Fraction(0))
        shares = abs((times - float(origin)) - float(origin - float(origin))) / float(graph.length)
        scaled = through_chart(graph.frame, shares) if graph.frame.chart else shares
        scaled = np.maximum.accumulate(scaled)  # Rounding must not disturb their order.
        values = self._evaluator(scaled)
        if graph.weight:
            rounded = float(graph.weight)
            distance, lost = scaled * float(graph.length), float(ball(graph.weight) - rounded)
            values *= distance**-rounded * (1 - lost * np.log(distance))
        return values
