"""Tables for the stability bounds, in the Legendre polynomials L_i that are orthonormal on [0, 1].

A cell's ε is kept to KEPT coefficients, and an integral of it to SEEN. Norms are those of L²(0, 1).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from flint import arb, arb_mat, fmpq_mat, fmpq_poly, fmpz_mat

from abeltau.balls.floats import Array, Enclosure, up
from abeltau.balls.numbers import Matrix, ball, power_of_two, rational, to_fraction
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.series import Balls, applied, balls, filled, to_array, to_matrix

# More kept allow longer cells, and more seen leave smaller tails. Both widen every product.
KEPT, SEEN = 16, 40
# Coefficients of a slope on a cell. More lessen its slack, and widen every product.
TERMS = 24
WIDE = SEEN + TERMS
SUPS = up(np.sqrt(2.0 * np.arange(SEEN) + 1))
# The tables are built from powers, which cancel by some 300 bits. More only cost time.
TABLE_BITS = 420
# The ends of a part of a cell lie on this grid, and its table has this precision. The recurrence
# loses 52 bits, so with fewer the floats would have wider radii.
GRID_BITS, _GAUSS_BITS = 130, 192
# Orders whose tables are kept. A kernel in a root of t − s has hundreds, of 200 kB each.
_MOST_ORDERS = 256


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
    """Return the coefficient of L_i in T_d·L_j, at [d, (i, j)], by Gauss's rule, which is exact.

    The integrand is even or odd, so the positive half of the points serves.
    """
    with working_precision(200):
        roots = [arb.legendre_p_root(WIDE, k, weight=True) for k in range(WIDE // 2)]
        x, weights = (balls(list(column)) for column in zip(*roots, strict=True))
        legendre, chebyshev = [filled(len(x), arb(1)), x], [filled(len(x), arb(1)), x]
        for n in range(1, WIDE - 1):
            legendre.append((x * legendre[n] * (2 * n + 1) - legendre[n - 1] * n) / (n + 1))
        for n in range(1, TERMS - 1):
            chebyshev.append(x * chebyshev[n] * 2 - chebyshev[n - 1])
        values = Enclosure.of(np.array(legendre) * scales(WIDE)[:, None])
        weighted = Enclosure.of(np.array(chebyshev) * weights)
    table = (weighted[:, None, :] * values[None]) @ values[:SEEN].arranged(np.transpose)
    is_even = sum(np.ogrid[:TERMS, :WIDE, :SEEN]) % 2 == 0
    return table.arranged(lambda entries: np.where(is_even, entries, 0.0).reshape(TERMS, -1))


@cache
def scales(count: int) -> Balls:
    """L_i is √(2i + 1) times the Legendre polynomial that is 1 at the right end."""
    with working_precision(TABLE_BITS):
        return balls([arb(2 * i + 1).sqrt() for i in range(count)])


@cache
def in_powers(count: int) -> Balls:
    """Return the coefficient of x^j in L_i, at [j, i]."""
    whole = [
        [(-1) ** (i + j) * math.comb(i, j) * math.comb(i + j, j) for i in range(count)]
        for j in range(count)
    ]
    with working_precision(TABLE_BITS):
        return to_array(fmpz_mat(whole)) * scales(count)


def _gains(order: arb) -> Balls:
    """I^α x^j is this multiple of x^(j+α)."""
    return balls([arb.fac_ui(j) * (order + j + 1).rgamma() for j in range(KEPT)])


@lru_cache(maxsize=_MOST_ORDERS)
def _of_powers(order: Fraction) -> Balls:
    """Return the coefficients of each I^α x^j, and below them the norm of what they leave out.

    That norm is Müntz's distance formula. As Σ|d_j| ≤ √KEPT·‖d‖, the rows carry that factor.
    """
    betas = balls([ball(order) + j for j in range(KEPT)])
    gains, table = _gains(ball(order)), filled((SEEN + KEPT, KEPT))
    moments, distances = gains / (betas + 1), gains / np.sqrt(betas * 2 + 1)
    for i, scale in enumerate(scales(SEEN)):
        table[i] = moments * scale
        moments, distances = (
            moments * (betas - i) / (betas + i + 2),
            distances * (betas - i) / (betas + i + 1),
        )
    table[SEEN + np.arange(KEPT), np.arange(KEPT)] = distances * arb(KEPT).sqrt()
    return table


@lru_cache(maxsize=_MOST_ORDERS)
def own_table(order: Fraction) -> NearTable:
    with working_precision(TABLE_BITS):
        rows = applied(to_matrix(_of_powers(order)), in_powers(KEPT))
        return NearTable(Enclosure.of(rows), np.zeros(KEPT))


@lru_cache(maxsize=3 * _MOST_ORDERS)
def neighbour_table(order: Fraction, length: Fraction) -> NearTable:
    """Continue u over the cell: its integral is one in powers of x + s, less one in powers of x."""
    with working_precision(TABLE_BITS):
        s, alpha = ball(length), ball(order)
        about_start = in_powers(KEPT) * balls([s**-j for j in range(KEPT)])[:, None]
        signs = ((-1) ** np.add.outer(np.arange(KEPT), np.arange(KEPT))).astype(object)
        smooth = about_start * _gains(alpha)[:, None]
        seen = applied(in_shifted_powers(length) * _hankel(SEEN, alpha, s), smooth)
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
def in_shifted_powers(length: Fraction) -> Matrix:
    """Return the coefficient of (x + s)^m in L_i, at [i, m]."""
    centred = fmpq_poly([-2 * rational(length) - 1, 2])
    rows = [fmpq_poly.legendre_p(i)(centred).coeffs() + [0] * (SEEN - 1 - i) for i in range(SEEN)]
    return to_matrix(np.diag(scales(SEEN))) * arb_mat(fmpq_mat(rows))


def restriction(low: arb, high: arb, count: int) -> Enclosure:
    """Return the map from so many coefficients to those on a part of the cell, made [0, 1]."""
    return _restriction(_on_grid(low), _on_grid(high), count)


def _on_grid(x: arb) -> tuple[int, int]:
    """Return the midpoint and the radius of a ball that holds x, in the units of the grid."""
    with working_precision(_GAUSS_BITS):
        scaled = x * power_of_two(GRID_BITS)
        middle = (scaled.mid() + 0.5).floor().mid()
        radius = abs(scaled - middle).upper().ceil().upper()
    return int(to_fraction(middle)), int(to_fraction(radius))


@lru_cache(maxsize=1024)
def _restriction(low: tuple[int, int], high: tuple[int, int], count: int) -> Enclosure:
    with working_precision(_GAUSS_BITS):
        first, last = (arb((mid, -GRID_BITS), (rad, -GRID_BITS)) for mid, rad in (low, high))
        x, analysis = _gauss_rule(count)
        return analysis.dot(Enclosure.of(_values(x * (last - first) + first, count).T))


@cache
def _gauss_rule(count: int) -> tuple[Balls, Enclosure]:
    """Return so many points, and the exact map from a polynomial's values to its coefficients."""
    roots = [arb.legendre_p_root(count, k, weight=True) for k in range(count)]
    x, weights = (balls(list(column)) for column in zip(*roots, strict=True))
    return (x + 1) / 2, Enclosure.of(_values((x + 1) / 2, count) * (weights / 2))


def _values(x: Balls, count: int) -> Balls:
    """Return the first L_i at each point."""
    u = x * 2 - 1
    rows = [filled(len(x), arb(1)), u]
    for n in range(1, count - 1):
        rows.append((u * rows[n] * (2 * n + 1) - rows[n - 1] * n) / (n + 1))
    return np.array(rows) * scales(count)[:, None]


def split_power(alpha: arb, before: arb, length: arb) -> tuple[arb, arb]:
    """Return a and b with ∫ u^(α−1)·|ε| ≤ a·sup |ε| + b·‖ε‖ over a cell and its neighbour.

    Split the integral at u = d: the sup serves below d, and Cauchy–Schwarz above it. There
    u^(2α−2) = u^(2α−1)/u, and the first factor is largest at an end.
    """
    short, long = length / (2 * KEPT) * ((alpha + 1).gamma() / 2) ** (1 / alpha), before + length
    energy = (short ** (2 * alpha - 1)).max(long ** (2 * alpha - 1)) * (long / short).log()
    return short**alpha / alpha, energy.sqrt()
