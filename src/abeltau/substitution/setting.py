"""A problem as typed beside a solution: its interval, its unknowns and its initial values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from flint import acb, acb_poly, arb, ctx, fmpq

from abeltau.balls.precision import working_precision
from abeltau.language import tree
from abeltau.substitution.arithmetic import Arithmetic, Column
from abeltau.substitution.cuts import Cuts
from abeltau.substitution.functions import interpolated
from abeltau.substitution.quadrature import blurred
from abeltau.substitution.subject import CannotJudge, Function

if TYPE_CHECKING:  # The check reads a problem's syntax, and runs none of its code.
    from abeltau.problem.problem import Problem

# A value is taken at the middle of a ball, whose radius this covers. A smaller value would show
# smaller faults, but a solution is read to about 110 bits only.
_ROUNDING = 2.0**-90
# A limit is taken at 2^(−this) from the end. More bits serve a flatter root, and cost precision.
_LIMIT_BITS = 256


class Setting:
    def __init__(
        self,
        problem: Problem,
        solution: Mapping[str, Function],
        breaks: Sequence[arb],
        arithmetic: Arithmetic,
        found: Sequence[tree.Equation] = (),
    ) -> None:
        self.syntax, self.variable = problem.syntax, problem.variable
        self.manufacture, self.arithmetic = problem.manufacture, arithmetic
        self._solution, self._found = solution, found
        self.left, self.right = map(arithmetic.constant, self.syntax.interval)
        self.length = self.right - self.left
        self.cuts = Cuts(self.left.real, self.length.real, breaks)
        self._polynomials: dict[tuple[int, int, bool], acb_poly] = {}

    @cached_property
    def is_backward(self) -> bool:
        """Whether an integral runs from the variable to a fixed end, where the solution starts."""
        nodes = (node for equation in self.syntax.equations for node in tree.walk(equation))
        limits = (node.limits for node in nodes if isinstance(node, tree.Integral) and node.limits)
        return any(self.arithmetic.varies(a) and not self.arithmetic.varies(b) for a, b in limits)

    def solution_at(self, name: str, points: Column) -> Column:
        """Return balls around the true unknown, and NaN outside the interval."""
        function, left, length = self._solution[name], self.left.real, self.length.real
        self.arithmetic.allowance.spend(len(points) * (function.cost + 12))
        offsets = [t.real - left for t in points]
        shares = [x / length for x in offsets]
        zero, one, slack = arb(0), arb(1), arb(1, _ROUNDING)
        values = function.weighted([x.mid().max(zero).min(one) for x in shares])
        error = function.error_bound
        values = [
            blurred(value * slack, error)
            if x.is_finite() and not (x < 0 or x > 1)
            else acb(arb.nan())
            for value, x in zip(values, shares, strict=True)
        ]
        if not function.weight:
            return values
        weight = arb(fmpq(function.weight.numerator, function.weight.denominator))
        return [value / x**weight for value, x in zip(values, offsets, strict=True)]

    def input_at(self, name: str, points: Column) -> Column:
        self.arithmetic.allowance.spend(20 * len(points))
        return [interpolated(*self._samples[name], t) for t in points]

    def sample_times(self, name: str) -> list[arb]:
        return self._samples[name][0]

    @cached_property
    def _samples(self) -> dict[str, tuple[list[arb], list[arb]]]:
        def balls(column: Sequence[Fraction]) -> list[arb]:
            return [arb(fmpq(x.numerator, x.denominator)) for x in column]

        return {name: (balls(s.times), balls(s.values)) for name, s in self.syntax.data.items()}

    def history(self, name: str) -> tree.Node | None:
        """Return the formula that an unknown has before the left end."""
        for given in self.syntax.histories:
            if isinstance(given.left, tree.Unknown) and given.left.name == name:
                return given.right
        return self.syntax.exact[name] if self.manufacture else None

    def taylor(self, body: tree.Node, variable: str, count: int, exact: bool) -> acb_poly:
        """Return the first terms of an operand at the left end, in powers of the distance."""
        if (key := (id(body), count, exact)) not in self._polynomials:
            starts = [self._start(body, variable, k, exact) for k in range(count)]
            self._polynomials[key] = acb_poly([x / math.factorial(k) for k, x in enumerate(starts)])
        return self._polynomials[key]

    def _start(self, body: tree.Node, variable: str, order: int, exact: bool) -> acb:
        """Return a whole derivative of an operand at the left end."""
        if isinstance(body, tree.Unknown):
            return self._initial_value(body.name, order, exact)
        total = acb(0)
        for factor, term in self.arithmetic.terms(body, acb(1)):
            more = arb(0)
            if isinstance(term, tree.Derivative):
                more, term = self.arithmetic.unwrapped(term)
            if not more.is_integer():
                raise CannotJudge
            whole = order + round(float(more))
            if isinstance(term, tree.Unknown) and term.argument in (None, tree.Variable(variable)):
                total += factor * self._initial_value(term.name, whole, exact)
            elif isinstance(term, tree.Binary) and term.operator == "*" and _has_unknown(term):
                total += factor * sum(
                    math.comb(whole, k)
                    * self._start(term.left, variable, k, exact)
                    * self._start(term.right, variable, whole - k, exact)
                    for k in range(whole + 1)
                )
            else:
                total += factor * self._limit(term, variable, whole)
        return total

    def fractional_start(self, name: str, order: arb) -> acb:
        """Return RL^order of an unknown at the left end. One that no condition gives must be 0."""
        for (own, stated), value in self._stated:
            if own == name and abs(stated - order) < _ROUNDING:
                return value
        if order.is_integer():
            return self._initial_value(name, round(float(order)), exact=False)
        if len(self._stated) < len(self.syntax.conditions):
            raise CannotJudge
        return acb(0)

    def stated_start(self, function: tree.Node) -> acb:
        """Return a whole derivative of an unknown at the left end, as it was given or found."""
        if isinstance(function, tree.Derivative):
            order, body = self.arithmetic.unwrapped(function)
            if isinstance(body, tree.Unknown) and order.is_integer():
                key = body.name, round(float(order))
                if key in self._given and self._found:
                    return self._given[key]
        raise CannotJudge

    def _initial_value(self, name: str, order: int, exact: bool) -> acb:
        if not exact and (name, order) in self._given:
            return self._given[name, order]
        if not exact and self.syntax.histories and (history := self.history(name)):
            return self._limit(history, self.variable, order, side=-1)
        if self.manufacture:
            return self._limit(self.syntax.exact[name], self.variable, order)
        if order:
            raise CannotJudge
        return self.solution_at(name, [self.left])[0]

    @cached_property
    def _given(self) -> dict[tuple[str, int], acb]:
        """The values that the conditions give to single derivatives at the left end."""
        return {(y, round(float(a))): value for (y, a), value in self._stated if a.is_integer()}

    @cached_property
    def _stated(self) -> list[tuple[tuple[str, arb], acb]]:
        """The same for any order, where a negative one is an integral."""
        stated = []
        for condition in (*self.syntax.conditions, *self._found):
            with suppress(CannotJudge):
                stated.append(self._read(condition))
        return stated

    def _read(self, condition: tree.Equation) -> tuple[tuple[str, arb], acb]:
        arithmetic, known = self.arithmetic, acb(0)
        factors: dict[tuple[str, arb], acb] = {}
        for side, sign in ((condition.left, 1), (condition.right, -1)):
            for factor, term in arithmetic.terms(side, acb(sign)):
                if not arithmetic.varies(term):
                    known += factor * arithmetic.constant(term)
                    continue
                order = arb(0)
                if isinstance(term, tree.Derivative):
                    order, term = arithmetic.unwrapped(term)
                    if not order.is_integer():
                        raise CannotJudge
                elif isinstance(term, tree.FractionalIntegral):
                    order, term = -arithmetic.order(term.order), term.body
                elif isinstance(term, tree.NamedDerivative) and term.kind == "RL":
                    order, term = arithmetic.order(term.order), term.body
                if not (isinstance(term, tree.Unknown) and term.argument):
                    raise CannotJudge
                if not arithmetic.constant(term.argument).overlaps(self.left):
                    raise CannotJudge
                key = term.name, order.mid()
                factors[key] = factors.get(key, acb(0)) + factor
        if len(factors) != 1:
            raise CannotJudge
        [(key, factor)] = factors.items()
        return key, -known / factor

    def _limit(self, formula: tree.Node, variable: str, order: int, side: int = 1) -> acb:
        """Return a derivative of a known function at the left end, by two very small steps."""
        if not self.arithmetic.varies(formula):
            return acb(0) if order else self.arithmetic.constant(formula)
        self.arithmetic.allowance.spend(200 * (order + 1) ** 3)
        with working_precision(ctx.prec + 2 * _LIMIT_BITS * (order + 2)):
            arithmetic = Arithmetic(self.syntax.parameters, self.arithmetic.allowance)
            left = arithmetic.constant(self.syntax.interval[0])

            def quotient(bits: int) -> acb:
                step = self.length.mid() * arb((side, -bits))
                points = [left + step * (k + 1) for k in range(order + 1)]

                def only_variable(node: tree.Node) -> Column:
                    if isinstance(node, tree.Input):
                        time = node.argument or tree.Variable(variable)
                        times = arithmetic.values(time, len(points), only_variable)
                        return self.input_at(node.name, times)
                    if node != tree.Variable(variable):
                        raise CannotJudge
                    return points

                values = arithmetic.values(formula, len(points), only_variable)
                signed = (
                    v * (-1) ** (order - k) * math.comb(order, k) for k, v in enumerate(values)
                )
                return sum(signed, acb(0)) / step**order

            coarse, fine = quotient(_LIMIT_BITS), quotient(2 * _LIMIT_BITS)
            return blurred(fine, 16 * abs(fine - coarse))


def _has_unknown(node: tree.Node) -> bool:
    return any(isinstance(part, tree.Unknown) for part in tree.walk(node))
