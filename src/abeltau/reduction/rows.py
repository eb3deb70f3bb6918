"""Write a lowered problem as rows, which are integral equations of the second kind.

Let u_j be the highest derivative of unknown j (the unknown itself if it has none). The equations,
first-kind ones differentiated, are solved for these: u_j = F_j. Then a lower derivative of order
b is a polynomial from the initial values plus I^(a_j − b) F_j. Each quantity that occurs under an
integral becomes one more unknown, with its own definition as its equation.

Equations that are nonlinear in the u_j stay implicit. Those u_j are then unknowns, and so is each
quantity that stands beside them outside the integrals.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

from abeltau.algebra.calculus import derivative, substitute
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    lift,
    multiply,
    refusal,
)
from abeltau.algebra.functions import call
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.normal_form import NormalForm
from abeltau.language.tree import Place
from abeltau.reduction.admissibility.convergence import require_no_dropped_divergence
from abeltau.reduction.admissibility.powers_only import only_splits_powers
from abeltau.reduction.admissibility.regularity import (
    require_invertible_divisors,
    with_regular_data,
)
from abeltau.reduction.assembly import Row, assemble
from abeltau.reduction.blocks import in_scale, is_affine, separated
from abeltau.reduction.elimination import solve_symbolically
from abeltau.reduction.first_kind import differentiate_first_kind
from abeltau.reduction.implicit import ImplicitRow, delayed_outside, with_sides
from abeltau.reduction.leading_powers import with_leading_powers
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.initial_conditions import initial_values, stated_value
from abeltau.reduction.lowering.obligations import AnalyticAlongSolution
from abeltau.reduction.lowering.proportions import at_ratio
from abeltau.reduction.lowering.quantities import (
    Delayed,
    Integration,
    Quantity,
    Value,
    abel_kernel,
    by_quantity,
    quantities_in,
)

_COEFFICIENT = "the coefficient of the unknowns (or of their highest derivatives)"


def form_of(lowering: Lowering) -> NormalForm:
    """Return the normal form, once all that was assumed on the way to it is proved."""
    try:
        reduction = Reduction(lowering)
        require_invertible_divisors(lowering)
        starts = reduction.chosen_starts(rows := reduction.rows())
        form = assemble(lowering, rows)
        if starts is None:
            form = with_regular_data(with_leading_powers(form), lowering)
        else:
            form = with_sides(with_regular_data(form, lowering), lowering, rows, starts)
    except ZeroDivisionError:
        raise refusal(
            "a part of these equations is infinite once its terms cancel, or its limit at the left "
            "end is needed and was not found. Check the denominators, and the arguments of log "
            "and gamma.",
            None,
        ) from None
    plain = not (reduction.has_first_kind or form.sides) and only_splits_powers(form, lowering)
    return replace(form, only_powers_split=plain)


class Reduction:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering, self._quantities = lowering, (quantities := lowering.quantities)
        equations = lowering.problem.syntax.equations
        earlier = set(quantities.meaning)
        residuals = [lowering.residual(equation) for equation in equations]
        require_no_dropped_divergence(quantities, earlier | quantities.reached_from(residuals))
        self._orders = self._highest_orders(residuals)
        needed = lowering.condition_orders(self._orders)
        self._initial, self._choices = initial_values(lowering, needed)
        self._starts = lowering.starts(self._orders, self._initial)
        self._places = [equation.place for equation in equations]
        leading = {quantities.symbol(Value(j, a)): j for j, a in enumerate(self._orders)}
        first_kind = [residual.symbols.isdisjoint(leading) for residual in residuals]
        self.has_first_kind = any(first_kind)
        for i in (i for i, hidden in enumerate(first_kind) if hidden):
            place = self._places[i]
            integrals = self._as_integrals(self._undelayed(residuals[i]), place)
            residuals[i] = differentiate_first_kind(integrals, lowering, place)
            if residuals[i].symbols.isdisjoint(leading):
                self._undelayed(residuals[i])
        self._rates: dict[int, Expr] = {}
        self._implicit: dict[int, tuple[Expr, Place | None]] = {}
        blocks = self._blocks(residuals, leading)
        for rows, unknowns in (part for block in blocks for part in separated(residuals, *block)):
            if not all(is_affine(residuals[i], set(unknowns)) for i in rows):
                for i, u in zip(rows, unknowns, strict=True):
                    self._rates[leading[u]] = u
                    self._implicit[leading[u]] = in_scale(residuals[i], unknowns), self._places[i]
                continue
            columns = {symbol: k for k, symbol in enumerate(unknowns)}
            system = [_linear_in(residuals[i], columns) for i in rows]
            for i, (row, _) in zip(rows, system, strict=True):
                for entry in row.values():  # Elimination may cancel any of them.
                    lowering.calculus.finite(entry, self._places[i])
            blamed = next((i for i in rows if first_kind[i]), rows[0])
            subject = "k(t, t)" if first_kind[blamed] else _COEFFICIENT
            divide = partial(
                lowering.calculus.reciprocal, subject=subject, place=self._places[blamed]
            )
            rates = solve_symbolically([row for row, _ in system], [b for _, b in system], divide)
            self._rates |= {leading[u]: rate for u, rate in zip(unknowns, rates, strict=True)}

    def _undelayed(self, expr: Expr) -> Expr:
        """Return an expression that stands outside any integral, unless a delay is in it."""
        for symbol in quantities_in(expr):
            if isinstance(meaning := self._quantities.meaning[symbol], Delayed):
                raise _neutral(meaning.place)
        return expr

    def _as_integrals(self, residual: Expr, place: Place | None) -> Expr:
        """Write the lower derivatives outside the integrals as integrals of the highest ones."""
        values = {}
        for symbol in quantities_in(residual):
            if isinstance(value := self._quantities.meaning[symbol], Value):
                j, top = value.unknown, self._orders[value.unknown]
                start = self._taylor(j, range(math.ceil(value.order), math.ceil(top)), value.order)
                highest = self._quantities.symbol(Value(j, top))
                values[symbol] = start + self._quantities.fractional_integral(
                    top - value.order, highest, place
                )
                if j in self._starts:
                    values[symbol] /= self._starts[j].divisor(value.order)
        return substitute(residual, values)

    def _blocks(
        self, residuals: list[Expr], leading: dict[Symbol, int]
    ) -> list[tuple[list[int], list[Symbol]]]:
        """Solve integral equations apart from differential ones, which may be nonlinear in them."""
        plain = [symbol for symbol, j in leading.items() if self._orders[j] == 0]
        derived = [symbol for symbol in leading if symbol not in plain]
        integral = [
            i for i, residual in enumerate(residuals) if residual.symbols.isdisjoint(derived)
        ]
        others = [i for i in range(len(residuals)) if i not in integral]
        if plain and derived and len(integral) == len(plain):
            return [(integral, plain), (others, derived)]
        return [(list(range(len(residuals))), list(leading))]

    def _highest_orders(self, residuals: list[Expr]) -> list[Fraction]:
        orders = [Fraction(0)] * len(residuals)
        for symbol in self._quantities.reached_from(residuals):
            if isinstance(value := self._quantities.meaning[symbol], Value):
                orders[value.unknown] = max(orders[value.unknown], value.order)
        return orders

    def solved(self) -> tuple[list[Fraction], dict[int, Expr]]:
        return self._orders, self._rates

    def rows(self) -> dict[Symbol, Row]:
        """Return the equation of each unknown of the normal form, the user's first."""
        pending = [self._quantities.symbol(Value(j)) for j in range(len(self._orders))]
        guards = [
            Integration(substitute(owed.function, {T: S}), owed.place)
            for owed in self._quantities.obligations
            if isinstance(owed, AnalyticAlongSolution)
        ]
        pending += [q for guard in guards for q in quantities_in(guard.integrand)]
        rows: dict[Symbol, Row] = {}
        for symbol in pending:
            if symbol not in rows:
                rows[symbol] = row = self._definition(self._quantities.meaning[symbol])
                pending += [row.delay[0]] if row.delay else []
                pending += quantities_in(row.outside) if isinstance(row, ImplicitRow) else []
                pending += [
                    q
                    for part in row.integrals + row.corrections
                    for q in quantities_in(part.integrand)
                ]
        rows[pending[0]].guards = guards
        return rows

    def chosen_starts(self, rows: dict[Symbol, Row]) -> dict[Symbol, Expr] | None:
        """Return the initial values that choose a branch, or None if no row is implicit."""
        lowering, symbol = self._lowering, self._quantities.symbol
        sides = {s: row for s, row in rows.items() if isinstance(row, ImplicitRow)}

        def is_as_typed(value: Value) -> bool:
            changed = value.unknown in self._starts or lowering.chart
            return not value.order or (value.order.denominator == 1 and not changed)

        for value, choice in self._choices.items():
            if not (sides and symbol(value) in rows and is_as_typed(value)):
                raise choice.surplus
        if not sides:
            return None
        starts = {value: choice.number for value, choice in self._choices.items()}
        for j, order in enumerate(self._orders):
            if not order and self._initial[j]:  # A derivative with a bounded kernel took it.
                starts[Value(j)] = self._initial[j][0]
        unsolved = [Value(j, self._orders[j]) for j in self._implicit]
        if lowering.problem.manufacture and all(map(is_as_typed, unsolved)):
            starts |= {value: stated_value(lowering, value) or ZERO for value in unsolved}
        return {symbol(value): number for value, number in starts.items()}

    def _definition(self, quantity: Quantity) -> Row:
        if isinstance(quantity, Delayed):
            if quantity.value.order > self._orders[quantity.value.unknown]:
                raise _neutral(quantity.place)
            return Row(ZERO, delay=(self._quantities.symbol(quantity.value), quantity))
        if isinstance(quantity, Integration):
            return Row(ZERO, [quantity])
        j, order = quantity.unknown, quantity.order
        if order == self._orders[j] and j in self._implicit:
            residual, place = self._implicit[j]
            return self._explicit(self._rates[j] - residual, place, is_solved=False)
        if order == self._orders[j]:
            return self._explicit(self._rates[j], self._places[j])
        row = self._integrated(j, self._orders[j] - order)
        row.forcing = self._taylor(j, range(math.ceil(order), len(self._initial[j])), order)
        row.flatness = len(self._initial[j]) - 1 if order == 0 else None
        if order == 0 and (start := self._starts.get(j)):
            row.forcing, row.flatness = row.forcing / start.factor, start.flatness
            row.integrals = [
                Integration(start.divided(x.integrand), x.place) for x in row.integrals
            ]
        return row

    def _explicit(self, rate: Expr, place: Place | None, is_solved: bool = True) -> Row:
        """Return the row for a function of quantities. What is linear in them is written out."""
        parts = by_quantity(self._with_delays_as_integrals(rate) if is_solved else rate)
        row = Row(parts.pop(ONE, ZERO))
        outside: Expr = ZERO
        for part, coefficient in parts.items():
            for symbol in quantities_in(part):
                if isinstance(meaning := self._quantities.meaning[symbol], Delayed):
                    raise _neutral(meaning.place) if is_solved else delayed_outside(meaning.place)
            own = self._quantities.meaning.get(part)
            is_kept = isinstance(own, Value) and not is_solved
            if own is None or is_kept or isinstance(inner := self._definition(own), ImplicitRow):
                outside += coefficient * part
                continue
            row.forcing += coefficient * inner.forcing
            row.integrals += [
                Integration(coefficient * each.integrand, each.place)
                for each in inner.integrals + inner.corrections
            ]
        if is_solved and outside == ZERO:
            return row
        return ImplicitRow(
            row.forcing, row.integrals, outside=outside, is_solved=is_solved, place=place
        )

    def _with_delays_as_integrals(self, rate: Expr) -> Expr:
        """Write each term y(qT) as an integral of a higher derivative, if y has one."""
        values = {}
        for part in by_quantity(rate):
            own = self._quantities.meaning.get(part)
            if not (isinstance(own, Delayed) and own.lag == ZERO):
                continue
            if own.value.order < self._orders[own.value.unknown]:
                integral = self._as_integrals(self._quantities.symbol(own.value), own.place)
                values[self._quantities.symbol(own)] = at_ratio(
                    integral, own.ratio, self._quantities, own.place
                )
        return substitute(rate, values) if values else rate

    def _integrated(self, j: int, order: Fraction) -> Row:
        """Return I^order F_j, merging orders where that saves an unknown."""
        row, rest, place = Row(ZERO), [], self._places[j]
        for part, coefficient in by_quantity(self._rates[j]).items():
            inner = None if coefficient.symbols else self._quantities.meaning.get(part)
            if isinstance(inner, Value) and self._can_merge(inner, j, order):
                start = self._taylor(inner.unknown, range(math.ceil(inner.order)), Fraction(0))
                function = self._quantities.symbol(Value(inner.unknown)) - substitute(start, {T: S})
                kernel = coefficient * abel_kernel(order - inner.order)
                row.corrections.append(Integration(kernel * function, place))
            elif isinstance(inner, Integration) and (merged := _merged(order, inner.integrand)):
                row.integrals.append(Integration(coefficient * merged, inner.place))
            else:
                rest.append(coefficient * part)
        row.integrals.append(Integration(abel_kernel(order) * substitute(add(rest), {T: S}), place))
        return row

    def _can_merge(self, value: Value, j: int, order: Fraction) -> bool:
        """Say whether I^order D^b y = I^(order−b)(y − its start) surely keeps y_j's conditions."""
        if j in self._starts or value.unknown in self._starts:
            return False
        bounded = value.order <= len(self._initial[value.unknown]) - 1
        return 0 < value.order < order and (value.unknown == j or bounded or self._orders[j] <= 1)

    def _taylor(self, j: int, powers: range, order: Fraction) -> Expr:
        """Return D^order of these terms of the Taylor polynomial of unknown j."""
        if j in self._starts:
            return self._starts[j].derivative(order)
        return add(
            self._initial[j][k] * T ** (k - order) / call("gamma", lift(k - order + 1))
            for k in powers
        )


def _merged(order: Fraction, integrand: Expr) -> Expr | None:
    """Return the integrand of I^order ∫ (T − S)^(β−1) f(S) dS, if the integral has that form."""
    outer = multiply(f for f in factors_of(integrand) if not f.symbols.isdisjoint([T, GAP]))
    base, exponent = (GAP, Fraction(0)) if outer == ONE else base_and_exponent(outer)
    if base != GAP or exponent <= -1:
        return None
    return integrand / abel_kernel(exponent + 1) * abel_kernel(exponent + 1 + order)


def _linear_in(residual: Expr, leading: dict[Symbol, int]) -> tuple[dict[int, Expr], Expr]:
    """Return the coefficients of the highest derivatives, and the right-hand side."""
    present = [symbol for symbol in quantities_in(residual) if symbol in leading]
    row = {leading[symbol]: derivative(residual, symbol) for symbol in present}
    rest = substitute(residual, dict.fromkeys(present, ZERO))
    return {j: entry for j, entry in row.items() if entry != ZERO}, -rest


def _neutral(place: Place | None) -> Exception:
    return refusal(
        "a delayed value must stand under an integral, or have a lower order than the highest "
        "derivative in its equation. Neutral and difference equations are not supported.",
        place,
    )
