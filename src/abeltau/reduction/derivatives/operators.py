"""Lower the derivatives other than Caputo's, and those with a known factor inside."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from abeltau.algebra.calculus import substitute
from abeltau.algebra.evaluation import approximate, is_entire
from abeltau.algebra.expression import ONE, ZERO, Expr, Symbol, add, refusal
from abeltau.errors import InputError
from abeltau.form.coordinates import T
from abeltau.form.normal_form import NormalForm
from abeltau.language import tree
from abeltau.language.tree import Place, unknowns_in
from abeltau.problem.problem import Problem
from abeltau.reduction.admissibility.regularity import prove
from abeltau.reduction.derivatives import nonsingular, riemann_liouville, tempered
from abeltau.reduction.derivatives.riemann_liouville import is_own_condition, is_riemann_liouville
from abeltau.reduction.lowering.equations import Scope
from abeltau.reduction.lowering.initial_conditions import stated_value
from abeltau.reduction.lowering.obligations import Continuous
from abeltau.reduction.lowering.quantities import (
    Delayed,
    Value,
    by_quantity,
    quantities_in,
)
from abeltau.reduction.lowering.starts import Start, limit_at_start, normalised_power
from abeltau.reduction.variables.differences import DividedLowering


class OperatorLowering(DividedLowering):
    """A `Value` of an unknown in `_singular` is a Riemann–Liouville derivative, and not Caputo's.

    For an unknown in `_factors`, a `Value` of positive order is a derivative of factor·y.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        singular = _with_own_conditions(problem)
        self._singular = {problem.unknowns.index(name) for name in singular}
        self.conditions = tuple(c for c in self.conditions if singular.isdisjoint(unknowns_in(c)))
        self._inside = tempered.factors_inside(problem)
        self._factors = {j: factor for j, (factor, _) in self._inside.items()}
        self.calculus = replace(self.calculus, factors=self._factors)
        self._used: dict[Value, tuple[Expr, Place | None]] = {}
        self._held: dict[int, tuple[Expr, Place | None]] = {}
        self._residuals: list[tuple[Expr, Place | None]] = []
        self._memories: dict[Expr, nonsingular.Memory] = {}

    def _function(self, node: tree.Node, scope: Scope) -> Expr:
        if not isinstance(node, tree.NamedDerivative):
            return super()._function(node, scope)
        order = self.arithmetic.order(node.order)
        body = self._lower(node.body, self._function_scope(scope.variable, scope.exact))
        if node.kind != "RL" and order != 1:
            return self._nonsingular(node, order, body)
        if order.denominator == 1:
            return self._derivative(order, body, node.place) / self.length**order
        return self._riemann_liouville(order, body, node.place) / self.length**order

    def _linear(self, body: Expr, place: Place | None) -> tuple[Expr, dict[Value, Expr]]:
        """Return the known part of an operand, and the coefficient of each value in it."""
        parts, values = by_quantity(body), {}
        known = parts.pop(ONE, ZERO)
        for part, coefficient in parts.items():
            value = self.quantities.meaning.get(part)
            if self._delayed_in(part):
                raise refusal(
                    "only whole derivatives can be delayed, each on the unknown itself, as in "
                    "y'(t - 1). Name any other as another unknown, with a history of its own.",
                    place,
                )
            if not isinstance(value, Value):
                raise refusal(
                    "a derivative can only act on known functions and their products with "
                    "unknowns. Name the inner expression as another unknown.",
                    place,
                )
            values[value] = self.calculus.continuous(coefficient, place)
        return known, values

    def _delayed_in(self, expr: Expr) -> list[Delayed]:
        meanings = (self.quantities.meaning.get(symbol) for symbol in quantities_in(expr))
        return [meaning for meaning in meanings if isinstance(meaning, Delayed)]

    def _multiple(self, value: Value, coefficient: Expr, place: Place | None) -> Expr:
        """Return the constant by which a term is a multiple of factor·y, or of a derivative."""
        multiple = coefficient / (ONE if value.order else self._factors.get(value.unknown, ONE))
        if multiple.symbols or value.order.denominator > 1:
            raise refusal(
                "a fractional derivative can only act on an unknown or a whole derivative of it, "
                "and the unknown must have the same known factor in each. Name the inner "
                "expression as another unknown.",
                place,
            )
        return multiple

    def _derivative(self, order: Fraction, body: Expr, place: Place | None) -> Expr:
        known, values = self._linear(body, place)
        result = super()._derivative(order, known, place)
        for value, coefficient in values.items():
            is_singular = value.unknown in self._singular
            if order.denominator == 1 and (is_singular or value.order.denominator == 1):
                term = coefficient * self.quantities.symbol(value)
                result += self.calculus.derivative(term, place, int(order))
            elif is_singular:
                raise _mixed(place)
            else:
                higher = self.quantities.symbol(replace(value, order=value.order + order))
                result += self._multiple(value, coefficient, place) * higher
        return result

    def _as_caputo(self, integrand: Expr) -> Expr | None:
        values = (self.quantities.meaning.get(q) for q in quantities_in(integrand))
        if any(isinstance(value, Value) and value.unknown in self._singular for value in values):
            return None
        return super()._as_caputo(integrand)

    def _riemann_liouville(self, order: Fraction, body: Expr, place: Place | None) -> Expr:
        known, values = self._linear(body, place)
        result, rest = riemann_liouville.of_known(order, known, place)
        result += super()._derivative(order, rest, place)
        for value, coefficient in values.items():
            j, multiple = value.unknown, self._multiple(value, coefficient, place)
            if j in self._singular and value.order:
                raise _mixed(place)
            result += multiple * self.quantities.symbol(replace(value, order=value.order + order))
            for k in range(0 if j in self._singular else math.ceil(order)):
                start = tempered.start_of_product(
                    self._factors.get(j, ONE),
                    int(value.order) + k,
                    partial(self._start, j, place=place),
                    place,
                )
                result += multiple * start * normalised_power(k - order)
        return result

    def _start(self, j: int, order: int, place: Place | None) -> Expr:
        """Return an initial value. `starts` refuses the problem if that was only a stand-in."""
        if j in self._singular:
            raise _mixed(place)
        value = Value(j, Fraction(order))
        return self._used.setdefault(value, (self._initial(value) or ZERO, place))[0]

    def _initial(self, value: Value) -> Expr | None:
        """Return an initial value that an operator needs. A history gives it by default."""
        stated, name = stated_value(self, value), self.problem.unknowns[value.unknown]
        if stated is None and name in self.histories.given:
            return self.histories.at_start(name, value.order)
        return stated

    def _nonsingular(self, node: tree.NamedDerivative, order: Fraction, body: Expr) -> Expr:
        known, values = self._linear(body, node.place)
        if order > 1 or any(value.order for value in values):
            raise refusal(
                f"{node.kind} takes an order of at most 1, and no derivative inside. For a higher "
                "order, name the whole derivative as another unknown.",
                node.place,
            )
        start = limit_at_start(self.calculus.continuous(known, node.place), node.place) + add(
            limit_at_start(coefficient, node.place) * self._start(value.unknown, 0, node.place)
            for value, coefficient in values.items()
        )
        memory = nonsingular.Memory(node.kind, order, self.length, body - start)
        integral = self.quantities.integral(memory.integrand(), node.place)
        self._memories[integral] = memory
        return memory.value(integral)

    def residual(self, equation: tree.Equation) -> Expr:
        residual = super().residual(equation)
        self._residuals.append((residual, equation.place))
        if (found := nonsingular.separated(residual, self._memories)) is None:
            return residual
        meanings = [self.quantities.meaning[symbol] for symbol in quantities_in(found.rest)]
        if any(isinstance(meaning, Value) and meaning.order for meaning in meanings):
            return residual
        start = self._at_start(found.rest)
        if start is not None and not approximate(start).contains(0):
            raise nonsingular.no_solution(equation, found.memory.kind, self.origin)
        if delayed := self._delayed_in(found.rest):
            raise nonsingular.delay_outside(found.memory.kind, delayed[0].place)
        parts = by_quantity(found.rest)
        nonlinear = [part for part in parts if part != ONE and part not in self.quantities.meaning]
        smooth = all(is_entire(part) and T not in part.symbols for part in nonlinear)
        if (
            found.memory.kind == "CF"
            and nonlinear
            and smooth
            and start
            and nonsingular.is_zero(start)
        ):
            # The inverted equation holds at T = 0, so its derivative says the same, and is linear
            # in the highest derivative.
            a = found.memory.order
            local = found.memory.rise + (1 - a) * found.rest
            return self.calculus.derivative(local, equation.place) + a * self.length * found.rest
        return found.inverted(self.quantities, equation.place)

    def _at_start(self, expr: Expr) -> Expr | None:
        """Return the limit at T = 0, if it is plain from the initial values."""
        starts = {}
        for symbol in quantities_in(expr):
            value = self.quantities.meaning[symbol]
            if isinstance(value, Delayed):
                continue  # Its switch selects the history at T = 0. Without one, it stays unknown.
            if not isinstance(value, Value):
                return None
            start = self._initial(value) if value in self._used else stated_value(self, value)
            if start is None:
                return None
            starts[symbol] = start
        try:
            return add(
                limit_at_start(coefficient, None) * self._part_at_start(part, starts)
                for part, coefficient in by_quantity(expr).items()
            )
        except (InputError, ZeroDivisionError):
            return None

    def _part_at_start(self, part: Expr, starts: dict[Symbol, Expr]) -> Expr:
        if not self._delayed_in(part):
            return substitute(part, {**starts, T: ZERO})
        # The history may jump just here, so take a limit. The delayed symbols drop out of it.
        limit = limit_at_start(substitute(part, starts), None)
        if limit.symbols:
            raise ZeroDivisionError
        return limit

    def condition_orders(self, orders: Sequence[Fraction]) -> list[Fraction]:
        needed = [Fraction(0) if j in self._singular else a for j, a in enumerate(orders)]
        for value, (_, place) in self._used.items():
            if value.order >= orders[value.unknown] and value.order:
                raise refusal("this derivative cancels out of the equations. Remove it.", place)
            needed[value.unknown] = needed[value.unknown] or Fraction(1)
        return needed

    def starts(self, orders: Sequence[Fraction], initial: list[list[Expr]]) -> dict[int, Start]:
        for value, (used, place) in self._used.items():
            if initial[value.unknown][int(value.order)] != used:
                raise refusal("this derivative needs each initial value as a condition.", place)
        self._held = {v.unknown: used for v, used in self._used.items() if not orders[v.unknown]}
        if self._held:  # Such an unknown would jump with the data, and then have no derivative.
            for residual, place in self._residuals:
                self.calculus.continuous(residual, place)
        starts = {}
        for j, (factor, place) in self._inside.items():
            tempered.require_divisible(factor, self, place)
            if j not in self._singular:
                own = partial(tempered.start_of_product, factor, start=initial[j].__getitem__)
                powers = {Fraction(k): own(k, place=place) for k in range(len(initial[j]))}
                starts[j] = Start(powers, factor, len(powers) - 1)
        for j in self._singular:
            name, factor = self.problem.unknowns[j], self._factors.get(j, ONE)
            if (history := self.histories.given.get(name)) and history.inclusive:
                raise refusal(
                    f"this history gives {name}({self.origin}), which the conditions of a "
                    "Riemann-Liouville derivative need not meet. If those are meant, end the "
                    "history with '<'.",
                    history.place,
                )
            starts[j] = riemann_liouville.start_of(self, name, orders[j], factor)
        delayed = (q for q in self.quantities.meaning.values() if isinstance(q, Delayed))
        if starts and (lagging := [q for q in delayed if q.lag != ZERO]):
            raise refusal(
                "a constant delay cannot stand beside Riemann-Liouville conditions, or beside a "
                "known factor under a fractional derivative. For a bounded unknown, give "
                f"conditions such as y({self.origin}) = 0; name a product as another unknown.",
                lagging[0].place,
            )
        return starts

    def confirm(self, form: NormalForm) -> None:
        for j, (value, place) in self._held.items():
            if any(side.row == j and side.start == value for side in form.sides):
                continue  # Its start and its continuity are proved with its side.
            nonsingular.require_start(form, j, value, place)
            for function in nonsingular.outside_integrals(form, j):
                prove(Continuous(function, place), self)

    def remark(self) -> str:
        nodes = self.problem.syntax.equation_nodes()
        if any(map(is_riemann_liouville, nodes)) and any(x != ZERO for x, _ in self._used.values()):
            return (
                "The Riemann-Liouville derivative of a function that is not 0 at the left end is "
                f"unbounded there. Its own condition is I[1-a](y)({self.origin}) = c. With "
                f"y({self.origin}) = c, Caputo's D[a](y) may be meant, which is another problem."
            )
        return ""


def _with_own_conditions(problem: Problem) -> set[str]:
    """Return the unknowns whose conditions are, or will have to be, Riemann and Liouville's."""
    nodes = list(problem.syntax.equation_nodes())
    conditions = problem.syntax.conditions

    def among(roots: Sequence[tree.Node | tree.Equation]) -> set[str]:
        return {name for root in roots for name in unknowns_in(root)}

    under = among([node for node in nodes if is_riemann_liouville(node)])
    classical = among([*conditions, *(n for n in nodes if isinstance(n, tree.Derivative))])
    return under & among([c for c in conditions if is_own_condition(c)]) | under - classical


def _mixed(place: Place | None) -> InputError:
    return refusal(
        "an unknown with Riemann-Liouville conditions can have only RL and whole derivatives, "
        "each of the unknown itself. If it is bounded, give conditions such as y(0) = 0 instead.",
        place,
    )
