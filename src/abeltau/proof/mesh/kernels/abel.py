"""The kernel (T − S)^(α−1) on cells. It is the same on every scale, so all levels share models."""

from fractions import Fraction

from flint import arb

from abeltau.balls.numbers import ball, magnitude
from abeltau.form.kernels import Abel
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.near import abel_near
from abeltau.proof.mesh.integrals.pairs import PairModel, abel_model, placement
from abeltau.proof.mesh.kernels.blocks import NearBlocks, blocks_of_powers
from abeltau.proof.mesh.kernels.questions import CellKernel, NearModel, Setting
from abeltau.proof.muntz.kernels.mass import abel_mass


class AbelOnCells(CellKernel):
    def __init__(self, kernel: Abel, setting: Setting) -> None:
        super().__init__(kernel.order, setting)
        self._near: dict[int, NearModel] = {}
        self._far: dict[tuple[int, Fraction, Fraction], PairModel] = {}

    def near(self, level: int) -> NearModel:
        if level not in self._near:
            scale = Cell(level, 0).length ** ball(self.order)
            self._near[level] = NearModel(abel_near(self.basis, self.order), scale, arb(0), arb(1))
        return self._near[level]

    def far(self, target: Cell, source: Cell, root: int = 1) -> PairModel:
        if (key := (target.level, *placement(target, source))) not in self._far:
            self._far[key] = abel_model(self.basis, self.order, target, source)
        return self._far[key]

    def blocks(self, level: int, ratio: Fraction) -> NearBlocks | None:
        return blocks_of_powers([(self.order, arb(1))], arb(0), arb(1), level, ratio)

    def mass(
        self, powers: tuple[Fraction, Fraction] | None, start: arb, end: arb, rate: arb
    ) -> arb:
        return magnitude(power_mass(self.order, powers, end, rate))

    def values_on_first(self, cell: Cell) -> arb:
        return arb(1)


def power_mass(
    order: Fraction, powers: tuple[Fraction, Fraction] | None, end: arb, rate: arb
) -> arb:
    """Enclose a bound on the `mass` of the power alone, by scaling [0, end] to [0, 1]."""
    p, q = powers or (Fraction(0), Fraction(0))
    return abel_mass(order, p, q, rate * end) * end ** ball(order + p + q)
