"""Enclose the linearised equation on each piece.

For y in the tube around Y, f(y) − f(Y) = Σ_j J_j·(y_j − Y_j), where J_j is an average of ∂f/∂y_j
over the tube. A model that holds at every point of the tube holds for that average too.

For implicit equations Φ(y) = g + K f(y), the unknown of the linearised equation is Φ(y) − Φ(Y). So
their slopes are J·B, with the matrix B of `inverse`, and `of_unknowns` leads back to y − Y.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb, arb

from abeltau import limits
from abeltau.algebra.calculus import derivative
from abeltau.algebra.evaluation import constant_value, is_entire
from abeltau.algebra.expression import ONE, ZERO, Expr, add, factors_of, multiply, varying_part
from abeltau.balls.doubled import Doubled
from abeltau.balls.floats import Array, Enclosure, NotEnclosed, up
from abeltau.balls.numbers import log2
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.channels import Shape, channels
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import integrand
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.legendre import TERMS
from abeltau.proof.mesh.models import CellModels, modelled
from abeltau.proof.mesh.powers import regular_part
from abeltau.proof.mesh.series import Balls, Series, balls, filled, magnitudes
from abeltau.proof.stability.pieces.inverse import Inverse, Inverter
from abeltau.watch import check_time, spend

# Slopes need few digits. More would sharpen long marches, at the cost of the residual's models.
RESOLUTION = Resolution(TERMS, 28, 34, 64)
# A factor up to 2^this is split off. More would share more models, but leave floats less range.
_LARGEST_FACTOR_BITS = 40
_MOST_COLUMNS = 1_024  # Series that are modelled at once. More share each call, and take memory.
_BYTES_PER_SERIES = 3 * 16 * TERMS  # Midpoints and radii, in three copies.


class OutsideDomain(ArithmeticError):
    """On the piece of this index, an integrand or its slope has no bound in the tube."""

    def __init__(self, piece: int) -> None:
        self.piece = piece


@dataclass(frozen=True)
class Slope:
    """The coefficient J(S) of unknown `column` in an integrand of equation `row`.

    `power` is None if J holds its own power of S. If not, the coefficient is S^power·J.
    """

    shape: Shape
    row: int
    column: int
    expr: Expr
    power: Fraction | None


@dataclass(frozen=True)
class Table:
    """Functions within `slack` of Chebyshev series, by piece, function and real or imaginary part.

    For constant functions alone there is one row, which stands for every piece.
    """

    series: Enclosure
    slack: Array

    @cached_property
    def variations(self) -> Array:
        """Bounds on the distance of each part from its first coefficient."""
        rest = self.series[..., 1:].magnitudes().sum(axis=-1)
        bounds: Array = up(rest + self.slack + self.series.rad[..., 0])
        return bounds

    @cached_property
    def sups(self) -> Array:
        sizes = up(np.abs(self.series.mid[..., 0]) + self.variations)
        bounds: Array = up(np.sqrt((sizes * sizes).sum(axis=-1)))
        return bounds

    @property
    def highest_real_parts(self) -> Array:
        highest: Array = np.nextafter(self.series.mid[..., 0, 0] + self.variations[..., 0], np.inf)
        return highest


class Slopes:
    """The slopes of a normal form along these pieces. Use it in floats."""

    def __init__(self, form: NormalForm, entries: Sequence[Entry], tube: Sequence[arb]) -> None:
        self.form, self.entries = form, entries
        self.cells = [entry.piece.cell for entry in entries]
        self._tube = filled(form.size) if form.is_linear else balls(list(tube))
        self._known: dict[Expr, tuple[Enclosure, Array]] = {}
        # Slopes are only integrated, but an outer factor or a side counts at every point.
        self._with_ends = bool(form.sides) or any(shape.switches for shape in channels(form))
        self._inverter = Inverter(form, RESOLUTION) if form.sides else None
        self._inverses = list(self._inverted())
        found: dict[Slope, list[Expr]] = defaultdict(list)
        for shape, rows in channels(form).items():
            for term in (term for terms in rows.values() for term in terms):
                power = None if term.is_bounded else term.inner.power
                bare = replace(term, inner=replace(term.inner, power=Fraction(0)))
                f = integrand(term if power is None else bare)
                for j in term.columns:
                    own = derivative(f, unknown_symbol(j))
                    for k, entry in (self._inverter.row(j) if self._inverter else {j: ONE}).items():
                        found[Slope(shape, term.row, k, ZERO, power)].append(own * entry)
        self.all = [replace(slope, expr=add(parts)) for slope, parts in found.items()]
        # The mean value theorem needs each f itself holomorphic, a guard's too.
        checked = [regular_part(term.inner) for term in form.terms if term.arguments]
        self.table([*(s.expr for s in self.all), *(f for f in checked if not is_entire(f))])
        self.values = self.table([slope.expr for slope in self.all])

    def _inverted(self) -> Iterator[Inverse]:
        if self._inverter is None:
            return
        kept = len(self.entries) * len(self.form.sides) * len(self.form.tied) * TERMS
        limits.require_memory(kept, RESOLUTION.precision, "The table of inverses")
        for k, entry in enumerate(self.entries):
            check_time()
            try:
                yield self._inverter.on(entry, self.entries[k - 1] if k else None, self._tube)
            except NotEnclosed:
                raise OutsideDomain(k) from None

    def of_unknowns(self, bounds: Balls) -> Balls:
        """Turn bounds on a solution of the linearised equation into bounds on y − Y, by piece."""
        return self._inverter.errors(self._inverses, bounds) if self._inverter else bounds

    def by_piece(self, values: Array) -> Array:
        return np.broadcast_to(values, (len(self.cells), *values.shape[1:]))

    def table(self, exprs: Sequence[Expr]) -> Table:
        rows = len(self.cells) if any(expr.symbols for expr in exprs) else 1
        shape = (rows, len(exprs), 1 + self.form.is_complex)
        limits.require_bytes(math.prod(shape) * _BYTES_PER_SERIES, "The table of slopes")
        multiples = list(map(_as_multiple, exprs))
        self._model(list(dict.fromkeys(e for _, e in multiples if e not in self._known)))
        series, slack = Enclosure.exactly(np.zeros((*shape, TERMS))), np.zeros(shape)
        for k, (factor, expr) in enumerate(multiples):
            own, slack[:, k] = self._known[expr]
            if factor is not None:
                own, slack[:, k] = own * factor, up(slack[:, k] * factor.magnitudes())
            series.mid[:, k], series.rad[:, k] = own.mid, own.rad
        return Table(series, slack)

    def _model(self, exprs: list[Expr]) -> None:
        for expr in (expr for expr in exprs if not expr.symbols):
            series = filled((TERMS, 1, 1))
            series[0] = constant_value(expr)
            try:
                own, slack = self._in_floats(Series(series, filled((1, 1))), 0)
            except OutsideDomain:
                raise NotEnclosed from None
            self._known[expr] = own[0], slack[0]
        if not (varying := [expr for expr in exprs if expr.symbols]):
            return
        functions, tables = Functions(varying), []
        size = RESOLUTION.points, RESOLUTION.precision
        spend(len(self.entries) * limits.model_work(functions.operations + 8 * len(varying), *size))
        longest = max(_MOST_COLUMNS // (len(varying) + self.form.size), 1)
        for _, run in itertools.groupby(range(len(self.entries)), self._is_doubled):
            while indices := list(itertools.islice(run, longest)):
                check_time()
                tables.append(self._in_floats(self._models(functions, indices), indices[0]))
        whole = Enclosure.joined([series for series, _ in tables])
        slacks = np.concatenate([slack for _, slack in tables])
        for k, expr in enumerate(varying):
            self._known[expr] = whole[:, k], slacks[:, k]

    def _is_doubled(self, index: int) -> bool:
        return not self._inverses and self.entries[index].unknowns.as_stretch.is_doubled

    def _models(self, functions: Functions, indices: list[int]) -> Series:
        basis, is_complex, unknowns = basis_for(RESOLUTION), self.form.is_complex, None
        parts = [
            CellModels(functions, basis, self.cells[k], is_complex, self._with_ends)
            for k in indices
        ]
        if functions.has_unknowns and self._inverses:
            own = (self._in_tube(self.entries[k].unknowns) for k in indices)
            unknowns = Series.of_cells(list(map(Inverse.after, self._inverses[indices[0] :], own)))
        elif functions.has_unknowns:
            unknowns = self._in_tube(Series.of_cells([self.entries[k].unknowns for k in indices]))
        return modelled(parts, TERMS, unknowns, self._is_doubled(indices[0]))

    def _in_tube(self, unknowns: Series) -> Series:
        cut = unknowns.cut(TERMS)
        return Series(cut.coefficients, cut.slack + self._tube)

    def _in_floats(self, models: Series, first: int) -> tuple[Enclosure, Array]:
        """Arrange the models on the pieces from this one on, as in a `Table`."""
        if isinstance(own := models.coefficients, Doubled):
            parts = [own.in_floats()]
        else:
            wanted = [_real(own), _imaginary(own)] if self.form.is_complex else [own]
            parts = list(map(Enclosure.of, wanted))
        series = Enclosure.joined([part[None] for part in parts])
        series = series.arranged(lambda values: values.transpose(2, 3, 0, 1))
        slack = Enclosure.of(magnitudes(models.slack))
        for k in range(len(slack.mid)) if not (series.is_moderate and slack.is_moderate) else ():
            if not (series[k].is_moderate and slack[k].is_moderate):
                raise OutsideDomain(first + k)
        return series, np.broadcast_to(slack.magnitudes()[..., None], series.mid.shape[:3])


def _as_multiple(expr: Expr) -> tuple[Enclosure | None, Expr]:
    """Take out a moderate real factor, so that all multiples of one function share its models."""
    constant = multiply(factor for factor in factors_of(expr) if not factor.symbols)
    if not expr.symbols or constant == ONE:
        return None, expr
    value = constant_value(constant)
    if isinstance(value, acb) or not abs(log2(value)) < _LARGEST_FACTOR_BITS:
        return None, expr
    return Enclosure.of([value]), varying_part(expr)


_real = np.frompyfunc(lambda value: acb(value).real, 1, 1)
_imaginary = np.frompyfunc(lambda value: acb(value).imag, 1, 1)
