"""Hand a solution to the substitution check, and withhold its certificate if that disagrees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import acb, arb

from abeltau.balls import chebyshev
from abeltau.balls.numbers import Poly, absolute_sum, excess_bits, largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError
from abeltau.language.tree import Equation
from abeltau.reduction.conditions.family import family_of
from abeltau.reduction.conditions.shot import disc
from abeltau.reduction.interval import Interval
from abeltau.solution.record import AnyRecord, PiecewiseRecord, Record
from abeltau.watch import phase

if TYPE_CHECKING:
    from abeltau.substitution.check import Verdict

_KEPT_BITS = 110
_SHORT = 60
_BITS_PER_DEGREE = 3
_SAMPLES = (0.125, 0.625, 1)


class WrongReduction(CertificationError):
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

    def __init__(self, record: PiecewiseRecord, index: int, reach: arb, error_bound: arb) -> None:
        from abeltau.solution.piecewise import PiecewisePolynomial

        self.weight, self.error_bound, self._reach = record.weights[index], error_bound, reach
        self._function = PiecewisePolynomial(record, index, _KEPT_BITS)
        self.cost = 30 + record.report.degree // 3

    def weighted(self, shares: Sequence[arb]) -> list[acb]:
        with working_precision(self._function.bits):
            return [acb(self._function((x * self._reach).mid())) for x in shares]


def _found(record: AnyRecord) -> list[Equation]:
    """Return the initial values that shooting found, as conditions."""
    if record.shots is None or (family := family_of(record.problem)) is None:
        return []
    found = zip(
        family.initial_values.values(), record.shots.constants, record.shots.errors, strict=False
    )
    return [Equation(value, disc(c, error, k)) for k, (value, c, error) in enumerate(found)]


def verdict_on(record: AnyRecord) -> Verdict:
    """Put a certified record into its problem."""
    from abeltau.solution.users_variable import substitute_in_users_variable

    assert record.claim is not None
    if not isinstance(record, Record):
        with working_precision(2 * _KEPT_BITS):
            whole = record.frame.interval == record.problem.interval  # A shot's equations differ.
            reach = arb(1) if whole else Interval(record.frame).point(record.problem.interval[1])
            breaks = [share.mid() for start in record.starts[1:] if (share := start / reach) < 1]
        functions = {
            name: PiecewiseFunction(record, k, reach, bound)
            for k, (name, bound) in enumerate(
                zip(record.problem.unknowns, record.claim.upper, strict=True)
            )
        }
        return substitute_in_users_variable(record.problem, functions, breaks, _found(record))
    parts = zip(
        record.problem.unknowns, record.polys, record.weights, record.claim.upper, strict=True
    )
    solution = {name: MuntzFunction(poly, record.gamma, w, bound) for name, poly, w, bound in parts}
    return substitute_in_users_variable(record.problem, solution, (), _found(record))


def require_agreement(record: AnyRecord) -> None:
    with phase("substitute"):
        found = verdict_on(record).disagreement
    if found is not None:
        problem, place = record.problem, found.statement.place
        raise WrongReduction(
            f"The certificate is withheld: the solution does not satisfy "
            f"{place.label if place else 'the problem'} as it was typed. Near {problem.variable} = "
            f"{found.point.str(4, radius=False)} the sides differ by {found.share:.1e} of their "
            "terms, far more than the error bound allows. This is a fault in abeltau, not in your "
            "input. Please report it with the problem; an equivalent form may avoid it."
        )
