"""The integral over a cell and over its left neighbour, for a kernel that is a sum of powers.

Let the cell be 0 ≤ x ≤ 1 and the neighbour −s ≤ x ≤ 0. Continue the neighbour's polynomial over the
cell, and call the jump what the cell's own polynomial adds to that. Then the integral is a sum of
powers of x + s, from the continuation, and of powers of x, from the jump:

    ∫_0^x (x − ξ)^(β−1) ξ^j dξ = B(β, j + 1)·x^(β+j).

It is interpolated at Chebyshev points, which errs by at most twice the absolute sum of the
coefficients that are left out. Those of the powers are known.
"""

import math
import operator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, reduce

import numpy as np
from flint import arb, arb_mat

from abeltau.balls.numbers import Ball, Matrix, ball, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.mesh.basis import Basis, chebyshev_columns
from abeltau.proof.mesh.models import nodes
from abeltau.proof.mesh.series import Balls, applied, balls, filled, magnitudes, to_array, to_matrix
from abeltau.watch import check_time


@dataclass(frozen=True)
class Side:
    """What one polynomial F adds to the integral on the cell.

    `image`·F is its share of the interpolant, and the sum of `jump`·F over both sides has an
    absolute sum that bounds the error, with `tail`·|F|. `mass` bounds ∫ u^(α−1) over its support,
    with the size of the kernel's logarithm inside if it has one.
    """

    image: Matrix
    jump: Matrix
    tail: Balls
    mass: arb

    @cached_property
    def has_tail(self) -> bool:
        return not all(bound.is_zero() for bound in self.tail)


@lru_cache(maxsize=4096)
def power_tail(exponent: Fraction, first: int) -> arb:
    """Bound the absolute sum of the Chebyshev coefficients c_k of x^β on [0, 1], from `first` on.

    |c_k| = 2Γ(2β + 1)/|4^β Γ(β + 1 − k) Γ(β + 1 + k)| falls with k. From any K > β + 1 on, the sum
    telescopes to |c_K|·(β + K)/2β.
    """
    with working_precision(BOUND_BITS):
        beta, later = ball(exponent), max(first, math.ceil(exponent) + 2)
        size = 2 * (2 * beta + 1).gamma() / 4**beta
        size *= (beta + 1 - first).rgamma() * (beta + 1 + first).rgamma()
        return magnitude(size * (later - first + (beta + later) / (2 * beta)))


@lru_cache(maxsize=4096)
def shifted_power_tail(exponent: Fraction, shift: Fraction, first: int) -> arb:
    """Bound the same sum for (x + s)^β, whose branch point lies on the Bernstein ellipse ρ.

    For β < first, fold Cauchy's integral onto the cut, where x = −s − y lies outside the ellipse
    ρ + 4y. Otherwise use the largest value in the ellipse ρ.
    """
    with working_precision(BOUND_BITS):
        beta, axis = ball(exponent), ball(1 + 2 * shift)
        rho = axis + (axis * axis - 1).sqrt()
        decay = rho**-first / (1 - 1 / rho)
        if not exponent < first:
            return magnitude(2 * axis**beta * decay)
        euler = (beta + 1).gamma() * (first - beta).gamma() / arb.fac_ui(first)
        along = (rho / 4) ** (beta + 1) * euler / (rho - 1 / rho)
        return magnitude(8 * beta.sin_pi() / arb.pi() * along * decay)


class Near:
    """The matrices of the kernel u^(α−1)·Σ c_k u^(k·step) on a cell of length 1."""

    def __init__(self, basis: Basis, order: Fraction, step: Fraction, factors: list[Ball]) -> None:
        self._basis, self._order, self._step = basis, order, step
        terms = basis.terms
        self._bits = basis.resolution.precision + 5 * terms + 3 * len(factors)
        self._exponents = [order + k * step for k in range(len(factors))]
        self._powers = chebyshev_columns(terms)
        with working_precision(self._bits):
            self._weights = filled((len(factors), terms))
            betas = balls([ball(exponent) for exponent in self._exponents])
            self._weights[:, 0] = balls(factors) / betas
            for j in range(1, terms):
                self._weights[:, j] = self._weights[:, j - 1] * j / (betas + j)
        self._neighbours: dict[Fraction, Side] = {}

    @cached_property
    def own(self) -> Side:
        with working_precision(self._bits):
            powers = arb_mat(self._powers)
            image, jump = self._values_of_own * powers, self._jump * powers
        return self._side(image, jump, filled(self._basis.terms), self._mass(None))

    def neighbour(self, length: Fraction) -> Side:
        if length not in self._neighbours:
            self._neighbours[length] = self._neighbour(length)
        return self._neighbours[length]

    def _neighbour(self, length: Fraction) -> Side:
        terms = self._basis.terms
        with working_precision(self._bits):
            s = ball(length)
            about_start = (
                to_array(arb_mat(self._powers)) * balls([s**-j for j in range(terms)])[:, None]
            )
            signs = (-1) ** np.add.outer(np.arange(terms), np.arange(terms))
            about_end = to_matrix(about_start * signs.astype(object))
            image = self._values(s) * to_matrix(about_start) - self._values_of_own * about_end
            jump = -(self._jump * about_end)
        with working_precision(BOUND_BITS):
            tail = applied(to_matrix(self._tails(length)[None, :]), np.abs(about_start))[0]
            return self._side(image, jump, magnitudes(tail), self._mass(length))

    def _mass(self, length: Fraction | None) -> arb:
        """Return the `mass` of the cell itself, or of a neighbour of this length."""
        order = ball(self._order)
        if length is None:
            return 1 / order
        s = ball(length)
        return (s**order).max((1 + s) ** order - 1) / order

    def _side(self, values: Matrix, jump: Matrix, tail: Balls, mass: arb) -> Side:
        with working_precision(self._basis.resolution.precision):
            return Side(self._basis.analysis * (values * 1), jump * 1, tail, magnitude(mass))

    @cached_property
    def _values_of_own(self) -> Matrix:
        return self._values(arb(0))

    @cached_property
    def _jump(self) -> Matrix:
        diagonal = arb_mat(self._basis.terms, self._basis.terms)
        for j, tail in enumerate(self._tails(None)):
            diagonal[j, j] = tail
        return diagonal

    def _tails(self, shift: Fraction | None) -> Balls:
        """Bound the error of interpolating the integral of each power, shifted or not."""
        with working_precision(BOUND_BITS):
            tails = balls(self._tails_of_functions(shift)).reshape(self._weights.shape)
            return magnitudes(2 * (np.abs(self._weights) * tails).sum(axis=0))

    def _functions(self, x: Balls) -> Balls:
        """Return, by point, the function that goes with each row of the weights."""
        return _geometric(x ** ball(self._order), x ** ball(self._step), len(self._exponents))

    def _tails_of_functions(self, shift: Fraction | None) -> list[arb]:
        """Bound the tail of each of them times each whole power, in the order of the weights."""
        points = self._basis.points
        return [
            power_tail(beta + j, points)
            if shift is None
            else shifted_power_tail(beta + j, shift, points)
            for beta in self._exponents
            for j in range(self._basis.terms)
        ]

    def _values(self, shift: arb) -> Matrix:
        """Return the integrals of (ξ + shift)^j from −shift to each Chebyshev point."""
        check_time()
        x = nodes(self._basis.points, self._bits) + shift
        powers = _geometric(filled(len(x), arb(1)), x, self._basis.terms)
        return to_matrix(applied(to_matrix(self._functions(x)), self._weights) * powers)


class NearSum:
    """The same as `Near`, from the kept matrices of each power, so that few terms are cheap."""

    def __init__(self, basis: Basis, order: Fraction, step: Fraction, factors: list[Ball]) -> None:
        self._terms = [
            (c, abel_near(basis, order + k * step))
            for k, c in enumerate(factors)
            if k == 0 or not c.is_zero()
        ]

    @cached_property
    def own(self) -> Side:
        return self._sum([near.own for _, near in self._terms])

    def neighbour(self, length: Fraction) -> Side:
        return self._sum([near.neighbour(length) for _, near in self._terms])

    def _sum(self, sides: list[Side]) -> Side:
        """The jump rows of all powers are positive multiples of the same rows."""
        parts = [
            (side.image * c, side.jump * magnitude(c), side.tail * magnitude(c))
            for (c, _), side in zip(self._terms, sides, strict=True)
        ]
        image, jump, tail = (reduce(operator.add, part) for part in zip(*parts, strict=True))
        return Side(image, jump, tail, sides[0].mass)


def _geometric(first: Balls, ratio: Balls, count: int) -> Balls:
    columns = [first]
    while len(columns) < count:
        columns.append(columns[-1] * ratio)
    return np.stack(columns, axis=1)


@lru_cache(maxsize=64)
def abel_near(basis: Basis, order: Fraction) -> Near:
    return Near(basis, order, Fraction(1), [arb(1)])
