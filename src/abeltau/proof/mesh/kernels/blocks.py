"""A kernel's blocks on a cell and its neighbour, for the dense stability bound.

They are in the polynomials L_i of `legendre`. Norms are root mean squares over a cell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb

from abeltau.balls.floats import Array, Enclosure, row_norms, up
from abeltau.balls.numbers import Ball, ball, magnitude, parts, power_of_two
from abeltau.proof.mesh.kernels.logarithm_tables import (
    logarithm_damping,
    logarithm_energy,
    logarithm_mass,
    logarithm_tables,
)
from abeltau.proof.mesh.legendre import KEPT, SEEN, NearTable, neighbour_table, own_table
from abeltau.watch import spend

# The tables hold I^β, which is smaller by Γ(β). Beyond this, floats would lose it to underflow.
_HIGHEST_ORDER = 56
# A power that adds less than 2^this of the kernel's mass is left out: a table, against a leak.
_NEGLIGIBLE_BITS = -48


@dataclass(frozen=True)
class NearBlocks:
    """What a convolution kernel makes, on a cell, of functions on its neighbour and on itself.

    Let u hold KEPT coefficients on the neighbour, and then KEPT on the cell. The integral is the
    series `rows`·u, which has a real and perhaps an imaginary part. The rest has at most the norms
    of each of the `tails` times u, added up, plus `leak` times the norms of u's two halves.

    A function on one side that is orthogonal to the degrees below n gives at most
    `damping`[side, n] times its norm. For n = 0 that holds for the kernel's modulus too. On both
    cells the kernel is at most size·(T − S)^(order−1).
    """

    rows: Sequence[Enclosure]
    tails: Enclosure
    leak: Array
    damping: Array
    size: arb
    order: Fraction


def blocks_of_powers(
    powers: Sequence[tuple[Fraction, Ball]],
    remainder: arb,
    size: arb,
    level: int,
    ratio: Fraction,
    logs: Sequence[arb] = (arb(1),),
) -> NearBlocks | None:
    """The neighbour is `ratio` times as long as the cell, whose length is h.

    The kernel is (T − S)^(α−1) times a function that is at most `size`, and within `remainder` of
    Σ c·((T − S)/h)^(β−α), over the pairs (β, c). The first β is α. All of it is multiplied by
    Σ logs[r]·log^r((T − S)/h), which the caller must count into the result's `size` and `order`.
    """

    def mass_of(beta: Fraction) -> arb:
        masses = (logarithm_mass(beta, r, Fraction(0), 1 + ratio) for r in range(len(logs)))
        return sum((abs(p) * own for p, own in zip(logs, masses, strict=True)), arb(0))

    order = powers[0][0]
    scale, mass = power_of_two(-level) ** ball(order), mass_of(order)
    left_out, kept, factors = remainder * mass, [], []
    for k, (exponent, factor) in enumerate(powers):
        own = magnitude(factor * mass_of(exponent))
        if k and own <= size * mass * power_of_two(_NEGLIGIBLE_BITS):
            left_out += own
        elif exponent > _HIGHEST_ORDER:
            return None
        else:
            kept += [(exponent, r) for r in range(len(logs))]
            factors += [factor * p * scale * ball(exponent).gamma() for p in logs]
    spend(0.02 * len(kept) * len(logs))
    tables = [_tables(beta, r, ratio) for beta, r in kept]
    stack = Enclosure.joined(
        [Enclosure.joined([side.rows for side in both], axis=1)[None] for both in tables]
    )
    sizes = bounds(factors)
    seen = stack[:, :SEEN].arranged(lambda rows: rows.reshape(len(kept), -1))
    rows = [
        (Enclosure.of([part]) @ seen).arranged(lambda row: row.reshape(SEEN, -1))
        for part in parts(factors)
    ]
    # A kernel of this norm in L¹ has at most that norm as an operator.
    lost = bounds([left_out * scale * ball(length).sqrt() for length in (ratio, 1)])
    leaks = np.array([[row_norms(side.leak) for side in both] for both in tables])
    damped = np.array([_dampings(beta, r, ratio) for beta, r in kept])
    return NearBlocks(
        rows=rows,
        tails=stack[:, SEEN:] * Enclosure.exactly(sizes[:, None, None]),
        leak=up(sizes @ leaks + lost),
        damping=up(np.tensordot(sizes, damped, 1) + lost[:, None]),
        size=size,
        order=order,
    )


def _tables(order: Fraction, logs: int, ratio: Fraction) -> tuple[NearTable, NearTable]:
    if logs:
        return logarithm_tables(order, logs, ratio)
    return neighbour_table(order, ratio), own_table(order)


@lru_cache(maxsize=1024)
def _dampings(order: Fraction, logs: int, ratio: Fraction) -> Array:
    """On the neighbour the kernel is square integrable, and the table holds most of that square."""
    beta, s = ball(order), ball(ratio)
    if logs:
        energy = logarithm_energy(order, logs, ratio)
    elif order == Fraction(1, 2):
        energy = (1 + s) * (1 + s).log() - s * s.log()
    else:
        energy = ((1 + s) ** (2 * beta) - 1 - s ** (2 * beta)) / (2 * beta * (2 * beta - 1))
    seen = _tables(order, logs, ratio)[0].rows[:SEEN].arranged(np.transpose)
    columns = (seen[:, None] @ seen[:, :, None])[:, 0, 0]
    held = Enclosure.exactly(np.tri(KEPT + 1, KEPT, -1)) @ columns
    rest = (Enclosure.of([energy * s * beta.rgamma() ** 2]) - held).magnitudes()
    beside, own = (
        _logarithm_dampings(order, logs, ratio)
        if logs
        else [_damping(order, n, ratio) for n in (ratio, 1)]
    )
    return np.array([np.minimum(beside, up(np.sqrt(rest))), own])


def _logarithm_dampings(order: Fraction, logs: int, ratio: Fraction) -> list[Array]:
    """With n ≥ 1 zero moments, V = ∫ v vanishes outside its cell, and has length/2n of v's norm.

    That bounds V(x) − V(x − w) on the next cell, and twice as much on the cell itself. There u ends
    at 1, where the kernel is 0. Without such moments, the kernel counts by its norm in L¹.
    """
    found = []
    for length, reach, span in ((ratio, 1 + ratio, ratio / 2), (Fraction(1),) * 3):
        whole = logarithm_mass(order, logs, Fraction(0), reach)
        cut = (logarithm_damping(order, logs, reach, span / n) for n in range(1, KEPT + 1))
        factor = ball(length).sqrt() * ball(order).rgamma()
        found.append(bounds([whole.min(x) * factor for x in (whole, *cut)]))
    return found


def _damping(order: Fraction, length: Fraction | int, ratio: Fraction) -> Array:
    """Bound I^order on a cell of length 1, by the number n of a function's moments that vanish.

    That function lives on a cell of this length. If n ≥ 1, its integral vanishes outside the cell,
    has n − 1 such moments, and has at most length/2n times its norm. Hölder's inequality on the
    Fourier transform gives a fraction of one such step. Where the moments run out, the rest of the
    kernel counts by its norm in L¹.
    """
    found, whole = [], math.ceil(order) - 1
    for moments in range(KEPT + 1):
        steps = [ball(length) / (2 * (moments - j)) for j in range(min(whole, moments))]
        rest = ball(order - len(steps))
        last = ball(1 + ratio) ** rest * (rest + 1).rgamma()
        if moments > whole:
            last = last.min((ball(length) / (2 * (moments - whole))) ** rest)
        found.append(math.prod(steps, start=last) * ball(length).sqrt())
    return bounds(found)


def bounds(values: Sequence[Ball]) -> Array:
    """Return floats that are at least the moduli of these balls."""
    return Enclosure.of(list(map(magnitude, values))).magnitudes()
