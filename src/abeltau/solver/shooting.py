"""Solve a problem with extra conditions: aim, then take the shots that the proof needs."""

import math
from dataclasses import replace

from flint import arb

from abeltau.balls.numbers import largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.certify.claim import stated_upper
from abeltau.errors import BrokenInvariant, CertificationError, InputError
from abeltau.reduction.second_kind import normal_form
from abeltau.reduction.shooting.family import Family
from abeltau.reduction.shooting.holomorphy import require_holomorphic
from abeltau.solution.cross_check import WrongReduction, require_agreement
from abeltau.solution.record import AnyRecord, Shots
from abeltau.solution.shooting.proof import for_users, mismatches, moved, over_discs, proved
from abeltau.solver.aiming import Aim, Aiming, Missed, samples
from abeltau.solver.guesses import starting_points
from abeltau.solver.options import Options
from abeltau.watch import OutOfWork, within

_ROUNDS = 5
_KNOWN_BITS = 22
_SPARE_BITS = 5
_LINEAR_PROBE_BITS = 16
_DISC_BITS = 26
_DISC_MARGIN = 14
_DISC_WORK = 40
_ZERO_BITS = 500


def solve_by_shooting(
    family: Family, options: Options, digits: int, pieces: str, certify: bool, guess: object
) -> AnyRecord:
    starts, aiming = starting_points(family, guess), Aiming(family, options, pieces)
    if certify and not family.is_linear:
        _require_provable(family)
    try:
        shooter = _Shooter(aiming, aiming.first(starts), digits * math.log2(10))
        return shooter.certified() if certify else shooter.uncertified()
    except Missed as error:
        raise CertificationError(
            f"The conditions need the equations solved from the start over the whole interval, "
            f"and that failed. {error} Ask for fewer digits, or check the equations."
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
        self._known: float = _KNOWN_BITS
        self._margin = _DISC_MARGIN

    def _refine(self, lost: float) -> None:
        """Bring the constants' error so low that the goal is met after losing these bits."""
        aim = self._aim
        wanted = self._bits + lost + aim.scale - _smallness(aim.size) + _SPARE_BITS
        if wanted > self._known:
            self._aim, self._known = self._aiming.refined(aim, self._known, wanted), wanted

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
            lost = max(log2(largest(budget.stability for budget in pilot.budgets)), lost)
        for _ in range(_ROUNDS):
            all_lost = lost + extra + (0 if family.is_linear else self._margin)
            self._refine(all_lost)
            bits = self._bits + all_lost + max(self._aim.inverse, 0) + _SPARE_BITS
            shots = self._shots(bits, certify=True)
            try:
                shots, budgets = proved(family, self._with_witnesses(shots, lost, extra))
            except (WrongReduction, BrokenInvariant):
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
            f"Constants were found that nearly meet the conditions, but no solution was proved "
            f"there. {cause} The solution may not be isolated; check the conditions, or give "
            "another guess."
        )

    def _with_witnesses(self, shots: Shots, lost: float, extra: float) -> Shots:
        family, aim, constants = self._family, self._aim, shots.constants
        inverse = max(aim.inverse, 0) + math.log2(len(constants))
        if family.is_linear:
            step, bits = aim.scale, _LINEAR_PROBE_BITS + inverse + extra
        elif all(g.is_zero() for g in mismatches(family, shots.centre, constants)):
            return shots
        else:
            radius = math.floor(_smallness(aim.size) - _DISC_BITS - lost - self._margin)
            discs = self._on_discs(shots, power_of_two(radius))
            shots = replace(shots, radius=power_of_two(radius), discs=discs)
            values = over_discs(family, discs, constants, shots.radius)
            spread = max(log2(largest(g.rad() for g in values)), radius)
            # Then a difference over the step is near the derivative, by Cauchy's estimate.
            step = math.floor(2 * radius - spread - inverse - _SPARE_BITS - extra / 2)
            bits = _smallness(aim.size) - step + inverse + _SPARE_BITS + extra / 2
        h = power_of_two(step)
        probes = (
            self._aiming.shoot(moved(constants, k, h), bits, certify=True)
            for k in range(len(constants))
        )
        return replace(shots, step=h, probes=tuple(probes))

    def _on_discs(self, shots: Shots, radius: arb) -> AnyRecord:
        try:
            with within(_DISC_WORK):
                return self._aiming.shoot(shots.constants, _DISC_BITS, True, radius)
        except (Missed, OutOfWork):
            self._margin *= 3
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
