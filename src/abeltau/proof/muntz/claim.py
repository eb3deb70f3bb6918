"""A claim: polynomials, stated error bounds, and what is needed to prove those bounds again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import arb, fmpq

from abeltau.balls import decimals
from abeltau.balls.numbers import Poly, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError, VerificationError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.proof import Budget, Witness, prove, two_sided
from abeltau.proof.muntz.residual import Candidate

# Stated bounds keep this much room, so that a checker with other heuristics can prove them too.
_ROOM = fmpq(1, 256)
_EFFORTS = (1, 4)


@dataclass(frozen=True)
class Claim:
    """For the user's unknowns: lower ≤ sup |y − polys| ≤ upper.

    `proved` holds polynomials for all unknowns of the normal form. It starts with `polys`, unless
    the claim is two-sided; then it is a finer solution, from which `polys` is measured.
    """

    polys: tuple[Poly, ...]
    proved: Candidate
    witness: Witness
    upper: tuple[arb, ...]
    lower: tuple[arb, ...] | None = None


def stated_upper(bound: arb) -> arb:
    with working_precision(BOUND_BITS):
        return decimals.just_below(decimals.upper(bound * (1 + _ROOM)))


def stated_lower(bound: arb) -> arb:
    with working_precision(BOUND_BITS):
        return decimals.just_above(decimals.lower(bound * (1 - _ROOM)))


def measure(
    polys: Sequence[Poly], reference: Candidate, budgets: Sequence[Budget], bits: int
) -> tuple[list[arb], list[Budget]]:
    """Return lower bounds on the errors of `polys`, and budgets whose totals are upper bounds."""
    lows, widened = [], []
    for poly, finer, budget in zip(polys, reference.polys, budgets, strict=False):
        low, high = two_sided(poly, finer, bits)
        with working_precision(BOUND_BITS):
            lows.append((low - budget.total).lower().max(arb(0)))
            total = magnitude(high + budget.residual)
        widened.append(Budget(total, budget.data, budget.rounding, budget.stability))
    return lows, widened


def check(form: NormalForm, claim: Claim) -> tuple[Claim, list[Budget]]:
    """Prove the claim from scratch, trying harder once, or raise VerificationError."""
    for effort in _EFFORTS:
        try:
            return _check(form, claim, effort)
        except CertificationError as error:
            failure = str(error)
    raise VerificationError(f"The saved solution is rejected. {failure}")


def _check(form: NormalForm, claim: Claim, effort: int) -> tuple[Claim, list[Budget]]:
    budgets = prove(form, claim.proved, claim.witness, effort)[: len(form.names)]
    if claim.lower is not None:
        lows, budgets = measure(claim.polys, claim.proved, budgets, claim.witness.accuracy)
        for name, low, stated in zip(form.names, lows, claim.lower, strict=True):
            if not low >= stated:
                raise _unproved(name, "at least", decimals.lower(stated), decimals.lower(low))
        # A lower bound of 0 reads as "no error in sight", so keep it only if that is so.
        pairs = zip(lows, claim.lower, strict=True)
        claim = replace(
            claim, lower=tuple(stated_lower(low) if x.is_zero() else x for low, x in pairs)
        )
    for name, budget, stated in zip(form.names, budgets, claim.upper, strict=True):
        if not budget.total <= stated:
            raise _unproved(name, "at most", decimals.upper(stated), decimals.upper(budget.total))
    return claim, budgets


def _unproved(name: str, side: str, stated: str, proved: str) -> CertificationError:
    return CertificationError(
        f"It states that the error of {name} is {side} {stated}, but its contents prove only "
        f"{proved}. Solve the problem again."
    )
