"""An unknown near one position, as a Taylor polynomial that can be cut down to any part."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import arb, arb_poly

from abeltau.algebra.evaluation import Singular
from abeltau.balls import chebyshev
from abeltau.balls.numbers import (
    Poly,
    absolute_sum,
    ball,
    excess_bits,
    magnitude,
    padded,
    power_of_two,
    to_fraction,
    widened,
)
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.proof.approximation import Span
from abeltau.solution.calculus.graph import Graph, Stretch, cases

_DROPPED = power_of_two(-20)  # Of the noise, in each cut: shorter polynomials, against width.
_GUARD_BITS = 96  # More keep rounding out of a patch, and slow each cut.
# The ends and the middle of a patch, in its own variable.
_LEFT, _MIDDLE, _RIGHT = Fraction(-1), Fraction(0), Fraction(1)


class Parabola(NamedTuple):
    """y is within rest + noise of value + slope·s + bend·s². Only `rest` shrinks with the patch."""

    value: arb
    slope: arb
    bend: arb
    rest: arb
    noise: arb

    def __call__(self, s: arb) -> arb:
        return arb(widened(self.value + s * (self.slope + s * self.bend), self.rest + self.noise))

    @property
    def variation(self) -> arb:
        return absolute_sum([self.slope, self.bend, self.rest])


@dataclass(frozen=True)
class Patch:
    """At the position centre + radius·s, for |s| ≤ 1, sign·span is within `slack` of poly(s)."""

    graph: Graph
    span: Span
    sign: int
    centre: Fraction
    radius: Fraction
    poly: Poly
    slack: arb

    @classmethod
    def of(cls, graph: Graph, span: Span, low: Fraction, high: Fraction, sign: int = 1) -> "Patch":
        centre, radius = (low + high) / 2, (high - low) / 2
        line = arb_poly([ball((centre - span.start) / span.length), ball(radius / span.length)])
        return cls(graph, span, sign, centre, radius, span.poly(line) * sign, arb(0))

    def at(self, s: Fraction) -> Fraction:
        return self.centre + self.radius * s

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return self.centre - self.radius, self.centre + self.radius

    def part(self, low: Fraction, high: Fraction) -> "Patch":
        middle, half = (low + high) / 2, (high - low) / 2
        # Powers cancel by thousands of bits on a long span, and by few on a short part of it.
        size = excess_bits(absolute_sum(self.poly.coeffs()))
        with working_precision(min(self.graph.bits, self.graph.places + size + _GUARD_BITS)):
            poly = self.poly(arb_poly([ball(middle), ball(half)]))
        head, dropped = chebyshev.trimmed(poly.coeffs(), self.graph.noise * _DROPPED)
        return Patch(
            self.graph,
            self.span,
            self.sign,
            self.at(middle),
            self.radius * half,
            poly.truncate(len(head)),
            self.slack + dropped,
        )

    def halves(self) -> list["Patch"]:
        return [
            self.part(  # The ends and the middle of a patch, in its own variable.
                _LEFT, _MIDDLE
            ),
            self.part(_MIDDLE, _RIGHT),
        ]

    @property
    def touches_pole(self) -> bool:
        return bool(self.graph.weight) and self.centre == self.radius

    @cached_property
    def _weighted(self) -> Parabola:
        value, slope, bend, *higher = padded(self.poly, max(len(self.poly), 3))
        rest = absolute_sum(higher)
        if self.span.forcing:
            forcing = self.graph.forcing_on(self.span.forcing, self.graph.scaled(*self.ends))
            value, rest = value + self.sign * forcing.mid(), rest + forcing.rad()
        return Parabola(value, slope, bend, rest, self.graph.noise + self.slack + value.rad())

    @cached_property
    def parabola(self) -> Parabola:
        """The model of sign·y, or beside the pole that of sign·u.

        y/u is a multiple of (1 + ρs)^(−p), whose Taylor remainder is largest at s = −1.
        """
        own = self._weighted
        if not self.graph.weight or self.touches_pole:
            return own
        p, ratio = self.graph.pole_order, ball(self.radius / self.centre)
        middle, most = (self.graph.unweighting(ball(x)) for x in (self.centre, self.ends[0]))
        factor = arb_poly([1, -p * ratio, p * (p + 1) / 2 * ratio * ratio]) * middle
        remainder = magnitude(most - factor(-1))
        value, slope, bend, *higher = padded(arb_poly(list(own[:3])) * factor, 5)
        rest = absolute_sum(higher) + absolute_sum(own[:3]) * remainder + own.rest * most
        return Parabola(value, slope, bend, rest, own.noise * most + value.rad())

    @cached_property
    def bounds(self) -> tuple[arb, arb]:
        """Exact bounds on sign·y, which may be infinite.

        A ball's radius has few digits, so one that spans a jump would blur the values beside it.
        """
        low, high = self._bounds()
        if self.span.forcing and self.is_finest:
            with suppress(Singular, InputError, ZeroDivisionError):
                formulas = cases(self.span.forcing, self.graph.scaled(*self.ends))
                each = [replace(self, span=replace(self.span, forcing=f)) for f in formulas]
                lows, highs = zip(*(patch._bounds() for patch in each), strict=True)
                return max(low, min(lows)), min(high, max(highs))
        return low, high

    @property
    def is_finest(self) -> bool:
        return bool(self.radius * 2**self.graph.depth < self.centre)

    def _bounds(self) -> tuple[arb, arb]:
        model = self.parabola
        reach = model.variation + model.noise
        if not reach.is_finite():
            return arb.neg_inf(), arb.pos_inf()
        low, high = model.value - reach, model.value + reach
        if not self.touches_pole:
            return low.lower(), high.upper()
        least = self.graph.unweighting(ball(self.ends[1]))
        return (
            (low * least).lower() if low > 0 else arb.neg_inf(),
            (high * least).upper() if high < 0 else arb.pos_inf(),
        )

    def is_settled(self, blur: arb | int = 0) -> bool:
        """Say whether a smaller patch would show nothing more. Around a jump none ever does."""
        if self.touches_pole and any(bound.is_finite() for bound in self.bounds):
            return False
        if self.span.forcing and self.is_finest:
            return True
        return self.parabola.variation <= self.parabola.noise + (0 if self.touches_pole else blur)


def covering(graph: Graph, stretch: Stretch, sign: int = 1) -> Iterator[Patch]:
    """A point on a break belongs to the span that starts there, so go just past the last one."""
    low, high = stretch.outer
    for span, start, end in graph.between(low, high + Fraction(1, 2**graph.bits)):
        yield Patch.of(graph, span, start, end, sign)


def allowance(graph: Graph) -> int:
    """Return how many patches a search may split. Past that, its result is wide, but true."""
    forced = sum(span.forcing is not None for span in graph.spans)
    return 20_000 + 20 * len(graph.spans) + 8 * graph.depth * (1 + forced)


def narrowed(low: arb, high: arb) -> tuple[Fraction, Fraction] | None:
    """Return a part of [−1, 1] that holds all of it between two balls, if less than half does."""
    if not (low.is_finite() and high.is_finite()):
        return None
    first, last = (to_fraction(min(max(x, arb(-1)), arb(1))) for x in (low.lower(), high.upper()))
    if not first < last:
        return None
    steps = 64 << math.ceil(1 / (last - first)).bit_length()  # Short fractions keep it quick.
    first, last = (
        Fraction(math.floor(first * steps), steps),
        Fraction(math.ceil(last * steps), steps),
    )
    return (first, last) if last - first < 1 else None
