"""Prove that constants exist which meet the conditions G(c) = 0, near given ones c₀.

All is in units of a step h: c = c₀ + h·u, and g(u) = G(c). The data are balls around g(0) and
around g at each unit vector.
"""

from collections.abc import Sequence

from flint import arb

from abeltau.balls.numbers import Ball, Matrix, largest, magnitude, matrix, widened
from abeltau.errors import CertificationError


class NotInvertible(CertificationError):
    """The conditions' matrix could not be told from a singular one."""


def inverse_of_differences(
    centre: Sequence[Ball], probes: Sequence[Sequence[Ball]], slack: Sequence[arb] = ()
) -> Matrix:
    """Enclose the inverse of each matrix whose column k is within `slack` of probes[k] − centre."""
    size = len(centre)
    entries = [
        widened(probe[i] - centre[i], slack[i] if slack else arb(0))
        for i in range(size)
        for probe in probes
    ]
    inverse = matrix(size, size, entries).inv(nonstop=True)
    if not all(entry.is_finite() for entry in [*entries, *inverse.entries()]):
        raise NotInvertible("The conditions are not proved to fix the constants.")
    return inverse


def applied(operator: Matrix, vector: Sequence[Ball]) -> list[Ball]:
    return list((operator * matrix(len(vector), 1, list(vector))).entries())


def affine_root(centre: Sequence[Ball], probes: Sequence[Sequence[Ball]]) -> list[arb]:
    """Prove that an affine g has exactly one root, and return a bound on each |u_k|."""
    return [magnitude(u) for u in applied(inverse_of_differences(centre, probes), centre)]


def holomorphic_root(
    centre: Sequence[Ball], probes: Sequence[Sequence[Ball]], on_discs: Sequence[Ball], ratio: arb
) -> arb:
    """Return r such that g has a root with all |u_k| ≤ r, which is real if g is, and ratio·r < 1.

    g is holomorphic where all |u_k| < 1/ratio, and its values there lie in `on_discs`. Cauchy's
    estimate puts g(u) within `tail` of g(0) + g'(0)·u. So u − g'(0)⁻¹·g(u) is continuous on the
    whole box of radius r and maps it to itself, and Brouwer's theorem gives it a fixed point.
    """
    spreads = [magnitude(value - value.mid()) for value in on_discs]

    def tail(radius: arb) -> list[arb]:
        if not (x := ratio * radius) < 1:
            raise CertificationError("The constants are not proved to lie in their discs.")
        return [magnitude(spread * x * x / (1 - x)) for spread in spreads]

    inverse = inverse_of_differences(centre, probes, tail(arb(1)))
    first = largest(applied(inverse, centre))
    radius = magnitude(first * 9 / 8)
    rest = largest(
        sum(
            (magnitude(entry) * bound for entry, bound in zip(row, tail(radius), strict=True)),
            arb(0),
        )
        for row in inverse.tolist()
    )
    if not first + rest <= radius:
        raise CertificationError("The conditions are not met closely enough to prove a solution.")
    return radius
