"""Lower a problem's equations to expressions in T and quantities on the interval [0, 1]."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from abeltau.algebra.calculus import rebuild, substitute
from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Sum,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    lift,
    refusal,
    summands,
    varying_part,
)
from abeltau.algebra.functions import call
from abeltau.algebra.selections import switch
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.normal_form import NormalForm
from abeltau.language import tree
from abeltau.problem.constants import Arithmetic
from abeltau.problem.problem import Problem
from abeltau.reduction.admissibility.singularities import regular_part, singularity
from abeltau.reduction.lowering.calculus import Calculus
from abeltau.reduction.lowering.delays import Histories
from abeltau.reduction.lowering.quantities import (
    Delayed,
    Quantities,
    Value,
    abel_kernel,
    by_quantity,
    quantities_in,
)
from abeltau.reduction.lowering.samples import Inputs
from abeltau.reduction.lowering.starts import Start
from abeltau.reduction.variables.chart import Chart

# The user's own t, s and t − s, in which a kernel is read before the interval is scaled.
_OUTER, _INNER, _DIFFERENCE = Symbol("t"), Symbol("s"), Symbol("t-s", nonnegative=True)
_MIRROR = "~"


@dataclass(frozen=True)
class Scope:
    """`variable` is the innermost variable. If `exact`, unknowns stand for their exact values."""

    variable: str
    values: dict[str, Expr]
    exact: bool
    in_integrand: bool = False
    reach: Expr = ONE  # the end of the T that matter


class Lowering:
    """T = 0 at t = `start`, and T = 1 at `start + span`. Without a `chart`, T is affine in t."""

    chart: Chart | None = None
    needs_lattice = False  # If so, any singularity is refused, without a slow closer look.

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.arithmetic = Arithmetic(problem.syntax.parameters, self._stays_real)
        self.quantities = Quantities()
        self.calculus = Calculus(self.quantities, self.quantities.obligations.append)
        self.left, right = map(self.arithmetic.real_constant, problem.syntax.interval)
        self.length = right - self.left
        if not approximate(self.length) > 0:
            raise refusal(
                "the interval's right end must lie above its left end. Check the ends.",
                problem.syntax.interval[1].place,
            )
        self._time = self.left + self.length * T
        self.start, self.span = self.left, self.length
        self._inputs = Inputs(problem.syntax.data)
        self.histories = Histories(
            problem, self.arithmetic, self.calculus, self.left, self.length, self._formula
        )
        self.conditions = problem.syntax.conditions

    @property
    def origin(self) -> str:
        """The end of the interval at which T = 0, as it was typed."""
        return self.problem.interval[self.start != self.left]

    def time(self, scaled: Expr) -> Expr:
        """Return the user's t at this T."""
        return substitute(self._time, {T: scaled})

    def condition_orders(self, orders: Sequence[Fraction]) -> list[Fraction]:
        """Return for each unknown the order below which `conditions` must give its derivatives."""
        return list(orders)

    def starts(self, orders: Sequence[Fraction], initial: list[list[Expr]]) -> dict[int, Start]:
        """Return the unknowns that do not start as the Taylor polynomial of `initial`."""
        return {}

    def confirm(self, form: NormalForm) -> None:
        """Refuse a form in which an assumption of this lowering does not hold."""

    def remark(self) -> str:
        """Return what helps the user to understand a refusal."""
        return ""

    def operand(self, node: tree.Node, variable: str) -> Expr:
        return self._lower(node, self._function_scope(variable, exact=False))

    def residual(self, equation: tree.Equation) -> Expr:
        """Return left − right, less its value at the exact solution if that is manufactured."""
        result = self._difference(equation, exact=False)
        return (
            result - self._difference(equation, exact=True) if self.problem.manufacture else result
        )

    def exact_solution(self, name: str) -> Expr:
        scope = self._function_scope(self.problem.variable, exact=True)
        return self._lower(self.problem.syntax.exact[name], scope)

    def known_constant(self, node: tree.Input) -> Expr:
        """Return sampled input at a constant time."""
        return self._lower(node, Scope("", {"": T}, exact=False))

    def _formula(self, node: tree.Node, time: Expr, reach: Expr) -> Expr:
        variable = self.problem.variable
        return self._lower(node, Scope(variable, {variable: time}, exact=True, reach=reach))

    def _difference(self, equation: tree.Equation, exact: bool) -> Expr:
        scope = self._function_scope(self.problem.variable, exact)
        return self._lower(equation.left, scope) - self._lower(equation.right, scope)

    def _function_scope(self, variable: str, exact: bool) -> Scope:
        return Scope(variable, {variable: self._time}, exact)

    def _lower(self, node: tree.Node, scope: Scope) -> Expr:
        return self.arithmetic.lower(node, lambda other: self._lower_other(other, scope))

    def _lower_other(self, node: tree.Node, scope: Scope) -> Expr:
        if isinstance(node, tree.Variable):
            if node.name not in scope.values:
                raise refusal(
                    f"{node.name} cannot appear inside an operator that acts on {scope.variable}. "
                    "If it is a factor of the whole operand, move it outside the operator.",
                    node.place,
                )
            return scope.values[node.name]
        if isinstance(node, tree.Input):
            time = self._lower(node.argument or tree.Variable(scope.variable), scope)
            whole = self.left, self.left + self.length
            spans = {T: (ZERO, scope.reach), S: (ZERO, ONE), _OUTER: whole, _INNER: whole}
            return self._inputs.at(node, time, spans)
        inner: tree.Node = node
        while isinstance(inner, tree.Derivative):
            inner = inner.body
        if isinstance(inner, tree.Input) and inner.argument not in (
            None,
            tree.Variable(scope.variable),
        ):
            raise refusal(
                f"a derivative of {inner.name} can only be taken at {scope.variable}. Shift the "
                "times of its samples instead.",
                node.place,
            )
        if isinstance(inner, tree.Unknown) and (lag := self._lag(inner, scope)) is not None:
            point, function = S, self._delayed(node, inner, lag, scope)
        else:
            point = self._point(inner, scope) if isinstance(inner, tree.Unknown) else S
            function = self._function(node, scope)
        if not scope.in_integrand:
            return function
        mirrored = {q: Symbol(q.name + _MIRROR) for q in quantities_in(function) if point == GAP}
        return substitute(function, {T: point, **mirrored})

    def _lag(self, node: tree.Unknown, scope: Scope) -> Expr | None:
        """Return the constant by which an unknown is delayed, if it is."""
        if node.argument is None:
            return None
        lag = scope.values[scope.variable] - self._lower(node.argument, scope)
        return None if lag.symbols or lag == ZERO else lag

    def _delayed(self, node: tree.Node, unknown: tree.Unknown, lag: Expr, scope: Scope) -> Expr:
        """Return the unknown, or the whole derivative of it that `node` is, at t − lag."""
        self.histories.require_delay(unknown, lag)
        order, share = 0, lag / self.length
        while isinstance(node, tree.Derivative):
            if (more := self.arithmetic.order(node.order)).denominator > 1:
                raise refusal(
                    "only whole derivatives can be delayed. Name this one as another unknown, with "
                    "a history of its own.",
                    node.place,
                )
            order, node = order + int(more), node.body
        if scope.exact:
            exact = self.calculus.derivative(self.exact_solution(unknown.name), node.place, order)
            later = substitute(exact, {T: T - share})
        else:
            value = Value(self.problem.unknowns.index(unknown.name), Fraction(order))
            later = self.quantities.symbol(Delayed(value, share, unknown.place))
        earlier = self.histories.before_start(unknown, lag, order)
        return switch(T - share, earlier, later / self.length**order, False, unknown.place)

    def _point(self, node: tree.Unknown, scope: Scope) -> Symbol:
        """Return where an unknown is taken: at the innermost variable (S), or at t − s (GAP)."""
        argument = None if node.argument is None else self._lower(node.argument, scope)
        if argument in (None, scope.values[scope.variable]):
            return S
        if scope.in_integrand and argument == _OUTER - _INNER and self.left == ZERO:
            return GAP
        also = " (or, on an interval that starts at 0, the difference of the variables)"
        raise refusal(
            f"{node.name} can only be taken at {scope.variable}{also * scope.in_integrand}, or a "
            f"constant time before, as in {node.name}({scope.variable} - 1). "
            "A delay must be constant, and values at other points are not supported; a factor that "
            "does not vary in an integral belongs outside it.",
            node.place,
        )

    def _function(self, node: tree.Node, scope: Scope) -> Expr:
        """Return an unknown, or an operator's result, as a function of T."""
        own = self._function_scope(scope.variable, scope.exact)
        match node:
            case tree.Unknown() if scope.exact:
                return self.exact_solution(node.name)
            case tree.Unknown():
                return self.quantities.symbol(Value(self.problem.unknowns.index(node.name)))
            case tree.FractionalIntegral():
                order = self.arithmetic.order(node.order)
                body = self._lower(node.body, own) * self.length**order
                caputo = self._as_caputo(abel_kernel(order) * body)
                return caputo or self.quantities.fractional_integral(order, body, node.place)
            case tree.Derivative(body=inner):
                order = self.arithmetic.order(node.order)
                direct = isinstance(inner, tree.Unknown | tree.Derivative)
                body = self._function(inner, scope) if direct else self._lower(inner, own)
                return self._derivative(order, body, node.place) / self.length**order
            case tree.Integral():
                return self._integral(node, scope)
            case tree.NamedDerivative():
                raise refusal(f"{node.kind} can only stand in an equation.", node.place)
        raise TypeError(f"cannot lower {node!r}")

    def _derivative(self, order: Fraction, body: Expr, place: tree.Place | None) -> Expr:
        results = []
        parts = by_quantity(body)
        known = parts.pop(ONE, ZERO)
        for part, coefficient in parts.items():
            value = self.quantities.meaning.get(part)
            if coefficient.symbols or not isinstance(value, Value) or value.order.denominator > 1:
                raise refusal(
                    "a derivative can only act on a known function, or on unknowns and their whole "
                    "derivatives with constant coefficients. Name the inner "
                    "expression as another unknown; the product and chain rules hold only for "
                    "whole orders.",
                    place,
                )
            higher = self.quantities.symbol(replace(value, order=value.order + order))
            results.append(coefficient * higher)
        whole = math.ceil(order)
        slope = self.calculus.derivative(known, place, whole)
        return add([*results, self.quantities.fractional_integral(whole - order, slope, place)])

    def _integral(self, node: tree.Integral, scope: Scope) -> Expr:
        if node.limits is None:
            fits = not scope.in_integrand
        else:
            lower, upper = (self._lower(limit, scope) for limit in node.limits)
            fits = lower == self.left and upper == scope.values[scope.variable]
        if not fits:
            raise refusal(
                f"this integral must run from the interval's left end to {scope.variable}, or "
                f"from {scope.variable} to its right end. If a limit is where the problem starts, "
                "let the interval begin or end there. Other limits are not supported, and changing "
                "them would pose another problem.",
                node.place,
            )
        values: dict[str, Expr] = {scope.variable: _OUTER, node.variable: _INNER}
        body = self._lower(node.body, Scope(node.variable, values, scope.exact, in_integrand=True))
        body = with_differences(body)
        integrand = _unmirrored(self._scaled(body) * self.length, node.place)
        return self._as_caputo(integrand) or self.quantities.integral(integrand, node.place)

    def _scaled(self, expr: Expr) -> Expr:
        inner = self.left + self.length * S
        return substitute(expr, {_OUTER: self._time, _INNER: inner, _DIFFERENCE: self.length * GAP})

    def _stays_real(self, known: Expr) -> bool:
        """A function with real constants is real where it is proved to avoid its cuts."""
        regular = regular_part(self._scaled(with_differences(known)))[0]
        return is_real(regular) and singularity(regular) is None

    def _as_caputo(self, integrand: Expr) -> Expr | None:
        """Recognise c ∫ (t − s)^(−β) y^(m)(s) ds, 0 < β < 1, as a Caputo derivative."""
        varying = dict(base_and_exponent(f) for f in factors_of(integrand) if f.symbols)
        exponent = varying.pop(GAP, Fraction(0))
        if len(varying) != 1 or not -1 < exponent < 0:
            return None
        [(symbol, degree)] = varying.items()
        value = self.quantities.meaning.get(symbol)
        if not isinstance(value, Value) or degree != 1 or value.order not in range(1, 100):
            return None
        caputo = self.quantities.symbol(replace(value, order=value.order - 1 - exponent))
        return integrand / (symbol * GAP**exponent) * call("gamma", lift(1 + exponent)) * caputo


def with_differences(
    expr: Expr, t: Symbol = _OUTER, s: Symbol = _INNER, difference: Symbol = _DIFFERENCE
) -> Expr:
    """Write each c·t^n − c·s^n as a multiple of t − s, which shows orders and convolutions."""

    @cache
    def visit(node: Expr) -> Expr:
        if not {t, s} <= node.symbols:
            return node
        node = rebuild(node, visit)
        if not isinstance(node, Sum):
            return node
        for term in summands(node):
            base, n = base_and_exponent(varying_part(term))
            if base == t and n in range(1, 20):
                twin = -substitute(term, {t: s})
                if twin in summands(node):
                    quotient = add(t**k * s ** (n - 1 - k) for k in range(int(n)))
                    node = node - term - twin + term / t**n * difference * quotient
        return node

    return visit(expr)


def _unmirrored(integrand: Expr, place: tree.Place | None) -> Expr:
    """Turn ∫ k(t, s) y(t − s) ds into ∫ k(t, t − s) y(s) ds."""
    inside = quantities_in(integrand)
    plain = {q: Symbol(q.name.removesuffix(_MIRROR)) for q in inside if q.name.endswith(_MIRROR)}
    if plain and len(plain) < len(inside):
        raise refusal(
            "this integral takes unknowns both at s and at t - s. If it is linear, split it into "
            "two integrals; a product of the two is not supported.",
            place,
        )
    return substitute(integrand, {S: GAP, GAP: S, **plain}) if plain else integrand
