"""Hand a solution to the substitution check, and withhold its certificate if that disagrees."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from flint import acb, arb

from abeltau.balls import chebyshev
from abeltau.balls.numbers import Poly, absolute_sum, ball, excess_bits, largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import Fault
from abeltau.language.tree import Equation
from abeltau.proof.approximation import Approximation
from abeltau.proof.certificate import Certificate
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.record import Record
from abeltau.proof.witness import Reference, supports
from abeltau.reduction.conditions.family import family_of
from abeltau.reduction.conditions.shot import disc
from abeltau.reduction.interval import Interval
from abeltau.solution.users_variable import substitute_in_users_variable
from abeltau.substitution.check import Verdict
from abeltau.substitution.subject import Function
from abeltau.watch import phase

# The bits of a solution that the check is given. More show a smaller fault, and cost time.
_KEPT_BITS = 110
_SHORT = 60  # Up to this many terms, cutting a polynomial down costs more than it saves.
_BITS_PER_DEGREE = 3  # Powers of x cancel by at most log2(3 + √8) bits for each degree.
_SAMPLES = (0.125, 0.625, 1)  # Where its size is looked at. A miss only keeps more terms.


class WrongReduction(Fault):
    """What was proved is not the problem as typed, so no result of this reduction may be used."""


class MuntzFunction:
    """A polynomial in share^(1/gamma), cut down to the digits that the check can use."""

    def __init__(self, poly: Poly, gamma: int, weight: Fraction, error_bound: arb) -> None:
        self.weight, self.error_bound, self._gamma = weight, error_bound, gamma
        with working_precision(_KEPT_BITS + _BITS_PER_DEGREE * len(poly)):
            size = largest(poly(arb(x)) for x in _SAMPLES)
        with working_precision(BOUND_BITS):
            if len(poly) > _SHORT and size > 0:
                negligible = largest([size * power_of_two(-_KEPT_BITS), error_bound / 16])
                bits = 8 - math.floor(log2(negligible))
                series, before = chebyshev.from_powers(poly, bits)
                head, dropped = chebyshev.trimmed(series, negligible)
                if len(head) < 0.8 * len(poly):
                    poly, after = chebyshev.to_powers(head, bits)
                    self.error_bound = (error_bound + before + dropped + after).abs_upper()
            cancelled = excess_bits(absolute_sum(poly.coeffs()) / size) if size > 0 else 0
        self._poly, self._bits = poly, _KEPT_BITS + 16 + cancelled
        self.cost = 8 + len(poly) * (1 + (self._bits // 500) ** 2) // 3

    def weighted(self, shares: Sequence[arb]) -> list[acb]:
        with working_precision(self._bits):
            return [acb(self._poly(x.root(self._gamma) if x > 0 else x)) for x in shares]


class PiecewiseFunction:
    """One unknown on many pieces, of which the problem's interval takes up T ≤ reach."""

    def __init__(self, pieces: Approximation, index: int, reach: arb, error_bound: arb) -> None:
        self.weight, self.error_bound, self._reach = pieces.weights[index], error_bound, reach
        self._function = pieces.function(index, _KEPT_BITS)
        self.cost = 30 + pieces.report.degree // 3

    def weighted(self, shares: Sequence[arb]) -> list[acb]:
        with working_precision(self._function.bits):
            return [acb(self._function((x * self._reach).mid())) for x in shares]


def _found(approximation: Approximation, errors: Sequence[arb]) -> list[Equation]:
    """Return the initial values that shooting found, as conditions."""
    if not approximation.constants or (family := family_of(approximation.problem)) is None:
        return []
    found = zip(family.initial_values.values(), approximation.constants, errors, strict=False)
    return [Equation(value, disc(c, error, k)) for k, (value, c, error) in enumerate(found)]


def substituted(own: Approximation, bounds: Sequence[arb], errors: Sequence[arb] = ()) -> Verdict:
    """Put functions with these error bounds, and constants with these errors, into the problem."""
    with working_precision(2 * _KEPT_BITS):
        end = own.problem.interval[1]
        reach = Interval(own.frame.problem).point(end) if own.is_shortened else arb(1)
        breaks = [share.mid() for start in own.breaks if (share := ball(start) / reach) < 1]
    functions: dict[str, Function] = {
        name: MuntzFunction(own.polys[k], own.gamma, own.weights[k], bound)
        if isinstance(own, Polynomials)
        else PiecewiseFunction(own, k, reach, bound)
        for k, (name, bound) in enumerate(zip(own.problem.unknowns, bounds, strict=True))
    }
    return substitute_in_users_variable(own.problem, functions, breaks, _found(own, errors))


@lru_cache(maxsize=1)
def verdict_on(proved: Certificate) -> Verdict:
    """Each degree of a study rests on the same reference."""
    with phase("substitute"):
        return substituted(proved.approximation, proved.upper, proved.findings.errors)


def require_agreement(record: Record, always: bool = False) -> None:
    """Unless `always`, spare the check where the reduction only split off powers."""
    if (certificate := record.certificate) is None:
        return
    for support in supports(certificate.witness):
        require_agreement(Record.of(support), always)
    own = record.approximation
    is_plain = own.form.only_powers_split and not own.constants
    if isinstance(certificate.witness, Reference) or (is_plain and not always):
        return  # A reference shows all that a lower degree could.
    if (found := verdict_on(certificate).disagreement) is not None:
        problem, place = record.problem, found.statement.place
        raise WrongReduction(
            f"The certificate is withheld: the solution does not satisfy "
            f"{place.label if place else 'the problem'} as it was typed. Near {problem.variable} = "
            f"{found.point.str(4, radius=False)} the sides differ by {found.share:.1e} of their "
            "terms, far more than the error bound allows. This is a fault in abeltau, not in your "
            "input. Please report it with the problem; an equivalent form may avoid it."
        )
