"""Solve a problem with extra conditions: aim, then take the shots that the proof needs."""

import math
from collections.abc import Sequence

from flint import arb

from abeltau.balls.numbers import Ball, largest, log2, power_of_two
from abeltau.errors import CertificationError, InputError, NotProved
from abeltau.proof.certificate import Certificate
from abeltau.proof.conditions.shots import at_constants, mismatches, moved, over_discs
from abeltau.proof.door import certify
from abeltau.proof.record import Record
from abeltau.proof.witness import ManyPieces, OnePiece, Shots
from abeltau.reduction.conditions.family import Family
from abeltau.reduction.conditions.holomorphy import require_holomorphic
from abeltau.reduction.derivatives.nonsingular import NoStart
from abeltau.reduction.second_kind import normal_form
from abeltau.search.options import Options
from abeltau.search.outcome import (
    SETBACKS,
    Cause,
    Inaccurate,
    NotIsolated,
    Outcome,
    Unproved,
    failed,
)
from abeltau.search.shooting.constants import Aim, Aiming, Missed
from abeltau.search.shooting.guesses import starting_points
from abeltau.search.shortfall import lacking_bits
from abeltau.watch import OutOfWork, within

_ROUNDS = 5  # Each takes all shots again with more bits. More only delay a refusal.
_SPARE_BITS = 5  # Added to each estimate: finer shots, against another round.
_LINEAR_PROBE_BITS = 16  # A linear problem's probes only scale its error, so few bits serve.
_DISC_BITS = 26  # Of the shot on discs. More shrink the discs, and so need finer constants.
# The discs lie this far below that shot's goal, and below its floor on many pieces. More make it
# surer, and each bit costs the constants two.
_DISC_MARGIN, _BELOW_THE_FLOOR = 18, 5
_DISC_WORK = 25  # After this, smaller discs are the quicker way.
_ZERO_BITS = 500  # This far below the goal, noise counts as zero: a tiny solution, against time.


def solve_by_shooting(
    family: Family, options: Options, digits: int, pieces: str, certified: bool, guess: object
) -> Outcome:
    try:
        starts, aiming = starting_points(family, guess), Aiming(family, options, pieces)
        if certified and not family.is_linear:
            _require_provable(family)
        shooter = _Shooter(aiming, aiming.first(starts), digits * math.log2(10))
        return shooter.certified() if certified else shooter.uncertified()
    except NoStart:
        raise InputError(
            "With a Caputo-Fabrizio or Atangana-Baleanu derivative the right side must vanish at "
            "the left end. Here that fails, or depends on the initial value or on an integral "
            "between fixed limits, and shooting must be free to vary those. Give the initial value "
            "at which the right side vanishes, or use the derivative's integral form."
        ) from None
    except SETBACKS as error:
        return failed(error, family.is_linear)


def _require_provable(family: Family) -> None:
    try:
        form = normal_form(family.shot(family.arbitrary, power_of_two(-40)))
    except InputError as error:
        normal_form(family.shot(family.arbitrary))  # If this is refused too, it names the cause.
        raise InputError(
            f"{error}\nThe proof of a nonlinear problem's conditions lets its constants be "
            "complex, so its equations must be analytic in the unknowns."
        ) from None
    require_holomorphic(family.problem, form)


class _Shooter:
    def __init__(self, aiming: Aiming, aim: Aim, bits: float) -> None:
        self._aiming, self._family, self._aim, self._bits = aiming, aiming.family, aim, bits
        self._margin, self._is_exact = _DISC_MARGIN, False

    def _refine(self, lost: float) -> None:
        """Bring the constants' error so low that the goal is met after losing these bits."""
        aim = self._aim
        wanted = self._bits + lost + aim.scale - _smallness(aim.size) + _SPARE_BITS
        self._aim = self._aiming.refined(aim, wanted)

    def _shot(
        self, constants: Sequence[Ball], bits: float, radius: arb | None = None
    ) -> Certificate:
        certificate = self._aiming.shoot(constants, bits, True, radius).certificate
        assert certificate is not None
        return certificate

    def uncertified(self) -> Outcome:
        self._refine(max(self._aim.slope, 0))
        constants = self._aim.constants
        centre = self._aiming.shoot(constants, self._bits + _SPARE_BITS, certify=False)
        return Outcome(None, Record(at_constants(self._family, centre.approximation, constants)))

    def certified(self) -> Outcome:
        family, extra = self._family, 0.0
        cause: Cause = Inaccurate(False)
        lost = max(self._aim.slope, 0) + _SPARE_BITS
        if not family.is_linear:
            pilot = self._shot(self._aim.constants, _DISC_BITS)
            misses = mismatches(family, Record.of(pilot), self._aim.constants)
            self._is_exact = all(g.is_zero() for g in misses)
            lost = max(log2(largest(budget.stability for budget in pilot.budgets)), lost)
            self._fit_margin(pilot, lost)
        for _ in range(_ROUNDS):
            all_lost = lost + extra
            if not family.is_linear:
                # Cauchy's estimate needs the constants right to the square of the discs' radius.
                all_lost += self._margin
                least = _DISC_BITS + 2 * (lost + self._margin) + max(self._aim.inverse, 0) + extra
                all_lost = max(all_lost, least + _SPARE_BITS - self._bits)
            self._refine(all_lost)
            bits = self._bits + all_lost + max(self._aim.inverse, 0) + _SPARE_BITS
            try:
                shots = self._witness(bits, lost, extra)
                centre = at_constants(family, shots.centre.approximation, self._aim.constants)
                proved = certify(centre, shots)
            except CertificationError as error:
                cause, extra = Unproved(error), 2 * extra + 24
                continue
            if (shortfall := lacking_bits(proved, self._bits)) is None:
                shortfall = self._bits + _ZERO_BITS + log2(largest(proved.upper))
            if shortfall <= 0:
                return Outcome(None, Record.of(proved))
            extra += shortfall + 2
        return Outcome(NotIsolated(cause))

    def _fit_margin(self, pilot: Certificate, lost: float) -> None:
        """Discs count as a residual, so they must be far below what the solver is to reach."""
        goal = _smallness(self._aim.size) - _DISC_BITS
        if isinstance(pilot.witness, ManyPieces):
            below = math.ceil(goal - lost - pilot.witness.floor)
            self._margin = max(self._margin, below + _BELOW_THE_FLOOR)
        elif isinstance(pilot.witness, OnePiece) and (tube := pilot.witness.tube):
            self._margin += max(math.ceil(goal - min(map(log2, tube))), 0)

    def _witness(self, bits: float, lost: float, extra: float) -> Shots[Certificate]:
        family, aim, constants = self._family, self._aim, self._aim.constants
        if self._is_exact:
            return Shots(self._shot(constants, bits), arb(1), (), arb(1), None)
        inverse = max(aim.inverse, 0) + math.log2(len(constants))
        size, radius, discs = _smallness(aim.size), 0, None
        if family.is_linear:
            step, probe_bits = aim.scale, _LINEAR_PROBE_BITS + inverse + extra
        else:
            radius = math.floor(size - _DISC_BITS - lost - self._margin)
            discs = self._on_discs(power_of_two(radius))
            values = over_discs(family, Record.of(discs), constants, power_of_two(radius))
            spread = max(log2(largest(g.rad() for g in values)), radius)
            # Then a difference over the step is near the derivative, by Cauchy's estimate.
            step = math.floor(2 * radius - spread - inverse - _SPARE_BITS - extra / 2)
            probe_bits = size - step + inverse + _SPARE_BITS + extra / 2
        h, centre = power_of_two(step), self._shot(constants, max(bits, probe_bits))
        probes = (self._shot(moved(constants, k, h), probe_bits) for k in range(len(constants)))
        return Shots(centre, h, tuple(probes), power_of_two(radius), discs)

    def _on_discs(self, radius: arb) -> Certificate:
        try:
            with within(_DISC_WORK):
                return self._shot(self._aim.constants, _DISC_BITS, radius)
        except (Missed, OutOfWork):
            self._margin *= 2
            raise NotProved("No bound held for all constants near them.") from None


def _smallness(size: float) -> float:
    return min(size, 0) if math.isfinite(size) else 0
