"""Arithmetic on values that may vanish or grow without bound, which is where balls lose 0·∞.

A gauge is a positive quantity g that comes arbitrarily near 0, such as t or 1 − t. A value is a
product of gauges, each to an order, and of a number that stays in a ball.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from flint import acb, arb

from abeltau.algebra.expression import Expr
from abeltau.balls.numbers import Ball, ball, magnitude

# exp(−1/w) counts as at most this power of w. More tames higher poles, in a longer search.
_HIGHEST_POWER = 64


class Order(NamedTuple):
    """The function g^power/(−log g)^logs. The later in tuple order, the faster it vanishes."""

    power: Fraction = Fraction(0)
    logs: Fraction = Fraction(0)

    def plus(self, other: Order) -> Order:
        return Order(self.power + other.power, self.logs + other.logs)

    def times(self, factor: Fraction | int) -> Order:
        return Order(self.power * factor, self.logs * factor)


BOUNDED, LINEAR, LOGARITHMIC = Order(), Order(Fraction(1)), Order(logs=Fraction(-1))


@dataclass(frozen=True, eq=False)
class Gauge:
    """0 < |expr| ≤ size. One `at_end` is the distance from an end of the interval."""

    expr: Expr
    size: arb
    at_end: bool

    def range(self, order: Order) -> arb:
        """Enclose g^p·L^n, with L = −log g. As L grows, it rises until L = n/p and then falls."""
        if order == BOUNDED:
            return arb(1)
        if order < BOUNDED or (order.logs and not self.size < 1):
            return arb.nan()
        p, n, least = ball(order.power), -ball(order.logs), -self.size.log()
        if not order.logs:
            return arb(0).union(self.size**p)
        peak = least.max(n / p) if order.logs < 0 else least
        return arb(0).union((-p * peak).exp() * peak**n)


@dataclass(frozen=True)
class Growth:
    """Π gauge^order times a number in `box`; `signed` says that this number is ≥ 0.

    A real ball cannot say so itself, since its radius is rounded up.
    """

    box: Ball
    orders: dict[Gauge, Order] = field(default_factory=dict)
    signed: bool = False

    @property
    def is_real(self) -> bool:
        return isinstance(self.box, arb)

    @property
    def is_nonnegative(self) -> bool:
        return self.is_real and (self.signed or self.box >= 0)

    @property
    def is_bounded(self) -> bool:
        return all(order >= BOUNDED for order in self.orders.values())

    def over(self, orders: dict[Gauge, Order]) -> Ball:
        """Enclose the value divided by these orders. The ball is finite only if that is bounded."""
        box = self.box
        for gauge in {**self.orders, **orders}:
            taken = orders.get(gauge, BOUNDED).times(-1)
            box *= gauge.range(self.orders.get(gauge, BOUNDED).plus(taken))
        return box

    def enclosure(self) -> Ball:
        return self.over({})

    def raised(self, exponent: Fraction | int, box: Ball, signed: bool) -> Growth:
        """Return the power of this value, given that of its number."""
        orders = {gauge: order.times(exponent) for gauge, order in self.orders.items()}
        return Growth(box, orders if exponent else {}, signed)

    def scaled(self, factor: Fraction) -> Growth:
        return replace(self, box=self.box * ball(factor), signed=self.signed and factor > 0)


def real_if_possible(box: Ball) -> Ball:
    return box.real if isinstance(box, acb) and box.imag.is_zero() else box


def product(factors: Iterable[Growth]) -> Growth:
    box, orders, signed = arb(1), dict[Gauge, Order](), True
    for factor in factors:
        box, signed = box * factor.box, signed and factor.is_nonnegative
        for gauge, order in factor.orders.items():
            orders[gauge] = orders.get(gauge, BOUNDED).plus(order)
    return Growth(box, _without_bounded(orders), signed)


def total(terms: Sequence[Growth]) -> Growth:
    """Take out of the sum the order of its largest term."""
    gauges = {gauge: None for term in terms for gauge in term.orders}
    least = {gauge: min(term.orders.get(gauge, BOUNDED) for term in terms) for gauge in gauges}
    box = sum((term.over(least) for term in terms), arb(0))
    return Growth(box, _without_bounded(least), all(term.is_nonnegative for term in terms))


def logarithm(value: Growth, of_box: Ball) -> Growth:
    """Return log(Π g^p·number), given the logarithm of the number."""
    terms = [Growth(of_box)]
    for gauge, order in value.orders.items():
        usable = not order.logs and gauge.size < 1
        terms.append(Growth(-ball(order.power) if usable else arb.nan(), {gauge: LOGARITHMIC}))
    return total(terms)


def decay(rate: Growth) -> Growth:
    """Return exp(−rate) for a positive rate that grows, as a high power of w = 1/rate.

    The quotient w^(−n)·exp(−1/w) rises with w as long as n ≤ 1/w.
    """
    w = rate.raised(-1, 1 / rate.box, True)
    most = magnitude(w.enclosure())
    if not (most.is_finite() and rate.box > 0):
        return Growth(arb.nan())
    n = next(n for n in range(_HIGHEST_POWER, -1, -1) if n * most <= 1)
    top = (magnitude(w.box) / most) ** n * (-1 / most).exp()
    return w.raised(n, arb(0).union(top), True)


def _without_bounded(orders: dict[Gauge, Order]) -> dict[Gauge, Order]:
    return {gauge: order for gauge, order in orders.items() if order != BOUNDED}
