"""Prove how many Chebyshev points a function needs.

If f is holomorphic, and at most M, in the Bernstein ellipse ρ, then its interpolant at n Chebyshev
points is within 4Mρ^(1−n)/(ρ − 1) of it on [0, 1]. Floats only choose ρ and n.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from flint import arb

from abeltau.balls.cover import WHOLE, Cell, Unbounded, cover
from abeltau.balls.numbers import log2, magnitude

# Heights h of the ellipses ρ = exp(πh) that are tried, from thin to wide. More would save a few
# points, and each that is tried costs a cover.
_HEIGHTS = [m * 2.0**e for e in range(-18, 1) for m in (1, 1.5)] + [2.0, 3.0, 4.0, 6.0]
_FEW_POINTS = 48  # With so few, no better ellipse is sought. More save search, and cost samples.
_MOST_HALVINGS = 600  # Of the cells of one ellipse. More sharpen its bound, at two boxes each.
# For a thrifty search, the first is that count of points, and the second the points that pay for a
# cell that fails. Larger values save boxes, and cost samples.
_FEW_BOXES, _POINTS_PER_FAILURE = 400, 10
_DEAR_BITS = 200  # A point costs one more box for each so many bits. More favour a short search.


@dataclass(frozen=True)
class Ellipse:
    height: float
    bound: arb

    def points(self, accuracy: int) -> float:
        """Estimate how many points bring the error down to 2^(−accuracy)."""
        return _points(self.height, log2(self.bound), accuracy)

    def error(self, points: int) -> arb:
        rho = (arb.pi() * arb(self.height)).exp()
        return magnitude(4 * self.bound * rho ** (1 - points) / (rho - 1))

    def taylor_terms(self, accuracy: int) -> float:
        """Estimate the same for the terms of the Taylor series at x = ½."""
        gain = math.log2(math.sinh(math.pi * self.height))
        return 1 + max(accuracy + log2(self.bound) + 1, 0) / gain if gain > 1 else math.inf

    def taylor_error(self, terms: int) -> arb:
        """The ellipse holds the disc |2x − 1| ≤ r = sinh(πh), so term k is at most M·r^(−k)."""
        radius = (arb.pi() * arb(self.height)).sinh()
        if not radius > 1:
            return arb.pos_inf()
        return magnitude(self.bound * radius ** (1 - terms) / (radius - 1))


def _points(height: float, size: float, accuracy: int) -> float:
    needed = accuracy + size + 2 - math.log2(math.expm1(math.pi * height))
    return 1 + max(needed, 0) * math.log(2) / (math.pi * height)


def best_ellipse(
    bound: Callable[[Cell], arb],
    accuracy: int,
    guess: float,
    symmetric: bool,
    extra_sides: int = 0,
    thrifty: bool = False,
) -> Ellipse | None:
    """Search for the ellipse that needs the fewest points; None if even the thinnest fails.

    `bound` proves holomorphy on a cell (Re φ, Im φ, further real variables) and bounds the function
    there. A real function is `symmetric`: the upper half of the ellipse then suffices.

    Where a box costs as much as a point, be `thrifty`: seek only what saves more than it costs.
    """
    found: dict[int, Ellipse | None] = {}

    def cost(index: int) -> float:
        if index not in found and 0 <= index < len(_HEIGHTS):
            height = _HEIGHTS[index]
            boxes = _points(height, 0, accuracy) * (1 + accuracy / _DEAR_BITS)
            spare = boxes / _POINTS_PER_FAILURE if thrifty else math.inf
            found[index] = _prove(bound, height, accuracy, symmetric, extra_sides, spare)
        ellipse = found.get(index)
        return math.inf if ellipse is None else ellipse.points(accuracy)

    index = min(range(len(_HEIGHTS)), key=lambda k: abs(math.log(_HEIGHTS[k] / guess)))
    while cost(index) == math.inf and index > 0:
        index = max(index - 1 - thrifty, 0)
    few = _FEW_BOXES / (1 + accuracy / _DEAR_BITS) if thrifty else _FEW_POINTS
    # A thinner ellipse can only be better if the function is huge on this one.
    is_modest = thrifty and cost(index) < 1.3 * _points(_HEIGHTS[index], 0, accuracy)
    for step in (1,) if is_modest else (-1, 1):
        while cost(index) > few and cost(index + step) < cost(index):
            index += step
    return found[index]


def _prove(
    bound: Callable[[Cell], arb],
    height: float,
    accuracy: int,
    symmetric: bool,
    extra_sides: int,
    spare: float,
) -> Ellipse | None:
    """No more than about `spare` cells may fail, or be halved for a sharper bound."""
    attained = -math.inf

    def enough(cell: Cell, value: arb, halvings: int) -> bool:
        nonlocal attained
        points = _points(height, log2(value), accuracy)
        if halvings >= min(points ** (1 + extra_sides / 2) / 8, _MOST_HALVINGS, spare):
            return True
        if halvings % 4 == 3:
            attained = max(attained, log2(bound(tuple((centre, 0.0) for centre, _ in cell))))
        return points <= 1.05 * _points(height, attained, accuracy)

    imag = (height / 2, height / 2) if symmetric else (0.0, height)
    patience = int(min(100 + 30 / height, 2_000, 16 + spare)) * (1 + 3 * extra_sides)
    finest = min(height, 1) / min(512, 8 + spare / 4)
    try:
        region = (WHOLE, imag, *[WHOLE] * extra_sides)
        return Ellipse(height, cover(region, bound, enough, finest, patience))
    except Unbounded:
        return None
