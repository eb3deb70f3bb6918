"""Show the substitution check a solution in the user's t, whatever variable it was found in."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import acb, arb

from abeltau.algebra.evaluation import approximate, constant_value
from abeltau.algebra.expression import lift
from abeltau.balls.numbers import ball, to_fraction
from abeltau.language.tree import Equation
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval
from abeltau.substitution.check import Verdict, substitute
from abeltau.substitution.quadrature import blurred
from abeltau.substitution.subject import Function

_MAP_COST = 12  # What the change of variable adds to a value, in operations on balls; an estimate.


class _Composed:
    """The weight belongs to T, so it is divided out here, and the error goes into each value."""

    weight, error_bound = Fraction(0), arb(0)

    def __init__(self, function: Function, interval: Interval) -> None:
        self._function, self._interval = function, interval
        self.cost = function.cost + _MAP_COST

    def weighted(self, shares: Sequence[arb]) -> list[acb]:
        function, points = self._function, self._interval.at_shares(shares)
        values = function.weighted([x.mid().max(arb(0)).min(arb(1)) for x in points])
        values = [blurred(value, function.error_bound) for value in values]
        if not function.weight:
            return values
        length, weight = constant_value(self._interval.lowering.length), ball(function.weight)
        return [value / (x * length) ** weight for value, x in zip(values, points, strict=True)]


def substitute_in_users_variable(
    problem: Problem,
    solution: Mapping[str, Function],
    breaks: Sequence[arb] = (),
    found: Sequence[Equation] = (),
) -> Verdict:
    """The functions and the rising `breaks` are in terms of T."""
    interval = Interval(problem)
    if interval.chart is None:
        return substitute(problem, solution, breaks, found)
    left, length = interval.lowering.left, interval.lowering.length
    times = (interval.time(lift(to_fraction(x.mid()))) for x in breaks)
    shares = sorted(approximate((t - left) / length).real.mid() for t in times)
    return substitute(
        problem, {y: _Composed(f, interval) for y, f in solution.items()}, shares, found
    )
