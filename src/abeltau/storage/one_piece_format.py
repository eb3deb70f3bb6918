"""Formats 1 and 3 of a saved solution on one piece. The second adds the dense bound."""

from collections.abc import Iterable
from typing import Any

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.numbers import Poly
from abeltau.problem.problem import Problem
from abeltau.proof.approximation import Reduced, Report
from abeltau.proof.certificate import Certificate, Stated
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.pieces.witness import Blocks
from abeltau.proof.witness import Dense, OnePiece, Reference
from abeltau.storage.document import DENSE_FORMAT, digest, form_of, require_undamaged
from abeltau.storage.encoding import (
    Field,
    encode_all,
    encode_fraction,
    encode_integers,
    encode_resolvent,
    rejected,
    stated_bounds,
)
from abeltau.storage.saved import Saved

FORMAT = 1


def write(approximation: Polynomials, certificate: Certificate | None) -> dict[str, Any]:
    problem, report = approximation.problem, approximation.report

    def named(values: Iterable[Any]) -> dict[str, Any]:
        return dict(zip(problem.unknowns, values, strict=True))

    witnesses = _witnesses(certificate) if certificate else None
    piece = {
        "interval": list(problem.interval),
        "gamma": approximation.gamma,
        "weights": named(map(encode_fraction, approximation.weights)),
        "coefficients": named(_encoded(approximation.polys)),
        "witnesses": witnesses,
    }
    lower = certificate.lower if certificate else None
    return {
        "format": DENSE_FORMAT if witnesses and "dense" in witnesses else FORMAT,
        "problem": problem.to_dict(),
        "error_bound": certificate and named(map(decimals.upper, certificate.upper)),
        **({"error_lower": named(map(decimals.lower, lower))} if lower else {}),
        "pieces": [piece],
        "digest": digest([piece]),
        "report": {**vars(report), "tau": named(map(encode_all, report.tau))},
    }


def _encoded(polys: Iterable[Poly]) -> list[Any]:
    return [encode_all(poly.coeffs()) for poly in polys]


def _witnesses(certificate: Certificate) -> dict[str, Any]:
    is_measured = isinstance(certificate.witness, Reference)
    proved = (
        certificate.witness.finer if isinstance(certificate.witness, Reference) else certificate
    )
    approximation, witness = proved.approximation, proved.witness
    assert isinstance(approximation, Polynomials) and isinstance(witness, OnePiece)
    result: dict[str, Any] = {"rate": encode_fraction(witness.rate), "accuracy": witness.accuracy}
    if is_measured:
        result["reference"] = _encoded(approximation.candidate.polys)
    elif auxiliary := approximation.candidate.polys[len(approximation.polys) :]:
        result["auxiliary"] = _encoded(auxiliary)
    if witness.tube:
        result["tube"] = encode_all(witness.tube)
    if dense := witness.dense:
        levels = {"slopes": dense.levels, "levels": dense.blocks.levels}
        result["dense"] = {key: encode_integers(own) for key, own in levels.items()}
    if witness.resolvent:
        result["resolvent"] = encode_resolvent(witness.resolvent)
    return result


def read(document: Field, problem: Problem) -> Saved:
    names, pieces = problem.unknowns, document["pieces"].items()
    if len(pieces) != 1:
        raise document["pieces"].fault("a list of one piece")
    [piece] = pieces
    if piece["interval"].value != document["problem"].table().get("interval"):
        raise rejected("its piece does not cover the problem's interval")
    polys = [field.polynomial() for field in piece["coefficients"].by_name(names)]
    gamma = piece["gamma"].integer(1, limits.GAMMA)
    weights = tuple(field.fraction() for field in piece["weights"].by_name(names))
    frame, report = Reduced(problem), _report(document["report"], names)

    def approximation(polys: list[Poly]) -> Polynomials:
        return Polynomials(problem, frame, Candidate(polys), report)

    saved = Saved(approximation(polys))
    if "error_bound" in document:
        field, has_digest = piece["witnesses"], "digest" in document
        witness, upper = (
            _witness(field, document["format"].value),
            stated_bounds(document["error_bound"].by_name(names)),
        )
        if "reference" in field or "error_lower" in document:
            lows = document["error_lower"].by_name(names)
            stated = Stated(upper, tuple(decimals.just_above(low.decimal()) for low in lows))
            finer = approximation([each.polynomial() for each in field["reference"].items()])
            saved = Saved(saved.approximation, Reference(Saved(finer, witness)), stated, has_digest)
        else:
            polys += [each.polynomial() for each in _optional(field, "auxiliary")]
            saved = Saved(approximation(polys), witness, Stated(upper), has_digest)
    require_undamaged(document, document["pieces"].value)
    if (gamma, weights) != (form_of(frame).lattice, saved.approximation.weights):
        raise rejected("its gamma or its weights are not those of its problem")
    return saved


def _report(field: Field, names: tuple[str, ...]) -> Report:
    return Report(
        degree=field["degree"].integer(0, limits.DEGREE),
        precision=field["precision"].integer(1, 2 * limits.PRECISION_BITS),
        basis=field["basis"].choice("legendre", "chebyshev"),
        method=field["method"].choice("canonical", "series", "dense"),
        tau=tuple(
            tuple(c.number(exact=False) for c in own.items()) for own in field["tau"].by_name(names)
        ),
    )


def _witness(field: Field, version: object) -> OnePiece:
    dense = None
    if version == DENSE_FORMAT and "dense" in field:
        slopes, own = (
            field["dense"][key].integers(0, limits.MARCH_LEVEL) for key in ("slopes", "levels")
        )
        dense = Dense(slopes, Blocks(own))
    return OnePiece(
        accuracy=field["accuracy"].integer(0, limits.PRECISION_BITS),
        rate=field["rate"].fraction(),
        tube=tuple(radius.real() for radius in _optional(field, "tube")),
        resolvent=field["resolvent"].resolvent() if "resolvent" in field else None,
        dense=dense,
    )


def _optional(field: Field, key: str) -> list[Field]:
    return field[key].items() if key in field else []
