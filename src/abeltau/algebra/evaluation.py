"""Evaluate expressions on balls, and prove them holomorphic on boxes."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial, reduce

from flint import acb, arb, ctx

from abeltau.algebra.calculus import derivative
from abeltau.algebra.expression import (
    IMAGINARY_UNIT,
    PI,
    Call,
    Expr,
    Power,
    Product,
    Rational,
    Removable,
    Sum,
    Symbol,
    place_of,
    refusal,
    too_large,
    walk,
)
from abeltau.algebra.functions import DISC, FUNCTIONS, avoids_negative_axis, has_no_cuts
from abeltau.algebra.growth import real_if_possible
from abeltau.algebra.selections import Deviation, Sampled, Selection, Switch
from abeltau.balls.cover import Unbounded
from abeltau.balls.numbers import Ball, ball, integer_power, log2
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.language.tree import Place

# The largest
# log2
#  of a constant. More admits wilder scales, and the precision that they need.
_MOST_CONSTANT_BITS = 10**6
# More tells a smaller constant from 0, and makes each that is 0 in disguise slower to give up on.
_MOST_CANCELLED_BITS = 8192


class Singular(Unbounded):
    """The subexpression `node` may meet a pole or a branch cut."""

    def __init__(self, node: Expr) -> None:
        super().__init__()
        self.node = node


class Program:
    """An expression compiled at the current precision, as a function of `symbols`.

    If `proving`, the arguments are complex boxes, and a call that returns has proved the
    expression holomorphic in a neighbourhood of them; otherwise it raises Singular.
    """

    def __init__(self, expr: Expr, symbols: Sequence[Symbol], proving: bool = False) -> None:
        self._symbols, self._proving = list(symbols), proving
        self._slots: dict[Expr, int] = {symbol: k for k, symbol in enumerate(symbols)}
        self._steps: list[tuple[Callable[..., Ball], list[int]]] = []
        self._selections: set[int] = set()
        self._result = self._compile(expr)

    def __call__(self, *arguments: Ball) -> Ball:
        values = list(arguments)
        if self._selections:
            return self._with_selections(values)
        for step, inputs in self._steps:
            if len(inputs) == 1:  # Most steps are short, and a list would cost more than they do.
                values.append(step(values[inputs[0]]))
            elif len(inputs) == 2:
                values.append(step(values[inputs[0]], values[inputs[1]]))
            else:
                values.append(step(*map(values.__getitem__, inputs)))
        return values[self._result]

    def _with_selections(self, values: list[Ball]) -> Ball:
        """A branch may be singular where it is not selected, so a failure is kept as a value."""
        for step, inputs in self._steps:
            given = [values[k] for k in inputs]
            needed = given[:1] if len(values) in self._selections else given
            failure = next((value for value in needed if isinstance(value, Singular)), None)
            try:
                values.append(failure or step(*given))
            except Singular as error:
                values.append(error)
        if isinstance(result := values[self._result], Singular):
            raise result
        return result

    def _compile(self, node: Expr) -> int:
        if node not in self._slots:
            step: Callable[..., Ball]
            inputs: Sequence[Expr]
            if not node.symbols:
                value = constant_value(node)
                step, inputs = (lambda: value), []
            elif isinstance(node, Removable):
                step, inputs = self._quotient(node)
            else:
                step, inputs = operation(node, self._proving), list(node.children())
            self._steps.append((step, [self._compile(child) for child in inputs]))
            self._slots[node] = len(self._symbols) + len(self._steps) - 1
            if isinstance(node, Selection):
                self._selections.add(self._slots[node])
        return self._slots[node]

    def _quotient(self, node: Removable) -> tuple[Callable[..., Ball], list[Expr]]:
        """N(w)/w^m is an average of N^(m)/m! along the segment from 0 to w."""
        others = sorted(node.numerator.symbols - {node.bound}, key=lambda symbol: symbol.name)
        symbols = [node.bound, *others]
        top = Program(node.numerator, symbols, self._proving)
        slope = Program(derivative(node.numerator, node.bound, node.order), symbols, self._proving)

        def by_average(w: Ball, *rest: Ball) -> Ball:
            hull = w.union(0)
            top(hull, *rest)  # The derivative alone would miss the cut of a logarithm.
            return slope(hull, *rest) / math.factorial(node.order)

        def step(w: Ball, *rest: Ball) -> Ball:
            if w.contains(0):
                return by_average(w, *rest)
            direct = top(w, *rest) * integer_power(w, -node.order)
            if not self._proving:
                return direct
            try:
                average = by_average(w, *rest)
            except Singular:
                return direct
            return direct if direct.is_finite() and direct.rad() < average.rad() else average

        return step, [node.argument, *others]


def operation(node: Expr, proving: bool) -> Callable[..., Ball]:
    """Return the function that makes the node's value from those of its children."""
    value: Callable[..., Ball]
    avoids_cuts: Callable[[acb], bool]
    match node:
        case Sum():
            weights = [None if c == 1 else ball(c) for c in node.terms.values()]
            if len(weights) == 1 and (weight := weights[0]) is not None:
                return lambda term: term * weight
            return lambda *terms: reduce(
                operator.add,
                [t if w is None else t * w for t, w in zip(terms, weights, strict=True)],
            )
        case Product() if len(node.factors) == 2:
            return operator.mul
        case Product():
            return lambda *factors: reduce(operator.mul, factors)
        case Power():
            value = _power(node.exponent)
            avoids_cuts = avoids_negative_axis if node.exponent.denominator > 1 else has_no_cuts
        case Call():
            value, avoids_cuts = FUNCTIONS[node.name].value, FUNCTIONS[node.name].avoids_cuts
        case Selection():
            return partial(_selected, node, proving)
        case _:
            raise TypeError(f"no value for {node!r}")

    def checked(*arguments: Ball) -> Ball:
        parameters, z = arguments[:-1], acb(arguments[-1])
        if not (z.is_finite() and avoids_cuts(z)):
            raise Singular(node)
        result: Ball = value(*parameters, z)
        if not result.is_finite():
            raise Singular(node)
        return result

    return checked if proving else value


def _selected(node: Selection, proving: bool, test: Ball, *branches: Ball) -> Ball:
    """A branch is continued as far as the real part of the test selects it, and no further."""
    if isinstance(node, Sampled):
        value = node.continued(test)
    elif (branch := node.branch_on(test.real)) is None:
        value = arb.nan()
    elif isinstance(node, Switch):
        return branches[branch is node.above]
    else:
        return arb(0)
    if value.is_finite():
        return value
    if proving:
        raise Singular(node)
    if isinstance(node, Sampled):
        return node.on_reals(test.real)
    if not (isinstance(node, Switch) and test.is_finite()):
        return value
    below, above = branches
    if test.real >= 0:
        return above
    return acb(below).union(above) if isinstance(above, acb) else below.union(above)


def _power(exponent: Fraction) -> Callable[..., Ball]:
    if exponent.denominator == 1:
        return lambda z: integer_power(z, exponent.numerator)
    if exponent.denominator == 2:
        return lambda z: integer_power(z.sqrt(), exponent.numerator)
    return lambda z: z ** ball(exponent)


def constant_value(expr: Expr) -> Ball:
    """Return a constant to the current precision, as a real ball if it is proved real."""
    return ball(expr.value) if isinstance(expr, Rational) else _constant_value(expr, ctx.prec)


def _constant_value(expr: Expr, bits: int) -> Ball:
    extra = 16
    while True:
        with working_precision(bits + extra):
            value = _evaluate_constant(expr, ctx.prec)
        if (
            value.is_finite() and value.rel_accuracy_bits() >= bits
        ) or extra > _MOST_CANCELLED_BITS:
            break
        if value.is_finite() and (has_disc(expr) or Deviation in map(type, walk(expr))):
            break
        extra *= 8
    place = place_of(expr)
    if not value.is_finite():
        raise not_finite(place)
    if not value.is_zero() and abs(log2(value)) > _MOST_CONSTANT_BITS:
        raise too_large("this constant is too large or too small to work with", place)
    return value


def has_disc(expr: Expr) -> bool:
    return any(isinstance(node, Call) and node.name == DISC for node in walk(expr))


def not_finite(place: Place | None) -> InputError:
    return refusal("this constant has no finite value. Check for a pole or a 0/0.", place)


@lru_cache(maxsize=256)
def _evaluate_constant(expr: Expr, bits: int) -> Ball:
    if isinstance(expr, Rational):
        return ball(expr.value)
    if expr in (PI, IMAGINARY_UNIT):
        return arb.pi() if expr == PI else acb(0, 1)
    if isinstance(expr, Deviation):
        return arb(0, 1)
    if isinstance(expr, Removable):
        free = Removable(expr.numerator, expr.bound, expr.order, expr.bound)
        return Program(free, [expr.bound])(_evaluate_constant(expr.argument, bits))
    apply = operation(expr, proving=False)
    inputs = [_evaluate_constant(child, bits) for child in expr.children()]
    value = apply(*inputs)
    if not value.is_finite():
        value = apply(*inputs[:-1], acb(inputs[-1]))
    return real_if_possible(value)


def approximate(expr: Expr) -> Ball:
    """Return a constant to the precision of bounds, for deciding signs."""
    with working_precision(BOUND_BITS):
        return constant_value(expr)


@lru_cache(maxsize=256)
def is_real(expr: Expr) -> bool:
    """Say whether all constants are proved real, so that the expression is real off its cuts."""
    if not expr.symbols:
        return isinstance(expr, Rational) or isinstance(approximate(expr), arb)
    varying = (node for node in walk(expr) if node.symbols)
    return all(is_real(child) for node in varying for child in node.children() if not child.symbols)


def has_cuts(expr: Expr) -> bool:
    return any(
        (isinstance(node, Power) and node.exponent.denominator > 1)
        or (isinstance(node, Call) and FUNCTIONS[node.name].avoids_cuts is not has_no_cuts)
        for node in walk(expr)
        if node.symbols
    )


def is_entire(expr: Expr) -> bool:
    """Say whether the expression is built from entire functions alone."""
    return not any(
        (isinstance(node, Power) and (node.exponent < 0 or node.exponent.denominator > 1))
        or (isinstance(node, Call) and not FUNCTIONS[node.name].entire)
        or isinstance(node, Selection)
        for node in walk(expr)
        if node.symbols
    )
