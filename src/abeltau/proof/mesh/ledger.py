"""Bound the residual r = g + K(Y) − Y on each piece, from left to right."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb

from abeltau.balls.numbers import magnitude
from abeltau.errors import CertificationError
from abeltau.form.delays import Delay
from abeltau.form.invariants import require_well_formed
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.delays import Earlier
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.models import ranges
from abeltau.proof.mesh.operator import Applied, CellOperator, Operator
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    balls,
    filled,
    magnitudes,
    resized,
)


@dataclass(frozen=True)
class Entry:
    """A piece, a model of it, and bounds on its residual: |r| ≤ inherited + fresh, by unknown.

    A shorter piece would lessen `fresh`, but not `inherited`, which comes from the earlier ones.
    """

    piece: Piece
    unknowns: Series
    inherited: Balls
    fresh: Balls

    @cached_property
    def residual(self) -> Balls:
        return magnitudes(self.inherited + self.fresh)


class Ledger:
    """The pieces so far, with their residuals. Use it at the resolution's precision."""

    def __init__(self, form: NormalForm, resolution: Resolution, floor: arb) -> None:
        require_well_formed(form)
        self.form, self.operator = form, Operator(form, resolution, floor)
        self.earlier = Earlier(form, self.operator.basis) if form.delays else None
        self.entries: list[Entry] = []

    def open(self, level: int) -> "Page":
        """Start on the next cell of this level. A kernel or a delay may raise TooLong."""
        cell = following(self.entries[-1].piece.cell if self.entries else None, level)
        if cell is None:
            raise CertificationError("Its pieces do not follow each other on a dyadic mesh.")
        return Page(self, cell)

    def enter(self, piece: Piece) -> None:
        try:
            page = self.open(piece.cell.level)
        except TooLong:
            raise CertificationError(
                "One of its pieces is too long for a kernel or a delay."
            ) from None
        page.examine(piece)
        page.close()


class Page:
    """The next cell. Any number of pieces may be examined on it, and the last one entered.

    The forcing of a delayed unknown is its source on the earlier pieces. That of an `overlapping`
    delay still lacks the share of the piece itself.
    """

    def __init__(self, ledger: Ledger, cell: Cell) -> None:
        self.cell, self._ledger, self._operator = cell, ledger, ledger.operator
        self._count = len(ledger.entries)
        self.onset = None if ledger.entries else self._operator.onset
        self.operator = None if self.onset else CellOperator(self._operator, cell)
        self.forcing = self._operator.forcing_on(cell)
        self.delayed: list[int] = []
        self.overlapping: list[Delay] = []
        if ledger.earlier is not None:
            self.delayed, self.overlapping = ledger.earlier.rows, ledger.earlier.overlapping(cell)
            shifted, self._inherited = ledger.earlier.on(cell)
            self.forcing = self.forcing.replaced(self.delayed, shifted)
        self.applied: Applied | None = None
        self._entry: Entry | None = None

    def own_places(self, delay: Delay) -> list[arb | None]:
        assert self._ledger.earlier is not None
        return self._ledger.earlier.own_places(self.cell, delay)

    def examine(self, piece: Piece) -> Entry:
        basis, size = self._operator.basis, self._ledger.form.size
        fits = len(piece.real[0]) <= (1 if self.onset else basis.terms)
        holds = len(self.operator.levels()) if piece.forced and self.operator else 0
        fits = fits and len(piece.held) == holds
        if piece.cell != self.cell or not fits or (piece.forced and self.onset):
            raise CertificationError("A piece does not fit its place in the mesh.")
        own = resized(np.stack([balls(piece.series(j)) for j in range(size)], axis=1), basis.terms)
        if self.delayed:
            own[:, self.delayed] = arb(0)
        if self.onset:
            rows, columns = [d.row for d in self.overlapping], [d.column for d in self.overlapping]
            own[:, rows] = own[:, columns]  # A constant is its own earlier value.
            g = ranges(self._operator.forcing, self.cell, None, self._ledger.form.is_complex)
            residual = g + self.onset.integrals(self.cell, own[0]) - own[0]
            residual[rows] = residual[columns]
            self._entry = Entry(
                piece, Series(own, filled(size)), filled(size), magnitudes(residual)
            )
            return self._entry
        assert self.operator is not None
        # A delayed unknown is taken to be its forcing, the earlier pieces, and so is always forced.
        forced = np.full(size, piece.forced)
        forced[self.delayed] = True
        g = self.operator.with_held(self.forcing, held := piece.held_values())
        # Where a piece is forced the true g cancels, and its slack with it.
        taken, left = g.only(forced), g.only(~forced)
        unknowns = Series(own + taken.coefficients if forced.any() else own, taken.slack)
        if self.overlapping:
            assert self._ledger.earlier is not None
            shifted, self._inherited = self._ledger.earlier.on(self.cell, unknowns)
            unknowns = unknowns.replaced(self.delayed, shifted)
        self.applied = self.operator.apply(unknowns, held)
        image, inherited = self.applied.image, self.applied.image.inherited
        fresh = absolute_sums(image.coefficients + resized(left.coefficients - own, basis.points))
        fresh = magnitudes(fresh + left.slack + image.fresh)
        if self.delayed:  # It has no residual, but stands for that of its source in the bounds.
            inherited[self.delayed] = self._inherited
        for delay in self.overlapping:
            own_residual = magnitude(inherited[delay.column] + fresh[delay.column])
            inherited[delay.row] = inherited[delay.row].max(own_residual)
        self._entry = Entry(piece, unknowns, inherited, fresh)
        return self._entry

    def close(self) -> None:
        assert self._entry is not None and self._count == len(self._ledger.entries)
        if self.onset:
            self.onset.record(self.cell, self._entry.unknowns.coefficients[0])
        else:
            assert self.operator is not None and self.applied is not None
            self.operator.record(self.applied)
        if self._ledger.earlier is not None:
            self._ledger.earlier.record(self.cell, self._entry.unknowns, self._entry.residual)
        self._ledger.entries.append(self._entry)
