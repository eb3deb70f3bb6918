"""Solve to a number of digits, on one piece or on many."""

import math
from collections.abc import Mapping
from fractions import Fraction

from abeltau import limits
from abeltau.balls.numbers import PrecisionLost
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import BrokenInvariant, CertificationError, InputError
from abeltau.problem.problem import Problem
from abeltau.reduction.second_kind import normal_form
from abeltau.search.failures import describe_stall, explaining_failures
from abeltau.search.one_piece.engine import Engine
from abeltau.search.options import Options
from abeltau.solution import Solution
from abeltau.solution.cross_check import WrongReduction
from abeltau.solution.record import AnyRecord
from abeltau.watch import OutOfTime, OutOfWork, within

_FIRST_RUNG = 12
_QUICK_WORK = 1.6
_MESH_BITS_AT_QUICK_WORK = 110
_FINE_IF_LINEAR, _FINE_IF_NONLINEAR = 200, 80


class Solver:
    """`whole` and `partial` are the best results so far, for when the goal is not reached."""

    def __init__(self, problem: Problem, options: Options, digits: int, certify: bool) -> None:
        self._problem, self._form, self._options = problem, normal_form(problem), options
        self._digits, self._bits, self._certify = digits, digits * math.log2(10), certify
        self.whole: AnyRecord | None = None
        self.partial: AnyRecord | None = None

    def solve(self, pieces: str, in_rungs: bool) -> AnyRecord:
        """With `in_rungs`, fewer digits come first, so that there is a result at any time."""
        options, on_lattice = self._options, self._form.on_lattice
        asks_for_one = options.asks_for_one_piece or (options.precision and on_lattice)
        if pieces == "many" or (pieces == "auto" and not (on_lattice or asks_for_one)):
            return self._on_many()
        engine = Engine(self._problem, self._form, options)
        if pieces == "one" or asks_for_one or self._bits > limits.MESH_BITS * 0.9:
            with explaining_failures(engine):
                return self._on_one(engine, in_rungs)
        try:
            with within(self._work_for_one_piece()):
                return self._on_one(engine, in_rungs)
        except (WrongReduction, BrokenInvariant):
            raise
        except (OutOfWork, CertificationError, PrecisionLost, InputError) as error:
            first = error
        try:
            return self._on_many()
        except _NotOnMany as second:
            if isinstance(first, InputError) and not (second.partial or second.solution):
                raise first from None
            if second.ends_early or not (self._form.is_linear or isinstance(first, OutOfWork)):
                raise
            try:
                with explaining_failures(engine, shorten=False):
                    if isinstance(first, OutOfWork):
                        return self._on_one(engine, in_rungs)
                    raise first
            except CertificationError as third:
                raise (second if second.partial or not self._form.is_linear else third) from None

    def _work_for_one_piece(self) -> float:
        """Say how long one piece is tried before the mesh.

        Its degree grows with γ·α, the steps in one order, and the mesh's pieces only with 1/α. But
        the mesh's cost grows with about the cube of the digits, and one piece's far more slowly.
        """
        form = self._form
        steps = form.gamma * min([Fraction(1), *(term.order for term in form.terms)])
        is_plain = form.terms and not any(t.mixed or t.gap.regular.symbols for t in form.terms)
        is_fine = steps >= (_FINE_IF_LINEAR if form.is_linear else _FINE_IF_NONLINEAR)
        if is_plain and is_fine and self._bits <= 2 * _MESH_BITS_AT_QUICK_WORK:
            return 0
        return _QUICK_WORK * max(1, self._bits / _MESH_BITS_AT_QUICK_WORK) ** 3

    def _on_one(self, engine: Engine, in_rungs: bool) -> AnyRecord:
        if not self._certify:
            return engine.uncertified(self._bits)
        for digits in _rungs(self._digits) if in_rungs else [self._digits]:
            proved = engine.certified(digits * math.log2(10), relative=True)
            self.whole = record = engine.proved_record(proved)
        return record

    def _on_many(self) -> AnyRecord:
        from abeltau.search.pieces.engine import (  # It needs NumPy, which is slow.
            FellShort,
            PieceEngine,
        )

        engine = PieceEngine(self._problem, self._form, self._bits, self._options.precision)
        try:
            with working_precision(BOUND_BITS):
                return engine.certified() if self._certify else engine.uncertified()
        except (OutOfTime, FellShort) as error:
            self.whole, self.partial = self.whole or engine.whole, engine.partial
            if isinstance(error, OutOfTime):
                raise
            stalled, cause = error.stalled, error.cause
        if stalled:
            cause = describe_stall(self._problem, self._form, stalled, many=True)
        elif self._options.precision:
            cause = "The requested accuracy was not reached. Raise the precision."
        failure = _NotOnMany(f"{cause} {self.advice()}", *self.solutions())
        failure.ends_early = bool(
            stalled and stalled.cause != "length" and not self._form.is_linear
        )
        raise failure

    def advice(self) -> str:
        if self.partial is None:
            return (
                "No shorter interval was certified. Check the equations, or ask for fewer digits."
            )
        left, right = self.partial.problem.interval
        return f"The longest interval that was certified is [{left}, {right}]. Solve on that."

    def solutions(self, timings: Mapping[str, float] | None = None) -> list[Solution | None]:
        return [Solution(r, timings) if r else None for r in (self.whole, self.partial)]


class _NotOnMany(CertificationError):
    """`ends_early` says that the solution itself seems to end, so that no other route can help."""

    ends_early = False


def _rungs(digits: int) -> list[int]:
    return [*_rungs(max(digits // 4, _FIRST_RUNG)), digits] if digits > _FIRST_RUNG else [digits]
