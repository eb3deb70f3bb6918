"""From certified shots to a certified solution of the problem with its conditions."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from flint import acb, arb

from abeltau.algebra.evaluation import Program, Singular, constant_value, is_real
from abeltau.balls.numbers import Ball, largest, magnitude, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError
from abeltau.problem.constants import complex_modulus
from abeltau.proof.conditions.roots import affine_root, holomorphic_root
from abeltau.proof.muntz.proof import Budget
from abeltau.reduction.conditions.family import Family
from abeltau.reduction.conditions.holomorphy import require_holomorphic
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.solution.component import Component
from abeltau.solution.forced import drift
from abeltau.solution.record import AnyRecord, Record, Shots

_GUARD_BITS = 128


def is_complex(family: Family) -> bool:
    form = normal_form(family.shot(family.arbitrary))
    found = form.is_complex or not all(map(is_real, family.mismatches))
    if found and family.modulus_place:
        raise complex_modulus(family.modulus_place)
    return found


def components(record: AnyRecord) -> list[Component]:
    interval = Interval(record.problem)
    return [Component(record, k, interval, interval) for k in range(len(record.problem.unknowns))]


def bits_for(record: AnyRecord, constants: Sequence[Ball]) -> int:
    return max(record.report.precision, *(int(c.bits()) for c in constants)) + _GUARD_BITS


def moved(constants: Sequence[Ball], k: int, step: arb) -> list[Ball]:
    """Add the step to one constant, exactly."""
    bits = BOUND_BITS
    while True:
        with working_precision(bits := 2 * bits):
            if (value := constants[k] + step).is_exact():
                return [*constants[:k], value, *constants[k + 1 :]]


def mismatches(family: Family, record: AnyRecord, constants: Sequence[Ball]) -> list[Ball]:
    """Enclose G, and prove it holomorphic in the balls. Without a claim, only estimate it."""
    functions = [y if record.claim else y.approximation for y in components(record)]
    values = [functions[reading.unknown](reading.point) for reading in family.readings]
    symbols = [*family.constants.values(), *family.readings.values()]
    with working_precision(bits_for(record, [*constants, *values])):
        try:
            found = [
                Program(g, symbols, proving=True)(*constants, *values) for g in family.mismatches
            ]
        except Singular:
            raise CertificationError(
                "A condition could not be proved analytic at the values of the solution."
            ) from None
    return [acb(g) if record.is_complex else g.real for g in found]


def distances(family: Family, shots: Shots) -> tuple[list[arb], list[arb]]:
    """Bound how far the true constants, and then the true unknowns, are from the centre's.

    Each shot's own claim must have been proved, for the problem that `shots` assigns to it.
    """
    centre, constants, count = shots.centre, shots.constants, len(family.problem.unknowns)
    others = [*shots.probes, *([shots.discs] if shots.discs else [])]
    _require_alike(family, centre, shots.probes, others)
    at_centre = mismatches(family, centre, constants)
    if not family.is_linear and all(g.is_zero() for g in at_centre):
        return [arb(0)] * len(constants), [arb(0)] * count
    if len(shots.probes) != len(constants) or not (family.is_linear or shots.discs):
        raise CertificationError("The solutions that prove the conditions are missing.")
    probed = [
        mismatches(family, probe, moved(constants, k, shots.step))
        for k, probe in enumerate(shots.probes)
    ]
    with working_precision(bits_for(centre, constants)):
        if family.is_linear:
            # y(c) − y(c₀) = Σ u_k·(probe k − centre)
            steps, sizes = affine_root(at_centre, probed), list(map(sups, [centre, *shots.probes]))
            shifts = [
                sum(
                    (u * (own[j] + sizes[0][j]) for u, own in zip(steps, sizes[1:], strict=True)),
                    arb(0),
                )
                for j in range(count)
            ]
        else:
            assert shots.discs and shots.discs.claim
            require_holomorphic(family.problem, form := normal_form(shots.discs.problem))
            on_discs, ratio = (
                over_discs(family, shots.discs, constants, shots.radius),
                shots.step / shots.radius,
            )
            steps = [holomorphic_root(at_centre, probed, on_discs, ratio)] * len(constants)
            # On the discs y stays this near to one function, so Cauchy's estimate applies.
            reach = [shots.discs.claim.upper[j] + drift(shots.discs, form, j) for j in range(count)]
            x = steps[0] * ratio
            shifts = [bound * x / (1 - x) for bound in reach]
        return [magnitude(u * shots.step) for u in steps], list(map(magnitude, shifts))


def over_discs(
    family: Family, record: AnyRecord, constants: Sequence[Ball], radius: arb
) -> list[Ball]:
    with working_precision(bits_for(record, constants)):
        return mismatches(family, record, [widened(acb(c), radius) for c in constants])


def _require_alike(
    family: Family, centre: AnyRecord, probes: Sequence[AnyRecord], others: Sequence[AnyRecord]
) -> None:
    count, chart = len(family.problem.unknowns), Interval(family.problem).chart
    if not all(
        record.claim
        and record.frame == record.problem
        and record.weights[:count] == centre.weights[:count]
        and Interval(record.problem).chart == chart
        for record in (centre, *others)
    ) or {record.is_complex for record in (centre, *probes)} != {is_complex(family)}:
        raise CertificationError("The problem changes its kind as its constants vary.")


def sups(record: AnyRecord) -> list[arb]:
    """Bound each weighted unknown over the whole interval."""
    lowering = Interval(record.problem).lowering
    with working_precision(record.report.precision + _GUARD_BITS):
        whole = constant_value(lowering.left).union(constant_value(lowering.left + lowering.length))
        return [largest([y.weighted(whole)]) for y in components(record)]


def for_users(family: Family, shots: Shots, upper: Sequence[arb] = ()) -> AnyRecord:
    """Return the centre as a solution of the user's problem, with the bounds `upper` if proved."""
    centre, count = shots.centre, len(family.problem.unknowns)
    changes: dict[str, Any] = {"problem": family.problem, "weights": centre.weights[:count]}
    if isinstance(centre, Record):
        report = replace(centre.report, tau=centre.report.tau[:count])
        changes |= {"polys": centre.polys[:count], "report": report}
    if centre.claim:
        changes["claim"] = replace(centre.claim, upper=tuple(upper))
    return replace(centre, **changes, budgets=(), shots=shots)


def proved(family: Family, shots: Shots) -> tuple[Shots, list[Budget]]:
    """Return the shots with the constants' errors, and the error budgets of the user's unknowns."""
    errors, shifts = distances(family, shots)
    with working_precision(BOUND_BITS):
        budgets = [
            replace(budget, residual=magnitude(budget.residual + shift))
            for budget, shift in zip(shots.centre.budgets, shifts, strict=False)
        ]
    return replace(shots, errors=tuple(errors)), budgets
