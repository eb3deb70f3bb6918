"""Plan the accuracy of a solve on many pieces, and correct the plan from what a pass has shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from abeltau import limits
from abeltau.balls.numbers import ball, largest, log2
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.ledger import Entry, most_bits_in_stretches
from abeltau.proof.mesh.proof import least_size
from abeltau.search.pieces.bounds import Attempt, foreseen_loss, may_march
from abeltau.search.pieces.breaks import switching_data
from abeltau.search.pieces.tolerance import Tolerance
from abeltau.search.scale import is_tame, smallness_bits, source_bits, starting_bits, term_bits

ZERO_BITS = 64  # This far below the data, noise counts as zero: a tiny solution, against a pass.
# The fewest bits of a plan. They also set the tube, whose width enters the march's slack.
_LEAST_BITS, _THIN_FOR_A_MARCH = 16, 26
_LEAST_IF_LINEAR = 8  # There is no tube then. Fewer would save next to nothing.
_FIRST_LOSS = 18  # Bits that the first pass expects to lose: its degree, against a second pass.
_LINEAR_LOSS = 7  # The same, beyond the size of large linear terms.
_USUAL_BITS = 6  # Nonlinear terms of up to this size are paid for by the first loss.
# What each further bit of their size adds to it, in any equation and in one that may oscillate, and
# the most that swings add. A spare bit costs about 2%, and a missing one a second pass.
_STIFF_LOSS, _SWINGING_LOSS, _MOST_FOR_SWINGS = 1.3, 2.5, 11
_SWINGS_BY_DELAY = 4  # The size of terms from which a delay gets spare bits. Lower, more get them.
_LOST_BY_BOUNDS = 12  # Left out without a proof. More save time, and risk the last digit.
_FEW_SAMPLES = 50  # Beyond these, the pieces at the samples cost more than a second pass would.
_MOST_DRIVEN = 40  # Bits foreseen for large samples. More spare a second pass, and slow the first.
_SMALL_LOSS = 14  # A foreseen loss up to this is planned for. Above it a march may do better.
# Bits beyond a foreseen loss, usually and with many samples: their cost, against a second pass.
_ENVELOPE_MARGIN, _SAMPLES_MARGIN = 3.8, 2.3
# Bits by which the solution's size may miss a plan, if a proof then judges it and if none does.
# More spare a pass, or let a proof fail, or lose digits.
_FAR_OFF, _TOO_FAR_OFF = 10, 3
# A pass in stretches is several times quicker, so it is tried though it may lack so many bits. More
# spare a slow pass more often, and waste more quick ones.
_WORTH_A_TRY = 8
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
        self._zero, self._terms = -self._smallness - ZERO_BITS, term_bits(form)
        self._quick = most_bits_in_stretches(form)
        self._switches = any(data.exprs for data in switching_data(form))

    def first(self, samples: int) -> Plan:
        """Plan the first pass of a solve that is to be proved."""
        form, size, marches = self._form, -self._smallness - 1, may_march(self._form)
        least = _LEAST_BITS
        if marches and not form.is_linear:  # The larger the terms, the thinner a tube it needs.
            least = min(_LEAST_BITS + math.ceil(2 * self._terms), _THIN_FOR_A_MARCH)
            least = _THIN_FOR_A_MARCH if form.sides else least  # Their inverse widens the slopes.
        bits = max(self._needed_bits(samples), _LEAST_IF_LINEAR if form.is_linear else least)
        limits.require_mesh_bits(bits + _FIRST_LOSS)
        loss = min(self._expected_loss(), limits.MESH_BITS - bits)
        if _FIRST_LOSS <= (room := self._quick - bits) < loss <= room + _WORTH_A_TRY:
            loss = room
        if (foreseen := foreseen_loss(form)) <= max(_SMALL_LOSS, loss - _ENVELOPE_MARGIN):
            if samples > _FEW_SAMPLES:  # Each spare bit adds pieces at every sample.
                rounded_up = -self._goal % 1
                return Plan(size, bits, math.ceil(foreseen + _SAMPLES_MARGIN - rounded_up), 0)
            leeway = 3 if starting_bits(form) == 0 and foreseen <= _SMALL_LOSS else 0
            graded = not self._precision and is_tame(form)
            return Plan(size, bits, math.ceil(foreseen + _ENVELOPE_MARGIN), leeway, graded)
        if not marches:  # These bounds charge the largest residual, however short its piece.
            swings = form.delays and self._terms > _SWINGS_BY_DELAY
            return Plan(size, bits, loss if swings else loss - 4, 0)
        if samples > _FEW_SAMPLES:
            loss -= max(_FIRST_LOSS - samples.bit_length(), 0)
            return Plan(size, bits, loss, loss - 3)
        return Plan(size, bits, loss, loss - 5)

    def unproved(self, samples: int) -> Plan:
        """Plan for the true errors alone. They need no tube, and are far below any bound."""
        bits = max(self._needed_bits(samples), _LEAST_IF_LINEAR)
        limits.require_mesh_bits(bits + _FIRST_LOSS)
        loss = min(self._expected_loss() - _LOST_BY_BOUNDS, limits.MESH_BITS - bits)
        proved = self.first(samples)
        if proved.bits + proved.loss <= bits + loss:
            return proved
        return Plan(proved.size, bits, loss, loss - 2, proved.graded)

    def _needed_bits(self, samples: int) -> int:
        """Residuals are relative to the solution, and the goal is not if that is large."""
        limits.require_smallness(self._smallness)
        driven = min(source_bits(self._form), _MOST_DRIVEN) if samples > _FEW_SAMPLES else 0
        return math.ceil(self._goal) + max(starting_bits(self._form) - 2, math.floor(driven), 0)

    def _expected_loss(self) -> int:
        """Guess the bits between the residuals and the bound. The rules are empirical."""
        form, terms = self._form, self._terms
        if form.is_linear:
            return max(math.ceil(terms + _LINEAR_LOSS), _FIRST_LOSS)
        more = max(_STIFF_LOSS * (terms - _USUAL_BITS), 0)
        if form.size > 1 or any(term.kernel.order > 1 for term in form.terms):
            # It may oscillate, and then its errors grow with the number of swings.
            more = max(more, min(_SWINGING_LOSS * (terms - _USUAL_BITS) + 1, _MOST_FOR_SWINGS))
        return _FIRST_LOSS + math.ceil(more)

    def tolerance(self, plan: Plan, end: Fraction = Fraction(1)) -> Tolerance:
        bits, precision = plan.bits + plan.loss, self._precision
        return Tolerance(bits, plan.leeway, plan.size, precision, plan.graded, self._switches, end)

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

    def resized(
        self, plan: Plan, entries: Sequence[Entry], end: Fraction, is_proved: bool
    ) -> Plan | None:
        """Return a plan that suits the solution's size, if this one is far off."""
        count = len(self._form.names)
        if self.counts_as_zero(plan, found := least_size(entries, count, ball(end))):
            return None
        least, noise = min(log2(found), 0), plan.size - plan.bits
        if least <= noise:
            return replace(plan, size=min(self._zero, noise))
        size = math.floor(least)
        most = max(max(map(log2, entry.unknowns.sups[:count])) for entry in entries)
        needed = math.ceil(self._goal + max(most - size - 2, 0))
        if plan.size - size + needed - plan.bits <= (_FAR_OFF if is_proved else _TOO_FAR_OFF):
            return None
        return replace(plan, size=min(size, plan.size), bits=max(needed, plan.bits))

    def tightened(self, plan: Plan, attempt: Attempt) -> Plan | None:
        """Return a plan with the bits that the attempt lacked, or None if no bits can help."""
        is_wide = plan.bits < _THIN_FOR_A_MARCH and not self._form.is_linear
        if is_wide and attempt.shortfall > limits.MESH_BITS / 2 and may_march(self._form):
            return replace(plan, bits=_THIN_FOR_A_MARCH)  # The tube may have kept the march open.
        if attempt.shortfall == math.inf:
            # A thinner tube may keep clear of a singularity, or calm the slopes.
            return replace(plan, bits=plan.bits + 24) if attempt.tube_matters else None
        if attempt.marched:
            return _for_the_march(plan, attempt.shortfall)
        # An envelope charges the largest residual, however short its piece.
        more = math.ceil(attempt.shortfall) + 3
        return replace(plan, loss=max(plan.loss - plan.leeway + more, plan.loss // 2), leeway=0)

    def foreseen(self, plan: Plan, attempt: Attempt, end: Fraction) -> Plan | None:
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
        longer = float(end / reach)
        doublings = math.log2(longer) if growth < _POLYNOMIAL_BITS else 2 * (longer - 1)
        shortfall = later + max(growth, 0) * doublings - attempt.allowed
        if not shortfall > 0:
            return None
        better = _for_the_march(plan, shortfall - 2)
        slows = plan.bits + plan.loss <= self._quick < better.bits + better.loss
        return None if slows and shortfall <= _WORTH_A_TRY else better


def _for_the_march(plan: Plan, shortfall: float) -> Plan:
    # A chaotic solution that had too few digits was another one, with another constant.
    more = math.ceil(shortfall * 1.05) + 5
    thinner = max(min(_THIN_TUBE_BITS - plan.bits, more), 0)
    loss = plan.loss + more - thinner // 2
    return Plan(plan.size, plan.bits + thinner, loss, plan.leeway + loss - plan.loss - 3)
