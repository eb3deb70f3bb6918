"""From certified shots to a certified solution of the problem with its conditions."""

from collections.abc import Sequence
from dataclasses import replace

from flint import acb, arb

from abeltau.algebra.evaluation import Program, Singular, constant_value, is_real
from abeltau.balls.numbers import Ball, largest, magnitude, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import NotProved
from abeltau.problem.constants import complex_modulus
from abeltau.proof.approximation import Approximation, Misfit
from abeltau.proof.certificate import Certificate, Findings, Rivals
from abeltau.proof.conditions.roots import affine_root, holomorphic_root
from abeltau.proof.record import Record
from abeltau.proof.witness import Shots, supports
from abeltau.reduction.conditions.family import Family, family_of
from abeltau.reduction.conditions.holomorphy import require_holomorphic
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form

# Bits beyond those of the shots. More keep rounding out of G's differences, and cost little time.
_GUARD_BITS = 128
# Where the size of a shot is looked at. More points see a narrow peak, and each is an evaluation.
_SHARES = (0.0625, 0.21875, 0.40625, 0.578125, 0.78125, 0.9375)


def prove_conditions(approximation: Approximation, shots: Shots[Certificate]) -> Findings:
    """Bound the error by the centre's, and by how far the true constants can move the centre."""
    family, constants, centre = (
        family_of(approximation.problem),
        approximation.constants,
        shots.centre,
    )
    if family is None or len(constants) != len(family.constants):
        raise Misfit("its constants are not those of its problem")
    if not approximation.form.is_complex and any(isinstance(c, acb) for c in constants):
        raise Misfit("it holds complex numbers, but its problem is real")
    _require_own_shots(family, approximation, shots)
    errors, shifts = _distances(family, constants, shots)
    with working_precision(BOUND_BITS):
        budgets = [
            replace(budget, residual=magnitude(budget.residual + shift))
            for budget, shift in zip(centre.budgets, shifts, strict=False)
        ]
        size = largest(y.abs_lower() for y in samples(Record.of(centre), len(shifts)))
    return Findings(budgets, size, errors=errors, unique_among=_rivals(family, approximation))


def _rivals(family: Family, approximation: Approximation) -> Rivals | None:
    """Where each integral gains a power of T, repeating it makes any weak singularity bounded."""
    if not family.is_linear:
        return None
    gains = all(term.gain > 0 for term in approximation.form.terms if term.columns)
    return "weakly singular" if gains else "bounded"


def names_of_constants(approximation: Approximation) -> tuple[str, ...]:
    family = family_of(approximation.problem) if approximation.constants else None
    return tuple(family.constants) if family else ()


def at_constants(family: Family, shot: Approximation, constants: Sequence[Ball]) -> Approximation:
    """Return the shot at these constants as an approximation for the user's problem."""
    return replace(shot, problem=family.problem, constants=tuple(constants))


def is_complex(family: Family) -> bool:
    form = normal_form(family.shot(family.arbitrary))
    found = form.is_complex or not all(map(is_real, family.mismatches))
    if found and family.modulus_place:
        raise complex_modulus(family.modulus_place)
    return found


def bits_for(record: Record, constants: Sequence[Ball]) -> int:
    precision = record.approximation.report.precision
    return max(precision, *(int(c.bits()) for c in constants)) + _GUARD_BITS


def moved(constants: Sequence[Ball], k: int, step: arb) -> list[Ball]:
    """Add the step to one constant, exactly."""
    bits = BOUND_BITS
    while True:
        with working_precision(bits := 2 * bits):
            if (value := constants[k] + step).is_exact():
                return [*constants[:k], value, *constants[k + 1 :]]


def samples(record: Record, count: int) -> list[Ball]:
    """Return some values of the first weighted unknowns."""
    lowering = record.interval.lowering
    with working_precision(record.approximation.report.precision + BOUND_BITS):
        left, length = map(constant_value, (lowering.left, lowering.length))
        points = [*record.problem.interval, *((left + length * x).mid() for x in _SHARES)]
    values = [y.weighted(t) for y in record.values()[:count] for t in points]
    return values if record.certificate else [value.mid() for value in values]


def mismatches(family: Family, record: Record, constants: Sequence[Ball]) -> list[Ball]:
    """Enclose G, and prove it holomorphic in the balls. Without a certificate, only estimate it."""
    functions = [y if record.certificate else y.approximation for y in record.values()]
    values = [functions[reading.unknown](reading.point) for reading in family.readings]
    symbols = [*family.constants.values(), *family.readings.values()]
    with working_precision(bits_for(record, [*constants, *values])):
        try:
            found = [
                Program(g, symbols, proving=True)(*constants, *values) for g in family.mismatches
            ]
        except Singular:
            raise NotProved(
                "A condition could not be proved analytic at the values of the solution."
            ) from None
    return [acb(g) if record.approximation.form.is_complex else g.real for g in found]


def over_discs(
    family: Family, record: Record, constants: Sequence[Ball], radius: arb
) -> list[Ball]:
    with working_precision(bits_for(record, constants)):
        return mismatches(family, record, [widened(acb(c), radius) for c in constants])


def _require_own_shots(
    family: Family, approximation: Approximation, shots: Shots[Certificate]
) -> None:
    """Each shot must be certified for the very problem that its place in the proof gives it."""
    constants, step, radius = approximation.constants, shots.step, shots.radius
    numbers = (*constants, step, radius)
    if not (
        all(x.is_exact() and x.is_finite() for x in numbers)
        and step > 0
        and radius > 0
        and len(shots.probes) <= len(constants)
    ):
        raise Misfit("its witnesses do not fit its conditions")
    problems = [
        family.shot(constants),
        *(family.shot(moved(constants, k, step)) for k in range(len(shots.probes))),
        *([family.shot(constants, radius)] if shots.discs else []),
    ]
    found = [certificate.approximation for certificate in supports(shots)]
    if approximation != at_constants(family, found[0], constants) or any(
        not problem == shot.problem == shot.frame.problem
        for problem, shot in zip(problems, found, strict=True)
    ):
        raise Misfit("one of its solutions is not of the kind that proves conditions")
    count, chart = len(family.problem.unknowns), Interval(family.problem).chart
    if not all(
        shot.weights[:count] == approximation.weights and Interval(shot.problem).chart == chart
        for shot in found
    ) or {shot.form.is_complex for shot in found[: 1 + len(shots.probes)]} != {is_complex(family)}:
        raise NotProved("The problem changes its kind as its constants vary.")


def _distances(
    family: Family, constants: Sequence[Ball], certified: Shots[Certificate]
) -> tuple[list[arb], list[arb]]:
    """Bound how far the true constants, and then the true unknowns, are from the centre's."""
    shots, count = certified.mapped(Record.of), len(family.problem.unknowns)
    at_centre = mismatches(family, shots.centre, constants)
    if not family.is_linear and all(g.is_zero() for g in at_centre):
        return [arb(0)] * len(constants), [arb(0)] * count
    if len(shots.probes) != len(constants) or not (family.is_linear or shots.discs):
        raise NotProved("The solutions that prove the conditions are missing.")
    probed = [
        mismatches(family, probe, moved(constants, k, shots.step))
        for k, probe in enumerate(shots.probes)
    ]
    with working_precision(bits_for(shots.centre, constants)):
        if family.is_linear:
            # y(c) − y(c₀) = Σ u_k·(probe k − centre)
            steps = affine_root(at_centre, probed)
            sizes = list(map(_sups, [shots.centre, *shots.probes]))
            shifts = [
                sum(
                    (u * (own[j] + sizes[0][j]) for u, own in zip(steps, sizes[1:], strict=True)),
                    arb(0),
                )
                for j in range(count)
            ]
        else:
            assert shots.discs and certified.discs
            discs = certified.discs
            require_holomorphic(family.problem, discs.approximation.form)
            on_discs = over_discs(family, shots.discs, constants, shots.radius)
            ratio = shots.step / shots.radius
            steps = [holomorphic_root(at_centre, probed, on_discs, ratio)] * len(constants)
            # On the discs y stays this near to one function, so Cauchy's estimate applies.
            reach = [discs.upper[j] + discs.approximation.drift(j) for j in range(count)]
            x = steps[0] * ratio
            shifts = [bound * x / (1 - x) for bound in reach]
        return [magnitude(u * shots.step) for u in steps], list(map(magnitude, shifts))


def _sups(record: Record) -> list[arb]:
    """Bound each weighted unknown over the whole interval."""
    lowering = record.interval.lowering
    with working_precision(record.approximation.report.precision + _GUARD_BITS):
        whole = constant_value(lowering.left).union(constant_value(lowering.left + lowering.length))
        return [largest([y.weighted(whole)]) for y in record.values()]
