"""The parts of the method, one by one, for those who study it.

All polynomials are lists of balls: the coefficients of 1, x, x², … with x = t^(1/γ), after the
interval is scaled to [0, 1]. `digits` sets the working precision; a ball shows what was lost.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpq, fmpq_poly

from abeltau import limits
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import Rational
from abeltau.balls.numbers import Ball, Matrix, Poly, matrix, padded, polynomial, rational
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.language.parser import parse_constant
from abeltau.problem.constants import Arithmetic
from abeltau.problem.problem import Problem
from abeltau.proof.muntz import operator as _operator
from abeltau.proof.muntz import tables as _tables
from abeltau.proof.muntz.models import Models
from abeltau.reduction.second_kind import normal_form
from abeltau.search.options import Options, whole_number
from abeltau.tau import series as _series
from abeltau.tau.band import Band
from abeltau.tau.bases import Basis, Projections
from abeltau.tau.canonical import CanonicalTable, SingularBlock
from abeltau.tau.linear import has_polynomial_kernels, singular_block
from abeltau.tau.taylor import TaylorModels

__all__ = [
    "Canonical",
    "CanonicalPolynomials",
    "TauOperator",
    "basis_polynomial",
    "beta",
    "canonical_polynomials",
    "jacobi",
    "jacobi_squared_norm",
    "muntz_legendre",
    "muntz_legendre_by_recurrence",
    "muntz_legendre_squared_norm",
    "project",
]

# Rows of a table that is listed whole. Its memory and its text grow with the square.
_LARGEST_TABLE = 500


def _bits(digits: int) -> int:
    return math.ceil(whole_number(digits, "digits", 1, limits.DIGITS) * math.log2(10)) + 16


def _degree(degree: int) -> int:
    return whole_number(degree, "degree", 0, limits.DEGREE)


def _basis(name: str, gamma: int) -> Basis:
    return Options(basis=name).basis_for(whole_number(gamma, "gamma", 1, limits.GAMMA))


def _exponent(value: object, name: str, above: int) -> Fraction:
    number = Arithmetic({}).constant(parse_constant(value, name))
    if not isinstance(number, Rational) or not above < number.value <= limits.EXPONENT:
        raise InputError(
            f"{name}: give a rational number above {above}, up to {limits.EXPONENT:,}."
        )
    return number.value


def _ball(value: object) -> Ball:
    if hasattr(value, "rad"):
        return value
    return constant_value(Arithmetic({}).constant(parse_constant(value, "a coefficient")))


def jacobi(degree: int, theta: object, xi: object) -> list[fmpq]:
    """Return the shifted Jacobi polynomial for the weight (1 − x)^theta·x^xi, exactly."""
    n, a, b = (
        _degree(degree),
        rational(_exponent(theta, "theta", -1)),
        rational(_exponent(xi, "xi", -1)),
    )
    coefficients = [math.prod((-(b + k) / k for k in range(1, n + 1)), start=fmpq(1))]
    for k in range(n):
        coefficients.append(
            coefficients[-1] * (k - n) * (n + a + b + k + 1) / ((k + 1) * (b + k + 1))
        )
    return coefficients


def jacobi_squared_norm(degree: int, theta: object, xi: object, digits: int = 30) -> arb:
    n, a, b = _degree(degree), _exponent(theta, "theta", -1), _exponent(xi, "xi", -1)
    with working_precision(_bits(digits)):
        norm = _tables.beta(n + a + 1, n + b + 1)
        for k in range(1, n + 1):  # Γ(2n + a + b + 2)/((2n + a + b + 1)·n!·Γ(n + a + b + 1))
            norm *= rational((n + a + b + k) / k)
        return norm


def muntz_legendre(degree: int, gamma: int) -> list[fmpq]:
    """Return the paper's L_(degree, 1/γ) from its explicit form, exactly."""
    return [fmpq(c) for c in _basis("legendre", gamma).unscaled(_degree(degree)).coeffs()]


def muntz_legendre_by_recurrence(degree: int, gamma: int) -> list[fmpq]:
    """Return the same from the three-term recurrence, with 2x − 1 where the paper prints t."""
    g = _basis("legendre", gamma).gamma
    now, following = fmpq_poly([1]), fmpq_poly([-g, g + 1])
    for i in range(1, _degree(degree) + 1):
        middle = (2 * i + g) * (
            (2 * i + g - 1) * (2 * i + g + 1) * fmpq_poly([-1, 2]) - (g - 1) ** 2
        )
        behind = 2 * i * (i + g - 1) * (2 * i + g + 1)
        now, following = (
            following,
            (middle * following - behind * now) / (2 * (i + 1) * (i + g) * (2 * i + g - 1)),
        )
    return list(now.coeffs())


def muntz_legendre_squared_norm(degree: int, gamma: int) -> fmpq:
    gamma = _basis("legendre", gamma).gamma
    return fmpq(gamma, 2 * _degree(degree) + gamma)


def basis_polynomial(
    degree: int, gamma: int, basis: str = "legendre", digits: int = 30
) -> list[arb]:
    """Return p_degree: the orthonormal Müntz–Legendre polynomial, or the Müntz–Chebyshev one."""
    with working_precision(_bits(digits)):
        return list(_basis(basis, gamma).polynomial(_degree(degree)).coeffs())


def project(
    coefficients: Sequence[object],
    degree: int,
    gamma: int,
    basis: str = "legendre",
    digits: int = 30,
) -> list[Ball]:
    """Return Π_degree of a Müntz polynomial."""
    with working_precision(_bits(digits) + 3 * len(coefficients)):
        poly = polynomial([_ball(c) for c in coefficients])
        return list(Projections(_basis(basis, gamma), poly).onto(_degree(degree)).coeffs())


def beta(a: object, b: object, digits: int = 30) -> arb:
    """Return B(a, b), the coefficient of t^(a+b−1) in ∫ (t − s)^(a−1) s^(b−1) ds."""
    with working_precision(_bits(digits)):
        return _tables.beta(_exponent(a, "a", 0), _exponent(b, "b", 0))


@dataclass(frozen=True)
class Canonical:
    """L q = x^power·e_unknown + r. Both q and r hold one polynomial for each unknown."""

    unknown: str
    power: int
    q: list[list[Ball]]
    r: list[list[Ball]]


@dataclass(frozen=True)
class CanonicalPolynomials:
    unknowns: tuple[str, ...]
    gamma: int
    heights: list[int]
    offsets: list[int]
    entries: list[Canonical]


class TauOperator:
    """The operator L of a linear problem whose kernels are polynomials in fractional powers.

    `heights` are the paper's h_i and `offsets` its Δ_j. Indices start at 0. Unknowns that the
    reduction adds for derivatives and inner integrals follow the user's, as aux1, aux2, ….
    """

    def __init__(self, problem: Problem | str, digits: int = 30) -> None:
        form = normal_form(problem if isinstance(problem, Problem) else Problem(problem))
        if not has_polynomial_kernels(form):
            raise InputError(
                "Canonical polynomials need a linear problem whose kernels are polynomials in "
                "fractional powers. This problem can only be solved, by the dense route."
            )
        self._bits = _bits(digits)
        with working_precision(self._bits):
            self._operator = _operator.Operator(form, Models(form.gamma, self._bits))
            self._band = Band(self._operator)
        self.gamma: int = form.gamma
        self.heights: list[int] = list(self._band.heights)
        self.offsets: list[int] = list(self._band.offsets)
        self.unknowns = (*form.names, *(f"aux{k + 1}" for k in range(form.size - len(form.names))))
        self._require_room(0)
        self._table = CanonicalTable(self._band)

    def _require_room(self, degree: int) -> None:
        size, total = len(self.unknowns), sum(self.heights)
        limits.require_memory(
            (degree + total) * size * (total + 4 * size), self._bits, "The table of residuals"
        )

    @contextmanager
    def _working_to(self, degree: int) -> Iterator[None]:
        self._require_room(degree)
        try:
            with working_precision(self._bits):
                yield
        except SingularBlock as singular:
            raise singular_block(singular) from None

    def _index(self, index: int) -> int:
        return whole_number(index, "index", 0, len(self.unknowns) - 1)

    def integral_matrix(self, i: int, j: int, rows: int) -> Matrix:
        """Return the first rows of Λ_ij: row l is the integral of x^l in equation i."""
        pair, rows = (self._index(i), self._index(j)), whole_number(rows, "rows", 1, _LARGEST_TABLE)
        columns = rows + self.heights[pair[0]]
        entries: list[Ball] = [0] * (rows * columns)
        with self._working_to(rows):
            self._band.extend(rows)
            for (*own, shift), diagonal in self._band.diagonals.items():
                if tuple(own) == pair:
                    entries[shift :: columns + 1] = diagonal[:rows]
            return matrix(rows, columns, entries)

    def leading_matrix(self, r: int) -> Matrix:
        """Return P_r."""
        with self._working_to(r := _degree(r)):
            return self._table.blocks(r)[0][1]

    def canonical(self, index: int, power: int) -> Canonical:
        """Return Q and R for x^power in one equation. The table of R is kept between calls."""
        index, power = self._index(index), _degree(power)
        with self._working_to(power):
            q, r = self._table.canonical(index, power)
        return Canonical(self.unknowns[index], power, _lists(q), _lists(r))

    def apply(self, polys: Sequence[Sequence[object]]) -> list[list[Ball]]:
        """Return L of one polynomial for each unknown."""
        if len(polys) != len(self.unknowns):
            raise InputError(f"Give {len(self.unknowns)} polynomials, one for each unknown.")
        with self._working_to(max(map(len, polys))):
            given = [polynomial([_ball(c) for c in poly]) for poly in polys]
            return _lists(self._operator.apply(given, {}))

    def forcing(self) -> list[list[Ball]]:
        """Return G: exactly if it is a polynomial, and otherwise its model to this many digits."""
        with self._working_to(0):
            return _lists([g.poly for g in self._operator.forcing()])

    def local_series(self, degree: int) -> list[list[Ball]]:
        """Return the solution's series at the left end, as in the paper's smoothness theorem."""
        with self._working_to(degree := _degree(degree)):
            models = TaylorModels(self.gamma, degree + 1)
            forcing = _operator.Operator(self._operator.form, models).forcing()
            series = _series.local_series(self._band, [g.poly for g in forcing], degree)
            return [padded(poly, degree + 1) for poly in series]


def _lists(polys: Sequence[Poly]) -> list[list[Ball]]:
    return [list(poly.coeffs()) for poly in polys]


def canonical_polynomials(
    problem: Problem | str, up_to: int, digits: int = 30
) -> CanonicalPolynomials:
    """Return Q and R for every equation and every power of x up to `up_to`."""
    up_to = whole_number(up_to, "up to", 0, _LARGEST_TABLE)
    operator = TauOperator(
        problem, min(whole_number(digits, "digits", 1, limits.DIGITS) + 10 + up_to, limits.DIGITS)
    )
    size = len(operator.unknowns)
    limits.require_memory(
        (size * (up_to + 1)) ** 2, operator._bits, "The list of canonical polynomials"
    )
    entries = [operator.canonical(i, power) for power in range(up_to + 1) for i in range(size)]
    return CanonicalPolynomials(
        operator.unknowns, operator.gamma, operator.heights, operator.offsets, entries
    )
