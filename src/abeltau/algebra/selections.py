"""Functions that are given in cases: switches, and samples joined by straight lines.

Each has a real `test` that selects a branch. A branch need only be defined where it is selected.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

from flint import arb, fmpq

from abeltau.algebra.expression import ZERO, Expr, Rational, terms_of, walk
from abeltau.balls.numbers import Ball, ball, rational, to_fraction
from abeltau.language.tree import Place

# A bend within this share of an interval counts as at its end. A larger share admits rougher
# times, and leaves more of the function to a slack.
_SLIVER = fmpq(1, 2**12)


class Selection(Expr):
    __slots__ = ("test",)
    test: Expr

    def children(self) -> Iterable[Expr]:
        return (self.test,)

    def branch_on(self, values: arb) -> Expr | None:
        """Return the branch that holds around these values of the test, if one does."""
        raise NotImplementedError

    def branch_between(self, low: fmpq, high: fmpq, with_ends: bool) -> Expr | None:
        """Return the branch that holds for low < test < high, if one does.

        `with_ends`, it must give the value at low and at high too. If it holds a `Deviation`, then
        at each point it gives the value for some choice of that number.
        """
        raise NotImplementedError

    def rebuilt(self, change: Callable[[Expr], Expr]) -> Expr:
        raise NotImplementedError

    def derivative(self, slope: Callable[[Expr], Expr]) -> Expr:
        """`slope` differentiates a child. Across a jump, no ball encloses the result."""
        raise NotImplementedError


class Switch(Selection):
    """`below` where test < 0, and else `above`. If `continuous`, they agree where test = 0."""

    __slots__ = ("above", "below", "continuous")

    def __init__(
        self, test: Expr, below: Expr, above: Expr, continuous: bool, place: Place | None
    ) -> None:
        super().__init__((test, below, above, continuous), (test, below, above), place)
        self.test, self.below, self.above, self.continuous = test, below, above, continuous

    def children(self) -> Iterable[Expr]:
        return (self.test, self.below, self.above)

    def branch_on(self, values: arb) -> Expr | None:
        return self.above if values > 0 else self.below if values < 0 else None

    def branch_between(self, low: fmpq, high: fmpq, with_ends: bool) -> Expr | None:
        if high < 0 or (high == 0 and (self.continuous or not with_ends)):
            return self.below
        return self.above if low >= 0 else None

    def rebuilt(self, change: Callable[[Expr], Expr]) -> Expr:
        if isinstance(test := change(self.test), Rational):
            return change(self.below if test.value < 0 else self.above)
        return switch(test, change(self.below), change(self.above), self.continuous, self.place)

    def derivative(self, slope: Callable[[Expr], Expr]) -> Expr:
        inside = switch(self.test, slope(self.below), slope(self.above), False, self.place)
        # A test that only jumps has an impulse as its slope, and so is not taken for constant.
        if self.continuous or slope(self.test) == ZERO:
            return inside
        return inside + Impulse(self.test, self)


class Impulse(Selection):
    """What the jump of `origin` adds to its derivatives: 0, but infinite where test = 0."""

    __slots__ = ("origin",)

    def __init__(self, test: Expr, origin: Expr) -> None:
        super().__init__((test, origin), [test], origin.place)
        self.test, self.origin = test, origin

    def branch_on(self, values: arb) -> Expr | None:
        return ZERO if values > 0 or values < 0 else None

    def branch_between(self, low: fmpq, high: fmpq, with_ends: bool) -> Expr | None:
        return ZERO if low > 0 or high < 0 else None  # Even an integral feels it at an end.

    def rebuilt(self, change: Callable[[Expr], Expr]) -> Expr:
        if (test := change(self.test)) == ZERO:
            raise ZeroDivisionError
        return ZERO if isinstance(test, Rational) else Impulse(test, self.origin)

    def derivative(self, slope: Callable[[Expr], Expr]) -> Expr:
        return Impulse(self.test, self)


class Polyline:
    """Straight lines through exact points. The first and the last go on for ever."""

    def __init__(self, times: Sequence[Fraction], values: Sequence[Fraction]) -> None:
        self._times, self._values = self._points = times, values
        self._quick = list(map(rational, times))  # FLINT compares these far faster.
        self._lines: dict[int, tuple[Fraction, Fraction]] = {}
        self._hash = hash((len(times), times[-1], values[-1]))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polyline) or self._points != other._points:
            return False
        other._points = self._points  # Caches ask again for every piece, and then it is quick.
        return True

    def segment_at(self, time: Fraction) -> int:
        return self._segment_at(rational(time))

    def _segment_at(self, time: fmpq) -> int:
        return bisect_right(self._quick, time, 1, len(self._quick) - 1) - 1

    def segments_on(self, times: arb) -> range:
        """Return all the segments that touch a finite ball."""
        middle, radius = times.mid().fmpq(), times.rad().fmpq()
        return self.segments_between(middle - radius, middle + radius, with_ends=True)

    def segments_between(self, low: fmpq, high: fmpq, with_ends: bool) -> range:
        """Return the segments that meet the interval, which is closed `with_ends` or else open."""
        first, last = self._segment_at(low), self._segment_at(high)
        if with_ends:
            first -= first > 0 and self._quick[first] == low
        else:
            last -= last > first and self._quick[last] == high
        return range(first, last + 1)

    def between(self, low: Fraction, high: Fraction) -> Polyline:
        """Return the segments from low to high > low alone, so that neither end is a kink."""
        segments = self.segments_between(rational(low), rational(high), with_ends=False)
        knots = slice(segments.start, segments.stop + 1)
        return Polyline(self._times[knots], self._values[knots])

    @property
    def bends(self) -> Sequence[Fraction]:
        return self._times[1:-1]

    def knot(self, k: int) -> tuple[Fraction, Fraction]:
        return self._times[k], self._values[k]

    def line(self, segment: int, order: int = 0) -> tuple[Fraction, Fraction]:
        """Return a and b such that this derivative is a + b·time on the segment."""
        if segment not in self._lines:
            (start, first), (end, last) = self.knot(segment), self.knot(segment + 1)
            slope = (last - first) / (end - start)
            self._lines[segment] = first - slope * start, slope
        constant, slope = self._lines[segment]
        return (constant, slope) if order == 0 else (slope * (order == 1), Fraction(0))


class Sampled(Selection):
    """A polyline, or its derivative of this order, at `test`."""

    __slots__ = ("order", "polyline")

    def __init__(self, polyline: Polyline, order: int, test: Expr, place: Place | None) -> None:
        super().__init__((polyline, order, test), [test], place)
        self.polyline, self.order, self.test = polyline, order, test

    def branch(self, segment: int) -> Expr:
        return _branch(self, segment)

    def branch_on(self, values: arb) -> Expr | None:
        segments = self.polyline.segments_on(values) if values.is_finite() else range(0)
        return self.branch(segments[0]) if len(segments) == 1 else None

    def branch_between(self, low: fmpq, high: fmpq, with_ends: bool) -> Expr | None:
        # At a bend the polyline is continuous, its slope jumps, and the rest are impulses.
        segments = self.polyline.segments_between(low, high, self.order + with_ends > 1)
        if len(segments) == 1:
            return self.branch(segments[0])
        return None if self.order else self._nearly_straight(low, high)

    def _nearly_straight(self, low: fmpq, high: fmpq) -> Expr | None:
        """Return a line plus a deviation, if all bends between low and high are close to those.

        The times of samples are often floats, which miss the ends of cells by their rounding.
        """
        polyline, sliver = self.polyline, (high - low) * _SLIVER
        inner = polyline.segments_between(low + sliver, high - sliver, with_ends=False)
        if len(inner) > 1:
            return None
        constant, slope = polyline.line(inner[0])
        # The distance of two polylines is greatest at an end or at a bend.
        outer = polyline.segments_between(low, high, with_ends=False)
        points = list(map(polyline.knot, outer[1:]))
        first, last = (Fraction(int(end.p), int(end.q)) for end in (low, high))
        for segment, time in ((outer[0], first), (outer[-1], last)):
            a, b = polyline.line(segment)
            points.append((time, a + b * time))
        distance = max(abs(y - constant - slope * x) for x, y in points)
        # This factor is from 1 to 2. Without it sqrt(u) might become a constant that has no value.
        factor = (self.test - first) * (1 / (last - first)) + 1
        return self.branch(inner[0]) + Deviation(self) * factor * distance

    def continued(self, z: Ball) -> Ball:
        """Return the value of the one branch that holds around Re z, or NaN."""
        segments = self.polyline.segments_on(z.real) if z.is_finite() else range(0)
        return self._on(segments[0], z) if len(segments) == 1 else z * arb.nan()

    def on_reals(self, times: arb) -> arb:
        """Enclose the values. The extremes lie at the ends of the ball or at samples."""
        segments = self.polyline.segments_on(times) if times.is_finite() else range(0)
        if len(segments) == 1:
            return arb(self._on(segments[0], times))
        if self.order > 1 or not segments:
            return arb.nan()
        if self.order:
            inner = [self.polyline.line(k, 1)[0] for k in segments]
            return ball(min(inner)).union(ball(max(inner)))
        ends = (to_fraction(times.mid()) + s * to_fraction(times.rad()) for s in (-1, 1))
        inner = [self.polyline.knot(k)[1] for k in segments[1:]]
        for segment, end in zip((segments[0], segments[-1]), ends, strict=True):
            constant, slope = self.polyline.line(segment)
            inner.append(constant + slope * end)
        return ball(min(inner)).union(ball(max(inner)))

    def _on(self, segment: int, z: Ball) -> Ball:
        constant, slope = self.polyline.line(segment, self.order)
        return z * ball(slope) + ball(constant)

    def rebuilt(self, change: Callable[[Expr], Expr]) -> Expr:
        return sampled(self.polyline, self.order, change(self.test), self.place)

    def derivative(self, slope: Callable[[Expr], Expr]) -> Expr:
        return Sampled(self.polyline, self.order + 1, self.test, self.place) * slope(self.test)


@lru_cache(maxsize=64)
def _branch(node: Sampled, segment: int) -> Expr:
    constant, slope = node.polyline.line(segment, node.order)
    return node.test * slope + constant


class Deviation(Expr):
    """Any real number from −1 to 1. Each selection has its own, so that no two cancel."""

    __slots__ = ()

    def __init__(self, origin: Selection) -> None:
        super().__init__(("deviation", origin))


def sampled(polyline: Polyline, order: int, test: Expr, place: Place | None) -> Expr:
    """A derivative exactly at a kink raises ZeroDivisionError."""
    node = Sampled(polyline, order, test, place)
    if not isinstance(test, Rational):
        return node
    segment = polyline.segment_at(test.value)
    if order and segment and polyline.knot(segment)[0] == test.value:
        raise ZeroDivisionError
    return node.branch(segment)


def switch(test: Expr, below: Expr, above: Expr, continuous: bool, place: Place | None) -> Expr:
    if isinstance(test, Rational):
        return below if test.value < 0 else above
    low, high = _on_side(below, test, -1), _on_side(above, test, 1)
    # The branches may have agreed only through a jump in what is now dropped.
    continuous = continuous and (low, high) == (below, above)
    return high if low == high else Switch(test, low, high, continuous, place)


def _on_side(branch: Expr, test: Expr, side: int) -> Expr:
    """Drop from a branch the switches that the test has already decided."""
    while isinstance(branch, Switch) and (factor := multiple_of(branch.test, test)) is not None:
        if side > 0 > factor:  # Where the test is 0, both branches remain.
            break
        branch = branch.above if side * factor > 0 else branch.below
    return branch


def multiple_of(expr: Expr, other: Expr) -> Fraction | None:
    """Return c ≠ 0 with expr = c·other, if there is a rational one."""
    terms, others = terms_of(expr), terms_of(other)
    if terms.keys() != others.keys():
        return None
    factors = {c / others[term] for term, c in terms.items()}
    return factors.pop() if len(factors) == 1 else None


def selections_in(expr: Expr) -> list[Selection]:
    """Return those that vary, outermost first."""
    return [node for node in walk(expr) if isinstance(node, Selection) and node.symbols]
