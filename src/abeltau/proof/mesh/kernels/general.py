"""A kernel (T − S)^(α−1)·mixed(T, S) on cells. Each pair of cells needs a model of its own."""

from fractions import Fraction
from functools import lru_cache

from flint import acb, arb

from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.evaluation import Program
from abeltau.balls.cover import Unbounded, position, sharp_sup
from abeltau.balls.numbers import Ball, magnitude, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.coordinates import S, T
from abeltau.form.kernels import Abel, General, Part
from abeltau.proof.effort import metered
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.pairs import Pair, PairModel
from abeltau.proof.mesh.kernels.abel import AbelOnCells, power_mass
from abeltau.proof.mesh.kernels.blocks import NearBlocks
from abeltau.proof.mesh.kernels.questions import CellKernel, NearModel, Setting
from abeltau.proof.mesh.powers import in_powers


class GeneralOnCells(CellKernel):
    def __init__(self, kernel: General, setting: Setting) -> None:
        super().__init__(kernel.order, setting)
        self._mixed, self._power = kernel.mixed_factor, AbelOnCells(Abel(kernel.order), setting)
        outer, ratio = (Fraction(1, n) for n in self._mixed.lattices)
        roots = {Z: T**outer, V: S**ratio * T**-ratio}
        self._smooth = Functions([in_powers(self._mixed.regular, roots)])
        self.root = self._mixed.lattices[1]

    def near(self, level: int) -> NearModel:
        return self._power.near(level)

    def near_factor(self, target: Cell, source: Cell, harmless: arb) -> PairModel:
        """On one cell that takes in S > T, where the factor need not be analytic."""
        pair = Pair(self.basis, self._smooth, target, source, None, self.setting.is_complex)
        relative = pair.sup * power_of_two(-self.basis.resolution.accuracy - 6)
        return pair.model(harmless.max(relative))

    def far(self, target: Cell, source: Cell, root: int = 1) -> Pair:
        is_complex = self.setting.is_complex
        return Pair(self.basis, self._smooth, target, source, self.order, is_complex, root)

    def blocks(self, level: int, ratio: Fraction) -> NearBlocks | None:
        return self._power.blocks(level, ratio)

    def mass(
        self, powers: tuple[Fraction, Fraction] | None, start: arb, end: arb, rate: arb
    ) -> arb:
        return magnitude(power_mass(self.order, powers, end, rate) * _sup(self._mixed, start, end))

    def values_on_first(self, cell: Cell) -> Ball:
        return widened(acb(0), _sup(self._mixed, arb(0), arb(1)))


@lru_cache(maxsize=256)
def _sup(mixed: Part, low: arb, high: arb) -> arb:
    """Bound a mixed factor for S ≤ T and low ≤ T ≤ high, which are exact."""
    with working_precision(BOUND_BITS):
        program = metered(Program(mixed.regular, [Z, V], proving=True), mixed.regular)
        root = arb(1) / mixed.outer_lattice
        first, last = (arb(0) if end.is_zero() else end**root for end in (low, high))
        try:
            return sharp_sup(
                2,
                lambda cell: program(first + (last - first) * position(cell[0]), position(cell[1])),
            )
        except Unbounded:
            return arb.pos_inf()
