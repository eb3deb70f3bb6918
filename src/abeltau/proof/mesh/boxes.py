"""The ranges of T and of the unknowns on a cell, and on Bernstein ellipses around it."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache

from flint import acb, arb

from abeltau.algebra.expression import Symbol
from abeltau.balls.numbers import Ball, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.normal_form import unknown_index
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.powers import CoordinatePower, power_on_disc, power_on_segment
from abeltau.proof.mesh.series import Balls, Series, absolute_sums, balls, in_balls


class Discs:
    """Discs that hold the unknowns on each cell of a stretch, by cell and unknown."""

    def __init__(self, unknowns: Series) -> None:
        self.unknowns = unknowns
        self._radii: dict[arb | None, Balls] = {}

    @cached_property
    def centres(self) -> Balls:
        return in_balls(self.unknowns.coefficients[0])

    def radii(self, rho: arb | None) -> Balls:
        """Take in the ellipse ρ, or only the cell if there is none."""
        if rho not in self._radii:
            rest, radii = self.unknowns.coefficients[1:], self.unknowns.slack
            if len(rest):
                radii = radii + absolute_sums(rest, rho and _sizes_in_ellipse(rho, len(rest)))
            self._radii[rho] = radii
        return self._radii[rho]


@lru_cache(maxsize=64)
def _sizes_in_ellipse(rho: arb, count: int) -> Balls:
    """There |T_k| ≤ (ρ^k + ρ^(−k))/2. This starts with k = 1."""
    with working_precision(BOUND_BITS):
        return balls([(rho**k + rho**-k) / 2 for k in range(1, count + 1)])


class Boxes:
    """The ranges on one cell, which has this `index` in the stretch of the `discs`."""

    def __init__(self, cell: Cell, is_complex: bool, discs: Discs | None, index: int = 0) -> None:
        self._cell, self._is_complex, self._discs, self._index = cell, is_complex, discs, index
        self._ellipses: dict[arb, Callable[[Symbol], Ball]] = {}

    @classmethod
    def of(cls, cell: Cell, is_complex: bool, unknowns: Series | None) -> "Boxes":
        return cls(cell, is_complex, Discs(unknowns.as_stretch) if unknowns else None)

    @cached_property
    def unknowns(self) -> Series | None:
        return self._discs.unknowns.on_cell(self._index) if self._discs else None

    def on_cell(self, symbol: Symbol) -> Ball:
        if isinstance(symbol, CoordinatePower):
            return power_on_segment(self._cell.start, self._cell.end, symbol.exponent)
        centre, radius = self._disc(symbol, None)
        return widened(acb(centre) if self._is_complex else centre, radius)

    def on_ellipse(self, rho: arb, axis: arb) -> Callable[[Symbol], Ball]:
        def box(symbol: Symbol) -> acb:
            if isinstance(symbol, CoordinatePower):
                middle = self._cell.halves[1].start
                return power_on_disc(middle, axis * self._cell.length, symbol.exponent)
            centre, radius = self._disc(symbol, rho)
            enclosure: acb = widened(acb(centre), radius)
            return enclosure

        if rho not in self._ellipses:
            self._ellipses[rho] = cache(box)
        return self._ellipses[rho]

    def _disc(self, symbol: Symbol, rho: arb | None) -> tuple[Ball, arb]:
        assert self._discs is not None
        place = self._index, unknown_index(symbol)
        return self._discs.centres[place], self._discs.radii(rho)[place]
