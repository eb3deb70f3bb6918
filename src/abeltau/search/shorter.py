"""After a failure, find a part of the interval that can be certified on one piece."""

import contextlib
import math
from dataclasses import replace
from decimal import ROUND_DOWN, Context
from fractions import Fraction

from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ZERO, lift
from abeltau.problem.problem import Problem
from abeltau.proof.approximation import Reduced
from abeltau.proof.record import Record
from abeltau.proof.stability.one_piece.linearised import NotAnalytic
from abeltau.reduction.interval import Interval
from abeltau.search.one_piece.engine import Engine
from abeltau.search.options import Options
from abeltau.search.outcome import SETBACKS, Best, Outcome, PastLimit, Stall, TooLong, Unproved
from abeltau.watch import OutOfTime, OutOfWork, spend, within

# The digits of a part after one piece has failed. Fewer reach further in the same time.
_PARTIAL_DIGITS = 12
# The work on all parts, and on each until one is certified: a longer offer against a later refusal.
_PATIENCE_WORK, LEAST_WORK = 15, 5
# What a failed trial counts as, so that quick failures end too.
_WORK_OF_A_FAILURE = 0.2
# Shares of the stretch that was reached, tried in turn. Nearer to 1 they take long for little.
_LONGER = (0.25, 0.5, 0.75, 0.9, 0.97)
_SHORTEST = 1e-40  # A part below this share helps nobody.


def shortened(problem: Problem, share: float, figures: int) -> Problem:
    """Return the problem up to about T = share, with its length rounded down to these figures."""
    (left, right), interval = problem.interval, Interval(problem)
    reach = interval.time(lift(Fraction(repr(share)))) - interval.time(ZERO)
    rounded = Context(figures, ROUND_DOWN).create_decimal(repr(abs(float(approximate(reach)))))
    length = f"{rounded.normalize():f}"
    if interval.is_reflected:
        return problem.replace(interval=(f"{right} - {length}", right))
    return problem.replace(interval=(left, length if left == "0" else f"{left} + {length}"))


def with_shorter_interval(outcome: Outcome, reduced: Reduced, options: Options) -> Outcome:
    """Add a part, if one polynomial has failed where the length may be to blame."""
    cause = outcome.cause
    if cause is None or isinstance(cause, PastLimit):
        return outcome
    if not isinstance(cause, Stall):
        if reduced.form.is_linear or options.precision:
            return outcome
        if not (isinstance(cause, Unproved) and isinstance(cause.error, NotAnalytic)):
            cause = TooLong(cause)
    partial = _longest(reduced.problem, cause.reached if isinstance(cause, Stall) else 1.0)
    return Outcome(cause, outcome.whole, partial, True, _PARTIAL_DIGITS)


def _longest(problem: Problem, reached: float) -> Record | None:
    """Start short, so that there is a result when the work is spent, and then lengthen."""
    best, (share, *longer) = None, [reached * each for each in _LONGER]
    with contextlib.suppress(OutOfTime, OutOfWork), within(_PATIENCE_WORK):
        while share > _SHORTEST:
            try:
                with within(_PATIENCE_WORK if best else LEAST_WORK):
                    best = _certified(problem, share, _PARTIAL_DIGITS)
            except (*SETBACKS, OutOfWork):
                spend(_WORK_OF_A_FAILURE)
                if best:
                    break
                longer, share = [share / 4, share / 2], share / 8
                continue
            if not longer:
                break
            share = longer.pop(0)
    return best


def lengthened(outcome: Outcome, problem: Problem, digits: int, best: Best) -> Outcome:
    """The mesh has few bits for errors that grow, so one piece may reach much further.

    The shares are 1, 2 and 5 times powers of ten.
    """
    assert outcome.partial is not None
    lengths = (each.lowering.length for each in (outcome.partial.interval, Interval(problem)))
    reached = float(approximate(next(lengths) / next(lengths)))
    exponents = range(math.floor(math.log10(max(reached, _SHORTEST))), 0)
    shares = (float(f"{figure}e{exponent}") for exponent in exponents for figure in (1, 2, 5))
    with contextlib.suppress(*SETBACKS, OutOfWork), within(LEAST_WORK):
        for share in (share for share in shares if share > reached):
            best.partial = _certified(problem, share, digits)
    return replace(outcome, partial=best.partial)


def _certified(problem: Problem, share: float, digits: int) -> Record:
    engine = Engine(Reduced(shortened(problem, share, 3)), Options(), is_last_resort=False)
    return engine.certified(digits * math.log2(10), relative=True).record
