"""Find a start for a nonlinear problem: Newton's method in floats, on ever longer intervals."""

import numpy as np
from numpy.polynomial.chebyshev import chebval

from abeltau.algebra.evaluation import is_entire
from abeltau.balls.floats import Array, in_floats
from abeltau.balls.numbers import Ball
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.models import Models
from abeltau.search.newton.collocation import Collocation, FloatData, Grid, grid_of, to_balls
from abeltau.tau.proposal import Cause, Stalled
from abeltau.watch import phase, spend

# Of the data. More let larger values cancel before floats notice, in longer models.
_MODEL_BITS = 96
# The relative tail that is accepted. A larger one needs fewer points, and starts worse.
_RESOLVED = 1e-9
# Above this tail the points may only grow fourfold. A larger one adds points for longer, before it
# shortens the step.
_PLAUSIBLE = 3e-3
_FIRST_POINTS = 32  # More spare a refinement, and slow the easy problems.
_MOST_POINTS = 1_100  # More follow harder solutions, at cubic cost.
_MOST_EQUATIONS = 2_400  # The same, for the points times the unknowns.
# As a share of what is reached. A larger one gives up sooner, and further from a blow-up.
_SMALLEST_STEP = 2e-3
# The same for the first step. A larger one gives up on milder stiffness.
_SHORTEST_INTERVAL = 1e-40
_MOST_WORK = 14  # About seconds. More reach further, and fail later.
# Work counts this many times more below this share of the interval, once the points have risen or
# are this many. More doubt hands over to the mesh sooner, at times in vain.
_DOUBT, _LITTLE, _MANY_POINTS = 8, 0.2, 128


def first_guess(form: NormalForm) -> list[list[Ball]]:
    """Return Chebyshev series of the unknowns on the whole interval, good to about nine digits."""
    with phase("start"), in_floats():
        path = _Path(FloatData(form, Models(form.gamma, _MODEL_BITS)))
        path.follow()
        if path.series is None or path.reached < 1:
            raise Stalled(path.reached, path.cause())
        return [to_balls(series) for series in path.series]


class _Path:
    def __init__(self, data: FloatData) -> None:
        self._data, self._form = data, data.form
        self._most = max(_FIRST_POINTS, min(_MOST_POINTS, _MOST_EQUATIONS // data.form.size))
        self._grids: dict[int, Grid] = {}
        self._points = _FIRST_POINTS
        self.reached, self._work = 0.0, 0.0
        self.series: Array | None = None

    def follow(self) -> None:
        step = 1.0
        while (
            self.reached < 1
            and self._work < _MOST_WORK
            and step > max(_SMALLEST_STEP * self.reached, _SHORTEST_INTERVAL)
        ):
            end = min(1.0, self.reached + step)
            if (series := self._solve(end)) is None:
                step = (end - self.reached) / (3 if self.reached else 8)
            else:
                self.reached, self.series, step = end, series, 1.5 * step

    def _collocation(self, points: int, end: float) -> Collocation:
        grid = self._grids.setdefault(points, grid_of(points))
        return Collocation(self._data, grid, end ** (1 / self._form.gamma), rough=True)

    def _cost(self, points: int) -> float:
        terms, size = len(self._form.terms), self._form.size
        return terms * (4e-5 * points + 4e-9 * points**3) + 3e-10 * (size * points) ** 3

    def _doubt(self, points: int, end: float) -> float:
        """Work counts for more while the points rise fast and little of the interval is done."""
        is_rising = self._points > _FIRST_POINTS or (points > _MANY_POINTS and end < _LITTLE)
        return _DOUBT * (is_rising and self.reached < _LITTLE)

    def _solve(self, end: float) -> Array | None:
        points, series = self._points, self.series
        stretch = (end / self.reached) ** (1 / self._form.gamma) if self.reached else 1.0
        previous = np.inf
        while True:
            self._work += (work := self._cost(points))
            spend(work * (1 + self._doubt(points, end)))
            equations = self._collocation(points, end)
            if series is None:  # The first term of the local series.
                guess = np.repeat(equations.forcing[:, -1:], points, axis=1)
                for delay in self._form.delays:
                    guess[delay.row] = guess[delay.column]
            else:
                guess = chebval(2 * np.minimum(equations.grid.points * stretch, 1) - 1, series.T)
            if (values := _newton(equations, guess)) is None:
                return None
            series, stretch = values @ equations.grid.analysis.T, 1.0
            tail = _relative(series[:, -points // 8 :], series, equations)
            if tail < _RESOLVED:
                self._points = points
                return series
            if (
                points >= self._most
                or tail > previous / 1.5
                or (tail > _PLAUSIBLE and points > 4 * self._points)
            ):
                return None
            points, previous = min(self._most, points * 3 // 2), tail

    def cause(self) -> Cause:
        """Judge from how the solution and the slopes of f behave just before the end."""
        nonlinear = [term for term in self._form.terms if term.arguments]
        entire = all(is_entire(term.inner.regular) for term in nonlinear)
        if self.series is None:
            return "length" if entire else "domain"
        equations = self._collocation(self._points, self.reached)
        values = self.series @ equations.grid.synthesis.T
        earlier = equations.grid.points**self._form.gamma < 0.9

        def rise(sizes: Array) -> float:
            return float(np.abs(sizes[..., 0]).max() / np.abs(sizes[..., earlier]).max())

        if rise(values) > (1.3 if entire else 2.5):
            return "blow-up"
        slopes = [equations.slope(term, j, values) for term in nonlinear for j in term.arguments]
        return (
            "length"
            if entire or (self._points >= self._most and rise(np.array(slopes)) < 1.5)
            else "domain"
        )


def _relative(part: Array, whole: Array, equations: Collocation) -> float:
    """Compare each unknown with its own size, unless that is mere noise beside the others."""
    sizes = np.abs(whole).max(axis=1)
    noise = 1e-5 * max(sizes.max(), np.abs(equations.forcing).max()) + 1e-300
    return float((np.abs(part).max(axis=1) / (sizes + noise)).max())


def _newton(equations: Collocation, y: Array) -> Array | None:
    """Return the values that solve the equations, damping the steps that do not help."""
    residual, last = equations.residual(y), np.inf
    for _ in range(20):
        try:
            step = np.linalg.solve(equations.jacobian(y).reshape(y.size, y.size), residual.ravel())
        except np.linalg.LinAlgError:
            return None
        step = step.reshape(y.shape)
        change = _relative(step, y + step, equations)
        if not np.isfinite(change):
            return None
        if change < 1e-9 or (change < 1e-6 and change > last / 2):
            return np.asarray(y + step)
        for damping in (1, 1 / 2, 1 / 4, 1 / 16):
            trial = equations.residual(y + damping * step)
            if np.linalg.norm(trial) < np.linalg.norm(residual) or (
                change < 1e-4 and np.isfinite(trial).all()
            ):
                break
        else:
            return None
        y, residual, last = y + damping * step, trial, change
    return None
