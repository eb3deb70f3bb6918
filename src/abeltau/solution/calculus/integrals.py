"""The integral of an unknown over the user's t."""

from fractions import Fraction
from functools import cached_property

from flint import acb, arb, arb_poly

from abeltau.algebra.calculus import derivative
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.endpoint import Z, factor_out
from abeltau.algebra.evaluation import Program, Singular
from abeltau.algebra.expression import ZERO, Expr
from abeltau.balls.numbers import Ball, absolute_sum, ball, magnitude, padded, widened
from abeltau.balls.precision import working_precision
from abeltau.errors import CertificationError
from abeltau.form.coordinates import T
from abeltau.proof.approximation import Span
from abeltau.solution.calculus.graph import Graph, Stretch
from abeltau.solution.calculus.patches import Patch

_ONE = Span(Fraction(0), Fraction(1), arb_poly([1]))


def integral(graph: Graph, stretch: Stretch) -> Ball:
    """Return ∫ y |dt|: that of the spans, within the error times the integral of y/u.

    The two points are known only within their bounds, so each adds a part of what lies between.
    """
    measure = _Measure(graph)
    low, high = stretch.first[0], stretch.last[0]
    try:
        total = sum((measure.of(*part) for part in graph.between(low, high)), arb(0))
        fringe = absolute_sum(
            measure.roughly(*part)
            for point in (stretch.first, stretch.last)
            for part in graph.between(*point)
        )
        mass = measure.mass(low, max(stretch.first[1], stretch.last[1]))
    except Singular:
        total = fringe = mass = arb.nan()
    if not (total + fringe + mass).is_finite():
        raise CertificationError(
            f"The integral of {graph.name} could not be bounded, and may diverge at an end of the "
            "interval. Choose limits inside it."
        )
    error = arb(0) if mass.is_zero() else graph.error * mass
    return widened(acb(total) if graph.is_complex else total.real, fringe + error)


class _Measure:
    """Integrates the spans between positions against (y/u)·|dt|."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def mass(self, low: Fraction, high: Fraction) -> arb:
        if not self._graph.weight or low == high:
            return abs(self._graph.time(high) - self._graph.time(low))
        return arb(self.of(_ONE, low, high).real)

    def of(self, span: Span, low: Fraction, high: Fraction) -> Ball:
        graph = self._graph
        if span.forcing or graph.frame.chart:
            return self._by_quadrature(span, low, high)
        if graph.weight or graph.gamma > 1:
            return self._by_powers(span, low, high)
        primitive = span.poly.integral()
        first, last = (primitive(ball((end - span.start) / span.length)) for end in (low, high))
        return (last - first) * ball(span.length) * graph.length

    def _by_powers(self, span: Span, low: Fraction, high: Fraction) -> Ball:
        """The measure is a multiple of p^(q − 1) dp, so expand the span in powers of p."""
        graph, offset = self._graph, span.start / span.length
        q = graph.gamma * (1 - graph.weight)
        if q <= 0:
            return self._by_quadrature(span, low, high)
        with working_precision(graph.bits + len(span.poly) * int(2 * offset).bit_length()):
            poly = span.poly(arb_poly([ball(-offset), 1]))
            primitive = type(poly)([c / ball(q + k) for k, c in enumerate(poly.coeffs())])
            first, last = (
                primitive(ball(end / span.length)) * ball(end) ** ball(q) if end else arb(0)
                for end in (low, high)
            )
            return (last - first) * graph.gamma * graph.length ** ball(1 - graph.weight)

    @cached_property
    def _speed(self) -> Expr:
        """|dt/dT|."""
        slope = derivative(self._graph.time_formula, T)
        chart = self._graph.frame.chart
        return slope if chart is None else chart.simplified(-slope if chart.backward else slope)

    def roughly(self, span: Span, low: Fraction, high: Fraction) -> Ball:
        """Return the range of the span times a ball around the measure, which is positive."""
        graph = self._graph
        poly, scaled = Patch.of(graph, span, low, high).poly, graph.scaled(low, high)
        values = widened(padded(poly, 1)[0], absolute_sum(poly.coeffs()[1:]))
        if span.forcing:
            values += graph.forcing_on(span.forcing, scaled)
        if not graph.weight:
            return values * self.mass(low, high)
        if low:
            factor = graph.unweighting(ball(low)).union(graph.unweighting(ball(high)))
            return values * factor * abs(graph.time(high) - graph.time(low))
        speed, top = factor_out(self._speed, T, sharp=True), ball(high) ** graph.gamma
        if not (power := ball(speed.power + 1 - graph.weight)) > 0:
            return arb.nan()
        regular = enclose(speed.regular, {Z: top.root(speed.lattice).union(0)})
        return values * regular * top**power / power * graph.length ** ball(-graph.weight)

    def _by_quadrature(self, span: Span, low: Fraction, high: Fraction) -> Ball:
        """The measure may be singular at T = 0 and 1, so a sliver at each is bounded roughly."""
        sliver = span.length / 2**self._graph.depth
        first = min(max(low, sliver), high) if span.start == 0 else low
        last = max(min(high, 1 - sliver), first) if span.end == 1 else high
        slivers = (self.roughly(span, a, b) for a, b in ((low, first), (last, high)) if a < b)
        return sum(slivers, self._inside(span, first, last) if first < last else arb(0))

    def _inside(self, span: Span, low: Fraction, high: Fraction) -> acb:
        graph, start, length = self._graph, ball(span.start), ball(span.length)
        speed = Program(self._speed, [T], proving=True)
        forcing = Program(span.forcing or ZERO, [T], proving=True)
        scale = graph.gamma * graph.length ** ball(-graph.weight)
        power = ball(graph.gamma * (1 - graph.weight) - 1)

        def integrand(p: acb, analytic: bool) -> acb:
            scaled, value = p**graph.gamma, span.poly((p - start) / length)
            try:
                if span.forcing and not analytic and p.imag.is_zero():
                    value += graph.forcing_on(span.forcing, scaled.real)
                else:
                    value += forcing(scaled)
                return acb(value * speed(scaled) * scale * p.pow(power, analytic=analytic))
            except Singular:
                return acb(arb.nan())

        tolerance = magnitude(graph.noise * graph.length ** ball(1 - graph.weight) / 2**16)
        return acb.integral(
            integrand,
            ball(low),
            ball(high),
            abs_tol=tolerance,
            rel_tol=arb(2) ** -graph.bits,
            deg_limit=graph.depth + len(span.poly),
            eval_limit=2000 * graph.depth,
            depth_limit=8 * graph.depth,
        )
