"""Differentiate and divide, and record what each step assumes.

Neither step shows its hypothesis in its result. The jump of atan(1/(t − 1/2)) leaves no trace in
the derivative, and the zero of a divisor none in a quotient that cancels. So a reduction takes
these steps only here.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from abeltau.algebra.calculus import derivative
from abeltau.algebra.endpoint import Factor, factor_out
from abeltau.algebra.evaluation import is_entire
from abeltau.algebra.expression import ONE, ZERO, Expr, Symbol, factors_of, multiply
from abeltau.algebra.selections import switch
from abeltau.form.coordinates import T
from abeltau.language.tree import Place
from abeltau.reduction.lowering.obligations import (
    AnalyticAlongSolution,
    Bounded,
    Continuous,
    Invertible,
    Obligation,
)
from abeltau.reduction.lowering.quantities import Quantities, Value, by_quantity, quantities_in


@dataclass(frozen=True)
class Calculus:
    """`owe` takes each obligation. With `factors[j]`, a derivative of y_j stands for (w·y_j)'."""

    quantities: Quantities
    owe: Callable[[Obligation], None]
    factors: Mapping[int, Expr] = field(default_factory=dict)

    def derivative(
        self, expr: Expr, place: Place | None, times: int = 1, variable: Symbol = T
    ) -> Expr:
        """Differentiate a known function, or by the chain rule a function of T and values."""
        if not quantities_in(expr):
            for part in _by_variables(expr) if times else ():
                self.owe(Continuous(part, place, times))
            return derivative(expr, variable, times)
        assert variable == T
        for _ in range(times):
            expr = self._chain_rule(self.continuous(expr, place))
        return expr

    def derivative_before(self, end: Expr, known: Expr, place: Place | None, times: int) -> Expr:
        """Differentiate a known function that is taken only where T < end."""
        for _ in range(times):  # The factor leaves only the jumps before the end.
            self.owe(Continuous(switch(T - end, known * (T - end), ZERO, True, None), place))
            known = derivative(known, T)
        return known

    def continuous(self, expr: Expr, place: Place | None) -> Expr:
        """Return an operand whose derivative is only named, or is integrated by parts."""
        for coefficient in by_quantity(expr).values():
            self.owe(Continuous(coefficient, place))
        return expr

    def reciprocal(self, divisor: Expr, subject: str, place: Place | None) -> Expr:
        """Return 1/divisor. For 0, which `Invertible` refuses, return a stand-in."""
        self.owe(Invertible(divisor, place, subject))
        inverse = ONE if divisor == ZERO else divisor**-1
        self.finite(inverse if quantities_in(divisor) else divisor, place)
        return inverse

    def finite(self, expr: Expr, place: Place | None) -> Expr:
        """Return a factor that may cancel later, and so hide a pole."""
        if not quantities_in(expr):
            self.owe(Bounded(expr, place))
        elif not is_entire(expr):
            self.owe(AnalyticAlongSolution(expr, place))
        return expr

    def _chain_rule(self, expr: Expr) -> Expr:
        assert all(is_entire(part) for part in by_quantity(expr))
        total = derivative(expr, T)
        for symbol in quantities_in(expr):
            value = self.quantities.meaning[symbol]
            assert isinstance(value, Value)
            rate: Expr = self.quantities.symbol(replace(value, order=value.order + 1))
            if not value.order and (factor := self.factors.get(value.unknown)) is not None:
                # Each factor has come through `continuous` and `reciprocal` itself.
                rate = (rate - derivative(factor, T) * symbol) / factor
            total += derivative(expr, symbol) * rate
        return total


def derivative_near_start(known: Expr, times: int) -> Factor:
    """Return a derivative of which only the limit at T = 0 is wanted. No later jump alters that."""
    return factor_out(derivative(known, T, times), T)


def _by_variables(product: Expr) -> list[Expr]:
    """Part a kernel, since a factor in one variable may have kinks and one in two may not."""
    if len(product.symbols) < 2:
        return [product]
    groups: dict[frozenset[Symbol] | None, list[Expr]] = defaultdict(list)
    for factor in factors_of(product):
        groups[factor.symbols if len(factor.symbols) < 2 else None].append(factor)
    return [multiply(group) for group in groups.values()]
