"""The march's two ends: from bounds on pieces to its cells, and from its norms back to sups.

Bounds may pass the range of floats, so those on a cell are in units of 2^shift.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from abeltau.balls.chains import capped, dominating_in_turn
from abeltau.balls.floats import Array, up
from abeltau.balls.numbers import power_of_two
from abeltau.proof.mesh.cells import Cell, meeting
from abeltau.proof.mesh.series import Balls, filled

_LARGEST_EXPONENT = 2**50  # Sums of a few fit in 64 bits. A bound beyond it counts as infinite.
_PAST_FLOATS = 4096  # A change of units by more bits takes every double to 0 or to infinity.


@dataclass(frozen=True)
class Reaches:
    """What bounds W = sup |I^α ε| on the first cells, by cell:

    W ≤ known + stretch·(sup |ε| there and on the cell before), and sup |ε| ≤ sup |ρ| + sups·W.
    """

    shifts: Array
    known: Array
    stretch: Array
    sups: Array


class Overlaps:
    """The pairs of a cell and a piece that meet, in the order of time."""

    def __init__(self, cells: Sequence[Cell], pieces: Sequence[Cell]) -> None:
        pairs = [(k, piece) for k, own in enumerate(meeting(cells, pieces)) for piece in own]
        self._cells, self._pieces = np.array(pairs).T
        self._cell_starts = np.searchsorted(self._cells, range(len(cells)))
        self._piece_starts = np.searchsorted(self._pieces, range(len(pieces)))
        self._shares = np.ldexp(1.0, [min(cells[k].level - pieces[p].level, 0) for k, p in pairs])

    def means(self, bounds: Balls) -> tuple[Array, list[int]]:
        """Bound the root mean squares on each cell, in units of its own, and return their bits."""
        fractions, exponents = (part[self._pieces] for part in _split(bounds))
        bits = np.maximum.reduceat(exponents.max(axis=1), self._cell_starts)
        values = _scaled(fractions, exponents - bits[self._cells, None])
        squares = np.add.reduceat(values * values * self._shares[:, None], self._cell_starts)
        return capped(np.sqrt(squares)), bits.tolist()

    def integrals(self, reaches: Reaches, forcing: Balls) -> Balls:
        """Bound W on each piece, given sup |ρ| there. It is infinite from where that fails."""
        found, count = filled(forcing.shape, arb.pos_inf()), len(reaches.shifts)
        if not count:
            return found
        shifts = np.pad(reaches.shifts, (0, len(self._cell_starts) - count), "edge")
        fractions, exponents = (part[self._pieces] for part in _split(forcing))
        rho = _scaled(fractions, exponents - shifts[self._cells, None])
        sups = _sups(reaches, capped(np.maximum.reduceat(rho, self._cell_starts)[:count]))

        pairs = np.searchsorted(self._cells, len(sups))
        done = self._pieces[pairs] if pairs < len(self._pieces) else len(forcing)
        if done:
            cells = self._cells[: np.searchsorted(self._pieces, done)]
            starts, pieces = self._piece_starts[:done], self._pieces[: len(cells)]
            units = np.maximum.reduceat(shifts[cells], starts)
            values = _scaled(sups[cells], (shifts[cells] - units[pieces])[:, None])
            largest = up(np.maximum.reduceat(values, starts)).tolist()
            found[:done] = [
                [power_of_two(unit) * value for value in row]
                for unit, row in zip(units.tolist(), largest, strict=True)
            ]
        return found


def _sups(reaches: Reaches, rho: Array) -> Array:
    """Return W on as many cells as it can be bounded on."""
    change = capped(_scaled(np.ones(len(rho) - 1), -np.diff(reaches.shifts)))[:, None]
    both, carried = rho.copy(), np.zeros_like(reaches.sups)
    both[1:] += change * rho[:-1]
    carried[1:] = (reaches.stretch[1:] * change)[..., None] * reaches.sups[:-1]
    gains, sources = (
        reaches.stretch[..., None] * reaches.sups,
        reaches.known + reaches.stretch * both,
    )
    return dominating_in_turn(capped(gains), capped(carried), capped(sources))


def _split(bounds: Balls) -> tuple[Array, Array]:
    """Write exact bounds as fractions times powers of two. A fraction is rounded once."""
    fractions, exponents = [], []
    for bound in bounds.flat:
        whole, exponent = map(int, bound.man_exp()) if bound.is_finite() else (1, _LARGEST_EXPONENT)
        exponent = exponent + whole.bit_length() if whole else -_LARGEST_EXPONENT
        fractions.append(
            whole / (1 << whole.bit_length()) if exponent < _LARGEST_EXPONENT else np.inf
        )
        exponents.append(min(max(exponent, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))
    return np.reshape(fractions, bounds.shape), np.reshape(exponents, bounds.shape)


def _scaled(values: Array, bits: Array) -> Array:
    scaled: Array = np.ldexp(values, np.clip(bits, -_PAST_FLOATS, _PAST_FLOATS).astype(np.intc))
    return scaled
