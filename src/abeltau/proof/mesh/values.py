"""One unknown on many pieces, as a function of T in [0, 1]."""

import bisect
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, reduce

from flint import acb, arb

from abeltau.algebra.calculus import substitute
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import Expr, Symbol
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, Poly, absolute_sum, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.coordinates import T
from abeltau.form.normal_form import NormalForm
from abeltau.proof.approximation import GUARD_BITS, ExactPoint
from abeltau.proof.mesh.channels import switching_channels
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.powers import (
    CoordinatePower,
    in_coordinates,
    power_on_segment,
    whole_factor,
)

# Times as many bits where a piece holds the forcing: roots up to this index, against time.
_BESIDE_A_ROOT = 16


class PiecewisePolynomial:
    """`starts` are those of the pieces' cells, and `degree` is their highest."""

    def __init__(
        self,
        form: NormalForm,
        pieces: Sequence[Piece],
        starts: Sequence[arb],
        degree: int,
        index: int,
        places: int,
    ) -> None:
        self._form, self._pieces, self._starts, self._degree = form, pieces, starts, degree
        self._index, self._places = index, places
        self._polys: dict[int, tuple[Poly, arb]] = {}

    @cached_property
    def bits(self) -> int:
        j, pieces = self._index, self._pieces
        size = max(p.exponents[j] + max(map(abs, p.real[j])).bit_length() for p in pieces)
        depth = max(piece.cell.number.bit_length() for piece in pieces)
        # Beside a branch point of the forcing, a value has only a share of its point's bits.
        places = self._places * (_BESIDE_A_ROOT if any(piece.forced for piece in pieces) else 1)
        return places + max(size, 0) + depth + GUARD_BITS + 3 * self._degree

    @property
    def coefficients(self) -> list[Ball]:
        return [piece.series(self._index) for piece in self._pieces]

    def __call__(self, scaled: arb, exact: ExactPoint = lambda: None) -> Ball:
        """A point on a break belongs to the piece that starts there."""
        starts, low, high = self._starts, scaled.lower(), scaled.upper()
        first, last = (max(bisect.bisect_right(starts, end) - 1, 0) for end in (low, high))
        values = [self._on_piece(k, low, high, exact) for k in range(first, last + 1)]
        return reduce(
            lambda a, b: a.union(b), map(acb, values) if self._form.is_complex else values
        )

    def _on_piece(self, k: int, low: arb, high: arb, exact: ExactPoint) -> Ball:
        piece = self._pieces[k]
        cell, (poly, steepest) = piece.cell, self._poly(k)
        low, high = (end.max(cell.start).min(cell.end) for end in (low, high))
        x = (low.union(high) - cell.start) * power_of_two(cell.level)
        centre = x.mid().max(arb(0)).min(arb(1))
        value = widened(poly(centre), (x - centre) * steepest)
        return value + self._forcing_on(piece, low, high, exact()) if piece.forced else value

    def _poly(self, k: int) -> tuple[Poly, arb]:
        """Return the piece in powers of x, and a bound on its slope: |T_n'| ≤ 2n² on [0, 1]."""
        if k not in self._polys:
            piece = self._pieces[k]
            series = piece.series(self._index)
            with working_precision(BOUND_BITS):
                poly, rounding = chebyshev.to_powers(series, -piece.exponents[self._index])
                assert rounding.is_zero()
                self._polys[k] = poly, absolute_sum(c * (2 * n * n) for n, c in enumerate(series))
        return self._polys[k]

    @cached_property
    def _forced(self) -> tuple[list[int], Functions]:
        """The forcing, and then each outer factor that switches, with its place in `held`."""
        form, j = self._form, self._index
        outers = {k: s.outer for k, (s, row) in enumerate(switching_channels(form)) if row == j}
        return list(outers), Functions(list(map(whole_factor, [form.forcing[j], *outers.values()])))

    def _forcing_on(self, piece: Piece, low: arb, high: arb, exact: Expr | None) -> Ball:
        def box(symbol: Symbol) -> arb:
            assert isinstance(symbol, CoordinatePower)
            return power_on_segment(low, high, symbol.exponent)

        def value(k: int) -> acb:
            with suppress(ZeroDivisionError, InputError):
                if exact is not None:  # No ball tells on which side of a jump its middle lies.
                    at_point = substitute(in_coordinates(functions.exprs[k]), {T: exact})
                    return acb(constant_value(at_point))
            return functions.on_reals(k, box)

        (places, functions), held = self._forced, piece.held_values()
        total = value(0) + sum(value(k) * held[at] for k, at in enumerate(places, 1))
        return total if self._form.is_complex else total.real
