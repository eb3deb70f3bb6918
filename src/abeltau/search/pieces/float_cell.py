"""The equation on one cell in plain floats: its Tau step, and how well a series resolves it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from abeltau.algebra.calculus import derivative
from abeltau.algebra.expression import Removable, Symbol, walk
from abeltau.algebra.selections import selections_in
from abeltau.balls.floats import Array
from abeltau.balls.numbers import ball
from abeltau.form.normal_form import unknown_index
from abeltau.proof.mesh.branches import line_of
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import Integrals
from abeltau.proof.mesh.models import CellModels
from abeltau.proof.mesh.operator import Operator
from abeltau.search.newton.estimates import FloatProgram
from abeltau.search.pieces.blocks import Blocks, Solve, factorised
from abeltau.search.pieces.float_history import FloatBasis, FloatKernel, float_basis

# A test counts as undecided this near to it, since the proof's model of it is a little wider.
_NEARLY = 1.02
# A test that varies by only this share of its functions runs along its kink, which costs the proof
# no slack. A larger share notices that at fewer digits, and may miss a crossing.
_ALONG = 2.0**-20
_KEPT_SOLVERS = 8  # Of constant Jacobians, by level. More spare factorisations, and take memory.
_LARGEST_DENSE = 150  # Unknowns. With more, a sparse matrix is the faster.
_RANGE_AS_SLACK = 0.8  # The proof's slack across a switch, as a share of the range at the points.


class _Program:
    """Functions, then their slopes at (`rows`, `columns`), then the tests of their switches."""

    def __init__(self, functions: Functions) -> None:
        exprs, unknowns = functions.exprs, set(functions.symbols).difference(functions.powers)
        entries = [
            (k, y)
            for k, f in enumerate(exprs)
            for y in sorted(unknowns & f.symbols, key=unknown_index)
        ]
        self.rows = np.array([k for k, _ in entries], dtype=int)
        self.columns = np.array([unknown_index(y) for _, y in entries], dtype=int)
        self.has_tests = functions.switches
        self.switching = np.array([bool(selections_in(f)) for f in exprs])
        nodes = [node for f in exprs for node in selections_in(f)]
        tests = dict.fromkeys(node.test for node in nodes)
        # Outside a quotient, a switch in time is left only if it lies on the cell.
        self.is_broken = any(map(line_of, nodes)) and not any(
            isinstance(node, Removable) for f in exprs for node in walk(f)
        )
        whole = Functions([*exprs, *(derivative(exprs[k], y) for k, y in entries), *tests])
        self.powers = {power: float(ball(power.exponent)) for power in whole.powers}
        self.unknowns = {y: unknown_index(y) for y in whole.symbols if y not in self.powers}
        self.program, self.count = FloatProgram(whole.exprs, False), len(whole.exprs)
        self.ends = len(exprs), len(exprs) + len(entries)


_program = lru_cache(maxsize=256)(_Program)


class _Sampled:
    """Functions at the points of one cell, as they were last evaluated."""

    def __init__(self, functions: Functions, basis: FloatBasis, cell: Cell) -> None:
        self.own, self._basis = _program(functions), basis
        times = (basis.nodes + cell.number) * 2.0**-cell.level
        self._arguments: dict[Symbol, Array] = {p: times**e for p, e in self.own.powers.items()}
        self._all: Array | None = None

    def evaluate(self, unknowns: Array | None) -> None:
        own = self.own
        if self._all is not None and not own.unknowns:
            return
        if unknowns is not None:
            self._arguments |= {y: unknowns[:, j] for y, j in own.unknowns.items()}
        self._all = found = np.empty((own.count, self._basis.points))
        for k, row in enumerate(own.program(self._arguments)):
            found[k] = row
        self.slopes, self._tests = found[own.ends[0] : own.ends[1]], found[own.ends[1] :]
        self.values = found[: own.ends[0]].T
        self.series = self._basis.analysis @ self.values

    @property
    def slack(self) -> Array | None:
        """What the proof's models will leave out, if a switch may lie on the cell."""
        if not len(self._tests):
            return None
        sizes = np.abs(self._basis.analysis @ self._tests.T)
        is_decided = sizes[0] > _NEARLY * sizes[1:].sum(axis=0)
        runs_along = sizes.sum(axis=0) <= _ALONG * np.ptp(self.values, axis=0).max()
        if not self.own.is_broken and np.all(is_decided | runs_along):
            return None
        slack: Array = np.ptp(self.values, axis=0) * self.own.switching * _RANGE_AS_SLACK
        return slack


class FloatGroup:
    """The integrals of one shape. Their integrands hold the unknowns times `matrix`."""

    def __init__(self, integrals: Integrals) -> None:
        self.integrals, self.kernel = integrals, FloatKernel(integrals.kernel)
        self.targets = np.array(integrals.rows)
        self.modelled = np.array(integrals.modelled, dtype=int)
        self.places, self.modelled_places = map(_index, (integrals.rows, integrals.modelled))
        self._dense = integrals.multiples.in_floats().T
        self.matrix = self._dense if len(self._dense) <= _LARGEST_DENSE else _sparse(self._dense)
        self.entries = lru_cache(maxsize=64)(self._entries)

    def _entries(self, program: _Program) -> tuple[Array, Array, Array, Array]:
        """Return the rows, columns and constant parts of all slopes, and the program's places."""
        varying = program.columns, self.modelled[program.rows]
        is_used = self._dense != 0
        is_used[varying] = True
        columns, rows = used = np.nonzero(is_used)
        every, own = (np.ravel_multi_index(at, is_used.shape) for at in (used, varying))
        return self.targets[rows], columns, self._dense[used][:, None], every.searchsorted(own)


def _sparse(matrix: Array) -> Any:
    from scipy.sparse import csc_array  # SciPy is slow to load, and only large systems need it.

    return csc_array(matrix)


def _index(places: list[int]) -> Array | slice:
    """A slice is several times faster than a list."""
    is_range = places and places == list(range(places[0], places[-1] + 1))
    return slice(places[0], places[-1] + 1) if is_range else np.array(places, dtype=int)


class FloatOperator:
    def __init__(self, operator: Operator) -> None:
        self.operator, self.basis = operator, float_basis(operator.basis)
        self.groups = [FloatGroup(group) for group in operator.groups]
        self.has_constant_slopes = not any(
            group.outer or group.functions.has_unknowns for group in operator.groups
        )
        self.solvers: dict[int, tuple[Solve, float] | None] = {}
        self._constants: dict[Functions, _Sampled] = {}

    def sampled(self, functions: Functions, cell: Cell, with_ends: bool = True) -> _Sampled:
        if not functions.symbols:
            return self._constants.get(functions) or self._constants.setdefault(
                functions, _Sampled(functions, self.basis, cell)
            )
        if functions.switches:
            functions = CellModels(functions, self.operator.basis, cell, False, with_ends).functions
        return _Sampled(functions, self.basis, cell)


@dataclass
class Part:
    """A group on one cell, whose integrands have the series `integrands`."""

    group: FloatGroup
    own: Array
    inner: _Sampled
    outer: _Sampled | None
    integrands: Array

    @cached_property
    def _from_values(self) -> Array:
        basis, weights = self.group.kernel.basis, self.own
        if self.outer:
            weights = basis.analysis @ (self.outer.values * (basis.cosines @ weights))
        found: Array = weights[: basis.terms] @ basis.analysis[: basis.terms]
        return found

    @property
    def blocks(self) -> Blocks:
        """The derivative of its integrals, where `inner` was last evaluated."""
        rows, columns, weights, varying = self.group.entries(self.inner.own)
        basis = self.group.kernel.basis
        if not len(varying):
            return Blocks(weights[..., None] * (self._from_values @ basis.synthesis), rows, columns)
        slopes = weights.repeat(basis.points, axis=1)
        slopes[varying] += self.inner.slopes
        return Blocks(self._from_values @ (slopes[..., None] * basis.synthesis), rows, columns)


class FloatCell:
    """It may raise TooLong. Once it has `solved`, its Jacobian's entries reach 2^stiffness."""

    def __init__(self, operator: FloatOperator, cell: Cell) -> None:
        self.cell, self._operator, self._basis = cell, operator, operator.basis
        self.forcing = operator.sampled(operator.operator.forcing, cell)
        self.forcing.evaluate(None)
        self.parts, self.stiffness = [], 0.0
        for group in operator.groups:
            outer = operator.sampled(a, cell) if (a := group.integrals.outer) else None
            if outer:
                outer.evaluate(None)
            inner = operator.sampled(group.integrals.functions, cell, with_ends=False)
            own = group.kernel.near(cell.level, None)
            self.parts.append(Part(group, own, inner, outer, np.zeros(0)))
        sampled = [self.forcing, *(f for p in self.parts for f in (p.inner, p.outer) if f)]
        self.switches = any(own.own.has_tests for own in sampled)

    def image(self, series: Array, fields: Sequence[Array]) -> Array:
        """Return the series of g + K(Y), given what the earlier cells add to each group."""
        basis, values = self._basis, self._basis.synthesis @ series
        for part in self.parts:
            part.inner.evaluate(values)
            part.integrands = series @ part.group.matrix
            if part.inner.own.count:
                part.integrands[:, part.group.modelled_places] += part.inner.series[: basis.terms]
        integrands = [part.integrands for part in self.parts]
        return self.forcing.series + self.integrals(integrands, fields)

    def integrals(self, integrands: Sequence[Array | None], fields: Sequence[Array]) -> Array:
        basis, total = self._basis, np.zeros(self.forcing.series.shape)
        for part, own, field in zip(self.parts, integrands, fields, strict=True):
            series = field if own is None else field + part.own @ own
            if part.outer:
                series = basis.analysis @ (part.outer.values * (basis.cosines @ series))
            total[:, part.group.places] += series
        return total

    def changes(self, step: Array) -> list[Array]:
        """Return how the integrands change with a small step from the last `image`."""
        basis, found = self._basis, []
        for part in self.parts:
            change, own = step @ part.group.matrix, part.inner.own
            if len(own.rows):
                values = np.zeros((change.shape[1], basis.points))
                products = part.inner.slopes * (basis.synthesis @ step).T[own.columns]
                np.add.at(values, part.group.modelled[own.rows], products)
                change += basis.analysis[: basis.terms] @ values.T
            found.append(change)
        return found

    def solved(self, residual: Array) -> Array:
        """Return Newton's step from the series of the last `image`. It is NaN if there is none."""
        operator, level = self._operator, self.cell.level
        if not operator.has_constant_slopes:
            solver = self._factorised()
        elif (solver := operator.solvers.get(level)) is None:
            solver = operator.solvers[level] = self._factorised()
            if len(operator.solvers) > _KEPT_SOLVERS:
                del operator.solvers[next(iter(operator.solvers))]
        if solver is None:
            return residual * math.nan
        solve, self.stiffness = solver
        return solve(residual)

    def _factorised(self) -> tuple[Solve, float] | None:
        parts = [part.blocks for part in self.parts]
        return factorised(parts, self._operator.operator.form.size)
