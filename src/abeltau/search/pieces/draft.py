"""Draft a stretch of pieces in plain floats: choose its cells, solve on each, and correct them."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from abeltau.balls.floats import Array
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.ledger import Ledger
from abeltau.search.pieces.breaks import Breaks
from abeltau.search.pieces.float_cell import FloatCell, FloatOperator
from abeltau.search.pieces.float_history import FloatHistory
from abeltau.search.pieces.tolerance import Tolerance
from abeltau.watch import check_time

# Floats hold a cell's place and a solution's size up to so many bits. Beyond, balls take over.
_PLACE_BITS, _SIZE_BITS = 46, 150
NOISE_BITS = 47  # Those of a float solve that are believed. More may take noise for a residual.
_SEEN_BITS = 36  # A slow tail is measured down to here. More come nearer to the noise.
_PROBES = (
    0,
    1,
    2,
    4,
    8,
    16,
    32,
    64,
    128,
    256,
)  # Levels. Deeper ones would leave the floats' range.
_MOST_STEPS = 10  # Of Newton's method. More save a poor start, and halve a bad cell later.
_SETTLED = 2.0**-6  # After a smaller residual the sizes stand. A larger one saves their sums.
_MOST_IDLE = 4  # Halvings that gain nothing. More outlast a plateau, and waste trials on noise.
# A cell is doubled if it has so many spare bits for each term. Fewer waste trials; more, pieces.
_SPARE_FOR_DOUBLING = 0.45
# The tails are kept this far below the tolerance. More spare the proof's refusals, and add pieces.
_MARGIN_BITS = 1.0


@dataclass(frozen=True)
class Drafted:
    """A series whose residual is expected to be too large by `excess` bits, at these `sizes`."""

    equation: FloatCell
    series: Array
    sizes: Array
    excess: float
    has_switch: bool

    @property
    def cell(self) -> Cell:
        return self.equation.cell

    @property
    def stiffness(self) -> float:
        return self.equation.stiffness


class Drafter:
    """It avoids the cells in `refused`, where the proof has found its estimate too low."""

    def __init__(self, ledger: Ledger, tolerance: Tolerance) -> None:
        self._ledger, self._tolerance = ledger, tolerance
        self._operator = FloatOperator(ledger.operator)
        self._breaks = Breaks(ledger.form, ledger.operator.basis)
        self._terms = terms = ledger.operator.basis.terms
        self._end_slope = 2.0 * np.arange(terms) ** 2
        self.refused: set[Cell] = set()

    def cells(self, sizes: Array) -> Iterator[Drafted]:
        """Go on from the ledger's last piece, for as long as floats can."""
        entries = self._ledger.entries
        last, series = entries[-1].piece.cell, entries[-1].unknowns.coefficients.astype(float)
        histories = self._histories(following(last, last.level), is_change=False)
        levels, excess = [entry.piece.cell.level for entry in entries[-3:]], -math.inf
        while not self._tolerance.ends_with(last) and np.abs(sizes).max() < _SIZE_BITS:
            check_time()
            is_widening = last.number == 1 or (len(levels) > 2 and levels[-3] > last.level)
            has_room = is_widening or excess < -_SPARE_FOR_DOUBLING * self._terms
            level = last.level - (last.number % 2 == 1 and has_room)
            if (found := self._longest(last, level, series, sizes, histories)) is None:
                return
            for history, part in zip(histories, found.equation.parts, strict=True):
                history.record(found.cell, part.integrands)
            last, series, sizes, excess = found.cell, found.series, found.sizes, found.excess
            levels.append(last.level)
            yield found

    def first_level(self, sizes: Array) -> int:
        """Estimate the first piece's level, from how its tail falls where floats can see it."""

        @cache
        def excess(level: int) -> float:
            try:
                equation = FloatCell(self._operator, Cell(level, 0))
            except TooLong:
                return math.inf
            start, points = equation.forcing.series[: self._terms], self._operator.basis.points
            fields = [np.zeros((points, len(part.group.targets))) for part in equation.parts]
            found = self._solved(equation, start, sizes, fields)
            # Along a kink, as in max(x, y) with x = y, only the proof sees that a long cell serves.
            return found.excess if found and not found.has_switch else math.inf

        def is_seen_to_serve(level: int) -> bool:
            return excess(level) <= max(self._tolerance.bits_at(level) - _SEEN_BITS, 0)

        if (deep := next(filter(is_seen_to_serve, _PROBES), None)) is None:
            return 0
        level = bisect_left(range(deep), True, deep // 2, key=is_seen_to_serve)
        if level == 0 or excess(level) <= 0:
            return level
        tails = [excess(k) - self._tolerance.bits_at(k) for k in (level - 1, level)]
        if not (rate := tails[0] - tails[1]) > 0:
            return 0
        deeper = range(level, 4 * level)
        return next(
            (k for k in deeper if tails[1] + self._tolerance.bits_at(k) <= rate * (k - level)), 0
        )

    def corrections(self, drafts: Sequence[Drafted], defects: Array) -> Array:
        """Solve the equation that is linearised at the drafts, for a forcing of these series."""
        histories, steps = self._histories(drafts[0].cell, is_change=True), np.empty_like(defects)
        for k, draft in enumerate(drafts):
            equation = draft.equation
            fields = [history.before(draft.cell) for history in histories]
            known = equation.integrals([None] * len(fields), fields)[: self._terms]
            steps[:, k] = step = equation.solved(defects[:, k] + known)
            for history, change in zip(histories, equation.changes(step), strict=True):
                history.record(draft.cell, change)
        return steps

    def _histories(self, first: Cell | None, is_change: bool) -> list[FloatHistory]:
        assert first is not None
        return [
            FloatHistory(g.kernel, len(g.targets), first, g.integrals.history, is_change)
            for g in self._operator.groups
        ]

    def _longest(
        self, last: Cell, level: int, series: Array, sizes: Array, histories: list[FloatHistory]
    ) -> Drafted | None:
        value, slope = series.sum(axis=0), self._end_slope @ series
        idle, least = 0, math.inf
        while idle < _MOST_IDLE:
            cell = following(last, level)
            assert cell is not None
            if cell.number.bit_length() > _PLACE_BITS or not self._ledger.fits_a_stretch(cell):
                break
            level += 1
            if (
                cell in self.refused
                or self._tolerance.overshoots(cell)
                or self._breaks.rule_out(cell)
            ):
                continue
            guess = np.zeros_like(series)
            guess[1] = slope * 2.0 ** (last.level - cell.level - 1)
            guess[0] = value + guess[1]
            try:
                equation = FloatCell(self._operator, cell)
                fields = [history.before(cell) for history in histories]
            except TooLong:
                idle += 1
                continue
            found = self._solved(equation, guess, sizes, fields)
            self._breaks.learn(cell, excess := found.excess if found else math.inf)
            if excess <= 0:
                return found
            idle, least = 0 if excess < least - 0.25 else idle + 1, min(least, excess)
        return None

    def _solved(
        self, equation: FloatCell, series: Array, sizes: Array, fields: list[Array]
    ) -> Drafted | None:
        terms = self._terms
        goal, last = 2.0 ** -min(self._tolerance.bits + 6, NOISE_BITS + 1), math.inf
        units = np.maximum(2.0**sizes, np.abs(equation.forcing.series).sum(axis=0))
        own = units
        for steps in range(_MOST_STEPS):
            image = equation.image(series, fields)
            residual = image[:terms] - series
            if last > _SETTLED:
                own = np.maximum(units, np.abs(series).sum(axis=0))
            if not (size := (np.abs(residual) / own).max()) < 2 * last:
                if not last < goal * 2**12:  # Else it has only met the noise.
                    return None
                size = 0.0
            is_solved = size <= goal * 2**equation.stiffness
            across = (
                self._across_switches(equation, own)
                if equation.switches and (steps or is_solved)
                else None
            )
            if is_solved or (across is not None and across > 4):
                excess = self._of_tails(equation, image, own) if across is None else across
                return Drafted(equation, series, np.log2(own), excess, across is not None)
            series, last = series + equation.solved(residual), size
        return None

    def _across_switches(self, equation: FloatCell, units: Array) -> float | None:
        """Return the excess that the slacks of the proof's models will have, if any is large."""
        level, shares = equation.cell.level, []
        allowed = units * 2.0 ** -self._tolerance.bits_at(level)
        if (slack := equation.forcing.slack) is not None:
            shares.append(slack / allowed)
        for part in equation.parts:
            targets = part.group.targets
            if part.outer and (slack := part.outer.slack) is not None:
                shares.append(slack / allowed[targets] * units[targets])
            if (slack := part.inner.slack) is not None:
                targets, mass = targets[part.group.modelled], np.abs(part.own[:, 0]).sum()
                shares.append(slack * mass / allowed[targets])
                shares.append(slack / self._allowed_slack(part.inner.series, units[targets], level))
        return float(np.log2(np.concatenate(shares).max())) + _MARGIN_BITS if shares else None

    def _allowed_slack(self, series: Array, units: Array, level: int) -> Array:
        sizes = np.maximum(units * 2.0**level, np.abs(series).sum(axis=0))
        allowed: Array = sizes * 2.0 ** -(self._tolerance.bits + 2)
        return allowed

    def _of_tails(self, equation: FloatCell, image: Array, units: Array) -> float:
        level = equation.cell.level
        excess = _log_of_tail(image / units, self._terms) + self._tolerance.bits_at(level)
        for part in equation.parts:
            if part.inner.own.count:
                series, own = part.inner.series, units[part.group.targets[part.group.modelled]]
                shares = series / self._allowed_slack(series, own, level)
                bits = self._tolerance.bits + 2
                excess = max(excess, _log_of_tail(shares * 2.0**-bits, self._terms) + bits)
        return float(excess) + _MARGIN_BITS


def _log_of_tail(series: Array, terms: int) -> float:
    """Estimate log2 of the sum of the coefficients from `terms` on. They are scaled to about 1.

    Where that is lost in the noise, the decay of the earlier ones goes on.
    """
    envelope = np.maximum.accumulate(np.abs(series).max(axis=1)[::-1])
    noise = 2.0**-NOISE_BITS + min(16 * envelope[3], 2.0 ** (6 - NOISE_BITS))
    seen, sizes = len(envelope) - np.searchsorted(envelope, noise), envelope[::-1]
    if seen > terms:
        return math.log2(np.abs(series[terms:]).sum(axis=0).max())
    if seen < 3:
        return -math.inf
    last, middle = math.log2(sizes[seen - 1]), math.log2(sizes[seen // 2])
    rate = (last - middle) / (seen - 1 - seen // 2) if seen > 3 else last - math.log2(sizes[1])
    return min(last + rate, math.log2(noise)) + rate * int(terms - seen) + 0.5
