"""Orthogonal bases of the Müntz polynomials, which are the polynomials in x = t^(1/γ)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import arb, arb_poly, fmpq, fmpz, fmpz_poly

from abeltau.balls.chebyshev import shifted_chebyshev
from abeltau.balls.numbers import Ball, Poly
from abeltau.watch import check_time

BasisName: TypeAlias = Literal["legendre", "chebyshev"]

# At least so many degrees lie between kept projections. More save memory, and repeat more work.
_CHECKPOINT = 16


@dataclass(frozen=True)
class Basis:
    """The polynomials p_j: orthonormal Müntz–Legendre in L²(dt), or T_j(2x − 1)."""

    name: BasisName
    gamma: int

    def unscaled(self, degree: int) -> fmpz_poly:
        """Return the Jacobi polynomial P^(0,γ−1)(2x − 1), or T(2x − 1)."""
        if self.name == "chebyshev":
            return shifted_chebyshev(degree)
        n, gamma = degree, self.gamma
        coefficients = [fmpz((-1) ** n * math.comb(n + gamma - 1, n))]
        for k in range(n):
            coefficients.append(
                coefficients[-1] * ((k - n) * (n + k + gamma)) // ((k + 1) * (k + gamma))
            )
        return fmpz_poly(coefficients)

    def scale(self, degree: int) -> arb:
        return arb(
            fmpq(2 * degree + self.gamma, self.gamma) if self.name == "legendre" else 1
        ).sqrt()

    def polynomial(self, degree: int) -> arb_poly:
        return arb_poly(self.unscaled(degree)) * self.scale(degree)

    def sup(self, degree: int) -> arb:
        """Return the maximum of |p_degree|, which it takes at 0."""
        at_zero = math.comb(degree + self.gamma - 1, degree) if self.name == "legendre" else 1
        return self.scale(degree) * at_zero

    def moments(self, degree: int, top: int) -> list[arb]:
        """Return the coefficient of p_degree in x^m, for m from `degree` to `top`."""
        n, gamma = degree, self.gamma
        if self.name == "legendre":
            leading, shift, offset = math.comb(2 * n + gamma - 1, n), 2 * gamma, gamma
        else:
            leading, shift, offset = 2 ** max(2 * n - 1, 0), 1, 0
        values = [1 / (self.scale(n) * leading)]
        for m in range(n, top):
            values.append(
                values[-1] * ((m + 1) * (2 * m + shift)) / (2 * (m + 1 - n) * (m + 1 + n + offset))
            )
        return values

    def coefficient(self, powers: Sequence[Ball], degree: int) -> Ball:
        """Return the coefficient of p_degree in Σ powers[m]·x^m.

        The moments are positive, so unlike back substitution this does not inflate the balls.
        """
        check_time()
        moments = self.moments(degree, len(powers) - 1)
        return sum((a * m for a, m in zip(powers[degree:], moments, strict=False)), arb(0))

    def combination(self, coefficients: Sequence[Ball], first: int = 0) -> Poly:
        terms = (self.polynomial(j) * c for j, c in enumerate(coefficients, first))
        return sum(terms, arb_poly())


class Projections:
    """The orthogonal projections Π_N of one polynomial, sharing work between degrees."""

    def __init__(self, basis: Basis, poly: Poly) -> None:
        self._basis, self._powers = basis, poly.coeffs()
        self._known: dict[int, Poly] = {poly.degree(): poly}

    def onto(self, degree: int) -> Poly:
        basis, powers = self._basis, self._powers
        if 8 * degree < len(powers) - 1:
            return basis.combination([basis.coefficient(powers, j) for j in range(degree + 1)])
        top = min((known for known in self._known if known >= degree), default=len(powers) - 1)
        poly = self._known[top]
        for j in range(top, degree, -1):
            poly = (poly - basis.polynomial(j) * basis.coefficient(powers, j)).truncate(j)
            if j % max(_CHECKPOINT, len(powers) // 32) == 0:
                self._known[j - 1] = poly
        return poly
