"""Solve a problem with extra conditions: aim, then take the shots that the proof needs."""

import math
from dataclasses import replace

from flint import arb

from abeltau.balls.numbers import largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import BrokenInvariant, CertificationError, InputError
from abeltau.proof.conditions.shots import for_users, mismatches, moved, over_discs, proved
from abeltau.proof.muntz.claim import stated_upper
from abeltau.reduction.conditions.family import Family
from abeltau.reduction.conditions.holomorphy import require_holomorphic
from abeltau.reduction.derivatives.nonsingular import NoStart
from abeltau.reduction.second_kind import normal_form
from abeltau.search.options import Options
from abeltau.search.shooting.constants import Aim, Aiming, Missed, samples
from abeltau.search.shooting.guesses import starting_points
from abeltau.solution.cross_check import WrongReduction, require_agreement
from abeltau.solution.record import AnyRecord, PiecewiseRecord, Record, Shots
from abeltau.watch import OutOfWork, within

_ROUNDS = 5
_SPARE_BITS = 5
_LINEAR_PROBE_BITS = 16
_DISC_BITS = 26
_DISC_MARGIN = 18
_BELOW_THE_FLOOR = 5
_DISC_WORK = 25
_ZERO_BITS = 500


def solve_by_shooting(
    family: Family, options: Options, digits: int, pieces: str, certify: bool, guess: object
) -> AnyRecord:
    try:
        starts, aiming = starting_points(family, guess), Aiming(family, options, pieces)
        if certify and not family.is_linear:
            _require_provable(family)
        shooter = _Shooter(aiming, aiming.first(starts), digits * math.log2(10))
        return shooter.certified() if certify else shooter.uncertified()
    except NoStart:
        raise InputError(
            "With a Caputo-Fabrizio or Atangana-Baleanu derivative the right side must vanish at "
            "the left end, and here that depends on the initial value. Such a problem is supported "
            "only with an initial condition. Give the value at which the right side vanishes."
        ) from None
    except Missed as error:
        raise CertificationError(
            "The conditions need the equations solved from the start over the whole interval, "
            f"and that failed. {error}"
        ) from None


def _require_provable(family: Family) -> None:
    try:
        form = normal_form(family.shot(family.arbitrary, power_of_two(-40)))
    except InputError as error:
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

    def _shots(self, bits: float, certify: bool) -> Shots:
        family, constants = self._family, self._aim.constants
        centre = self._aiming.shoot(constants, bits, certify)
        return Shots(tuple(family.constants), tuple(constants), family.is_linear, centre)

    def uncertified(self) -> AnyRecord:
        self._refine(max(self._aim.slope, 0))
        return for_users(self._family, self._shots(self._bits + _SPARE_BITS, certify=False))

    def certified(self) -> AnyRecord:
        family, extra, cause = self._family, 0.0, "The requested accuracy was not reached."
        lost = max(self._aim.slope, 0) + _SPARE_BITS
        if not family.is_linear:
            pilot = self._aiming.shoot(self._aim.constants, _DISC_BITS, certify=True)
            self._is_exact = all(
                g.is_zero() for g in mismatches(family, pilot, self._aim.constants)
            )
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
                shots, budgets = proved(family, self._with_witnesses(bits, lost, extra))
            except (WrongReduction, BrokenInvariant, Missed):
                raise
            except CertificationError as error:
                cause, extra = str(error), 2 * extra + 24
                continue
            upper = [stated_upper(budget.total) for budget in budgets]
            record = replace(for_users(family, shots, upper), budgets=tuple(budgets))
            if (shortfall := self._shortfall(record)) <= 0:
                require_agreement(record)
                return record
            extra += shortfall + 2
        raise CertificationError(
            "Constants were found that nearly meet the conditions, but no solution was proved "
            f"there. {cause} The solution may not be isolated; check the conditions, or give "
            "another guess."
        )

    def _fit_margin(self, pilot: AnyRecord, lost: float) -> None:
        """Discs count as a residual, so they must be far below what the solver is to reach."""
        goal = _smallness(self._aim.size) - _DISC_BITS
        if isinstance(pilot, PiecewiseRecord) and pilot.claim:
            below = math.ceil(goal - lost - pilot.claim.floor)
            self._margin = max(self._margin, below + _BELOW_THE_FLOOR)
        elif isinstance(pilot, Record) and pilot.claim and (tube := pilot.claim.witness.tube):
            self._margin += max(math.ceil(goal - min(map(log2, tube))), 0)

    def _with_witnesses(self, bits: float, lost: float, extra: float) -> Shots:
        family, aim, constants = self._family, self._aim, self._aim.constants
        if self._is_exact:
            return self._shots(bits, certify=True)
        inverse = max(aim.inverse, 0) + math.log2(len(constants))
        size, radius, discs = _smallness(aim.size), 0, None
        if family.is_linear:
            step, probe_bits = aim.scale, _LINEAR_PROBE_BITS + inverse + extra
        else:
            radius = math.floor(size - _DISC_BITS - lost - self._margin)
            discs = self._on_discs(power_of_two(radius))
            values = over_discs(family, discs, constants, power_of_two(radius))
            spread = max(log2(largest(g.rad() for g in values)), radius)
            # Then a difference over the step is near the derivative, by Cauchy's estimate.
            step = math.floor(2 * radius - spread - inverse - _SPARE_BITS - extra / 2)
            probe_bits = size - step + inverse + _SPARE_BITS + extra / 2
        h, shots = power_of_two(step), self._shots(max(bits, probe_bits), certify=True)
        probes = tuple(
            self._aiming.shoot(moved(constants, k, h), probe_bits, certify=True)
            for k in range(len(constants))
        )
        return replace(shots, step=h, probes=probes, radius=power_of_two(radius), discs=discs)

    def _on_discs(self, radius: arb) -> AnyRecord:
        try:
            with within(_DISC_WORK):
                return self._aiming.shoot(self._aim.constants, _DISC_BITS, True, radius)
        except (Missed, OutOfWork):
            self._margin *= 2
            raise CertificationError("No bound held for all constants near them.") from None

    def _shortfall(self, record: AnyRecord) -> float:
        """Return how many bits the bound lacks; at most 0 only if the goal is proved met."""
        assert record.claim is not None
        values = samples(record, len(record.claim.upper))
        with working_precision(BOUND_BITS):
            bound = largest(record.claim.upper)
            size = largest(value.abs_lower() for value in values).min(arb(1))
            if bound.is_zero() or bound <= size * arb(2) ** arb(-self._bits - 0.1):
                return 0
            if size > 0:
                return max(log2(bound / size) + self._bits, 1)
            # Nothing but noise is in sight, so the solution counts as zero once that is tiny.
            return self._bits + _ZERO_BITS + log2(bound)


def _smallness(size: float) -> float:
    return min(size, 0) if math.isfinite(size) else 0
