"""A kernel (T − S)^(α−1)·gap(T − S)·mixed(T, S), and its models on pairs of cells."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import acb, arb

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import UNIT, Factor, V, Z, in_least_power
from abeltau.algebra.evaluation import Program
from abeltau.algebra.expression import Symbol
from abeltau.balls.cover import Unbounded, position, sharp_sup
from abeltau.balls.numbers import (
    Ball,
    Matrix,
    ball,
    log2,
    magnitude,
    padded,
    power_of_two,
    to_fraction,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.mesh.basis import Basis, basis_for
from abeltau.mesh.cells import Cell
from abeltau.mesh.functions import Functions, spread
from abeltau.mesh.models import ellipses, nodes, powers_at, sampling_bits
from abeltau.mesh.near import Near, NearSum, abel_near
from abeltau.mesh.powers import (
    CoordinatePower,
    mixed_factor,
    power_on_disc,
    power_on_segment,
    regular_part,
)
from abeltau.mesh.series import Balls, filled, to_matrix
from abeltau.muntz.models import interpolant
from abeltau.reduction.normal_form import Mixed
from abeltau.reduction.quantities import GAP, S, T
from abeltau.watch import check_time, spend

_MOST_POWERS, _FEW_POWERS = 2_000, 9
_USUAL_ELLIPSES = 5
_FEW_POINTS = (3, 6, 12, 24, 36, 48)


@dataclass(frozen=True)
class PairModel:
    """On two cells a function is at most `sup`, and within `remainder` of Σ c_jk T_j(x) T_k(ξ).

    That series takes `scale` times `values` at the Chebyshev points of `basis`.
    """

    basis: Basis
    values: Matrix
    remainder: arb
    sup: arb
    scale: Ball

    @cached_property
    def coefficients(self) -> Matrix:
        """The c_jk, but for `scale`."""
        return self.basis.analysis * self.values * self.basis.analysis_transposed

    def field(self, moments: Matrix) -> Matrix:
        """Return the series in x of its integral against a function with these moments in ξ."""
        weights = self.basis.analysis_transposed * (moments * self.scale)
        return self.basis.analysis * (self.values * weights)


@dataclass(frozen=True)
class _Scaled(PairModel):
    """A model of the Abel kernel. All levels share one `shape`, so its coefficients pay."""

    shape: PairModel

    def field(self, moments: Matrix) -> Matrix:
        return self.shape.coefficients * (moments * self.scale)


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
        self.branches_at_zero = mixed is not None and mixed.ratio_lattice > 1
        self._smooth = Functions([mixed_factor(mixed) if mixed else regular_part(gap, GAP)])
        self._near: dict[int, NearModel | None] = {}
        self._far: dict[tuple[int, Fraction, Fraction], PairModel] = {}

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
        resolution, pair = (
            self.basis.resolution,
            (self._smooth, target, source, None, self._is_complex),
        )
        for points in (n for n in _FEW_POINTS if n < resolution.points * 3 // 4):
            basis = basis_for(replace(resolution, terms=points, points=points))
            whole, remainder = _bounds(basis, *pair)
            relative = magnitude(whole) * power_of_two(-resolution.accuracy - 6)
            if remainder.min(spread(whole)) <= relative or remainder < harmless:
                return _pair_model(basis, *pair)
        return _pair_model(self.basis, *pair)

    def far(self, target: Cell, source: Cell) -> PairModel:
        """Model the whole kernel for T in `target`, and S in a cell that ends before it starts."""
        ratio, distance = _placement(target, source)
        if self.mixed is not None:
            return self._whole(target, source)
        if (key := (target.level, ratio, distance)) not in self._far:
            if self.is_abel:
                shape = _abel_far(self.basis, self.order, ratio, distance)
                scale = target.length ** ball(self.order - 1)
                self._far[key] = _Scaled(
                    self.basis,
                    shape.values,
                    shape.remainder * scale,
                    shape.sup * scale,
                    scale,
                    shape,
                )
            else:
                self._far[key] = self._whole(target, source)
        return self._far[key]

    def _whole(self, target: Cell, source: Cell) -> PairModel:
        return _pair_model(self.basis, self._smooth, target, source, self.order, self._is_complex)


@lru_cache(maxsize=64)
def _abel_far(basis: Basis, order: Fraction, ratio: Fraction, distance: Fraction) -> PairModel:
    values = to_matrix(_abel_values(basis, order, ratio, distance))
    low, high = ball(distance), ball(distance + 1 + ratio)

    def error(length: arb) -> arb:
        """The best ellipse passes just inside the branch point."""
        axis = 1 + low / length * (2 - arb(1) / basis.points)
        rho, reach = axis + (axis * axis - 1).sqrt(), (axis - 1) * length / 2
        size = power_on_segment(low - reach, high + reach, order - 1)
        return magnitude(4 * size * rho ** (1 - basis.points) / (rho - 1))

    remainder = error(arb(1)) + _lebesgue(basis) * error(ball(ratio))
    sup = magnitude(power_on_segment(low, high, order - 1))
    return PairModel(basis, values, magnitude(remainder), sup, arb(1))


def _abel_values(basis: Basis, order: Fraction, ratio: Fraction, distance: Fraction) -> Balls:
    return _gap_powers(basis.points, basis.resolution.precision, order - 1, ratio, distance)


@lru_cache(maxsize=128)
def _gap_powers(
    points: int, bits: int, exponent: Fraction, ratio: Fraction, distance: Fraction
) -> Balls:
    """Return (T − S)^exponent at the Chebyshev points of two cells, the later one of length 1."""
    check_time()
    with working_precision(bits):
        x = nodes(points, bits)
        return np.add.outer(x + ball(distance), (1 - x) * ball(ratio)) ** ball(exponent)


def _placement(target: Cell, source: Cell) -> tuple[Fraction, Fraction]:
    """Return the source's length, and its distance before the target, in the target's lengths."""
    ratio = Fraction(2) ** (target.level - source.level)
    return ratio, target.number - (source.number + 1) * ratio


def _lebesgue(basis: Basis) -> int:
    """Interpolation in x amplifies the error of that in ξ by at most 1 + (2/π) log n."""
    return 1 + basis.points.bit_length()


def _bounds(
    basis: Basis,
    smooth: Functions,
    target: Cell,
    source: Cell,
    order: Fraction | None,
    is_complex: bool,
) -> tuple[Ball, arb]:
    """Enclose the function of `_pair_model`, and bound the error of interpolating it."""
    ratio, distance = _placement(target, source)
    gaps = ball(distance) * target.length, ball(distance + 1 + ratio) * target.length
    ends = {T: (target.start, target.end), S: (source.start, source.end), GAP: gaps}

    def box(moved: Symbol | None, axis: arb) -> Callable[[Symbol], Ball]:
        """One cell is widened to a disc around its ellipse, and T − S along with it."""
        reach = (axis - 0.5) * (target if moved == T else source).length

        def enclose(power: Symbol) -> Ball:
            assert isinstance(power, CoordinatePower)
            low, high = ends[power.coordinate]
            if moved is None or power.coordinate not in (moved, GAP):
                return power_on_segment(low, high, power.exponent)
            return power_on_disc((low + high) / 2, (high - low) / 2 + reach, power.exponent)

        return enclose

    def abel(moved: Symbol | None, axis: arb) -> Ball:
        if order is None or order == 1:
            return arb(1)
        return box(moved, axis)(CoordinatePower(GAP, order - 1))

    def error(moved: Symbol) -> arb:
        best = arb.pos_inf()
        for _, axis, factor in ellipses(basis.points, basis.resolution.accuracy)[:_USUAL_ELLIPSES]:
            enclosure = smooth.on_box(0, box(moved, axis)) * abel(moved, axis)
            if (trial := magnitude(spread(enclosure) * factor)) < best:
                best = trial
        return best

    with working_precision(BOUND_BITS + target.number.bit_length()):
        whole = smooth.on_box(0, box(None, arb(0))) * abel(None, arb(0))
        whole = whole if is_complex else whole.real
        return whole, magnitude(error(T) + _lebesgue(basis) * error(S))


def _pair_model(
    basis: Basis,
    smooth: Functions,
    target: Cell,
    source: Cell,
    order: Fraction | None,
    is_complex: bool,
) -> PairModel:
    """Model smooth(T, S), times (T − S)^(order−1) if there is an order."""
    spend(5e-4 + basis.points**2 * basis.resolution.precision * 2e-8)
    whole, remainder = _bounds(basis, smooth, target, source, order, is_complex)
    ratio, distance = _placement(target, source)
    if not remainder < spread(whole):
        constant = filled((basis.points,) * 2, whole.mid() if whole.is_finite() else arb(0))
        return PairModel(basis, to_matrix(constant), spread(whole), magnitude(whole), arb(1))
    with working_precision(bits := sampling_bits(smooth, source.level)):
        x = nodes(basis.points, bits)
        times = {
            T: (x * target.length + target.start)[:, None],
            S: (x * source.length + source.start)[None, :],
        }
        arguments: dict[Symbol, Balls] = {
            power: _gap_powers(basis.points, bits, power.exponent, ratio, distance)
            * target.length ** ball(power.exponent)
            if power.coordinate == GAP
            else powers_at(times[power.coordinate], power)
            for power in smooth.powers
        }
        values = filled((basis.points, basis.points))
        values[:] = smooth.values(arguments)[0]
    scale = arb(1)
    if order is not None:
        values *= _abel_values(basis, order, ratio, distance)
        scale = target.length ** ball(order - 1)
    return PairModel(basis, to_matrix(values), remainder, magnitude(whole), scale)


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
