"""The one driver: solve an initial-value problem to a number of digits, on one piece or many."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from abeltau import limits
from abeltau.errors import InputError
from abeltau.form.start import open_starts
from abeltau.problem.problem import Problem
from abeltau.proof.approximation import Reduced
from abeltau.proof.record import Record
from abeltau.search.one_piece.engine import Engine
from abeltau.search.one_piece.forecast import has_kernel_of_ratio
from abeltau.search.options import Options
from abeltau.search.outcome import SETBACKS, Best, Exhausted, Outcome, PastLimit, Stall, failed
from abeltau.search.shorter import lengthened, with_shorter_interval
from abeltau.watch import OutOfWork, within

# Under a time limit, fewer digits come first, from this many on and in these steps. Lower rungs
# give a result sooner, and each repeats some work.
_FIRST_RUNG, _RUNG_RATIO = 12, 4
# The work that one piece may take before the mesh is tried, up to so many bits. More keeps quick
# problems on one piece, and is wasted on those that end on the mesh.
_QUICK_WORK, _MESH_BITS_AT_QUICK_WORK = 1.6, 110
# One piece may take this many times as much, where the mesh would need a hard model of the kernel
# on every piece of its graded start. More is wasted on those that end on the mesh all the same.
_PATIENCE_WITH_RATIOS = 20
# From so many steps of the lattice in one order, the mesh was the faster in trials.
_FINE_IF_LINEAR, _FINE_IF_NONLINEAR = 200, 80
# The share of the mesh's bits that the goal may take. The rest is for errors that grow.
_MESH_SHARE = 0.9


class Driver:
    """`best` is kept up to date, in case the run is cut short. A shot has no shorter interval."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        digits: int,
        certify: bool,
        best: Best | None = None,
        may_shorten: bool = True,
        guess: object = None,
    ) -> None:
        self._reduced, self._options, self._best = Reduced(problem), options, best or Best()
        self._form, self._digits, self._bits = self._reduced.form, digits, digits * math.log2(10)
        self._certify, self._may_shorten, self._guess = certify, may_shorten, guess
        self._is_last_resort = False
        if guess is not None and not open_starts(self._form):
            raise InputError("guess: this problem has no constants to find. Leave it out.")

    def run(self, pieces: str, in_rungs: bool = False) -> Outcome:
        """With `in_rungs`, fewer digits come first, so that there is a result at any time."""
        outcome, whole = self._by_any_route(pieces, in_rungs), self._best.whole
        if outcome.cause and whole and whole.certificate:
            return replace(outcome, whole=whole)
        return outcome

    def _by_any_route(self, pieces: str, in_rungs: bool) -> Outcome:
        options, on_lattice = self._options, self._form.on_lattice
        asks_for_one = options.asks_for_one_piece or (options.precision and on_lattice)
        if pieces == "many" or (pieces == "auto" and not (on_lattice or asks_for_one)):
            return self._on_many()
        if pieces == "one" or asks_for_one or self._bits > limits.MESH_BITS * _MESH_SHARE:
            self._is_last_resort = True
            outcome = self._on_one(in_rungs)
            if not self._may_shorten:
                return outcome
            return with_shorter_interval(outcome, self._reduced, options)
        try:
            with within(self._work_for_one_piece()):
                on_one = self._on_one(in_rungs)
        except OutOfWork:
            on_one = Outcome(Exhausted())
        if on_one.cause is None or (on_many := self._on_many()).cause is None:
            return on_many if on_one.cause else on_one
        return self._after_both(on_one, on_many, in_rungs)

    def _after_both(self, on_one: Outcome, on_many: Outcome, in_rungs: bool) -> Outcome:
        """Give one piece the time that it lacked, and choose the failure that says the most."""
        cause, is_linear = on_many.cause, self._form.is_linear
        if isinstance(on_one.cause, PastLimit) and not (on_many.partial or on_many.whole):
            return on_many if isinstance(cause, PastLimit) else on_one
        solution_ends = isinstance(cause, Stall) and cause.obstacle != "length" and not is_linear
        if solution_ends or isinstance(cause, PastLimit):
            return on_many
        if isinstance(on_one.cause, Exhausted):
            on_one = self._on_one(in_rungs)
            if on_one.cause is None or isinstance(on_one.cause, PastLimit):
                return on_one
        if not is_linear:
            return on_many
        if isinstance(on_one.cause, PastLimit) or not on_many.partial:
            return on_one
        return lengthened(on_many, self._reduced.problem, self._digits, self._best)

    def _work_for_one_piece(self) -> float:
        """Say how long one piece is tried before the mesh.

        Its degree grows with γ·α, the steps in one order, and the mesh's pieces only with 1/α. But
        the mesh's cost grows with about the cube of the digits, and one piece's far more slowly.
        """
        form = self._form
        steps = form.gamma * min([Fraction(1), *(term.kernel.order for term in form.terms)])
        is_plain = form.terms and all(term.kernel.is_plain for term in form.terms)
        is_fine = steps >= (_FINE_IF_LINEAR if form.is_linear else _FINE_IF_NONLINEAR)
        if is_plain and is_fine and self._bits <= 2 * _MESH_BITS_AT_QUICK_WORK:
            return 0
        work = _QUICK_WORK * max(1, self._bits / _MESH_BITS_AT_QUICK_WORK) ** 3
        return work * _PATIENCE_WITH_RATIOS if has_kernel_of_ratio(form) else work

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._reduced, self._options, self._is_last_resort)

    def _on_one(self, in_rungs: bool) -> Outcome:
        engine = self._engine
        try:
            if not self._certify:
                return Outcome(None, Record(engine.uncertified(self._bits)))
            for digits in _rungs(self._digits) if in_rungs else [self._digits]:
                trial = engine.certified(digits * math.log2(10), relative=True)
                self._best.whole = trial.record
        except SETBACKS as error:
            return failed(error, self._form.is_linear)
        return Outcome(None, self._best.whole)

    def _on_many(self) -> Outcome:
        from abeltau.search.pieces.engine import PieceEngine  # It needs NumPy, which is slow.

        precision, best = self._options.precision, self._best
        try:
            engine = PieceEngine(
                self._reduced, self._digits, precision, best, self._may_shorten, self._guess
            )
            return engine.certified() if self._certify else engine.uncertified()
        except SETBACKS as error:
            return replace(failed(error, self._form.is_linear), partial=best.partial)


def _rungs(digits: int) -> list[int]:
    if digits <= _FIRST_RUNG:
        return [digits]
    return [*_rungs(max(digits // _RUNG_RATIO, _FIRST_RUNG)), digits]
