"""Measure the error of a polynomial on both sides, from a finer solution that is certified."""

from functools import lru_cache
from itertools import zip_longest

from flint import arb

from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, Poly, absolute_sum, excess_bits, magnitude, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.approximation import Approximation, Misfit
from abeltau.proof.certificate import Budget, Certificate, Findings
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.witness import OnePiece, Reference
from abeltau.watch import phase


def prove_from_reference(approximation: Approximation, reference: Certificate) -> Findings:
    """The error is within the reference's bound of the distance between the two."""
    finer, witness = reference.approximation, reference.witness
    if not (
        isinstance(approximation, Polynomials)
        and isinstance(finer, Polynomials)
        and isinstance(witness, OnePiece)
        and finer.problem == approximation.problem
    ):
        raise Misfit("its reference is not one piece for its problem")
    lows, budgets = [], []
    with phase("measure"), working_precision(BOUND_BITS):
        for own, other, budget in zip(
            approximation.polys, finer.polys, reference.budgets, strict=True
        ):
            low, high = _distance(own, other, witness.accuracy)
            lows.append((low - budget.total).lower().max(arb(0)))
            total = magnitude(high + budget.residual)
            budgets.append(Budget(total, budget.data, budget.rounding, budget.stability))
    return Findings(budgets, approximation.least_size(), lower=lows)


def _distance(poly: Poly, reference: Poly, bits: int) -> tuple[arb, arb]:
    """Return a lower and an upper bound on sup |poly − reference|."""
    size = excess_bits(absolute_sum([*poly.coeffs(), *reference.coeffs()]))
    with working_precision(size + max(bits, 0) + BOUND_BITS):
        gap = poly - reference
    series, rounding = chebyshev.from_powers(gap, bits + 16)
    low, high = chebyshev.sup_enclosure(series)
    return (low - rounding).lower(), magnitude(high + rounding)


def error_series(measured: Certificate, index: int) -> tuple[list[Ball], arb]:
    """Return a short Chebyshev series, and a bound on its distance from y_N − y."""
    approximation, witness = measured.approximation, measured.witness
    assert isinstance(approximation, Polynomials) and isinstance(witness, Reference)
    bound = witness.finer.budgets[index].total
    with working_precision(2 * BOUND_BITS):
        own = chebyshev.exact_series(approximation.polys[index])
        pairs = zip_longest(own, _series(witness.finer)[index], fillvalue=0)
        gap = [coarse - finer for coarse, finer in pairs]
        allowance = magnitude(absolute_sum(gap) * power_of_two(-BOUND_BITS) + bound / 64)
        head, dropped = chebyshev.trimmed(gap, allowance)
        return head, magnitude(dropped + bound)


@lru_cache(maxsize=1)
def _series(reference: Certificate) -> list[list[Ball]]:
    """A study measures all its degrees from one reference."""
    assert isinstance(reference.approximation, Polynomials)
    with working_precision(BOUND_BITS):
        return list(map(chebyshev.exact_series, reference.approximation.polys))
