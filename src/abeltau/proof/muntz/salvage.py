"""Prove what can be proved of a claim that release 0.1.0 may have proved wrongly.

That release rounded down the powers that a common weight leaves off the lattice. Its polynomials
are as good as any, but its witnesses were chosen for another kernel.
"""

import contextlib
from dataclasses import replace

from abeltau.errors import CertificationError
from abeltau.form.lattice import is_on_lattice
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.claim import Claim, measure, stated_lower, stated_upper
from abeltau.proof.muntz.proof import Budget, linearise, prove


def is_affected(form: NormalForm) -> bool:
    return not is_on_lattice(form.common_weight, form.gamma)


def best_claim(form: NormalForm, claim: Claim) -> tuple[Claim, list[Budget]] | None:
    """Choose λ afresh, with and without the resolvent, and state the bounds that follow."""
    choices = []
    for resolvent in (None, claim.witness.resolvent) if claim.witness.resolvent else (None,):
        if found := linearise(form, claim.proved, claim.witness.tube, resolvent).best_rate():
            choices.append((found[1], replace(claim.witness, rate=found[0], resolvent=resolvent)))
    for _, witness in sorted(choices, key=lambda choice: choice[0]):
        with contextlib.suppress(CertificationError):
            budgets, lower = prove(form, claim.proved, witness)[: len(form.names)], None
            if claim.lower is not None:
                lows, budgets = measure(claim.polys, claim.proved, budgets, witness.accuracy)
                lower = tuple(map(stated_lower, lows))
            upper = tuple(stated_upper(budget.total) for budget in budgets)
            return replace(claim, witness=witness, upper=upper, lower=lower), budgets
    return None
