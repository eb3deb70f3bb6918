"""Search for an envelope: a direction, and the least rates that never rise."""

import bisect
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from flint import arb

from abeltau.balls.floats import Array
from abeltau.certify.pieces.comparison import Comparison
from abeltau.certify.pieces.envelope import stages_of
from abeltau.certify.pieces.majorant import Majorant
from abeltau.certify.pieces.slopes import Slopes
from abeltau.certify.pieces.witness import Envelope
from abeltau.mesh.cells import Cell
from abeltau.mesh.series import to_array
from abeltau.watch import check_time

_PER_OCTAVE = 16
_LADDER = [0.0, *(2.0 ** (k / _PER_OCTAVE) for k in range(-_PER_OCTAVE, 40 * _PER_OCTAVE))]
_STAGES = 24


def find_envelope(slopes: Slopes, kind: str, sizes: Array) -> Envelope | None:
    """Return an envelope for residuals in proportion to `sizes`."""
    inequality = Comparison(slopes) if kind == "comparison" else Majorant(slopes)
    varies = len(slopes.values.slack) > 1 or kind == "majorant"
    ends = _ends(slopes.cells, _STAGES * 8 // (7 + slopes.form.size)) if varies else []
    stages = stages_of(ends or [len(slopes.cells)])

    @cache
    def margin(stage: range, rung: int) -> Array:
        check_time()
        return np.asarray(to_array(inequality.margin(stage, arb(_LADDER[rung]))), dtype=float)

    def direction(rung: int) -> Array | None:
        """Return a positive vector that leaves a margin in every stage at this rate."""
        worst = np.min([margin(stage, rung) for stage in stages], axis=0)
        source = to_array(inequality.source(range(len(slopes.cells)))).astype(float) @ sizes
        source = source + 2.0**-30 * np.abs(worst.diagonal()) * sizes + 1e-80
        try:
            vector = np.linalg.solve(worst, source)
        except np.linalg.LinAlgError:
            return None
        return vector if np.all(vector > 0) and np.all(worst @ vector > source / 2) else None

    if (top := _first(lambda rung: direction(rung) is not None, 0, len(_LADDER))) is None:
        return None
    # The vector has a pole just below that rate, and exp(rate)/(rate − pole) is least one beyond.
    choices = [top, min(int(np.searchsorted(_LADDER, _LADDER[top] + 1)), len(_LADDER) - 1)]
    found = [(rung, vector) for rung in choices if (vector := direction(rung)) is not None]
    top, vector = min(found, key=lambda f: _LADDER[f[0]] + math.log((f[1] / sizes).max()))
    wanted = np.min([margin(stage, top) @ vector for stage in stages], axis=0) / 2
    rungs = [0]
    for stage in reversed(stages):

        def serves(rung: int, stage: range = stage) -> bool:
            return bool(np.all(margin(stage, rung) @ vector >= wanted))

        rung = _first(serves, rungs[-1], top + 1)
        rungs.append(top if rung is None else rung)
    rates = [_LADDER[rung] for rung in rungs[:0:-1]]
    return Envelope(
        kind,
        tuple(map(arb, vector.tolist())),
        tuple(s.stop for s in stages),
        tuple(map(arb, rates)),
    )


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
