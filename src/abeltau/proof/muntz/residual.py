"""Bound the residual r = g + K(Y) − Y of a polynomial Y on the whole interval.

The data's models make r a polynomial, up to their remainders. It is computed in balls, and its
sup norm is bounded by the absolute sum of its Chebyshev coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

from flint import arb

from abeltau import limits
from abeltau.algebra.expression import Expr
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Poly, absolute_sum, excess_bits, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.lattice import root_steps
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.proof.muntz.models import Model, Models, along_curves
from abeltau.proof.muntz.operator import Operator, cancelled_bits

if TYPE_CHECKING:
    from abeltau.balls.curve import Curve

# Bits beyond the foreseen cancellation. More keep rounding out of the budget, and cost time.
_GUARD_BITS = 48


class Candidate:
    """Exact polynomials in x, one for each unknown of the normal form."""

    def __init__(self, polys: Sequence[Poly]) -> None:
        self.polys = tuple(polys)
        self._sups: dict[int, arb] = {}

    @cached_property
    def curves(self) -> list["Curve"]:
        from abeltau.balls.curve import Curve  # It needs NumPy, which is slow to load.

        with working_precision(BOUND_BITS):
            return [Curve(chebyshev.exact_series(poly)) for poly in self.polys]

    def sup(self, index: int) -> arb:
        if index not in self._sups:
            self._sups[index] = chebyshev.sup_bound(self.polys[index], 2 * BOUND_BITS)
        return self._sups[index]


@dataclass(frozen=True)
class Residual:
    """|r| is at most the sum of the Tau residual, the models' errors and the rounding errors."""

    tau: arb
    data: arb
    rounding: arb


def require_room_for_proof(form: NormalForm, length: int, precision: int) -> None:
    limits.require_memory((12 + 2 * form.size) * length, precision + 2 * length, "The proof")


def bound_residuals(
    form: NormalForm, models: Models, candidate: Candidate, precision: int | None = None
) -> list[Residual]:
    """Bound each equation's residual, at the given precision or at one that suffices."""

    @cache
    def model(f: Expr, lattice: int, arguments: tuple[int, ...]) -> Model:
        curves = {unknown_symbol(j): candidate.curves[j] for j in arguments}
        return along_curves(f, root_steps(lattice, form.gamma), models.accuracy, curves)

    nonlinear = {
        term: model(term.inner.regular, term.inner.lattice, term.arguments)
        for term in form.terms
        if term.arguments
    }
    arguments = [*candidate.polys, *(f.poly for f in nonlinear.values())]
    if precision is None:
        with working_precision(BOUND_BITS):
            size = max(excess_bits(absolute_sum(poly.coeffs())) for poly in arguments)
        precision = max(models.accuracy, 0) + size + cancelled_bits(form, models) + _GUARD_BITS
    length = max(poly.length() for poly in arguments)
    require_room_for_proof(form, length, precision)

    with working_precision(precision):
        operator = Operator(form, models)
        known = operator.forcing()
        images = operator.apply(candidate.polys, {term: f.poly for term, f in nonlinear.items()})
        residuals = [g.poly - image for g, image in zip(known, images, strict=True)]
        errors = [g.remainder for g in known]
        for term in form.terms:
            if term.arguments:
                errors[term.row] += operator.model_error(term, nonlinear[term])
            elif term.column is not None:
                error = operator.model_error(term, models.of(term.inner))
                errors[term.row] += 0 if error.is_zero() else error * candidate.sup(term.column)

    with working_precision(BOUND_BITS):
        converted = [chebyshev.from_powers(r, models.accuracy + 16) for r in residuals]
        return [
            Residual(absolute_sum(series), magnitude(error), magnitude(rounding))
            for (series, rounding), error in zip(converted, errors, strict=True)
        ]
