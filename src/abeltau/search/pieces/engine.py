"""Solve on many pieces: guess the digits that errors will cost, prove, and tighten if need be."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from functools import cache, partial

import numpy as np
from flint import arb

from abeltau.algebra.evaluation import approximate
from abeltau.balls.floats import in_floats
from abeltau.balls.numbers import power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import AbelTauError
from abeltau.form.normal_form import NormalForm
from abeltau.form.switching import kinked
from abeltau.problem.problem import Problem
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.muntz.claim import stated_upper
from abeltau.proof.stability.pieces.witness import PiecewiseClaim
from abeltau.reduction.second_kind import normal_form
from abeltau.search.pieces.advance import Advance
from abeltau.search.pieces.bounds import ROOM, Attempt, best_bound, find_contraction, may_march
from abeltau.search.pieces.plans import ZERO_BITS, Plan, Planner
from abeltau.solution.cross_check import require_agreement
from abeltau.solution.record import PiecewiseRecord
from abeltau.storage.pieces_format import covers
from abeltau.tau.proposal import Stalled
from abeltau.watch import check_time, phase, seconds_left

_PILOT_PIECES, _PILOT_REACH = 50, 0.25
_ROUNDS = 7
_NEAR_THE_END, _FAR_ENOUGH = 0.999, 0.97
_SHORTER = (0.95, 0.85, 0.7, 0.5, 0.3, 0.1, 0.01)


class FellShort(Exception):
    """The goal was missed, because the solution `stalled`, or else for this `cause`.

    `whole` is the best result on the whole interval, and `partial` meets the goal on a shorter one.
    """

    def __init__(self, stalled: Stalled | None, cause: str) -> None:
        self.stalled, self.cause = stalled, cause


class PieceEngine:
    """`whole` and `partial` are the best results so far: they serve if the solve is cut short."""

    def __init__(
        self, problem: Problem, form: NormalForm, bits: float, precision: int | None
    ) -> None:
        self.problem, self.form, self._bits = problem, kinked(form), bits
        self.whole: PiecewiseRecord | None = None
        self.partial: PiecewiseRecord | None = None
        self._planner = Planner(form, bits, precision)
        self._contraction = cache(partial(find_contraction, form))
        self._samples = sum(len(given.times) for given in problem.syntax.data.values())

    def uncertified(self) -> PiecewiseRecord:
        plan = self._planner.first(self._samples)
        for _ in range(_ROUNDS):
            advance = self._started(plan)
            if stalled := self._advanced(advance, None):
                raise FellShort(stalled, "")
            record = self._record(advance, advance.ledger.entries)
            if (resized := self._planner.resized(plan, advance.ledger.entries)) is None:
                break
            plan = resized
        return record

    def certified(self) -> PiecewiseRecord:
        """Prove errors of at most 2^(−bits)·min(1, sup |y|), or raise FellShort."""
        planner, cause = self._planner, "The requested accuracy was not reached."
        plan, advance = self._piloted(planner.first(self._samples))
        for attempts in range(_ROUNDS):
            stalled, entries = self._advanced(advance, plan), advance.ledger.entries
            if stalled:
                end = stalled.reached * _NEAR_THE_END
                entries = [entry for entry in entries if entry.piece.cell.reach < end]
            if not entries:
                break
            better = None if stalled else planner.resized(plan, entries)
            if better is None or not planner.affordable(better, plan, len(entries)):
                record, attempt = self._prove(advance, entries, plan)
                if record is not None and not stalled:
                    return record
                served = entries[attempt.served - 1].piece.cell.reach if attempt.served else 0
                far_enough = served > _FAR_ENOUGH * entries[-1].piece.cell.reach
                if stalled and (far_enough or attempts >= 2 or stalled.cause == "length"):
                    break
                better, cause = planner.tightened(plan, attempt), attempt.cause
            if better is None or not planner.affordable(better, plan, len(entries)):
                break
            plan, advance, entries = better, self._started(better), []
        if entries and not may_march(self.form):
            self._prove_less(advance, entries, plan)
        raise FellShort(stalled, cause)

    def _prove_less(self, advance: Advance, entries: list[Entry], plan: Plan) -> None:
        """An envelope pays for its steepest stage from the start, so fewer pieces may do more."""
        for share in _SHORTER:
            reach = share * entries[-1].piece.cell.reach
            fewer = [entry for entry in entries if entry.piece.cell.reach <= reach]
            if not fewer or (self.partial and self.partial.pieces[-1].cell.reach >= reach):
                return
            self._prove(advance, fewer, plan)

    def _started(self, plan: Plan) -> Advance:
        tolerance = self._planner.tolerance(plan)
        with phase("pieces"), in_floats(tolerance.resolution.precision):
            return Advance(self.form, tolerance)

    def _piloted(self, plan: Plan) -> tuple[Plan, Advance]:
        """On a long interval, see how errors grow on its first part, and start again if need be."""
        advance = self._started(plan)
        if self._samples or not may_march(self.form):
            return plan, advance
        self._advanced(advance, plan, _PILOT_PIECES)
        entries = list(advance.ledger.entries)
        if advance.stalled or not (reach := entries[-1].piece.cell.reach) < _PILOT_REACH:
            return plan, advance
        better = self._planner.foreseen(plan, self._prove(advance, entries, plan)[1])
        if better is None or not self._planner.affordable(better, plan, int(_PILOT_PIECES / reach)):
            return plan, advance
        return better, self._started(better)

    def _advanced(
        self, advance: Advance, plan: Plan | None, most: float = math.inf
    ) -> Stalled | None:
        """Given a plan and a time limit, pause now and then to certify what there is."""
        with phase("pieces"), in_floats(advance.tolerance.resolution.precision):
            while not advance.run(seconds_left() / 4, most):
                check_time()
                if plan is not None:
                    self._prove(advance, list(advance.ledger.entries), plan)
        return advance.stalled

    def _prove(
        self, advance: Advance, entries: list[Entry], plan: Plan
    ) -> tuple[PiecewiseRecord | None, Attempt]:
        """Return a record if all these pieces meet the goal, and keep whatever else is proved."""
        form, count, floor = self.form, len(self.form.names), advance.tolerance.floor
        with phase("stability"), in_floats():
            size, bits = self._planner.least_size(entries), self._bits
            if self._planner.counts_as_zero(plan, size):
                size = power_of_two(plan.size + ZERO_BITS // 2)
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
            attempt = best_bound(
                form, entries, tube, floor, target, advance.sizes, self._contraction
            )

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
