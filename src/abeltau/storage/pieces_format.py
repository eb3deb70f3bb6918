"""Format 2 of a saved solution: many pieces. Reading proves nothing; `proved_again` does."""

import re
from dataclasses import replace
from typing import Any

from flint import arb, fmpz

from abeltau import limits
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.channels import switching_channels
from abeltau.proof.mesh.piece import Integers, Piece
from abeltau.proof.stability.pieces.witness import (
    Contraction,
    Envelope,
    PiecewiseClaim,
    StabilityWitness,
    Steps,
)
from abeltau.reduction.interval import Interval
from abeltau.solution.record import PiecewiseRecord
from abeltau.storage.encoding import (
    Field,
    encode_all,
    encode_fraction,
    encode_resolvent,
    rejected,
    stated_bounds,
)

_INTEGERS = re.compile(r"-?[0-9]{1,700}( -?[0-9]{1,700})*")
_CELL = re.compile(r"(-?[0-9]{1,9}) (-?[0-9]+)")  # A deep cell's number has thousands of digits.
_EXPONENT = 2 * limits.PRECISION_BITS


def pieces_of(record: PiecewiseRecord) -> list[dict[str, Any]]:
    return [_encoded(piece) for piece in record.pieces]


def _encoded(piece: Piece) -> dict[str, Any]:
    lines = {"coefficients": piece.real, "imaginary": piece.imaginary}
    return {
        "cell": f"{piece.cell.level} {fmpz(piece.cell.number)}",
        "exponents": _line(piece.exponents),
        **{key: list(map(_trimmed, rows)) for key, rows in lines.items() if rows},
        **({"forced": True} if piece.forced else {}),
        **({"held": list(map(_line, piece.held))} if piece.held else {}),
    }


def _line(integers: Integers) -> str:
    return " ".join(map(str, integers))


def _trimmed(integers: Integers) -> str:
    return _line(integers[: max((k for k, n in enumerate(integers) if n), default=0) + 1])


def mesh_of(record: PiecewiseRecord) -> dict[str, Any]:
    """Return what holds for all pieces: the interval of their cells, and the proof's witnesses."""
    result = {
        "interval": list(record.frame.interval),
        "weights": dict(
            zip(record.problem.unknowns, map(encode_fraction, record.weights), strict=True)
        ),
        **vars(record.resolution),
    }
    if claim := record.claim:
        result |= {"floor": claim.floor, "tube": encode_all(claim.tube)}
        result["stability"] = _encoded_stability(claim.stability)
    return result


def _encoded_stability(stability: StabilityWitness) -> dict[str, Any]:
    if isinstance(stability, Steps):
        return {"kind": "march", "levels": _line(stability.levels)}
    if isinstance(stability, Contraction):
        rate = encode_fraction(stability.rate)
        return {"kind": "resolvent", "rate": rate, **encode_resolvent(stability.resolvent)}
    return {
        "kind": stability.kind,
        "direction": encode_all(stability.direction),
        "ends": _line(stability.ends),
        "rates": encode_all(stability.rates),
    }


def read_record(document: Field, problem: Problem, is_complex: bool) -> PiecewiseRecord:
    mesh, names = document["mesh"], problem.unknowns
    if "error_lower" in document:
        raise rejected("it states a lower bound, which many pieces cannot prove")
    points = mesh["points"].integer(2, limits.MESH_POINTS)
    resolution = Resolution(
        terms=mesh["terms"].integer(2, points),
        points=points,
        accuracy=mesh["accuracy"].integer(1, limits.MESH_BITS),
        precision=mesh["precision"].integer(8, 2 * limits.MESH_BITS),
    )
    ends = [end.text() for end in mesh["interval"].items()]
    try:
        frame = problem if tuple(ends) == problem.interval else problem.replace(interval=ends)
    except InputError as error:
        raise InputError(f"{mesh.path}, interval: {error}") from None
    pieces: list[Piece] = []
    fields = document["pieces"].items(limits.PIECES)
    unknowns = len(_integers(fields[0]["exponents"])) if fields else 0
    limits.require_pieces(len(fields), unknowns, resolution.points, resolution.precision)
    for field in fields:
        previous = pieces[-1].cell if pieces else None
        pieces.append(_piece(field, previous, resolution.terms, unknowns))
    if unknowns < len(names):
        raise document["pieces"].fault("a list of pieces with a series for each unknown")
    return PiecewiseRecord(
        problem=problem,
        frame=frame,
        weights=tuple(field.fraction() for field in mesh["weights"].by_name(names)),
        is_complex=is_complex,
        pieces=tuple(pieces),
        resolution=resolution,
        claim=_claim(document, names) if "error_bound" in document else None,
    )


def _integers(field: Field, low: int | None = None, high: int | None = None) -> Integers:
    if not _INTEGERS.fullmatch(field.text()):
        raise field.fault("whole numbers with spaces between them")
    integers = tuple(map(int, field.text().split()))
    if low is not None and high is not None and not low <= min(integers) <= max(integers) <= high:
        raise field.fault(f"whole numbers from {low:,} to {high:,}")
    return integers


def _piece(field: Field, previous: Cell | None, terms: int, unknowns: int) -> Piece:
    if not (match := _CELL.fullmatch(field["cell"].text())):
        raise field["cell"].fault("two whole numbers with a space between them")
    level, number = int(match[1]), fmpz(match[2])
    cell = following(previous, level) if level <= limits.LEVEL else None
    if cell is None or cell.number != number:
        raise rejected(f"its pieces do not tile the interval, from {field.path} on")
    exponents = _integers(field["exponents"], -_EXPONENT, _EXPONENT)
    keys = ["coefficients", *["imaginary"] * ("imaginary" in field)]
    parts = [list(map(_integers, field[key].items())) for key in keys]
    length = max((len(series) for part in parts for series in part), default=0)
    if length > terms or any(len(part) != unknowns for part in (exponents, *parts)):
        raise field.fault(f"a piece with one series of at most {terms} terms for each unknown")
    held = tuple(map(_integers, field["held"].items())) if "held" in field else ()
    if any(len(triple) != 3 or abs(triple[2]) > _EXPONENT for triple in held):
        raise field["held"].fault("a list of two mantissas and an exponent each")
    real, *imaginary = (tuple(s + (0,) * (length - len(s)) for s in part) for part in parts)
    forced = field.table().get("forced") is True
    return Piece(cell, exponents, real, imaginary[0] if imaginary else (), forced, held)


def _claim(document: Field, names: tuple[str, ...]) -> PiecewiseClaim:
    mesh, field = document["mesh"], document["mesh"]["stability"]

    def reals(field: Field) -> tuple[arb, ...]:
        return tuple(item.real() for item in field.items())

    stability: StabilityWitness
    if (kind := field["kind"].choice("march", "comparison", "majorant", "resolvent")) == "march":
        stability = Steps(_integers(field["levels"], 0, limits.MARCH_LEVEL))
    elif kind == "resolvent":
        if not 0 <= (rate := field["rate"].fraction()) <= limits.PRECISION_BITS:
            raise field["rate"].fault(f"a fraction from 0 to {limits.PRECISION_BITS:,}")
        stability = Contraction(rate, field.resolvent())
    else:
        ends = _integers(field["ends"], 1, limits.PIECES)
        if len(ends) > limits.STAGES:
            raise field["ends"].fault(f"at most {limits.STAGES} numbers")
        stability = Envelope(kind, reals(field["direction"]), ends, reals(field["rates"]))
    return PiecewiseClaim(
        floor=mesh["floor"].integer(-_EXPONENT, _EXPONENT),
        tube=reals(mesh["tube"]),
        stability=stability,
        upper=stated_bounds(document["error_bound"].by_name(names)),
    )


def covers(record: PiecewiseRecord) -> bool:
    """Say whether the pieces reach from the problem's left end to its right end.

    A problem on a shorter interval than their frame has the same solution there, as far as it goes.
    """
    last = record.pieces[-1].cell
    if record.frame == record.problem:
        return last.is_last
    frame = Interval(record.frame)
    with working_precision(2 * BOUND_BITS):
        try:
            if frame.chart or Interval(record.problem).chart:
                return False  # The two would measure their weights in different variables.
            left, right = map(frame.point, record.problem.interval)
        except InputError:
            return False
        return left.is_zero() and right <= last.end


def proved_again(record: PiecewiseRecord, form: NormalForm) -> PiecewiseRecord:
    """`form` is that of the record's frame."""
    if not covers(record):
        raise rejected("its pieces do not tile the interval")
    if record.weights != form.weights[: len(form.names)] or len(record.pieces[0].real) != form.size:
        raise rejected("its weights or its unknowns are not those of its problem")
    if any(bool(piece.imaginary) != form.is_complex for piece in record.pieces):
        raise rejected("its numbers are not real or complex as its problem is")
    holds = len(switching_channels(form))
    if any(len(piece.held) != holds * piece.forced for piece in record.pieces):
        raise rejected("its pieces do not hold a constant for each factor that switches")
    record = replace(record, is_complex=form.is_complex)
    if record.claim is None:
        return record
    from abeltau.proof.mesh.claim import check

    budgets = check(form, record.pieces, record.resolution, record.claim)
    return replace(record, budgets=tuple(budgets))
