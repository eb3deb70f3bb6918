"""Compare a problem's [exact] entries with the certified reference solution."""

import contextlib
import math
from collections.abc import Iterator, Mapping
from fractions import Fraction

from flint import arb

from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, largest, log2
from abeltau.balls.precision import working_precision
from abeltau.errors import AbelTauError
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval, exact_value
from abeltau.solution import Solution

# A prime, so that a difference such as sin(16πt) does not vanish at every point.
_STEPS = 17  # More steps miss fewer differences, and each costs a value of the formula.
# More bits survive more cancellation in a formula at the first attempt, and slow it.
_GUARD_BITS = 64
# Each doubles the bits: more settle worse cancellation, and waste more where nothing would.
_ATTEMPTS = 3


def compare_with_exact(
    reference: Solution, most_bits: float = math.inf
) -> dict[str, dict[str, str]]:
    """A contradiction is a point where the two balls are disjoint, so it is proved.

    Agreement is known at the sampled points only, and is sought to about `most_bits` bits.
    """
    return {name: _compare(reference, name, most_bits) for name in reference.problem.exact}


def exact_finding(found: Mapping[str, str], name: str, variable: str) -> str:
    if found["status"] == "contradicted":
        return (
            f"CONTRADICTION: the given exact {name} is not the solution. At "
            f"{variable} = {found['t']} it is off by at least "
            f"{found['difference_lower']}."
        )
    if found["status"] == "consistent":
        return f"The given exact {name} agrees within {found['difference_bound']} where sampled."
    return f"The given exact {name} was not compared. {found['reason']}"


def _compare(reference: Solution, name: str, most_bits: float) -> dict[str, str]:
    gaps, obstacles = {}, []
    pole = Interval(reference.problem).origin if reference[name].weight else None
    for t in (t for t in _points(reference.problem) if t != pole):
        try:
            if (gap := _difference(reference, name, t, most_bits)).is_finite():
                gaps[t] = gap
            else:
                obstacles.append(f"It has no finite value at {t}.")
        except AbelTauError as error:
            obstacles.append(str(error))
    with working_precision(_GUARD_BITS):
        proved = {t: gap.abs_lower() for t, gap in gaps.items() if gap.abs_lower() > 0}
        if proved:
            worst = max(proved, key=lambda t: log2(proved[t]))
            least = decimals.lower(proved[worst])
            return {"status": "contradicted", "t": worst, "difference_lower": least}
        if obstacles:
            return {"status": "not compared", "reason": obstacles[0]}
        return {"status": "consistent", "difference_bound": decimals.upper(largest(gaps.values()))}


def _difference(reference: Solution, name: str, t: str, most_bits: float) -> Ball:
    """Raise the precision until the formula is as sharp as the enclosure, if it can be."""
    enclosure, exact = reference[name](t), arb.nan()
    width = max(log2(enclosure.rad()), min(log2(enclosure), 0) - most_bits)
    bits = _GUARD_BITS + (
        max(0, math.ceil(-width)) if math.isfinite(width) else reference.precision
    )
    for _ in range(_ATTEMPTS):
        exact = exact_value(reference.problem, name, t, bits)
        if exact.is_finite() and log2(exact.rad()) <= width:
            break
        bits *= 2
    with working_precision(_GUARD_BITS):
        return enclosure - exact


def _points(problem: Problem) -> Iterator[str]:
    left, right = problem.interval
    for step in range(_STEPS + 1):
        share = Fraction(step, _STEPS)
        point = f"({left}) + {share}*(({right}) - ({left}))"
        with contextlib.suppress(ValueError):
            point = str(Fraction(left) + share * (Fraction(right) - Fraction(left)))
        yield {0: left, _STEPS: right}.get(step, point)
