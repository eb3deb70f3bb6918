"""Rigorous models of the data: polynomials in x = T^(1/γ), each with a proved remainder."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

from flint import arb, arb_poly, ctx

from abeltau import limits
from abeltau.algebra.endpoint import Factor, V, Z
from abeltau.algebra.evaluation import Program, constant_value, is_entire, is_real
from abeltau.algebra.expression import (
    ONE,
    Expr,
    Power,
    Product,
    Removable,
    Sum,
    Symbol,
    place_of,
    refusal,
)
from abeltau.balls import chebyshev
from abeltau.balls.cover import Cell, position
from abeltau.balls.expansion import Expansion
from abeltau.balls.numbers import (
    Ball,
    Poly,
    PrecisionLost,
    absolute_sum,
    ball,
    excess_bits,
    integer_power,
    largest,
    log2,
    magnitude,
    padded,
    polynomial,
    power_of_two,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.lattice import root_steps
from abeltau.proof.effort import afford_constants, metered, operations, times_as_long
from abeltau.proof.muntz.along import is_polynomial_in_unknowns, multiplied_out
from abeltau.proof.muntz.centred import centred_series, has_series
from abeltau.proof.muntz.ellipse import Ellipse, best_ellipse
from abeltau.proof.muntz.mixed import MixedModel, RidgeModel, SquareModel
from abeltau.proof.muntz.ridges import as_ridge
from abeltau.watch import check_time, phase, spend

if TYPE_CHECKING:
    from abeltau.balls.curve import Curve

# Spare bits for sampling. More make a second, finer pass rarer, and each pass dearer.
_GUARD_BITS = 32
# Above this accuracy a Taylor series may replace samples. Below it, its longer series costs more.
_SERIES_BITS = 500
# A polynomial up to this degree is expanded exactly. More would spare a remainder, but its powers
# cancel, and a model is then far shorter.
_LARGEST_EXACT_DEGREE = 2_000
_PURPOSE = "A model of the data"


@dataclass(frozen=True)
class Model:
    """A function within `remainder` of a polynomial on [0, 1]. Polynomial data have remainder 0."""

    poly: Poly
    remainder: arb
    known_series: Sequence[Ball] | None = None

    @cached_property
    def sup(self) -> arb:
        """A bound on |poly|."""
        if self.known_series is None:
            return chebyshev.sup_bound(self.poly, BOUND_BITS)
        return magnitude(absolute_sum(self.known_series) + self.remainder)


class Models:
    """Models of the regular parts of the data, to within about 2^(−accuracy)."""

    def __init__(self, gamma: int, accuracy: int) -> None:
        self.gamma, self.accuracy = gamma, accuracy
        self._known: dict[tuple[Expr, int], Model] = {}
        self._exact: dict[tuple[Expr, int, int], Model] = {}
        self._mixed: dict[Expr, MixedModel] = {}
        self._held, self._constants = 0, set[Expr]()

    def of(self, factor: Factor) -> Model:
        """Model a factor's regular part. A polynomial is enclosed at the current precision."""
        expr, step = factor.regular, root_steps(factor.lattice, self.gamma)
        if (expr, step) in self._known:
            return self._known[expr, step]
        if (key := (expr, step, ctx.prec)) not in self._exact:
            afford_constants(expr, self._constants)
            if not is_polynomial(factor, self.gamma):
                model = interpolant(expr, step, self.accuracy, {})
                self._hold(2 * model.poly.length(), max(self.accuracy, 0) + model.poly.length())
                self._known[expr, step] = model
                return model
            if expr.symbols:
                length = int(_degree(expr, Z)) + 1
                limits.require_bytes(limits.ball_bytes(4 * length, ctx.prec), _PURPOSE)
                spend(limits.product_work(operations(expr) * length, ctx.prec))
            poly = _expanded(expr, Z, step)
            self._hold(poly.length(), sum(c.bits() for c in poly.coeffs()) // max(poly.length(), 1))
            self._exact[key] = Model(poly, arb(0))
        return self._exact[key]

    def on_square(self, regular: Expr) -> MixedModel:
        """Model a function of Z and V on their unit square."""
        if regular not in self._mixed:
            with phase("model"):
                model = _mixed_model(regular, self.accuracy)
            self._hold(2 * model.coefficients, max(self.accuracy, 0))
            self._mixed[regular] = model
        return self._mixed[regular]

    def _hold(self, balls: int, bits: int) -> None:
        """Each model was counted as it was made. All of them together must fit too."""
        self._held += limits.ball_bytes(balls, bits)
        limits.require_bytes(self._held, _PURPOSE)

    def degree(self, factor: Factor) -> int:
        degree: int = self.of(factor).poly.degree() if factor.regular.symbols else 0
        return max(degree, 0)

    def cancelled_bits(self, factor: Factor) -> int:
        """Estimate the bits that a model's large coefficients cost in a product."""
        if factor.regular == ONE:
            return 0
        return excess_bits(absolute_sum(self.of(factor).poly.coeffs()))


def is_polynomial(factor: Factor, gamma: int) -> bool:
    return _degree(factor.regular, Z) * root_steps(factor.lattice, gamma) <= _LARGEST_EXACT_DEGREE


def _degree(expr: Expr, variable: Symbol) -> float:
    """Return the degree of a polynomial, or infinity for anything else."""
    if not expr.symbols:
        return 0

    @cache
    def visit(node: Expr) -> float:
        match node:
            case _ if not node.symbols:
                return 0
            case Sum():
                return max(map(visit, node.terms))
            case Product():
                return sum(map(visit, node.factors))
            case Power(exponent=n) if n.denominator == 1 and n > 0:
                return visit(node.base) * n.numerator
            case Removable() if node.argument == variable:
                return _degree(node.numerator, node.bound)
        return 1 if node == variable else math.inf

    return visit(expr)


def _expanded(expr: Expr, variable: Symbol, step: int) -> Poly:
    """Return a polynomial in variable = x^step as one in x."""
    if not expr.symbols:
        return polynomial([constant_value(expr)])

    @cache
    def visit(node: Expr) -> Poly:
        match node:
            case _ if not node.symbols:
                return polynomial([constant_value(node)])
            case Sum():
                return sum((visit(term) * ball(c) for term, c in node.terms.items()), arb_poly())
            case Product():
                return math.prod(map(visit, node.factors))
            case Power():
                return visit(node.base) ** node.exponent.numerator
            case Removable():
                return _expanded(node.numerator, node.bound, step).right_shift(node.order * step)
        return arb_poly([1]).left_shift(step)

    return visit(expr)


def along_curves(expr: Expr, step: int, accuracy: int, curves: Mapping[Symbol, "Curve"]) -> Model:
    """Model a nonlinear f. A polynomial in the unknowns needs neither samples nor an ellipse."""
    if not is_polynomial_in_unknowns(expr):
        return interpolant(expr, step, accuracy, curves)

    def of_time(part: Expr) -> Expansion:
        model = interpolant(part, step, ctx.prec - _GUARD_BITS, {})
        return Expansion.of(model.known_series or ()).widened(model.remainder, is_real(part))

    def product() -> list[Ball]:
        unknowns = {symbol: Expansion.of(curve.series) for symbol, curve in curves.items()}
        return multiplied_out(expr, step, unknowns, of_time).series()

    with phase("model"), working_precision(BOUND_BITS):
        longest = max(len(curve.series) for curve in curves.values())
        return _in_powers(expr, _precisely(product, accuracy + 2, 2 * longest), arb(0), accuracy)


def interpolant(expr: Expr, step: int, accuracy: int, curves: Mapping[Symbol, "Curve"]) -> Model:
    """Model a function of Z = x^step and, if it is nonlinear, of polynomials in x."""
    symbols = [Z, *curves]
    longest = max((len(curve.series) for curve in curves.values()), default=0)
    with phase("model"), working_precision(BOUND_BITS):
        program = Program(expr, symbols, proving=True)

        def bound(cell: Cell) -> Ball:
            z = integer_power(position(*cell), step)
            return program(z, *(curve.enclose(*cell) for curve in curves.values()))

        guess = (
            max(accuracy, 1) / (12 * longest)
            if curves
            else _likely_height(expr, accuracy) / step**0.4
        )
        symmetric = is_real(expr) and all(curve.is_real for curve in curves.values())
        best = best_ellipse(metered(bound, expr), accuracy + 2, guess, symmetric, 0, bool(curves))
        ellipse, count = _resolve(expr, best, accuracy + 2)
        count = chebyshev.fast_length(max(count, longest))

        def samples() -> list[Ball]:
            function = Program(expr, symbols)
            roots = [integer_power(x, step) for x in chebyshev.nodes(count)]
            values = [chebyshev.sample(curve.series, count) for curve in curves.values()]
            return chebyshev.interpolate(
                [_sampled(function, p) for p in zip(roots, *values, strict=True)]
            )

        longer = times_as_long(operations(expr))
        terms = ellipse.taylor_terms(accuracy + 2)
        if accuracy > _SERIES_BITS and terms < 1.6 * count and not curves and has_series(expr):
            count = math.ceil(terms)
            compute, error = partial(centred_series, expr, step, count), ellipse.taylor_error(count)
            spend(longer * count * (2e-5 + 1.5e-7 * (accuracy / 64) ** 1.5))
            found = _precisely(compute, accuracy + 2, count)
        else:
            spend(longer * count * (3e-5 + 3e-7 * (max(accuracy, 0) / 64) ** 1.5))
            found, error = _precisely(samples, accuracy + 2, count), ellipse.error(count)
        return _in_powers(expr, found, error, accuracy)


def _in_powers(expr: Expr, found: Sequence[Ball], error: arb, accuracy: int) -> Model:
    """Return the model of a function that is within `error` of this series."""
    series, dropped = chebyshev.trimmed(found, power_of_two(-accuracy - 1))
    _require_degree(expr, len(series))
    limits.require_memory(16 * len(series), accuracy + 3 * len(series), _PURPOSE)
    poly, rounding = chebyshev.to_powers(series, accuracy + 8)
    return Model(poly, magnitude(error + dropped + rounding), series)


def _mixed_model(expr: Expr, accuracy: int) -> MixedModel:
    if (found := as_ridge(expr)) is None:
        return _interpolant_on_square(expr, accuracy)
    ridge, profile = found
    model = interpolant(profile, 1, accuracy, {})
    with working_precision(BOUND_BITS):
        return RidgeModel(ridge, model.poly, model.known_series or (), model.remainder, model.sup)


def _interpolant_on_square(expr: Expr, accuracy: int) -> SquareModel:
    """Interpolate in Z and V. The error in V is amplified by the Lebesgue constant in Z."""
    finer = accuracy + 8
    with working_precision(BOUND_BITS):
        sides = []
        for symbols in ([Z, V], [V, Z]):
            if symbols == [Z, V] and Z not in expr.symbols:
                sides.append((Ellipse(1.0, arb(0)), 1))  # One point in Z leaves no error.
                continue
            program = Program(expr, symbols, proving=True)

            def bound(cell: Cell, program: Program = program) -> Ball:
                return program(position(cell[0], cell[1]), position(cell[2]))

            guess = _likely_height(expr, finer)
            ellipse = best_ellipse(metered(bound, expr), finer, guess, is_real(expr), 1)
            sides.append(_resolve(expr, ellipse, finer))
        rows, columns = (chebyshev.fast_length(count) for _, count in sides)
        longer = times_as_long(operations(expr))
        spend(longer * rows * columns * (3e-5 + 2e-8 * (rows + columns) * (1 + finer / 200)))
        lebesgue = 1 + rows.bit_length()  # At least 1 + (2/π) log n.
        error = sides[0][0].error(rows) + lebesgue * sides[1][0].error(columns)

        def samples() -> list[Ball]:
            function, across = Program(expr, [Z, V]), chebyshev.nodes(columns)
            lines = [
                chebyshev.interpolate([_sampled(function, (z, v)) for v in across])
                for z in chebyshev.nodes(rows)
            ]
            return [c for line in zip(*lines, strict=True) for c in chebyshev.interpolate(line)]

        flat = _precisely(samples, finer, 2 * rows * columns)
        series = [flat[m::rows] for m in range(rows)]
        for _ in range(2):
            kept, dropped = chebyshev.trimmed(
                list(map(absolute_sum, series)), power_of_two(-accuracy - 2)
            )
            error += dropped
            series = [list(line) for line in zip(*series[: max(len(kept), 1)], strict=True)]
        powers = series
        for _ in range(2):
            converted = [chebyshev.to_powers(line, finer + 12) for line in powers]
            error += absolute_sum(rounding for _, rounding in converted)
            lines = [padded(poly, len(powers[0])) for poly, _ in converted]
            powers = [list(line) for line in zip(*lines, strict=True)]
        return SquareModel(powers, series, magnitude(error), magnitude(absolute_sum(flat) + error))


def _sampled(function: Program, point: Sequence[Ball]) -> Ball:
    check_time()
    return function(*point)


def _likely_height(expr: Expr, accuracy: int) -> float:
    return (math.log(max(accuracy, 16)) / 2 - 0.4) / math.pi if is_entire(expr) else 0.375


def _resolve(expr: Expr, ellipse: Ellipse | None, accuracy: int) -> tuple[Ellipse, int]:
    points = math.inf if ellipse is None else ellipse.points(accuracy)
    _require_degree(expr, points / 3)  # The estimate is generous, and the series is trimmed later.
    assert ellipse is not None
    return ellipse, math.ceil(points)


def _require_degree(expr: Expr, degree: float) -> None:
    if degree > limits.DEGREE:
        place = place_of(expr)
        raise refusal(
            f"this function needs a polynomial past the limit of degree {limits.DEGREE:,}: it "
            "varies too fast, or has a singularity too close to the interval. Ask for fewer "
            "digits, or end the interval earlier.",
            place,
        )


def _precisely(compute: Callable[[], list[Ball]], accuracy: int, count: int) -> list[Ball]:
    """Run `compute` at rising precision, until large values and cancellation are paid for."""
    extra = _GUARD_BITS + 2 * count.bit_length()
    for _ in range(8):
        bits = max(accuracy, 0) + extra
        limits.require_memory(8 * count, bits, _PURPOSE)
        with working_precision(bits):
            try:
                values = compute()
            except PrecisionLost:
                values = [arb.nan()]
        shortfall = log2(largest(value.rad() if value.is_finite() else value for value in values))
        shortfall += accuracy + count.bit_length()
        if shortfall < 0:
            return values
        extra += _GUARD_BITS + (math.ceil(shortfall) if shortfall < math.inf else 3 * extra)
    raise PrecisionLost
