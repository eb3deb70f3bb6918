"""Solve on many pieces: guess the digits that errors will cost, prove, and tighten if need be."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import numpy as np
from flint import arb

from abeltau.balls.floats import in_floats
from abeltau.balls.numbers import ball, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.switching import kinked
from abeltau.problem.problem import Problem
from abeltau.proof.approximation import Misfit, Reduced
from abeltau.proof.door import certify
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.pieces import Pieces
from abeltau.proof.mesh.proof import least_size
from abeltau.proof.record import Record
from abeltau.search.outcome import Best, Cause, Inaccurate, Outcome, Stall
from abeltau.search.pieces.advance import Advance
from abeltau.search.pieces.bounds import Attempt, Target, best_bound, find_contraction, may_march
from abeltau.search.pieces.frames import Frame, aligned_frame
from abeltau.search.pieces.plans import ZERO_BITS, Plan, Planner
from abeltau.search.pieces.starts import chosen_start
from abeltau.search.shorter import shortened
from abeltau.search.shortfall import MARGIN_BITS
from abeltau.tau.proposal import Stalled
from abeltau.watch import check_time, phase, seconds_left

# A pilot of so many even pieces is proved, if they cover less than this share. It costs a short
# proof, and may spare a whole pass with too few bits.
_PILOT_PIECES, _PILOT_REACH = 50, 0.25
_ROUNDS = 7  # Passes over the interval. Most solves need one or two; more delay a refusal.
# Before a stall, pieces are proved up to this share: the last are many, and hardest to prove.
_NEAR_THE_END = 0.999
_FAR_ENOUGH = 0.97  # Of the way to a stall. Going further would take another pass.
_SHORTER = (0.95, 0.85, 0.7, 0.5, 0.3, 0.1, 0.01)  # More shares offer more, at a proof each.
# The tube of an added unknown is wider by this: room for its error, against sharp slopes.
_ADDED_TUBE_BITS = 8
_INSIDE = 1 - 1e-12  # A part ends this far into its pieces, whatever the floats rounded.


class PieceEngine:
    """`best` is kept up to date, in case the solve is cut short."""

    def __init__(
        self,
        reduced: Reduced,
        digits: int,
        precision: int | None,
        best: Best,
        may_shorten: bool,
        guess: object = None,
    ) -> None:
        # The proof of conditions takes no shot on a longer frame.
        frame = aligned_frame(reduced) if may_shorten else Frame(reduced)
        self._problem, self._frame, self._end = reduced.problem, frame.reduced, frame.end
        self._form, self._best = kinked(frame.reduced.form), best
        self._digits, self._bits, self._precision = digits, digits * math.log2(10), precision
        self._may_shorten, self._reach = may_shorten, Fraction(0)
        self._earlier = best.whole  # A result of the other route has the first claim.
        self._start = chosen_start(self._form, reduced.problem, guess) if self._form.sides else None
        self._planner = Planner(reduced.form, self._bits, precision)
        self._contraction = cache(partial(find_contraction, frame.reduced.form))
        self._samples = sum(len(given.times) for given in reduced.problem.syntax.data.values())

    def uncertified(self) -> Outcome:
        with working_precision(BOUND_BITS):
            planner = self._planner  # Shooting takes differences of its shots, and needs more.
            plan = (planner.unproved if self._may_shorten else planner.first)(self._samples)
            for _ in range(_ROUNDS):
                advance = self._started(plan)
                if stalled := self._advanced(advance, None):
                    return self._fell_short(stalled, Inaccurate(False))
                if (
                    resized := planner.resized(plan, advance.ledger.entries, self._end, False)
                ) is None:
                    break
                plan = resized
        return Outcome(None, Record(self._pieces(advance, advance.ledger.entries)))

    def certified(self) -> Outcome:
        """Prove errors of at most 2^(−bits)·min(1, sup |y|)."""
        with working_precision(BOUND_BITS):
            return self._in_passes()

    def _in_passes(self) -> Outcome:
        planner = self._planner
        cause: Cause = Inaccurate(False)
        plan, advance = self._piloted(planner.first(self._samples))
        for attempts in range(_ROUNDS):
            stalled, entries = self._advanced(advance, plan), advance.ledger.entries
            if stalled:
                end = stalled.reached * _NEAR_THE_END
                entries = [entry for entry in entries if entry.piece.cell.reach < end]
            if not entries:
                break
            better = None if stalled else planner.resized(plan, entries, self._end, True)
            if better is None or not planner.affordable(better, plan, len(entries)):
                record, attempt = self._prove(advance, entries, plan)
                served = entries[attempt.served - 1].piece.cell.reach if attempt.served else 0
                far_enough = served > _FAR_ENOUGH * entries[-1].piece.cell.reach
                if stalled and (far_enough or attempts >= 2 or stalled.cause == "length"):
                    break
                if record is None or record.certificate is None:
                    better, cause = planner.tightened(plan, attempt), attempt.cause
                elif record.certificate.has_digits(self._digits):
                    return Outcome(None, record)
                else:  # It was taken for zero, and is proved not to be.
                    better = replace(plan, size=math.floor(log2(record.certificate.findings.size)))
            if better is None or not planner.affordable(better, plan, len(entries)):
                break
            plan, advance, entries = better, self._started(better), []
        if entries and self._may_shorten and not may_march(self._form):
            self._prove_less(advance, entries, plan)
        return self._fell_short(stalled, Inaccurate(True) if self._precision else cause)

    def _fell_short(self, stalled: Stalled | None, cause: Cause) -> Outcome:
        if stalled:
            is_linear, is_implicit = self._form.is_linear, bool(self._form.sides)
            share = stalled.reached / self._end
            cause = Stall(share, stalled.cause, is_linear, on_pieces=True, is_implicit=is_implicit)
        return Outcome(cause, self._best.whole, self._best.partial, looked_shorter=True)

    def _prove_less(self, advance: Advance, entries: list[Entry], plan: Plan) -> None:
        """An envelope pays for its steepest stage from the start, so fewer pieces may do more."""
        for share in _SHORTER:
            reach = share * entries[-1].piece.cell.reach
            fewer = [entry for entry in entries if entry.piece.cell.reach <= reach]
            if not fewer or self._reach >= reach:
                return
            self._prove(advance, fewer, plan)

    def _started(self, plan: Plan) -> Advance:
        tolerance = self._planner.tolerance(plan, self._end)
        with phase("pieces"), in_floats(tolerance.resolution.precision):
            return Advance(self._form, tolerance, self._start)

    def _piloted(self, plan: Plan) -> tuple[Plan, Advance]:
        """On a long interval, see how errors grow on its first part, and start again if need be."""
        advance = self._started(plan)
        if self._samples or not may_march(self._form):
            return plan, advance
        self._advanced(advance, plan, _PILOT_PIECES)
        entries = list(advance.ledger.entries)
        if (
            advance.stalled
            or not (reach := entries[-1].piece.cell.reach / self._end) < _PILOT_REACH
        ):
            return plan, advance
        better = self._planner.foreseen(plan, self._prove(advance, entries, plan)[1], self._end)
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
    ) -> tuple[Record | None, Attempt]:
        """Return a record if the whole interval meets the goal, and keep what else is proved."""
        with phase("stability"), in_floats():
            target = self._target(advance, entries, plan)
            attempt = best_bound(advance.ledger, len(entries), target, self._contraction)

        def certified(count: int, problem: Problem | None = None) -> Record:
            assert attempt.workings is not None
            approximation = self._pieces(advance, entries[:count], problem)
            witness = attempt.workings.witness(count)
            return Record.of(certify(approximation, witness, workings=attempt.workings))

        best, is_whole = self._best, advance.tolerance.ends_with(entries[-1].piece.cell)
        if is_whole and attempt.served == len(entries):
            return certified(len(entries)), attempt
        if is_whole and not self._earlier:
            if attempt.proved == len(entries):
                best.whole = certified(len(entries))
            elif not (best.whole and best.whole.certificate):
                best.whole = Record(self._pieces(advance, entries))
        reach = entries[attempt.served - 1].piece.cell.reach if attempt.served else Fraction(0)
        if self._may_shorten and reach > self._reach:
            with contextlib.suppress(InputError, Misfit):  # Not every problem can be cut short.
                shorter = shortened(self._problem, min(float(reach / self._end), 1) * _INSIDE, 4)
                best.partial, self._reach = certified(attempt.served, shorter), reach
        return None, attempt

    def _target(self, advance: Advance, entries: Sequence[Entry], plan: Plan) -> Target:
        count, bits, sizes = len(self._form.names), self._bits, advance.sizes
        if self._planner.counts_as_zero(plan, size := least_size(entries, count, ball(self._end))):
            size = power_of_two(plan.size + ZERO_BITS // 2)
        share = arb(2) ** arb(-bits - MARGIN_BITS)
        near = min(math.floor(sizes[:count].max()), plan.size + plan.bits - math.ceil(bits))
        near = max(near, plan.size) + 2 - plan.bits
        spans = np.maximum(sizes - sizes[:count].max(), 0) + _ADDED_TUBE_BITS
        tube = [
            power_of_two(near + (0 if j < count else math.ceil(s))) for j, s in enumerate(spans)
        ]
        error = (size / (1 + share)).min(arb(1)) * share
        return Target(error, [] if self._form.is_linear else tube, advance.tolerance.floor, sizes)

    def _pieces(
        self, advance: Advance, entries: Sequence[Entry], problem: Problem | None = None
    ) -> Pieces:
        pieces = tuple(entry.piece for entry in entries)
        return Pieces(problem or self._problem, self._frame, pieces, advance.tolerance.resolution)
