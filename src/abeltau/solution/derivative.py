"""A derivative of an unknown, as a function."""

import math

from flint import acb, arb

from abeltau import limits
from abeltau.algebra.calculus import substitute
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.evaluation import Program, Singular, approximate
from abeltau.algebra.expression import Expr, Symbol
from abeltau.balls.numbers import Ball, largest, log10
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError, InputError, reporting_faults
from abeltau.form.coordinates import T
from abeltau.problem.problem import Problem
from abeltau.proof.record import Record, Values, is_ball
from abeltau.quoting import brief
from abeltau.reduction.interval import Interval
from abeltau.solution.acceptance import accepted
from abeltau.solution.calculus.derivatives import Recipe, Source
from abeltau.solution.points import for_each, is_array

_LEAST_DIGITS = 6  # For an added unknown. Fewer would save next to nothing.
_PROBES = 7  # Points that show the unknowns' size. A miss only asks for more digits.


class Derivative:
    """Call it at a point, or at an array of points, for a ball around the true derivative."""

    def __init__(self, label: str, recipe: Recipe, record: Record) -> None:
        self._label, self._recipe = label, recipe
        self._is_complex = record.approximation.form.is_complex
        self._interval, self._unknowns = Interval(recipe.problem), _by_name(record)
        if not set(recipe.problem.unknowns) <= self._unknowns.keys():
            larger = _solved(recipe.problem, _digits_of(record, self._interval))
            self._unknowns = _by_name(larger) | self._unknowns
        self._bits = max(y._function.bits for y in self._unknowns.values())

    def __call__(self, t: object) -> Ball:
        if is_array(t):
            return for_each(t, lambda point: self(self._interval.clamped(point)))
        with working_precision(self._bits):
            scaled, formula = self._interval.point(t), self._recipe.formula
            boxes: dict[Symbol, Ball] = {T: scaled}
            for symbol, source in self._recipe.sources.items():
                boxes[symbol] = self._unknowns[source.name](self._time(t, scaled, source))
            try:
                for stage in self._recipe.smooth:
                    Program(stage, list(boxes), proving=True)(*boxes.values())
                value = enclose(formula if is_ball(t) else self._at_exactly(t), boxes)
            except Singular:
                raise InputError(
                    f"{self._label} is not proved to exist at {brief(t)}: the equation is "
                    "singular or switches there. Choose another point."
                ) from None
            return acb(value) if self._is_complex else value.real

    def __repr__(self) -> str:
        return f"<{self._label}>"

    def _at_exactly(self, t: object) -> Expr:
        """An exact point decides a switch that lies right at it."""
        try:
            return substitute(self._recipe.formula, {T: self._interval.exact_point(t)})
        except (ZeroDivisionError, InputError):
            return self._recipe.formula

    def _time(self, t: object, scaled: arb, source: Source) -> object:
        """Before the start, a switch in the formula selects the history, so any value will do."""
        if source.time == T:
            return t
        earlier = Program(source.time, [T])(scaled).nonnegative_part()
        return Program(self._interval.time(T), [T])(earlier) * arb(1, arb(2) ** -self._bits)


def _by_name(record: Record) -> dict[str, Values]:
    return dict(zip(record.problem.unknowns, record.values(), strict=True))


def _digits_of(record: Record, interval: Interval) -> int:
    """Estimate the `digits` that `solve` would need for these bounds."""
    known = record.values()
    left, length = map(approximate, (interval.lowering.left, interval.lowering.length))
    with working_precision(BOUND_BITS):
        points = [left + length * k / _PROBES for k in range(1, _PROBES)]
        size = largest(y.weighted(t) for y in known for t in points)
        error = largest(y.error_bound for y in known)
        digits = min(log10(size), 0) - log10(error) if error < size / 2 else -log10(error)
    most = record.approximation.report.precision * math.log10(2)
    return math.floor(max(min(digits, most, limits.DIGITS), _LEAST_DIGITS))


def _solved(problem: Problem, digits: int) -> Record:
    """A result with fewer digits still gives true balls."""
    # `verify` and `load` promise to run without the search.
    from abeltau.search.explanations import explained
    from abeltau.search.front import Request, search

    with reporting_faults():
        outcome = search(problem, Request(digits))
        if outcome.whole is None or outcome.whole.certificate is None:
            raise CertificationError(
                "This derivative is solved for as one more unknown, and that failed. "
                + explained(outcome, problem)
            )
        return accepted(outcome.whole, problem)
