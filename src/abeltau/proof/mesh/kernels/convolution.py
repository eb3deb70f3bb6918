"""A kernel (T − S)^(α−1)·gap(T − S) on cells. Near S = T, gap is modelled by a sum of powers."""

import itertools
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from flint import acb, arb

from abeltau import limits
from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import Z, in_least_power
from abeltau.algebra.expression import Symbol
from abeltau.balls.numbers import Ball, ball, largest, log2, magnitude, padded, to_fraction
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP
from abeltau.form.kernels import Convolution
from abeltau.proof.effort import metered
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.near import Near, NearSum
from abeltau.proof.mesh.integrals.pairs import Pair, placement
from abeltau.proof.mesh.kernels.abel import power_mass
from abeltau.proof.mesh.kernels.blocks import NearBlocks, blocks_of_powers
from abeltau.proof.mesh.kernels.questions import CellKernel, NearModel, Setting
from abeltau.proof.mesh.powers import CoordinatePower, power_on_segment, regular_part
from abeltau.proof.muntz.models import interpolant
from abeltau.watch import spend

# Powers in a near model. More serve longer cells at a small order, and each costs a row of tails.
_MOST_POWERS = 2_000
# Up to so many, a near model adds up kept matrices. More spare work on each level, for memory.
FEW_POWERS = 9
# Ranges of T − S on which gap is bounded, and their number in each halving. More follow a gap that
# decays more closely, and each costs an exponential in every mass.
_SHELLS, _PER_OCTAVE = 96, 4
# Of a range on which gap has no bound. More pass closer to a pole, and each may double the work.
_MOST_HALVINGS = 12
_BYTES_PER_PAIR = 6_000  # Measured: its ellipses and remainders, beside its model.


class ConvolutionOnCells(CellKernel):
    def __init__(self, kernel: Convolution, setting: Setting) -> None:
        super().__init__(kernel.order, setting)
        self._gap = kernel.gap_factor
        self._smooth = Functions([regular_part(self._gap, GAP)])
        self._on_box = metered(self._smooth.on_box, self._gap.regular)
        self._name, self._tabulated = object(), 1  # Its key in the holdings; its kept matrices.

    def near(self, level: int) -> NearModel | None:
        """Each level has matrices of its own, for the cell and for both lengths of neighbour."""
        size = self.setting.bytes_of(6 * self.basis.points * self.basis.terms)
        return self.setting.holdings.cached(
            (self._name, level), size, lambda: self._model_near(level)
        )

    def _model_near(self, level: int) -> NearModel | None:
        if (found := self.powers(level)) is None:
            return None
        step, factors, remainder, sup = found
        self._afford(len(factors))
        kind = Near if len(factors) > FEW_POWERS else NearSum
        scale = Cell(level, 0).length ** ball(self.order)
        return NearModel(kind(self.basis, self.order, step, factors), scale, remainder, sup)

    def blocks(self, level: int, ratio: Fraction) -> NearBlocks | None:
        """Beside a longer neighbour, the model is that for the neighbour's length."""
        return self.blocks_times([arb(1)], level, ratio)

    def blocks_times(self, logs: list[arb], level: int, ratio: Fraction) -> NearBlocks | None:
        """Return the blocks of the kernel times a polynomial in log(u/h)."""
        longer = max(ratio, Fraction(1))
        if (found := self.powers(level - (longer > 1))) is None:
            return None
        step, factors, remainder, sup = found
        unit = ball(longer) ** -ball(step)
        powers = [(self.order + k * step, c * unit**k) for k, c in enumerate(factors)]
        return blocks_of_powers(powers, remainder, sup, level, ratio, logs)

    def powers(self, level: int) -> tuple[Fraction, list[Ball], arb, arb] | None:
        """Model gap by Σ c_k (u/h)^(k·step), for u up to twice the length h of a cell.

        Return the step, the c_k, the remainder, and a bound on gap there.
        """
        gap, length, resolution = self._gap, Cell(level, 0).length, self.basis.resolution
        power, regular = in_least_power(gap.regular)
        step = power / gap.lattice
        with working_precision(32):
            top = magnitude((2 * length).min(arb(1)) ** ball(step))
        stretched = substitute(regular, {Z: Z * to_fraction(top)})
        size = log2(self._smooth.on_box(0, lambda _: acb(0)))
        small = round(-size) if -resolution.precision * 20 < size < 0 else 0
        try:
            model = interpolant(stretched, 1, resolution.accuracy + 12 + small, {})
        except InputError:
            return None
        if (count := max(model.poly.length(), 1)) > min(
            _MOST_POWERS, 2 * self.basis.points / min(step, Fraction(1))
        ):
            return None
        with working_precision(resolution.precision + 5 * self.basis.terms + 3 * count):
            unit = length ** ball(step) / top
            factors = [c * unit**k for k, c in enumerate(padded(model.poly, count))]
        return step, factors, model.remainder, magnitude(model.sup + model.remainder)

    def _afford(self, powers: int) -> None:
        points, terms, bits = self.basis.points, self.basis.terms, self.basis.resolution.precision
        if powers > FEW_POWERS:
            size = self.setting.bytes_of(powers * (points + terms), 5 * terms + 3 * powers)
            limits.require_bytes(size, "The model of this kernel")
            spend(points**4 * 4e-9 + powers * terms * 2e-5)
        elif (new := powers - self._tabulated) > 0:
            self.setting.holdings.keep(self.setting.bytes_of(new * 4 * points * terms))
            spend(new * limits.table_work(points, bits))
            self._tabulated = powers

    def far(self, target: Cell, source: Cell, root: int = 1) -> Pair:
        basis, is_complex = self.basis, self.setting.is_complex
        return self.setting.holdings.cached(
            (self._name, target.level, *placement(target, source)),
            _BYTES_PER_PAIR + self.setting.bytes_of(basis.points**2),
            lambda: Pair(basis, self._smooth, target, source, self.order, is_complex),
        )

    def mass(
        self, powers: tuple[Fraction, Fraction] | None, start: arb, end: arb, rate: arb
    ) -> arb:
        shells = [shell for shell in self._shells if not shell[0] >= end]
        mass = power_mass(self.order, powers, end, rate)
        mass = magnitude(mass * largest(sup for _, sup, _ in shells))
        if powers is not None:
            return mass
        return mass.min(
            magnitude(sum(sup * part * (-rate * low).exp() for low, sup, part in shells))
        )

    def values_on_first(self, cell: Cell) -> acb:
        return self._smooth.on_reals(0, _between(arb(0), cell.end))

    @cached_property
    def _shells(self) -> list[tuple[arb, arb, arb]]:
        """For ranges of u = T − S: the lower end, a bound on |gap|, and ∫ u^(α−1)."""
        power = ball(self.order)
        ends = [arb(0), *(arb(2.0 ** (-k / _PER_OCTAVE)) for k in range(_SHELLS, -1, -1))]
        return [
            (low, self.sup(low, high), (high**power - (low**power if low > 0 else 0)) / power)
            for low, high in itertools.pairwise(ends)
        ]

    def sup(self, low: arb, high: arb, halvings: int = 0) -> arb:
        """Bound |gap| for low ≤ u ≤ high."""
        size = magnitude(self._on_box(0, _between(low, high)))
        if size.is_finite() or halvings == _MOST_HALVINGS:
            return size
        middle = ((low + high) / 2).mid()
        if not (first := self.sup(low, middle, halvings + 1)).is_finite():
            return first
        return largest([first, self.sup(middle, high, halvings + 1)])


def _between(low: arb, high: arb) -> Callable[[Symbol], arb]:
    def box(symbol: Symbol) -> arb:
        assert isinstance(symbol, CoordinatePower)
        return power_on_segment(low, high, symbol.exponent)

    return box
