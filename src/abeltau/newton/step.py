"""The Tau step on one cell: Newton's method with a float Jacobian and a residual in balls."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from flint import acb, arb

from abeltau.algebra.calculus import derivative
from abeltau.algebra.expression import add
from abeltau.balls.floats import Array
from abeltau.balls.numbers import PrecisionLost, largest, log2, parts, power_of_two, to_fixed_point
from abeltau.certify.pieces.residual import Page
from abeltau.mesh.functions import Functions
from abeltau.mesh.integrals import CellIntegrals, Integrals, integrand
from abeltau.mesh.models import CellModels, ranges
from abeltau.mesh.near import Near
from abeltau.mesh.operator import Operator
from abeltau.mesh.piece import Piece
from abeltau.mesh.series import Balls, midpoints, resized, to_array
from abeltau.reduction.normal_form import unknown_symbol

_MOST_ITERATIONS = 60
_MOST_SUBSTITUTIONS = 5_000
_FLOAT_GAIN = 2.0**-40
_LARGEST_DENSE = 400
_GRID_BITS = 9

_to_real, _to_complex = np.frompyfunc(arb, 1, 1), np.frompyfunc(acb, 1, 1)


@dataclass(frozen=True)
class Aim:
    """Unknown j is about 2^sizes[j] so far, and should be right to `bits` bits of that."""

    sizes: Array
    bits: float


class _Slopes:
    """The derivatives of one shape's integrands, with the rows and columns they belong to."""

    def __init__(self, group: Integrals) -> None:
        entries = [
            (row, j, add(derivative(integrand(term), unknown_symbol(j)) for term in terms))
            for row, terms in zip(group.rows, group.terms, strict=True)
            for j in sorted({j for term in terms for j in term.columns})
        ]
        self.rows, self.columns = [e[0] for e in entries], [e[1] for e in entries]
        self.functions = Functions([expr for *_, expr in entries])


class Stepper:
    def __init__(self, operator: Operator) -> None:
        self._operator, self._form, basis = operator, operator.form, operator.basis
        self._kind = complex if operator.form.is_complex else float
        self._terms, self._slopes = basis.terms, list(map(_Slopes, operator.groups))
        angles = np.pi * (np.arange(basis.points) + 0.5) / basis.points
        self._synthesis = np.cos(np.outer(angles, np.arange(basis.points)))
        self._analysis = np.linalg.inv(self._synthesis)[: basis.terms]
        self._weights: dict[Near, Array] = {}

    def piece(self, page: Page, start: Balls, aim: Aim, forced: bool) -> Piece | None:
        """Solve on the page's cell from these values at its left end; None if that fails."""
        found = self._constant(page, start, aim) if page.onset else self._newton(page, start, aim)
        if found is None:
            return None
        series, stiffness = found
        if forced:
            series = series - page.forcing.coefficients
        exponents = [math.floor(e) for e in aim.sizes - aim.bits - stiffness - _GRID_BITS]
        try:
            integers = [
                [to_fixed_point(part, -e)[0] for part in parts(self._typed(column))]
                for column, e in zip(series.T, exponents, strict=True)
            ]
        except PrecisionLost:
            return None
        real, *imaginary = (
            tuple(tuple(map(int, own[k])) for own in integers) for k in range(len(integers[0]))
        )
        return Piece(page.cell, tuple(exponents), real, imaginary[0] if imaginary else (), forced)

    def _typed(self, column: Balls) -> list[arb | acb]:
        return list(map(acb, column)) if self._form.is_complex else column.tolist()

    def _constant(self, page: Page, start: Balls, aim: Aim) -> tuple[Balls, float] | None:
        """Substitute until the constant settles. It does wherever the proof could succeed."""
        assert page.onset is not None
        g = ranges(self._operator.forcing, page.cell, None, self._form.is_complex)
        values, last = midpoints(g), math.inf
        for _ in range(_MOST_SUBSTITUTIONS):
            image = g + page.onset.integrals(page.cell, values)
            change = max(
                log2(d) - e for d, e in zip(midpoints(image) - values, aim.sizes, strict=True)
            )
            if not all(value.is_finite() for value in image) or change > last + 32:
                return None
            values, last = midpoints(image), min(change, last)
            if change < -aim.bits - _GRID_BITS:
                break
        return values[None, :], 0.0

    def _newton(self, page: Page, start: Balls, aim: Aim) -> tuple[Balls, float] | None:
        assert page.operator is not None
        terms, is_linear = self._terms, self._form.is_linear
        units = np.array([power_of_two(math.ceil(e)) for e in aim.sizes], dtype=object)
        series, g = resized(start[None, :], terms), page.forcing.coefficients
        goal, last, solve, stiffness = 2.0 ** (-aim.bits - 4), math.inf, None, 0.0
        for _ in range(_MOST_ITERATIONS):
            image, values = page.operator.estimate(series)
            if solve is None:
                if (linearised := self._linearised(page, values, units)) is None:
                    return None
                solve, stiffness = linearised
            residual = self._floats((image[:terms] + g - series) / units)
            step = solve(residual.T.ravel()).reshape(-1, terms).T
            if not (size := float(np.abs(step).max())) < last * (1 if is_linear else 2):
                return (series, stiffness) if last < goal * 2**30 else None
            to_balls = _to_complex if self._form.is_complex else _to_real
            series = midpoints(series + to_balls(step) * units)
            rate = max(size / last, _FLOAT_GAIN) if last < math.inf or is_linear else 1.0
            if size * rate * 2**stiffness <= goal:
                return series, stiffness
            if not is_linear and size * size > goal and size > 2.0**-36:
                solve = None
            last = size
        return None

    def _floats(self, values: Balls) -> Array:
        return np.asarray(values, dtype=self._kind)

    def _linearised(
        self, page: Page, values: Balls, units: Balls
    ) -> tuple[Callable[[Array], Array], float] | None:
        """Return a solver for the Jacobian in these units, and log2 of its largest entry."""
        assert page.operator is not None
        blocks, rows, columns = [np.zeros((0, self._terms, self._terms))], list[int](), list[int]()
        for group, slopes in zip(page.operator.groups, self._slopes, strict=True):
            if slopes.rows:
                models = CellModels(slopes.functions, self._operator.basis, page.cell, False)
                weights, scale = self._integration(group)
                factors = units[slopes.columns] / units[slopes.rows] * scale
                along = self._floats(models.values(values) * factors)
                blocks.append(weights @ (along.T[:, :, None] * self._synthesis[:, : self._terms]))
                rows, columns = rows + slopes.rows, columns + slopes.columns
        joined = np.concatenate(blocks)
        if not np.isfinite(joined).all():
            return None
        solve = _factorised(joined, rows, columns, self._form.size)
        return solve and (solve, math.log2(np.abs(joined).max(initial=1.0)))

    def _integration(self, group: CellIntegrals) -> tuple[Array, arb]:
        """Return the map from an integrand's values to its term's series, and a factor of it."""
        near, scale = group.near.near, group.near.scale
        if near not in self._weights:
            own = self._floats(to_array(near.own.image))
            self._weights[near] = self._synthesis @ own @ self._analysis
        weights = self._weights[near]
        if group.mixed is not None:
            mixed = self._floats(to_array(group.mixed.coefficients))
            weights = weights * (self._synthesis @ mixed @ self._synthesis.T)
        if group.outer is not None and not (size := largest(group.outer.sups)).is_zero():
            outer = self._synthesis[:, : self._terms] @ self._floats(
                group.outer.coefficients / size
            )
            weights, scale = outer * weights, scale * size
        return self._analysis @ weights, scale


def _factorised(
    blocks: Array, rows: list[int], columns: list[int], size: int
) -> Callable[[Array], Array] | None:
    """Factorise the identity less these blocks."""
    terms = blocks.shape[1]
    if size * terms > _LARGEST_DENSE:
        return _sparsely(blocks, np.array(rows, dtype=int), np.array(columns, dtype=int), size)
    matrix = np.eye(size * terms, dtype=blocks.dtype)
    for block, i, j in zip(blocks, rows, columns, strict=True):
        matrix[i * terms : (i + 1) * terms, j * terms : (j + 1) * terms] -= block
    try:
        return np.linalg.inv(matrix).dot
    except np.linalg.LinAlgError:
        return None


def _sparsely(
    blocks: Array, rows: Array, columns: Array, size: int
) -> Callable[[Array], Array] | None:
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import splu

    terms = blocks.shape[1]
    within = np.indices((terms, terms))
    places = [
        (own[:, None, None] * terms + k).ravel()
        for own, k in zip((rows, columns), within, strict=True)
    ]
    matrix = csc_array((blocks.ravel(), tuple(places)), shape=(size * terms,) * 2)
    try:
        solve: Callable[[Array], Array] = splu(identity(size * terms, format="csc") - matrix).solve
    except RuntimeError:
        return None
    return solve
