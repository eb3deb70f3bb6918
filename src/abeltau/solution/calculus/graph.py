"""What is known of one unknown: polynomials, and a bound on their distance from it."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import acb, arb

from abeltau.algebra.calculus import rebuild
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.endpoint import Factor
from abeltau.algebra.evaluation import Singular, constant_value
from abeltau.algebra.expression import ONE, ZERO, Expr
from abeltau.algebra.selections import Switch, multiple_of, selections_in
from abeltau.balls.numbers import Ball, ball, power_of_two, to_fraction
from abeltau.form.coordinates import T, as_function
from abeltau.proof.approximation import Span
from abeltau.reduction.interval import Interval


@dataclass(frozen=True)
class Graph:
    """At the position p = T^(1/gamma), u = (length·T)^weight·y is within `error` of the spans.

    y is continuous inside the interval wherever all `factors` are. A value has `places` bits after
    the point. Use the methods at `bits`.
    """

    name: str
    spans: Sequence[Span]
    gamma: int
    weight: Fraction
    error: arb
    is_complex: bool
    frame: Interval
    places: int
    bits: int
    factors: Sequence[Factor] = ()

    @cached_property
    def noise(self) -> arb:
        """What no refinement can see through. It is positive even if the error is 0."""
        floor = power_of_two(-self.places - 8)
        return (self.error + floor).upper() if self.error.is_finite() else floor

    @property
    def depth(self) -> int:
        """How many halvings are worth making toward a jump or a singular point."""
        return min(self.bits - 48, 4 * self.places + 64)

    @cached_property
    def length(self) -> arb:
        return arb(constant_value(self.frame.lowering.length))

    @cached_property
    def pole_order(self) -> arb:
        return ball(self.weight * self.gamma)

    def unweighting(self, position: arb) -> arb:
        """Return y/u at a positive position."""
        return self.length ** ball(-self.weight) * position**-self.pole_order

    def position(self, scaled: arb) -> tuple[Fraction, Fraction]:
        """Return bounds on the positions of a ball of T, as far as the spans reach."""
        low, high = (
            end.root(self.gamma) if self.gamma > 1 and 0 < end < 1 else end
            for end in (scaled.lower(), scaled.upper())
        )
        first, last = (
            min(max(to_fraction(end), Fraction(0)), self.spans[-1].end)
            for end in (low.lower(), high.upper())
        )
        return first, last

    def scaled(self, low: Fraction, high: Fraction) -> arb:
        """Return a ball around T between two positions."""
        return (ball(low) ** self.gamma).union(ball(high) ** self.gamma)

    def time(self, position: Fraction) -> arb:
        if position in (0, 1):
            return arb(constant_value(self.frame.time(ONE if position else ZERO)))
        return arb(enclose(self.time_formula, {T: ball(position) ** self.gamma}).real)

    def times(self, low: Fraction, high: Fraction) -> arb:
        """Return a ball around t between two positions; t is monotone in them."""
        return self.time(low).union(self.time(high))

    @cached_property
    def time_formula(self) -> Expr:
        return self.frame.time(T)

    def between(self, low: Fraction, high: Fraction) -> Iterator[tuple[Span, Fraction, Fraction]]:
        """Yield each span with its part of [low, high], if that has a length."""
        first = max(bisect_right(self.spans, low, key=lambda span: span.start) - 1, 0)
        for span in self.spans[first:]:
            if span.start >= high:
                break
            if (start := max(span.start, low)) < (end := min(span.end, high)):
                yield span, start, end

    def forcing_on(self, forcing: Expr, scaled: arb) -> Ball:
        """Enclose a span's forcing on a real ball of T, across its jumps too."""
        try:
            value = enclose(forcing, {T: scaled})
        except Singular:
            value = acb(arb(0, arb.pos_inf()), arb(0, arb.pos_inf()))
        return acb(value) if self.is_complex else value.real

    def is_continuous(self, low: Fraction, high: Fraction) -> bool:
        """Prove y continuous on a neighbourhood of [low, high], which lies inside (0, 1)."""
        scaled = self.scaled(low, high) * arb(1, power_of_two(-self.bits))
        try:
            for factor in self.factors:
                enclose(as_function(factor), {T: scaled}, continuous=True)
        except Singular:
            return False
        return True


def cases(forcing: Expr, scaled: arb) -> list[Expr]:
    """Return formulas of which one holds at each T of the ball: a test is below, at or above 0."""
    switches = [node for node in selections_in(forcing) if isinstance(node, Switch)]
    tests = (s.test for s in switches if not s.continuous)
    if (test := next((x for x in tests if enclose(x, {T: scaled}).contains(0)), None)) is None:
        return [forcing]

    def on_side(node: Expr, side: int) -> Expr:
        if isinstance(node, Switch) and (factor := multiple_of(node.test, test)) is not None:
            return on_side(node.below if side * factor < 0 else node.above, side)
        return rebuild(node, lambda child: on_side(child, side)) if node.symbols else node

    return list(dict.fromkeys(on_side(forcing, side) for side in (-1, 0, 1)))


@dataclass(frozen=True)
class Stretch:
    """The positions between two points, each of which is known to lie between two bounds."""

    first: tuple[Fraction, Fraction]
    last: tuple[Fraction, Fraction]

    @property
    def outer(self) -> tuple[Fraction, Fraction]:
        return self.first[0], self.last[1]

    @property
    def inner(self) -> tuple[Fraction, Fraction]:
        return self.first[1], self.last[0]
