"""The integral over a cell and its neighbour, for a sum of powers times a polynomial P in log u.

A logarithm is the derivative of a power in its exponent, so all of `near` carries over:

    ∫_0^x (x − ξ)^(β−1) P(log(x − ξ)) ξ^j dξ = x^(β+j)·Q_j(log x),

where β·Q_0 + Q_0' = P and (β + j)·Q_j + Q_j' = j·Q_(j−1). The Chebyshev tail of x^β·log^r x is that
of x^(β+ε), differentiated r times. By Cauchy's estimate it is at most r!/δ^r times the largest
tail on the circle |ε| = δ.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb

from abeltau.balls.numbers import Ball, ball, largest, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.integrals.near import Near, NearSum, Side, power_tail, shifted_power_tail
from abeltau.proof.mesh.series import Balls, balls, filled

# Cauchy's δ, at most 1/6. More lowers r!/δ^r, and raises a tail by the points to the power 2δ.
_RADIUS = 0.125


def logarithm_tail(exponent: Fraction, shift: Fraction | None, power: int, first: int) -> arb:
    """Bound the absolute sum of the Chebyshev coefficients of z^β·log^power z, from `first` on.

    Here z = x + shift, for x in [0, 1].
    """
    if not power:
        return shifted_power_tail(exponent, shift, first) if shift else power_tail(exponent, first)
    delta, tail = _on_circle(exponent, shift, first)
    return magnitude(tail * arb.fac_ui(power) / delta**power)


@lru_cache(maxsize=4096)
def _on_circle(exponent: Fraction, shift: Fraction | None, first: int) -> tuple[arb, arb]:
    """Return δ, and a bound on the tail of (x + shift)^(β+ε) for all complex |ε| ≤ δ.

    Well below `first`, a tail is |sin π(β + ε)| ≤ cosh πδ times an integral. The bound on that is
    logarithmically convex in the real part of the exponent, so it is largest at β − δ or β + δ.
    """
    with working_precision(BOUND_BITS):
        beta = ball(exponent)
        delta = (beta / 2).min(arb(_RADIUS)).mid()
        low, high, turn = beta - delta, beta + delta, arb.pi() * delta
        is_below = exponent + 2 * Fraction(_RADIUS) < first
        if shift is None and is_below:
            ends = (
                (2 * b).gamma() * (first - b).gamma() / (first + b).gamma() / 4**b
                for b in (low, high)
            )
            return delta, magnitude(2 * turn.cosh() / arb.pi() * largest(ends))
        if shift is None:
            # As in `power_tail`, with Γ(b)/√cosh(πy) ≤ |Γ(b + iy)| ≤ Γ(b) for b ≥ 1/2.
            b, later = low.union(high), math.ceil(exponent) + 2
            size = 2 * turn.cosh() * (2 * b + 1).gamma() / 4**low
            size *= (b + 1 - first).rgamma() * (b + 1 + first).rgamma()
            return delta, magnitude(size * (later - first + (low + later) / (2 * low)))
        axis = ball(1 + 2 * shift)
        rho = axis + (axis * axis - 1).sqrt()
        decay = rho**-first / (1 - 1 / rho)
        if not is_below:
            return delta, magnitude(2 * axis**high * turn.exp() * decay)
        ends = ((rho / 4) ** (b + 1) * (b + 1).gamma() * (first - b).gamma() for b in (low, high))
        along = largest(ends) / arb.fac_ui(first) / (rho - 1 / rho)
        return delta, magnitude(8 * turn.cosh() / arb.pi() * along * decay)


def integrated_powers(betas: Balls, kernel: Balls, count: int) -> Balls:
    """Return the coefficients of each Q_j at [r, k, j], given those of P at [r, k] for each β_k."""
    weights = filled((*kernel.shape, count))
    for j in range(count):
        slope = filled(len(betas))
        for r in reversed(range(len(kernel))):
            weights[r, :, j] = (kernel[r] - slope) / (betas + j)
            slope = weights[r, :, j] * r
        kernel = weights[:, :, j] * (j + 1)
    return weights


class NearLogarithm(Near):
    """The matrices of `Near`'s kernel times Σ logs[r]·log^r u. Each mass includes that factor."""

    def __init__(
        self, basis: Basis, order: Fraction, step: Fraction, factors: list[Ball], logs: list[arb]
    ) -> None:
        super().__init__(basis, order, step, factors)
        self._logs = logs
        with working_precision(self._bits):
            betas = balls([ball(exponent) for exponent in self._exponents])
            kernel = np.multiply.outer(balls(logs), balls(factors))
            self._weights = integrated_powers(betas, kernel, basis.terms).reshape(-1, basis.terms)

    def _functions(self, x: Balls) -> Balls:
        powers, logarithms = super()._functions(x), balls([point.log() for point in x])
        columns = [powers]
        while len(columns) < len(self._logs):
            columns.append(columns[-1] * logarithms[:, None])
        return np.hstack(columns)

    def _tails_of_functions(self, shift: Fraction | None) -> list[arb]:
        return [
            logarithm_tail(beta + j, shift, r, self._basis.points)
            for r in range(len(self._logs))
            for beta in self._exponents
            for j in range(self._basis.terms)
        ]

    def _mass(self, length: Fraction | None) -> arb:
        """∫_0^1 u^(α−1)·|log u|^r = r!/α^(r+1). Beside a neighbour, u goes on to 1 + length."""
        order, reach = ball(self._order), ball(1 + (length or Fraction(0)))
        beyond, total = (reach**order - 1) / order, arb(0)
        for r, size in enumerate(self._logs):
            total += abs(size) * (arb.fac_ui(r) / order ** (r + 1) + beyond)
            beyond *= reach.log()
        return total


class NearLogarithmSum(NearSum):
    """The same, from the kept matrices of each power and each power of the logarithm."""

    def __init__(
        self, basis: Basis, order: Fraction, step: Fraction, factors: list[Ball], logs: list[arb]
    ) -> None:
        self._logs = logs
        self._terms = [
            (c * size, _kept(basis, order + k * step, r))
            for k, c in enumerate(factors)
            if k == 0 or not c.is_zero()
            for r, size in enumerate(logs)
        ]

    def _sum(self, sides: list[Side]) -> Side:
        """The first sides are those of the first power, with each power of the logarithm."""
        masses = (abs(size) * side.mass for size, side in zip(self._logs, sides, strict=False))
        return replace(super()._sum(sides), mass=magnitude(sum(masses, arb(0))))


@lru_cache(maxsize=64)
def _kept(basis: Basis, order: Fraction, power: int) -> NearLogarithm:
    return NearLogarithm(basis, order, Fraction(1), [arb(1)], [arb(0)] * power + [arb(1)])
