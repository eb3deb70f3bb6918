"""The Tau step on one cell: Newton's method with a float Jacobian and a residual in balls."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx

from abeltau.algebra.calculus import derivative
from abeltau.algebra.expression import Expr, Symbol, add
from abeltau.balls.floats import Array
from abeltau.balls.numbers import (
    Ball,
    PrecisionLost,
    largest,
    log2,
    parts,
    power_of_two,
    to_fixed_point,
)
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import StretchIntegrals, integrand
from abeltau.proof.mesh.ledger import Page
from abeltau.proof.mesh.models import CellModels, ranges
from abeltau.proof.mesh.operator import Operator
from abeltau.proof.mesh.piece import Integers, Piece
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    balls,
    filled,
    midpoints,
    resized,
    to_array,
    to_matrix,
)
from abeltau.search.newton.estimates import FloatProgram
from abeltau.search.pieces.blocks import Blocks, Solve, factorised
from abeltau.search.pieces.overlaps import Overlaps

_MOST_ITERATIONS = 60  # Steps in balls. More save a slow iteration, and halve a bad cell later.
# For the first constant. More serve a weaker contraction, and fail later.
_MOST_SUBSTITUTIONS = 5_000
# So many substitutions in a row may gain less than so many bits. More patience outlasts a slow
# start, and fails later.
_IDLE, _PROGRESS = 200, 1e-3
# The most that one step is expected to shrink the error. A smaller factor saves steps, but may stop
# before the goal.
_FLOAT_GAIN = 2.0**-40
# A step this small ends those in floats. A larger one leaves more to the balls.
_SETTLED = 2.0**-24
_MOST_FLOAT_STEPS = 12  # More save a poor start, and halve a bad cell later.
# Floats are tried for lengths and sizes within 2^±this. More use them more often, but their
# products overflow.
_FLOAT_RANGE = 200
# Coefficients keep so many spare bits. More lessen their rounding, and lengthen the file.
GRID_BITS = 9
# The bits of a float solve that are believed. More notice a long cell sooner, but may take noise
# for a tail.
_NOISE_BITS = 47

_Linearised = tuple[Solve, float]
_Weights = list[tuple[Array, arb]]
_to_real, _to_complex = np.frompyfunc(arb, 1, 1), np.frompyfunc(acb, 1, 1)


@dataclass(frozen=True)
class Aim:
    """Unknown j is about 2^sizes[j] so far, and should be right to `bits` bits of that.

    A series whose tail is above `hopeless` times that size is not worth finishing.
    """

    sizes: Array
    bits: float
    hopeless: Array | None = None


class Unresolved(ArithmeticError):
    """The floats already show that the cell is too long for its series."""


class _Group:
    """The integrands of the `targets`, and their derivatives with their rows and columns."""

    def __init__(self, targets: list[int], integrands: list[Expr], form: NormalForm) -> None:
        self.targets, unknowns = targets, list(map(unknown_symbol, range(form.size)))
        entries = [
            (row, j, derivative(f, y))
            for row, f in zip(targets, integrands, strict=True)
            for j, y in enumerate(unknowns)
            if y in f.symbols
        ]
        self.rows, self.columns = (np.array([e[k] for e in entries], dtype=int) for k in (0, 1))
        self.slopes = Functions([expr for *_, expr in entries])
        self.both = Functions([*integrands, *self.slopes.exprs])
        self.in_floats = FloatProgram(self.both.exprs, form.is_complex)

    @cached_property
    def constant_slopes(self) -> Balls:
        return balls(self.slopes.values({}))


class Stepper:
    def __init__(self, operator: Operator) -> None:
        self._operator, self._form, basis = operator, operator.form, operator.basis
        self._kind = complex if operator.form.is_complex else float
        self._terms = basis.terms
        self._groups = [
            _Group(group.rows, [add(map(integrand, terms)) for terms in group.terms], self._form)
            for group in operator.groups
        ]
        if sides := operator.sides:  # They count as integrands of a kernel without memory.
            pairs = zip(sides.rows, sides.functions.exprs, strict=True)
            outside = [unknown_symbol(j) - left for j, left in pairs]
            self._groups.append(_Group(sides.rows, outside, self._form))
        # Across a kink outside the integrals, an old Jacobian is far off however small the step.
        self._bends = bool(sides and sides.functions.switches)
        self._unknowns = list(map(unknown_symbol, range(operator.form.size)))
        angles = np.pi * (np.arange(basis.points) + 0.5) / basis.points
        self._synthesis = np.cos(np.outer(angles, np.arange(basis.points)))
        self._analysis = np.linalg.inv(self._synthesis)[: basis.terms]
        self._weights: dict[object, Array] = {}

    def piece(self, page: Page, start: Balls, aim: Aim, forced: bool) -> Piece | None:
        """Solve on the page's cell from these values at its left end; None if that fails."""
        found = self._constant(page, start, aim) if page.onset else self._newton(page, start, aim)
        if found is None:
            return None
        series, stiffness = found
        levels = page.operator.levels() if forced and page.operator else []
        if forced and page.operator:
            series = series - page.with_held(levels).coefficients
        series[:, page.delayed] = arb(0)
        exponents = [math.floor(e) for e in aim.sizes - aim.bits - stiffness - GRID_BITS]
        try:
            held = tuple(map(_in_integers, levels))
            integers = [
                [to_fixed_point(part, -e)[0] for part in parts(self._typed(column))]
                for column, e in zip(series.T, exponents, strict=True)
            ]
        except PrecisionLost:
            return None
        real, *imaginary = (
            tuple(tuple(map(int, own[k])) for own in integers) for k in range(len(integers[0]))
        )
        return Piece(
            page.cell, tuple(exponents), real, imaginary[0] if imaginary else (), forced, held
        )

    def _typed(self, column: Balls) -> list[arb | acb]:
        return list(map(acb, column)) if self._form.is_complex else column.tolist()

    def _constant(self, page: Page, start: Balls, aim: Aim) -> tuple[Balls, float] | None:
        """Substitute until the constant settles. It does wherever the proof could succeed."""
        assert page.onset is not None
        g = ranges(self._operator.forcing, page.cell, None, self._form.is_complex)
        values, last, idle = start if self._form.sides else midpoints(g), math.inf, 0
        for delay in page.overlapping:
            values[delay.row] = values[delay.column]
        for _ in range(_MOST_SUBSTITUTIONS):
            image = g + page.onset.integrals(page.cell, values)
            for delay in page.overlapping:
                image[delay.row] = image[delay.column]
            if self._form.sides:
                image = values + self._outside_solved(page, values, midpoints(image - values))
            change = max(
                log2(d) - e for d, e in zip(midpoints(image) - values, aim.sizes, strict=True)
            )
            idle = 0 if change < last - _PROGRESS else idle + 1
            if not all(value.is_finite() for value in image) or change > last + 32 or idle > _IDLE:
                return None
            values, last = midpoints(image), min(change, last)
            if change < -aim.bits - GRID_BITS:
                break
        return values[None, :], 0.0

    def _outside_solved(self, page: Page, values: Balls, residual: Balls) -> Balls:
        """Return Newton's step for constants, with the integrals held fixed."""
        group, size, is_complex = self._groups[-1], self._form.size, self._form.is_complex
        slopes = ranges(group.slopes, page.cell, Series(values[None, :], filled(size)), is_complex)
        jacobian: Balls = _to_real(np.eye(size))
        jacobian[group.rows, group.columns] -= midpoints(slopes)
        return to_array(to_matrix(jacobian).solve(to_matrix(residual[:, None]), nonstop=True))[:, 0]

    def _newton(self, page: Page, start: Balls, aim: Aim) -> tuple[Balls, float] | None:
        assert page.operator is not None
        terms, is_linear = self._terms, self._form.is_linear
        units = balls([power_of_two(math.ceil(e)) for e in aim.sizes])
        series, g = resized(start[None, :], terms), page.forcing.coefficients
        goal, last, linearised = 2.0 ** (-aim.bits - 4), math.inf, None
        weights = list(map(self._integration, page.operator.groups))
        weights += [(self._analysis, arb(1))] if self._form.sides else []
        overlaps = Overlaps(page, self._operator.basis, units)
        if not is_linear and page.cell.level < _FLOAT_RANGE > np.abs(aim.sizes).max():
            if (found := self._in_floats(page, start, aim, units, weights, overlaps)) is None:
                return None
            series, linearised = self._balls(found[0]) * units, found[1]
        for _ in range(_MOST_ITERATIONS):
            image, values = (own[:, 0] for own in page.operator.estimate(series[:, None]))
            overlaps.add_to(image, series)
            if self._bends:
                linearised = None
            is_settled = is_linear or (last == math.inf and linearised is not None)
            linearised = linearised or self._linearised(page, values, units, weights, overlaps)
            if linearised is None:
                return None
            solve, stiffness = linearised
            step = solve(self._floats((image[:terms] + g - series) / units))
            if not (size := float(np.abs(step).max())) < last * (1 if is_linear else 2):
                return (series, stiffness) if last < goal * 2**30 else None
            if is_linear and last == math.inf:
                _require_resolved(step, aim, 2.0 ** (stiffness - _NOISE_BITS) * max(size, 1))
            series = midpoints(series + self._balls(step) * units)
            first_rate = _FLOAT_GAIN if is_linear else max(_SETTLED, size) if is_settled else 1.0
            rate = first_rate if last == math.inf else max(size / last, _FLOAT_GAIN)
            if size * rate * 2**stiffness <= goal:
                return series, stiffness
            if not is_linear and size * size > goal and size > 2.0**-36:
                linearised = None
            last = size
        return None

    def _in_floats(
        self,
        page: Page,
        start: Balls,
        aim: Aim,
        units: Balls,
        weights: _Weights,
        overlaps: Overlaps,
    ) -> tuple[Array, _Linearised | None] | None:
        """Take the first steps in floats alone, which are several times cheaper."""
        assert page.operator is not None
        terms, scales = self._terms, self._floats(units)
        known = self._floats(page.operator.known[:terms, 0] + page.forcing.coefficients) / scales
        series, last = np.zeros_like(known), math.inf
        series[0] = self._floats(start) / scales
        arguments: dict[Symbol, Array] = {}
        for part in page.operator.groups:
            arguments |= {s: self._floats(values) for s, values in part.models[0].known.items()}
        for _ in range(_MOST_FLOAT_STEPS):
            values = self._synthesis[:, :terms] @ series * scales
            arguments |= dict(zip(self._unknowns, values.T, strict=True))
            residual, slopes = known - series, []
            overlaps.add_in_floats(residual, series)
            for own, (matrix, scale) in zip(self._groups, weights, strict=True):
                both: Array = np.empty((len(values), len(own.both.exprs)), dtype=self._kind)
                for k, column in enumerate(own.in_floats(self._completed(own, page, arguments))):
                    both[:, k] = column
                both *= float(scale)
                rows = own.targets
                residual[:, rows] += matrix @ both[:, : len(rows)] / scales[rows]
                slopes.append(both[:, len(rows) :] * (scales[own.columns] / scales[own.rows]))
            linearised = self._factorised(slopes, weights, overlaps)
            if linearised is None or not np.isfinite(residual).all():
                # At the first step it may be only the range of floats that is too small.
                return (series, None) if last == math.inf else None
            series = series + (step := linearised[0](residual))
            if not (size := np.abs(step).max() / max(np.abs(series).max(), 1)) < 2 * last:
                return (series, linearised) if size < 2.0**-10 else None
            noise = max(size * size, 2.0**-_NOISE_BITS) * max(np.abs(series).max(), 1)
            _require_resolved(series, aim, noise * 2 ** linearised[1])
            if size < _SETTLED:
                return series, linearised
            last = size
        return None

    def _completed(
        self, group: _Group, page: Page, arguments: dict[Symbol, Array]
    ) -> dict[Symbol, Array]:
        """Add any known function that only a sum of terms, or a slope, brings in."""
        if not arguments.keys() >= set(group.both.symbols):
            models = CellModels(group.both, self._operator.basis, page.cell, False)
            arguments |= {s: self._floats(values) for s, values in models.known.items()}
        return arguments

    def _floats(self, values: Balls) -> Array:
        return np.asarray(values, dtype=self._kind)

    def _balls(self, values: Array) -> Balls:
        return (_to_complex if self._form.is_complex else _to_real)(values)

    def _linearised(
        self, page: Page, values: Balls, units: Balls, weights: _Weights, overlaps: Overlaps
    ) -> _Linearised | None:
        slopes = []
        for group, (_, scale) in zip(self._groups, weights, strict=True):
            factors = units[group.columns] / units[group.rows] * scale
            if group.slopes.symbols:
                models = CellModels(group.slopes, self._operator.basis, page.cell, False)
                slopes.append(self._floats(models.values(values) * factors))
            else:
                slopes.append(self._floats(group.constant_slopes * factors)[None, :])
        return self._factorised(slopes, weights, overlaps)

    def _factorised(
        self, slopes: list[Array], weights: _Weights, overlaps: Overlaps
    ) -> _Linearised | None:
        synthesis = self._synthesis[:, : self._terms]
        parts = [
            Blocks(w @ (s.T[:, :, None] * synthesis), group.rows, group.columns)
            for group, s, (w, _) in zip(self._groups, slopes, weights, strict=True)
        ]
        places = (np.array(own, dtype=int) for own in (overlaps.rows, overlaps.columns))
        return factorised([*parts, Blocks(overlaps.blocks, *places)], self._form.size)

    def _integration(self, group: StretchIntegrals) -> tuple[Array, arb]:
        """Return the map from an integrand's values to its term's series, and a factor of it."""
        near, scale = group.nears[0].near, group.nears[0].scale
        if near not in self._weights:
            own = self._floats(to_array(near.own.image))
            self._weights[near] = self._synthesis @ own @ self._analysis
        weights = self._weights[near]
        if group.near_factor is not None:
            mixed = self._floats(to_array(group.near_factor.coefficients))
            synthesis = self._synthesis[:, : len(mixed)]
            weights = weights * (synthesis @ mixed @ synthesis.T)
        if group.outer is not None:
            size = largest(group.outer.sups[0])  # It is 0 where a switch is off.
            outer = self._synthesis[:, : self._terms] @ self._floats(
                group.outer.coefficients[:, 0] / (1 if size.is_zero() else size)
            )
            weights, scale = outer * weights, scale * size
        return self._analysis @ weights, scale


def _require_resolved(series: Array, aim: Aim, noise: float) -> None:
    """Estimate the first coefficients that are left out from the decay of the last four."""
    if aim.hopeless is None or len(series) < 8 or not np.abs(series[-2:]).max() > noise:
        return
    sizes = np.abs(series)
    earlier, last = sizes[-4:-2].max(axis=0), sizes[-2:].max(axis=0)
    omitted = last * np.minimum(last / earlier, 1) / np.maximum(sizes.sum(axis=0), 1)
    if np.any((last > noise) & (omitted > aim.hopeless)):
        raise Unresolved


def _in_integers(value: Ball) -> Integers:
    """Return a, b and e with (a + ib)·2^e about as near to the value as the precision allows."""
    exponent = (math.floor(size) if math.isfinite(size := log2(value)) else 0) - ctx.prec
    return *map(int, to_fixed_point([value.real, value.imag], -exponent)[0]), exponent
