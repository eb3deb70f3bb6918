"""Points of the interval, and the exact solution that a problem may give for comparison."""

from functools import cached_property, lru_cache

from flint import acb, arb

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import approximate, constant_value
from abeltau.algebra.expression import ZERO, Expr, refusal
from abeltau.balls.numbers import Ball
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.language.parser import parse_constant
from abeltau.problem.problem import Problem
from abeltau.reduction.lowering import Lowering
from abeltau.reduction.quantities import T, quantities_in


class Interval:
    """Maps the user's t to T in [0, 1]."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.lowering = problem, Lowering(problem)

    def exact_point(self, t: object) -> Expr:
        node = parse_constant(t, "the point", tuple(self._problem.syntax.parameters))
        return (
            self.lowering.arithmetic.real_constant(node) - self.lowering.left
        ) / self.lowering.length

    def snapped(self, t: object) -> object:
        """Return the end of the interval in place of the machine float that is nearest to it."""
        if isinstance(t, float):
            for end, text in zip(self._float_ends, self._problem.interval, strict=True):
                if t == end:
                    return text
        return t

    @cached_property
    def _float_ends(self) -> list[float]:
        left, length = self.lowering.left, self.lowering.length
        return [float(approximate(end)) for end in (left, left + length)]

    def point(self, t: object) -> arb:
        """Return T at the current precision. The user may give t as a ball."""
        if isinstance(t, acb) and t.imag.is_zero():
            t = t.real
        if isinstance(t, arb) and not t.is_exact():
            scaled = (t - constant_value(self.lowering.left)) / constant_value(self.lowering.length)
        elif approximate(exact := self.exact_point(t)) < 0 or approximate(exact - 1) > 0:
            scaled = arb.nan()
        else:
            scaled = constant_value(exact)
        if not scaled.is_finite() or scaled < 0 or scaled > 1:
            left, right = self._problem.interval
            raise InputError(
                f"The point {str(t)[:60]} is outside the interval [{left}, {right}]. "
                "Choose a point in it, or, for a later point, move the right end."
            )
        return arb(scaled)


@lru_cache(maxsize=8)
def _exact_solution(problem: Problem, name: str) -> tuple[Interval, Expr]:
    interval = Interval(problem)
    expr = interval.lowering.exact_solution(name)
    if quantities_in(expr):
        raise refusal(
            "an exact solution cannot hold an integral. Give it in closed form.",
            problem.syntax.exact[name].place,
        )
    return interval, expr


def exact_value(problem: Problem, name: str, t: object, bits: int) -> Ball:
    """Return a ball around the problem's [exact] entry for this unknown at t."""
    interval, expr = _exact_solution(problem, name)
    point = interval.exact_point(t)
    with working_precision(bits):
        try:
            if point == ZERO and (factor := factor_out(expr, T)).power >= 0:
                return arb(0) if factor.power else constant_value(factor.leading_coefficient())
            return constant_value(substitute(expr, {T: point}))
        except ZeroDivisionError:
            raise InputError(f"The exact {name} has no finite value at {t}. Correct it.") from None
