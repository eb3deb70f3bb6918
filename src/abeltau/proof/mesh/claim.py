"""A claim about many pieces: stated error bounds, and what is needed to prove them again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.floats import NotEnclosed, in_floats
from abeltau.balls.numbers import largest, magnitude, power_of_two
from abeltau.errors import CertificationError, VerificationError
from abeltau.form.normal_form import NormalForm
from abeltau.form.switching import kinked
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.ledger import Ledger
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Balls, filled
from abeltau.proof.muntz.proof import Budget
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.march.inequality import MarchBound
from abeltau.proof.stability.pieces.comparison import Comparison
from abeltau.proof.stability.pieces.contraction import ContractionBound
from abeltau.proof.stability.pieces.envelope import EnvelopeBound
from abeltau.proof.stability.pieces.majorant import Majorant
from abeltau.proof.stability.pieces.slopes import OutsideDomain, Slopes
from abeltau.proof.stability.pieces.witness import (
    Contraction,
    PiecewiseClaim,
    StabilityWitness,
    Steps,
)
from abeltau.watch import OutOfWork, check_time, phase, report_position, within


@dataclass(frozen=True)
class Errors:
    """Bounds by piece and unknown, on the error and on its response to residuals of size 1.

    They hold up to any piece before which the errors stay inside the tube.
    """

    bounds: Balls
    constants: Balls

    def budgets(self) -> list[Budget]:
        return [
            Budget(largest(bounds), arb(0), arb(0), largest(constants))
            for bounds, constants in zip(self.bounds.T, self.constants.T, strict=True)
        ]


def bound_errors(
    slopes: Slopes, stability: StabilityWitness, floor: int, coupling: Coupling | None = None
) -> Errors:
    """The stability bounds behind one door. Use it in floats."""
    least = power_of_two(floor)
    residuals = np.array([[magnitude(r.max(least)) for r in e.residual] for e in slopes.entries])
    bound: MarchBound | ContractionBound | EnvelopeBound
    if isinstance(stability, Steps):
        bound = MarchBound(coupling or Coupling(slopes), slopes.cells, stability, residuals)
    elif isinstance(stability, Contraction):
        bound = ContractionBound(slopes.form, stability)
    else:
        inequality = Comparison(slopes) if stability.kind == "comparison" else Majorant(slopes)
        bound = EnvelopeBound(slopes, inequality, stability)
    return Errors(bound.errors(residuals), bound.errors(filled(residuals.shape, least)) / least)


def stays_in_tube(form: NormalForm, tube: Sequence[arb], bounds: Sequence[arb] | Balls) -> bool:
    return form.is_linear or all(b < radius for b, radius in zip(bounds, tube, strict=True))


def check(
    form: NormalForm, pieces: Sequence[Piece], resolution: Resolution, claim: PiecewiseClaim
) -> list[Budget]:
    """Prove the claim from scratch, as far as the pieces reach, or raise VerificationError."""
    try:
        with within(limits.PROOF_WORK):
            return _check(kinked(form), pieces, resolution, claim)
    except OutOfWork:
        raise limits.too_much_work("The proof of this file") from None
    except (OutsideDomain, NotEnclosed):
        cause = "An integrand or its slope has no bound near its pieces."
    except CertificationError as error:
        cause = str(error)
    raise VerificationError(f"The saved solution is rejected. {cause} Solve the problem again.")


def _check(
    form: NormalForm, pieces: Sequence[Piece], resolution: Resolution, claim: PiecewiseClaim
) -> list[Budget]:
    with phase("residual"), in_floats(resolution.precision):
        ledger = Ledger(form, resolution, power_of_two(claim.floor))
        if ledger.operator.work(len(pieces)) > limits.PROOF_WORK:
            raise OutOfWork
        for piece in pieces:
            check_time()
            report_position(float(piece.cell.reach))
            ledger.enter(piece)
            _require_below(form, ledger.entries[-1].residual, claim, "a residual of")
    if not form.is_linear and len(claim.tube) != form.size:
        raise CertificationError("Its tube does not fit its problem.")
    with phase("stability"), in_floats():
        slopes = Slopes(form, ledger.entries, claim.tube)
        budgets = bound_errors(slopes, claim.stability, claim.floor).budgets()
    if not stays_in_tube(form, claim.tube, [budget.total for budget in budgets]):
        raise CertificationError("Its residual is too large to prove that a solution exists.")
    _require_below(form, [budget.total for budget in budgets], claim, "only")
    return budgets[: len(form.names)]


def _require_below(
    form: NormalForm, bounds: Sequence[arb] | Balls, claim: PiecewiseClaim, what: str
) -> None:
    for name, bound, stated in zip(form.names, bounds, claim.upper, strict=False):
        if not bound <= stated:
            raise CertificationError(
                f"It states that the error of {name} is at most {decimals.upper(stated)}, but its "
                f"contents prove {what} {decimals.upper(bound)}."
            )
