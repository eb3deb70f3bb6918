"""Points of the interval, and the exact solution that a problem may give for comparison."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, lru_cache

from flint import acb, arb, fmpq

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import Program, approximate, constant_value
from abeltau.algebra.expression import ONE, ZERO, Expr, Rational, Symbol, lift, refusal
from abeltau.balls.numbers import Ball, rational
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.form.coordinates import T
from abeltau.language.numbers import as_fraction
from abeltau.language.parser import parse_constant
from abeltau.problem.problem import Problem
from abeltau.quoting import brief
from abeltau.reduction.conditions.family import stand_in
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.quantities import quantities_in
from abeltau.reduction.readings import other_lowerings
from abeltau.reduction.second_kind import normal_form
from abeltau.reduction.variables.chart import Chart
from abeltau.reduction.variables.formulas import formula

# The share of the length by which a float may pass an end and count as that end. More forgives
# more rounding in a user's grid, and hides larger mistakes.
_OVERSHOOT = 1e-12


class Interval:
    """Maps the user's t to T in [0, 1], and back.

    T is the share (t − a)/(b − a) unless the reduction changes the variable; then `chart` is not
    None. Either way, a weight w stands for the factor ((b − a)·T)^w.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self.lowering = problem, Lowering(problem)

    @cached_property
    def chart(self) -> Chart | None:
        return _chart(stand_in(self._problem))

    @property
    def origin(self) -> str:
        """The end at which T = 0, where a solution may be unbounded, as it was typed."""
        return self._problem.interval[self.is_reflected]

    @property
    def far_end(self) -> str:
        """The end at which T = 1, where a value is shown if the user names no point."""
        return self._problem.interval[not self.is_reflected]

    @property
    def is_reflected(self) -> bool:
        return self.chart is not None and self.chart.backward

    def pole_message(self, name: str) -> str:
        end, other = ("right", "left") if self.is_reflected else ("left", "right")
        return (
            f"{name} is unbounded at the {end} end of the interval. Choose a point to the "
            f"{other} of it."
        )

    def formulas(self) -> dict[str, str]:
        """Return T and the base (b − a)·T of the weights in the user's terms, if T is changed."""
        if self.chart is None:
            return {}
        scaled = self.chart.scaled(Symbol(self._problem.variable))
        return {"coordinate": formula(scaled), "distance": formula(self.lowering.length * scaled)}

    def time(self, scaled: Expr) -> Expr:
        """Return the user's t at an exact T."""
        if self.chart is None:
            return self.lowering.time(scaled)
        ends: dict[Expr, Expr] = {ZERO: self.chart.start, ONE: self.chart.end}
        return ends.get(scaled) or self.chart.time(scaled)

    def exact_point(self, t: object) -> Expr:
        """Return T exactly, at a point that lies in the interval."""
        share = self.exact_share(t)
        return share if self.chart is None else self.chart.scaled(self.lowering.time(share))

    def exact_share(self, t: object) -> Expr:
        if (share := self._rational_share(t)) is not None:
            return Rational(Fraction(int(share.p), int(share.q)))
        if isinstance(t, float) and math.isfinite(t):  # Arrays of them need not be parsed.
            time = lift(Fraction(float.__repr__(t)))
        else:
            node = parse_constant(t, "the point", tuple(self._problem.syntax.parameters))
            time = self.lowering.arithmetic.real_constant(node)
        return (time - self.lowering.left) / self.lowering.length

    def snapped(self, t: object) -> object:
        """Return an end in place of the float nearest to it, or of a stepper's overshoot."""
        if isinstance(t, float):
            (left, right), (first, last) = self.float_ends, self._problem.interval
            slack = _OVERSHOOT * (right - left)
            if left - slack <= t <= left:
                return first
            if right <= t <= right + slack:
                return last
        return t

    def clamped(self, t: object) -> object:
        """Snap only a float that is outside. Inside, a ball must be about that very number."""
        if (end := self.snapped(t)) is t:
            return t
        share = self.exact_share(t)
        return end if approximate(share) < 0 or approximate(share - 1) > 0 else t

    @cached_property
    def float_ends(self) -> list[float]:
        left, length = self.lowering.left, self.lowering.length
        return [float(approximate(end)) for end in (left, left + length)]

    def point(self, t: object) -> arb:
        """Return T at the current precision. The user may give t as a ball."""
        if isinstance(t, acb) and t.imag.is_zero():
            t = t.real
        if self.chart is None and (share := self._rational_share(t)) is not None:
            return arb(share)
        if is_ball := isinstance(t, arb) and not t.is_exact():
            scaled = (t - constant_value(self.lowering.left)) / constant_value(self.lowering.length)
        elif approximate(exact := self.exact_share(t)) < 0 or approximate(exact - 1) > 0:
            scaled = arb.nan()
        else:
            scaled = constant_value(exact)
        if not scaled.is_finite() or scaled < 0 or scaled > 1:
            left, right = self._problem.interval
            raise InputError(
                f"The point {brief(t)} is outside the interval [{left}, {right}]. "
                "Choose a point in it, or, for a later point, move the right end."
            )
        if self.chart is None:
            return arb(scaled)
        if not is_ball and approximate(exact) > 0 and approximate(1 - exact) > 0:
            return arb(constant_value(self.exact_point(t)))
        return self.at_shares([arb(scaled)])[0]

    def _rational_share(self, t: object) -> fmpq | None:
        """Read a plain number inside the interval without the parser, which is slow."""
        left, length = self.lowering.left, self.lowering.length
        time = as_fraction(t) if type(t) in (str, int, float, Fraction) else None
        if time is None or not (isinstance(left, Rational) and isinstance(length, Rational)):
            return None
        share = (rational(time) - rational(left.value)) / rational(length.value)
        return share if 0 <= share <= 1 else None

    def at_shares(self, shares: Sequence[arb]) -> list[arb]:
        """Return T at these shares of the interval. It is monotone, so a ball's ends bound it."""
        if (chart := self.chart) is None:
            return list(shares)
        program, unit = Program(chart.scaled(self.lowering.time(T)), [T]), arb(0).union(1)

        def at(share: arb) -> arb:
            if not 0 < share < 1:
                return arb(int((share > 0) != chart.backward))
            return value.real if (value := program(share)).is_finite() else unit

        return [at(x) if x.is_exact() else at(x.lower()).union(at(x.upper())) for x in shares]


@lru_cache(maxsize=32)
def _chart(problem: Problem) -> Chart | None:
    changeable = any(other.chart for other in other_lowerings(Lowering(problem)))
    chart = normal_form(problem).chart if changeable else None
    assert chart is None or isinstance(chart, Chart)
    return chart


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
    point = interval.exact_share(t)
    with working_precision(bits):
        try:
            if point == ZERO and (factor := factor_out(expr, T)).power >= 0:
                return constant_value(factor.value_at_zero())
            return constant_value(substitute(expr, {T: point}))
        except ZeroDivisionError:
            raise InputError(
                f"The exact {name} has no finite value at {brief(t)}. Correct it."
            ) from None
