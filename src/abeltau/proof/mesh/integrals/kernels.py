"""A kernel (T − S)^(α−1)·gap(T − S)·mixed(T, S), and its models on pairs of cells."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import acb, arb

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import UNIT, Factor, V, Z, in_least_power
from abeltau.algebra.evaluation import Program
from abeltau.balls.cover import Unbounded, position, sharp_sup
from abeltau.balls.numbers import (
    ball,
    log2,
    magnitude,
    padded,
    power_of_two,
    to_fraction,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP
from abeltau.form.normal_form import Mixed
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.near import Near, NearSum, abel_near
from abeltau.proof.mesh.integrals.pairs import Pair, PairModel, abel_model, placement
from abeltau.proof.mesh.powers import mixed_factor, regular_part
from abeltau.proof.muntz.models import interpolant
from abeltau.watch import spend

_MOST_POWERS, _FEW_POWERS = 2_000, 9


@dataclass(frozen=True)
class NearModel:
    """Up to twice a cell's length, gap is at most `sup` and within `remainder` of that in `near`.

    `scale` is the length to the power α.
    """

    near: Near | NearSum
    scale: arb
    remainder: arb
    sup: arb


class Kernel:
    """Use it at the basis's precision. `gap` is 1 beside `mixed`."""

    def __init__(
        self, basis: Basis, order: Fraction, gap: Factor, mixed: Mixed | None, is_complex: bool
    ) -> None:
        self.basis, self.order, self.mixed = basis, order, mixed
        self._gap, self._is_complex = gap, is_complex
        self.is_abel = gap == UNIT and mixed is None
        self.root = mixed.ratio_lattice if mixed else 1  # At S = 0 it is analytic in this root.
        self._smooth = Functions([mixed_factor(mixed) if mixed else regular_part(gap, GAP)])
        self._near: dict[int, NearModel | None] = {}
        self._abel: dict[tuple[int, Fraction, Fraction], PairModel] = {}
        self._far: dict[tuple[int, Fraction, Fraction], Pair] = {}

    def near(self, level: int) -> NearModel | None:
        """Model the kernel but for `mixed`; None if the cell is too long for that."""
        if level not in self._near:
            scale = Cell(level, 0).length ** ball(self.order)
            self._near[level] = (
                NearModel(abel_near(self.basis, self.order), scale, arb(0), arb(1))
                if self._gap == UNIT
                else self._near_gap(level, scale)
            )
        return self._near[level]

    def _near_gap(self, level: int, scale: arb) -> NearModel | None:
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
        spend(self.basis.points**4 * 4e-9 * (count > _FEW_POWERS))
        near = (Near if count > _FEW_POWERS else NearSum)(self.basis, self.order, step, factors)
        return NearModel(near, scale, model.remainder, magnitude(model.sup + model.remainder))

    def mixed_on(self, target: Cell, source: Cell, harmless: arb) -> PairModel:
        """Model `mixed` alone. On one cell that takes in S > T, where it need not be analytic.

        A remainder is not worth more points once it is `harmless`, or relatively small.
        """
        pair = Pair(self.basis, self._smooth, target, source, None, self._is_complex)
        return pair.model(
            harmless.max(pair.sup * power_of_two(-self.basis.resolution.accuracy - 6))
        )

    def abel(self, target: Cell, source: Cell) -> PairModel:
        """Model a kernel that `is_abel`, for S in a cell that ends before `target` starts."""
        if (key := (target.level, *placement(target, source))) not in self._abel:
            self._abel[key] = abel_model(self.basis, self.order, target, source)
        return self._abel[key]

    def far(self, target: Cell, source: Cell, root: int = 1) -> Pair:
        """Return any other kernel on such cells."""
        pair = Pair(self.basis, self._smooth, target, source, self.order, self._is_complex, root)
        if self.mixed is not None:
            return pair
        return self._far.setdefault((target.level, *placement(target, source)), pair)


@lru_cache(maxsize=256)
def mixed_sup(mixed: Mixed, low: arb, high: arb) -> arb:
    """Bound a mixed factor for S ≤ T and low ≤ T ≤ high, which are exact."""
    with working_precision(BOUND_BITS):
        program, root = Program(mixed.regular, [Z, V], proving=True), arb(1) / mixed.outer_lattice
        first, last = (arb(0) if end.is_zero() else end**root for end in (low, high))
        try:
            return sharp_sup(
                2,
                lambda cell: program(first + (last - first) * position(cell[0]), position(cell[1])),
            )
        except Unbounded:
            return arb.pos_inf()
