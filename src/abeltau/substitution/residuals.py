"""The forms in which a statement is tested, and the residual of each at a point."""

from __future__ import annotations

import math
from dataclasses import dataclass

from flint import acb, arb

from abeltau.language import tree
from abeltau.substitution.arithmetic import Arithmetic
from abeltau.substitution.evaluator import Evaluator, Points, is_plain_rl
from abeltau.substitution.setting import Setting

# A residual counts if it is this many radii from 0. A larger value forgives worse estimates of
# errors, and lets a smaller fault pass.
_MARGIN = 8

Terms = list[tuple[acb, tree.Node]]


@dataclass(frozen=True)
class Residual:
    """`size` is the sum of the terms' sizes."""

    value: acb
    size: arb
    by_differences: bool

    @property
    def is_clear(self) -> bool:
        return self.value.is_finite() and abs(self.value.mid()) > _MARGIN * self.value.rad()

    @property
    def resolution(self) -> float:
        ratio = _MARGIN * self.value.rad() / self.size
        return float(ratio) if self.value.is_finite() and ratio.is_finite() else math.inf

    def bears_out(self, other: Residual) -> bool:
        change = abs(self.value.mid() - other.value.mid())
        return self.is_clear and 4 * change < abs(self.value.mid())


def total(parts: list[acb], by_differences: bool) -> Residual:
    size = sum((abs(part.mid()) for part in parts), arb(0))
    return Residual(sum(parts, acb(0)), size, by_differences)


@dataclass
class Test:
    """I^order of a statement's residual, in which operators nest to this depth."""

    statement: tree.Equation
    terms: Terms
    order: arb
    depth: int
    differentiates: bool = False  # Known once it has been evaluated.

    def residual(self, setting: Setting, at: Points, level: int, most_cuts: float) -> Residual:
        parts = []
        for exact in (False, True) if setting.manufacture else (False,):
            evaluator = Evaluator(setting, level, most_cuts, exact)
            for factor, term in self.terms:
                [value] = evaluator.integrated(term, self.order, at)
                parts.append(-factor * value if exact else factor * value)
            self.differentiates |= evaluator.has_differentiated
        return total(parts, self.differentiates)


def terms_of(statement: tree.Equation, arithmetic: Arithmetic) -> Terms:
    split = arithmetic.terms
    return [*split(statement.left, acb(1)), *split(statement.right, acb(-1))]


def tests_of(equation: tree.Equation, arithmetic: Arithmetic, is_smooth: bool) -> list[Test]:
    """Integrate a differential equation, and take it as it stands if derivatives remain."""
    terms = terms_of(equation, arithmetic)
    nodes = (node for _, term in terms for node in tree.walk(term))
    orders = [arithmetic.unwrapped(n)[0] for n in nodes if isinstance(n, tree.Derivative)]
    named = (n for _, n in terms if isinstance(n, tree.NamedDerivative))
    orders += [arithmetic.order(n.order) for n in named if is_plain_rl(n)]
    plain = Test(equation, terms, arb(0), max(depth(term) for _, term in terms))
    if not orders:
        return [plain]
    inner = (
        depth(arithmetic.unwrapped(term)[1])
        if isinstance(term, tree.Derivative)
        else depth(term) - (isinstance(term, tree.FractionalIntegral) or is_plain_rl(term))
        for _, term in terms
    )
    integrated = Test(equation, terms, max(orders, key=float), 1 + max(inner))
    if integrated.depth == 1:
        return [integrated]
    # As it stands, y'' = … does not hold y'(0), whereas a fractional derivative does. Nor does
    # (p y')' = … hold that the flux p y' is continuous.
    outer = (arithmetic.unwrapped(n) for _, n in terms if isinstance(n, tree.Derivative))
    hides = any(a.is_integer() and (a > 1 or (depth(f) and not is_smooth)) for a, f in outer)
    return [plain, integrated] if hides or any(is_plain_rl(n) for _, n in terms) else [plain]


def depth(node: tree.Node) -> int:
    """Count how deep operators nest."""
    below = max(map(depth, tree.children(node)), default=0)
    return isinstance(node, tree.Integral | tree.Operator) + below
