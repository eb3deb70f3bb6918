"""The tables of `legendre`, and the dampings, for the kernel k = u^(β−1)·log^r u with r ≥ 1.

The integral of a power x^j is x^(β+j) times a polynomial in log x, so all its moments and its norm
are sums of integrals ∫ z^(a−1)·log^p z dz, which are elementary.
"""

import itertools
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb

from abeltau.balls.floats import Enclosure
from abeltau.balls.numbers import ball, integer_power
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.integrals.near_logarithm import integrated_powers
from abeltau.proof.mesh.legendre import (
    KEPT,
    SEEN,
    TABLE_BITS,
    NearTable,
    in_powers,
    in_shifted_powers,
)
from abeltau.proof.mesh.series import Balls, applied, balls, filled, to_matrix


@lru_cache(maxsize=512)
def logarithm_tables(order: Fraction, power: int, length: Fraction) -> tuple[NearTable, NearTable]:
    """Return the tables of the neighbour and of the cell. As for a power, they hold k/Γ(β)."""
    with working_precision(TABLE_BITS):
        jump, monomials = _of_powers(order, power), in_powers(KEPT)
        about_start = monomials * balls([ball(length) ** -j for j in range(KEPT)])[:, None]
        signs = ((-1) ** np.add.outer(np.arange(KEPT), np.arange(KEPT))).astype(object)
        seen, gram = (applied(to_matrix(m), about_start) for m in _moments(order, power, length))
        rows = -applied(to_matrix(jump), about_start * signs)
        rows[:SEEN] += seen
        leak = _distances((about_start * gram).sum(axis=0), seen)
        return (
            NearTable(Enclosure.of(rows), Enclosure.of(leak).magnitudes()),
            NearTable(Enclosure.of(applied(to_matrix(jump), monomials)), np.zeros(KEPT)),
        )


@lru_cache(maxsize=256)
def _of_powers(order: Fraction, power: int) -> Balls:
    """Return the coefficients of the integral of each x^j, and below them the rest's norm."""
    seen, gram = _moments(order, power, Fraction(0))
    return np.vstack([seen, np.diag(_distances(gram.diagonal(), seen) * arb(KEPT).sqrt())])


def _moments(order: Fraction, power: int, shift: Fraction) -> tuple[Balls, Balls]:
    """For the integrals of z^j from z = x + shift = 0: their coefficients, and inner products."""
    beta, logs = ball(order), filled(power + 1)
    logs[power] = beta.rgamma()
    weights = integrated_powers(balls([beta]), logs[:, None], KEPT)[:, 0]
    once, twice = (
        np.array([_integrals(k * order + n + 1, k * power, shift, shift + 1) for n in range(count)])
        for k, count in ((1, SEEN + KEPT), (2, 2 * KEPT))
    )
    sums = np.add.outer(np.arange(SEEN), np.arange(KEPT))
    moments, gram = (once[sums] * weights.T).sum(axis=-1), filled((KEPT, KEPT))
    for p, q in itertools.product(range(power + 1), repeat=2):
        gram += twice[sums[:KEPT], p + q] * np.multiply.outer(weights[p], weights[q])
    return applied(in_shifted_powers(shift), moments), gram


def _distances(squares: Balls, seen: Balls) -> Balls:
    return balls([rest.nonnegative_part().sqrt() for rest in squares - (seen * seen).sum(axis=0)])


def logarithm_mass(order: Fraction, power: int, low: Fraction, high: Fraction) -> arb:
    """Enclose ∫ u^(order−1)·|log u|^power, for low ≤ 1 ≤ high or high ≤ 1."""
    with working_precision(TABLE_BITS):
        ends = itertools.pairwise([low, min(high, Fraction(1)), high])
        return sum((abs(_integrals(order, power, a, b)[-1]) for a, b in ends), arb(0))


def logarithm_damping(order: Fraction, power: int, reach: Fraction, cut: Fraction) -> arb:
    """Bound ∫ |k'(w)|·min(w, cut) dw up to `reach`, for cut ≤ 1 ≤ reach.

    Below `reach`, k is k(reach) less the integral of k'(w) times the step that ends at w. That step
    turns a function v into V(x) − V(x − w), where V = ∫ v, whose norm is at most w·‖v‖.
    """
    total = arb(0)
    for size, logs in ((abs(ball(order - 1)), power), (power, power - 1)):
        below = logarithm_mass(order, logs, Fraction(0), cut)
        total += size * (below + ball(cut) * logarithm_mass(order - 1, logs, cut, reach))
    return total


def logarithm_energy(order: Fraction, power: int, length: Fraction) -> arb:
    """Enclose the integral of k² over a cell of length 1 and its neighbour of this length."""

    def moment(k: int, low: Fraction, high: Fraction) -> arb:
        return _integrals(2 * order - 1 + k, 2 * power, low, high)[-1]

    (short, long), reach = sorted([length, Fraction(1)]), 1 + length
    with working_precision(TABLE_BITS):
        rising, level = moment(1, Fraction(0), short), ball(short) * moment(0, short, long)
        falling = ball(reach) * moment(0, long, reach) - moment(1, long, reach)
        return rising + level + falling


def _integrals(a: Fraction, power: int, low: Fraction, high: Fraction) -> list[arb]:
    """Return ∫ z^(a−1)·log^p z dz for each p ≤ power, by parts. From 0 it needs a > 0."""
    ends = [(sign, ball(z).log()) for sign, z in ((1, high), (-1, low)) if z]
    if a == 0:
        orders = range(1, power + 2)
        return [sum((sign * integer_power(x, p) for sign, x in ends), arb(0)) / p for p in orders]
    exponent, found = ball(a), [arb(0)]
    sizes = [(sign * (exponent * x).exp(), x) for sign, x in ends]
    for p in range(power + 1):
        boundary = sum((size * integer_power(x, p) for size, x in sizes), arb(0))
        found.append((boundary - p * found[-1]) / exponent)
    return found[1:]
