"""Models of a kernel in two variables, for T in one cell and S in another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import arb

from abeltau.algebra.expression import Expr, Symbol
from abeltau.balls.numbers import Ball, Matrix, ball, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.coordinates import GAP, S, T
from abeltau.proof.effort import times_as_long
from abeltau.proof.mesh.basis import Basis, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions, spread
from abeltau.proof.mesh.models import bernstein_factor, ellipses, nodes, powers_at, sampling_bits
from abeltau.proof.mesh.powers import CoordinatePower, power_on_disc, power_on_segment
from abeltau.proof.mesh.series import Balls, filled, resized, to_array, to_matrix
from abeltau.watch import check_time, spend

# The sizes of smaller models. More sizes fit each pair more closely, and each needs a basis.
_FEW_POINTS = (2, 4, 6, 9, 12, 16, 20, 26, 32, 40, 48, 64, 80, 100)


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

    @property
    def shared_coefficients(self) -> Matrix:
        """The same, as one object for all pairs that have them in common."""
        return self.coefficients

    def field(self, moments: Matrix) -> Matrix:
        """Return the series in x of its integral against a function with these moments in ξ."""
        weights = self.basis.analysis_transposed * (_rows(moments, self.basis.points) * self.scale)
        return _rows(self.basis.analysis * (self.values * weights), moments.nrows())


@dataclass(frozen=True)
class _Scaled(PairModel):
    """A model of the Abel kernel. All levels share one `shape`, so its coefficients pay."""

    shape: PairModel

    @property
    def shared_coefficients(self) -> Matrix:
        return self.shape.coefficients

    def field(self, moments: Matrix) -> Matrix:
        return self.shape.coefficients * (moments * self.scale)


def abel_model(basis: Basis, order: Fraction, target: Cell, source: Cell) -> PairModel:
    """Model (T − S)^(order−1) on cells that do not touch."""
    shape = _abel_shape(basis, order, *placement(target, source))
    scale = target.length ** ball(order - 1)
    return _Scaled(basis, shape.values, shape.remainder * scale, shape.sup * scale, scale, shape)


def placement(target: Cell, source: Cell) -> tuple[Fraction, Fraction]:
    """Return the source's length, and its distance before the target, in the target's lengths."""
    ratio = Fraction(2) ** (target.level - source.level)
    return ratio, target.number - (source.number + 1) * ratio


@dataclass(frozen=True)
class Pair:
    """smooth(T, S) on two cells, times (T − S)^(order−1) if there is an order.

    If `root` is above 1, the source starts at 0, and S is its length times ξ^root.
    """

    basis: Basis
    smooth: Functions
    target: Cell
    source: Cell
    order: Fraction | None
    is_complex: bool
    root: int = 1

    @cached_property
    def sup(self) -> arb:
        return magnitude(self._whole)

    @property
    def remainder(self) -> arb:
        """That of the finest model."""
        return self._remainder(self.basis.points)

    def model(self, harmless: arb) -> PairModel:
        """Return the model on the fewest points whose remainder is harmless, or the finest."""
        most = self.basis.points
        fewer = (n for n in _FEW_POINTS if n < most * 7 // 8 and self._remainder(n) <= harmless)
        if (points := next(fewer, most)) not in self._models:
            self._models[points] = self._interpolated(points)
        return self._models[points]

    @cached_property
    def _models(self) -> dict[int, PairModel]:
        return {}

    @cached_property
    def _remainders(self) -> dict[int, arb]:
        return {}

    @cached_property
    def _whole(self) -> Ball:
        whole = self._enclosure(None, arb(0))
        return whole if self.is_complex else whole.real

    @cached_property
    def _range(self) -> arb:
        """The remainder of one constant."""
        return spread(self._whole)

    @cached_property
    def _spreads(self) -> list[list[tuple[arb, arb]]]:
        """For T and for S: ellipses ρ, each with a bound on the distance from a constant there."""
        spend(5e-4 * times_as_long(self.smooth.operations))
        widths = sorted(ellipses(self.basis.points, self.basis.resolution.accuracy))
        found: list[list[tuple[arb, arb]]] = [[], []]
        for moved, own in zip((T, S), found, strict=True):
            for rho, axis, _ in widths:
                if not (enclosure := self._enclosure(moved, axis)).is_finite():
                    break
                own.append((rho, spread(enclosure)))
        return found

    def _remainder(self, points: int) -> arb:
        """Bound the error of the interpolant, or of one constant if that is less."""
        if points not in self._remainders:
            inf = arb.pos_inf()
            with working_precision(BOUND_BITS):
                in_t, in_s = (
                    min((magnitude(size * _factor(rho, points)) for rho, size in own), default=inf)
                    for own in self._spreads
                )
                error = magnitude(in_t + _lebesgue(points) * in_s)
            self._remainders[points] = min(self._range, error)
        return self._remainders[points]

    def _enclosure(self, moved: Symbol | None, axis: arb) -> Ball:
        """Enclose it for one variable in a disc around its ellipse. The other is real."""
        with working_precision(BOUND_BITS + self.target.number.bit_length()):
            box = self._at_zero(axis) if moved == S and self.root > 1 else self._box(moved, axis)
            abel = 1 if self.order in (None, 1) else box(_gap_power(self.order))
            return self.smooth.on_box(0, box) * abel

    @cached_property
    def _ends(self) -> dict[Expr, tuple[arb, arb]]:
        target, source = self.target, self.source
        ratio, distance = placement(target, source)
        gaps = ball(distance) * target.length, ball(distance + 1 + ratio) * target.length
        return {T: (target.start, target.end), S: (source.start, source.end), GAP: gaps}

    @cached_property
    def _on_segments(self) -> dict[Symbol, arb]:
        return {}

    def _box(self, moved: Symbol | None, axis: arb) -> Callable[[Symbol], Ball]:
        reach = (axis - 0.5) * (self.target if moved == T else self.source).length

        def enclose(power: Symbol) -> Ball:
            assert isinstance(power, CoordinatePower)
            low, high = self._ends[power.coordinate]
            if moved is not None and power.coordinate in (moved, GAP):
                return power_on_disc((low + high) / 2, (high - low) / 2 + reach, power.exponent)
            if power not in self._on_segments:
                self._on_segments[power] = power_on_segment(low, high, power.exponent)
            return self._on_segments[power]

        return enclose

    def _at_zero(self, axis: arb) -> Callable[[Symbol], Ball]:
        """In the ellipse |ξ| ≤ 1/2 + axis. Only a whole power of ξ is holomorphic there."""
        target, length = self.target, self.source.length

        def enclose(power: Symbol) -> Ball:
            assert isinstance(power, CoordinatePower)
            exponent = power.exponent
            if power.coordinate == T:
                return power_on_segment(target.start, target.end, exponent)
            if power.coordinate == S:
                whole = power_on_disc(arb(0.5), axis, exponent * self.root)
                return whole * length ** ball(exponent)
            reach = length * (axis + 0.5) ** self.root
            return power_on_disc(target.halves[1].start, target.length / 2 + reach, exponent)

        return enclose

    def _interpolated(self, points: int) -> PairModel:
        basis, target, source, whole = self.basis, self.target, self.source, self._whole
        if points < basis.points:
            basis = basis_for(replace(basis.resolution, terms=points, points=points))
        if not (remainder := self._remainder(points)) < self._range:
            constant = filled((points, points), whole.mid() if whole.is_finite() else arb(0))
            return PairModel(basis, to_matrix(constant), self._range, self.sup, arb(1))
        precision = basis.resolution.precision
        spend(points**2 * precision * 2e-8 * times_as_long(self.smooth.operations))
        place = *placement(target, source), self.root
        with working_precision(bits := sampling_bits(self.smooth, source.level, points**2)):
            x = nodes(points, bits)
            times = {
                T: (x * target.length + target.start)[:, None],
                S: (x**self.root * source.length + source.start)[None, :],
            }
            arguments: dict[Symbol, Balls] = {
                power: _gap_powers(points, bits, power.exponent, *place)
                * target.length ** ball(power.exponent)
                if power.coordinate == GAP
                else powers_at(times[power.coordinate], power)
                for power in self.smooth.powers
            }
            values = filled((points, points))
            values[:] = self.smooth.values(arguments)[0]
        scale = arb(1)
        if self.order is not None and self.order != 1:
            values *= _gap_powers(points, precision, self.order - 1, *place)
            scale = target.length ** ball(self.order - 1)
        return PairModel(basis, to_matrix(values), remainder, self.sup, scale)


@lru_cache(maxsize=64)
def _abel_shape(basis: Basis, order: Fraction, ratio: Fraction, distance: Fraction) -> PairModel:
    values = _gap_powers(basis.points, basis.resolution.precision, order - 1, ratio, distance, 1)
    low, high = ball(distance), ball(distance + 1 + ratio)

    def error(length: arb) -> arb:
        """The best ellipse passes just inside the branch point."""
        axis = 1 + low / length * (2 - arb(1) / basis.points)
        rho, reach = axis + (axis * axis - 1).sqrt(), (axis - 1) * length / 2
        return _error(power_on_segment(low - reach, high + reach, order - 1), rho, basis.points)

    remainder = error(arb(1)) + _lebesgue(basis.points) * error(ball(ratio))
    sup = magnitude(power_on_segment(low, high, order - 1))
    return PairModel(basis, to_matrix(values), magnitude(remainder), sup, arb(1))


@lru_cache(maxsize=128)
def _gap_powers(
    points: int, bits: int, exponent: Fraction, ratio: Fraction, distance: Fraction, root: int
) -> Balls:
    """Return (T − S)^exponent at the Chebyshev points of two cells, the later one of length 1."""
    check_time()
    with working_precision(bits):
        x = nodes(points, bits)
        return np.add.outer(x + ball(distance), (1 - x**root) * ball(ratio)) ** ball(exponent)


@lru_cache(maxsize=64)
def _gap_power(order: Fraction) -> Symbol:
    return CoordinatePower(GAP, order - 1)


@lru_cache(maxsize=1024)
def _factor(rho: arb, points: int) -> arb:
    with working_precision(BOUND_BITS):
        return bernstein_factor(rho, points)


def _error(size: arb, rho: arb, points: int) -> arb:
    return magnitude(size * bernstein_factor(rho, points))


def _lebesgue(points: int) -> int:
    """Interpolation in x amplifies the error of that in ξ by at most 1 + (2/π) log n."""
    return 1 + points.bit_length()


def _rows(matrix: Matrix, count: int) -> Matrix:
    return matrix if matrix.nrows() == count else to_matrix(resized(to_array(matrix), count))
