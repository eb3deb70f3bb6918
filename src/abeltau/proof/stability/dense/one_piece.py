"""The dense bound for one Müntz piece: model its polynomials on cells, and linearise there."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from flint import acb, arb, arb_mat, arb_poly

from abeltau import limits
from abeltau.balls import chebyshev
from abeltau.balls.floats import NotEnclosed, in_floats
from abeltau.balls.numbers import Poly, largest, magnitude, power_of_two
from abeltau.balls.precision import working_precision
from abeltau.errors import NotProved
from abeltau.form.normal_form import NormalForm
from abeltau.form.switching import kinked
from abeltau.proof.approximation import Misfit, places_of
from abeltau.proof.mesh.basis import basis_for
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.legendre import TERMS
from abeltau.proof.mesh.models import ellipses, nodes
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.powers import power_on_disc
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    applied,
    balls,
    filled,
    midpoints,
)
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.muntz.values import MuntzPolynomial
from abeltau.proof.stability.one_piece.linearised import NotAnalytic, admit
from abeltau.proof.stability.pieces.errors import Linearisation
from abeltau.proof.stability.pieces.slopes import RESOLUTION, OutsideDomain, Slopes
from abeltau.proof.stability.pieces.witness import Blocks
from abeltau.watch import spend

# A polynomial is cut off this far below its tube. More bits narrow its models, and lengthen it.
_TAIL_BITS = 8


class AlongPolynomials(Linearisation):
    """The slopes on cells of these levels. A linear problem needs no candidate and no tube."""

    def __init__(
        self,
        form: NormalForm,
        candidate: Candidate | None,
        tube: tuple[arb, ...],
        levels: tuple[int, ...],
        earlier: "AlongPolynomials | None" = None,
    ) -> None:
        """`earlier` may have other levels, and spares the models on the cells that both have."""
        admit(form)
        cells = tiling(levels)
        if not (cells and cells[-1].is_last and max(levels) <= limits.MARCH_LEVEL):
            raise Misfit("the cells of its slopes do not tile the interval")
        limits.require_pieces(len(cells), form.size, RESOLUTION.points, RESOLUTION.precision)
        self._made_from = form, candidate, tube, levels
        self._constants: dict[Blocks, arb_mat | None] = {}
        with in_floats():
            zeros = filled(form.size)
            self._curves: list[_Curve] = []
            if earlier and earlier._is_along(form, candidate, tube):
                self._curves = earlier._curves
            elif candidate is not None and not form.is_linear:
                pairs = zip(candidate.polys, tube, strict=True)
                self._curves = [_Curve(poly, form.gamma, radius) for poly, radius in pairs]
            entries = [
                Entry(Piece(cell, (), ()), _models(self._curves, cell, form.size), zeros, zeros)
                for cell in cells
            ]
            try:
                super().__init__(Slopes(kinked(form), entries, tube))
            except (OutsideDomain, NotEnclosed):
                raise NotAnalytic from None

    def is_about(
        self, form: NormalForm, candidate: Candidate, tube: tuple[arb, ...], levels: tuple[int, ...]
    ) -> bool:
        return self._made_from[3] == levels and self._is_along(form, candidate, tube)

    def _is_along(
        self, form: NormalForm, candidate: Candidate | None, tube: tuple[arb, ...]
    ) -> bool:
        own_form, own_candidate, own_tube, _ = self._made_from
        same_place = form.is_linear or (own_candidate is candidate and own_tube is tube)
        return own_form is form and same_place

    def constants(self, blocks: Blocks) -> arb_mat:
        """Return C with sup |e| ≤ C·sup |r|."""
        if blocks not in self._constants:
            self._constants[blocks] = self._bounded(blocks)
        if (found := self._constants[blocks]) is None:
            raise NotProved("Its dense bound does not close.")
        return found

    def _bounded(self, blocks: Blocks) -> arb_mat | None:
        form, count = self.slopes.form, len(self.slopes.cells)
        units = np.eye(form.size, dtype=int).astype(object) * arb(1)
        for delay in form.delays:  # Its error holds its source's residual as well as its own.
            units[delay.column, delay.row] = arb(1)
        with in_floats():
            try:
                bound = self.bound(blocks, filled((count, form.size), arb(1)))
            except (OutsideDomain, NotEnclosed):
                return None
            errors = [self.slopes.of_unknowns(bound.errors(np.tile(r, (count, 1)))) for r in units]
            matrix = arb_mat([[largest(own[:, i]) for own in errors] for i in range(form.size)])
        return matrix if all(entry.is_finite() for entry in matrix.entries()) else None


class _Curve:
    """A polynomial in x = T^(1/γ), as a head whose Chebyshev series is short, and a small tail."""

    def __init__(self, poly: Poly, gamma: int, radius: arb) -> None:
        allowance = magnitude(radius) * power_of_two(-_TAIL_BITS)
        head, self._tail = chebyshev.trimmed(chebyshev.exact_series(poly), allowance)
        self._sizes, self._gamma = arb_poly([0, *map(magnitude, head[1:])]), gamma
        self._values = MuntzPolynomial(poly, gamma, places_of(allowance, RESOLUTION.precision))
        self._work = limits.product_work(RESOLUTION.points * len(poly), self._values.bits) + 1e-3
        self.model = cache(self._model)

    def _model(self, cell: Cell) -> tuple[Balls, arb]:
        """Return TERMS exact coefficients, and their distance from the polynomial on the cell."""
        spend(self._work)
        basis, series = basis_for(RESOLUTION), filled(TERMS)
        with working_precision(bits := self._values.bits + cell.level):
            if cell.number == 0:
                whole = self._values(cell.start.union(cell.end))
                series[0] = whole.mid()
                return series, magnitude(whole - whole.mid())
            times = nodes(basis.points, bits) * cell.length + cell.start
            values = balls(list(map(self._values, times)))
        found = applied(basis.analysis, values[:, None])[:, 0]
        series = midpoints(found[:TERMS])
        found[:TERMS] -= series
        errors = (
            self._largest_on(cell, axis) * factor
            for _, axis, factor in ellipses(basis.points, RESOLUTION.accuracy)
        )
        # Interpolation multiplies the tail by at most 1 + (2/π) log n.
        tail = self._tail * (2 + basis.points.bit_length())
        return series, magnitude(min(map(magnitude, errors)) + tail + absolute_sums(found))

    def _largest_on(self, cell: Cell, axis: arb) -> arb:
        """Bound the head, less a constant, on a disc around the cell with this share as radius.

        There |T_k| ≤ ρ^k, if |x| + |1 − x| ≤ (ρ + 1/ρ)/2. That sum is largest at a corner of a box.
        """
        box = power_on_disc(cell.halves[1].start, axis * cell.length, Fraction(1, self._gamma))
        if not box.is_finite():
            return arb.pos_inf()
        corners = (acb(x, magnitude(box.imag)) for x in (box.real.lower(), box.real.upper()))
        half_axis = largest([arb(1), *(abs(x) + abs(1 - x) for x in corners)])
        return magnitude(self._sizes(half_axis + (half_axis * half_axis - 1).upper().sqrt()))


def _models(curves: Sequence[_Curve], cell: Cell, size: int) -> Series:
    if not curves:
        return Series(filled((1, size)), filled(size))
    series, slacks = zip(*(curve.model(cell) for curve in curves), strict=True)
    return Series(np.stack(series, axis=1), balls(list(slacks)))
