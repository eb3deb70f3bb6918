"""Advance by many pieces at once: draft them in floats, correct them, and keep those that serve."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from abeltau.balls.doubled import Doubled, whole_numbers
from abeltau.balls.floats import Array, NotEnclosed
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.ledger import Ledger, Stretch
from abeltau.proof.mesh.piece import Piece
from abeltau.search.pieces.breaks import Jumps
from abeltau.search.pieces.draft import NOISE_BITS, Drafted, Drafter
from abeltau.search.pieces.excess import excesses, logs
from abeltau.search.pieces.step import GRID_BITS
from abeltau.search.pieces.tolerance import Tolerance
from abeltau.search.scale import term_bits

_FEWEST = 3  # Cells of a stretch. Fewer cost less one by one.
_SHORTEST = 12  # What is drafted after a refusal. More risk more work on the next one.
# The proof may find so many bits more than the tolerance. More keep more of a stretch, and use up
# the plan's margin.
_LENIENCE = 1.5
_MOST_CORRECTIONS = 3  # Each gains some 40 bits, less those by which errors grow on the stretch.
_LONGEST_REST = 64  # Cells until floats are tried again. More waste less where they never serve.


class Stretches:
    """Fills a ledger from its second piece on, wherever floats can find the way."""

    def __init__(self, ledger: Ledger, tolerance: Tolerance, jumps: Jumps) -> None:
        self._ledger, self._tolerance, self._jumps = ledger, tolerance, jumps
        self._drafter = Drafter(ledger, tolerance)
        # No later piece of a stretch makes up for the rounding of one, which large terms magnify.
        self._grid = GRID_BITS + term_bits(ledger.form) / 2
        self._length, self._rest, self._resumes = ledger.longest_stretch, 1, 0

    def first_level(self, sizes: Array) -> int:
        return 0 if self._ledger.operator.onset else self._drafter.first_level(sizes)

    def extend(self, sizes: Array, ends_with: Callable[[Cell], bool]) -> Array | None:
        """Return the sizes after the new pieces, or None if there are none."""
        entries, found = self._ledger.entries, None
        if (count := len(entries)) < self._resumes:
            return None
        drafts: list[Drafted] = []
        for draft in itertools.islice(self._drafter.cells(sizes), self._length):
            drafts.append(draft)
            if ends_with(draft.cell):
                break
        with suppress(NotEnclosed, TooLong):
            found = self._entered(drafts, sizes) if len(drafts) >= _FEWEST else None
        gained = len(entries) - count
        self._length = min(max(2 * gained, _SHORTEST), self._ledger.longest_stretch)
        if gained < _FEWEST:
            self._resumes = len(entries) + self._rest
        self._rest = min(2 * self._rest, _LONGEST_REST) if gained < _FEWEST else 1
        return found

    def _entered(self, drafts: list[Drafted], sizes: Array) -> Array | None:
        stretch = self._ledger.open_stretch([draft.cell.level for draft in drafts])
        series = self._corrected(stretch, drafts)
        unknowns, applied, fresh = stretch.examine(self._pieces(drafts, series))
        sups = np.maximum(logs(unknowns.sups), logs(stretch.forcing.sups))
        sizes = np.maximum(sizes, np.maximum.accumulate(sups))
        found = excesses(self._ledger, self._tolerance, stretch.cells, applied, fresh, sizes)
        for k, draft in enumerate(drafts):
            at_a_jump = draft.has_switch and self._jumps.may_lie_on(draft.cell, unknowns.on_cell(k))
            if at_a_jump or not found[k] <= _LENIENCE:
                self._drafter.refused.add(draft.cell)
                drafts = drafts[:k]
                break
        if not drafts:
            return None
        stretch.close(len(drafts))
        latest: Array = sizes[len(drafts) - 1]
        return latest

    def _corrected(self, stretch: Stretch, drafts: Sequence[Drafted]) -> Doubled:
        """Take Newton's steps for all cells at once, with a defect in two floats."""
        series = Doubled.exactly(np.stack([draft.series for draft in drafts], axis=1))
        units = 2.0 ** np.array([draft.sizes for draft in drafts])
        stiffness = max(draft.stiffness for draft in drafts)
        error, first = 2.0**-NOISE_BITS, 0.0
        for _ in range(_MOST_CORRECTIONS):
            if not math.log2(error) + stiffness > -self._tolerance.bits - 3:
                break
            image = stretch.operator.estimate(series)[0][: len(series)]
            defects = (image + stretch.forcing.coefficients - series).high
            steps = np.nan_to_num(self._drafter.corrections(drafts, defects), posinf=0, neginf=0)
            series = series + Doubled.exactly(steps)
            size = float((np.abs(steps) / units).max()) + 1e-300
            error = size * (first := max(first, size, 2.0**-NOISE_BITS)) * 16
        return series

    def _pieces(self, drafts: Sequence[Drafted], series: Doubled) -> list[Piece]:
        bits = [self._tolerance.bits_at(d.cell.level) + d.stiffness + self._grid for d in drafts]
        exponents = np.floor([d.sizes - own for d, own in zip(drafts, bits, strict=True)])
        high, low = (np.ldexp(part, -exponents.astype(int)) for part in (series.high, series.low))
        if not np.isfinite(high + low).all():
            raise NotEnclosed
        integers = whole_numbers(whole := np.rint(high)) + whole_numbers(
            np.rint(high - whole + low)
        )
        return [
            Piece(draft.cell, tuple(own), tuple(map(tuple, rows)))
            for draft, own, rows in zip(
                drafts,
                exponents.astype(int).tolist(),
                integers.transpose(1, 2, 0).tolist(),
                strict=True,
            )
        ]
