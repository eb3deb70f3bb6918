"""Foresee the growth of an envelope, so that a hopeless one need not be searched for."""

import math

import numpy as np

from abeltau.proof.stability.pieces.comparison import kernels_by_row
from abeltau.proof.stability.pieces.slopes import Slopes

_SAMPLES = 24  # Pieces that are looked at. More come closer to the truth, at an eigenproblem each.


def least_growth(slopes: Slopes) -> float:
    """Estimate from below the bits by which the comparison bound grows; 0 if it does not apply.

    On each piece, some (rate + c)^α must exceed the rightmost eigenvalue of its matrix M, and the
    rate never rises. It proves nothing.
    """
    if (kernels := kernels_by_row(slopes)) is None:
        return 0.0
    orders, decays = np.array([(float(order), float(decay)) for order, decay in kernels]).T
    pieces = np.unique(np.linspace(0, len(slopes.cells) - 1, _SAMPLES).round().astype(int))
    sups = slopes.by_piece(slopes.values.sups)[pieces]
    highest = slopes.by_piece(slopes.values.highest_real_parts)[pieces]
    matrices = np.zeros((len(pieces), len(orders), len(orders)))
    for k, slope in enumerate(slopes.all):
        values = highest if slope.row == slope.column else sups
        matrices[:, slope.row, slope.column] = math.gamma(orders[slope.row]) * values[:, k]
    try:
        rightmost = np.linalg.eigvals(matrices).real.max(axis=1, initial=0)
    except np.linalg.LinAlgError:
        return 0.0
    rates = np.maximum((rightmost[:, None] ** (1 / orders) - decays).min(axis=1), 0)
    lengths = np.diff([float(slopes.cells[k].reach) for k in pieces], prepend=0)
    return float(np.maximum.accumulate(rates[::-1])[::-1] @ lengths / math.log(2))
