"""Plan the accuracy of a solve on many pieces, and correct the plan from what a pass has shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import arb

from abeltau import limits
from abeltau.balls.numbers import largest, log2
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.proof import least_size
from abeltau.search.pieces.bounds import Attempt, foreseen_loss, may_march
from abeltau.search.pieces.breaks import switching_data
from abeltau.search.pieces.tolerance import Tolerance
from abeltau.search.scale import cancelled_bits, is_tame, smallness_bits, starting_bits

ZERO_BITS = 64  # This far below the data, noise counts as zero: a tiny solution, against a pass.
# The fewest bits of a plan. They also set the tube, whose width enters the march's slack.
_LEAST_BITS, _LEAST_FOR_A_MARCH = 16, 26
_FIRST_LOSS = 18  # Bits that the first pass expects to lose: its degree, against a second pass.
_FEW_SAMPLES = 50  # Beyond these, the pieces at the samples cost more than a second pass would.
_SMALL_LOSS = (
    14  # A foreseen loss up to this is planned for exactly. Above it a march may do better.
)
_THIN_TUBE_BITS = 44  # A tube is thinned up to here. Beyond it, the floats' own slack dominates.
_POLYNOMIAL_BITS = 6  # Errors that grow by more in a doubling of t are taken to grow exponentially.


@dataclass(frozen=True)
class Plan:
    """Aim at errors of 2^(size − bits), and expect the proof to cost `loss` bits more."""

    size: int
    bits: int
    loss: int
    leeway: int
    graded: bool = False


class Planner:
    """Plans for errors of 2^(−goal)·min(1, sup |y|)."""

    def __init__(self, form: NormalForm, goal: float, precision: int | None) -> None:
        self._form, self._goal, self._precision = form, goal, precision
        self._smallness = smallness_bits(form)
        self._zero = -self._smallness - ZERO_BITS
        self._switches = any(data.exprs for data in switching_data(form))

    def first(self, samples: int) -> Plan:
        form, size = self._form, -self._smallness - 1
        limits.require_smallness(self._smallness)
        least = _LEAST_FOR_A_MARCH if may_march(form) else _LEAST_BITS  # It needs a thin tube.
        bits = max(math.ceil(self._goal) + max(starting_bits(form) - 2, 0), least)
        limits.require_mesh_bits(bits + _FIRST_LOSS)
        loss = min(_FIRST_LOSS + cancelled_bits(form), limits.MESH_BITS - bits)
        if samples <= _FEW_SAMPLES and (foreseen := foreseen_loss(form)) <= _SMALL_LOSS:
            leeway = 3 if starting_bits(form) == 0 else 0
            graded = not self._precision and is_tame(form)
            return Plan(size, bits, math.ceil(foreseen + 3.8), leeway, graded)
        if not may_march(form):  # An envelope charges the largest residual, however short.
            return Plan(size, bits, loss - 4, 0)
        if samples > _FEW_SAMPLES:
            # Each spare bit adds pieces at every sample, but what they all leave out adds up.
            loss -= max(_FIRST_LOSS - samples.bit_length(), 0)
            return Plan(size, bits, loss, loss - 3)
        return Plan(size, bits, loss, loss - 5)

    def tolerance(self, plan: Plan) -> Tolerance:
        bits, precision = plan.bits + plan.loss, self._precision
        return Tolerance(bits, plan.leeway, plan.size, precision, plan.graded, self._switches)

    def affordable(self, plan: Plan, last: Plan, count: int) -> bool:
        """Say whether a new plan is within the limits, if the last one took so many pieces."""
        new, old = self.tolerance(plan), self.tolerance(last)
        if new.bits > limits.MESH_BITS or new == old:
            return False
        points, precision = new.resolution.points, new.resolution.precision
        most = limits.most_pieces(self._form.size, points, precision)
        return count * (new.bits + old.bits) // (2 * old.bits) <= most

    def counts_as_zero(self, plan: Plan, size: arb) -> bool:
        """Nothing but noise is in sight, far below the size of the data."""
        return plan.size <= self._zero and log2(size) <= plan.size - plan.bits

    def resized(self, plan: Plan, entries: Sequence[Entry]) -> Plan | None:
        """Return a plan that suits the solution's size, if this one is far off."""
        count = len(self._form.names)
        if self.counts_as_zero(plan, found := least_size(entries, count)):
            return None
        least, noise = min(log2(found), 0), plan.size - plan.bits
        if least <= noise:
            return replace(plan, size=min(self._zero, noise))
        size = math.floor(least)
        most = max(max(map(log2, entry.unknowns.sups[:count])) for entry in entries)
        needed = math.ceil(self._goal + max(most - size - 2, 0))
        if plan.size - size + needed - plan.bits <= 10:
            return None
        return replace(plan, size=min(size, plan.size), bits=max(needed, plan.bits))

    def tightened(self, plan: Plan, attempt: Attempt) -> Plan | None:
        """Return a plan with the bits that the attempt lacked, or None if no bits can help."""
        if attempt.shortfall == math.inf:
            # A thinner tube may keep clear of a singularity, or calm the slopes.
            return replace(plan, bits=plan.bits + 24) if attempt.tube_matters else None
        if attempt.marched:
            return _for_the_march(plan, attempt.shortfall)
        # An envelope charges the largest residual, however short its piece.
        more = math.ceil(attempt.shortfall) + 3
        return replace(plan, loss=max(plan.loss - plan.leeway + more, plan.loss // 2), leeway=0)

    def foreseen(self, plan: Plan, attempt: Attempt) -> Plan | None:
        """Extrapolate a march over the first pieces, and return a plan if this one would fail.

        Errors that grow slowly are taken to grow like a power of t, and others exponentially.
        """
        if not attempt.marched or attempt.workings is None or attempt.shortfall == math.inf:
            return None
        cells, errors = attempt.workings.slopes.cells, attempt.workings.errors
        reach, bounds = cells[-1].reach, errors.bounds[:, : len(self._form.names)]
        ends = [cell.reach / reach for cell in cells]
        earlier, later = (
            max(
                (
                    log2(largest(b))
                    for b, end in zip(bounds, ends, strict=True)
                    if top < 2 * end <= 2 * top
                ),
                default=-math.inf,
            )
            for top in (0.5, 1)
        )
        if not math.isfinite(growth := later - earlier):
            return None
        doublings = -math.log2(reach) if growth < _POLYNOMIAL_BITS else 2 * (1 / float(reach) - 1)
        shortfall = later + max(growth, 0) * doublings - attempt.allowed
        return _for_the_march(plan, shortfall - 2) if shortfall > 0 else None


def _for_the_march(plan: Plan, shortfall: float) -> Plan:
    # A chaotic solution that had too few digits was another one, with another constant.
    more = math.ceil(shortfall * 1.05) + 5
    thinner = max(min(_THIN_TUBE_BITS - plan.bits, more), 0)
    loss = plan.loss + more - thinner // 2
    return Plan(plan.size, plan.bits + thinner, loss, plan.leeway + loss - plan.loss - 3)
