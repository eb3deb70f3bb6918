"""A saved solution with constants: the centre's file, and the other shots under "conditions"."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from flint import acb

from abeltau import limits
from abeltau.balls import decimals
from abeltau.errors import CertificationError, InputError, VerificationError
from abeltau.problem.problem import Problem
from abeltau.proof.conditions.shots import for_users, moved, proved
from abeltau.proof.muntz.claim import stated_upper
from abeltau.reduction.conditions.family import Family, family_of
from abeltau.solution.record import AnyRecord, Shots
from abeltau.storage.encoding import (
    Field,
    encode,
    encode_all,
    not_reducible,
    rejected,
    stated_bounds,
)

KEY = "conditions"
Document = dict[str, Any]


def write(record: AnyRecord, shots: Shots, write_shot: Callable[[AnyRecord], Document]) -> Document:
    def witness(shot: AnyRecord) -> Document:
        return {key: value for key, value in write_shot(shot).items() if key != "problem"}

    document, names = write_shot(shots.centre), record.problem.unknowns
    conditions: Document = {
        "constants": dict(zip(shots.names, encode_all(shots.constants), strict=True))
    }
    if record.claim:
        conditions |= {
            "constant_errors": [decimals.upper(stated_upper(error)) for error in shots.errors],
            "error_bound": document["error_bound"],
            "step": encode(shots.step),
            "probes": list(map(witness, shots.probes)),
            "radius": encode(shots.radius),
            "discs": shots.discs and witness(shots.discs),
        }
        bounds = map(decimals.upper, record.claim.upper)
        document["error_bound"] = dict(zip(names, bounds, strict=True))
    return document | {"problem": record.problem.to_dict(), KEY: conditions}


def _family(problem: Problem) -> Family:
    try:
        family = family_of(problem)
    except InputError as error:
        raise not_reducible(error) from None
    if family is None:
        raise rejected("it holds constants, but its problem has none")
    return family


def _documents(document: Field) -> tuple[Field, list[Field], Field | None]:
    """Return the centre, the probes and the discs, each as a file of its own would hold it."""
    conditions, problem = document[KEY], {"problem": document["problem"].value}

    def whole(field: Field) -> Field:
        return Field(field.table() | problem, field.path)

    if "error_bound" not in document:
        return document, [], None
    own = {"error_bound": conditions["error_bound"].table()}
    probes = list(map(whole, conditions["probes"].items(limits.CONSTANTS)))
    discs = whole(conditions["discs"]) if "discs" in conditions else None
    return Field(document.table() | own, document.path), probes, discs


def read(
    document: Field, problem: Problem, read_shot: Callable[[Field, Problem], AnyRecord]
) -> AnyRecord:
    """No shot's problem is read from the file: each follows from the user's and the constants."""
    family, conditions = _family(problem), document[KEY]
    names = tuple(family.constants)
    if conditions["constants"].table().keys() != set(names):
        raise rejected("its constants are not those of its problem")
    constants = tuple(field.number() for field in conditions["constants"].by_name(names))
    centre, probes, discs = _documents(document)
    shots = Shots(names, constants, family.is_linear, read_shot(centre, family.shot(constants)))
    if "error_bound" not in document:
        return for_users(family, shots)
    step, radius = conditions["step"].real(), conditions["radius"].real()
    errors = stated_bounds(conditions["constant_errors"].items())
    if not (step > 0 and radius > 0 and len(probes) <= len(errors) == len(names)):
        raise rejected("its witnesses do not fit its conditions")
    shots = replace(
        shots,
        errors=errors,
        step=step,
        probes=tuple(
            read_shot(probe, family.shot(moved(constants, k, step)))
            for k, probe in enumerate(probes)
        ),
        radius=radius,
        discs=read_shot(discs, family.shot(constants, radius)) if discs else None,
    )
    return for_users(
        family, shots, stated_bounds(document["error_bound"].by_name(problem.unknowns))
    )


def proved_again(
    record: AnyRecord,
    shots: Shots,
    document: Field,
    prove_shot: Callable[[AnyRecord, Field], AnyRecord],
) -> AnyRecord:
    def prove(shot: AnyRecord, field: Field) -> AnyRecord:
        found = prove_shot(shot, field)
        if found.notice or found.lower or found.frame != found.problem:
            raise rejected("one of its solutions is not of the kind that proves conditions")
        return found

    family, (centre, probes, discs) = _family(record.problem), _documents(document)
    shots = replace(
        shots,
        centre=prove(shots.centre, centre),
        probes=tuple(map(prove, shots.probes, probes)),
        discs=prove(shots.discs, discs) if shots.discs and discs else None,
    )
    if not shots.centre.is_complex and any(isinstance(c, acb) for c in shots.constants):
        raise rejected("it holds complex numbers, but its problem is real")
    if record.claim is None:
        return for_users(family, shots)
    stated_errors = shots.errors
    try:
        shots, budgets = proved(family, shots)
    except (CertificationError, InputError) as error:
        raise VerificationError(f"The saved solution is rejected. {error}") from None
    for name, error_bound, stated in zip(
        (*family.problem.unknowns, *shots.names),
        (*(budget.total for budget in budgets), *shots.errors),
        (*record.claim.upper, *stated_errors),
        strict=True,
    ):
        if not error_bound <= stated:
            raise rejected(
                f"it states that the error of {name} is at most {decimals.upper(stated)}, but with "
                f"its conditions it proves only {decimals.upper(error_bound)}"
            )
    return replace(for_users(family, shots, record.claim.upper), budgets=tuple(budgets))
