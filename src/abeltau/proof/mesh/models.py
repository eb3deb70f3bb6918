"""Rigorous models, on one cell, of functions of T and of the unknowns.

If a function is holomorphic in the Bernstein ellipse ρ, and within M of a constant there, then its
interpolant at n Chebyshev points is within 4Mρ^(1−n)/(ρ − 1) of it. Where no ellipse serves, the
model is a constant with the function's whole range as its slack.

An unknown with slack is a polynomial plus an offset that changes with T. Every fixed offset gives
a holomorphic function whose interpolant lies in the same balls, so their radii join the slack.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import numpy as np
from flint import acb, arb, arb_poly, ctx

from abeltau import limits
from abeltau.algebra.expression import Expr, Symbol
from abeltau.algebra.selections import Selection, Switch
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, ball, largest, log2, magnitude, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.coordinates import T
from abeltau.form.kernels import Kernel
from abeltau.form.normal_form import unknown_index, unknown_symbol
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.branches import (
    decided,
    exact_range,
    functions_of,
    is_known,
    is_straight,
    kinks_in_unknowns,
    with_branches,
)
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions, spread
from abeltau.proof.mesh.powers import CoordinatePower, power_on_disc, power_on_segment
from abeltau.proof.mesh.series import (
    Balls,
    Series,
    absolute_sums,
    applied,
    balls,
    filled,
    midpoints,
)
from abeltau.watch import spend

# Models aim this far beyond the accuracy. More need wider ellipses, which fail more often.
_SPARE_BITS = 12
# A series may cancel this many bits. More admit larger arguments, at that much more precision.
_MOST_LOST_BITS = 3_000
# The powers q that are tried at the right end, as shares of the most. More cost a bound each.
_SHARES_OF_ROOM = [Fraction(k, 64) for k in (1, *range(8, 64, 8), 60, 63)]
# A rough mean over a formula: a sum costs next to nothing, and a function tens of products.
_PRODUCTS_PER_OPERATION = 4


@lru_cache(maxsize=64)
def nodes(points: int, bits: int) -> Balls:
    with working_precision(bits):
        return balls(chebyshev.nodes(points))


def bernstein_factor(rho: arb, points: int) -> arb:
    """Return the multiple of M that bounds the error of an interpolant at this many points."""
    return 4 * rho ** (1 - points) / (rho - 1)


@lru_cache(maxsize=16)
def ellipses(points: int, accuracy: int) -> list[tuple[arb, arb, arb]]:
    """Return the ρ to try, each with its semi-major axis on [0, 1] and its factor of M.

    The widest serve an entire function whose enclosure on a box is very crude.
    """
    needed = 2 ** ((accuracy + _SPARE_BITS) / max(points - 1, 1))
    sizes = [needed, needed**0.8, needed * 1.5, needed**0.55, needed**0.2, needed * 5, needed * 64]
    with working_precision(BOUND_BITS):
        radii = [arb((round(256 * size) + 1, -8)) for size in sizes]
        return [(r, (r + 1 / r) / 4, bernstein_factor(r, points)) for r in radii]


def sampling_bits(functions: Functions, level: int, samples: int) -> int:
    """Return a precision that pays for what cancels on a cell this short, and count its cost."""
    bits: int = ctx.prec + 64 * -(-functions.cancelling * (level + 16) // 64)
    if bits > 2 * limits.MESH_BITS:  # Up to there, the estimate for a piece covers it.
        limits.require_memory(samples * functions.operations, bits, "A piece this short")
        spend(limits.product_work(_PRODUCTS_PER_OPERATION * samples * functions.operations, bits))
    return bits


def powers_at(points: Balls, power: CoordinatePower) -> Balls:
    return points if power.exponent == 1 else points ** ball(power.exponent)


class CellModels:
    """Models of some functions on one cell. Use it at the basis's precision.

    Unless `with_ends`, they may fail at the cell's two ends, which no integral feels.
    """

    def __init__(
        self,
        functions: Functions,
        basis: Basis,
        cell: Cell,
        is_complex: bool,
        with_ends: bool = True,
    ) -> None:
        self.functions = self._given = functions
        self._basis, self._cell = basis, cell
        self._is_complex, self._with_ends = is_complex, with_ends
        self._bits = sampling_bits(functions, cell.level, basis.points)
        self.functions = self._decided(functions, None)
        self._powers = functions.powers

    @cached_property
    def known(self) -> dict[Symbol, Balls]:
        """The powers of T at the Chebyshev points."""
        if not self._powers:
            return {}
        with working_precision(self._bits):
            times = nodes(self._basis.points, self._bits) * self._cell.length + self._cell.start
            return {power: powers_at(times, power) for power in self._powers}

    def values(self, unknowns: Balls | None = None) -> Balls:
        """Return the functions at the Chebyshev points, given the unknowns there."""
        functions, arguments = self.functions, dict(self.known)
        for symbol in functions.symbols:
            if symbol not in arguments:
                assert unknowns is not None
                arguments[symbol] = unknowns[:, unknown_index(symbol)]
        result = np.empty((self._basis.points, len(functions.exprs)), dtype=object)
        with working_precision(self._bits):
            for k, column in enumerate(functions.values(arguments)):
                result[:, k] = column
        return result

    def models(self, rows: int, unknowns: Series | None = None) -> Series:
        """Return models with `rows` exact coefficients; a slack is infinite if there is none."""
        models = self._of_branches(rows, unknowns)
        for k, slack in enumerate(models.slack if self.functions is not self._given else ()):
            # A branch such as sqrt(T − c) has a range on a cell from c only inside its switch.
            if not slack.is_finite():
                boxes = _Boxes(self._cell, unknowns, self._is_complex)
                with working_precision(self._bits):
                    constant = self._constant(self._given.on_reals(k, boxes.on_cell), rows)
                models.coefficients[:, k], models.slack[k] = constant
        return models

    def _of_branches(self, rows: int, unknowns: Series | None) -> Series:
        if unknowns is None or not self.functions.switches:
            return self._models(rows, unknowns)
        plainer = self._for(self._decided(self.functions, unknowns))
        models = plainer._models(rows, unknowns)
        if not (kinks := kinks_in_unknowns(plainer.functions)):
            return models
        others = plainer._across(kinks, rows, unknowns)
        better = [k for k, slack in enumerate(others.slack) if slack < models.slack[k]]
        return models.replaced(better, Series(others.coefficients[:, better], others.slack[better]))

    def _for(self, functions: Functions) -> "CellModels":
        if functions is self.functions:
            return self
        return CellModels(functions, self._basis, self._cell, self._is_complex, self._with_ends)

    def _inner_models(self, functions: Functions, unknowns: Series | None) -> Series:
        """Model what is inside a switch. With each level of nested switches, such calls double."""
        spend(2e-4 + limits.model_work(functions.operations, self._basis.points, self._bits))
        return self._for(functions).models(self._basis.terms, unknowns)

    def _decided(self, functions: Functions, unknowns: Series | None) -> Functions:
        box = _Boxes(self._cell, unknowns, self._is_complex).on_cell

        def values_of(test: Expr) -> arb:
            if is_known(test):
                values = _known_range(test, self._cell, self._bits)
            elif unknowns is None:
                return arb.nan()
            else:
                values = _range(test, box, self._bits)
            if not values.contains(0) or is_straight(test):
                return values
            # Where the terms of a test cancel, its model is far narrower than its enclosure.
            model = self._inner_models(functions_of(test), unknowns)
            [variation] = absolute_sums(model.coefficients[1:]) + model.slack
            return arb(widened(model.coefficients[0, 0].real, variation))

        def branch_of(node: Selection) -> Expr | None:
            if self._basis.resolution.exact_ends and (ends := exact_range(node, self._cell)):
                return node.branch_between(*ends, self._with_ends)
            return node.branch_on(values_of(node.test))

        return decided(functions, branch_of) if functions.switches else functions

    def _across(self, kinks: list[Switch], rows: int, unknowns: Series) -> Series:
        """Take each kink as one more unknown: one branch, with the other's distance as slack.

        That serves where a solution runs along a kink, as abs(y) does while y is at rest.
        """
        below, above = (
            self._inner_models(functions_of(*sides), unknowns)
            for sides in ([k.below for k in kinks], [k.above for k in kinks])
        )
        slack = absolute_sums(below.coefficients - above.coefficients) + below.slack + above.slack
        more = Series(
            np.hstack([unknowns.coefficients, above.coefficients]),
            np.hstack([unknowns.slack, slack]),
        )
        names = map(unknown_symbol, itertools.count(len(unknowns.slack)))
        named = with_branches(self.functions, tuple(zip(kinks, names, strict=False)))
        return self._for(named)._models(rows, more)

    def _models(self, rows: int, unknowns: Series | None) -> Series:
        basis, samples = self._basis, None
        if unknowns is not None:
            samples = applied(basis.synthesis, unknowns.coefficients)
            for j, slack in enumerate(unknowns.slack):
                if not slack.is_zero():
                    samples[:, j] += widened(acb(0) if self._is_complex else arb(0), slack)
        series = applied(basis.analysis, self._sharp_values(samples))
        kept: Balls = midpoints(series[:rows])
        series[:rows] -= kept
        slack = absolute_sums(series)
        boxes = _Boxes(self._cell, unknowns, self._is_complex)
        with working_precision(self._bits):
            for k, expr in enumerate(self.functions.exprs):
                kept[:, k], slack[k] = self._model(k, expr, kept[:, k], slack[k], boxes)
        return Series(kept, slack)

    def _sharp_values(self, unknowns: Balls | None) -> Balls:
        """Raise the precision while that narrows the values, as where a power series cancels."""
        values, lost = self.values(unknowns), math.inf
        while self._powers and self.functions.has_series:
            # A swamped ball is as large as it is wide, so its size is taken from below.
            shares = (spread(value) / value.abs_lower().max(arb(1)) for value in values[0])
            lacking = log2(largest(shares)) + self._basis.resolution.accuracy + _SPARE_BITS
            if not 0 < lacking < min(lost - _SPARE_BITS, _MOST_LOST_BITS):
                break
            self._bits, lost = self._bits + 64 * math.ceil(lacking / 64), lacking
            del self.known
            values = self.values(unknowns)
        return values

    def of_integrands(self, rows: int, unknowns: Series, kernel: Kernel) -> Series:
        """Return `models`. On the last cell a slack may hold only under this kernel's integral.

        There, let |f| ≤ C·(1 − S)^(−q), with q < b = min(α, 1). As 1 − S ≥ T − S, the integral of
        (T − S)^(α−1)·|f| over a length h is at most C·h^(α−q)/(b − q). That is what the constant
        C·h^(−q)·α/(b − q) gives, and no later cell needs more to be true of it. Each
        power of a logarithm costs α/(b − q) again, as ∫_0^1 u^(α−1)·|log u|^r = r!/α^(r+1).
        """
        if self._with_ends and self.functions.switches:
            inside = CellModels(self._given, self._basis, self._cell, self._is_complex, False)
            return inside.of_integrands(rows, unknowns, kernel)
        models, order = self.models(rows, unknowns), kernel.order
        for k, expr in enumerate(self.functions.exprs if self._cell.is_last else ()):
            if models.slack[k].is_finite():
                continue
            room, boxes = min(order, Fraction(1)), _Boxes(self._cell, unknowns, self._is_complex)
            for q in (room * share for share in _SHARES_OF_ROOM):
                tamed = Functions([expr * (1 - CoordinatePower(T, Fraction(1))) ** q])
                with working_precision(self._bits):
                    size = magnitude(tamed.on_reals(0, boxes.on_cell))
                if size.is_finite():
                    size *= self._cell.length ** -ball(q)
                    size *= ball(order / (room - q)) ** (1 + kernel.logarithms)
                    models.coefficients[:, k], models.slack[k] = filled(rows), magnitude(size)
                    break
        return models

    def _model(
        self, index: int, expr: Expr, series: Balls, dropped: arb, boxes: "_Boxes"
    ) -> tuple[Sequence[Ball] | Balls, arb]:
        error = arb.pos_inf()
        if expr.symbols and dropped.is_finite():
            resolution = self._basis.resolution
            enough = dropped + magnitude(series[0]) * power_of_two(-resolution.accuracy)
            failed = arb.pos_inf()
            for rho, axis, factor in ellipses(resolution.points, resolution.accuracy):
                if rho > failed:
                    continue
                box = self.functions.on_box(index, boxes.on_ellipse(rho, axis))
                failed = failed if box.is_finite() else rho
                if (trial := magnitude(spread(box) * factor)) < error:
                    error = trial
                if error <= enough:
                    return series, magnitude(error + dropped)
        constant = self._constant(self.functions.on_reals(index, boxes.on_cell), len(series))
        return (series, magnitude(error + dropped)) if error + dropped < constant[1] else constant

    def _constant(self, box: acb, rows: int) -> tuple[Balls, arb]:
        constant, whole = filled(rows), box if self._is_complex else box.real
        constant[0] = whole.mid() if whole.is_finite() else arb(0)
        return constant, spread(whole)


def _range(test: Expr, box: Callable[[Symbol], Ball], bits: int) -> arb:
    with working_precision(bits):
        values: arb = functions_of(test).on_reals(0, box).real
    return values


@lru_cache(maxsize=512)
def _known_range(test: Expr, cell: Cell, bits: int) -> arb:
    """The integrands, their slopes and the search for breaks all ask about the same switches."""
    return _range(test, _Boxes(cell, None, False).on_cell, bits)


def ranges(functions: Functions, cell: Cell, unknowns: Series | None, is_complex: bool) -> Balls:
    """Enclose each function's values on the whole cell in one ball."""
    box = _Boxes(cell, unknowns, is_complex).on_cell
    with working_precision(sampling_bits(functions, cell.level, 1)):
        values = [functions.on_reals(k, box) for k in range(len(functions.exprs))]
    return balls(values if is_complex else [value.real for value in values])


class _Boxes:
    """The ranges of the symbols on a cell, and on ellipses around it."""

    def __init__(self, cell: Cell, unknowns: Series | None, is_complex: bool) -> None:
        self._cell, self._unknowns, self._is_complex = cell, unknowns, is_complex
        self._ellipses: dict[arb, Callable[[Symbol], Ball]] = {}
        self._majorants: dict[int, arb_poly] = {}

    def on_cell(self, symbol: Symbol) -> Ball:
        if isinstance(symbol, CoordinatePower):
            return power_on_segment(self._cell.start, self._cell.end, symbol.exponent)
        centre, radius = self._disc(symbol, arb(1))
        return widened(acb(centre) if self._is_complex else centre, radius)

    def on_ellipse(self, rho: arb, axis: arb) -> Callable[[Symbol], Ball]:
        def box(symbol: Symbol) -> acb:
            if isinstance(symbol, CoordinatePower):
                middle = self._cell.halves[1].start
                return power_on_disc(middle, axis * self._cell.length, symbol.exponent)
            centre, radius = self._disc(symbol, rho)
            enclosure: acb = widened(acb(centre), radius)
            return enclosure

        if rho not in self._ellipses:
            self._ellipses[rho] = cache(box)
        return self._ellipses[rho]

    def _disc(self, symbol: Symbol, rho: arb) -> tuple[Ball, arb]:
        """In the ellipse, |T_k| ≤ (ρ^k + ρ^(−k))/2."""
        assert self._unknowns is not None
        series = self._unknowns.coefficients[:, j := unknown_index(symbol)]
        if j not in self._majorants:
            self._majorants[j] = arb_poly([0, *map(abs, series[1:])])
        majorant = self._majorants[j]
        return series[0], (majorant(rho) + majorant(1 / rho)) / 2 + self._unknowns.slack[j]
