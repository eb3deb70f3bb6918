"""Newton's method on the Tau equations Π_N(g + K(Y) − Y) = 0, for nonlinear terms and wide bands.

The residual is computed in balls, at a precision that rises as Y converges. The Jacobian is
inverted once in floats, in the Chebyshev basis, so that each step gains about 14 digits.
"""

import copy
import math
import sys
from itertools import zip_longest

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.balls import chebyshev
from abeltau.balls.floats import Array, in_floats
from abeltau.balls.numbers import (
    Ball,
    PrecisionLost,
    absolute_sum,
    largest,
    log2,
    power_of_two,
    widened,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.models import Models
from abeltau.search.newton.collocation import (
    Collocation,
    FloatData,
    Grid,
    grid_of,
    legendre_projection,
    significant_length,
    to_balls,
    to_floats,
)
from abeltau.search.newton.residuals import Residuals, Series, excess
from abeltau.tau.bases import Basis
from abeltau.tau.proposal import NoConvergence, Proposal
from abeltau.watch import phase, spend

# What one step in floats is allowed to gain. More cost precision in every residual; fewer would cut
# steps short.
_STEP_BITS = 64
# Close to the solution a residual is computed this far ahead, and then only updated. More make full
# residuals rarer, and dearer.
_AHEAD_BITS = 320
# A step this far below the residual ends the iteration. More give τ more digits, in more steps.
_SETTLED_BITS = 30
_TAU_BITS = 12  # Bits beyond the accuracy, so that τ stands out of the noise. More cost steps.
# More may save a poor start, and each costs an inverse before a failure is admitted.
_MOST_JACOBIANS = 12
_POINTS_STEP = 16  # A grid is a multiple of this. More let more solves share one, and waste points.
# The decay of the start is extrapolated to at most this many times its length. More spare trials,
# and miss the degree by more.
_FORESIGHT = 4
_SURE_BITS = 4  # It aims this far past the goal: a few degrees more, against a second trial.
# Steps in floats are taken between these shares of the solution. Larger ones need Newton's full
# care, and smaller ones are noise.
_FLOAT_STEPS = (2.0**-46, 2.0**-12)
_BYTES_PER_ENTRY = 88  # Of the Jacobian: eleven arrays of floats of its size are allowed for.


class NewtonRoute:
    def __init__(
        self, form: NormalForm, models: Models, basis: Basis, start: Series, precision: int | None
    ) -> None:
        self._form, self._basis, self._precision = form, basis, precision
        self._data = FloatData(form, models)
        self._residuals = Residuals(form, models, precision)
        self._series, self._bits = start, 2 * _STEP_BITS  # The accuracy of its last residual.
        self._resolved = max(significant_length(to_floats(series)) for series in start)

    def first_degree(self, goal: int) -> int:
        foreseen = _foreseen_degree(self._series, goal + _SURE_BITS, self._basis)
        return max(24, (not self._precision and foreseen) or self._resolved * 3 // 4)

    def require_room(self, degree: int, accuracy: int) -> None:
        entries = (self._form.size * degree) ** 2 * (2 if self._form.is_complex else 1)
        limits.require_bytes(entries * _BYTES_PER_ENTRY, f"Newton's method on {degree:,} points")

    def forked(self) -> "NewtonRoute":
        fork = copy.copy(self)
        fork._residuals = copy.copy(self._residuals)
        return fork

    def natural_degree(self) -> int:
        return 0

    def _cost(self, points: int, accuracy: int) -> float:
        terms, bits = len(self._form.terms), accuracy + 3 * points
        step: float = terms * points * (1.5e-5 + 3e-8 * (bits / 64) ** 1.5)
        return step * (2 + accuracy / 45) + 6e-11 * points**3 * (6 * terms + self._form.size**3)

    def propose(self, degree: int, accuracy: int, faithful: bool = False) -> Proposal:
        """Converge from the last solution, until the steps are far below the Tau residual."""
        with phase("tau"), in_floats():
            accuracy += _TAU_BITS + math.ceil(log2(self._basis.sup(degree + 1)))
            terms = [term for term in self._form.terms if not term.is_source]
            overshoot = max(map(self._data.bandwidth, terms), default=0) + 8
            overshoot += 0 if self._form.is_linear else min(self._resolved, 2 * degree + 24)
            points = (
                degree + 1 + (overshoot if self._basis.name == "legendre" else overshoot // 2 + 1)
            )
            points += -points % _POINTS_STEP
            self.require_room(points, accuracy)
            spend(self._cost(points, accuracy))
            self._residuals.prepare(degree, accuracy)
            equations = Collocation(self._data, grid_of(points))
            y = [series[: degree + 1] for series in self._series]
            if max(map(len, self._series)) > degree + 1:
                self._bits = 2 * _STEP_BITS
            try:
                # The Legendre projection is ill-conditioned at 0, so it only finishes the job.
                residual = self._converge(equations, y, np.eye(degree + 1, points), accuracy)
                if self._basis.name == "legendre":
                    projection = legendre_projection(degree, points, self._form.gamma)
                    residual = self._converge(equations, y, projection, accuracy, residual)
            except (np.linalg.LinAlgError, PrecisionLost):
                raise _no_convergence(degree) from None
            self._series = y
            return self._proposal(y, residual, degree, accuracy)

    def _converge(
        self,
        equations: Collocation,
        y: Series,
        projection: Array,
        accuracy: int,
        known: Series | None = None,
    ) -> Series:
        """Improve y in place, and return its last residual. Its first one may be `known`."""
        length, points = projection.shape
        inverse, jacobians, stale = np.empty(0), 0, True
        is_rough = known is None and not (self._form.is_linear or self._precision) and _is_rough(y)
        if is_rough and (polished := self._polish(equations, y, projection)) is not None:
            inverse, jacobians, stale = polished, 1, False
        bits, last, noisy = min(accuracy, self._bits), math.inf, 0
        while True:
            self._bits = bits
            residual, known = known or self._residuals.at(y, bits), None
            size = log2(largest(map(absolute_sum, residual)))
            only_noise = size < -bits + _SETTLED_BITS
            if only_noise and bits < accuracy:
                bits, last = min(accuracy, 2 * bits + _STEP_BITS), math.inf
                continue
            if size < -accuracy:
                return residual
            if stale:
                inverse = np.linalg.inv(self._galerkin(equations, y, projection))
                jacobians += 1
            unit = power_of_two(math.ceil(size))
            scaled = [
                np.pad(to_floats([c / unit for c in r[:points]]), (0, points))[:points]
                for r in residual
            ]
            steps = (inverse @ (np.array(scaled) @ projection.T).ravel()).reshape(len(y), length)
            largest_step = float(np.abs(steps).max())
            if not math.isfinite(largest_step):
                raise PrecisionLost
            change = size + math.log2(largest_step) if largest_step else -math.inf
            if change < max(size - _SETTLED_BITS, -accuracy):
                return residual
            stale = change > last - 12 and not self._form.is_linear and change > -_STEP_BITS
            noisy += change > last - 2
            if jacobians >= _MOST_JACOBIANS or noisy > (5 if stale else 1):
                if change < size - 7 or self._precision:
                    return residual
                raise _no_convergence(length - 1)
            before, is_close = list(y), self._is_close(y, change)
            settled = max(map(len, y)) + 2 * (points - length)
            self._advance(y, steps, unit, _noise(steps, settled), bits)
            last, wanted = change, min(accuracy, math.ceil(-change) + 2 * _STEP_BITS)
            if wanted > bits:
                bits = min(accuracy, wanted + _AHEAD_BITS * is_close)
            elif is_close:
                known = self._moved(residual, before, y, math.ceil(change), bits)

    def _polish(self, equations: Collocation, y: Series, projection: Array) -> Array | None:
        """Take the steps that floats can see, and return the inverse Jacobian if there is one."""
        try:
            inverse = np.linalg.inv(self._galerkin(equations, y, projection))
        except np.linalg.LinAlgError:
            return None
        grid, (least, most) = equations.grid, _FLOAT_STEPS
        series, moved = _in_rows(y, len(projection), equations.dtype), False
        sizes = np.abs(series).max(axis=1, keepdims=True) + 1e-300
        for _ in range(2):
            residual = equations.residual(_values(grid, series))
            low = (grid.cosine_sums(residual) * grid.weights) @ projection.T
            steps = (inverse @ low.ravel()).reshape(series.shape)
            if not least < (np.abs(steps) / sizes).max() < most:
                break
            series, moved = series + steps, True
        if moved:
            y[:] = [to_balls(own[: significant_length(own)]) for own in series]
        return inverse if np.isfinite(inverse).all() else None

    def _is_close(self, y: Series, change: float) -> bool:
        """Say whether the square of a step is lost in a residual that is computed well ahead."""
        separates = all(term.kernel.is_convolution for term in self._form.terms)
        if self._form.is_linear or self._precision or not separates:
            return False
        sizes = [log2(absolute_sum(own)) for own in y if own]
        return change < min([0.0, *sizes]) - _AHEAD_BITS - 4 * _STEP_BITS

    def _moved(self, residual: Series, before: Series, y: Series, scale: int, bits: int) -> Series:
        """Update the residual by the linear effect of a step of size 2^scale, which is cheaper."""
        unit, zero = power_of_two(scale), arb(0)
        with working_precision(max(bits + scale, 0) + 2 * _STEP_BITS):
            step = [
                [(a - b) / unit for a, b in zip_longest(new, old, fillvalue=zero)]
                for new, old in zip(y, before, strict=True)
            ]
            changes = self._residuals.change(y, step, bits + scale)
            return [
                [r + c * unit for r, c in zip_longest(own, change, fillvalue=zero)]
                for own, change in zip(residual, changes, strict=True)
            ]

    def _advance(self, y: Series, steps: Array, unit: arb, noise: float, bits: int) -> None:
        with working_precision(self._precision or max(bits, 0) + excess(y) + 2 * _STEP_BITS):
            for j, step in enumerate(steps):
                # Noise in the tail would lengthen y, and so every later step.
                kept = np.flatnonzero(np.abs(step) > noise)
                moves = to_balls(step[: max(kept[-1] + 1 if kept.size else 0, len(y[j]))])
                y[j] = [
                    (c + move * unit).mid()
                    for c, move in zip_longest(y[j], moves, fillvalue=arb(0))
                ]
                while y[j] and abs(y[j][-1]) < unit * noise:
                    y[j].pop()

    def _galerkin(self, equations: Collocation, y: Series, projection: Array) -> Array:
        grid, length = equations.grid, len(projection)
        values = _values(grid, _in_rows(y, length, equations.dtype))
        jacobian = equations.jacobian(values).transpose(0, 2, 1, 3)
        images = grid.cosine_sums(jacobian)[..., :length].swapaxes(-1, -2)
        series = (grid.cosine_sums(images) * grid.weights).swapaxes(-1, -2)
        blocks, higher = series[..., :length, :], projection[:, length:]
        if higher.any():
            blocks = blocks + higher @ series[..., length:, :]
        return np.asarray(blocks.transpose(0, 2, 1, 3).reshape(len(y) * length, -1))

    def _proposal(self, y: Series, residual: Series, degree: int, accuracy: int) -> Proposal:
        """H = Y − K(Y) − Π_N G has the same high Chebyshev coefficients as G − residual."""
        bits, forcing = self._residuals.bits, self._residuals.forcing
        tau = []
        for g, r in zip(forcing, residual, strict=True):
            known = chebyshev.from_powers(g, accuracy + 8)[0] if g.degree() > degree else []
            high = [
                a - b
                for a, b in zip_longest(known[degree + 1 :], r[degree + 1 :], fillvalue=arb(0))
            ]
            tau.append(_in_basis(self._basis, high, degree, accuracy))
        polys = [chebyshev.to_powers(series, accuracy + 8)[0] for series in y]
        return Proposal(
            polys, tau, degree, log2(largest(map(absolute_sum, residual))), bits, "dense"
        )


def _is_rough(y: Series) -> bool:
    """Say whether the series hold no more than floats do."""
    return all(c.bits() <= sys.float_info.mant_dig for series in y for c in series)


def _in_rows(y: Series, length: int, dtype: type) -> Array:
    rows: Array = np.zeros((len(y), length), dtype=dtype)
    for row, series in zip(rows, y, strict=True):
        row[: len(series)] = to_floats(series)
    return rows


def _values(grid: Grid, rows: Array) -> Array:
    return grid.cosine_sums(np.pad(rows, ((0, 0), (0, grid.count - rows.shape[1]))), True)


def _foreseen_degree(start: Series, accuracy: int, basis: Basis) -> int | None:
    """Extrapolate the decay of a start in floats, to a residual of about 2^(−accuracy)."""
    sizes = np.abs(_in_rows(start, max(1, *map(len, start)), complex)).max(axis=0)
    tails = np.maximum.accumulate(sizes[::-1])[::-1]
    # The last coefficients are aliased, and the smallest are noise.
    last = min(len(tails) * 7 // 8, int((tails > 1e-14 * tails[0]).sum()) - 1)
    if last < 12 or not np.isfinite(tails[0]):
        return None
    degrees = np.arange(last // 2, last + 1)
    slope, level = np.polyfit(degrees, np.log2(tails[degrees]), 1)
    if not slope < -8 / len(degrees) / _FORESIGHT:
        return None
    degree = max(math.ceil(float((accuracy + level) / -slope)), 1)
    if degree > _FORESIGHT * len(tails):
        return None
    # A residual in the Legendre basis peaks at 0, by about this much over the tail.
    peak = max(log2(basis.sup(degree)) - math.log2(degree) / 2, 0)
    return math.ceil(1.01 * degree - peak / float(slope))


def _noise(steps: Array, settled: int) -> float:
    """Estimate the rounding in these steps. From `settled` on they should hold nothing else."""
    largest_step, seen = np.abs(steps).max(), np.abs(steps[:, settled:]).max(initial=0.0)
    least = largest_step * math.sqrt(steps.shape[1]) * 2.0**-50
    return float(min(max(2 * seen, least), 8 * least))


def _in_basis(basis: Basis, high: list[Ball], degree: int, accuracy: int) -> list[Ball]:
    """Return the τ of the series that starts with T_(N+1), down to the level of the noise."""
    noise = largest([absolute_sum(high) * power_of_two(4 - _SETTLED_BITS), power_of_two(-accuracy)])
    high = chebyshev.trimmed(high, noise)[0] or [arb(0)]
    if basis.name == "legendre":
        powers = chebyshev.to_powers(
            [arb(0)] * (degree + 1) + high, _STEP_BITS - math.floor(log2(noise))
        )[0].coeffs()
        with working_precision(3 * len(powers) + BOUND_BITS):
            high = [basis.coefficient(powers, degree + 1 + k) for k in range(len(high))]
    return [widened(c, noise) for c in high]


def _no_convergence(degree: int) -> NoConvergence:
    return NoConvergence(
        f"Newton's method did not converge at degree {degree}. Choose a higher degree, the "
        "Chebyshev basis or a shorter interval."
    )
