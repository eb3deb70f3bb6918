"""What switches, samples and delays mean for a whole normal form."""

from collections.abc import Sequence
from dataclasses import replace

from abeltau.algebra.endpoint import Factor
from abeltau.algebra.expression import refusal
from abeltau.algebra.selections import selections_in
from abeltau.form.delays import Delay
from abeltau.form.normal_form import NormalForm, Term
from abeltau.problem.switches import with_kinks

_NEEDS_PIECES = (
    "so one polynomial cannot follow the solution. Leave out the options that ask for one "
    "(--pieces one, --degree, --basis, --method and --as-printed)."
)
STARTS_AT_KINK = f"The solution starts at a kink of its equation, {_NEEDS_PIECES}"


def reason_for_pieces(
    forcing: Sequence[Factor], terms: Sequence[Term], delays: Sequence[Delay]
) -> str | None:
    """Say why no single piece will do. A kernel that switches is refused."""
    for term in terms:
        for part in term.kernel.parts:
            for node in selections_in(part.regular):
                raise refusal(
                    "a kernel can switch in t alone or in s alone, but not in both, as in t - s. "
                    "The same holds for the derivative of a kernel in a first-kind equation.",
                    node.place or term.place,
                )
    if not all(delay.fixes_start for delay in delays):
        return f"The problem has a delay, {_NEEDS_PIECES}"
    if any(term.kernel.logarithms for term in terms):
        return f"The problem has a logarithmic kernel, {_NEEDS_PIECES}"
    factors = [*forcing, *(factor for term in terms for factor in (term.outer, term.inner))]
    for factor in dict.fromkeys(factors):
        for node in selections_in(factor.regular):
            subject = node.place.excerpt[:60] if node.place else "a function"
            return f"The problem has a switch or samples, in {subject}, {_NEEDS_PIECES}"
    return None


def kinked(form: NormalForm) -> NormalForm:
    """Return the same equations, with each |u| of an unknown as a switch that pieces can cross."""
    if form.is_complex or form.is_linear:
        return form
    terms = tuple(
        replace(term, inner=replace(term.inner, regular=with_kinks(term.inner.regular)))
        if term.arguments
        else term
        for term in form.terms
    )
    return form if terms == form.terms else replace(form, terms=terms)
