"""Where an unknown may take a given value, and where it surely does."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from flint import arb

from abeltau.balls.numbers import magnitude
from abeltau.solution.calculus.graph import Graph, Stretch
from abeltau.solution.calculus.patches import Patch, allowance, covering, narrowed


@dataclass(frozen=True)
class Root:
    """`where` is a ball of times. If `proved`, it holds at least one root; if not, it may."""

    where: arb
    proved: bool


class _Part(NamedTuple):
    """y − level has this sign strictly between two positions; 0 means that it is not known."""

    low: Fraction
    high: Fraction
    sign: int


def roots(graph: Graph, stretch: Stretch, level: arb) -> list[Root]:
    parts, found = _joined(_signs(graph, stretch, level)), []
    first, last = stretch.inner
    for k, part in enumerate(parts):
        if not part.sign:
            inside = 0 < k < len(parts) - 1 and first < part.low and part.high < last
            changes = inside and parts[k - 1].sign * parts[k + 1].sign < 0
            proved = changes and graph.is_continuous(part.low, part.high)
            found.append(Root(graph.times(part.low, part.high), proved))
    return found[::-1] if graph.frame.is_reflected else found


def _signs(graph: Graph, stretch: Stretch, level: arb) -> Iterator[_Part]:
    """Divide the stretch, from left to right. The ends of a signed part are signed or undecided."""
    pending: list[Patch | _Part] = [*covering(graph, stretch)]
    pending.reverse()
    left = allowance(graph)
    while pending:
        if isinstance(patch := pending.pop(), _Part):
            yield patch
            continue
        low, high = patch.bounds
        if low > level or high < level:
            yield _Part(*patch.ends, 1 if low > level else -1)
        elif (left := left - 1) < 0 or patch.is_settled(level.rad()):
            yield _Part(*patch.ends, 0)
        else:
            pending += reversed(_divided(patch, level))


def _divided(patch: Patch, level: arb) -> list[Patch | _Part]:
    """Newton's step: y is near a line, and so meets the level only near where that does."""
    model = patch.parabola
    reach = magnitude(abs(model.bend) + model.rest + model.noise)
    sign = 1 if model.slope > 0 else -1
    ends = ((level - model.value + side * reach) / model.slope for side in (-sign, sign))
    if patch.touches_pole or (near := narrowed(*ends)) is None:
        return [*patch.halves()]
    inner, (low, high) = patch.part(*near), patch.ends
    before, after = _Part(low, inner.ends[0], -sign), _Part(inner.ends[1], high, sign)
    return [*[before] * (low < before.high), inner, *[after] * (after.low < high)]


def _joined(parts: Iterator[_Part]) -> list[_Part]:
    """Join equal neighbours, and undecided parts that the steps between pieces have set apart."""
    joined: list[_Part] = []
    for sign, group in groupby(parts, key=lambda part: part.sign):
        same = list(group)
        part = _Part(same[0].low, same[-1].high, sign)
        if not sign and len(joined) > 1 and not (earlier := joined[-2]).sign:
            widest = max(earlier.high - earlier.low, part.high - part.low)
            if part.low - earlier.high <= widest:
                part, joined = part._replace(low=earlier.low), joined[:-2]
        joined.append(part)
    return joined
