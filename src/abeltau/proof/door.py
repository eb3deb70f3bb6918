"""The one door through which every certificate is made, for `solve`, `verify` and `load` alike."""

from collections.abc import Sequence

from flint import arb

from abeltau.balls import decimals
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import NotProved
from abeltau.proof.approximation import Approximation, Misfit
from abeltau.proof.certificate import (
    Certificate,
    Findings,
    OutsideTube,
    Stated,
    overstated,
    stated_lower,
    stated_upper,
)
from abeltau.proof.conditions.shots import names_of_constants, prove_conditions
from abeltau.proof.muntz.measure import prove_from_reference
from abeltau.proof.muntz.proof import prove_one_piece
from abeltau.proof.witness import ManyPieces, OnePiece, Reference, Shots, Witness


def certify(
    approximation: Approximation,
    witness: Witness,
    *,
    stated: Stated | None = None,
    workings: object = None,
) -> Certificate:
    """Prove how far the approximation is from a solution of its problem, or raise why not.

    The certificate has the `stated` bounds if they follow, and without any the best that do.
    `workings` are results that this package computed for the search. They spare a second proof
    where they are about these very arguments, and are ignored otherwise.
    """
    approximation.require_fit()
    findings = _findings(approximation, witness, stated, workings)
    totals = [budget.total for budget in findings.budgets]
    if findings.tube is not None and not stays_in_tube(totals, findings.tube):
        raise OutsideTube(findings.budgets)
    if not all(total.is_finite() for total in totals):
        raise NotProved("Its contents prove only inf as a bound.", "Raise the precision.")
    totals = totals[: len(approximation.problem.unknowns)]
    lower = None if findings.lower is None else tuple(map(stated_lower, findings.lower))
    if stated is None:
        with working_precision(BOUND_BITS):
            upper = tuple(stated_upper(total * findings.room) for total in totals)
        return _sealed(approximation, witness, findings, upper, lower)
    _require_stated(approximation, findings, totals, stated)
    if lower and stated.lower:
        # A lower bound of 0 reads as "no error in sight", so keep it only if that is so.
        pairs = zip(lower, stated.lower, strict=True)
        lower = tuple(proved if own.is_zero() else own for proved, own in pairs)
    return _sealed(approximation, witness, findings, stated.upper, lower)


def restored(
    approximation: Approximation, witness: Witness, findings: Findings, stated: Stated
) -> Certificate:
    """Rebuild a certificate that this release made and pickled. A pickle is code, not data."""
    return _sealed(approximation, witness, findings, stated.upper, stated.lower)


def stays_in_tube(bounds: Sequence[arb], tube: Sequence[arb]) -> bool:
    """The last hypothesis of each theorem: the bounds keep the solution where f was linearised."""
    return all(bound < radius for bound, radius in zip(bounds, tube, strict=True))


def _findings(
    approximation: Approximation, witness: Witness, stated: Stated | None, workings: object
) -> Findings:
    if isinstance(witness, Shots) != bool(approximation.constants):
        raise Misfit("its witnesses do not fit its conditions")
    match witness:
        case OnePiece():
            return prove_one_piece(approximation, witness, workings)
        case ManyPieces():
            from abeltau.proof.mesh.proof import prove_many_pieces  # NumPy is slow to load.

            return prove_many_pieces(approximation, witness, stated, workings)
        case Reference():
            return prove_from_reference(approximation, witness.finer)
        case Shots():
            return prove_conditions(approximation, witness)


def _require_stated(
    approximation: Approximation, findings: Findings, totals: list[arb], stated: Stated
) -> None:
    unknowns = approximation.problem.unknowns
    if stated.lower is not None:
        lows = findings.lower or [arb(0)] * len(unknowns)
        for name, low, own in zip(unknowns, lows, stated.lower, strict=True):
            if not low >= own:
                raise overstated(
                    name, "at least", decimals.lower(own), f"only {decimals.lower(low)}"
                )
    names = (*unknowns, *names_of_constants(approximation))
    proved, claimed = (*totals, *findings.errors), (*stated.upper, *stated.errors)
    for name, high, own in zip(names, proved, claimed, strict=True):
        if not high <= own:
            raise overstated(name, "at most", decimals.upper(own), f"only {decimals.upper(high)}")


def _sealed(
    approximation: Approximation,
    witness: Witness,
    findings: Findings,
    upper: tuple[arb, ...],
    lower: tuple[arb, ...] | None,
) -> Certificate:
    certificate = object.__new__(Certificate)
    vars(certificate).update(
        approximation=approximation, witness=witness, findings=findings, upper=upper, lower=lower
    )
    return certificate
