"""The operator L = I − K on powers of x, for kernels that are Müntz polynomials."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import acb_mat, arb, arb_poly

from abeltau.balls.numbers import Ball, Matrix, Poly, matrix
from abeltau.form.normal_form import Term
from abeltau.proof.muntz.delays import power_factors
from abeltau.proof.muntz.kernels.kinds import convolution_of, on_powers
from abeltau.proof.muntz.operator import Operator
from abeltau.tau.bases import Basis


@dataclass(frozen=True)
class TauSolution:
    """L·polys = forcing + H, where H_i = Σ_k tau[i][k]·p_(N+1+k)."""

    polys: list[Poly]
    tau: list[list[Ball]]


def linear_terms(operator: Operator) -> Iterator[tuple[Term, int]]:
    return ((term, term.column) for term in operator.form.terms if term.column is not None)


def pair_heights(operator: Operator) -> list[list[int]]:
    """Return h_ij: how many powers the integrals of unknown j add in equation i."""
    size, models = operator.form.size, operator.models
    heights = [[0] * size for _ in range(size)]
    for term, column in linear_terms(operator):
        height = operator.tables.steps(term.gain)
        height += models.degree(term.outer) + models.degree(term.inner)
        height += on_powers(term.kernel).height(models)
        heights[term.row][column] = max(heights[term.row][column], height)
    return heights


class Band:
    """The diagonals of the paper's matrices Λ_ij, its heights h_i and its offsets Δ_j."""

    def __init__(self, operator: Operator) -> None:
        self._operator, self.size = operator, operator.form.size
        pairs = pair_heights(operator)
        self.heights = [max(row) for row in pairs]
        self.offsets = [
            min(h - row[j] for h, row in zip(self.heights, pairs, strict=True))
            for j in range(self.size)
        ]
        # (i, j, shift) -> multiples of Beta tables, each named by its arguments in powers of x.
        self._recipes: dict[tuple[int, int, int], list[tuple[Ball, int, int]]] = defaultdict(list)
        for term, column in linear_terms(operator):
            outer, inner = (_nonzero(operator.models.of(f).poly) for f in (term.outer, term.inner))
            gap = _nonzero(convolution_of(term.kernel).model(operator.models).poly)
            order, start = (
                operator.tables.steps(term.kernel.order),
                operator.tables.steps(term.inner.power) + operator.form.gamma,
            )
            gain = operator.tables.steps(term.gain)
            for p, a in outer:
                for m, k in gap:
                    for q, b in inner:
                        self._recipes[term.row, column, gain + p + m + q].append(
                            (a * k * b, order + m, start + q)
                        )
        self._length = 0
        self.diagonals: dict[tuple[int, int, int], list[Ball]] = {key: [] for key in self._recipes}
        self._set_delays(0)

    def _set_delays(self, length: int) -> None:
        """A delay has a row of its own, with one diagonal."""
        form = self._operator.form
        for delay in form.delays:
            self.diagonals[delay.row, delay.column, 0] = power_factors(delay, form.gamma, length)

    def extend(self, length: int) -> None:
        """Fill in diagonals[i, j, shift][l], the coefficient of x^(l+shift)·e_i in K(x^l·e_j)."""
        if length <= self._length:
            return
        done, count = self._length, length - self._length
        tables: dict[tuple[int, int], list[arb]] = {}
        for key, recipe in self._recipes.items():
            total: list[Ball] = []
            for coefficient, a, b in recipe:
                if (a, b) not in tables:
                    tables[a, b] = self._operator.tables.gammas.betas(a, b, length)[done:]
                scaled = [coefficient * value for value in tables[a, b]]
                total = [x + y for x, y in zip(total, scaled, strict=True)] if total else scaled
            self.diagonals[key] += total
        self._set_delays(length)
        self._length += count

    def block(self, keys: Sequence[tuple[int, int, int]], powers: Sequence[int]) -> Matrix:
        """Return the matrix of these diagonals, with column j taken at the power powers[j]."""
        entries: list[Ball] = [0] * self.size**2
        for i, j, shift in keys:
            entries[i * self.size + j] = self.diagonals[i, j, shift][powers[j]]
        return matrix(self.size, self.size, entries)


class ImageBand(Band):
    """The same diagonals, read off the images of the powers. It serves any kernel's model."""

    def __init__(self, operator: Operator) -> None:
        self._operator, self.size = operator, operator.form.size
        self.heights = [max(row) for row in pair_heights(operator)]
        self.diagonals = {}

    def extend(self, length: int) -> None:
        if any(len(diagonal) >= length for diagonal in self.diagonals.values()):
            return
        self.diagonals = defaultdict(lambda: [arb(0)] * length)
        self._set_delays(length)
        for term, column in linear_terms(self._operator):
            inner = self._operator.models.of(term.inner).poly
            for power in range(length):
                image = self._operator.image(term, inner, power).right_shift(power)
                for shift, c in _nonzero(image):
                    self.diagonals[term.row, column, shift][power] += c


def _nonzero(poly: Poly) -> list[tuple[int, Ball]]:
    return [(k, c) for k, c in enumerate(poly.coeffs()) if not c.is_zero()]


class RightSides:
    """The columns of the τ system: the forcing, then each p_j that may perturb an equation."""

    def __init__(
        self, forcing: Sequence[Poly], basis: Basis, degree: int, heights: Sequence[int]
    ) -> None:
        self.forcing, self._heights = forcing, heights
        degrees = range(degree + 1, degree + 1 + max(heights))
        # Whole coefficients are shorter, so their scales are taken out of τ at the end.
        self.perturbations = [arb_poly(basis.unscaled(j)) for j in degrees]
        self._scales = list(map(basis.scale, degrees))
        self.columns = 1 + sum(heights)

    def block(self, powers: Sequence[int]) -> Matrix:
        """Return the coefficients of x^powers[i] in equation i, for all columns."""
        entries: list[Ball] = []
        before = 0
        for g, height, power in zip(self.forcing, self._heights, powers, strict=True):
            own = [p[power] for p in self.perturbations[:height]]
            entries += [g[power], *[0] * before, *own, *[0] * (self.columns - 1 - before - height)]
            before += height
        return matrix(len(self.forcing), self.columns, entries)

    def perturbed(self, values: Sequence[Ball]) -> tuple[list[Poly], list[list[Ball]]]:
        """Return forcing + H for these multiples of the columns, and the τ by equation."""
        remaining = iter(values)
        tau = [[next(remaining) for _ in range(height)] for height in self._heights]
        polys = [
            sum((p * c for p, c in zip(self.perturbations, own, strict=False)), g)
            for g, own in zip(self.forcing, tau, strict=True)
        ]
        return polys, [[c / s for c, s in zip(own, self._scales, strict=False)] for own in tau]


def solve_bordered(rows: list[list[Ball]], enclose: bool = True) -> list[Ball]:
    """Return z with row[0] + row[1:]·z = 0 for each row, or raise ZeroDivisionError."""
    if not rows:
        return []
    size = len(rows)
    system = matrix(size, size, [entry for row in rows for entry in row[1:]])
    return list(solve_linear(system, matrix(size, 1, [-row[0] for row in rows]), enclose).entries())


def solve_linear(system: Matrix, rhs: Matrix, enclose: bool = True) -> Matrix:
    if type(system) is not type(rhs):
        system, rhs = acb_mat(system), acb_mat(rhs)
    return system.solve(rhs, algorithm=None if enclose else "approx")
