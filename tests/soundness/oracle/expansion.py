"""Solve explicit equations term by term, in powers of z = x^(1/lattice).

An equation is `y = f` or `D[a](y) = f`, where each coefficient of f needs only earlier ones of the
left-hand sides. `I[a]` of a negative order is the Riemann–Liouville derivative.
"""

import ast
import math
from collections import defaultdict
from fractions import Fraction
from functools import cache, reduce
from operator import add

from mpmath import mp

from tests.soundness.oracle.formulas import OPERATORS, evaluate, parse
from tests.soundness.oracle.series import OffLattice, Series, compose, monomial, whole
from tests.soundness.oracle.special import number

_ROLES = {"t": "outer", "x": "outer", "s": "inner", "r": "inner"}
_ROLES |= {name: name for name in ("gap", "product", "total")}


def expand(equations: list[str], initial: dict[str, list[str]], left) -> "Expansion":
    """Find a lattice that holds every power, and let the unknowns be unbounded if they must."""
    lattice, unbounded = 1, False
    while True:
        try:
            expansion = Expansion(equations, initial, left, lattice, unbounded)
        except OffLattice as error:
            lattice *= error.args[0]
            continue
        if unbounded or not any(side.terms(-1) for side in expansion.right_sides):
            return expansion
        unbounded = True


class Expansion:
    def __init__(self, equations, initial, left, lattice: int, unbounded: bool):
        self.lattice, self._left, self._initial = lattice, left, initial
        self._factorials, self._highest = {}, {}
        sides = [[parse(side) for side in equation.split("=")] for equation in equations]
        for target, _ in sides:
            unknown = Series(None, 1 - lattice if unbounded else 0, known=False)
            match target:
                case ast.Name(name):
                    self._highest[name] = Fraction(0), unknown
                case ast.Call(ast.Subscript(ast.Name("D"), order), [ast.Name(name)]):
                    self._highest[name] = evaluate(order, {}), unknown
        self.right_sides = [self._series(side) for _, side in sides]
        for (_, unknown), side in zip(self._highest.values(), self.right_sides, strict=True):
            unknown.rule = side.__getitem__
        self.solution = {name: self._caputo(name, Fraction(0)) for name in self._highest}

    def _factorial(self, n: int):
        """Return Γ(n/lattice + 1)."""
        if n not in self._factorials:
            power, below = mp.mpf(n) / self.lattice, self._factorials.get(n - self.lattice)
            self._factorials[n] = power * below if below else mp.gamma(power + 1)
        return self._factorials[n]

    def _integral(self, order: Fraction, f: Series) -> Series:
        shift = whole(order * self.lattice)
        return f.mapped(lambda n, c: c * self._factorial(n) / self._factorial(n + shift), shift)

    def _caputo(self, name: str, order: Fraction) -> Series:
        top, highest = self._highest[name]
        result = highest if order == top else self._integral(top - order, highest)
        for k in range(math.ceil(order), math.ceil(top)):
            n, value = (
                whole((k - order) * self.lattice),
                evaluate(parse(self._initial[name][k]), {}),
            )
            result += monomial(number(value) / self._factorial(n), n)
        return result

    def _roles(self, node: ast.expr) -> set[str]:
        """Say on which variables a factor of an integrand depends."""
        match node:
            case ast.Name(name) if name in self._highest:
                return {"inner"}
            case ast.Name(name):
                return {_ROLES[name]} if name in _ROLES else set()
            case ast.Call(ast.Name(name), [argument]) if name in self._highest:
                return self._roles(argument)
        return set().union(*map(self._roles, ast.iter_child_nodes(node)))

    def _series(self, node: ast.expr) -> Series:
        if not self._roles(node):
            return monomial(evaluate(node, {}), 0)
        match node:
            case ast.Name(name) | ast.Call(ast.Name(name)) if name in self._highest:
                return self._caputo(name, Fraction(0))
            case ast.Name("t" | "s") if self._left:
                return monomial(self._left, 0) + monomial(1, self.lattice)
            case ast.Name():
                return monomial(1, self.lattice)
            case ast.UnaryOp(ast.USub(), operand):
                return -self._series(operand)
            case ast.BinOp(base, ast.Pow(), exponent):
                return self._series(base) ** evaluate(exponent, {})
            case ast.BinOp(a, op, b):
                return OPERATORS[type(op)](self._series(a), self._series(b))
            case ast.Call(ast.Subscript(ast.Name("D"), order), [ast.Name(name)]):
                return self._caputo(name, evaluate(order, {}))
            case ast.Call(ast.Subscript(ast.Name("I"), order), [f]):
                return self._integral(evaluate(order, {}), self._series(f))
            case ast.Call(ast.Name("int"), [integrand]):
                return reduce(add, map(self._volterra, self._products(integrand)))
            case ast.Call(ast.Name(name), [argument]):
                return compose(name, self._series(argument))
        raise SyntaxError(ast.unparse(node))

    def _products(self, node: ast.expr) -> list[list[ast.expr]]:
        """Multiply an integrand out, until each factor depends on one variable."""
        if len(self._roles(node)) <= 1:
            return [[node]]
        match node:
            case ast.BinOp(a, ast.Add(), b):
                return self._products(a) + self._products(b)
            case ast.BinOp(a, ast.Sub(), b):
                return self._products(a) + [[parse("-1"), *p] for p in self._products(b)]
            case ast.BinOp(a, ast.Mult(), b):
                return [p + q for p in self._products(a) for q in self._products(b)]
            case ast.BinOp(a, ast.Div(), b):
                return [[*p, ast.BinOp(b, ast.Pow(), parse("-1"))] for p in self._products(a)]
        raise SyntaxError(ast.unparse(node))

    def _volterra(self, factors: list[ast.expr]) -> Series:
        groups = defaultdict(lambda: monomial(1, 0))
        for factor in factors:
            groups[min(self._roles(factor), default="outer")] *= self._series(factor)
        outer, gap, inner = groups["outer"], groups["gap"], groups["inner"]
        for variable in ("product", "total"):
            if variable in groups:
                return outer * self._mixed(gap, variable, groups[variable], inner)
        # With each x^p scaled by Γ(p + 1), a convolution is a product.
        gap, inner = (f.mapped(lambda n, c: c * self._factorial(n)) for f in (gap, inner))
        step = self.lattice
        return outer * (gap * inner).mapped(lambda n, c: c / self._factorial(n + step), step)

    def _mixed(self, gap: Series, variable: str, kernel: Series, inner: Series) -> Series:
        """Return ∫ gap(t − s) kernel(t s, or t + s) inner(s) ds, where gap is one power."""
        assert gap.start == gap.stop and not self._left
        step, g, factorial = self.lattice, gap.start, self._factorial

        @cache
        def beta(m):
            return gap[g] * factorial(g) * factorial(m) / factorial(g + m + step)

        @cache
        def of_total(d, m):
            """Return ∫ gap(1 − v) (1 + v)^(d/lattice) v^(m/lattice) dv over [0, 1]."""
            if d >= step:
                return of_total(d - step, m) + of_total(d - step, m + step)
            a, b, c = (mp.mpf(k) / step for k in (-d, m + step, g + m + 2 * step))
            return beta(m) * mp.hyp2f1(a, c - b, c, 0.5) * 2**-a if d else beta(m)

        degree, moment = (1, of_total) if variable == "total" else (2, lambda d, m: beta(d + m))

        def rule(n):
            rest = n - g - step
            return mp.fdot(
                (c * y, moment(d, rest - degree * d))
                for d, c in kernel.terms((rest - inner.start) // degree)
                if (y := inner[rest - degree * d])
            )

        return Series(rule, g + step + degree * kernel.start + inner.start, known=inner.known)
