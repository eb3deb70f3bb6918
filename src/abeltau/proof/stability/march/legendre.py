"""The march's tables, in the Legendre polynomials L_i that are orthonormal on [0, 1].

A cell's ε is kept to KEPT coefficients, and an integral of it to SEEN. Norms are those of L²(0, 1).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from flint import arb, fmpz_mat

from abeltau.balls.floats import Array, Enclosure, up
from abeltau.balls.numbers import Matrix, ball
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.series import Balls, applied, balls, filled, to_array, to_matrix
from abeltau.proof.stability.pieces.slopes import TERMS

# More kept allow longer cells, and more seen leave smaller tails. Both widen every product.
KEPT, SEEN = 16, 40
WIDE = SEEN + TERMS
SUPS = up(np.sqrt(2.0 * np.arange(SEEN) + 1))
# The tables are built from powers, which cancel by some 300 bits. More only cost time.
_BITS = 420


@dataclass(frozen=True)
class NearTable:
    """I^α, on a cell of length 1, of a polynomial u on that cell or on its left neighbour.

    The first SEEN rows of `rows`·u are its coefficients. The norm of the rest is at most that of
    the other rows, summed over both cells, plus `leak`·|u|.
    """

    rows: Enclosure
    leak: Array


@cache
def products() -> Enclosure:
    """Return the coefficient of L_i in T_d·L_j, at [d, (i, j)], by Gauss's rule, which is exact."""
    with working_precision(200):
        roots = [arb.legendre_p_root(WIDE, k, weight=True) for k in range(WIDE)]
        x, weights = (balls(list(column)) for column in zip(*roots, strict=True))
        legendre, chebyshev = [filled(WIDE, arb(1)), x], [filled(WIDE, arb(1)), x]
        for n in range(1, WIDE - 1):
            legendre.append((x * legendre[n] * (2 * n + 1) - legendre[n - 1] * n) / (n + 1))
        for n in range(1, TERMS - 1):
            chebyshev.append(x * chebyshev[n] * 2 - chebyshev[n - 1])
        values = Enclosure.of(np.array(legendre) * _scales(WIDE)[:, None])
        weighted = Enclosure.of(np.array(chebyshev) * (weights / 2))
    table = (weighted[:, None, :] * values[None]) @ values[:SEEN].arranged(np.transpose)
    return table.arranged(lambda entries: entries.reshape(TERMS, -1))


def _scales(count: int) -> Balls:
    return balls([arb(2 * i + 1).sqrt() for i in range(count)])


@cache
def _powers(count: int) -> Balls:
    """Return the coefficient of x^j in L_i, at [j, i]."""
    whole = [
        [(-1) ** (i + j) * math.comb(i, j) * math.comb(i + j, j) for i in range(count)]
        for j in range(count)
    ]
    with working_precision(_BITS):
        return to_array(fmpz_mat(whole)) * _scales(count)


def _gains(order: arb) -> Balls:
    """I^α x^j is this multiple of x^(j+α)."""
    return balls([arb.fac_ui(j) * (order + j + 1).rgamma() for j in range(KEPT)])


@lru_cache(maxsize=32)
def _of_powers(order: Fraction) -> Balls:
    """Return the coefficients of each I^α x^j, and below them the norm of what they leave out.

    That norm is Müntz's distance formula. As Σ|d_j| ≤ √KEPT·‖d‖, the rows carry that factor.
    """
    betas = balls([ball(order) + j for j in range(KEPT)])
    gains, table = _gains(ball(order)), filled((SEEN + KEPT, KEPT))
    moments, distances = gains / (betas + 1), gains / np.sqrt(betas * 2 + 1)
    for i, scale in enumerate(_scales(SEEN)):
        table[i] = moments * scale
        moments, distances = (
            moments * (betas - i) / (betas + i + 2),
            distances * (betas - i) / (betas + i + 1),
        )
    table[SEEN + np.arange(KEPT), np.arange(KEPT)] = distances * arb(KEPT).sqrt()
    return table


@lru_cache(maxsize=32)
def own_table(order: Fraction) -> NearTable:
    with working_precision(_BITS):
        rows = applied(to_matrix(_of_powers(order)), _powers(KEPT))
        return NearTable(Enclosure.of(rows), np.zeros(KEPT))


@lru_cache(maxsize=96)
def neighbour_table(order: Fraction, length: Fraction) -> NearTable:
    """Continue u over the cell: its integral is one in powers of x + s, less one in powers of x."""
    with working_precision(_BITS):
        s, alpha = ball(length), ball(order)
        about_start = _powers(KEPT) * balls([s**-j for j in range(KEPT)])[:, None]
        signs = ((-1) ** np.add.outer(np.arange(KEPT), np.arange(KEPT))).astype(object)
        smooth = about_start * _gains(alpha)[:, None]
        seen = applied(_shifted_powers(length) * _hankel(SEEN, alpha, s), smooth)
        squares = (smooth * applied(_hankel(KEPT, 2 * alpha, s), smooth)).sum(axis=0)
        leak = [rest.nonnegative_part().sqrt() for rest in squares - (seen * seen).sum(axis=0)]
        rows = -applied(to_matrix(_of_powers(order)), about_start * signs)
        rows[:SEEN] += seen
        return NearTable(Enclosure.of(rows), Enclosure.of(leak).magnitudes())


def _hankel(rows: int, exponent: arb, s: arb) -> Matrix:
    """Return the integrals of (x + s)^(m + j + exponent) over [0, 1], at [m, j]."""
    powers = [exponent + n + 1 for n in range(rows + KEPT)]
    integrals = balls([((1 + s) ** power - s**power) / power for power in powers])
    return to_matrix(integrals[np.add.outer(np.arange(rows), np.arange(KEPT))])


@cache
def _shifted_powers(length: Fraction) -> Matrix:
    """Return the coefficient of (x + s)^m in L_i, at [i, m]."""
    back = [(-ball(length)) ** k for k in range(SEEN)]
    binomials = [
        [back[j - m] * math.comb(j, m) if m <= j else arb(0) for m in range(SEEN)]
        for j in range(SEEN)
    ]
    return to_matrix(_powers(SEEN).T) * to_matrix(np.array(binomials))


@lru_cache(maxsize=1024)
def exponential(half_octaves: int | None) -> Enclosure:
    """Describe exp(−zx) for z = 2^(half_octaves/2), or for z = 0.

    Return its SEEN coefficients, then its largest distance from their sum, the norm of its part
    beyond KEPT, its own norm, and exp(−z). Coefficient i is (−1)^i √(2i + 1)·exp(−z/2)·i_i(z/2),
    with the modified spherical Bessel function, so all its terms are positive and largest at 0.
    """
    if half_octaves is None:
        return Enclosure.exactly([1, *[0] * (SEEN - 1), 0, 0, 1, 1])
    with working_precision(160 + max(-half_octaves, 0)):
        z = arb(2) ** (arb(half_octaves) / 2)
        x, factor = z / 2, (arb.pi() / z).sqrt()
        bessel = [factor * x.bessel_i(n + 0.5, scaled=True) for n in (SEEN, SEEN - 1)]
        for n in range(SEEN - 1, 0, -1):
            bessel.append(bessel[-2] + bessel[-1] * (2 * n + 1) / x)
        sizes = balls(bessel[:0:-1]) * (scales := _cached_scales())
        energy = -(-2 * z).expm1() / (2 * z)
        beyond = (energy - sizes[:KEPT] @ sizes[:KEPT]).nonnegative_part().sqrt()
        distance = 1 - sizes @ scales
        sizes[1::2] *= -1
        return Enclosure.of([*sizes, distance, beyond, energy.sqrt(), (-z).exp()])


@cache
def _cached_scales() -> Balls:
    with working_precision(_BITS):
        return _scales(SEEN)
