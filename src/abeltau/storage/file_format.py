"""A saved solution, and format 1 of it: one piece. Reading proves nothing; `proved_again` does."""

import hashlib
import json
import os
from dataclasses import replace
from functools import partial
from typing import Any

from flint import acb, acb_poly

from abeltau import limits
from abeltau.balls import decimals
from abeltau.errors import InputError, VerificationError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.claim import Claim, check
from abeltau.proof.muntz.proof import Witness
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.muntz.salvage import is_affected
from abeltau.reduction.second_kind import normal_form
from abeltau.solution.cross_check import WrongReduction, require_agreement
from abeltau.solution.record import AnyRecord, PiecewiseRecord, Record, Report
from abeltau.storage import conditions_format as saved
from abeltau.storage import pieces_format
from abeltau.storage.encoding import (
    Field,
    encode_all,
    encode_fraction,
    encode_resolvent,
    not_reducible,
    rejected,
    stated_bounds,
)
from abeltau.storage.withdrawal import with_provable_bounds

_ONE_PIECE, _MANY_PIECES = 1, 2


def to_document(record: AnyRecord) -> dict[str, Any]:
    if record.shots:
        return saved.write(record, record.shots, to_document)
    if isinstance(record, Record):
        return _one_piece(record)
    names, claim = record.problem.unknowns, record.claim
    mesh, pieces = pieces_format.mesh_of(record), pieces_format.pieces_of(record)
    return {
        "format": _MANY_PIECES,
        "problem": record.problem.to_dict(),
        "error_bound": claim and dict(zip(names, map(decimals.upper, claim.upper), strict=True)),
        "mesh": mesh,
        "pieces": pieces,
        "digest": _digest([mesh, pieces]),
    }


def _one_piece(record: Record) -> dict[str, Any]:
    names, claim, report = record.problem.unknowns, record.claim, record.report

    def named(values: Any) -> dict[str, Any]:
        return dict(zip(names, values, strict=True))

    piece = {
        "interval": list(record.problem.interval),
        "gamma": record.gamma,
        "weights": named(map(encode_fraction, record.weights)),
        "coefficients": named(encode_all(poly.coeffs()) for poly in record.polys),
        "witnesses": claim and _witnesses(claim),
    }
    lower = (
        {"error_lower": named(map(decimals.lower, claim.lower))} if claim and claim.lower else {}
    )
    return {
        "format": _ONE_PIECE,
        "problem": record.problem.to_dict(),
        "error_bound": claim and named(map(decimals.upper, claim.upper)),
        **lower,
        "pieces": [piece],
        "digest": _digest([piece]),
        "report": {**vars(report), "tau": named(map(encode_all, report.tau))},
    }


def _digest(pieces: object) -> str:
    return hashlib.sha256(json.dumps(pieces, sort_keys=True).encode()).hexdigest()


def _require_undamaged(document: Field) -> None:
    """Catch a change that the proof survives, as in a last digit. A digest proves no bound."""
    covered = document["pieces"].value
    if document["format"].value == _MANY_PIECES:
        covered = [document["mesh"].value, covered]
    if "digest" in document and document["digest"].text() != _digest(covered):
        raise rejected("its coefficients or witnesses were changed after it was saved")


def _witnesses(claim: Claim) -> dict[str, Any]:
    witness, proved = claim.witness, [encode_all(poly.coeffs()) for poly in claim.proved.polys]
    result: dict[str, Any] = {"rate": str(witness.rate), "accuracy": witness.accuracy}
    if claim.lower is not None:
        result["reference"] = proved
    elif auxiliary := proved[len(claim.polys) :]:
        result["auxiliary"] = auxiliary
    if witness.tube:
        result["tube"] = encode_all(witness.tube)
    if witness.resolvent:
        result["resolvent"] = encode_resolvent(witness.resolvent)
    return result


def read_document(path: str | os.PathLike[str]) -> Field:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limits.SAVED_FILE_BYTES
            data = b"" if too_large else file.read(limits.SAVED_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if too_large or len(data) > limits.SAVED_FILE_BYTES:
        raise InputError(
            f"{name} is past the limit of {limits.SAVED_FILE_BYTES // 2**20} MiB for a saved "
            "solution. Solve the problem again with fewer digits."
        )
    if sum(map(data.count, b",[{")) > limits.SAVED_FILE_ENTRIES:
        raise InputError(
            f"{name} is past the limit of {limits.SAVED_FILE_ENTRIES:,} entries for a saved "
            "solution. Solve the problem again with fewer digits."
        )
    try:
        return Field(json.loads(data, object_pairs_hook=_without_repeats), name)
    except (ValueError, RecursionError) as error:
        cause = f"is cut short or is not JSON ({str(error)[:100]})" if data.strip() else "is empty"
        if name.lower().endswith(".toml"):
            cause = "is a problem file, and not a saved solution"
        raise InputError(f"{name} {cause}. Save a solution with `abeltau solve --out`.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A key given twice could show a reader one value and the proof another."""
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return table


def from_document(document: Field, is_complex: bool = False) -> AnyRecord:
    if (version := document["format"].integer(1, 10**6)) > _MANY_PIECES:
        raise InputError(
            f"{document.path} has the newer format {version}. Upgrade abeltau to read it."
        )
    try:
        problem = Problem.from_dict(document["problem"].table())
    except InputError as error:
        raise InputError(f"{document.path}, problem: {error}") from None
    if saved.KEY in document:
        return saved.read(document, problem, partial(_record, is_complex=is_complex))
    return _record(document, problem, is_complex)


def _record(document: Field, problem: Problem, is_complex: bool) -> AnyRecord:
    if document["format"].integer(_ONE_PIECE, _MANY_PIECES) == _MANY_PIECES:
        return pieces_format.read_record(document, problem, is_complex)
    names, pieces, report = problem.unknowns, document["pieces"].items(), document["report"]
    if len(pieces) != 1:
        raise document["pieces"].fault("a list of one piece")
    [piece] = pieces
    if piece["interval"].value != document["problem"].table().get("interval"):
        raise rejected("its piece does not cover the problem's interval")
    polys = tuple(field.polynomial() for field in piece["coefficients"].by_name(names))
    return Record(
        problem=problem,
        gamma=piece["gamma"].integer(1, limits.GAMMA),
        weights=tuple(field.fraction() for field in piece["weights"].by_name(names)),
        is_complex=is_complex,
        polys=polys,
        report=Report(
            degree=report["degree"].integer(0, limits.DEGREE),
            precision=report["precision"].integer(1, 2 * limits.PRECISION_BITS),
            basis=report["basis"].choice("legendre", "chebyshev"),
            method=report["method"].choice("canonical", "series", "dense"),
            tau=tuple(
                tuple(c.number(exact=False) for c in f.items())
                for f in report["tau"].by_name(names)
            ),
        ),
        claim=_claim(document, piece["witnesses"], names, polys)
        if "error_bound" in document
        else None,
    )


def _claim(
    document: Field, witnesses: Field, names: tuple[str, ...], polys: tuple[Any, ...]
) -> Claim:
    def optional(key: str) -> list[Field]:
        return witnesses[key].items() if key in witnesses else []

    resolvent = witnesses["resolvent"].resolvent() if "resolvent" in witnesses else None
    witness = Witness(
        accuracy=witnesses["accuracy"].integer(0, limits.PRECISION_BITS),
        rate=witnesses["rate"].fraction(),
        tube=tuple(radius.real() for radius in optional("tube")),
        resolvent=resolvent,
    )
    upper = stated_bounds(document["error_bound"].by_name(names))
    if "reference" not in witnesses and "error_lower" not in document:
        return Claim(
            polys,
            Candidate([*polys, *(f.polynomial() for f in optional("auxiliary"))]),
            witness,
            upper,
        )
    lower = tuple(decimals.just_above(f.decimal()) for f in document["error_lower"].by_name(names))
    return Claim(
        polys,
        Candidate([f.polynomial() for f in witnesses["reference"].items()]),
        witness,
        upper,
        lower,
    )


def proved_again(record: AnyRecord, document: Field) -> AnyRecord:
    """Reduce the record's problem afresh, and prove whatever bounds its document states."""
    if record.shots:
        return _substituted(saved.proved_again(record, record.shots, document, proved_again))
    _require_undamaged(document)
    try:
        form = normal_form(record.frame)
        if record.frame != record.problem:
            normal_form(record.problem)
    except InputError as error:
        raise not_reducible(error) from None
    if isinstance(record, PiecewiseRecord):
        return _substituted(pieces_format.proved_again(record, form))
    if (record.gamma, record.weights) != (form.lattice, form.weights[: len(form.names)]):
        raise rejected("its gamma or its weights are not those of its problem")
    if not form.is_complex and _holds_complex_numbers(record):
        raise rejected("it holds complex numbers, but its problem is real")
    record = replace(record, is_complex=form.is_complex)
    if record.claim is None:
        return record
    _require_shapes(form, record.claim)
    try:
        claim, budgets = check(form, record.claim)
    except VerificationError:
        if not (is_affected(form) and "digest" in document):  # Every release writes a digest.
            raise
        return _substituted(with_provable_bounds(form, record, record.claim))
    return _substituted(replace(record, claim=claim, budgets=tuple(budgets)))


def _substituted(record: AnyRecord) -> AnyRecord:
    try:
        if record.claim is not None:
            require_agreement(record)
    except WrongReduction as fault:
        raise VerificationError(f"The saved solution is rejected. {fault}") from None
    return record


def _holds_complex_numbers(record: Record) -> bool:
    """The reduction of a real problem, and its tube, are valid for real values only."""
    numbers = list(record.polys)
    if claim := record.claim:
        numbers += claim.proved.polys
        if claim.witness.resolvent and claim.witness.resolvent.is_complex:
            return True
    return any(isinstance(number, acb | acb_poly) for number in numbers)


def _require_shapes(form: NormalForm, claim: Claim) -> None:
    witness = claim.witness
    sizes = [len(claim.proved.polys)] + ([] if form.is_linear else [len(witness.tube)])
    fits = set(sizes) == {form.size} and (not witness.resolvent or witness.resolvent.fits(form))
    if not fits or not 0 <= witness.rate <= limits.PRECISION_BITS:
        raise rejected("its witnesses do not fit its problem")
