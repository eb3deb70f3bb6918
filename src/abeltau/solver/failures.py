"""Turn the ways a solve can fail into one CertificationError that says what is known."""

import contextlib
import time
from collections.abc import Callable, Iterator
from decimal import ROUND_DOWN, Context
from fractions import Fraction

from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ZERO, lift
from abeltau.balls.numbers import PrecisionLost
from abeltau.certify.proof import NotAnalytic
from abeltau.errors import AbelTauError, CertificationError
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.solution import Solution
from abeltau.solution.cross_check import WrongReduction
from abeltau.solution.record import Record
from abeltau.solver.engine import Engine, NotReached
from abeltau.solver.options import Options
from abeltau.tau.proposal import Stalled
from abeltau.watch import OutOfTime, at_most, check_time

_PARTIAL_BITS = 40
_PATIENCE_SECONDS = 27
_LEAST_SECONDS = 5
_LONGER = (0.5, 0.75, 0.9, 0.97)
_CAUSES = {
    "blow-up": "The solution appears to blow up, or grows too fast to follow, near",
    "domain": "The solution appears to leave the domain on which the integrand is analytic, near",
    "length": "The interval is too long for one polynomial: it was resolved only up to",
}


class AtThisDegree(CertificationError):
    """A failure that is due to the degree that was asked for, and not to the interval."""


@contextlib.contextmanager
def explaining_failures(
    engine: Engine, fallback: Callable[[], Record] | None = None
) -> Iterator[None]:
    """`fallback` gives an approximation without a certificate, if the failure brings none."""
    began = time.perf_counter()
    try:
        yield
    except WrongReduction:
        raise
    except Stalled as stall:
        raise _with_partial(engine, _describe(engine, stall), stall.reached, None, began) from None
    except (CertificationError, PrecisionLost) as error:
        message = str(error) or "The data lose too much precision to be evaluated. Simplify them."
        record = error.record if isinstance(error, NotReached) and not fallback else None
        if fallback:
            with contextlib.suppress(AbelTauError, OutOfTime), at_most(_LEAST_SECONDS):
                record = fallback()
        solution = Solution(record) if record else None
        if engine.form.is_linear or engine.options.precision or isinstance(error, AtThisDegree):
            raise CertificationError(message, solution) from None
        cause = message.split(". ")[0]  # The shorter interval is the cure.
        if not isinstance(error, NotAnalytic):
            cause = f"The interval is too long for one polynomial. {cause}"
        raise _with_partial(engine, f"{cause}.", 1.0, solution, began) from None


def _time(engine: Engine, scaled: float) -> float:
    return float(approximate(Interval(engine.problem).time(lift(Fraction(scaled)))))


def _describe(engine: Engine, stall: Stalled) -> str:
    end = f"{engine.problem.variable} = {_time(engine, stall.reached):.4g}"
    return f"{_CAUSES[stall.cause]} {end}."


def _with_partial(
    engine: Engine, cause: str, reached: float, solution: Solution | None, began: float
) -> CertificationError:
    seconds = max(_LEAST_SECONDS, _PATIENCE_SECONDS - (time.perf_counter() - began))
    partial = _longest_certified(engine, reached, seconds)
    if partial is None:
        return CertificationError(
            f"{cause} No shorter interval was certified. Check the equations near the left end.",
            solution,
        )
    left, right = partial.problem.interval
    found = f"The longest interval that was certified (to 12 digits) is [{left}, {right}]."
    return CertificationError(f"{cause} {found} Solve on that.", solution, partial)


def _longest_certified(engine: Engine, reached: float, seconds: float) -> Solution | None:
    """Start short, so that there is a result when the time is up, and then lengthen."""
    best, fraction, longer = None, reached / 4, [reached * share for share in _LONGER]
    with contextlib.suppress(OutOfTime), at_most(seconds):
        while fraction > 1e-40:
            try:
                with at_most(None if best else seconds / 3):
                    best = _certify_up_to(engine, fraction)
            except (AbelTauError, PrecisionLost, OutOfTime):
                check_time()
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
