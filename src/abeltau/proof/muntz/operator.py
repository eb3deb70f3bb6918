"""The integral operator on Müntz polynomials, in balls. It rests on one identity:

∫_0^T (T − S)^(a−1) S^(b−1) dS = T^(a+b−1) Γ(a) Γ(b)/Γ(a + b).
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import arb, arb_poly, ctx, fmpq

from abeltau import limits
from abeltau.algebra.endpoint import Factor
from abeltau.algebra.expression import ONE
from abeltau.balls.numbers import (
    Ball,
    Matrix,
    Poly,
    absolute_sum,
    excess_bits,
    gamma_function,
    magnitude,
    matrix,
    padded,
    polynomial,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.lattice import root_steps, steps
from abeltau.form.normal_form import NormalForm, Term
from abeltau.proof.muntz.models import Model, Models
from abeltau.watch import check_time

_BLOCK = 48
_BLOCKS_AT_ONCE = 10


class GammaTable:
    """Γ(k/γ) and its reciprocal for k ≥ 1, from at most γ evaluations.

    The table keeps the precision at which it was made.
    """

    def __init__(self, gamma: int) -> None:
        self._gamma, self._bits = gamma, ctx.prec
        self._betas: dict[int, list[arb]] = {}
        self._values, self._reciprocals = [arb.nan()], [arb.nan()]

    def values(self, first: int, count: int) -> list[arb]:
        self._grow(first + count)
        return self._values[first : first + count]

    def reciprocals(self, first: int, count: int) -> list[arb]:
        self._grow(first + count)
        return self._reciprocals[first : first + count]

    def betas(self, a: int, first: int, count: int) -> list[arb]:
        """Return B(a/γ, b/γ) for `count` values of b from `first` on."""
        gamma, known = self._gamma, self._betas.setdefault(a, [arb.nan()])
        with working_precision(self._bits):
            for b in range(len(known), first + count):
                if b <= gamma:
                    self._grow(a + b + 1)
                    known.append(self._values[a] * self._values[b] * self._reciprocals[a + b])
                else:
                    known.append(known[b - gamma] * (b - gamma) / (a + b - gamma))
        return known[first : first + count]

    def _grow(self, length: int) -> None:
        gamma = self._gamma
        if length <= len(self._values):
            return
        with working_precision(self._bits):
            for k in range(len(self._values), length):
                if k <= gamma:
                    check_time()
                    self._values.append(arb.gamma_fmpq(fmpq(k, gamma)))
                    self._reciprocals.append(1 / self._values[k])
                else:
                    self._values.append(self._values[k - gamma] * (k - gamma) / gamma)
                    self._reciprocals.append(self._reciprocals[k - gamma] * gamma / (k - gamma))


def beta(a: Fraction, b: Fraction) -> arb:
    top, other, bottom = (gamma_function(x) for x in (a, b, a + b))
    return top * other / bottom


class Operator:
    """The terms of a normal form with their data replaced by models.

    Its tables keep the precision at which it was made.
    """

    def __init__(self, form: NormalForm, models: Models) -> None:
        self.form, self.models, self._bits = form, models, ctx.prec
        self.gammas = GammaTable(form.gamma)
        self._blocks: dict[object, list[Matrix]] = {}

    def steps(self, power: Fraction) -> int:
        """Return the power of x that equals this power of T."""
        degree = steps(power, self.form.gamma)
        if degree > limits.DEGREE:
            raise limits.degree_too_high(f"The power t^({power})", degree)
        return degree

    def convolve(self, order: Fraction, gap: Poly, f: Poly, power: int = 0) -> Poly:
        """Return ∫ (T − S)^(order−1) gap(T − S) ξ^power f(ξ) dS, divided by x^power·T^order."""
        delta, first = self.steps(order), power + self.form.gamma
        if gap.length() == 1:
            return _times(gap, _scaled(f, self.gammas.betas(delta, first, f.length())))
        left = _scaled(gap, self.gammas.values(delta, gap.length()))
        product = left * _scaled(f, self.gammas.values(first, f.length()))
        return _scaled(product, self.gammas.reciprocals(first + delta, product.length()))

    def image(self, term: Term, f: Poly, power: int = 0) -> Poly:
        """Return the term with its f, less the power of S in that, replaced by ξ^power·f(ξ)."""
        check_time()
        if term.mixed is None:
            inner = self.steps(term.inner.power) + power
            integral = self.convolve(term.order, self.models.of(term.gap).poly, f, inner)
        else:
            integral = self._mixed_integral(term, f.left_shift(power)).right_shift(power)
        outer = self.models.of(term.outer).poly
        return _times(outer, integral).left_shift(self.steps(term.gain) + power)

    def _mixed_integral(self, term: Term, f: Poly) -> Poly:
        result, blocks = arb_poly(), self.mixed_blocks(term, f.length())
        for first in range(0, f.length(), _BLOCK):
            if (part := f.right_shift(first).truncate(_BLOCK)).length():
                image = blocks[first // _BLOCK] * matrix(_BLOCK, 1, padded(part, _BLOCK))
                result += polynomial(image.entries()).left_shift(first)
        return result

    def mixed_blocks(self, term: Term, length: int) -> list[Matrix]:
        """Return the images of this many powers, as columns. They are costly, so they are kept.

        Z^m V^k maps ξ^l to a Beta value times x^(l + m·step).
        """
        assert term.mixed is not None
        blocks = self._blocks.setdefault((term.mixed, term.order, term.inner.power), [])
        while (missing := -(-length // _BLOCK) - len(blocks)) > 0:
            check_time()
            gamma, kernel = self.form.gamma, self.models.of_mixed(term.mixed)
            step = root_steps(term.mixed.outer_lattice, gamma) * kernel.stride
            inner_step = root_steps(term.mixed.ratio_lattice, gamma)
            start = self.steps(term.inner.power) + len(blocks) * _BLOCK + gamma
            kept = missing + sum(map(len, self._blocks.values()))
            limits.require_memory(2 * kept * kernel.rows * _BLOCK, self._bits, "This kernel")
            count = min(missing, _BLOCKS_AT_ONCE) * _BLOCK
            betas = self.gammas.betas(
                self.steps(term.order), start, count + kernel.degree_in_v * inner_step
            )
            with working_precision(self._bits):
                lines = kernel.integrated(betas, inner_step, count)
            blocks += [_staggered(lines, first, step) for first in range(0, count, _BLOCK)]
        return blocks

    def apply(self, polys: Sequence[Poly], nonlinear: Mapping[Term, Poly]) -> list[Poly]:
        """Return L Y = Y − K(Y), given a polynomial for the f of each nonlinear term."""
        result = list(polys)
        for term in self.form.terms:
            if term.column is not None:
                f = _times(self.models.of(term.inner).poly, polys[term.column])
                result[term.row] -= self.image(term, f)
            elif term.arguments:
                result[term.row] -= self.image(term, nonlinear[term])
        return result

    def model_error(self, term: Term, f: Model) -> arb:
        """Bound what the models change in a term whose f is this model, times at most 1."""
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
            return magnitude(error * beta(term.order, term.inner.power + 1))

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
                errors[term.row] += self.model_error(term, f)
        return [Model(poly, magnitude(error)) for poly, error in zip(polys, errors, strict=True)]


def cancelled_bits(form: NormalForm, models: Models) -> int:
    """Estimate the bits that the models' large coefficients cost in one application."""

    def size(factor: Factor) -> int:
        if factor.regular == ONE:
            return 0
        return excess_bits(absolute_sum(models.of(factor).poly.coeffs()))

    def term_size(term: Term) -> int:
        mixed = excess_bits(models.of_mixed(term.mixed).coefficient_sum) if term.mixed else 0
        known = [term.outer, term.gap] + [term.inner] * (not term.arguments)
        return sum(map(size, known)) + mixed

    with working_precision(BOUND_BITS):
        return max([*map(size, form.forcing), *map(term_size, form.terms)])


def _staggered(lines: Sequence[Sequence[Ball]], first: int, step: int) -> Matrix:
    """Return the matrix with a block of line m on the diagonal that starts in row m·step."""
    height = _BLOCK + (len(lines) - 1) * step
    entries: list[Ball] = [arb(0)] * (height * _BLOCK)
    for m, line in enumerate(lines):
        entries[m * step * _BLOCK : (m * step + _BLOCK) * _BLOCK : _BLOCK + 1] = line[
            first : first + _BLOCK
        ]
    return matrix(height, _BLOCK, entries)


def _times(factor: Poly, poly: Poly) -> Poly:
    return poly if factor.length() == 1 and factor[0] == 1 else factor * poly


def _scaled(poly: Poly, weights: Sequence[Ball]) -> Poly:
    return polynomial([c * w for c, w in zip(poly.coeffs(), weights, strict=True)])
