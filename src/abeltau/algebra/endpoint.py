"""Write a function as a power of its variable times a part that is regular at 0.

    f(t) = t^power · R(z),  z = t^(1/lattice)

The identity holds for t > 0. R is meant to be holomorphic at 0, or failing that bounded, as for
log t or sin(t^π). That is only proposed here; it is proved on boxes wherever a bound needs it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from flint import arb

from abeltau import limits
from abeltau.algebra.calculus import substitute
from abeltau.algebra.enclosure import TYPICAL, limit_at_zero, order_at_zero
from abeltau.algebra.evaluation import Program, Singular, approximate, is_entire
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Power,
    Product,
    Removable,
    Sum,
    Symbol,
    add,
    multiply,
    power,
    scale,
    walk,
)
from abeltau.algebra.functions import call
from abeltau.algebra.selections import Selection, Switch, switch
from abeltau.algebra.zeros import divide_out_zero, order_of_zero
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError

Z, V = Symbol("z", nonnegative=True), Symbol("v", nonnegative=True)

_Powers: TypeAlias = tuple[Fraction, ...]
# The share of a power that is given up to bound a logarithm. More makes the sup of t^ε·log t
# smaller, but the weight heavier and the gain of an integral less.
_LOGARITHM = Fraction(1, 64)


@dataclass(frozen=True)
class Factor:
    """The function t^power·regular(Z), with Z = t^(1/lattice)."""

    power: Fraction
    lattice: int
    regular: Expr

    def times(self, constant: Expr, extra_power: Fraction) -> Factor:
        return replace(self, power=self.power + extra_power, regular=self.regular * constant)

    def leading_coefficient(self) -> Expr:
        return limit_at_zero(self.regular, Z)

    def value_at_zero(self) -> Expr:
        """Return the limit at 0. The power must not be negative."""
        return ZERO if self.power else self.leading_coefficient()


UNIT = Factor(Fraction(0), 1, ONE)


def factor_out(expr: Expr, variable: Symbol, sharp: bool = False) -> Factor:
    """Split off a power of the variable: the highest that can be proved if `sharp` or negative."""
    if variable not in expr.symbols:
        return Factor(UNIT.power, 1, expr)
    powers, lattices, regular = factor_out_all(expr, [variable], sharp)
    factor = Factor(powers[0], lattices[0], regular)
    return factor if _is_analytic_at_zero(regular) else _by_growth(factor, sharp)


def factor_out_all(
    expr: Expr, variables: Sequence[Symbol], sharp: bool = False
) -> tuple[_Powers, list[int], Expr]:
    """Do the same in one or two variables, whose roots are Z and V."""
    roots, lattices, any_powers = [Z, V][: len(variables)], [1] * len(variables), False
    while True:
        in_roots = substitute(
            expr, {x: root**n for x, root, n in zip(variables, roots, lattices, strict=True)}
        )
        try:
            powers, regular = _Splitter(roots, any_powers).split(in_roots, sharp)
        except _FinerLattice as finer:
            lattices[finer.axis] *= finer.denominator
            if any_powers := lattices[finer.axis] > limits.GAMMA:
                lattices = [1] * len(variables)
        else:
            return tuple(p / n for p, n in zip(powers, lattices, strict=True)), lattices, regular


def in_least_power(regular: Expr) -> tuple[Fraction, Expr]:
    """Return a and R with regular = R(Z^a), for its least fractional power a of Z, or else 1."""
    powers = (n.exponent for n in walk(regular) if isinstance(n, Power) and n.base == Z)
    least = min((p for p in powers if p > 0 and p.denominator > 1), default=Fraction(1))
    return least, substitute(regular, {Z: Z ** (1 / least)})


def _is_analytic_at_zero(regular: Expr) -> bool:
    if is_entire(regular):
        return True
    point = {symbol: arb(0) if symbol == Z else TYPICAL for symbol in regular.symbols}
    with working_precision(BOUND_BITS):
        try:
            Program(regular, list(point), proving=True)(*point.values())
        except Singular:
            return False
    return True


def _by_growth(factor: Factor, sharp: bool) -> Factor:
    """Move the power to the growth that is proved at 0. A logarithm costs a little of it."""
    try:
        order = order_at_zero(factor.regular, Z)
    except Singular:
        return factor
    proved = factor.power + order.power / factor.lattice
    if order.logs < 0:
        proved -= _LOGARITHM * (proved + 1 if -1 < proved <= 0 else min(abs(proved), Fraction(1)))
    excess = min(proved, max(factor.power, UNIT.power) + int(sharp)) - factor.power
    return factor.times(Z ** (-excess * factor.lattice), excess)


def _branch_near_zero(test: Expr, root: Symbol) -> int | None:
    """Return 0 if the test seems negative at 0, and 1 if positive. Any answer is sound."""
    try:
        start = substitute(test, {root: ZERO})
        value = None if start.symbols else approximate(start).real
    except (ZeroDivisionError, InputError):
        return None
    return None if value is None or value.contains(0) else int(value > 0)


class _FinerLattice(Exception):
    def __init__(self, axis: int, denominator: int) -> None:
        self.axis, self.denominator = axis, denominator


class _Splitter:
    def __init__(self, roots: list[Symbol], any_powers: bool) -> None:
        self._roots, self._any_powers = roots, any_powers
        self._none = (Fraction(0),) * len(roots)
        self._visit = cache(self._split)

    def split(self, node: Expr, sharp: bool) -> tuple[_Powers, Expr]:
        if node.symbols.isdisjoint(self._roots):
            return self._none, node
        powers, regular = self._visit(node, sharp)
        return self._visit(node, True) if min(powers) < 0 else (powers, regular)

    def _split(self, node: Expr, sharp: bool) -> tuple[_Powers, Expr]:
        match node:
            case Product():
                powers, regulars = zip(*(self.split(f, sharp) for f in node.factors), strict=True)
                totals = (sum(axis, Fraction(0)) for axis in zip(*powers, strict=True))
                return tuple(totals), multiply(regulars)
            case Power(exponent=exponent):
                delicate = exponent < 0 or exponent.denominator > 1
                inner, regular = self.split(node.base, sharp or delicate)
                return tuple(p * exponent for p in inner), power(regular, exponent, node.place)
            case Sum():
                pieces = [self.split(term, sharp and len(node.terms) == 1) for term in node.terms]
                least = tuple(map(min, zip(*(p for p, _ in pieces), strict=True)))
                regular = add(
                    scale(self._restore(*piece, least), c)
                    for piece, c in zip(pieces, node.terms.values(), strict=True)
                )
                return self._divide_zeros(least, regular) if sharp else (least, regular)
            case Call():
                return self._split_call(node, sharp)
            case Switch() if len(self._roots) == 1:
                return self._split_switch(node, sharp)
            case Removable() | Selection():
                return self._divide_zeros(self._none, node) if sharp else (self._none, node)
        if node not in self._roots:
            raise TypeError(f"cannot split {node!r}")
        return tuple(Fraction(node == root) for root in self._roots), ONE

    def _split_call(self, node: Call, sharp: bool) -> tuple[_Powers, Expr]:
        *parameters, argument = node.arguments
        if node.name == "gamma" and max(self.split(argument, True)[0]) > 0:
            return self.split(call("gamma", argument + 1, place=node.place) / argument, sharp)
        inside = self._restore(*self.split(argument, False), self._none)
        result = call(node.name, *parameters, inside, place=node.place)
        return self._divide_zeros(self._none, result) if sharp else (self._none, result)

    def _split_switch(self, node: Switch, sharp: bool) -> tuple[_Powers, Expr]:
        """Take the power from the branch that holds near 0; the other may have no value there."""
        [root], [[test_power], test] = self._roots, self.split(node.test, True)
        sides = [node.below, node.above]
        first = _branch_near_zero(test, root)
        splits = {
            k: self.split(side, sharp)
            for k, side in enumerate(sides)
            if side != ZERO and (first in (k, None) or test_power)
        }
        leading = (p for k, ((p,), _) in splits.items() if first in (k, None) or p > 0)
        least = splits[first][0][0] if first in splits else min(leading, default=Fraction(0))
        for k, side in enumerate(sides):
            (own,), regular = splits.get(k, (self._none, side))
            sides[k] = regular * root ** (own - least)
        return (least,), switch(test, sides[0], sides[1], node.continuous, node.place)

    def _restore(self, powers: _Powers, regular: Expr, taken: _Powers) -> Expr:
        """Multiply back what exceeds `taken`: whole powers of the roots, if it can be."""
        for axis, root in enumerate(self._roots):
            if excess := powers[axis] - taken[axis]:
                if excess.denominator > 1 and not self._any_powers:
                    raise _FinerLattice(axis, excess.denominator)
                regular *= root**excess
        return regular

    def _divide_zeros(self, powers: _Powers, regular: Expr) -> tuple[_Powers, Expr]:
        orders = []
        for root in self._roots:
            orders.append(order := order_of_zero(regular, root))
            if order:
                regular = divide_out_zero(regular, root, 0, order)
        return tuple(p + order for p, order in zip(powers, orders, strict=True)), regular
