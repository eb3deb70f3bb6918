"""Evaluate an expression on arrays of points, and bound it on boxes."""

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
from flint import acb, arb, ctx

from abeltau.algebra.enclosure import enclose
from abeltau.algebra.evaluation import Program, Singular, constant_value, is_entire, operation
from abeltau.algebra.expression import Call, Expr, Power, Product, Removable, Sum, Symbol, walk
from abeltau.algebra.selections import Selection, selections_in
from abeltau.balls.numbers import Ball, ball, integer_power, magnitude
from abeltau.form.coordinates import COORDINATES
from abeltau.proof.effort import operations
from abeltau.proof.mesh.powers import CoordinatePower, in_coordinates
from abeltau.proof.mesh.series import in_balls

_Step = tuple[Callable[..., Any], list[int]]


class Functions:
    """Expressions in powers of the coordinates and in the unknowns."""

    def __init__(self, exprs: Sequence[Expr]) -> None:
        self.exprs = list(exprs)
        self.symbols = _sorted(frozenset().union(*(expr.symbols for expr in exprs)))
        self.powers = [s for s in self.symbols if isinstance(s, CoordinatePower)]
        self.has_unknowns = len(self.powers) < len(self.symbols)
        self.switches = any(map(selections_in, exprs))
        self.cancelling = max(map(_cancelling, exprs), default=0) + self.switches
        self.has_series = any(
            isinstance(node, Call) and len(node.arguments) > 1
            for expr in exprs
            for node in walk(expr)
        )
        self._compiled: dict[int, tuple[list[_Step], list[int]]] = {}
        self._programs: dict[tuple[int, int], tuple[Program, list[Symbol]]] = {}

    @cached_property
    def operations(self) -> int:
        return sum(map(operations, self.exprs))

    def values(self, arguments: Mapping[Symbol, Any]) -> list[Any]:
        """Return each expression on `Columns` that broadcast; a constant stays one ball."""
        if ctx.prec not in self._compiled:
            self._compiled[ctx.prec] = self._compile()
        steps, results = self._compiled[ctx.prec]
        values = [arguments[symbol] for symbol in self.symbols]
        for step, inputs in steps:
            values.append(step(*[values[k] for k in inputs]))
        return [values[k] for k in results]

    def on_box(self, index: int, box: Callable[[Symbol], Ball]) -> acb:
        """Enclose one expression where its symbols range over boxes.

        A finite result proves it holomorphic near those boxes.
        """
        if (key := (index, ctx.prec)) not in self._programs:
            symbols = _sorted(self.exprs[index].symbols)
            self._programs[key] = Program(self.exprs[index], symbols, proving=True), symbols
        program, symbols = self._programs[key]
        boxes = [box(symbol) for symbol in symbols]
        try:
            return acb(program(*boxes) if all(b.is_finite() for b in boxes) else arb.nan())
        except Singular:
            return acb(arb.nan())

    def on_reals(self, index: int, box: Callable[[Symbol], Ball]) -> acb:
        """Enclose it where the coordinates are real, and may touch a point at which it is singular.

        A finite result proves only that it is defined there, and continuous in the unknowns.
        """
        if (value := self.on_box(index, box)).is_finite():
            return value
        expr = in_coordinates(self.exprs[index])
        boxes = {
            symbol: box(CoordinatePower(symbol, Fraction(1)) if symbol in COORDINATES else symbol)
            for symbol in expr.symbols
        }
        try:
            return acb(enclose(expr, boxes))
        except Singular:
            return value

    def _compile(self) -> tuple[list[_Step], list[int]]:
        steps: list[_Step] = []

        @cache
        def slot(node: Expr) -> int:
            if isinstance(node, Symbol):
                return self.symbols.index(node)
            step, inputs = _on_arrays(node)
            steps.append((step, [slot(child) for child in inputs]))
            return len(self.symbols) + len(steps) - 1

        return steps, [slot(expr) for expr in self.exprs]


def spread(box: Ball) -> arb:
    """Bound the distance of a box's points from its midpoint."""
    return magnitude(box - box.mid())


def _sorted(symbols: frozenset[Symbol]) -> list[Symbol]:
    return sorted(symbols, key=lambda symbol: symbol.name)


def _cancelling(expr: Expr) -> int:
    """Return how many powers of a small number may cancel: in quotients, and as in acos(1 − T)."""
    nodes = list(walk(expr))
    may_branch = any(
        _is_known(inside) and (isinstance(node, Call) or isinstance(inside, Sum | Call))
        for node in nodes
        if isinstance(node, Power | Call) and not is_entire(node)
        for inside in node.children()
    )
    return may_branch + sum(node.order for node in nodes if isinstance(node, Removable))


def _is_known(expr: Expr) -> bool:
    return bool(expr.symbols) and all(isinstance(s, CoordinatePower) for s in expr.symbols)


def _on_arrays(node: Expr) -> tuple[Callable[..., Any], Sequence[Expr]]:
    """Only a removable quotient goes point by point, with all that is inside it."""
    if not node.symbols:
        value = constant_value(node)
        return (lambda: value), []
    match node:
        case Sum():
            weights = [None if c == 1 else ball(c) for c in node.terms.values()]
            return lambda *terms: reduce(
                operator.add,
                [t if w is None else t * w for t, w in zip(terms, weights, strict=True)],
            ), list(node.terms)
        case Product():
            return (lambda *factors: reduce(operator.mul, factors)), node.factors
        case Power(exponent=n) if n.denominator == 1:
            return (lambda base: integer_power(base, n.numerator)), [node.base]
        case Power() | Call() | Selection():
            inputs = list(node.children())
            return _by_entry(operation(node, proving=False), len(inputs)), inputs
    symbols = _sorted(node.symbols)
    return _by_entry(Program(node, symbols), len(symbols)), symbols


def _by_entry(function: Callable[..., Ball], count: int) -> Callable[..., Any]:
    on_arrays = np.frompyfunc(function, count, 1)
    return lambda *arrays: on_arrays(*map(in_balls, arrays))
