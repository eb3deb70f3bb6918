"""Bound the residual r = g + K(Y) − Y on each piece, from left to right."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import arb

from abeltau.balls.doubled import Doubled
from abeltau.balls.numbers import Ball, log2, magnitude
from abeltau.errors import CertificationError
from abeltau.form.delays import Delay
from abeltau.form.invariants import require_well_formed
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.channels import channels
from abeltau.proof.mesh.delays import Earlier
from abeltau.proof.mesh.integrals.on_cell import TooLong
from abeltau.proof.mesh.models import ranges
from abeltau.proof.mesh.operator import Applied, Operator, StretchOperator
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    absolute_sums,
    balls,
    filled,
    magnitudes,
    resized,
)

# Two floats leave a margin up to this accuracy, at these sizes and levels. Beyond, they would not.
_DOUBLED_ACCURACY, _DOUBLED_FLOOR, _DOUBLED_LEVEL = 84, 250, 500
# Cells times unknowns on a stretch. More share each call, and fall out of the cache.
_STRETCH_COLUMNS = 768
_FEWEST_CELLS = 4  # However wide, since each stretch walks down the tree once.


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


def most_bits_in_stretches(form: NormalForm) -> int:
    """Return the accuracy up to which many pieces are examined at once, or 0 if they never are."""
    is_plain = all(shape.kernel.is_convolution for shape in channels(form))
    return _DOUBLED_ACCURACY if is_plain and not (form.is_complex or form.delays) else 0


class Ledger:
    """The pieces so far, with their residuals. Use it at the resolution's precision."""

    def __init__(self, form: NormalForm, resolution: Resolution, floor: arb) -> None:
        require_well_formed(form)
        self.form, self.operator = form, Operator(form, resolution, floor)
        self.earlier = Earlier(form, self.operator.basis) if form.delays else None
        self.entries: list[Entry] = []
        self.takes_stretches = (
            resolution.accuracy <= most_bits_in_stretches(form)
            and abs(log2(floor)) <= _DOUBLED_FLOOR
        )
        self.longest_stretch = max(_STRETCH_COLUMNS // form.size, _FEWEST_CELLS)

    def fits_a_stretch(self, cell: Cell) -> bool:
        return self.takes_stretches and cell.number > 0 and cell.level <= _DOUBLED_LEVEL

    def open(self, level: int) -> "Page":
        """Start on the next cell of this level. A kernel or a delay may raise TooLong."""
        return Page(self, self._following([level])[0])

    def open_stretch(self, levels: Sequence[int]) -> "Stretch":
        """Start on the next cells, in two floats. That may also raise NotEnclosed."""
        cells = self._following(levels)
        assert all(map(self.fits_a_stretch, cells))
        return Stretch(self, cells)

    def _following(self, levels: Sequence[int]) -> list[Cell]:
        cells, cell = [], self.entries[-1].piece.cell if self.entries else None
        for level in levels:
            if (cell := following(cell, level)) is None:
                raise CertificationError("Its pieces do not follow each other on a dyadic mesh.")
            cells.append(cell)
        return cells

    def enter(self, piece: Piece) -> None:
        try:
            page = self.open(piece.cell.level)
        except TooLong:
            raise CertificationError(
                "One of its pieces is too long for a kernel or a delay."
            ) from None
        page.examine(piece)
        page.close()


class Stretch:
    """The next cells, for pieces that are not forced. They are examined in one pass."""

    def __init__(self, ledger: Ledger, cells: Sequence[Cell]) -> None:
        self.cells, self._ledger, self._count = cells, ledger, len(ledger.entries)
        self.operator = StretchOperator(ledger.operator, cells, True)
        self.forcing = ledger.operator.forcing_on(cells, True)
        self._entries: list[Entry] = []

    def examine(self, pieces: Sequence[Piece]) -> tuple[Series, Applied, Balls]:
        """Return the unknowns, what the operator makes of them, and the `fresh` residuals."""
        terms, self._entries = self._ledger.operator.basis.terms, []
        for piece, cell in zip(pieces, self.cells, strict=True):
            is_plain = not (piece.forced or piece.held or piece.imaginary)
            if piece.cell != cell or len(piece.real[0]) > terms or not is_plain:
                raise CertificationError("A piece does not fit its place in the mesh.")
        padded = [[(*own, *[0] * (terms - len(own))) for own in piece.real] for piece in pieces]
        integers = np.array(padded, dtype=object).transpose(2, 0, 1)
        own = Doubled.of_integers(integers, np.array([piece.exponents for piece in pieces]))
        unknowns = Series(own, filled(own.shape[1:]))
        applied = self.operator.apply(unknowns)
        fresh = _fresh(applied, self.forcing, own)
        self._entries = [
            Entry(piece, unknowns.on_cell(k), applied.image.inherited[k], fresh[k])
            for k, piece in enumerate(pieces)
        ]
        return unknowns, applied, fresh

    def close(self, count: int) -> None:
        """Enter the first pieces of those that were last examined. All is causal."""
        assert 0 < count <= len(self._entries) and self._count == len(self._ledger.entries)
        self.operator.record(count)
        self._ledger.entries += self._entries[:count]


def _fresh(applied: Applied, forcing: Series, own: Columns) -> Balls:
    image = applied.image
    series = image.coefficients + resized(forcing.coefficients - own, len(image.coefficients))
    return magnitudes(absolute_sums(series) + forcing.slack + image.fresh)


class Page:
    """The next cell. Any number of pieces may be examined on it, and the last one entered.

    The forcing of a delayed unknown is its source on the earlier pieces. That of an `overlapping`
    delay still lacks the share of the piece itself.
    """

    def __init__(self, ledger: Ledger, cell: Cell) -> None:
        self.cell, self._ledger, self._operator = cell, ledger, ledger.operator
        self._count = len(ledger.entries)
        self.onset = None if ledger.entries else self._operator.onset
        self.operator = None if self.onset else StretchOperator(self._operator, [cell], False)
        self.forcing = self._operator.forcing_on([cell], False).on_cell(0)
        self.delayed: list[int] = []
        self.overlapping: list[Delay] = []
        if ledger.earlier is not None:
            self.delayed, self.overlapping = ledger.earlier.rows, ledger.earlier.overlapping(cell)
            shifted, self._inherited = ledger.earlier.on(cell)
            self.forcing = self.forcing.replaced(self.delayed, shifted)
        self.applied: Applied | None = None
        self._entry: Entry | None = None

    def with_held(self, held: Sequence[Ball]) -> Series:
        """Return all that a forced piece with these constants adds to its series."""
        if self.operator is None:
            return self.forcing
        return self.operator.with_held(self.forcing.as_stretch, held).on_cell(0)

    def own_places(self, delay: Delay) -> list[arb | None]:
        assert self._ledger.earlier is not None
        return self._ledger.earlier.own_places(self.cell, delay)

    def examine(self, piece: Piece) -> Entry:
        basis, size, self._entry = self._operator.basis, self._ledger.form.size, None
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
        g = self.with_held(held := piece.held_values())
        # Where a piece is forced the true g cancels, and its slack with it.
        taken, left = g.only(forced), g.only(~forced)
        unknowns = Series(own + taken.coefficients if forced.any() else own, taken.slack)
        if self.overlapping:
            assert self._ledger.earlier is not None
            shifted, self._inherited = self._ledger.earlier.on(self.cell, unknowns)
            unknowns = unknowns.replaced(self.delayed, shifted)
        self.applied = self.operator.apply(unknowns.as_stretch, held)
        [inherited] = self.applied.image.inherited
        [fresh] = _fresh(self.applied, left.as_stretch, own[:, None])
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
            assert self.operator is not None
            self.operator.record(1)
        if self._ledger.earlier is not None:
            self._ledger.earlier.record(self.cell, self._entry.unknowns, self._entry.residual)
        self._ledger.entries.append(self._entry)
