"""The certificate: proved error bounds from a normal form, a candidate and a witness."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_mat

from abeltau.balls import chebyshev
from abeltau.balls.cover import Unbounded
from abeltau.balls.numbers import Ball, Poly, PrecisionLost, absolute_sum, excess_bits, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError
from abeltau.form.invariants import require_on_lattice, require_well_formed
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.residual import Candidate, Residual, bound_residuals
from abeltau.proof.stability.one_piece.contraction import Stability
from abeltau.proof.stability.one_piece.resolvent import Resolvent
from abeltau.proof.stability.one_piece.slopes import Slopes
from abeltau.watch import phase


@dataclass(frozen=True)
class Witness:
    """Choices that make the proof go through. None is trusted: a poor one only weakens it.

    `accuracy` is that of the data's models in bits, `rate` is λ, and `tube` holds, for a nonlinear
    problem, the radii around the candidate within which f is linearised.
    """

    accuracy: int
    rate: Fraction
    tube: tuple[arb, ...] = ()
    resolvent: Resolvent | None = None


@dataclass(frozen=True)
class Budget:
    """What an unknown's error bound is made of: it is `residual + data + rounding`.

    Each of the three already includes the `stability` constant, the most by which the proof lets
    residuals of size 1 in all equations change this unknown.
    """

    residual: arb
    data: arb
    rounding: arb
    stability: arb

    @property
    def total(self) -> arb:
        with working_precision(BOUND_BITS):
            return magnitude(self.residual + self.data + self.rounding)


class NotAnalytic(CertificationError):
    """A nonlinear f may be singular somewhere in the tube."""


def prove(
    form: NormalForm, candidate: Candidate, witness: Witness, effort: int = 1
) -> list[Budget]:
    """Prove that a solution exists within each budget's total of the candidate, from scratch."""
    stability = linearise(form, candidate, witness.tube, witness.resolvent, effort)
    models = Models(form.gamma, witness.accuracy + 16 * (effort - 1))
    budgets = amplified(stability, witness.rate, residuals_of(form, models, candidate))
    if not stays_in_tube(form, witness, budgets):
        raise CertificationError(
            "The residual is too large to prove that a solution exists near this approximation."
        )
    return budgets


@lru_cache(maxsize=1)
def _admit(form: NormalForm) -> None:
    """Both halves of the proof start here, and take nothing on trust from the reduction."""
    require_well_formed(form)
    require_on_lattice(form)


def linearise(
    form: NormalForm,
    candidate: Candidate | None,
    tube: tuple[arb, ...],
    resolvent: Resolvent | None,
    effort: int = 1,
) -> Stability:
    _admit(form)
    with phase("stability"), working_precision(BOUND_BITS):
        try:
            return Stability(Slopes(form, candidate, tube, effort), resolvent)
        except Unbounded:
            raise NotAnalytic(
                "The integrand could not be proved analytic along the solution: the solution comes "
                "too close to the edge of its domain. Shorten the interval."
            ) from None
        except PrecisionLost:
            raise CertificationError("The stability constant could not be bounded.") from None


def residuals_of(
    form: NormalForm, models: Models, candidate: Candidate, precision: int | None = None
) -> list[Residual]:
    _admit(form)
    with phase("residual"):
        try:
            return bound_residuals(form, models, candidate, precision)
        except PrecisionLost:
            raise CertificationError(
                "The residual could not be bounded. Raise the precision."
            ) from None


def stays_in_tube(form: NormalForm, witness: Witness, budgets: list[Budget]) -> bool:
    """Check the last hypothesis: the bounds keep the solution where f was linearised."""
    return form.is_linear or all(
        budget.total <= radius for budget, radius in zip(budgets, witness.tube, strict=True)
    )


def amplified(stability: Stability, rate: Fraction, residuals: list[Residual]) -> list[Budget]:
    constants = stability.constants(rate) if rate >= 0 else None
    if constants is None:
        raise CertificationError(
            f"The error equation is not proved a contraction at the rate {rate}."
        )
    with working_precision(BOUND_BITS):
        parts = constants * arb_mat([[r.tau, r.data, r.rounding, 1] for r in residuals])
        budgets = [Budget(*map(magnitude, row)) for row in parts.tolist()]
    if not all(budget.total.is_finite() for budget in budgets):
        raise CertificationError("The error bound is not finite. Raise the precision.")
    return budgets


def difference(poly: Poly, reference: Poly, bits: int) -> tuple[list[Ball], arb]:
    """Return a Chebyshev series, and a bound on its distance from poly − reference."""
    with working_precision(BOUND_BITS):
        size = excess_bits(absolute_sum([*poly.coeffs(), *reference.coeffs()]))
        with working_precision(size + max(bits, 0) + BOUND_BITS):
            gap = poly - reference
        return chebyshev.from_powers(gap, bits + 16)


def two_sided(poly: Poly, reference: Poly, bits: int) -> tuple[arb, arb]:
    """Return a lower and an upper bound on sup |poly − reference|."""
    series, rounding = difference(poly, reference, bits)
    low, high = chebyshev.sup_enclosure(series)
    with working_precision(BOUND_BITS):
        return (low - rounding).lower(), magnitude(high + rounding)
