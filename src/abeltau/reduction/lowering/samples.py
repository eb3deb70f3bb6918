"""Sampled input as an expression, where its samples cover the times at which it is taken."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

from abeltau import limits
from abeltau.algebra.calculus import derivative, substitute
from abeltau.algebra.evaluation import approximate, is_entire, is_real
from abeltau.algebra.expression import ZERO, Expr, Rational, Symbol, refusal
from abeltau.algebra.selections import Polyline, sampled
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.tables.samples import Samples, shown


class Inputs:
    def __init__(self, data: Mapping[str, Samples]) -> None:
        self._data = data

    @cached_property
    def _polylines(self) -> dict[str, Polyline]:
        return {name: _polyline(given) for name, given in self._data.items()}

    def at(self, node: tree.Input, time: Expr, spans: Mapping[Symbol, tuple[Expr, Expr]]) -> Expr:
        """`spans` gives the ends between which each coordinate runs."""
        times = [time]
        for symbol in time.symbols:
            straight = is_entire(time) and not derivative(time, symbol).symbols
            if not (straight and time.symbols == {symbol} and symbol in spans):
                raise refusal(
                    f"{node.name} is given by samples, so it can only be taken at one variable, "
                    f"shifted or scaled, as in {node.name}(t - 1). In a convolution with a known "
                    f"kernel k, write int(k(t - s)*{node.name}(s)).",
                    node.place,
                )
            times = [substitute(time, {symbol: end}) for end in spans[symbol]]
        is_frame = self._data[node.name].continued  # The problem in it is checked by itself.
        for each in () if is_frame else times:
            self._require_covered(node, each)
        polyline = self._polylines[node.name]
        ends = sorted({end.value for end in times if isinstance(end, Rational)})
        polyline = polyline.between(*ends) if len(ends) == 2 else polyline
        span = approximate(times[0]).union(approximate(times[-1]))
        if (count := len(polyline.segments_on(span)) - 1) > limits.SAMPLES_USED and not is_frame:
            raise refusal(
                f"{node.name} bends at {count:,} samples in the interval, past the limit of "
                f"{limits.SAMPLES_USED:,}. End the interval sooner; fewer samples would work too, "
                "but pose a slightly different problem.",
                node.place,
            )
        return sampled(polyline, 0, time, node.place)

    def _require_covered(self, node: tree.Input, time: Expr) -> None:
        samples = self._data[node.name]
        if not is_real(time):
            raise refusal(f"{node.name} can only be taken at real times. Check this.", node.place)
        for k, sign, verb in ((0, 1, "start"), (-1, -1, "end")):
            spare = (time - samples.times[k]) * sign
            if spare != ZERO and not approximate(spare) > 0:
                needed = (
                    shown(time.value)
                    if isinstance(time, Rational)
                    else approximate(time).str(18, radius=False)
                )
                raise InputError(
                    f"{samples.ends[k]}: the samples of {node.name} {verb} at "
                    f"{shown(samples.times[k])}, but it is needed at {needed}. Add samples that "
                    "reach that far"
                    + (", or end the interval sooner." if k else "; none are made up for you.")
                )


def _polyline(samples: Samples) -> Polyline:
    """Leave out each sample at which the function does not bend."""
    points = list(zip(samples.times, samples.values, strict=True))
    slopes = [(v - u) / (b - a) for (a, u), (b, v) in pairwise(points)]
    bends = (
        p for p, (left, right) in zip(points[1:], pairwise(slopes), strict=False) if left != right
    )
    times, values = zip(points[0], *bends, points[-1], strict=True)
    return Polyline(times, values)
