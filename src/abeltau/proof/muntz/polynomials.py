"""An approximation on one piece: a polynomial in x = T^(1/γ) for each unknown."""

from dataclasses import dataclass
from fractions import Fraction

from flint import acb_poly, arb

from abeltau.balls.numbers import Poly, absolute_sum, excess_bits, largest
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.approximation import Approximation, Function, Misfit, Report, Span
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.muntz.values import MuntzPolynomial
from abeltau.proof.stability.one_piece.linearised import admit

# Where a function's size is looked at. More points see a narrow peak, and each costs an evaluation.
SAMPLE_POINTS = (1.0, 0.0, 0.40625, 0.71875, 0.8984375, 0.9765625, 0.109375)


@dataclass(frozen=True)
class Polynomials(Approximation):
    """The candidate starts with the user's unknowns. A proof from its residual needs all others."""

    candidate: Candidate
    found_by: Report

    @property
    def polys(self) -> tuple[Poly, ...]:
        return self.candidate.polys[: len(self.problem.unknowns)]

    @property
    def report(self) -> Report:
        return self.found_by

    @property
    def gamma(self) -> int:
        return self.form.gamma

    @property
    def breaks(self) -> tuple[Fraction, ...]:
        return ()

    def require_fit(self) -> None:
        polys = self.candidate.polys
        if not (self.constants or self.problem == self.frame.problem):
            raise Misfit("its piece does not cover the problem's interval")
        if self.form.on_lattice:
            admit(self.form)
        if len(polys) < len(self.problem.unknowns) or not self.form.on_lattice:
            raise Misfit("its unknowns are not those of its problem")
        # The reduction of a real problem, and its tube, are valid for real values only.
        if not self.form.is_complex and any(isinstance(poly, acb_poly) for poly in polys):
            raise Misfit("it holds complex numbers, but its problem is real")
        if not all(c.is_exact() and c.is_finite() for poly in polys for c in poly.coeffs()):
            raise Misfit("its coefficients are not exact numbers")

    def function(self, index: int, places: int) -> Function:
        return MuntzPolynomial(self.polys[index], self.gamma, places)

    def spans(self, index: int) -> list[Span]:
        return [Span(Fraction(0), Fraction(1), self.polys[index])]

    def least_size(self) -> arb:
        """Return a lower bound on the largest value of the user's unknowns, sharp only up to 1."""
        size = arb(0)
        for poly in self.polys:
            with working_precision(BOUND_BITS):
                bits = excess_bits(absolute_sum(poly.coeffs())) + 2 * BOUND_BITS
            with working_precision(bits):
                for x in SAMPLE_POINTS:
                    size = largest([size, poly(arb(x)).abs_lower()])
                    if size > 1:
                        return size
        return size
