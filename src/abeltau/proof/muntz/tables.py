"""Integrals of powers of x = T^(1/γ), in balls. They rest on one identity:

∫_0^T (T − S)^(a−1) S^(b−1) dS = T^(a+b−1) Γ(a) Γ(b)/Γ(a + b).
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from flint import arb, ctx, fmpq

from abeltau import limits
from abeltau.balls.numbers import Ball, Matrix, Poly, gamma_function, polynomial
from abeltau.balls.precision import working_precision
from abeltau.form.lattice import steps
from abeltau.proof.effort import afford_product
from abeltau.proof.muntz.models import Models
from abeltau.watch import check_time, spend

# What one value of Γ costs, as measured at thousands of digits.
_PRODUCTS_PER_GAMMA = 1_000
# Up to so many bits, values of Γ are kept for other tables, at a multiple of this precision. More
# let more tables share them, and make each value dearer.
_SHARED_BITS, _BITS_STEP = 2_048, 256


def _gamma_value(k: int, gamma: int, bits: int) -> arb:
    """Return Γ(k/γ) at the current precision, which has so many bits."""
    if bits > _SHARED_BITS:
        return arb.gamma_fmpq(fmpq(k, gamma))
    return +_shared_gamma_value(k, gamma, bits + -bits % _BITS_STEP)


@lru_cache(maxsize=1_024)
def _shared_gamma_value(k: int, gamma: int, bits: int) -> arb:
    with working_precision(bits):
        return arb.gamma_fmpq(fmpq(k, gamma))


class GammaTable:
    """Γ(k/γ) and its reciprocal for k ≥ 1, from at most γ evaluations.

    The table keeps the precision at which it was made.
    """

    def __init__(self, gamma: int) -> None:
        self._gamma, self._bits = gamma, ctx.prec
        self._held = 0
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
        if first + count > len(known):
            self._afford(first + count - len(known))
        with working_precision(self._bits):
            for b in range(len(known), first + count):
                if b <= gamma:
                    self._grow(a + b + 1)
                    known.append(self._values[a] * self._values[b] * self._reciprocals[a + b])
                else:
                    known.append(known[b - gamma] * (b - gamma) / (a + b - gamma))
        return known[first : first + count]

    def _afford(self, entries: int) -> None:
        limits.require_bytes(
            limits.ball_bytes(self._held + entries, self._bits), "The table of gamma values"
        )
        spend(limits.product_work(entries, self._bits))
        self._held += entries

    def _grow(self, length: int) -> None:
        gamma = self._gamma
        if length <= len(self._values):
            return
        self._afford(2 * (length - len(self._values)))
        evaluations = max(min(length, gamma + 1) - len(self._values), 0)
        spend(limits.product_work(_PRODUCTS_PER_GAMMA * evaluations, self._bits))
        with working_precision(self._bits):
            for k in range(len(self._values), length):
                if k <= gamma:
                    check_time()
                    self._values.append(_gamma_value(k, gamma, self._bits))
                    self._reciprocals.append(1 / self._values[k])
                else:
                    self._values.append(self._values[k - gamma] * (k - gamma) / gamma)
                    self._reciprocals.append(self._reciprocals[k - gamma] * gamma / (k - gamma))


def beta(a: Fraction, b: Fraction) -> arb:
    top, other, bottom = (gamma_function(x) for x in (a, b, a + b))
    return top * other / bottom


class Tables:
    """What all kernels share. They keep the precision at which they were made."""

    def __init__(self, gamma: int, models: Models) -> None:
        self.gamma, self.models, self.bits = gamma, models, ctx.prec
        self.gammas = GammaTable(gamma)
        self.images: dict[object, list[Matrix]] = {}  # For the kernels to keep costly ones in.

    def steps(self, power: Fraction) -> int:
        """Return the power of x that equals this power of T."""
        degree = steps(power, self.gamma)
        if degree > limits.DEGREE:
            raise limits.degree_too_high(f"The power t^({power})", degree)
        return degree

    def convolve(self, order: Fraction, gap: Poly, f: Poly, power: int = 0) -> Poly:
        """Return ∫ (T − S)^(order−1) gap(T − S) ξ^power f(ξ) dS, divided by x^power·T^order."""
        delta, first = self.steps(order), power + self.gamma
        afford_product(gap.length() + f.length())
        if gap.length() == 1:
            return times(gap, _scaled(f, self.gammas.betas(delta, first, f.length())))
        left = _scaled(gap, self.gammas.values(delta, gap.length()))
        product = left * _scaled(f, self.gammas.values(first, f.length()))
        return _scaled(product, self.gammas.reciprocals(first + delta, product.length()))


def times(factor: Poly, poly: Poly) -> Poly:
    if factor.length() == 1 and factor[0] == 1:
        return poly
    afford_product(factor.length() + poly.length())
    return factor * poly


def _scaled(poly: Poly, weights: Sequence[Ball]) -> Poly:
    return polynomial([c * w for c, w in zip(poly.coeffs(), weights, strict=True)])
