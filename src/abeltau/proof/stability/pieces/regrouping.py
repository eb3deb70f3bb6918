"""Carry models of functions from the pieces to any other cells of the tree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from abeltau.balls.floats import Array, Enclosure, rounding_of_product, up
from abeltau.errors import CertificationError
from abeltau.proof.mesh.basis import restrictions
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.legendre import TERMS
from abeltau.proof.mesh.series import to_array


@dataclass(frozen=True)
class Model:
    """On a cell, each of some real functions is within `slack` of an exact Chebyshev series."""

    series: Array
    slack: Array

    @cached_property
    def sups(self) -> Array:
        bounds: Array = up(np.abs(self.series).sum(axis=-1) + self.slack)
        return bounds


class Regrouping:
    """`on_piece` models some functions on the piece of an index."""

    def __init__(self, pieces: Sequence[Cell], on_piece: Callable[[int], Model]) -> None:
        self._pieces, self._on_piece = {cell: k for k, cell in enumerate(pieces)}, on_piece
        self._deepest = max(cell.level for cell in pieces)
        self._known: dict[Cell, tuple[Model, int]] = {}

    def on(self, cell: Cell) -> tuple[Model, int]:
        """Model them on a cell that the pieces cover, and count the pieces that meet it."""
        if cell not in self._known:
            above = cell
            while above.level and above not in self._pieces:
                above = above.parent
            if above not in self._pieces:
                self._merge_up_to(cell)
            elif above == cell:
                self._known[cell] = self._on_piece(self._pieces[cell]), 1
            else:
                whole = self.on(cell.parent)[0]
                self._known[cell] = _restricted(whole, cell.number % 2), 1
        return self._known[cell]

    def _merge_up_to(self, cell: Cell) -> None:
        pending = [cell]
        while pending:
            unknown = [
                h for h in pending[-1].halves if h not in self._known and h not in self._pieces
            ]
            if unknown:
                if unknown[0].level > self._deepest:
                    raise CertificationError(
                        "A cell of its stability bound lies beyond its pieces."
                    )
                pending += unknown
                continue
            (left, first), (right, second) = map(self.on, pending[-1].halves)
            self._known[pending.pop()] = _merged(left, right), first + second


@cache
def _halves() -> tuple[Array, Array, Array]:
    """Return the restrictions to both halves, side by side, for series as rows.

    Then come the error that each coefficient causes on each half, and a rough way back.
    """
    both = Enclosure.of(np.hstack([to_array(half).T for half in restrictions(TERMS)]))
    errors = both.rad + rounding_of_product(TERMS) * np.abs(both.mid)
    return both.mid, up(errors.reshape(TERMS, 2, TERMS).sum(axis=2)), np.linalg.pinv(both.mid)


def _restricted(model: Model, side: int) -> Model:
    both, errors, _ = _halves()
    slack = up(model.slack + np.abs(model.series) @ errors[:, side])
    return Model(model.series @ both[:, side * TERMS : (side + 1) * TERMS], slack)


def settled(series: Enclosure, slack: Array) -> Model:
    return Model(series.mid, up(series.rad.sum(axis=-1) + slack))


def _merged(left: Model, right: Model) -> Model:
    """Fit one series to both halves, and measure its distance from each."""
    (both, errors, back), halves = _halves(), np.concatenate([left.series, right.series], axis=-1)
    whole = halves @ back
    misses = np.abs(whole @ both - halves).reshape(*left.slack.shape, 2, TERMS).sum(axis=-1)
    misses += np.abs(whole) @ errors
    return Model(whole, up(np.maximum(misses[..., 0] + left.slack, misses[..., 1] + right.slack)))
