"""Formats 2 and 3 of a saved solution on many pieces. The second adds two ways of proof."""

import re
from dataclasses import replace
from typing import Any

from flint import arb, fmpz

from abeltau import limits
from abeltau.balls import decimals
from abeltau.errors import InputError
from abeltau.problem.problem import Problem, as_frame
from abeltau.proof.approximation import Reduced
from abeltau.proof.certificate import Certificate, Stated
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.piece import Integers, Piece
from abeltau.proof.mesh.pieces import Pieces
from abeltau.proof.stability.pieces.witness import (
    Blocks,
    Contraction,
    Envelope,
    StabilityWitness,
    Steps,
)
from abeltau.proof.witness import ManyPieces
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

FORMAT = 2

_CELL = re.compile(r"(-?[0-9]{1,9}) (-?[0-9]+)")  # A deep cell's number has thousands of digits.
_EXPONENT = 2 * limits.PRECISION_BITS  # As for every other number in a file.


def write(approximation: Pieces, certificate: Certificate | None) -> dict[str, Any]:
    names, pieces = approximation.problem.unknowns, list(map(_encoded, approximation.pieces))
    mesh, upper = _mesh(approximation, certificate), certificate.upper if certificate else None
    is_new = "exact_ends" in mesh or mesh.get("stability", {}).get("kind") == "dense"
    return {
        "format": DENSE_FORMAT if is_new else FORMAT,
        "problem": approximation.problem.to_dict(),
        "error_bound": upper and dict(zip(names, map(decimals.upper, upper), strict=True)),
        "mesh": mesh,
        "pieces": pieces,
        "digest": digest([mesh, pieces]),
    }


def _encoded(piece: Piece) -> dict[str, Any]:
    lines = {"coefficients": piece.real, "imaginary": piece.imaginary}
    return {
        "cell": f"{piece.cell.level} {fmpz(piece.cell.number)}",
        "exponents": encode_integers(piece.exponents),
        **{key: list(map(_trimmed, rows)) for key, rows in lines.items() if rows},
        **({"forced": True} if piece.forced else {}),
        **({"held": list(map(encode_integers, piece.held))} if piece.held else {}),
    }


def _trimmed(integers: Integers) -> str:
    return encode_integers(integers[: max((k for k, n in enumerate(integers) if n), default=0) + 1])


def _mesh(approximation: Pieces, certificate: Certificate | None) -> dict[str, Any]:
    """Return what holds for all pieces: the interval of their cells, and the proof's witnesses."""
    weights = map(encode_fraction, approximation.weights)
    result = {
        "interval": list(approximation.frame.problem.interval),
        "weights": dict(zip(approximation.problem.unknowns, weights, strict=True)),
        **{key: value for key, value in vars(approximation.resolution).items() if value},
    }
    if certificate:
        witness = certificate.witness
        assert isinstance(witness, ManyPieces)
        result |= {"floor": witness.floor, "tube": encode_all(witness.tube)}
        result["stability"] = _encoded_stability(witness.stability)
    return result


def _encoded_stability(stability: StabilityWitness) -> dict[str, Any]:
    if isinstance(stability, Steps | Blocks):
        kind = "march" if isinstance(stability, Steps) else "dense"
        return {"kind": kind, "levels": encode_integers(stability.levels)}
    if isinstance(stability, Contraction):
        rate = encode_fraction(stability.rate)
        return {"kind": "resolvent", "rate": rate, **encode_resolvent(stability.resolvent)}
    return {
        "kind": stability.kind,
        "direction": encode_all(stability.direction),
        "ends": encode_integers(stability.ends),
        "rates": encode_all(stability.rates),
    }


def read(document: Field, problem: Problem) -> Saved:
    mesh, names = document["mesh"], problem.unknowns
    if "error_lower" in document:
        raise rejected("it states a lower bound, which many pieces cannot prove")
    points = mesh["points"].integer(2, limits.MESH_POINTS)
    resolution = Resolution(
        terms=mesh["terms"].integer(2, points),
        points=points,
        accuracy=mesh["accuracy"].integer(1, limits.MESH_BITS),
        precision=mesh["precision"].integer(8, 2 * limits.MESH_BITS),
        exact_ends=mesh.table().get("exact_ends") is True,
    )
    ends = [end.text() for end in mesh["interval"].items()]
    try:
        frame = problem if tuple(ends) == problem.interval else as_frame(problem, ends)
    except InputError as error:
        raise InputError(f"{mesh.path}, interval: {error}") from None
    pieces: list[Piece] = []
    fields = document["pieces"].items(limits.PIECES)
    unknowns = len(fields[0]["exponents"].integers()) if fields else 0
    # A solve may make as many as fit in two floats. A proof in FLINT's balls asks again.
    size = unknowns, resolution.points, resolution.precision
    limits.require_pieces(len(fields), *size, is_doubled=True)
    for field in fields:
        previous = pieces[-1].cell if pieces else None
        pieces.append(_piece(field, previous, resolution.terms, unknowns))
    if unknowns < len(names):
        raise document["pieces"].fault("a list of pieces with a series for each unknown")
    weights = tuple(field.fraction() for field in mesh["weights"].by_name(names))
    saved = Saved(Pieces(problem, Reduced(frame), tuple(pieces), resolution))
    if "error_bound" in document:
        stated = Stated(stated_bounds(document["error_bound"].by_name(names)))
        saved = replace(saved, witness=_witness(mesh, document["format"].value), stated=stated)
    require_undamaged(document, [mesh.value, document["pieces"].value])
    if weights != form_of(saved.approximation.frame).weights[: len(names)]:
        raise rejected("its weights or its unknowns are not those of its problem")
    return saved


def _piece(field: Field, previous: Cell | None, terms: int, unknowns: int) -> Piece:
    if not (match := _CELL.fullmatch(field["cell"].text())):
        raise field["cell"].fault("two whole numbers with a space between them")
    level, number = int(match[1]), fmpz(match[2])
    cell = following(previous, level) if level <= limits.LEVEL else None
    if cell is None or cell.number != number:
        raise rejected(f"its pieces do not tile the interval, from {field.path} on")
    exponents = field["exponents"].integers(-_EXPONENT, _EXPONENT)
    keys = ["coefficients", *["imaginary"] * ("imaginary" in field)]
    parts = [list(map(Field.integers, field[key].items())) for key in keys]
    length = max((len(series) for part in parts for series in part), default=0)
    if length > terms or any(len(part) != unknowns for part in (exponents, *parts)):
        raise field.fault(f"a piece with one series of at most {terms} terms for each unknown")
    held = tuple(map(Field.integers, field["held"].items())) if "held" in field else ()
    if any(len(triple) != 3 or abs(triple[2]) > _EXPONENT for triple in held):
        raise field["held"].fault("a list of two mantissas and an exponent each")
    real, *imaginary = (tuple(s + (0,) * (length - len(s)) for s in part) for part in parts)
    forced = field.table().get("forced") is True
    return Piece(cell, exponents, real, imaginary[0] if imaginary else (), forced, held)


def _witness(mesh: Field, version: object) -> ManyPieces:
    field = mesh["stability"]

    def reals(field: Field) -> tuple[arb, ...]:
        return tuple(item.real() for item in field.items())

    stability: StabilityWitness
    kinds = ["march", "comparison", "majorant", "resolvent", *["dense"] * (version == DENSE_FORMAT)]
    if (kind := field["kind"].choice(*kinds)) in ("march", "dense"):
        stability = (Steps if kind == "march" else Blocks)(
            field["levels"].integers(0, limits.MARCH_LEVEL)
        )
    elif kind == "resolvent":
        if not 0 <= (rate := field["rate"].fraction()) <= limits.PRECISION_BITS:
            raise field["rate"].fault(f"a fraction from 0 to {limits.PRECISION_BITS:,}")
        stability = Contraction(rate, field.resolvent())
    else:
        ends = field["ends"].integers(1, limits.PIECES)
        if len(ends) > limits.STAGES:
            raise field["ends"].fault(f"at most {limits.STAGES} numbers")
        stability = Envelope(kind, reals(field["direction"]), ends, reals(field["rates"]))
    return ManyPieces(mesh["floor"].integer(-_EXPONENT, _EXPONENT), reals(mesh["tube"]), stability)
