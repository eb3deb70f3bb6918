"""Rigorous models, on each cell, of functions of T and of the unknowns.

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
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import acb, arb, ctx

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
from abeltau.proof.mesh.boxes import Boxes, Discs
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
from abeltau.proof.mesh.powers import CoordinatePower
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    absolute_sums,
    applied,
    balls,
    in_balls,
    midpoints,
    resized,
    sharing,
    zeros,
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
_FEW_CELLS = 3  # Up to here, an operation in two floats takes longer than in FLINT's balls.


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
        self._given = self.functions = functions
        self.basis, self.cell = basis, cell
        self.is_complex, self._with_ends = is_complex, with_ends
        self._bits = sampling_bits(functions, cell.level, basis.points)
        if functions.switches:
            self.functions = self._decided(functions, None)

    @cached_property
    def known(self) -> dict[Symbol, Balls]:
        """The powers of T at the Chebyshev points."""
        if not self._given.powers:
            return {}
        with working_precision(self._bits):
            points, (level, number) = self.basis.points, self.cell
            return {
                power: _powers_on(number, power, points, self._bits)
                * power_of_two(-level) ** ball(power.exponent)
                for power in self._given.powers
            }

    def values(self, unknowns: Balls | None = None) -> Balls:
        """Return the functions at the Chebyshev points, given the unknowns there."""
        with working_precision(self._bits):
            return _evaluated(self.functions, self.known, unknowns, (self.basis.points,), False)

    def models(self, rows: int, unknowns: Series | None = None) -> Series:
        """Return `modelled` for this cell alone."""
        if unknowns is not None:
            unknowns = Series(unknowns.coefficients, unknowns.slack).as_stretch
        return modelled([self], rows, unknowns, False).on_cell(0)

    def on_branches(self, boxes: Boxes) -> "CellModels":
        """Also decide the switches in the unknowns."""
        if not self.functions.switches or boxes.unknowns is None:
            return self
        return self._for(self._decided(self.functions, boxes))

    def mended(self, plainer: "CellModels", models: Series, boxes: Boxes) -> Series:
        """Better the models of `on_branches`, where a kink is left or a slack is infinite."""
        rows, unknowns = len(models.coefficients), boxes.unknowns
        models = Series(models.coefficients.copy(), models.slack.copy())
        if unknowns is not None and (kinks := kinks_in_unknowns(plainer.functions)):
            others = plainer._across(kinks, rows, unknowns)
            better = [k for k, slack in enumerate(others.slack) if slack < models.slack[k]]
            models.coefficients[:, better] = others.coefficients[:, better]
            models.slack[better] = others.slack[better]
        for k, slack in enumerate(models.slack if self.functions is not self._given else ()):
            # A branch such as sqrt(T − c) has a range on a cell from c only inside its switch.
            if not slack.is_finite():
                with working_precision(self._bits):
                    constant, slack = self._constant(self._given.on_reals(k, boxes.on_cell))
                models.coefficients[:, k], models.slack[k] = resized(balls([constant]), rows), slack
        return models

    def _for(self, functions: Functions) -> "CellModels":
        if functions is self.functions:
            return self
        return CellModels(functions, self.basis, self.cell, self.is_complex, self._with_ends)

    def _inner_models(self, functions: Functions, unknowns: Series | None) -> Series:
        """Model what is inside a switch. With each level of nested switches, such calls double."""
        spend(2e-4 + limits.model_work(functions.operations, self.basis.points, self._bits))
        return self._for(functions).models(self.basis.terms, unknowns)

    def _decided(self, functions: Functions, boxes: Boxes | None) -> Functions:
        unknowns = boxes.unknowns if boxes else None

        def values_of(test: Expr) -> arb:
            if is_known(test):
                values = _known_range(test, self.cell, self._bits)
            elif boxes is None:
                return arb.nan()
            else:
                values = _range(test, boxes.on_cell, self._bits)
            if not values.contains(0) or is_straight(test):
                return values
            # Where the terms of a test cancel, its model is far narrower than its enclosure.
            model = self._inner_models(functions_of(test), unknowns)
            [variation] = absolute_sums(model.coefficients[1:]) + model.slack
            return arb(widened(model.coefficients[0, 0].real, variation))

        def branch_of(node: Selection) -> Expr | None:
            if self.basis.resolution.exact_ends and (ends := exact_range(node, self.cell)):
                return node.branch_between(*ends, self._with_ends)
            return node.branch_on(values_of(node.test))

        return decided(functions, branch_of)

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
        parts, discs = [self._for(named)], Discs(more.as_stretch)
        boxes = [Boxes(self.cell, self.is_complex, discs)]
        return _interpolated(parts, rows, discs, boxes, False).on_cell(0)

    def sharp_values(self, unknowns: Balls | None) -> Balls:
        """Raise the precision while that narrows the values, as where a power series cancels."""
        values, lost = self.values(unknowns), math.inf
        while self._given.powers and self.functions.has_series:
            # A swamped ball is as large as it is wide, so its size is taken from below.
            shares = (spread(value) / value.abs_lower().max(arb(1)) for value in values[0])
            lacking = log2(largest(shares)) + self.basis.resolution.accuracy + _SPARE_BITS
            if not 0 < lacking < min(lost - _SPARE_BITS, _MOST_LOST_BITS):
                break
            self._bits, lost = self._bits + 64 * math.ceil(lacking / 64), lacking
            del self.known
            values = self.values(unknowns)
        return values

    def under_last_integral(self, index: int, kernel: Kernel, boxes: Boxes) -> arb:
        """On the last cell, return a slack around 0 that holds only under this kernel's integral.

        There, let |f| ≤ C·(1 − S)^(−q), with q < b = min(α, 1). As 1 − S ≥ T − S, the integral of
        (T − S)^(α−1)·|f| over a length h is at most C·h^(α−q)/(b − q). That is what the constant
        C·h^(−q)·α/(b − q) gives, and no later cell needs more to be true of it. Each
        power of a logarithm costs α/(b − q) again, as ∫_0^1 u^(α−1)·|log u|^r = r!/α^(r+1).
        """
        expr, order = self.functions.exprs[index], kernel.order
        room = min(order, Fraction(1))
        for q in (room * share for share in _SHARES_OF_ROOM):
            tamed = Functions([expr * (1 - CoordinatePower(T, Fraction(1))) ** q])
            with working_precision(self._bits):
                size = magnitude(tamed.on_reals(0, boxes.on_cell))
            if size.is_finite():
                size *= self.cell.length ** -ball(q)
                return magnitude(size * ball(order / (room - q)) ** (1 + kernel.logarithms))
        return arb.pos_inf()

    def bounded(self, dropped: Balls, means: Balls, boxes: Boxes) -> list[tuple[Ball | None, arb]]:
        """Return the slack of each interpolant, of which so much was `dropped`.

        Where a constant serves better, that comes first, and else None.
        """
        with working_precision(self._bits):
            return [self._bounded(k, own, means[k], boxes) for k, own in enumerate(dropped)]

    def _bounded(
        self, index: int, dropped: arb, mean: Ball, boxes: Boxes
    ) -> tuple[Ball | None, arb]:
        error = arb.pos_inf()
        if self.functions.exprs[index].symbols and dropped.is_finite():
            resolution = self.basis.resolution
            enough = dropped + magnitude(mean) * power_of_two(-resolution.accuracy)
            failed = arb.pos_inf()
            for rho, axis, factor in ellipses(resolution.points, resolution.accuracy):
                if rho > failed:
                    continue
                box = self.functions.on_box(index, boxes.on_ellipse(rho, axis))
                failed = failed if box.is_finite() else rho
                if (trial := magnitude(spread(box) * factor)) < error:
                    error = trial
                if error <= enough:
                    return None, magnitude(error + dropped)
        constant = self._constant(self.functions.on_reals(index, boxes.on_cell))
        return (None, magnitude(error + dropped)) if error + dropped < constant[1] else constant

    def _constant(self, box: acb) -> tuple[Ball, arb]:
        whole = box if self.is_complex else box.real
        return whole.mid() if whole.is_finite() else arb(0), spread(whole)


def modelled(
    parts: Sequence[CellModels],
    rows: int,
    unknowns: Series | None,
    is_doubled: bool,
    under: Kernel | None = None,
) -> Series:
    """Return models with `rows` exact coefficients; a slack is infinite if there is none.

    The parts hold the same functions, on some cells. They may be integrands `under` a kernel.
    """
    discs = Discs(unknowns) if unknowns else None
    boxes = [Boxes(part.cell, part.is_complex, discs, k) for k, part in enumerate(parts)]
    plainer = list(map(CellModels.on_branches, parts, boxes))
    models = _interpolated(plainer, rows, discs, boxes, is_doubled)
    for k, part in enumerate(parts):
        is_finite = all(slack.is_finite() for slack in models.slack[k])
        if is_doubled and not is_finite:  # It may only be the range of floats.
            own = part.models(rows, boxes[k].unknowns)
        elif plainer[k].functions.switches or not is_finite:
            own = part.mended(plainer[k], models.on_cell(k), boxes[k])
        else:
            continue
        models.coefficients[:, k], models.slack[k] = own.coefficients, own.slack
    if under and parts[-1].cell.is_last:
        for j, slack in enumerate(models.slack[-1]):
            if not slack.is_finite():
                models.coefficients[:, -1, j] = arb(0)
                models.slack[-1, j] = parts[-1].under_last_integral(j, under, boxes[-1])
    return models


def _interpolated(
    parts: Sequence[CellModels],
    rows: int,
    discs: Discs | None,
    boxes: Sequence[Boxes],
    is_doubled: bool,
) -> Series:
    basis, samples = parts[0].basis, None
    if discs and any(part.functions.has_unknowns for part in parts):
        samples, slack = applied(basis.synthesis, discs.unknowns.coefficients), discs.unknowns.slack
        if not all(own.is_zero() for own in slack.flat):
            samples += _widened(acb(0) if parts[0].is_complex else arb(0), slack)
    series = applied(basis.analysis, sampled(parts, samples, is_doubled))
    kept = midpoints(series[:rows])
    series[:rows] -= kept
    slack, means = absolute_sums(series), in_balls(kept[0])
    for k, part in enumerate(parts):
        for j, (constant, own) in enumerate(part.bounded(slack[k], means[k], boxes[k])):
            slack[k, j] = own
            if constant is not None:
                kept[:, k, j] = resized(balls([constant]), rows)
    return Series(kept, slack)


def sampled(parts: Sequence[CellModels], unknowns: Columns, is_doubled: bool) -> Columns:
    """Return the functions at the Chebyshev points of each cell, given the unknowns there."""
    points, count = parts[0].basis.points, len(parts[0].functions.exprs)
    together, alone = [], []
    for cells in sharing([part.functions for part in parts]):
        functions = parts[cells[0]].functions
        is_sharp = not (functions.cancelling or functions.has_series)
        if is_doubled and is_sharp and len(cells) > _FEW_CELLS:
            together.append((cells, functions))
        else:
            alone += cells
    values = zeros((points, len(parts), count), is_doubled)
    for cells, functions in together:
        known: dict[Symbol, Balls] = {
            p: np.stack([parts[k].known[p] for k in cells], axis=1) for p in functions.powers
        }
        own = unknowns[:, cells] if unknowns is not None and functions.has_unknowns else None
        values[:, cells] = _evaluated(functions, known, own, (points, len(cells)), True)
    if alone:
        needed = unknowns is not None and any(parts[k].functions.has_unknowns for k in alone)
        given = in_balls(unknowns[:, alone]).transpose(1, 0, 2) if needed else [None] * len(alone)
        found = [parts[k].sharp_values(own) for k, own in zip(alone, given, strict=True)]
        values[:, alone] = np.stack(found, axis=1)
    return values


def _evaluated(
    functions: Functions,
    known: dict[Symbol, Balls],
    unknowns: Columns,
    shape: tuple[int, ...],
    is_doubled: bool,
) -> Columns:
    arguments = {
        symbol: known[symbol] if symbol in known else unknowns[..., unknown_index(symbol)]
        for symbol in functions.symbols
    }
    result = zeros((*shape, len(functions.exprs)), is_doubled)
    for k, column in enumerate(functions.values(arguments)):
        result[..., k] = column
    return result


@lru_cache(maxsize=128)
def _powers_on(number: int, power: CoordinatePower, points: int, bits: int) -> Balls:
    """Take the cell's length as 1. A graded mesh has the same few numbers on every level."""
    with working_precision(bits):
        return powers_at(nodes(points, bits) + number, power)


_widened: Any = np.frompyfunc(widened, 2, 1)


def _range(test: Expr, box: Callable[[Symbol], Ball], bits: int) -> arb:
    with working_precision(bits):
        values: arb = functions_of(test).on_reals(0, box).real
    return values


@lru_cache(maxsize=512)
def _known_range(test: Expr, cell: Cell, bits: int) -> arb:
    """The integrands, their slopes and the search for breaks all ask about the same switches."""
    return _range(test, Boxes(cell, False, None).on_cell, bits)


def ranges(functions: Functions, cell: Cell, unknowns: Series | None, is_complex: bool) -> Balls:
    """Enclose each function's values on the whole cell in one ball."""
    box = Boxes.of(cell, is_complex, unknowns).on_cell
    with working_precision(sampling_bits(functions, cell.level, 1)):
        values = [functions.on_reals(k, box) for k in range(len(functions.exprs))]
    return balls(values if is_complex else [value.real for value in values])
