"""Search for an envelope: a direction, and the least rates that never rise."""

import bisect
import itertools
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from flint import arb

from abeltau.balls.floats import Array, NotEnclosed
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.stability.pieces.comparison import Comparison
from abeltau.proof.stability.pieces.envelope import stages_of
from abeltau.proof.stability.pieces.majorant import Majorant
from abeltau.proof.stability.pieces.slopes import Slopes
from abeltau.proof.stability.pieces.witness import Envelope
from abeltau.watch import check_time

_PER_OCTAVE = 16  # Rates in each doubling. More come closer to the best, and lengthen the search.
# The rates, up to 2^40. A higher top serves only stages too short to matter.
_LADDER = [0.0, *(2.0 ** (k / _PER_OCTAVE) for k in range(-_PER_OCTAVE, 40 * _PER_OCTAVE))]
_STAGES = 24  # For one unknown. More follow the slopes more closely, and each has its own search.

_Plan = tuple[list[int], list[Array]]


def find_envelope(slopes: Slopes, kind: str, sizes: Array) -> Envelope | None:
    """Return an envelope for residuals in proportion to `sizes`."""
    varies = len(slopes.values.slack) > 1 or kind == "majorant"
    ends = _ends(slopes.cells, _STAGES * 8 // (7 + slopes.form.size)) if varies else []
    try:
        search = _Search(slopes, kind, stages_of(ends or [len(slopes.cells)]), sizes)
    except NotEnclosed:  # The slopes are too large for floats.
        return None
    found = [plan for plan in (search.with_one_direction(), search.with_many()) if plan]
    if not found:
        return None
    rungs, directions = min(found, key=lambda plan: search.cost(*plan))
    return Envelope(
        kind,
        tuple(map(arb, np.concatenate(directions).tolist())),
        tuple(stage.stop for stage in search.stages),
        tuple(arb(_LADDER[rung]) for rung in rungs),
    )


class _Search:
    """A plan is a rung of the ladder of rates for each stage, and one direction or one for each."""

    def __init__(self, slopes: Slopes, kind: str, stages: list[range], sizes: Array) -> None:
        self._inequality = Comparison(slopes) if kind == "comparison" else Majorant(slopes)
        self.stages, self._sizes, cells = stages, sizes, slopes.cells
        self._spans = {s: float(cells[s[-1]].end - cells[s[0]].start) for s in stages}
        self._margin, self._source = cache(self._find_margin), cache(self._find_source)

    def _find_margin(self, stage: range, rung: int) -> Array:
        check_time()
        return self._inequality.margin(stage, arb(_LADDER[rung])).in_floats()

    def _find_source(self, stage: range) -> Array:
        return np.asarray(self._inequality.source(stage).in_floats() @ self._sizes)

    def _direction(self, stages: list[range], rung: int) -> Array | None:
        """Return a positive vector that leaves a margin in all these stages at this rate."""
        worst = np.min([self._margin(stage, rung) for stage in stages], axis=0)
        source = np.max([self._source(stage) for stage in stages], axis=0)
        source = source + 2.0**-30 * np.abs(worst.diagonal()) * self._sizes + 1e-80
        try:
            vector = np.linalg.solve(worst, source)
        except np.linalg.LinAlgError:
            return None
        return vector if np.all(vector > 0) and np.all(worst @ vector > source / 2) else None

    def _best(self, stages: list[range], lowest: int) -> tuple[int, Array] | None:
        top = _first(lambda rung: self._direction(stages, rung) is not None, lowest, len(_LADDER))
        if top is None:
            return None
        # The vector has a pole just below that rate, and exp(rate·span)/(rate − pole) is least
        # 1/span beyond it.
        span = max(sum(self._spans[stage] for stage in stages), 1 / _STAGES)
        beyond = min(int(np.searchsorted(_LADDER, _LADDER[top] + 1 / span)), len(_LADDER) - 1)
        found = [(r, v) for r in (top, beyond) if (v := self._direction(stages, r)) is not None]
        return min(found, key=lambda f: _LADDER[f[0]] * span + math.log((f[1] / self._sizes).max()))

    def with_one_direction(self) -> _Plan | None:
        if (best := self._best(self.stages, 0)) is None:
            return None
        (top, vector), rungs = best, [0]
        wanted = np.min([self._margin(stage, top) @ vector for stage in self.stages], axis=0) / 2
        for stage in reversed(self.stages):

            def serves(rung: int, stage: range = stage) -> bool:
                return bool(np.all(self._margin(stage, rung) @ vector >= wanted))

            rung = _first(serves, rungs[-1], top + 1)
            rungs.append(top if rung is None else rung)
        return rungs[:0:-1], [vector]

    def with_many(self) -> _Plan | None:
        """These pay where the unknowns' couplings change by orders of magnitude."""
        if len(self.stages) == 1 or len(self._sizes) == 1:
            return None
        rungs, directions = [0], []
        for stage in reversed(self.stages):
            if (best := self._best([stage], rungs[-1])) is None:
                return None
            rungs.append(best[0])
            directions.append(best[1])
        return rungs[:0:-1], directions[::-1]

    def cost(self, rungs: list[int], directions: list[Array]) -> float:
        """Estimate the logarithm of the envelope's growth."""
        turns = sum(math.log((a / b).max()) for a, b in itertools.pairwise(directions))
        growth = sum(_LADDER[r] * self._spans[s] for r, s in zip(rungs, self.stages, strict=True))
        return float(growth + max(turns, 0) + math.log((directions[-1] / self._sizes).max()))


def _ends(cells: list[Cell], count: int) -> list[int]:
    """End the stages at even steps, and at even ratios toward 0."""
    count, reaches = max(count, 2), np.array([float(cell.end) for cell in cells])
    marks = np.concatenate([np.arange(1, count) / count, 2.0 ** (-np.arange(2, count) / 2)])
    ends = np.searchsorted(reaches, marks * reaches[-1]) + 1
    return sorted({*ends.tolist(), len(cells)})


def _first(holds: Callable[[int], bool], low: int, high: int) -> int | None:
    """Return the first number in range(low, high) from which on something holds."""
    if holds(low):
        return low
    found = bisect.bisect_left(range(high), True, low + 1, key=holds)
    return found if found < high else None
