"""Evaluate an expression in machine floats, for Newton's first steps. No bound rests on it."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, reduce
from typing import Any

import numpy as np
from flint import acb, arb

from abeltau.algebra.evaluation import Program, constant_value
from abeltau.algebra.expression import Call, Expr, Power, Product, Sum, Symbol
from abeltau.algebra.selections import Switch

_ELEMENTARY = ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")


def _weighted_sum(weights: list[float], *terms: Any) -> Any:
    pairs = zip(weights, terms, strict=True)
    return reduce(operator.add, [term if w == 1 else w * term for w, term in pairs])


class FloatProgram:
    """Expressions as functions of arrays. Whatever NumPy lacks is evaluated in balls."""

    def __init__(self, exprs: Sequence[Expr], is_complex: bool) -> None:
        self._kind: Any = complex if is_complex else float
        self._symbols = list(frozenset().union(*(expr.symbols for expr in exprs)))
        self._steps: list[tuple[Callable[..., Any], list[int]]] = []

        @cache
        def slot(node: Expr) -> int:
            if isinstance(node, Symbol):
                return self._symbols.index(node)
            step, inputs = self._step(node)
            self._steps.append((step, [slot(child) for child in inputs]))
            return len(self._symbols) + len(self._steps) - 1

        self._results = [slot(expr) for expr in exprs]

    def __call__(self, arguments: Mapping[Symbol, Any]) -> list[Any]:
        values = [arguments[symbol] for symbol in self._symbols]
        for step, inputs in self._steps:
            values.append(step(*[values[k] for k in inputs]))
        return [values[k] for k in self._results]

    def _step(self, node: Expr) -> tuple[Callable[..., Any], Sequence[Expr]]:
        if not node.symbols:
            value = self._rounded(constant_value(node))
            return (lambda: value), []
        match node:
            case Sum():
                weights = [float(arb(c.numerator) / c.denominator) for c in node.terms.values()]
                return partial(_weighted_sum, weights), list(node.terms)
            case Product():
                return (lambda *factors: reduce(operator.mul, factors)), node.factors
            case Power(exponent=n):
                power = n.numerator if n.denominator == 1 else float(n)
                return (lambda base: base**power), [node.base]
            case Call(name=name) if name in _ELEMENTARY:
                return getattr(np, name), node.arguments
            case Switch():
                return (lambda test, *sides: np.where(test.real < 0, *sides)), list(node.children())
        symbols = list(node.symbols)
        program, ball = Program(node, symbols), acb if self._kind is complex else arb

        def at_point(*point: Any) -> Any:
            finite = np.isfinite(point).all()
            return self._rounded(program(*map(ball, point))) if finite else math.nan

        return lambda *arrays: np.asarray(
            np.frompyfunc(at_point, len(symbols), 1)(*arrays), self._kind
        ), symbols

    def _rounded(self, value: Any) -> Any:
        return self._kind(value if self._kind is complex else value.real)
