"""Find a degree whose Tau residual is small enough, from a few cheap trials."""

import math

from abeltau.search.outcome import DegreeLimit, Failure
from abeltau.tau.proposal import Proposal, Route, SingularSystem

# A trial's degree grows by at most this factor: fewer trials, against one that is far too large.
_LARGEST_STEP = 2.5
_NOISE_BITS = 12  # A trial is this much more accurate than the residual that it must show.
# Trials up to this degree get at most so many bits. Beyond either, a second trial would cost more
# than the bits saved.
_TRIAL_DEGREE, _CHEAP_BITS = 48, 700


class DegreeTooHigh(Failure):
    def __init__(self, needed: int, most: int, last: Proposal) -> None:
        super().__init__(DegreeLimit(needed, most))
        self.last = last


def approximate(route: Route, goal: int, most: int, first: int | None = None) -> Proposal:
    """Return a proposal whose residual is estimated below 2^(−goal)."""
    degree = min(first or route.first_degree(goal), most)
    history: list[tuple[int, float]] = []
    full = goal + _NOISE_BITS
    accuracy = full if first or degree > _TRIAL_DEGREE else min(full, _CHEAP_BITS)
    singular = 0
    while True:
        try:
            proposal = route.propose(degree, accuracy)
        except SingularSystem:
            if (singular := singular + 1) > 2:
                raise
            degree += 1
            continue
        gained = -proposal.defect
        if accuracy < full and gained > accuracy - _NOISE_BITS:
            accuracy = full  # The trial was better than its own precision could show.
            continue
        if gained >= goal:
            return proposal
        history.append((degree, gained))
        needed = _extrapolate(history, goal)
        if needed <= (natural := route.natural_degree()) <= min(needed * 1.15 + 8, most):
            needed = natural
        converging = len(history) > 2 and gained > history[-2][1] + 30
        if degree >= most or (converging and needed > 2 * most):
            raise DegreeTooHigh(needed, most, proposal)
        if converging:  # Refuse now what the last trial would refuse.
            route.require_room(min(needed, most) * 9 // 10, full)
        if len(history) > 1 and gained <= history[-2][1] and degree > 2 * natural:
            route.require_room(min(_least_after_stall(degree, goal), most), full)
        if gained < 0:
            degree, accuracy = min(needed, 2 * degree + 8, most), min(full, _CHEAP_BITS)
        elif needed <= max(_LARGEST_STEP * degree, 48) or (converging and needed <= 5 * degree):
            degree, accuracy = min(needed, most), full
        else:
            step = min(most, math.ceil(_LARGEST_STEP * degree), max(2 * degree, needed // 3))
            accuracy = min(full, max(_CHEAP_BITS, math.ceil(1.7 * gained * step / degree)))
            degree = step


def _least_after_stall(degree: int, goal: int) -> int:
    """What gains nothing up to degree d converges no faster than exp(dx), by N·log2(4N/ed) bits."""
    needed = degree + 1.0
    while needed * math.log2(4 * needed / (math.e * max(degree, 1))) < goal:
        needed *= 1.05
    return math.floor(needed / 1.05)


def _extrapolate(history: list[tuple[int, float]], goal: int) -> int:
    """Bits per degree are constant for a singularity near by, and grow like log N if none is."""
    points = [(0, min(0.0, history[0][1])), *history][-3:]
    (before, earlier), (degree, gained) = points[-2:]
    if degree - before < degree // 8 and len(points) > 2:
        (before, earlier), points = points[0], points[1:]  # Neighbours give a noisy slope.
    slope = (gained - earlier) / max(degree - before, 1)
    if slope < 8 / max(degree, 1):
        return 2 * degree + 8
    middle, growth = (before + degree) / 2, 0.0
    if len(history) > 2 and len(points) > 2:
        previous = (earlier - points[0][1]) / (before - points[0][0])
        growth = (slope - previous) / math.log(2 * middle / (before + points[0][0]))
        growth = min(max(0.9 * growth, 0.0), 1.44)
    needed = degree + (goal - gained) / slope
    for _ in range(4):
        needed = degree + (goal - gained) / (
            slope + growth * math.log((needed + degree) / (2 * middle))
        )
    return math.ceil(needed + (needed - degree) / 40) + 1
