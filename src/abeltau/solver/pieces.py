"""Solve on many pieces: guess the digits that errors will cost, prove, and tighten if need be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_DOWN, Context

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.algebra.evaluation import approximate
from abeltau.balls.floats import in_floats
from abeltau.balls.numbers import largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.certify.claim import stated_upper
from abeltau.certify.pieces.residual import Entry
from abeltau.certify.pieces.witness import PiecewiseClaim
from abeltau.errors import AbelTauError
from abeltau.newton.advance import Advance, Tolerance
from abeltau.problem.problem import Problem
from abeltau.reduction.normal_form import NormalForm
from abeltau.reduction.second_kind import normal_form
from abeltau.reduction.switching import kinked
from abeltau.solution.cross_check import require_agreement
from abeltau.solution.pieces_format import covers
from abeltau.solution.record import PiecewiseRecord
from abeltau.solver.bounds import ROOM, Attempt, best_bound, may_march
from abeltau.solver.scale import cancelled_bits, smallness_bits, starting_bits
from abeltau.tau.proposal import Stalled
from abeltau.watch import phase, seconds_left

_LEAST_BITS = 26
_FIRST_LOSS = 18
_FEW_SAMPLES = 50
_ZERO_BITS = 64
_ROUNDS = 7
_NEAR_THE_END = 0.999


class FellShort(Exception):
    """The goal was missed, because the solution `stalled`, or else for this `cause`.

    `whole` is the best result on the whole interval, and `partial` meets the goal on a shorter one.
    """

    def __init__(self, stalled: Stalled | None, cause: str) -> None:
        self.stalled, self.cause = stalled, cause


@dataclass(frozen=True)
class _Plan:
    """Aim at errors of 2^(size − bits), and expect the proof to cost `loss` bits more."""

    size: int
    bits: int
    loss: int
    leeway: int


class PieceEngine:
    """`whole` and `partial` are the best results so far: they serve if the solve is cut short."""

    def __init__(self, problem: Problem, form: NormalForm, precision: int | None) -> None:
        self.problem, self.form, self._precision = problem, kinked(form), precision
        self.whole: PiecewiseRecord | None = None
        self.partial: PiecewiseRecord | None = None
        self._smallness = smallness_bits(form)

    def uncertified(self, bits: float) -> PiecewiseRecord:
        plan = self._first_plan(bits)
        for _ in range(_ROUNDS):
            advance, stalled = self._advanced(plan, lambda _: None)
            if stalled:
                raise FellShort(stalled, "")
            record = self._record(advance, advance.ledger.entries)
            if (resized := self._resized(plan, advance.ledger.entries, bits)) is None:
                break
            plan = resized
        return record

    def certified(self, bits: float) -> PiecewiseRecord:
        """Prove errors of at most 2^(−bits)·min(1, sup |y|), or raise FellShort."""
        plan, stalled = self._first_plan(bits), None
        cause = "The requested accuracy was not reached."
        for attempts in range(_ROUNDS):

            def checkpoint(advance: Advance, plan: _Plan = plan) -> None:
                self._prove(advance, list(advance.ledger.entries), plan, bits)

            advance, stalled = self._advanced(plan, checkpoint)
            entries = advance.ledger.entries
            if stalled:
                entries = [
                    e for e in entries if e.piece.cell.reach < stalled.reached * _NEAR_THE_END
                ]
            if not entries:
                break
            better = None if stalled else self._resized(plan, entries, bits)
            if better is None or not self._affordable(better, plan, entries):
                record, attempt = self._prove(advance, entries, plan, bits)
                if record is not None and not stalled:
                    return record
                far_enough = attempt.served and entries[attempt.served - 1].piece.cell.reach > (
                    0.97 * entries[-1].piece.cell.reach
                )
                if stalled and (far_enough or attempts >= 2 or stalled.cause == "length"):
                    break
                better, cause = _tightened(plan, attempt), attempt.cause
            if better is None or not self._affordable(better, plan, entries):
                break
            plan = better
        raise FellShort(stalled, cause)

    def _first_plan(self, bits: float) -> _Plan:
        limits.require_memory(1, min(self._smallness, 10**15), "A solution as small as these data")
        goal = max(math.ceil(bits) + max(starting_bits(self.form) - 2, 0), _LEAST_BITS)
        loss = _FIRST_LOSS + cancelled_bits(self.form)
        limits.require_mesh_bits(goal + _FIRST_LOSS)
        loss = min(loss, limits.MESH_BITS - goal)
        if not may_march(self.form):  # An envelope charges the largest residual, however short.
            return _Plan(-self._smallness - 1, goal, loss - 4, 0)
        samples = sum(len(given.times) for given in self.problem.syntax.data.values())
        if samples > _FEW_SAMPLES:
            # Each spare bit adds pieces at every sample, but what they all leave out adds up.
            loss -= max(_FIRST_LOSS - samples.bit_length(), 0)
            return _Plan(-self._smallness - 1, goal, loss, loss - 3)
        return _Plan(-self._smallness - 1, goal, loss, loss - 5)

    def _tolerance(self, plan: _Plan) -> Tolerance:
        return Tolerance(plan.bits + plan.loss, plan.leeway, plan.size, self._precision)

    def _affordable(self, plan: _Plan, last: _Plan, entries: Sequence[Entry]) -> bool:
        new, old = self._tolerance(plan), self._tolerance(last)
        if new.bits > limits.MESH_BITS or new == old:
            return False
        count, resolution = len(entries) * (new.bits + old.bits) // (2 * old.bits), new.resolution
        return count <= limits.most_pieces(self.form.size, resolution.points, resolution.precision)

    def _advanced(
        self, plan: _Plan, checkpoint: Callable[[Advance], None]
    ) -> tuple[Advance, Stalled | None]:
        """Under a time limit, pause now and then to certify what there is."""
        tolerance = self._tolerance(plan)
        with phase("pieces"), in_floats(tolerance.resolution.precision):
            advance = Advance(self.form, tolerance)
            try:
                while not advance.run(seconds_left() / 4):
                    checkpoint(advance)
            except Stalled as stalled:
                return advance, stalled
        return advance, None

    def _least_size(self, entries: Sequence[Entry]) -> arb:
        """Bound the largest value of the user's unknowns from below. A mean is such a bound."""
        size, count = arb(0), len(self.form.names)
        with working_precision(BOUND_BITS):
            for entry in entries:
                series, slack = entry.unknowns.coefficients[:, :count], entry.unknowns.slack[:count]
                for values in (series[0], series.sum(axis=0)):
                    lows = (value.abs_lower() - s for value, s in zip(values, slack, strict=True))
                    size = largest([size, *(low.lower() for low in lows if low > 0)])
                if size > 1:
                    break
        return size

    def _resized(self, plan: _Plan, entries: Sequence[Entry], bits: float) -> _Plan | None:
        """Return a plan that suits the solution's size, if this one is far off."""
        least, zero = min(log2(self._least_size(entries)), 0), -self._smallness - _ZERO_BITS
        noise = plan.size - plan.bits
        size = math.floor(least) if least > noise else min(zero, noise)
        if least <= noise and plan.size <= zero:
            return None
        count = len(self.form.names)
        most = max(max(map(log2, entry.unknowns.sups[:count])) for entry in entries)
        needed = math.ceil(bits + max(most - size - 2, 0)) if least > noise else plan.bits
        if plan.size - size + needed - plan.bits <= 10:
            return None
        return replace(plan, size=min(size, plan.size), bits=max(needed, plan.bits))

    def _prove(
        self, advance: Advance, entries: list[Entry], plan: _Plan, bits: float
    ) -> tuple[PiecewiseRecord | None, Attempt]:
        """Return a record if all these pieces meet the goal, and keep whatever else is proved."""
        form, count, floor = self.form, len(self.form.names), advance.tolerance.floor
        with phase("stability"), in_floats():
            size = self._least_size(entries)
            if plan.size <= -self._smallness - _ZERO_BITS and log2(size) <= plan.size - plan.bits:
                size = power_of_two(plan.size + _ZERO_BITS // 2)  # It counts as zero.
            # A tenth of a bit covers the rounding of `bits`, and of the radii that get printed.
            share = arb(2) ** arb(-bits - 0.1)
            target = (size / (1 + share)).min(arb(1)) * share
            near = min(
                math.floor(advance.sizes[:count].max()), plan.size + plan.bits - math.ceil(bits)
            )
            near = max(near, plan.size) + 2 - plan.bits
            spans = np.maximum(advance.sizes - advance.sizes[:count].max(), 0) + 8
            tube = [
                power_of_two(near + (0 if j < count else math.ceil(s))) for j, s in enumerate(spans)
            ]
            tube = [] if form.is_linear else tube
            attempt = best_bound(form, entries, tube, floor, target, advance.sizes)

        def record(pieces: int) -> PiecewiseRecord:
            stability, errors = attempt.up_to(pieces)
            budgets = errors.budgets()[:count]
            with working_precision(BOUND_BITS):
                upper = tuple(stated_upper(budget.total * ROOM) for budget in budgets)
            claim = PiecewiseClaim(floor, tuple(tube), stability, upper)
            result = self._record(advance, entries[:pieces])
            return replace(result, claim=claim, budgets=tuple(budgets))

        is_whole = entries[-1].piece.cell.is_last
        if is_whole and attempt.served == len(entries):
            return self._checked(record(len(entries))), attempt
        if is_whole and attempt.proved == len(entries):
            self.whole = self._checked(record(len(entries)))
        elif is_whole and not (self.whole and self.whole.claim):
            self.whole = self._record(advance, entries)
        reach = self.partial.pieces[-1].cell.reach if self.partial else 0
        if attempt.served and entries[attempt.served - 1].piece.cell.reach > reach:
            self._keep_partial(lambda: record(attempt.served), entries[attempt.served - 1])
        return None, attempt

    def _keep_partial(self, record: Callable[[], PiecewiseRecord], last: Entry) -> None:
        left = self.problem.interval[0]
        length = Context(4, ROUND_DOWN).create_decimal(
            float(approximate(self.form.length)) * float(last.piece.cell.reach) * (1 - 1e-12)
        )
        try:
            right = f"{length.normalize():f}"
            shorter = self.problem.replace(
                interval=(left, right if left == "0" else f"{left} + {right}")
            )
            normal_form(shorter)
        except AbelTauError:
            return
        if covers(found := replace(record(), problem=shorter)):
            self.partial = self._checked(found)

    def _checked(self, record: PiecewiseRecord) -> PiecewiseRecord:
        if not self.form.only_powers_split:
            require_agreement(record)
        return record

    def _record(self, advance: Advance, entries: Sequence[Entry]) -> PiecewiseRecord:
        return PiecewiseRecord(
            problem=self.problem,
            frame=self.problem,
            weights=self.form.weights[: len(self.form.names)],
            is_complex=self.form.is_complex,
            pieces=tuple(entry.piece for entry in entries),
            resolution=advance.tolerance.resolution,
        )


def _tightened(plan: _Plan, attempt: Attempt) -> _Plan | None:
    """Return a plan with the bits that the attempt lacked, or None if more bits cannot help."""
    if attempt.shortfall == math.inf:
        # A thinner tube may keep clear of a singularity, or calm the slopes.
        return replace(plan, bits=plan.bits + 24) if attempt.tube_matters else None
    if attempt.marched:
        # A chaotic solution that had too few digits was another one, with another constant.
        more = math.ceil(attempt.shortfall * 1.1) + 5
        thinner = max(min(44 - plan.bits, more), 0)
        return replace(
            plan, bits=plan.bits + thinner, loss=plan.loss + more, leeway=plan.leeway + more - 3
        )
    # An envelope charges the largest residual, however short its piece.
    more = math.ceil(attempt.shortfall) + 3
    return replace(plan, loss=max(plan.loss - plan.leeway + more, plan.loss // 2), leeway=0)
