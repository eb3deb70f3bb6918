"""Enclose a function on real boxes that may touch its branch points and singular ends.

Each symbol marked nonnegative is a coordinate in [0, 1], and any other is an unknown. A result
proves that the function is defined on the boxes, except where a gauge vanishes, and that it is
real there if the ball is. No gauge holds an unknown, so nothing is divided by a function of an
unknown that may vanish. Thus the function is continuous in the unknowns, unless a step takes them,
and an enclosure of its derivative is a Lipschitz bound.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from flint import acb, arb

from abeltau.algebra import growth
from abeltau.algebra.calculus import derivative, rebuild, substitute
from abeltau.algebra.evaluation import Program, Singular, constant_value, is_real, operation
from abeltau.algebra.expression import (
    ONE,
    PI,
    ZERO,
    Call,
    Expr,
    Operand,
    Power,
    Product,
    Removable,
    Sum,
    Symbol,
    lift,
    walk,
)
from abeltau.algebra.functions import FUNCTIONS, call
from abeltau.algebra.growth import BOUNDED, LINEAR, Gauge, Growth, Order, real_if_possible
from abeltau.algebra.selections import Sampled, Selection, Switch, multiple_of
from abeltau.balls.numbers import Ball, ball, integer_power, magnitude, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision

# More proves the order of a deeper zero at an end, at one more symbolic derivative for each.
_DEEPEST_ZERO = 4
# A limit is taken on a box 2^−this wide. More brings a slow limit, such as that of 1/log t,
# closer, and lengthens the exact numbers that hold the box's ends.
_NEAR_ZERO_BITS = 2**16
_SIGN = arb(0, 1)
# Any exact number serves at which nothing is likely to cancel; it only guides a proposal.
TYPICAL = arb(0.7390625)
# Monotone functions that end at branch points, and those that have limits at ±∞.
_DOMAINS = {"asin": (-1, 1), "acos": (-1, 1), "acosh": (1, None)}
_LIMITS: dict[str, tuple[Operand, Operand]] = {
    "atan": (-PI / 2, PI / 2),
    "tanh": (-1, 1),
    "erf": (-1, 1),
    "erfc": (2, 0),
}


def enclose(expr: Expr, boxes: Mapping[Symbol, Ball], continuous: bool = False) -> Ball:
    """Return a finite ball around all values, or raise Singular.

    If `continuous`, also prove that the function is so on the boxes, short of the ends 0 and 1.
    """
    try:
        evaluation = _Evaluation(expr, boxes)
        box = evaluation.bounded(expr)
    except Singular:
        points = {s: box for s, box in boxes.items() if s.nonnegative and box.is_exact()}
        if not points:
            raise
        # A gauge needs room, so the value at a singular point is its limit.
        margin = arb(0, power_of_two(-_NEAR_ZERO_BITS))
        return enclose(
            expr, {**boxes, **{s: box + margin for s, box in points.items()}}, continuous
        )
    if continuous:
        evaluation.require_continuous(expr)
    return box


def order_at_zero(expr: Expr, coordinate: Symbol) -> Order:
    """Return an order with which a function is proved to vanish or grow at 0, or raise Singular.

    Any other symbol is taken at one typical value.
    """
    with working_precision(BOUND_BITS):
        near = arb(0).union(power_of_two(-_NEAR_ZERO_BITS))
        boxes = dict.fromkeys(expr.symbols, TYPICAL) | {coordinate: near}
        orders = _Evaluation(expr, boxes).value(expr).orders
    if any(order < BOUNDED for gauge, order in orders.items() if not gauge.at_end):
        raise Singular(expr)
    return next((order for gauge, order in orders.items() if gauge.at_end), BOUNDED)


@lru_cache(maxsize=1024)
def limit_at_zero(expr: Expr, coordinate: Symbol) -> Expr:
    """Return the exact limit of a continuous function, or raise ZeroDivisionError."""
    try:
        return substitute(expr, {coordinate: ZERO})
    except ZeroDivisionError:
        if isinstance(expr, Removable):
            raise
    with suppress(Singular):
        if expr.symbols == {coordinate} and order_at_zero(expr, coordinate) > BOUNDED:
            return ZERO
    return rebuild(expr, lambda part: limit_at_zero(part, coordinate))


class _Evaluation:
    def __init__(self, expr: Expr, boxes: Mapping[Symbol, Ball]) -> None:
        self._values: dict[Expr, Growth] = {}
        self._divisors = _divisors(expr)
        self._broken: set[Expr] = set()
        self._ends: dict[Symbol, Gauge] = {}
        self._depth = 0
        self._boxes = boxes
        self._signs: list[tuple[Expr, int]] = []
        for symbol in expr.symbols:
            self._values[symbol] = self._of_symbol(symbol, real_if_possible(boxes[symbol]))

    def _of_symbol(self, symbol: Symbol, box: Ball) -> Growth:
        if not box.is_finite() or (symbol.nonnegative and not isinstance(box, arb)):
            raise Singular(symbol)
        if symbol.nonnegative and not box > 0 and box.upper() > 0:
            self._ends[symbol] = gauge = Gauge(symbol, box.upper(), at_end=True)
            return Growth(arb(1), {gauge: LINEAR})
        if symbol.nonnegative and box.contains(1) and box.lower() < 1:
            self._ends[symbol] = Gauge(1 - symbol, magnitude(1 - box), at_end=True)
        return Growth(box, signed=symbol.nonnegative)

    def bounded(self, node: Expr) -> Ball:
        box = self.value(node).enclosure()
        if not box.is_finite():
            causes = (n for n in walk(node) if n in self._values and self._grows_first(n))
            raise Singular(next(causes, node))
        return box

    def _grows_first(self, node: Expr) -> bool:
        inputs = (self._values[child] for child in node.children() if child in self._values)
        return not self._values[node].is_bounded and all(value.is_bounded for value in inputs)

    def require_continuous(self, expr: Expr) -> None:
        for node in walk(expr):
            if node in self._broken:
                raise Singular(node)

    def value(self, node: Expr) -> Growth:
        if node not in self._values:
            self._values[node] = value = self._narrowed(node, self._combined(node))
            if not value.box.is_finite():
                del self._values[node]
                raise Singular(node)
            if any(order < BOUNDED and not g.at_end for g, order in value.orders.items()):
                self._broken.add(node)
            if node.symbols and value.box.contains(0) and all(s.nonnegative for s in node.symbols):
                self._values[node] = self._from_slope(node) or self._as_gauge(node) or value
        return self._values[node]

    def _from_slope(self, node: Expr) -> Growth | None:
        """If u vanishes at an end and u' is x^p times a number, so is (p + 1)·u/x."""
        symbol, *others = node.symbols
        gauge = self._ends.get(symbol)
        if others or not gauge or self._depth >= _DEEPEST_ZERO or not isinstance(node, Sum | Call):
            return None
        at_zero = gauge.expr == symbol
        self._depth += 1
        try:
            if substitute(node, {symbol: ZERO if at_zero else ONE}) != ZERO:
                return None
            self.require_continuous(node)
            slope = self.value(derivative(node, symbol)).scaled(Fraction(1 if at_zero else -1))
        except (ZeroDivisionError, Singular):
            return None
        finally:
            self._depth -= 1
        power, logs = slope.orders.get(gauge, BOUNDED)
        if logs or power <= -1 or slope.orders.keys() - {gauge}:
            return None
        if Order(power + 1) < self._values[node].orders.get(gauge, BOUNDED):
            return None
        return Growth(slope.box / ball(power + 1), {gauge: Order(power + 1)}, slope.signed)

    def _as_gauge(self, node: Expr) -> Growth | None:
        value = self._values[node]
        size = magnitude(value.enclosure())
        if not (value.is_real and 0 < size < arb.pos_inf()):
            return None
        if node not in self._divisors:
            multiples = ((divisor, multiple_of(node, divisor)) for divisor in self._divisors)
            return next((self.value(divisor).scaled(c) for divisor, c in multiples if c), None)
        gauge = Gauge(node, size, at_end=False)
        return Growth(arb(1) if value.is_nonnegative else _SIGN, {gauge: LINEAR})

    def _combined(self, node: Expr) -> Growth:
        if not node.symbols:
            return Growth(constant_value(node))
        match node:
            case Sum():
                return growth.total([self.value(t).scaled(c) for t, c in node.terms.items()])
            case Product():
                return growth.product(map(self.value, node.factors))
            case Power():
                return self._power(node)
            case Call():
                return self._call(node)
            case Removable():
                return self._quotient(node)
            case Selection():
                return self._selection(node)
        raise TypeError(f"no value for {node!r}")

    def _power(self, node: Power) -> Growth:
        base, exponent = self.value(node.base), node.exponent
        if exponent.denominator == 1:
            n = exponent.numerator
            if base.box is _SIGN:  # The number beside a gauge of its own is ±1.
                return base.raised(n, _SIGN if n % 2 else arb(1), False)
            signed = base.is_nonnegative or (base.is_real and n % 2 == 0)
            return base.raised(n, integer_power(base.box, n), signed)
        if base.is_nonnegative and exponent > 0 and not base.box > 0:
            most = magnitude(base.box)
            top = most if most.is_zero() else most ** ball(exponent)
            return base.raised(exponent, arb(0).union(top), True)
        return base.raised(exponent, _analytic(node, base.box), base.is_real)

    def _call(self, node: Call) -> Growth:
        *parameters, argument = node.arguments
        inside = self.value(argument)
        constants = [constant_value(parameter) for parameter in parameters]
        if node.name == "log":
            return growth.logarithm(inside, _analytic(node, inside.box))
        if node.name == "atanh" and inside.is_real and not abs(self.bounded(argument)) < 1:
            above, below = (call("log", 1 + k * argument, place=node.place) for k in (1, -1))
            return self._standing_for(node, (above - below) / 2)
        if not inside.is_bounded and inside.is_real:
            return self._at_infinity(node, inside)
        box = self.bounded(argument)
        try:
            return Growth(_analytic(node, *constants, box))
        except Singular:
            if not inside.is_real or node.name not in _DOMAINS:
                raise
        return self._up_to_branch_points(node, box)

    def _up_to_branch_points(self, node: Call, box: arb) -> Growth:
        argument, (least, most) = node.arguments[-1], _DOMAINS[node.name]
        margins = [argument - least] if most is None else [argument - least, most - argument]
        if not all(self.value(margin).is_nonnegative for margin in margins):
            raise Singular(node)
        ends = [end if end > least else arb(least) for end in (box.lower(), box.upper())]
        low, high = (end if most is None or end < most else arb(most) for end in ends)
        value = FUNCTIONS[node.name].value
        return Growth(value(low).union(value(high)), signed=node.name != "asin")

    def _at_infinity(self, node: Call, inside: Growth) -> Growth:
        if node.name in ("sin", "cos"):
            return Growth(arb(0, 1))
        if node.name == "exp":
            return growth.decay(inside.scaled(Fraction(-1)))
        if node.name == "erfc" and inside.box > 0:  # There 0 < erfc x < exp(−x²).
            tail = self.value(call("exp", -(node.arguments[0] ** 2)))
            return replace(tail, box=arb(0).union(tail.box), signed=True)
        if node.name not in _LIMITS:
            raise Singular(node)
        nearest = 1 / magnitude(inside.raised(-1, 1 / inside.box, False).enclosure())
        value = FUNCTIONS[node.name].value
        left, right = (constant_value(lift(limit)) for limit in _LIMITS[node.name])
        if inside.box > 0:
            left = value(nearest)
        elif inside.box < 0:
            right = value(-nearest)
        return Growth(left.union(right))

    def _selection(self, node: Selection) -> Growth:
        test = self.value(node.test)
        grows = all(order < BOUNDED for order in test.orders.values()) and isinstance(node, Switch)
        values = test.box if grows else test.enclosure()
        if not test.is_real:
            raise Singular(node)
        if (branch := node.branch_on(values)) is not None:
            return self.value(branch)
        if isinstance(node, Sampled):
            if node.order:
                self._broken.add(node)
            return Growth(node.on_reals(values))
        if not isinstance(node, Switch):
            raise Singular(node)
        if test.box is _SIGN and _is_modulus(node):
            return Growth(arb(1), test.orders)
        if not node.continuous:
            self._broken.add(node)
        below, above = self._side(node, node.below, -1), self._side(node, node.above, 1)
        box = (
            acb(below.box).union(above.box)
            if below.is_real != above.is_real
            else below.box.union(above.box)
        )
        return Growth(box, signed=below.is_nonnegative and above.is_nonnegative)

    def _side(self, node: Switch, branch: Expr, sign: int) -> Growth:
        """Enclose a branch only where the test has this sign, as sqrt(t − 1) needs."""
        side = _Evaluation(branch, self._boxes)
        side._signs = [*self._signs, (node.test, sign)]
        side._depth = _DEEPEST_ZERO  # A slope on this side alone says nothing about the ends.
        for symbol in branch.symbols:
            side._values[symbol] = side._narrowed(symbol, side._values[symbol])
        box = side.bounded(branch)
        if side._broken:
            self._broken.add(node)
        return Growth(box, signed=side.value(branch).is_nonnegative)

    def _narrowed(self, node: Expr, value: Growth) -> Growth:
        for test, sign in self._signs:
            is_signed = (multiple_of(node, test) or 0) * sign > 0
            if is_signed and value.is_real and value.is_bounded and not value.is_nonnegative:
                return Growth(arb(0).union(value.enclosure().upper()), signed=True)
        return value

    def _quotient(self, node: Removable) -> Growth:
        symbols = sorted(node.symbols, key=lambda symbol: symbol.name)
        boxes = [self.bounded(symbol) for symbol in symbols]
        with suppress(Singular):
            box = _real_on(Program(node, symbols, proving=True)(*boxes), node, boxes)
            if not box.contains(0) or self.bounded(node.argument).contains(0):
                return Growth(box)
        numerator = substitute(node.numerator, {node.bound: node.argument})
        return self._standing_for(node, numerator / node.argument**node.order)

    def _standing_for(self, node: Expr, equal: Expr) -> Growth:
        value = self.value(equal)
        if not self._broken.isdisjoint(walk(equal)):
            self._broken.add(node)
        return value


def _real_on(value: Ball, node: Expr, boxes: list[Ball]) -> Ball:
    return value.real if is_real(node) and all(isinstance(b, arb) for b in boxes) else value


def _analytic(node: Expr, *arguments: Ball) -> Ball:
    """Apply the node's own function, which is real on the real line wherever it avoids its cuts."""
    value: acb = operation(node, proving=True)(*arguments)
    return value.real if all(isinstance(argument, arb) for argument in arguments) else value


@lru_cache(maxsize=256)
def _divisors(expr: Expr) -> list[Expr]:
    """Return the parts whose zeros make a pole or a logarithm infinite."""
    bases = (node.base for node in walk(expr) if isinstance(node, Power) and node.exponent < 0)
    calls = (node for node in walk(expr) if isinstance(node, Call) and node.name == "log")
    divisors = [*bases, *(node.arguments[0] for node in calls)]
    return [d.test if isinstance(d, Switch) and _is_modulus(d) else d for d in divisors]


def _is_modulus(node: Switch) -> bool:
    return node.above == node.test == -node.below
