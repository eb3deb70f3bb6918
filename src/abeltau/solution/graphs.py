"""Hand one unknown of a record to the calculus."""

from collections.abc import Iterator
from fractions import Fraction

from flint import acb_poly, arb, arb_poly, fmpz_mat

from abeltau.algebra.endpoint import Factor
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Poly, largest, power_of_two
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.proof.mesh.piece import Integers
from abeltau.reduction.conditions.family import family_of
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form
from abeltau.solution.calculus.graph import Graph, Span
from abeltau.solution.forced import forcing_of
from abeltau.solution.record import AnyRecord, PiecewiseRecord, Record


def graph_of(
    record: AnyRecord, index: int, frame: Interval, error: arb, places: int, bits: int
) -> Graph:
    """Use it at `bits`."""
    name, weight = record.problem.unknowns[index], record.weights[index]
    facts = (record.gamma, weight, error, record.is_complex, frame, places, bits)
    if isinstance(record, Record):
        spans = [Span(Fraction(0), Fraction(1), record.polys[index])]
    else:
        spans = _spans(record, normal_form(record.frame), index)
    return Graph(name, spans, *facts, list(dict.fromkeys(_jumping_factors(record, index))))


def _jumping_factors(record: AnyRecord, index: int) -> Iterator[Factor]:
    """Yield what may make an unknown jump. The data of one piece are analytic.

    A jump may cancel at the computed constants, and yet not at the true ones. The true solution
    is a combination of the shots, or is one of those on the discs, so all of them count.
    """
    shots = record.shots
    for each in (shots.centre, *shots.probes, shots.discs) if shots else (record,):
        if isinstance(each, PiecewiseRecord):
            form = normal_form(each.frame)
            yield form.forcing[index]
            yield from (term.outer for term in form.terms if term.row == index)


def started(record: AnyRecord) -> Problem:
    """Return an initial-value problem that the true solution solves, perhaps with balls in it."""
    shots, family = record.shots, family_of(record.problem)
    if not (shots and family and shots.errors):
        return record.frame if shots else record.problem
    return family.shot(shots.constants, largest(shots.errors))


def _spans(record: PiecewiseRecord, form: NormalForm, j: int) -> list[Span]:
    pieces = record.pieces
    polys: list[Poly] = _in_powers([piece.real[j] for piece in pieces])
    if record.is_complex:
        imaginary = _in_powers([piece.imaginary[j] if piece.imaginary else () for piece in pieces])
        polys = [
            acb_poly(a) + acb_poly(b) * acb_poly([1j])
            for a, b in zip(polys, imaginary, strict=True)
        ]
    spans = []
    for piece, poly in zip(pieces, polys, strict=True):
        length, unit = Fraction(1, 1 << piece.cell.level), power_of_two(piece.exponents[j])
        forcing = forcing_of(piece, form, j) if piece.forced else None
        spans.append(Span(piece.cell.number * length, length, poly * unit, forcing))
    return spans


def _in_powers(rows: list[Integers]) -> list[arb_poly]:
    """Convert all the Chebyshev series by one product of whole matrices."""
    size = max(1, *map(len, rows))
    basis = [chebyshev.shifted_chebyshev(k).coeffs() for k in range(size)]
    series, change = (
        fmpz_mat([[*row, *[0] * (size - len(row))] for row in table]) for table in (rows, basis)
    )
    return [arb_poly(row) for row in (series * change).tolist()]
