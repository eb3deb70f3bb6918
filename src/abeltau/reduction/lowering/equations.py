"""Lower a problem's equations to expressions in T and quantities on the interval [0, 1]."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from abeltau.algebra.calculus import substitute
from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    lift,
    refusal,
)
from abeltau.algebra.functions import call
from abeltau.algebra.selections import switch
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.normal_form import NormalForm
from abeltau.language import tree
from abeltau.language.advice.unsupported import AUTOCONVOLUTION
from abeltau.problem.constants import Arithmetic
from abeltau.problem.problem import Problem
from abeltau.reduction.admissibility.convergence import not_integrable
from abeltau.reduction.admissibility.singularities import regular_part, singularity
from abeltau.reduction.lowering.calculus import Calculus
from abeltau.reduction.lowering.delays import Histories
from abeltau.reduction.lowering.integrands import (
    DIFFERENCE,
    INNER,
    MIRROR,
    OUTER,
    unmirrored,
    with_differences,
)
from abeltau.reduction.lowering.proportions import (
    at_ratio,
    ratio_of,
    require_few_windows,
    require_one_reading,
    require_proportional,
)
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


@dataclass(frozen=True)
class Scope:
    """`variable` is the innermost variable. If `exact`, unknowns stand for their exact values."""

    variable: str
    values: dict[str, Expr]
    exact: bool
    in_integrand: bool = False
    reach: Expr = ONE  # the end of the T that matter
    ratio: Expr = ONE  # In an integral up to q·t, the variable is q times one that runs up to t.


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
            spans = {T: (ZERO, scope.reach), S: (ZERO, ONE), OUTER: whole, INNER: whole}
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
        elif isinstance(inner, tree.Unknown) and (ratio := self._ratio(inner.argument, scope)):
            require_proportional(ratio, self.left, "delay", inner.place)
            require_one_reading(node, inner.name, scope.variable)
            point = S
            function = at_ratio(self._function(node, scope), ratio, self.quantities, inner.place)
        else:
            point = self._point(inner, scope) if isinstance(inner, tree.Unknown) else S
            function = self._function(node, scope)
        function = at_ratio(function, scope.ratio, self.quantities, node.place)
        if not scope.in_integrand:
            return function
        mirrored = {q: Symbol(q.name + MIRROR) for q in quantities_in(function) if point == GAP}
        return substitute(function, {T: point, **mirrored})

    def _ratio(self, time: tree.Node | None, scope: Scope) -> Expr | None:
        """Return the constant other than 1 by which this time is a multiple of the variable."""
        if time is None or self._lower(time, scope) == scope.values[scope.variable]:
            return None
        bare = replace(scope, values={**scope.values, scope.variable: INNER})
        return ratio_of(self._lower(time, bare), INNER)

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
        is_whole = scope.in_integrand and scope.ratio == ONE
        if is_whole and argument == OUTER - INNER and self.left == ZERO:
            return GAP
        name, variable = node.name, scope.variable
        if is_whole and argument == OUTER - INNER:
            raise refusal(
                f"a convolution with {name} at t - s needs an interval that starts at 0. Shift the "
                f"variable so that it does. {AUTOCONVOLUTION}",
                node.place,
            )
        also = " (or, on an interval that starts at 0, the difference of the variables)"
        raise refusal(
            f"{name} can only be taken at {variable}{also * is_whole}, or earlier as in "
            f"{name}({variable} - 1) and {name}({variable}/2). A delay must be constant or "
            "proportional, and values at other points are not supported; a factor that does not "
            "vary in an integral belongs outside it.",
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
            if scope.in_integrand:
                raise _other_limits(node, scope)
            return self._up_to(ONE, node, scope)
        lower, upper = (self._share(limit, node, scope) for limit in node.limits)
        if {lower, upper} <= {ZERO, ONE} and (lower, upper) != (ZERO, ONE):
            raise _other_limits(node, scope)
        if ZERO not in (lower, upper):
            require_few_windows(node)
        whole, part = (self._up_to(share, node, scope) for share in (upper, lower))
        if whole == part != ZERO and lower != upper:  # Both diverge, as those of 1/s do.
            raise not_integrable(node.place)
        return whole - part

    def _share(self, limit: tree.Node, node: tree.Integral, scope: Scope) -> Expr:
        """Return the share of the way from the left end to the variable at which a limit lies."""
        if (time := self._lower(limit, scope)) in (self.left, scope.values[scope.variable]):
            return ZERO if time == self.left else ONE
        if (ratio := self._ratio(limit, scope)) is None:
            raise _other_limits(node, scope)
        require_proportional(ratio, self.left, "limit", limit.place)
        return ratio

    def _up_to(self, share: Expr, node: tree.Integral, scope: Scope) -> Expr:
        """Return the integral from the left end to this multiple of the variable."""
        if share == ZERO:
            return ZERO
        values = {scope.variable: OUTER, node.variable: share * INNER}
        inside = Scope(node.variable, values, scope.exact, in_integrand=True, ratio=share)
        body = self._lower(node.body, inside) * share
        body = with_differences(body)
        integrand = unmirrored(self._scaled(body) * self.length, node.place)
        return self._as_caputo(integrand) or self.quantities.integral(integrand, node.place)

    def _scaled(self, expr: Expr) -> Expr:
        inner = self.left + self.length * S
        return substitute(expr, {OUTER: self._time, INNER: inner, DIFFERENCE: self.length * GAP})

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


def _other_limits(node: tree.Integral, scope: Scope) -> InputError:
    variable = scope.variable
    return refusal(
        f"this integral must run from the interval's left end to {variable}, or from {variable} to "
        f"its right end; on an interval from 0, a limit may also be a part of {variable}, such as "
        f"{variable}/2. If a limit is where the problem starts, let the interval begin or end "
        "there. Other limits are not supported, and changing them would pose another problem.",
        node.place,
    )
