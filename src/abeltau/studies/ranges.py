"""Exact points from a range FIRST:LAST:STEP, such as 0:1:0.1 or 0:2*pi:pi/4."""

import math
from fractions import Fraction

from flint import arb

from abeltau import limits
from abeltau.algebra.evaluation import constant_value
from abeltau.balls.numbers import to_fraction
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.language.numbers import as_fraction, rational_text
from abeltau.language.parser import parse_constant
from abeltau.language.writing.printer import to_text
from abeltau.problem.problem import Problem
from abeltau.reduction.conditions.family import stand_in
from abeltau.reduction.interval import Interval
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.second_kind import normal_form

_BITS = 256  # More bits count the steps of a shorter range far from 0, and slow each formula.
# A count of steps this near a whole number is whole. It must exceed the rounding at `_BITS`.
_SLACK = 1e-40


def constant(problem: Problem | None, value: object, bits: int = _BITS) -> arb:
    """Return a ball around a real number, or a formula in the problem's parameters."""
    if isinstance(value, arb):
        return value
    with working_precision(bits):
        if (number := as_fraction(value)) is not None:
            return arb(number.numerator) / number.denominator
        problem = problem or Problem("y = 0")
        node = parse_constant(value, "the number", tuple(problem.parameters))
        return arb(constant_value(Lowering(problem).arithmetic.real_constant(node)))


def machine_number(problem: Problem, value: str) -> complex:
    """Return a parameter's value as a float, or as a complex number if it is not real."""
    node = parse_constant(value, "the number", tuple(problem.parameters))
    with working_precision(_BITS):
        number = complex(constant_value(Lowering(problem).arithmetic.constant(node)))
    return number if number.imag else number.real


def is_range(value: object) -> bool:
    return isinstance(value, str) and ":" in value


def read_range(text: str, label: str, problem: Problem | None = None) -> list[str]:
    """LAST is included even if the step misses it, as in the degrees of a study."""
    pieces, where = [piece.strip() for piece in text.split(":")], f"{label}: {text[:60]!r}"
    if len(pieces) != 3 or not all(pieces):
        raise InputError(f"{where} is not FIRST:LAST:STEP. Write a range as in 0:1:0.1.")
    names = tuple(problem.parameters) if problem else ()
    first, last, step = (to_text(parse_constant(p, label, names), names) for p in pieces)
    length, stride = constant(problem, f"({last}) - ({first})"), constant(problem, step)
    with working_precision(_BITS):
        steps = length / stride
        if length.is_zero() and steps.is_finite():
            return [last]
        if not steps + _SLACK > 1:
            raise InputError(
                f"{where} has a step that is too long, zero or of the wrong sign. The order is "
                "FIRST:LAST:STEP, as in 0:1:0.1."
            )
        if not steps < limits.RANGE_POINTS + 0.5:
            raise InputError(
                f"{where} is past the limit of {limits.RANGE_POINTS:,} steps. Take longer ones."
            )
        count = math.ceil(to_fraction((steps - _SLACK).mid()))
    return [*(_point(first, step, k) for k in range(count)), last]


def evenly_spaced(problem: Problem, steps: int) -> list[str]:
    left, right = problem.interval
    start, end = as_fraction(left), as_fraction(right)
    if start is not None and end is not None:
        inner = [rational_text(start + (end - start) * Fraction(k, steps)) for k in range(1, steps)]
    else:
        length = right if left == "0" else f"{right} - ({left})"
        inner = [_point(left, f"({length})/{steps}", k) for k in range(1, steps)]
    return [left, *inner, right]


def _point(first: str, step: str, count: int) -> str:
    start, stride = as_fraction(first), as_fraction(step)
    if start is not None and stride is not None:
        return rational_text(start + count * stride)
    if not count:
        return first
    step = f"({step})" if step.startswith("-") or " " in step else step
    multiple = step if count == 1 else f"{count}*{step}"
    return multiple if start == 0 else f"{first} + {multiple}"


def without_pole(problem: Problem, points: list[str]) -> list[str]:
    """Drop an end from the points of a range, if an unknown is unbounded there."""
    if len(points) < 2 or not any(normal_form(stand_in(problem)).weights[: len(problem.unknowns)]):
        return points
    origin = Interval(problem).origin
    ends = (points[0], points[-1])
    poles = [t for t in ends if constant(problem, f"({t}) - ({origin})").contains(0)]
    return [t for t in points if t not in poles]
