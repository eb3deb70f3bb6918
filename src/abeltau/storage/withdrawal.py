"""Open a file whose stated bounds may rest on the faulty step that `certify.salvage` describes."""

import operator
from dataclasses import replace

from abeltau.balls import decimals
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.claim import Claim
from abeltau.proof.muntz.salvage import best_claim
from abeltau.solution.record import Record


def with_provable_bounds(form: NormalForm, record: Record, stated: Claim) -> Record:
    """Keep every coefficient. Bounds of 1 or more would swamp the values, so they are only told."""
    claim, budgets = best_claim(form, stated) or (None, [])
    if claim and claim.lower is None and all(map(operator.le, claim.upper, stated.upper)):
        return replace(record, claim=replace(claim, upper=stated.upper), budgets=tuple(budgets))
    proved = f"only {_errors(form, claim)} can now be proved" if claim else "no bound is now proved"
    kept = "they are certified with that bound"
    if claim is None or not all(bound < 1 for bound in claim.upper):
        claim, budgets, kept = None, [], "they are not certified"
    notice = (
        f"The file states {_errors(form, stated)}, but {proved}. Release 0.1.0 of abeltau used a "
        "faulty step for unbounded solutions of this kind, so its bound is withdrawn. All "
        f"coefficients are kept, and {kept}. Solve the problem again for the full accuracy."
    )
    return replace(record, claim=claim, budgets=tuple(budgets), notice=notice)


def _errors(form: NormalForm, claim: Claim) -> str:
    pairs = zip(form.names, claim.upper, strict=True)
    return "an error of at most " + ", ".join(f"{decimals.upper(e)} in {y}" for y, e in pairs)
