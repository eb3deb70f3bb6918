"""The proof on one piece: the error is at most a stability constant times the residual."""

from dataclasses import dataclass

from flint import arb_mat

from abeltau import limits
from abeltau.balls.numbers import PrecisionLost, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import NotProved
from abeltau.form.normal_form import NormalForm
from abeltau.proof.approximation import Approximation, Misfit
from abeltau.proof.certificate import Budget, Findings
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.muntz.residual import Candidate, Residual, bound_residuals
from abeltau.proof.stability.one_piece.linearised import Linearised, admit
from abeltau.proof.witness import OnePiece
from abeltau.watch import phase

# More accuracy in the models for each unit of effort: a file that just misses, against time.
_BITS_PER_EFFORT = 16


@dataclass(frozen=True)
class Workings:
    """What the search has already had computed."""

    models: Models
    stability: object


def prove_one_piece(approximation: Approximation, witness: OnePiece, workings: object) -> Findings:
    form = approximation.form
    if not isinstance(approximation, Polynomials):
        raise Misfit("its witnesses are for one piece")
    require_fitting_witness(form, candidate := approximation.candidate, witness)
    known = workings if isinstance(workings, Workings) else None
    constants = _constants(form, candidate, witness, known and known.stability)
    models = Models(form.gamma, witness.accuracy + _BITS_PER_EFFORT * (witness.effort - 1))
    if known and (known.models.gamma, known.models.accuracy) == (models.gamma, models.accuracy):
        models = known.models
    residuals = residuals_of(form, models, candidate, witness.precision)
    with working_precision(BOUND_BITS):
        parts = constants * arb_mat([[r.tau, r.data, r.rounding, 1] for r in residuals])
        budgets = [Budget(*map(magnitude, row)) for row in parts.tolist()]
    if not all(budget.total.is_finite() for budget in budgets):
        raise NotProved("The error bound is not finite.", "Raise the precision.")
    return Findings(budgets, approximation.least_size(), None if form.is_linear else witness.tube)


def _constants(form: NormalForm, candidate: Candidate, witness: OnePiece, known: object) -> arb_mat:
    """Return C with sup |e| ≤ C·sup |r|."""
    tube, resolvent = witness.tube, witness.resolvent
    if (dense := witness.dense) is not None:
        from abeltau.proof.stability.dense.one_piece import AlongPolynomials  # NumPy is slow.

        arguments = form, candidate, tube, dense.levels
        if not (isinstance(known, AlongPolynomials) and known.is_about(*arguments)):
            known = AlongPolynomials(*arguments)
        with phase("stability"):
            return known.constants(dense.blocks)
    if not (isinstance(known, Linearised) and known.is_about(form, candidate, tube, resolvent)):
        known = Linearised(form, candidate, tube, resolvent, witness.effort)
    if (constants := known.constants(witness.rate)) is None:
        raise NotProved(
            f"The error equation is not proved a contraction at the rate {witness.rate}."
        )
    return constants


def require_fitting_witness(form: NormalForm, candidate: Candidate, witness: OnePiece) -> None:
    resolvent = witness.resolvent
    if resolvent and resolvent.is_complex and not form.is_complex:
        raise Misfit("it holds complex numbers, but its problem is real")
    if not (
        len(candidate.polys) == form.size
        and (form.is_linear or len(witness.tube) == form.size)
        and (not resolvent or resolvent.fits(form))
        and 0 <= witness.rate <= limits.PRECISION_BITS
    ):
        raise Misfit("its witnesses do not fit its problem")


def residuals_of(
    form: NormalForm, models: Models, candidate: Candidate, precision: int | None = None
) -> list[Residual]:
    admit(form)
    with phase("residual"):
        try:
            return bound_residuals(form, models, candidate, precision)
        except PrecisionLost:
            raise NotProved("The residual could not be bounded.", "Raise the precision.") from None
