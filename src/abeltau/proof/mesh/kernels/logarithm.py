"""A kernel times (shift + log(T − S))^m on cells.

Away from S = T the logarithm is one more analytic factor. Near it, on a cell of length h, it is a
polynomial in log(u/h), and `integrals/near_logarithm.py` integrates that in closed form.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from flint import acb, arb

from abeltau.algebra.endpoint import UNIT, Z
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.functions import call
from abeltau.balls.numbers import ball, integer_power, largest, log2, magnitude, widened
from abeltau.balls.precision import working_precision
from abeltau.form.kernels import Convolution, Logarithmic
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.near_logarithm import NearLogarithm, NearLogarithmSum
from abeltau.proof.mesh.kernels.abel import power_mass
from abeltau.proof.mesh.kernels.blocks import NearBlocks
from abeltau.proof.mesh.kernels.convolution import FEW_POWERS, ConvolutionOnCells
from abeltau.proof.mesh.kernels.questions import NearModel, Setting

# A mass is also bounded with these shares of the order given up. Each costs one more mass.
_MARGINS = (Fraction(1, 2), Fraction(1, 4), Fraction(1, 8))


class LogarithmOnCells(ConvolutionOnCells):
    """As a convolution it has the kernel's own order, and the bounded factor gap·u^ε·log^m."""

    def __init__(self, kernel: Logarithmic, setting: Setting) -> None:
        gap = next(iter(kernel.cofactor.factors), UNIT)
        self._kernel, self._margin = kernel, kernel.cofactor.order - kernel.order
        self._plain = ConvolutionOnCells(Convolution(kernel.cofactor.order, gap), setting)
        u = Z**gap.lattice
        bounded = u**self._margin * (kernel.log_shift + call("log", u)) ** kernel.log_power
        super().__init__(Convolution(kernel.order, gap.times(bounded, Fraction(0))), setting)

    def _model_near(self, level: int) -> NearModel | None:
        if (found := self._plain.powers(level)) is None:
            return None
        (step, factors, remainder, sup), order = found, self._plain.order
        self._afford(count := len(factors) * (self._kernel.log_power + 1))
        with working_precision(self.basis.resolution.precision + 5 * self.basis.terms + 3 * count):
            logs = self._polynomial(level)
        kind = NearLogarithm if count > FEW_POWERS else NearLogarithmSum
        scale = Cell(level, 0).length ** ball(order)
        return NearModel(kind(self.basis, order, step, factors, logs), scale, remainder, sup)

    def blocks(self, level: int, ratio: Fraction) -> NearBlocks | None:
        """Its `size` and `order` are those of the margin that gives the least mass here."""
        if (blocks := self._plain.blocks_times(self._polynomial(level), level, ratio)) is None:
            return None
        reach = magnitude(Cell(level, 0).length * ball(1 + ratio))
        choices = [(k._bound(arb(0), reach), k.order) for k in (self, *self._with_wider_margins)]
        size, order = min(choices, key=lambda c: log2(c[0] * power_mass(c[1], None, reach, arb(0))))
        return replace(blocks, size=magnitude(blocks.size * size), order=order)

    def _polynomial(self, level: int) -> list[arb]:
        """Return the logarithm's power as a polynomial in log(u/h), for cells of length h."""
        power = self._kernel.log_power
        shift = constant_value(self._kernel.log_shift) - level * arb.const_log2()
        return [math.comb(power, r) * integer_power(shift, power - r) for r in range(power + 1)]

    def mass(
        self, powers: tuple[Fraction, Fraction] | None, start: arb, end: arb, rate: arb
    ) -> arb:
        mass = super().mass(powers, start, end, rate)
        for other in self._with_wider_margins:
            if powers is None or other.order + powers[0] + powers[1] >= 0:
                mass = mass.min(ConvolutionOnCells.mass(other, powers, start, end, rate))
        return mass

    @cached_property
    def _with_wider_margins(self) -> list["LogarithmOnCells"]:
        order = self._kernel.cofactor.order
        orders = (order - share * min(order, Fraction(1)) for share in _MARGINS)
        return [LogarithmOnCells(replace(self._kernel, order=a), self.setting) for a in orders]

    def values_on_first(self, cell: Cell) -> acb:
        size = self._bound(arb(0), cell.end)
        values: acb = self._plain.values_on_first(cell) * widened(arb(0), size)
        return values

    def sup(self, low: arb, high: arb, halvings: int = 0) -> arb:
        return magnitude(self._plain.sup(low, high) * self._bound(low, high))

    def _bound(self, low: arb, high: arb) -> arb:
        """Bound u^ε·|shift + log u|^m on a range. Its one peak is where shift + log u = −m/ε."""
        margin, power = ball(self._margin), self._kernel.log_power
        shift = constant_value(self._kernel.log_shift)
        places, peak = [u.log() for u in (low, high) if not u.is_zero()], -shift - power / margin
        if not (peak > high.log() or (low > 0 and peak < low.log())):
            places.append(peak)
        return largest((margin * x).exp() * integer_power(shift + x, power) for x in places)
