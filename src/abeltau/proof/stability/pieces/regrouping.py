"""Carry models of functions from the pieces to any other cells of the tree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from abeltau.balls.chains import capped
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
        self._fitted: dict[Cell, Model] = {}  # Mergers without constants, until their parent's.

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
            whole = pending.pop()
            closest, counts = zip(*map(self.on, whole.halves), strict=True)
            fitted = list(map(self._fitted.pop, whole.halves, closest))
            model, self._fitted[whole] = _merged(closest, fitted)
            self._known[whole] = model, sum(counts)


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


def _merged(closest: Sequence[Model], fitted: Sequence[Model]) -> tuple[Model, Model]:
    """From two models on each half, return the closest on the whole, and the fit to the fits.

    Across a jump a constant is closer, and its slack does not grow with each further merger. But
    at a root it leaves a step, which spoils the later fits. So the fits are also kept apart.
    """
    (both, errors, back), shape = _halves(), closest[0].slack.shape
    models = [*fitted, *closest, *closest]
    halves = np.array([m.series for m in models]).reshape(3, 2, -1, TERMS).swapaxes(1, 2)
    slacks = np.array([m.slack for m in models]).reshape(3, 2, -1).swapaxes(1, 2)
    means, spreads = halves[2, ..., 0], np.abs(halves[2, ..., 1:]).sum(axis=-1) + slacks[2]
    fits = halves.reshape(3, -1, 2 * TERMS) @ back
    fits[2, :, 0] = ((means + spreads).max(axis=1) + (means - spreads).min(axis=1)) / 2
    fits[2, :, 1:] = 0
    misses = np.abs((fits @ both).reshape(halves.shape) - halves).sum(axis=-1)
    distances = (misses + np.abs(fits) @ errors + slacks).max(axis=-1)
    best = distances.argmin(axis=0), np.arange(len(means))
    return (
        Model(fits[best].reshape(*shape, TERMS), up(distances[best]).reshape(shape)),
        Model(fits[0].reshape(*shape, TERMS), capped(distances[0]).reshape(shape)),
    )
