"""The symbols in which a problem is written once its interval [a, a + L] is scaled to [0, 1].

T is the outer variable, S the variable of integration and GAP = T − S. Each derivative of an
unknown, and each integral, is one more symbol: a quantity. It is taken at S inside an integrand,
and at T elsewhere.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from abeltau.algebra.calculus import substitute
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
    summands,
    varying_part,
)
from abeltau.algebra.functions import call
from abeltau.algebra.selections import Switch, switch
from abeltau.form.coordinates import COORDINATES, GAP, S, T
from abeltau.language.tree import Place
from abeltau.problem.marks import is_delayed, is_integral, is_quantity, quantity_symbol
from abeltau.reduction.lowering.obligations import Obligation


@dataclass(frozen=True)
class Value:
    """The Caputo derivative of this order, which may be 0, of an unknown with respect to T."""

    unknown: int
    order: Fraction = Fraction(0)


@dataclass(frozen=True)
class Integration:
    """The integral of `integrand` over S from 0 to T."""

    integrand: Expr
    place: Place | None = field(compare=False)


@dataclass(frozen=True)
class Delayed:
    """A value at ratio·T, or else at T − lag, in a switch that selects it from T = lag on."""

    value: Value
    lag: Expr
    place: Place | None = field(compare=False)
    ratio: Expr = ONE

    @property
    def time(self) -> Expr:
        return self.ratio * T - self.lag


Quantity: TypeAlias = Value | Integration | Delayed


class Quantities:
    """A two-way table of quantities and their symbols, and what was assumed to write them."""

    def __init__(self) -> None:
        self._symbols: dict[Quantity, Symbol] = {}
        self.obligations: list[Obligation] = []
        self.meaning: dict[Expr, Quantity] = {}

    def symbol(self, quantity: Quantity) -> Symbol:
        if quantity not in self._symbols:
            delayed = isinstance(quantity, Delayed) and quantity.lag != ZERO
            symbol = quantity_symbol(len(self._symbols), isinstance(quantity, Integration), delayed)
            self._symbols[quantity] = symbol
            self.meaning[symbol] = quantity
        return self._symbols[quantity]

    def integral(self, integrand: Expr, place: Place | None) -> Expr:
        return ZERO if integrand == ZERO else self.symbol(Integration(integrand, place))

    def fractional_integral(self, order: Fraction, function: Expr, place: Place | None) -> Expr:
        """Return I^order of a function of T and quantities; order 0 leaves it as it is."""
        if order == 0:
            return function
        powers = [(term, _power_of_t(term)) for term in summands(function)]
        closed = [
            term * T**order * call("gamma", lift(p + 1)) / call("gamma", lift(p + 1 + order))
            for term, p in powers
            if p is not None
        ]
        if len(closed) == len(powers):
            return add(closed)
        return self.integral(abel_kernel(order) * substitute(function, {T: S}), place)

    def reached_from(self, exprs: Iterable[Expr]) -> set[Symbol]:
        """Return the quantities in these expressions, and in their integrals at any depth."""
        pending, seen = list(exprs), set[Symbol]()
        while pending:
            for symbol in set(quantities_in(pending.pop())) - seen:
                seen.add(symbol)
                if isinstance(meaning := self.meaning[symbol], Integration):
                    pending.append(meaning.integrand)
        return seen

    def involves_unknowns(self, expr: Expr) -> bool:
        meanings = (self.meaning[symbol] for symbol in quantities_in(expr))
        return any(
            not isinstance(m, Integration) or self.involves_unknowns(m.integrand) for m in meanings
        )


def _power_of_t(term: Expr) -> Fraction | None:
    """Return p if the term is an integrable multiple of T^p."""
    varying = varying_part(term)
    base, exponent = (T, Fraction(0)) if varying == ONE else base_and_exponent(varying)
    return exponent if base == T and exponent > -1 else None


def abel_kernel(order: Fraction) -> Expr:
    return GAP ** (order - 1) / call("gamma", lift(order))


def quantities_in(expr: Expr) -> list[Symbol]:
    return sorted(filter(is_quantity, expr.symbols), key=lambda symbol: symbol.name)


def _switches_integrals(node: Switch) -> bool:
    """A delayed value has no meaning outside its switch, so one that holds it stays whole."""
    known = node.test.symbols <= COORDINATES
    return known and any(map(is_integral, node.symbols)) and not any(map(is_delayed, node.symbols))


def by_quantity(expr: Expr) -> dict[Expr, Expr]:
    """Write expr as Σ coefficient·part, with no quantity in any coefficient.

    A part is 1, a quantity, or a nonlinear expression.
    """
    coefficients: dict[Expr, list[Expr]] = defaultdict(list)
    pending: list[tuple[Expr, Expr]] = [(ONE, expr)] if expr != ZERO else []
    while pending:
        coefficient, rest = pending.pop()
        factors = factors_of(rest)
        part = multiply(f for f in factors if not f.symbols <= COORDINATES)
        coefficient = multiply([coefficient, *(f for f in factors if f.symbols <= COORDINATES)])
        if len(terms := summands(part)) > 1:
            pending += [(coefficient, term) for term in reversed(terms)]
        elif isinstance(part, Switch) and _switches_integrals(part):
            below, above = by_quantity(part.below), by_quantity(part.above)
            for inner in {**below, **above}:
                sides = below.get(inner, ZERO), above.get(inner, ZERO)
                pending.append((coefficient * switch(part.test, *sides, False, part.place), inner))
        else:
            coefficients[part].append(coefficient)
    totals = {part: add(terms) for part, terms in coefficients.items()}
    return {part: total for part, total in totals.items() if total != ZERO}
