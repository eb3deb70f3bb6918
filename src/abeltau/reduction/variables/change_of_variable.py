"""Lower a problem in a new variable T, in which its integrals run from 0 and have Abel's kernel.

With t = ψ(T) and s = ψ(S), an integral between the start and t is one over 0 ≤ S ≤ T with the
factor ψ'(S), and φ(t) − φ(s) is a multiple of T − S. The unknowns keep their values.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from abeltau.algebra.calculus import derivative, substitute
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Rational,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    multiply,
    refusal,
    summands,
)
from abeltau.algebra.functions import call
from abeltau.algebra.zeros import multiplied_out
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP, S, T
from abeltau.language import tree
from abeltau.problem.problem import Problem
from abeltau.reduction.admissibility.powers_only import is_gap
from abeltau.reduction.lowering.equations import Lowering, Scope
from abeltau.reduction.lowering.integrands import with_differences
from abeltau.reduction.variables.chart import Chart
from abeltau.reduction.variables.differences import DividedLowering, with_divided_differences
from abeltau.reduction.variables.formulas import formula
from abeltau.reduction.variables.monotone import NotInvertible, Step, steps_of

_OUTER, _INNER = Symbol("t"), Symbol("s")


class ChangedLowering(Lowering):
    """It takes only unknowns at the variable, integrals, and whole derivatives."""

    chart: Chart

    def __init__(self, problem: Problem, chart: Chart) -> None:
        super().__init__(problem)
        self.chart, self._time = chart, chart.time(T)
        # A chart is proved smooth and monotone inside, so this slope has no jump and no zero.
        self.slope = chart.simplified(derivative(self._time, T))
        self.start, self.span = chart.start, chart.end - chart.start

    def _lower(self, node: tree.Node, scope: Scope) -> Expr:
        return self.chart.simplified(super()._lower(node, scope))

    def _scaled(self, expr: Expr) -> Expr:
        gaps = with_differences(self.chart.simplified(expr), T, S, GAP)
        return with_divided_differences(gaps)

    def _lower_other(self, node: tree.Node, scope: Scope) -> Expr:
        if not self._carries_over(node, scope):
            raise refusal(
                "this cannot stand beside an integral that runs to the right end, or beside this "
                "kernel: only integrals, whole derivatives, and unknowns at the variable can. I "
                "and D start at the left end, as do RL, CF and ABC, a delay looks toward that end, "
                "and samples need a kernel in t - s.",
                node.place,
            )
        return super()._lower_other(node, scope)

    def _carries_over(self, node: tree.Node, scope: Scope) -> bool:
        match node:
            case tree.Unknown():
                return node.argument in (None, tree.Variable(scope.variable))
            case tree.Derivative(body=tree.Unknown() as body):
                order = self.arithmetic.constant(node.order)
                # A condition on y' would need the chain rule too.
                allowed = [ONE] if self.chart.steps else [ONE * k for k in range(1, 10)]
                return order in allowed and self._carries_over(body, scope)
            case tree.Input():
                return not self.chart.steps
        return isinstance(node, tree.Variable | tree.Integral)

    def _function(self, node: tree.Node, scope: Scope) -> Expr:
        function = super()._function(node, scope)
        if isinstance(node, tree.Derivative):
            return function * (self.length / self.slope) ** self.arithmetic.order(node.order)
        return function

    def _integral(self, node: tree.Integral, scope: Scope) -> Expr:
        here = scope.values[scope.variable]
        limits = [self._lower(limit, scope) for limit in node.limits or ()]
        if not limits and not scope.in_integrand:
            limits = [self.left, here]
        if limits not in ([self.start, here], [here, self.start]):
            end = "right" if self.chart.backward else "left"
            if not {*limits} <= {self.start, self.chart.end, here}:
                raise refusal(
                    "this limit cannot stand in or beside an integral that runs to the right end, "
                    f"or beside this kernel: each must run between {scope.variable} and the "
                    f"interval's {end} end. Other limits would pose another problem.",
                    node.place,
                )
            raise refusal(
                f"this integral must run between {scope.variable} and the interval's {end} end, "
                "as another one does. Integrals from both ends make a Fredholm equation, which "
                "is not supported.",
                node.place,
            )
        values = {scope.variable: self._time, node.variable: self.chart.time(S)}
        body = self._lower(node.body, Scope(node.variable, values, scope.exact, in_integrand=True))
        measure = substitute(self.slope, {T: S}) * (1 if limits[0] == self.start else -1)
        integrand = self._scaled(body) * measure
        return self._as_caputo(integrand) or self.quantities.integral(integrand, node.place)

    def remark(self) -> str:
        variable = self.problem.variable
        coordinate = formula(self.chart.scaled(Symbol(variable)))
        return (
            f"This problem is read in the variable T = {coordinate}, whose left end is at "
            f"{variable} = {self.origin}."
        )


def runs_backward(plain: Lowering) -> bool:
    """Say whether an integral ends at the right end, and the first does not start at the left."""
    integrals, right = _integrals(plain.problem), plain.left + plain.length
    reaches = any(_is_at(right, x, plain) for node in integrals for x in node.limits or ())
    return reaches and not _runs_from_the_left(integrals[0], plain)


def _integrals(problem: Problem) -> list[tree.Integral]:
    return [node for node in problem.syntax.equation_nodes() if isinstance(node, tree.Integral)]


def changed_lowerings(plain: Lowering) -> list[Lowering]:
    """Return the ways to read a problem that is refused as it stands, the best first."""
    problem, right = plain.problem, plain.left + plain.length
    integrals, backward = _integrals(problem), runs_backward(plain)
    if not backward and all(_is_usual(node) for i in integrals for node in tree.walk(i.body)):
        return []
    ends = (right, plain.left) if backward else (plain.left, right)
    bases, chains = _kernels(problem, tuple(integrals), ends)
    charts = [steps for steps in chains[:1] if steps]
    if backward:
        return [ChangedLowering(problem, Chart(steps, *ends, True)) for steps in [*charts, ()]]
    if chains == [()] * len(bases) and all(map(_is_separated, bases)):
        return []
    alike = len(set(chains)) == 1 and not _has_fixed_kernel(problem)
    changed = [ChangedLowering(problem, Chart(steps, *ends, False)) for steps in charts if alike]
    return [*changed, DividedLowering(problem)]


@lru_cache(maxsize=32)
def _kernels(
    problem: Problem, integrals: tuple[tree.Integral, ...], ends: tuple[Expr, Expr]
) -> tuple[list[Expr], list[tuple[Step, ...]]]:
    """Return the singular bases, and the steps of each φ. A solution asks for them again."""
    plain, chains = Lowering(problem), []
    bases = [base for node in integrals for base in _singular_bases(node, plain)]
    for base in dict.fromkeys(bases):
        with suppress(NotInvertible, InputError):
            chains += [steps_of(_function_in(base), _OUTER, ends)] * bases.count(base)
    return bases, chains


def _is_usual(node: tree.Node | tree.Equation) -> bool:
    """Say, without any algebra, that this is no root or power of a base other than t − s."""
    match node:
        case tree.Call(function="sqrt" | "cbrt", arguments=(base,)) | tree.Binary("^", base, _):
            names = {part.name for part in tree.walk(base) if isinstance(part, tree.Variable)}
            return len(names) < 2 or is_gap(base)
    return True


def _is_separated(base: Expr) -> bool:
    return all(len(term.symbols) < 2 for term in summands(base))


def _is_at(end: Expr, limit: tree.Node, plain: Lowering) -> bool:
    with suppress(InputError):
        return plain.arithmetic.constant(limit) == end
    return False


def _runs_from_the_left(node: tree.Integral, plain: Lowering) -> bool:
    return node.limits is None or _is_at(plain.left, node.limits[0], plain)


def _has_fixed_kernel(problem: Problem) -> bool:
    return any(
        isinstance(node, tree.FractionalIntegral)
        or (isinstance(node, tree.Derivative) and node.order != tree.Number(ONE.value))
        for node in problem.syntax.equation_nodes()
    )


def _singular_bases(integral: tree.Integral, plain: Lowering) -> Iterator[Expr]:
    """Yield each factor under a root or a fractional power that vanishes where s = t."""

    def variable(node: tree.Node) -> Expr:
        if not isinstance(node, tree.Variable):
            raise InputError("Only a known function can be a kernel.")
        return _INNER if node.name == integral.variable else _OUTER

    for node in tree.walk(integral.body):
        with suppress(InputError, ZeroDivisionError):
            match node:
                case tree.Call(function="sqrt" | "cbrt", arguments=(base,)):
                    pass
                case tree.Binary("^", base, exponent) if not _is_whole(exponent, plain):
                    pass
                case _:
                    continue
            factors = factors_of(plain.arithmetic.lower(base, variable))
            if len(mixed := [f for f in factors if f.symbols == {_OUTER, _INNER}]) > 1:
                factors = [multiplied_out(multiply(mixed))]
            for factor in factors:
                both = factor.symbols == {_OUTER, _INNER}
                if both and substitute(factor, {_INNER: _OUTER}) == ZERO:
                    yield factor


def _is_whole(exponent: tree.Node, plain: Lowering) -> bool:
    number = plain.arithmetic.constant(exponent)
    return isinstance(number, Rational) and number.value.denominator == 1 and abs(number.value) < 21


def _function_in(base: Expr) -> Expr:
    """Guess φ from φ(t) − φ(s), 1 − φ(s)/φ(t) or log(φ(t)/φ(s)). Any monotone guess is valid."""
    if isinstance(base, Call) and base.name == "log":
        return call("log", multiply(x for x, _ in _powers_of_t(base.arguments[0])))
    if own := [term for term in summands(base) if term.symbols == {_OUTER}]:
        return add(own)
    return add(multiply(x ** abs(p) for x, p in _powers_of_t(term)) for term in summands(base))


def _powers_of_t(product: Expr) -> list[tuple[Expr, Fraction]]:
    return [base_and_exponent(f) for f in factors_of(product) if f.symbols == {_OUTER}]
