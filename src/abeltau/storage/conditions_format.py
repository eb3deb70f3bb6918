"""A saved solution with constants: the centre's file, and the other shots under "conditions"."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from abeltau import limits
from abeltau.balls import decimals
from abeltau.errors import InputError
from abeltau.problem.problem import Problem
from abeltau.proof.certificate import Certificate, Stated, stated_upper
from abeltau.proof.conditions.shots import at_constants, moved, names_of_constants
from abeltau.proof.record import Record
from abeltau.proof.witness import Shots
from abeltau.reduction.conditions.family import Family, family_of
from abeltau.storage.encoding import (
    Field,
    encode,
    encode_all,
    not_reducible,
    rejected,
    stated_bounds,
)
from abeltau.storage.saved import Saved

KEY = "conditions"
Document = dict[str, Any]


def write(record: Record, write_shot: Callable[[Record], Document]) -> Document:
    def witness(shot: Certificate) -> Document:
        return {key: x for key, x in write_shot(Record.of(shot)).items() if key != "problem"}

    approximation, certificate = record.approximation, record.certificate
    constants = zip(
        names_of_constants(approximation), encode_all(approximation.constants), strict=True
    )
    conditions: Document = {"constants": dict(constants)}
    if certificate is None:
        document = write_shot(Record(approximation.as_shot()))
    else:
        shots = certificate.witness
        assert isinstance(shots, Shots)
        document, errors = write_shot(Record.of(shots.centre)), certificate.findings.errors
        conditions |= {
            "constant_errors": [decimals.upper(stated_upper(error)) for error in errors],
            "error_bound": document["error_bound"],
            "step": encode(shots.step),
            "probes": list(map(witness, shots.probes)),
            "radius": encode(shots.radius),
            "discs": shots.discs and witness(shots.discs),
        }
        bounds = map(decimals.upper, certificate.upper)
        document["error_bound"] = dict(zip(record.problem.unknowns, bounds, strict=True))
    return document | {"problem": record.problem.to_dict(), KEY: conditions}


def read(document: Field, problem: Problem, read_shot: Callable[[Field, Problem], Saved]) -> Saved:
    """No shot's problem is read from the file: each follows from the user's and the constants."""
    family, conditions = _family(problem), document[KEY]
    names = tuple(family.constants)
    if conditions["constants"].table().keys() != set(names):
        raise rejected("its constants are not those of its problem")
    constants = tuple(field.number() for field in conditions["constants"].by_name(names))
    if "error_bound" not in document:
        centre = read_shot(document, family.shot(constants))
        return Saved(at_constants(family, centre.approximation, constants))

    def shot(field: Field, problem: Problem, **own: object) -> Saved:
        whole = field.table() | {"problem": document["problem"].value} | own
        return read_shot(Field(whole, field.path), problem)

    step, radius = conditions["step"].real(), conditions["radius"].real()
    errors = stated_bounds(conditions["constant_errors"].items())
    probes = conditions["probes"].items(limits.CONSTANTS)
    if not (step > 0 and radius > 0 and len(probes) <= len(errors) == len(names)):
        raise rejected("its witnesses do not fit its conditions")
    centre = shot(document, family.shot(constants), error_bound=conditions["error_bound"].table())
    shots = Shots(
        centre,
        step,
        tuple(shot(x, family.shot(moved(constants, k, step))) for k, x in enumerate(probes)),
        radius,
        None,
    )
    if "discs" in conditions:
        shots = replace(shots, discs=shot(conditions["discs"], family.shot(constants, radius)))
    stated = Stated(stated_bounds(document["error_bound"].by_name(problem.unknowns)), None, errors)
    return Saved(at_constants(family, centre.approximation, constants), shots, stated)


def _family(problem: Problem) -> Family:
    try:
        family = family_of(problem)
    except InputError as error:
        raise not_reducible(error) from None
    if family is None:
        raise rejected("it holds constants, but its problem has none")
    return family
