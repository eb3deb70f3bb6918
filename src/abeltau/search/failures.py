"""Turn the ways a solve can fail into one CertificationError that says what is known."""

import contextlib
from collections.abc import Callable, Iterator
from decimal import ROUND_DOWN, Context
from fractions import Fraction

from abeltau import limits
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ZERO, lift
from abeltau.balls.numbers import PrecisionLost
from abeltau.errors import AbelTauError, BrokenInvariant, CertificationError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.proof import NotAnalytic
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.search.one_piece.engine import Engine, NotReached
from abeltau.search.options import Options
from abeltau.solution import Solution
from abeltau.solution.cross_check import WrongReduction
from abeltau.solution.record import Record
from abeltau.tau.proposal import Stalled
from abeltau.watch import OutOfTime, OutOfWork, spend, within

_PARTIAL_BITS = 40
_PATIENCE_WORK = 15
_LEAST_WORK = 5
_LONGER = (0.5, 0.75, 0.9, 0.97)
_CAUSES = {
    "blow-up": "The solution appears to blow up, or grows too fast to follow, near",
    "domain": "The solution appears to leave the domain on which the integrand is analytic, near",
    "jump": (
        "The equation jumps at a value of an unknown, so that a solution may end, slide or branch "
        "there. A steep ramp, such as max(-1, min(100*y, 1)) for sign(y), would work, but poses "
        "another problem. The solution meets the jump near"
    ),
    "length": "The interval is too long for one polynomial: it was resolved only up to",
}


class AtThisDegree(CertificationError):
    """A failure that is due to the degree that was asked for, and not to the interval."""


@contextlib.contextmanager
def explaining_failures(
    engine: Engine, fallback: Callable[[], Record] | None = None, shorten: bool = True
) -> Iterator[None]:
    """`fallback` gives an approximation without a certificate, if the failure brings none.

    With `shorten`, a nonlinear problem is tried on shorter intervals.
    """
    try:
        yield
    except (WrongReduction, BrokenInvariant):
        raise
    except Stalled as stall:
        cause = describe_stall(engine.problem, engine.form, stall)
        raise _with_partial(engine, cause, stall.reached * shorten, None) from None
    except (CertificationError, PrecisionLost) as error:
        message = str(error) or "The data lose too much precision to be evaluated. Simplify them."
        record = error.record if isinstance(error, NotReached) and not fallback else None
        if fallback:
            with contextlib.suppress(AbelTauError, OutOfTime, OutOfWork), within(_LEAST_WORK):
                record = fallback()
        solution = Solution(record) if record else None
        if engine.form.is_linear or engine.options.precision or isinstance(error, AtThisDegree):
            raise CertificationError(message, solution) from None
        cause = message.split(". ")[0]  # The shorter interval is the cure.
        if not isinstance(error, NotAnalytic):
            cause = f"The interval is too long for one polynomial. {cause}"
        raise _with_partial(engine, f"{cause}.", float(shorten), solution) from None


def _time(problem: Problem, scaled: float) -> float:
    return float(approximate(Interval(problem).time(lift(Fraction(scaled)))))


def describe_stall(problem: Problem, form: NormalForm, stall: Stalled, many: bool = False) -> str:
    cause = _CAUSES[stall.cause]
    if many and stall.cause == "length":
        cause = (
            "The interval needs more pieces than the limits on work and memory allow (for memory, "
            f"{limits.RAISE_MEMORY}): they reach only up to"
        )
    elif form.is_linear and stall.cause == "domain":
        cause = "The data or the solution could not be resolved near"
    elif form.is_linear and stall.cause == "blow-up":
        cause = "The solution, and with it the stability constant, grows too fast to follow beyond"
    return f"{cause} {problem.variable} = {_time(problem, stall.reached):.4g}."


def _with_partial(
    engine: Engine, cause: str, reached: float, solution: Solution | None
) -> CertificationError:
    partial = _longest_certified(engine, reached)
    if partial is None:
        return CertificationError(
            f"{cause} No shorter interval was certified. Check the equations near the left end.",
            solution,
        )
    left, right = partial.problem.interval
    found = f"The longest interval that was certified (to 12 digits) is [{left}, {right}]."
    return CertificationError(f"{cause} {found} Solve on that.", solution, partial)


def _longest_certified(engine: Engine, reached: float) -> Solution | None:
    """Start short, so that there is a result when the work is spent, and then lengthen."""
    best, fraction, longer = None, reached / 4, [reached * share for share in _LONGER]
    with contextlib.suppress(OutOfTime, OutOfWork), within(_PATIENCE_WORK):
        while fraction > 1e-40:
            try:
                with within(_PATIENCE_WORK if best else _LEAST_WORK):
                    best = _certify_up_to(engine, fraction)
            except (AbelTauError, PrecisionLost, OutOfWork):
                spend(0.2)
                if best:
                    break
                longer, fraction = [fraction / 4, fraction / 2], fraction / 8
                continue
            if not longer:
                break
            fraction = longer.pop(0)
    return best


def _certify_up_to(engine: Engine, fraction: float) -> Solution:
    (left, right), interval = engine.problem.interval, Interval(engine.problem)
    reach = interval.time(lift(Fraction(fraction))) - interval.time(ZERO)
    length = Context(3, ROUND_DOWN).create_decimal(abs(float(approximate(reach))))
    ends = (left, f"{length:f}" if left == "0" else f"{left} + {length:f}")
    problem = engine.problem.replace(
        interval=(f"{right} - {length:f}", right) if interval.is_reflected else ends
    )
    shorter = Engine(problem, normal_form(problem), Options())
    return Solution(shorter.proved_record(shorter.certified(_PARTIAL_BITS, relative=True)))
