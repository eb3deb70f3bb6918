"""The matrix of a plain integral on many points, in floats, by a composite rule.

One Gauss rule for each point costs n³ steps of a recurrence. Panels that all points share turn
nearly all of that into matrix products. They are equal in the angle φ, where x = sin²(φ/2).
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from abeltau.balls.floats import Array
from abeltau.watch import check_time

# More give fewer panels, but leave more to the slow rule near each point, and need more nodes.
DEGREES_PER_PANEL = 15
_NODES = 32  # Enough for so many degrees to float accuracy. More only cost time.
_PANELS_AT_ONCE = 8  # More make fewer, larger products, of which more entries are wasted.


def far_integrals(count: int, gamma: int, order: float, power: int) -> tuple[Array, Array]:
    """Return γ ∫ (1 − v^γ)^(order−1) v^power T_j(x_i·v) dv for v up to 1 − near[i], and `near`.

    The x_i are the `count` Chebyshev points, falling. Each leaves out its own panel and one more.
    """
    panels = math.ceil(count / DEGREES_PER_PANEL)
    width, (nodes, weights) = np.pi / panels, leggauss(_NODES)
    angles = ((np.arange(panels)[:, None] + (nodes + 1) / 2) * width).ravel()
    weights = np.tile(weights, panels) * np.sin(angles) * (gamma * width / 4)
    degrees = np.arange(count)
    # T_j = cos(j(φ + π)), with the whole turns taken out exactly.
    starts = np.outer(np.arange(panels, 2 * panels), degrees) % (2 * panels)
    table = np.cos((starts[:, None] + np.outer((nodes + 1) / 2, degrees)) * width).reshape(
        -1, count
    )

    own = np.pi * (count - 0.5 - degrees) / count
    reach = np.maximum((own / width).astype(int) - 1, 0)
    result = np.zeros((count, count))
    for first in range(0, count, height := _PANELS_AT_ONCE * DEGREES_PER_PANEL):
        check_time()
        rows, used = slice(first, first + height), reach[first] * _NODES
        is_far = np.arange(used) < reach[rows, None] * _NODES
        x = np.sin(own[rows, None] / 2) ** 2
        v = np.sin(angles[:used] / 2) ** 2 / x
        rest = np.where(is_far, _share_above(angles[:used], own[rows, None]), 0.5)
        kernel = (-np.expm1(gamma * np.log1p(-rest))) ** (order - 1) * np.minimum(v, 1) ** power
        result[rows] = (is_far * kernel * weights[:used] / x) @ table[:used]
    return result, np.minimum(_share_above(reach * width, own), 1)


def _share_above(lower: Array, upper: Array) -> Array:
    """Return 1 − x(lower)/x(upper), without cancellation."""
    share = np.sin((upper - lower) / 2) * np.sin((upper + lower) / 2) / np.sin(upper / 2) ** 2
    return np.asarray(np.minimum(share, 1))
