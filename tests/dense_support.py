"""Helpers for the tests of the dense bound: Legendre series in floats, and equations to bound."""

import numpy as np
from flint import arb
from mesh_support import exact, form_of

from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.dense.equation import Equation
from abeltau.proof.stability.pieces.slopes import Slopes

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(80)
X, W = (_ROOTS + 1) / 2, _WEIGHTS / 2


def legendre(x, count):
    """Return the L_i at x, with i along a new last axis."""
    return np.polynomial.legendre.legvander(2 * x - 1, count - 1) * np.sqrt(
        2 * np.arange(count) + 1
    )


def rms(values, weights=W):
    """The first axis is that of the points."""
    return np.sqrt(weights @ np.abs(values) ** 2)


def joined(parts):
    """Return the complex midpoints of a matrix that is given by parts."""
    return sum(
        unit * getattr(part, "mid", part) for unit, part in zip((1, 1j), parts, strict=False)
    )


def equation_of(text, pieces, centre=0.0, tube=0.0):
    """Linearise along a constant. Use it in floats."""
    size = (form := form_of(text)).size
    unknowns, zeros = Series(exact(np.full((1, size), centre)), filled(size)), filled(size)
    entries = [Entry(Piece(cell, (), ()), unknowns, zeros, zeros) for cell in pieces]
    return Equation(Slopes(form, entries, [arb(tube)] * size))
