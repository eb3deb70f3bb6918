"""One unknown on many pieces, as a function of T in [0, 1]."""

import bisect
from functools import cached_property, reduce

from flint import acb, arb

from abeltau.algebra.expression import Symbol
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, Poly, absolute_sum, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.mesh.functions import Functions
from abeltau.mesh.powers import CoordinatePower, power_on_segment, whole_factor
from abeltau.reduction.second_kind import normal_form
from abeltau.solution.polynomials import GUARD_BITS
from abeltau.solution.record import PiecewiseRecord

_BESIDE_A_ROOT = 16


class PiecewisePolynomial:
    def __init__(self, record: PiecewiseRecord, index: int, places: int) -> None:
        self._record, self._index, self._places = record, index, places
        self._polys: dict[int, tuple[Poly, arb]] = {}

    @cached_property
    def bits(self) -> int:
        j, pieces = self._index, self._record.pieces
        size = max(p.exponents[j] + max(map(abs, p.real[j])).bit_length() for p in pieces)
        depth = max(piece.cell.number.bit_length() for piece in pieces)
        # Beside a branch point of the forcing, a value has only a share of its point's bits.
        places = self._places * (_BESIDE_A_ROOT if any(piece.forced for piece in pieces) else 1)
        return places + max(size, 0) + depth + GUARD_BITS + 3 * self._record.report.degree

    @property
    def coefficients(self) -> list[Ball]:
        return [piece.series(self._index) for piece in self._record.pieces]

    def __call__(self, scaled: arb) -> Ball:
        """A point on a break belongs to the piece that starts there."""
        starts, low, high = self._record.starts, scaled.lower(), scaled.upper()
        first, last = (max(bisect.bisect_right(starts, end) - 1, 0) for end in (low, high))
        values = [self._on_piece(k, low, high) for k in range(first, last + 1)]
        return reduce(
            lambda a, b: a.union(b), map(acb, values) if self._record.is_complex else values
        )

    def _on_piece(self, k: int, low: arb, high: arb) -> Ball:
        piece = self._record.pieces[k]
        cell, (poly, steepest) = piece.cell, self._poly(k)
        low, high = (end.max(cell.start).min(cell.end) for end in (low, high))
        x = (low.union(high) - cell.start) * power_of_two(cell.level)
        centre = x.mid().max(arb(0)).min(arb(1))
        value = widened(poly(centre), (x - centre) * steepest)
        return value + self._forcing_on(low, high) if piece.forced else value

    def _poly(self, k: int) -> tuple[Poly, arb]:
        """Return the piece in powers of x, and a bound on its slope: |T_n'| ≤ 2n² on [0, 1]."""
        if k not in self._polys:
            piece = self._record.pieces[k]
            series = piece.series(self._index)
            with working_precision(BOUND_BITS):
                poly, rounding = chebyshev.to_powers(series, -piece.exponents[self._index])
                assert rounding.is_zero()
                self._polys[k] = poly, absolute_sum(c * (2 * n * n) for n, c in enumerate(series))
        return self._polys[k]

    @cached_property
    def _forcing(self) -> Functions:
        return Functions([whole_factor(normal_form(self._record.frame).forcing[self._index])])

    def _forcing_on(self, low: arb, high: arb) -> Ball:
        def box(symbol: Symbol) -> arb:
            assert isinstance(symbol, CoordinatePower)
            return power_on_segment(low, high, symbol.exponent)

        value = self._forcing.on_reals(0, box)
        return value if self._record.is_complex else value.real
