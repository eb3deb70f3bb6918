"""A convolution kernel times mixed(T, S) on cells. Each pair of cells needs a model of its own."""

from fractions import Fraction
from functools import lru_cache

from flint import acb, arb

from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.evaluation import Program
from abeltau.algebra.expression import multiply
from abeltau.balls.cover import Unbounded, position, sharp_sup
from abeltau.balls.numbers import Ball, magnitude, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.kernels import Kernel, Part
from abeltau.proof.effort import metered
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.pairs import Pair, PairModel
from abeltau.proof.mesh.kernels.blocks import NearBlocks
from abeltau.proof.mesh.kernels.questions import CellKernel, NearModel, Setting
from abeltau.proof.mesh.powers import in_powers, regular_part


class GeneralOnCells(CellKernel):
    def __init__(self, kernel: Kernel, convolution: CellKernel, setting: Setting) -> None:
        """`convolution` answers for the kernel's convolution factor."""
        super().__init__(kernel.order, setting)
        [self._mixed] = (part for part in kernel.parts if not part.of_gap)
        self._convolution = convolution
        outer, ratio = (Fraction(1, n) for n in self._mixed.lattices)
        roots = {Z: T**outer, V: S**ratio * T**-ratio}
        mixed, gaps = in_powers(self._mixed.regular, roots), kernel.factors
        self._smooth = Functions([mixed])
        self._whole = Functions([multiply([mixed, *(regular_part(gap, GAP) for gap in gaps)])])
        self.root = self._mixed.lattices[1]

    def near(self, level: int) -> NearModel | None:
        return self._convolution.near(level)

    def near_factor(self, target: Cell, source: Cell, harmless: arb) -> PairModel:
        """On one cell that takes in S > T, where the factor need not be analytic."""
        pair = Pair(self.basis, self._smooth, target, source, None, self.setting.is_complex)
        relative = pair.sup * power_of_two(-self.basis.resolution.accuracy - 6)
        return pair.model(harmless.max(relative))

    def far(self, target: Cell, source: Cell, root: int = 1) -> Pair:
        is_complex = self.setting.is_complex
        return Pair(self.basis, self._whole, target, source, self.order, is_complex, root)

    def blocks(self, level: int, ratio: Fraction) -> NearBlocks | None:
        return self._convolution.blocks(level, ratio)

    def mass(
        self, powers: tuple[Fraction, Fraction] | None, start: arb, end: arb, rate: arb
    ) -> arb:
        mass = self._convolution.mass(powers, start, end, rate)
        return magnitude(mass * _sup(self._mixed, start, end))

    def values_on_first(self, cell: Cell) -> Ball:
        mixed = widened(acb(0), _sup(self._mixed, arb(0), arb(1)))
        return mixed * self._convolution.values_on_first(cell)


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
