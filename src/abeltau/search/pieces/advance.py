"""Choose the mesh: advance piece by piece, and halve a piece until its residual is small enough."""

import itertools
import math
import time
from dataclasses import dataclass

import numpy as np

from abeltau import limits
from abeltau.algebra.selections import selections_in
from abeltau.balls.floats import Array
from abeltau.balls.numbers import log2, power_of_two
from abeltau.form.normal_form import NormalForm, all_regular_parts
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.ledger import Entry, Ledger, Page
from abeltau.proof.mesh.series import Balls, Series, filled, midpoints
from abeltau.search.pieces.branch import Branch
from abeltau.search.pieces.breaks import Breaks, Jumps
from abeltau.search.pieces.excess import excesses, logs
from abeltau.search.pieces.step import Aim, Stepper, Unresolved
from abeltau.search.pieces.stretches import Stretches
from abeltau.search.pieces.tolerance import Tolerance
from abeltau.tau.proposal import Cause, Stalled
from abeltau.watch import check_time, report_position

# A smaller order counts as this one, since it may be 0 as a float. No mesh can tell them apart.
_LEAST_ORDER = 1e-30
_DEPTH_STEP = 8  # Halvings between two looks for a blow-up. Fewer stop sooner, and may be wrong.
_USUAL_NUMBER = 8  # A cell with a lower number belongs to the graded start, and not to the pilot.
_DELAYED_BITS = (
    8  # Margin for a slack that returns after the lag: pieces now, against a stall then.
)
_AT_THE_END = 8  # Times as many halvings at the right end: stronger poles there, against time.
_HOPELESS_BITS = 4  # A trial this far off in floats is dropped: time, against a cell that would do.


@dataclass(frozen=True)
class _Trial:
    """A page with a piece whose residual is too large by `excess` bits."""

    excess: float
    page: Page | None = None
    sizes: Array | None = None


class Advance:
    """Fills a ledger. Use it at the precision of the tolerance's resolution.

    Implicit equations need a `start`, which is about y(0).
    """

    def __init__(self, form: NormalForm, tolerance: Tolerance, start: Balls = None) -> None:
        self._form, self.tolerance = form, tolerance
        self.ledger = Ledger(form, tolerance.resolution, power_of_two(tolerance.floor))
        self._stepper = Stepper(self.ledger.operator)
        self.sizes = np.full(form.size, float(tolerance.size))
        self._branch = Branch(form, start) if form.sides else None
        self._values = start if form.sides else filled(form.size)
        self._order = min((float(term.kernel.order) for term in form.terms), default=1.0)
        self._order = max(self._order, _LEAST_ORDER)
        self._deepest = 64 + math.ceil((tolerance.bits + 16) / min(self._order, 1))
        self.stalled: Stalled | None = None
        self._even = 0
        self._largest = max(tolerance.size, 0) + limits.MESH_BITS
        self._breaks = Breaks(form, self.ledger.operator.basis)
        self._jumps, self._at_a_jump = Jumps(form), False
        switches = any(map(selections_in, all_regular_parts(form.forcing, form.terms)))
        self._is_smooth = not (switches or form.delays or form.sides)
        has_stretches = self.ledger.takes_stretches and form.terms and not form.sides
        self._stretches = Stretches(self.ledger, tolerance, self._jumps) if has_stretches else None
        self._sizes_by_depth: list[float] = []
        self._most = limits.most_pieces(
            form.size,
            tolerance.resolution.points,
            tolerance.resolution.precision,
            bool(has_stretches),
        )

    def run(self, seconds: float = math.inf, most: float = math.inf) -> bool:
        """Go on to the right end, or until it has `stalled`; return False for a pause instead.

        It pauses after these seconds. It also ends once `most` pieces have repeated a length.
        """
        entries, began = self.ledger.entries, time.perf_counter()
        try:
            while not (self.stalled or self._even >= most or self._has_ended):
                if time.perf_counter() - began > seconds and entries:
                    return False
                report_position(min(float(self._step(most).reach / self.tolerance.end), 1))
        except Stalled as stalled:
            self.stalled = stalled
        return True

    @property
    def _has_ended(self) -> bool:
        entries = self.ledger.entries
        return bool(entries) and self.tolerance.ends_with(entries[-1].piece.cell)

    def _step(self, most: float) -> Cell:
        if not (entries := self.ledger.entries):
            return self._first()
        last = entries[-1].piece.cell
        if len(entries) >= self._most:
            raise Stalled(float(last.reach), "length")
        if self.sizes[: len(self._form.names)].max() > self._largest:
            raise Stalled(float(last.reach), "blow-up")
        count, drafted = len(entries), [last]

        def ends_with(cell: Cell) -> bool:
            drafted.append(cell)
            is_enough = most < math.inf and self._even + _even(drafted) >= most
            return is_enough or count + len(drafted) > self._most

        if self._stretches and (sizes := self._stretches.extend(self.sizes, ends_with)) is not None:
            self._at_a_jump = False
            self._arrived(sizes)
        else:
            self._next(last)
        self._even += _even([entry.piece.cell for entry in entries[count - 1 :]])
        return entries[-1].piece.cell

    def _first(self) -> Cell:
        """Find about the longest first piece. Its residual falls like a power of its length."""
        level, failed = self._stretches.first_level(self.sizes) if self._stretches else 0, None
        while not (trial := self._try(level)).excess <= 0:
            jump = 1 + level // 2
            if failed is None and level and trial.excess < math.inf:  # The estimate was near.
                jump = min(math.ceil(trial.excess / min(self._order, 1)), jump)
            if failed is not None and trial.excess < failed[1] < math.inf:
                slope = (failed[1] - trial.excess) / (level - failed[0])
                jump = min(math.ceil(trial.excess / slope), 2 * level + 8)
            level, failed = level + jump, (level, trial.excess)
            if level > limits.LEVEL:
                raise Stalled(0.0, self._jumps.cause if self._at_a_jump else "domain")
        low = failed[0] if failed else level // 2
        while level - low > 1 and trial.excess < -2:
            if (longer := self._try(middle := (low + level) // 2)).excess <= 0:
                level, trial = middle, longer
            else:
                low = middle
        return self._enter(trial)

    def _next(self, last: Cell) -> Cell:
        level = last.level - (last.number % 2 == 1 and self._may_double(last))
        while not (trial := self._try_after(last, level)).excess <= 0:
            level += 1
            depth = (last.number + 1).bit_length() + level - last.level
            # Under an integral, data that are infinite at the right end need many more halvings.
            closing = trial.page is not None and trial.page.cell.is_last
            deepest = self._deepest * (_AT_THE_END if closing else 1)
            folds = self._branch is not None and self._branch.folds(depth)
            if depth > deepest or level > limits.LEVEL or self._blows_up(depth) or folds:
                raise Stalled(float(last.reach), self._cause())
        return self._enter(trial)

    def _enter(self, trial: _Trial) -> Cell:
        assert trial.page is not None and trial.sizes is not None
        trial.page.close()
        self._arrived(trial.sizes)
        return trial.page.cell

    def _arrived(self, sizes: Array) -> None:
        series = self.ledger.entries[-1].unknowns.coefficients
        self.sizes, self._values = sizes, midpoints(series.sum(axis=0))

    def _may_double(self, last: Cell) -> bool:
        """Double where the series has room to spare, or a singularity lies just behind."""
        entries = self.ledger.entries
        if last.number == 1 or (len(entries) > 2 and entries[-3].piece.cell.level > last.level):
            return True
        series, bits = entries[-1].unknowns.coefficients, self.tolerance.bits_at(last.level)
        late = np.abs(series[len(series) * 3 // 4 :]).sum(axis=0)
        return bool(np.all(logs(late) < self.sizes - bits + 4))

    def _blows_up(self, depth: int) -> bool:
        """The pieces keep shrinking toward one point, and the solution keeps growing."""
        del self._sizes_by_depth[depth // _DEPTH_STEP + 1 :]
        while len(self._sizes_by_depth) <= depth // _DEPTH_STEP:
            self._sizes_by_depth.append(float(logs(self._values).max()))
        return not self._form.is_linear and len(self._sizes_by_depth) > 4 and self._is_growing()

    def _is_growing(self) -> bool:
        recent = self._sizes_by_depth[-4:]
        return len(recent) == 4 and all(b > a + 0.1 for a, b in itertools.pairwise(recent))

    def _cause(self) -> Cause:
        if self._branch and self._branch.has_steepened and not self._is_growing():
            return "fold"
        return (
            self._jumps.cause if self._at_a_jump else "blow-up" if self._is_growing() else "domain"
        )

    def _try_after(self, last: Cell, level: int) -> _Trial:
        cell = following(last, level)
        assert cell is not None
        if self._breaks.rule_out(cell):
            return _Trial(math.inf)
        self._breaks.learn(cell, (trial := self._try(level)).excess)
        return trial

    def _try(self, level: int) -> _Trial:
        check_time()
        entries, branch = self.ledger.entries, self._branch
        cell = following(entries[-1].piece.cell if entries else None, level)
        if cell and self.tolerance.overshoots(cell):
            return _Trial(math.inf)
        try:
            page = self.ledger.open(level)
        except TooLong:
            return _Trial(math.inf)
        bits = self.tolerance.bits_at(level)
        sizes = np.maximum(self.sizes, logs(page.forcing.sups))
        known = page.with_held(page.operator.levels() if page.operator else [])
        rough = logs(known.slack) - (sizes - bits)
        rough[page.delayed] = -math.inf  # Their slack shows in the integrals that hold them.
        # Only a jump is worth keeping g for; wherever else it is rough, a shorter piece will do.
        forced = not page.onset and rough.max() > 0 and page.cell.number.bit_length() > bits / 2
        if not np.all(rough < math.inf) or (rough.max() > 0 and not forced):
            return _Trial(float(rough.max()))
        start = (self._values if entries or branch else page.forcing.coefficients[0]).copy()
        earlier = [j for j in page.delayed if all(j != delay.row for delay in page.overlapping)]
        start[earlier] = midpoints(page.forcing.coefficients[0, earlier])  # It may have jumped.
        for delay in page.overlapping:  # Its forcing tells neither its size nor its start.
            sizes[delay.row] = sizes[delay.column]
            start[delay.row] = start[delay.row if entries else delay.column]
        aim = Aim(sizes, bits, None if forced else self._hopeless(sizes, bits))
        try:
            piece = self._stepper.piece(page, start, aim, bool(forced))
        except Unresolved:
            return _Trial(math.inf, page)
        if piece is None:
            self._at_a_jump |= self._jumps.may_lie_on(
                page.cell, Series(start[None, :], filled(len(start)))
            )
            return _Trial(math.inf)
        entry = page.examine(piece)
        self._at_a_jump = self._jumps.may_lie_on(page.cell, entry.unknowns)
        if self._at_a_jump:
            return _Trial(math.inf)
        sizes = np.maximum(sizes, logs(entry.unknowns.sups))
        excess = self._excess(page, entry, sizes)
        if (
            branch
            and excess <= 0
            and not branch.goes_on_in(entry, entries[-1] if entries else None)
        ):
            return _Trial(math.inf)
        return _Trial(excess, page, sizes)

    def _hopeless(self, sizes: Array, bits: float) -> Array | None:
        """The searches for the first piece and for a break need each trial's true excess."""
        if not (self._is_smooth and (entries := self.ledger.entries)):
            return None
        allowed = np.maximum(logs(entries[-1].inherited) - sizes, -bits)
        return np.asarray(2.0 ** (allowed + _HOPELESS_BITS))

    def _excess(self, page: Page, entry: Entry, sizes: Array) -> float:
        found = excesses(
            self.ledger, self.tolerance, [page.cell], page.applied, entry.fresh[None], sizes[None]
        )
        excess = float(found[0])
        for j in (delay.column for delay in self._form.delays):  # A jump comes back after the lag.
            later = log2(entry.unknowns.slack[j]) - page.cell.level * min(self._order, 1)
            excess = max(excess, later - sizes[j] + self.tolerance.bits + _DELAYED_BITS)
        return excess


def _even(cells: list[Cell]) -> int:
    """Count the cells that repeat a length, after the graded start."""
    return sum(
        b.level == a.level and b.number > _USUAL_NUMBER for a, b in itertools.pairwise(cells)
    )
