"""The part of each delayed unknown that a cell takes from its own piece, for Newton's method."""

import numpy as np
from flint import arb

from abeltau.balls.floats import Array
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.ledger import Page
from abeltau.proof.mesh.series import Balls, applied, balls, filled, midpoints, to_matrix


class Overlaps:
    """The series of unknown `rows[k]` is the page's forcing plus a map of that of `columns[k]`.

    `blocks` are those maps in floats, for unknowns that are measured in their `units`.
    """

    def __init__(self, page: Page, basis: Basis, units: Balls) -> None:
        self.rows = [delay.row for delay in page.overlapping]
        self.columns = [delay.column for delay in page.overlapping]
        maps = [_interpolation(page.own_places(delay), basis) for delay in page.overlapping]
        self._maps = list(map(to_matrix, maps))
        scaled = list(map(np.multiply, maps, units[self.columns] / units[self.rows]))
        self.blocks: Array = np.array(scaled, dtype=float).reshape(-1, basis.terms, basis.terms)

    def add_to(self, image: Balls, series: Balls) -> None:
        for row, column, own in zip(self.rows, self.columns, self._maps, strict=True):
            image[: len(series), [row]] += applied(own, series[:, [column]])

    def add_in_floats(self, image: Array, series: Array) -> None:
        for row, column, block in zip(self.rows, self.columns, self.blocks, strict=True):
            image[:, row] += block @ series[:, column]


def _interpolation(places: list[arb | None], basis: Basis) -> Balls:
    """Return the map from a series to the interpolant of its values at these places, or of 0."""
    inside = [k for k, x in enumerate(places) if x is not None]
    u = balls([2 * x - 1 for x in places if x is not None])
    values = filled((basis.points, basis.terms))
    now, before = filled(len(u), arb(1)), u
    for degree in range(basis.terms):
        values[inside, degree] = now
        now, before = midpoints(2 * u * now - before), now
    return applied(basis.analysis, values)[: basis.terms]
