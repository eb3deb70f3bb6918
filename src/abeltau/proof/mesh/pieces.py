"""An approximation on many pieces: a Chebyshev series on each cell for each unknown."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import acb_poly, arb, arb_poly, fmpz_mat

from abeltau.algebra.endpoint import Factor
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Poly, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.problem.problem import as_frame
from abeltau.proof.approximation import Approximation, Function, Misfit, Report, Span
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.channels import switching_channels
from abeltau.proof.mesh.forced import drift, forcing_of
from abeltau.proof.mesh.piece import Integers, Piece
from abeltau.proof.mesh.values import PiecewisePolynomial
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form


@dataclass(frozen=True)
class Pieces(Approximation):
    """The cells divide the frame's interval, as far as the problem's reaches."""

    pieces: tuple[Piece, ...]
    resolution: Resolution

    @cached_property
    def report(self) -> Report:
        rows = (row for piece in self.pieces for row in (*piece.real, *piece.imaginary))
        degree = max(max((k for k, c in enumerate(row) if c), default=0) for row in rows)
        tau = ((),) * len(self.problem.unknowns)
        return Report(degree, self.resolution.precision, "chebyshev", "pieces", tau)

    @property
    def gamma(self) -> int:
        return 1

    @cached_property
    def breaks(self) -> list[Fraction]:
        return [piece.cell.reach for piece in self.pieces[:-1]]

    @cached_property
    def end(self) -> arb:
        """The T at which the problem's interval ends."""
        if not self.is_shortened:
            return arb(1)
        with working_precision(2 * BOUND_BITS):
            return Interval(self.frame.problem).point(self.problem.interval[1])

    def require_fit(self) -> None:
        form, holds = self.form, len(switching_channels(self.form))
        if not (self.pieces and self._covers()):
            raise Misfit("its pieces do not tile the interval")
        for piece in self.pieces:
            rows = (*piece.real, *piece.imaginary)
            if not len(piece.exponents) == len(piece.real) == form.size:
                raise Misfit("its weights or its unknowns are not those of its problem")
            if len(piece.imaginary) != form.size * form.is_complex:
                raise Misfit("its numbers are not real or complex as its problem is")
            if len(set(map(len, rows))) > 1:
                raise Misfit("the series of one piece differ in length")
            if len(piece.held) != holds * piece.forced:
                raise Misfit("its pieces do not hold a constant for each factor that switches")

    def _covers(self) -> bool:
        """On a shorter interval than the frame's, the equations have the same solution."""
        last, longer = self.pieces[-1].cell, self.frame.problem
        if not self.is_shortened:
            return last.is_last and (bool(self.constants) or self.problem == longer)
        frame = Interval(longer)
        with working_precision(2 * BOUND_BITS):
            try:
                ends = longer.interval
                if as_frame(longer, ends) != as_frame(self.problem, ends):
                    return False
                normal_form(self.problem)
                if frame.chart or Interval(self.problem).chart:
                    return False  # The two would measure their weights in different variables.
                left, right = map(frame.point, self.problem.interval)
            except InputError:
                return False
            return left.is_zero() and right <= last.end

    @cached_property
    def _starts(self) -> list[arb]:
        return [piece.cell.start for piece in self.pieces]

    def function(self, index: int, places: int) -> Function:
        degree = self.report.degree
        return PiecewisePolynomial(self.form, self.pieces, self._starts, degree, index, places)

    def spans(self, index: int) -> list[Span]:
        pieces = self.pieces
        polys: list[Poly] = _in_powers([piece.real[index] for piece in pieces])
        if self.form.is_complex:
            imaginary = _in_powers([piece.imaginary[index] for piece in pieces])
            polys = [
                acb_poly(a) + acb_poly(b) * acb_poly([1j])
                for a, b in zip(polys, imaginary, strict=True)
            ]
        spans = []
        for piece, poly in zip(pieces, polys, strict=True):
            length, unit = Fraction(1, 1 << piece.cell.level), power_of_two(piece.exponents[index])
            forcing = forcing_of(piece, self.form, index) if piece.forced else None
            spans.append(Span(piece.cell.number * length, length, poly * unit, forcing))
        return spans

    def jumping_factors(self, index: int) -> list[Factor]:
        form = self.form
        return [form.forcing[index], *(term.outer for term in form.terms if term.row == index)]

    def drift(self, index: int) -> arb:
        return drift(self.pieces, self.form, index)


def _in_powers(rows: list[Integers]) -> list[arb_poly]:
    """Convert all the Chebyshev series by one product of whole matrices."""
    size = max(1, *map(len, rows))
    basis = [chebyshev.shifted_chebyshev(k).coeffs() for k in range(size)]
    series, change = (
        fmpz_mat([[*row, *[0] * (size - len(row))] for row in table]) for table in (rows, basis)
    )
    return [arb_poly(row) for row in (series * change).tolist()]
