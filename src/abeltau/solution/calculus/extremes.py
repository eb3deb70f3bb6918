"""The largest and the least value of an unknown, by branch and bound."""

import heapq
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from flint import arb

from abeltau.balls.numbers import ball, magnitude
from abeltau.errors import CertificationError, InputError
from abeltau.solution.calculus.graph import Graph, Stretch
from abeltau.solution.calculus.patches import Patch, allowance, covering, narrowed


@dataclass(frozen=True)
class Extreme:
    """`value` contains the supremum or infimum, and `where` every time at which it is reached."""

    value: arb
    where: arb


def extreme(graph: Graph, stretch: Stretch, sign: int) -> Extreme:
    """Find the supremum of sign·y. It is at least `best`, so a patch below that is dropped."""
    best, order, left = arb.neg_inf(), count(), allowance(graph)
    pending = [(-p.bounds[1], next(order), p) for p in covering(graph, stretch, sign)]
    heapq.heapify(pending)
    kept: list[Patch] = []
    while pending:
        patch = heapq.heappop(pending)[2]
        if patch.bounds[1] < best:
            continue
        if patch.touches_pole and patch.bounds[0].is_finite():
            raise InputError(_at_pole(graph, sign, "is unbounded"))
        best = max(best, _reached(patch, stretch))  # Both are exact.
        if (left := left - 1) < 0 or patch.is_settled():
            kept.append(patch)
            continue
        for part in _divided(patch, best):
            heapq.heappush(pending, (-part.bounds[1], next(order), part))
    kept = [patch for patch in kept if not patch.bounds[1] < best]
    top = max(patch.bounds[1] for patch in kept)
    if not top.is_finite() and any(patch.touches_pole for patch in kept):
        raise CertificationError(_at_pole(graph, sign, "may be unbounded"))
    where = graph.times(min(p.ends[0] for p in kept), max(p.ends[1] for p in kept))
    return Extreme(best.union(top) * sign, where)


def _reached(patch: Patch, stretch: Stretch) -> arb:
    """Return an exact number that y reaches, or tends to, inside the stretch."""
    model = patch.parabola
    first, last = ((end - patch.centre) / patch.radius for end in stretch.inner)
    first, last = max(first, Fraction(-1)), min(last, Fraction(1))
    if patch.touches_pole or not first < last or not model.rest.is_finite():
        return arb.neg_inf()
    points = [left := ball(first), right := ball(last)]
    if model.bend < 0 and left < (vertex := (model.slope / model.bend / -2).mid()) < right:
        points.append(vertex)
    return max(model(s).lower() for s in points)


def _divided(patch: Patch, best: arb) -> list[Patch]:
    """Keep only where the parabola, or else its tangent, can reach `best`."""
    if patch.touches_pole or not best.is_finite():
        return patch.halves()
    model, near = patch.parabola, None
    spare = model.value + model.rest + model.noise - best
    if model.bend < 0:
        vertex = model.slope / model.bend / -2
        reach = magnitude(vertex * vertex - spare / model.bend).sqrt()
        near = narrowed(vertex - reach, vertex + reach)
    if near is None:
        edge = -(spare + magnitude(model.bend)) / model.slope
        near = narrowed(edge, arb(1)) if model.slope > 0 else narrowed(arb(-1), edge)
    return [patch.part(*near)] if near else patch.halves()


def _at_pole(graph: Graph, sign: int, finding: str) -> str:
    side, word = ("above", "maximum") if sign > 0 else ("below", "minimum")
    return (
        f"{graph.name} {finding} {side} near {graph.frame.origin}, so no {word} can be given. "
        f"Ask for {word}(a, b) on a part of the interval that leaves this end out."
    )
