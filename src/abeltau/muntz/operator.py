"""The integral operator on Müntz polynomials, in balls. It rests on one identity:

∫_0^T (T − S)^(a−1) S^(b−1) dS = T^(a+b−1) Γ(a) Γ(b)/Γ(a + b).
"""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, arb_poly, fmpq

from abeltau import limits
from abeltau.algebra.endpoint import Factor
from abeltau.balls.numbers import (
    Ball,
    Poly,
    absolute_sum,
    excess_bits,
    magnitude,
    matrix,
    polynomial,
    rational,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.muntz.models import Model, Models
from abeltau.problem.normal_form import NormalForm, Term
from abeltau.watch import check_time


class GammaTable:
    """Γ(k/γ) and its reciprocal for k ≥ 1, from at most γ evaluations, at the current precision."""

    def __init__(self, gamma: int) -> None:
        self._gamma = gamma
        self._values, self._reciprocals = [arb.nan()], [arb.nan()]

    def values(self, first: int, count: int) -> list[arb]:
        self._grow(first + count)
        return self._values[first : first + count]

    def reciprocals(self, first: int, count: int) -> list[arb]:
        self._grow(first + count)
        return self._reciprocals[first : first + count]

    def betas(self, a: int, first: int, count: int) -> list[arb]:
        """Return B(a/γ, b/γ) for `count` values of b from `first` on."""
        gamma, [front] = self._gamma, self.values(a, 1)
        seeds = min(count, gamma)
        pairs = zip(self.values(first, seeds), self.reciprocals(a + first, seeds), strict=True)
        result = [front * top * bottom for top, bottom in pairs]
        for b in range(first, first + count - gamma):
            result.append(result[-gamma] * b / (a + b))
        return result

    def _grow(self, length: int) -> None:
        gamma = self._gamma
        for k in range(len(self._values), length):
            if k <= gamma:
                check_time()
                self._values.append(arb.gamma_fmpq(fmpq(k, gamma)))
                self._reciprocals.append(1 / self._values[k])
            else:
                self._values.append(self._values[k - gamma] * (k - gamma) / gamma)
                self._reciprocals.append(self._reciprocals[k - gamma] * gamma / (k - gamma))


def beta(a: Fraction, b: Fraction) -> arb:
    top, other, bottom = (arb.gamma_fmpq(rational(x)) for x in (a, b, a + b))
    return top * other / bottom


class Operator:
    """The terms of a normal form with their data replaced by models. Use it at one precision."""

    def __init__(self, form: NormalForm, models: Models) -> None:
        self.form, self.models = form, models
        self.gammas = GammaTable(form.gamma)

    def steps(self, power: Fraction) -> int:
        """Return the power of x that equals this power of T."""
        steps = power.numerator * (self.form.gamma // power.denominator)
        if steps > limits.DEGREE:
            raise limits.degree_too_high(f"The power t^({power})", steps)
        return steps

    def convolve(self, order: Fraction, gap: Poly, f: Poly, power: int = 0) -> Poly:
        """Return ∫ (T − S)^(order−1) gap(T − S) ξ^power f(ξ) dS, divided by x^power·T^order."""
        delta, first = self.steps(order), power + self.form.gamma
        left = _scaled(gap, self.gammas.values(delta, gap.length()))
        product = left * _scaled(f, self.gammas.values(first, f.length()))
        return _scaled(product, self.gammas.reciprocals(first + delta, product.length()))

    def image(self, term: Term, f: Poly, power: int = 0) -> Poly:
        """Return the term with its f, less the power of S in that, replaced by ξ^power·f(ξ)."""
        check_time()
        inner = self.steps(term.inner.power) + power
        if term.mixed is None:
            integral = self.convolve(term.order, self.models.of(term.gap).poly, f, inner)
        else:
            integral = self._mixed_integral(term, f, inner)
        return (self.models.of(term.outer).poly * integral).left_shift(
            self.steps(term.gain) + power
        )

    def _mixed_integral(self, term: Term, f: Poly, power: int) -> Poly:
        """Z^m V^k maps ξ^l to a Beta value times x^(l + m·step); sum over k in one product."""
        assert term.mixed is not None
        gamma, powers = self.form.gamma, self.models.of_mixed(term.mixed).powers
        outer_step, ratio_step = (
            gamma // term.mixed.outer_lattice,
            gamma // term.mixed.ratio_lattice,
        )
        rows, columns, coefficients = len(powers), len(powers[0]), f.coeffs()
        length = len(coefficients)
        betas = self.gammas.betas(
            self.steps(term.order), power + gamma, length + columns * ratio_step
        )
        moments = [
            c * b
            for k in range(columns)
            for c, b in zip(coefficients, betas[k * ratio_step :], strict=False)
        ]
        kernel = matrix(rows, columns, [c for line in powers for c in line])
        lines = (kernel * matrix(columns, length, moments)).tolist()
        return sum(
            (polynomial(line).left_shift(m * outer_step) for m, line in enumerate(lines)),
            arb_poly(),
        )

    def model_error(self, term: Term, f: Model, argument: arb) -> arb:
        """Bound what the models change in a term whose f is this model times at most `argument`."""
        kernel = (
            self.models.of(term.gap) if term.mixed is None else self.models.of_mixed(term.mixed)
        )
        factors = [self.models.of(term.outer), kernel, f]
        if all(model.remainder.is_zero() for model in factors):
            return arb(0)
        with working_precision(BOUND_BITS):
            size, error = arb(1), arb(0)
            for model in factors:
                error = error * (model.sup + model.remainder) + size * model.remainder
                size *= model.sup
            return magnitude(error * argument * beta(term.order, term.inner.power + 1))

    def forcing(self) -> list[Model]:
        """Return each equation's known part: its g and its source terms."""
        polys, errors = [], []
        for g in self.form.forcing:
            polys.append(self.models.of(g).poly.left_shift(self.steps(g.power)))
            errors.append(self.models.of(g).remainder)
        for term in self.form.terms:
            if term.is_source:
                f = self.models.of(term.inner)
                polys[term.row] += self.image(term, f.poly)
                errors[term.row] += self.model_error(term, f, arb(1))
        return [Model(poly, magnitude(error)) for poly, error in zip(polys, errors, strict=True)]


def cancelled_bits(form: NormalForm, models: Models) -> int:
    """Estimate the bits that the models' large coefficients cost in one application."""

    def size(factor: Factor) -> int:
        return excess_bits(absolute_sum(models.of(factor).poly.coeffs()))

    def term_size(term: Term) -> int:
        lines = models.of_mixed(term.mixed).powers if term.mixed else []
        known = [term.outer, term.gap] + [term.inner] * (not term.arguments)
        return sum(map(size, known)) + excess_bits(absolute_sum(map(absolute_sum, lines)))

    with working_precision(BOUND_BITS):
        return max([*map(size, form.forcing), *map(term_size, form.terms)])


def _scaled(poly: Poly, weights: Sequence[Ball]) -> Poly:
    return polynomial([c * w for c, w in zip(poly.coeffs(), weights, strict=True)])
