"""The equations on Chebyshev points in machine floats: a starting guess and a preconditioner.

With ξ = x·v, an integral is T^(α+q)·γ ∫_0^1 (1 − v^γ)^(α−1) v^(γ(q+1)−1) F(x·v) dv, which
Gauss–Jacobi quadrature applies stably to each Chebyshev polynomial.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from flint import acb, arb
from numpy.polynomial.chebyshev import chebval, chebvander
from numpy.polynomial.polynomial import polyval

from abeltau.algebra.calculus import derivative
from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.evaluation import Program
from abeltau.algebra.expression import Expr
from abeltau.balls import chebyshev
from abeltau.balls.floats import Array
from abeltau.balls.numbers import Ball
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.delays import Delay
from abeltau.form.kernels import Kernel, Part
from abeltau.form.lattice import root_steps, steps
from abeltau.form.normal_form import NormalForm, Term, unknown_symbol
from abeltau.proof.muntz.along import is_polynomial_in_unknowns
from abeltau.proof.muntz.delays import factor_in_x
from abeltau.proof.muntz.mixed import RidgeModel
from abeltau.proof.muntz.models import Models
from abeltau.search.newton.estimates import FloatProgram
from abeltau.search.newton.panels import DEGREES_PER_PANEL, far_integrals
from abeltau.watch import check_time

_FLOAT_BITS = 64  # For values that end as floats. More survive more cancellation, and are slower.
# From this degree on, panels replace one rule for each point. Below, they save less than they cost.
_PANELS_FROM = 250
_TRANSFORM_FROM = 1_000  # From so many points on, a fast transform pays for loading SciPy.
# Floats in one step of a recurrence. More make fewer calls, but outgrow the processor's cache.
_CACHED_FLOATS = 10_000
# Grids up to so many points are kept, each with about so many floats. More spare the set-up of
# larger solves, and hold more memory between them.
_SHARED_POINTS, _KEPT_FLOATS = 400, 300_000


def to_floats(values: Sequence[Ball]) -> Array:
    return np.array([complex(v) if isinstance(v, acb) else float(v) for v in values] or [0.0])


def to_balls(values: Array) -> list[Ball]:
    kind = acb if np.iscomplexobj(values) else arb
    return [kind(value) for value in values.tolist()]


def significant_length(series: Array) -> int:
    large = np.flatnonzero(np.abs(series) > 1e-15 * np.abs(series).max())
    return int(large[-1]) + 1 if large.size else 1


def _significant(series: Sequence[Ball]) -> Array:
    floats = to_floats(series)
    return floats[: significant_length(floats)]


def _jacobi_recurrence(count: int, a: float, b: float) -> tuple[Array, Array]:
    """Return the Jacobi matrix for the weight (1 − x)^a·x^b on [0, 1]."""
    k = np.arange(1, count, dtype=float)
    s = 2 * k + a + b
    diagonal = np.concatenate([[(b - a) / (a + b + 2)], (b * b - a * a) / (s * (s + 2))])
    ratio = np.concatenate([[1.0], (k[1:] + a + b) / (s[1:] - 1)])[: count - 1]
    return (1 + diagonal) / 2, np.sqrt(k * (k + a) * (k + b) * ratio / (s + 1)) / s


def jacobi_values(points: Array, count: int, a: float, b: float) -> Array:
    """Return the polynomials that are orthonormal for that weight scaled to mass 1, by rows."""
    diagonal, beside = _jacobi_recurrence(count, a, b)
    values = np.ones((count, len(points)))
    for k in range(count - 1):
        before = beside[k - 1] * values[k - 1] if k else 0
        values[k + 1] = ((points - diagonal[k]) * values[k] - before) / beside[k]
    return values


def gauss_jacobi(count: int, a: float, b: float) -> tuple[Array, Array]:
    """Return nodes, and weights of sum 1 that are accurate even where they are tiny."""
    diagonal, beside = _jacobi_recurrence(count, a, b)
    points = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))
    return points, np.nan_to_num(1 / (jacobi_values(points, count, a, b) ** 2).sum(axis=0))


def legendre_projection(degree: int, points: int, gamma: int) -> Array:
    """Return the L²(dt) projection onto degree N, on this many Chebyshev coefficients.

    It subtracts the combination of the higher Müntz–Legendre polynomials that has the same tail.
    """
    diagonal, beside = _jacobi_recurrence(points, 0.0, gamma - 1.0)
    now, before, higher = np.eye(1, points)[0], np.zeros(points), []
    for k in range(points - 1):
        # 4x·T_j = T_(j+1) + 2 T_j + T_|j−1|
        times_x = np.convolve(now, [0.25, 0.5, 0.25], "same")
        times_x[1] += now[0] / 4
        now, before = (times_x - diagonal[k] * now - beside[k - 1] * before) / beside[k], now
        if k >= degree:
            higher.append(now)
    low, tail = np.hsplit(np.array(higher), [degree + 1])
    return np.hstack([np.eye(degree + 1), -np.linalg.solve(tail, low).T])


class Grid:
    """Chebyshev points on [0, 1], and the quadratures that do not depend on the interval."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.points = np.sin(np.pi * (count - 0.5 - np.arange(count)) / (2 * count)) ** 2
        self.weights = np.where(np.arange(count), 2, 1) / count
        self._kept: dict[object, Array] = {}

    def kept(self, key: object, compute: Callable[[], Array]) -> Array:
        """Return a matrix that the key alone fixes. A shared grid holds only a few."""
        if key not in self._kept:
            if self.count <= _SHARED_POINTS and len(self._kept) * self.count**2 > _KEPT_FLOATS:
                self._kept.clear()
            self._kept[key] = compute()
        return self._kept[key]

    @cached_property
    def synthesis(self) -> Array:
        """Chebyshev coefficients to values. Angles are reduced exactly, or digits would be lost."""
        k, turn = np.arange(self.count), 4 * self.count
        cosines = np.sin(np.pi * (np.abs(np.arange(turn) - turn // 2) - self.count) / (turn // 2))
        return np.asarray(cosines[np.outer(2 * k + 1, k) % turn])

    @cached_property
    def analysis(self) -> Array:
        """Values to Chebyshev coefficients."""
        return np.asarray(self.weights[:, None] * self.synthesis.T)

    def cosine_sums(self, rows: Array, transposed: bool = False) -> Array:
        """Multiply from the right by `synthesis`, or by its transpose."""
        if self.count < _TRANSFORM_FROM:
            table = self.synthesis.T if transposed else self.synthesis
            if np.iscomplexobj(rows):  # NumPy would make the table complex, at twice the cost.
                return np.asarray(rows.real.copy() @ table + 1j * (rows.imag.copy() @ table))
            return np.asarray(rows @ table)
        from scipy.fft import dct  # SciPy is slow to load, and only large grids need it.

        sums = dct(rows, 3) + rows[..., :1] if transposed else dct(rows, 2)
        return np.asarray(sums / 2)

    def integral(self, nodes: Array, weights: Array, known: Array | float = 0.0) -> Array:
        """Return the matrix that takes values of F to Σ_q weights[i, q]·F(x_i·nodes[i, q]).

        `known` is added to it as it acts on Chebyshev coefficients.
        """
        shape = (self.count, nodes.shape[-1])
        nodes, weights = np.broadcast_to(nodes, shape), np.broadcast_to(weights, shape)
        result = np.empty((self.count, self.count), dtype=weights.dtype)
        rows = max(1, _CACHED_FLOATS // shape[1])
        for start in range(0, self.count, rows):
            check_time()
            chunk = slice(start, start + rows)
            places = 2 * self.points[chunk, None] * nodes[chunk] - 1
            result[chunk] = _moments(places, weights[chunk], self.count)
        result += known
        return self.cosine_sums(result * self.weights, transposed=True)


def _moments(places: Array, weights: Array, count: int) -> Array:
    """Return Σ_q weights[i, q]·T_j(places[i, q]) for j < count.

    T_(m+k) = 2 T_m T_k − T_(m−k). So recurrences for the first few k, and for m in strides of that
    many, leave the rest to products of matrices.
    """
    stride = math.isqrt(count) + 1
    low = _chebyshev_values(places, stride + 1, 1.0)
    high = _chebyshev_values(low[stride], -(-count // stride), weights)
    sums = high.transpose(1, 0, 2) @ low[:stride].transpose(1, 2, 0)
    for m in range(1, len(high)):
        sums[:, m, 1:] = 2 * sums[:, m, 1:] - sums[:, m - 1, :0:-1]
    return np.asarray(sums.reshape(len(places), -1)[:, :count])


def _chebyshev_values(places: Array, count: int, factor: Array | float) -> Array:
    """Return factor·T_j(places) for j < count, along a new first axis."""
    values = np.empty((count, *places.shape), dtype=np.result_type(places, factor))
    values[0], values[1:2], doubled = factor, factor * places, 2 * places
    for j in range(2, count):
        np.multiply(doubled, values[j - 1], out=values[j])
        values[j] -= values[j - 2]
    return values


def grid_of(count: int) -> Grid:
    """Small grids are shared between solves, such as the points of a sweep."""
    return _shared_grid(count) if count <= _SHARED_POINTS else Grid(count)


_shared_grid = lru_cache(maxsize=16)(Grid)


class FloatData:
    """The factors of a normal form as functions on arrays."""

    def __init__(self, form: NormalForm, models: Models) -> None:
        self.form, self._models = form, models
        self._series: dict[Factor, Array] = {}

    def series(self, factor: Factor) -> Array:
        if factor not in self._series:
            with working_precision(4 * BOUND_BITS):
                model = self._models.of(factor)
                known = model.known_series
                if known is None:
                    known = (
                        model.poly.coeffs()
                        if model.poly.length() < 2
                        else chebyshev.from_powers(model.poly, 2 * BOUND_BITS)[0]
                    )
                self._series[factor] = _significant(known)
        return self._series[factor]

    def values(self, factor: Factor, x: Array) -> Array:
        return np.asarray(chebval(2 * x - 1, self.series(factor)))

    def kernel_values(self, kernel: Kernel, x: Array, v: Array, gap: Array) -> Array | float:
        """Return a kernel over its power, by x and by v = ξ/x, where `gap` is 1 − v^γ."""
        values = [self._on_square(part, x, v) for part in kernel.parts if not part.of_gap]
        values += (
            self.values(f, np.outer(x, gap ** (1 / self.form.gamma))) for f in kernel.factors
        )
        return math.prod(values)

    def _on_square(self, part: Part, x: Array, v: Array) -> Array:
        model = self._models.on_square(part.regular)
        outer_step, ratio_step = (root_steps(n, self.form.gamma) for n in part.lattices)
        z, v = x**outer_step, v**ratio_step
        if isinstance(model, RidgeModel):
            weights = np.array(model.ridge.weights, dtype=float)
            ridge = np.outer(z**model.stride, polyval(v, weights / weights.sum()))
            return np.asarray(chebval(2 * ridge - 1, _significant(model.series)))
        series = np.array([to_floats(line) for line in model.series])
        outer = chebvander(2 * z - 1, len(series) - 1)
        return np.asarray(outer @ series @ chebvander(2 * v - 1, series.shape[1] - 1).T)

    def bandwidth(self, term: Term) -> int:
        """Estimate how many Chebyshev degrees the term's known factors add, to float accuracy."""
        known = [term.outer, *term.kernel.factors] + [term.inner] * (not term.arguments)
        gained = float(term.gain * self.form.gamma)
        for part in (part for part in term.kernel.parts if not part.of_gap):
            model = self._models.on_square(part.regular)
            gained += model.rows * model.stride * root_steps(part.outer_lattice, self.form.gamma)
        return sum(len(self.series(factor)) - 1 for factor in known) + math.ceil(
            min(gained, 7 * math.sqrt(gained))
        )


@lru_cache(maxsize=64)
def _formula(f: Expr, column: int | None, is_complex: bool) -> tuple[Expr, FloatProgram, bool]:
    """Return f or a derivative of it, the same in floats, and whether it is a polynomial."""
    expr = f if column is None else derivative(f, unknown_symbol(column))
    return expr, FloatProgram([expr], is_complex), is_polynomial_in_unknowns(expr, and_time=True)


class Collocation:
    """The equations at the grid's points, on the part 0 ≤ x ≤ reach of the interval.

    A nonlinear f is evaluated in floats, where it may lose digits. So are its slopes, if they are
    polynomials or may be `rough`.
    """

    def __init__(
        self, data: FloatData, grid: Grid, reach: float = 1.0, rough: bool = False
    ) -> None:
        self._rough = rough
        self._data, self.grid, self._x = data, grid, grid.points * reach
        form = self._form = data.form
        self.dtype = complex if form.is_complex else float
        self._integrals: dict[object, Array] = {}
        self.terms = [term for term in form.terms if not term.is_source]

    @cached_property
    def forcing(self) -> Array:
        form, x = self._form, self._x
        values = np.array(
            [self._data.values(g, x) * x ** steps(g.power, form.gamma) for g in form.forcing],
            dtype=self.dtype,
        )
        for term in form.terms:
            if term.is_source:
                values[term.row] += self._matrix(term) @ self._data.values(term.inner, x)
        return values

    def residual(self, y: Array) -> Array:
        result = self.forcing - y
        for term in self.terms:
            f = (
                self._evaluate(term, None, y)
                if term.column is None
                else self.slope(term, term.column, y) * y[term.column]
            )
            result[term.row] += self._matrix(term) @ f
        for delay in self._form.delays:
            result[delay.row] += self._earlier(delay) @ y[delay.column]
        return np.asarray(result)

    def slope(self, term: Term, column: int, y: Array) -> Array:
        return (
            self._evaluate(term, column, y)
            if term.arguments
            else self._data.values(term.inner, self._x)
        )

    def jacobian(self, y: Array) -> Array:
        """Return I − K'(y), indexed by equation, point, unknown and point."""
        size, count = self._form.size, self.grid.count
        result = np.eye(size * count, dtype=self.dtype).reshape(size, count, size, count)
        for term in self.terms:
            for column in term.columns:
                result[term.row, :, column] -= self._matrix(term) * self.slope(term, column, y)
        for delay in self._form.delays:
            result[delay.row, :, delay.column] -= self._earlier(delay)
        return result

    def _earlier(self, delay: Delay) -> Array:
        """Return the matrix from an unknown's values to those at the earlier times."""
        if delay not in self._integrals:
            with working_precision(_FLOAT_BITS):
                factor = float(factor_in_x(delay, self._form.gamma))
            self._integrals[delay] = self.grid.integral(np.array([factor]), np.ones(1))
        return self._integrals[delay]

    def _evaluate(self, term: Term, column: int | None, y: Array) -> Array:
        """Return a nonlinear f, or its derivative by one unknown; NaN outside its domain."""
        check_time()
        expr, in_floats, is_polynomial = _formula(term.inner.regular, column, self._form.is_complex)
        arguments = {Z: self._x ** root_steps(term.inner.lattice, self._form.gamma)}
        arguments |= {unknown_symbol(j): y[j] for j in term.arguments}
        if self._rough or column is None or is_polynomial:
            [values] = in_floats(arguments)
            return np.asarray(np.broadcast_to(values, self._x.shape))
        with working_precision(_FLOAT_BITS):
            function: Callable[..., Ball] = Program(expr, list(arguments))
            return to_floats(list(map(function, *map(to_balls, arguments.values()))))

    def _matrix(self, term: Term) -> Array:
        """Return the matrix from the values of a term's regular f to the values of the term."""
        key = (term.kernel, term.outer, term.inner.power)
        if key not in self._integrals:
            outer = self._data.values(term.outer, self._x) * self._x ** int(
                term.gain * self._form.gamma
            )
            if not term.kernel.is_plain:
                integral = self._integral(term, with_kernel=True)
            else:
                lattices = tuple(factor.lattice for factor in term.kernel.factors)
                plain = (self._form.gamma, term.kernel.order, term.inner.power, math.lcm(*lattices))
                matrix = self.grid.kept(plain, lambda: self._integral(term, with_kernel=False))
                constant = math.prod(self._data.series(f)[0] for f in term.kernel.factors)
                integral = matrix * constant
            self._integrals[key] = outer[:, None] * integral
        return self._integrals[key]

    def _integral(self, term: Term, with_kernel: bool) -> Array:
        """Integrate in w, with 1 − v = w^root, so that fractional powers of T − S become smooth."""
        gamma, order = self._form.gamma, float(term.kernel.order)
        root = math.lcm(*(factor.lattice for factor in term.kernel.factors))
        power = steps(term.inner.power + 1, gamma) - 1
        degree = self.grid.count + (self._data.bandwidth(term) if with_kernel else 0)
        far: Array | float = 0.0
        near: Array | float = 1.0
        if degree > _PANELS_FROM and not with_kernel:
            far, near = far_integrals(degree, gamma, order, power)
            near, degree = near[:, None], 4 * DEGREES_PER_PANEL
        count = math.ceil((degree / 2 + 7 * math.sqrt(gamma + power)) * math.sqrt(root)) + 8
        w, weights = gauss_jacobi(count, 0.0, order * root - 1)
        rest = np.clip(near * w**root, 1e-300, 1)
        v, gap = 1 - rest, -np.expm1(gamma * np.log1p(-rest))
        weights = weights * near**order * gamma / order * (gap / rest) ** (order - 1) * v**power
        if with_kernel:
            weights = weights * self._data.kernel_values(term.kernel, self._x, v, gap)
        return self.grid.integral(v, weights, far)
