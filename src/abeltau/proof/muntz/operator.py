"""The integral operator on Müntz polynomials, in balls."""

from collections.abc import Mapping, Sequence

from flint import arb

from abeltau.balls.numbers import (
    Poly,
    magnitude,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.normal_form import NormalForm, Term
from abeltau.proof.effort import afford_product
from abeltau.proof.muntz.delays import at_earlier_time
from abeltau.proof.muntz.kernels.kinds import on_powers
from abeltau.proof.muntz.kernels.questions import Bounds
from abeltau.proof.muntz.models import Model, Models
from abeltau.proof.muntz.tables import Tables, beta, times
from abeltau.watch import check_time


class Operator:
    """The terms of a normal form with their data replaced by models.

    Its tables keep the precision at which it was made.
    """

    def __init__(self, form: NormalForm, models: Models) -> None:
        self.form, self.models, self.tables = form, models, Tables(form.gamma, models)

    def image(self, term: Term, f: Poly, power: int = 0) -> Poly:
        """Return the term with its f, less the power of S in that, replaced by ξ^power·f(ξ)."""
        check_time()
        integral = on_powers(term.kernel).integral(self.tables, f, term.inner.power, power)
        outer = self.models.of(term.outer).poly
        return times(outer, integral).left_shift(self.tables.steps(term.gain) + power)

    def apply(self, polys: Sequence[Poly], nonlinear: Mapping[Term, Poly]) -> list[Poly]:
        """Return L Y = Y − K(Y), given a polynomial for the f of each nonlinear term."""
        result = list(polys)
        for term in self.form.terms:
            if term.column is not None:
                f = times(self.models.of(term.inner).poly, polys[term.column])
                result[term.row] -= self.image(term, f)
            elif term.arguments:
                result[term.row] -= self.image(term, nonlinear[term])
        for delay in self.form.delays:
            result[delay.row] -= at_earlier_time(polys[delay.column], delay, self.form.gamma)
        return _affordable(result)

    def model_error(self, term: Term, f: Model) -> arb:
        """Bound what the models change in a term whose f is this model, times at most 1."""
        kernel = on_powers(term.kernel).model(self.models)
        factors: list[Bounds] = [self.models.of(term.outer), kernel, f]
        if all(model.remainder.is_zero() for model in factors):
            return arb(0)
        with working_precision(BOUND_BITS):
            size, error = arb(1), arb(0)
            for model in factors:
                error = error * (model.sup + model.remainder) + size * model.remainder
                size *= model.sup
            return magnitude(error * beta(term.kernel.order, term.inner.power + 1))

    def forcing(self) -> list[Model]:
        """Return each equation's known part: its g and its source terms."""
        polys, errors = [], []
        for g in self.form.forcing:
            polys.append(self.models.of(g).poly.left_shift(self.tables.steps(g.power)))
            errors.append(self.models.of(g).remainder)
        for term in self.form.terms:
            if term.is_source:
                f = self.models.of(term.inner)
                polys[term.row] += self.image(term, f.poly)
                errors[term.row] += self.model_error(term, f)
        return [
            Model(poly, magnitude(error))
            for poly, error in zip(_affordable(polys), errors, strict=True)
        ]


def _affordable(polys: list[Poly]) -> list[Poly]:
    """A high power costs nothing so far, but has all its coefficients in any other basis."""
    afford_product(max(poly.length() for poly in polys))
    return polys


def cancelled_bits(form: NormalForm, models: Models) -> int:
    """Estimate the bits that the models' large coefficients cost in one application."""

    def term_size(term: Term) -> int:
        known = [term.outer] + [term.inner] * (not term.arguments)
        return sum(map(models.cancelled_bits, known)) + on_powers(term.kernel).cancelled_bits(
            models
        )

    with working_precision(BOUND_BITS):
        return max([*map(models.cancelled_bits, form.forcing), *map(term_size, form.terms)])
