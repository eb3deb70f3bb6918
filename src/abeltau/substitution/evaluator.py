"""Evaluate a syntax tree at a solution: its unknowns, integrals and derivatives.

Every value is a ball that should hold the value at the true solution. Its radius takes in rounding,
the solution's error bound, and the estimated errors of quadrature and differentiation.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from operator import mul, sub

from flint import acb, arb

from abeltau.language import tree
from abeltau.substitution.arithmetic import Column, snapped
from abeltau.substitution.functions import apply
from abeltau.substitution.quadrature import rule
from abeltau.substitution.setting import Setting
from abeltau.substitution.stencil import stencil
from abeltau.substitution.subject import CannotJudge

_RULE_OVERHEAD = 100  # What a rule costs besides its nodes, in operations on balls; an estimate.
# A stencil spans one part in this many of the way to a singular point or the left end. A larger
# value fits the polynomial better, and magnifies the solution's error more.
_WINDOW = 5


@dataclass
class Points:
    """Values of the innermost variable, with those of the outer ones, and what is known there."""

    variable: str
    at: Column
    outer: dict[str, acb] = field(default_factory=dict)
    depth: int = 0
    unknowns: dict[str, Column] = field(default_factory=dict)
    panels: dict[tuple[int, str], list[tuple[acb, Points]]] = field(default_factory=dict)

    def moved(self, at: Column) -> Points:
        return Points(self.variable, at, self.outer, self.depth)


Sampler = Callable[[Points], Column]


class Evaluator:
    """`level` sets how fine the rules are. An integral is split at up to `most_cuts` cuts.

    If `exact`, the unknowns stand for the problem's exact formulas.
    """

    def __init__(self, setting: Setting, level: int, most_cuts: float, exact: bool) -> None:
        self._setting, self._arithmetic = setting, setting.arithmetic
        self._rule, self._most_cuts, self._exact = rule(level), most_cuts, exact
        self._window = _WINDOW * 2 ** min(max(level - 2, 0), 2)
        self._is_delayed = bool(setting.syntax.histories) or setting.manufacture
        self.has_differentiated = False

    def values(self, node: tree.Node, points: Points) -> Column:
        return self._arithmetic.values(node, len(points.at), partial(self._other, points))

    def function_at(self, node: tree.Unknown | tree.Input, points: Points) -> Column:
        """Return the values at these points, whatever the node's own argument is."""
        if isinstance(node, tree.Input):
            return self._setting.input_at(node.name, points.at)
        return self._unknown(node.name, points)

    def integrated(self, node: tree.Node, order: arb, points: Points) -> Column:
        """Return I^order of the node. Of a derivative, that needs no differentiation."""
        if order.is_zero():
            return self.values(node, points)
        if isinstance(node, tree.FractionalIntegral):
            return self.integrated(node.body, order + self._arithmetic.order(node.order), points)
        if isinstance(node, tree.NamedDerivative) and is_plain_rl(node):
            return self._integrated_rl(node, order, points)
        if not isinstance(node, tree.Derivative):
            return self._fractional_integral(partial(self.values, node), order, points)
        lost, body = self._arithmetic.unwrapped(node)
        if not _is_at_variable(body, points):
            return self._integrated_at_ratio(node, body, order, points)
        rest, remainder = snapped(order - lost), self._remainder(body, lost, points)
        if rest.is_zero():
            return remainder(points)
        return self._fractional_integral(remainder, rest, points)

    def _integrated_at_ratio(
        self, node: tree.Derivative, body: tree.Node, order: arb, points: Points
    ) -> Column:
        """I^c of f(qt) is q^(−c) times I^c f, taken at qt. Here f is a whole derivative."""
        if not (isinstance(body, tree.Unknown) and node.body is body and len(points.at) == 1):
            raise CannotJudge
        [t] = points.at
        start, third, end = self._place(body, points.moved([acb(0), t / 3, t])).at
        if not (self._setting.left.is_zero() and start.is_zero() and end.overlaps(3 * third)):
            raise CannotJudge
        bare = replace(node, body=tree.Unknown(body.name))
        return [x / (end / t) ** order for x in self.integrated(bare, order, points.moved([end]))]

    def _integrated_rl(self, node: tree.NamedDerivative, order: arb, points: Points) -> Column:
        """I^c RL^a y = I^(c−a) y − Σ_k RL^(a−k) y(0)·x^(c−k)/Γ(c − k + 1), at the distance x."""
        setting, lost = self._setting, self._arithmetic.order(node.order)
        if not (isinstance(node.body, tree.Unknown) and _is_at_variable(node.body, points)):
            raise CannotJudge
        result = self.integrated(node.body, snapped(order - lost), points)
        for k in range(1, math.ceil(float(lost)) + 1):
            start = setting.fractional_start(node.body.name, lost - k) * (order - k + 1).rgamma()
            powers = ((t - setting.left) ** (order - k) for t in points.at)
            result = [value - start * power for value, power in zip(result, powers, strict=True)]
        return result

    def _nonsingular(self, node: tree.NamedDerivative, order: arb, points: Points) -> Column:
        """Return ∫ K(t − s) f'(s) ds/(1 − a) by parts, for K = exp(−λx) or E_a(−λx^a)."""
        rise, rate = self._remainder(node.body, order, points), -order / (1 - order)
        allowance = self._arithmetic.allowance

        def integrand(end: acb, nodes: Points) -> Column:
            gaps = [end - s for s in nodes.at]
            if node.kind == "CF":
                slopes = apply("exp", [[rate * x for x in gaps]], allowance)
            else:
                orders, arguments = [acb(order)] * len(gaps), [rate * x**order for x in gaps]
                series = apply("mittag_leffler", [orders, orders, arguments], allowance)
                slopes = [value * x ** (order - 1) for value, x in zip(series, gaps, strict=True)]
            return list(map(mul, slopes, rise(nodes)))

        integrals = (
            self._sum(self._panels(points, points.variable, k), partial(integrand, end))
            for k, end in enumerate(points.at)
        )
        return [(g + rate * x) / (1 - order) for g, x in zip(rise(points), integrals, strict=True)]

    def _other(self, points: Points, node: tree.Node) -> Column:
        match node:
            case tree.Variable(name=name) if name == points.variable:
                return points.at
            case tree.Variable(name=name) if name in points.outer:
                return [points.outer[name]] * len(points.at)
            case tree.Unknown() | tree.Input():
                return self.function_at(node, self._place(node, points))
            case tree.Integral():
                return [self._integral(node, points, k) for k in range(len(points.at))]
            case tree.FractionalIntegral():
                return self.integrated(node.body, self._arithmetic.order(node.order), points)
            case tree.Derivative():
                return self._derivative(*self._arithmetic.unwrapped(node), points)
            case tree.NamedDerivative() if _is_at_variable(node.body, points):
                order = self._arithmetic.order(node.order)
                if node.kind == "RL" or order == 1:
                    return self._derivative(order, node.body, points, less_start=False)
                return self._nonsingular(node, order, points)
        raise CannotJudge

    def _place(self, node: tree.Unknown | tree.Input, points: Points) -> Points:
        if node.argument is None or _is_at_variable(node, points):
            return points
        return points.moved(self.values(node.argument, points))

    def _unknown(self, name: str, points: Points) -> Column:
        setting = self._setting
        early = (
            [k for k, t in enumerate(points.at) if t.real < setting.left.real]
            if self._is_delayed
            else []
        )
        if not early or (history := setting.history(name)) is None:
            return self._from_start(name, points)
        values = list(self._from_start(name, points))
        before = self.values(history, Points(setting.variable, [points.at[k] for k in early]))
        for k, value in zip(early, before, strict=True):
            values[k] = value
        return values

    def _from_start(self, name: str, points: Points) -> Column:
        if self._exact:
            formula = self._setting.syntax.exact[name]
            return self.values(formula, Points(self._setting.variable, points.at))
        if name not in points.unknowns:
            points.unknowns[name] = self._setting.solution_at(name, points.at)
        return points.unknowns[name]

    def _panels(self, points: Points, variable: str, k: int) -> list[tuple[acb, Points]]:
        """Return the panels from the left end to point k. All integrals share them."""
        if (k, variable) not in points.panels:
            ends = self._setting.left, points.at[k]
            points.panels[k, variable] = self._panels_between(points, variable, k, *ends)
        return points.panels[k, variable]

    def _panels_between(
        self, points: Points, variable: str, k: int, lower: acb, upper: acb
    ) -> list[tuple[acb, Points]]:
        inside = self._setting.cuts.between(lower.real, upper.real, self._most_cuts)
        ends = [lower, *map(acb, inside), upper]
        self._arithmetic.allowance.spend(3 * len(self._rule.nodes) * (len(ends) - 1))
        outer, panels = {**points.outer, points.variable: points.at[k]}, []
        for start, end in pairwise(ends):
            width = end - start
            nodes = [start + width * u for u in self._rule.nodes]
            panels.append((width, Points(variable, nodes, outer, points.depth + 1)))
        return panels

    def _sum(self, panels: list[tuple[acb, Points]], integrand: Sampler) -> acb:
        self._arithmetic.allowance.spend(len(panels) * (2 * len(self._rule.nodes) + _RULE_OVERHEAD))
        parts = (width * self._rule.integral(integrand(nodes)) for width, nodes in panels)
        return sum(parts, acb(0))

    def _integral(self, node: tree.Integral, points: Points, k: int) -> acb:
        if node.limits is None and points.outer.keys() - {points.variable}:
            raise CannotJudge  # Its upper limit could be either variable.
        left, here = self._setting.left, points.moved([points.at[k]])
        lower, upper = (
            (self.values(x, here)[0] for x in node.limits) if node.limits else (left, None)
        )
        if upper is None or (upper is points.at[k] and lower.overlaps(left)):
            panels = self._panels(points, node.variable, k)
        else:
            panels = self._panels_between(points, node.variable, k, lower, upper)
        return self._sum(panels, partial(self.values, node.body))

    def _convolved(
        self, function: Sampler, power: arb, end: acb, panels: list[tuple[acb, Points]]
    ) -> acb:
        """Return ∫ (end − s)^power f(s) ds/Γ(power + 1) over the panels."""

        def integrand(nodes: Points) -> Column:
            self._arithmetic.allowance.spend(6 * len(nodes.at))
            return list(map(mul, function(nodes), ((end - s) ** power for s in nodes.at)))

        return self._sum(panels, integrand) * (power + 1).rgamma()

    def _fractional_integral(self, function: Sampler, order: arb, points: Points) -> Column:
        if not order > 0:
            raise CannotJudge
        return [
            self._convolved(function, order - 1, end, self._panels(points, points.variable, k))
            for k, end in enumerate(points.at)
        ]

    def _sampler(self, body: tree.Node) -> Sampler:
        """Return an operand as a function. In y'(t − s) the argument is applied afterwards."""
        if isinstance(body, tree.Unknown):
            return partial(self._unknown, body.name)
        return partial(self.values, body)

    def _remainder(self, body: tree.Node, order: arb, points: Points) -> Sampler:
        """Return the operand less the Taylor polynomial that Caputo's derivative takes off."""
        setting, function = self._setting, self._sampler(body)
        start = setting.taylor(body, points.variable, math.ceil(float(order)), self._exact)
        return lambda at: list(map(sub, function(at), (start(t - setting.left) for t in at.at)))

    def _derivative(
        self, order: arb, body: tree.Node, points: Points, less_start: bool = True
    ) -> Column:
        """Return Caputo's derivative if `less_start`, and else Riemann and Liouville's."""
        self.has_differentiated = True
        if isinstance(body, tree.Unknown):
            points = self._place(body, points)
        whole = order.is_integer()
        if whole and order > 1 and points.depth:
            raise CannotJudge  # The integral of y'' holds any jump of y' too sudden to show in y.
        plain = whole or not less_start
        function = self._sampler(body) if plain else self._remainder(body, order, points)
        left, right, weights = self._setting.left, self._setting.right, stencil(order.mid())
        result = []
        for k, t in enumerate(points.at):
            self._arithmetic.allowance.spend(5 * len(weights.nodes))
            half = ((t - left) / self._window).real.min((right - t).real)
            if (room := self._setting.cuts.room(t.real)) is not None:
                half = half.min(room / self._window)
            near = function(points.moved([t - half * x for x in weights.nodes]))
            value = weights.derivative(near) / half**order
            if not whole:
                panels = self._panels_between(points, points.variable, k, left, t - half)
                value += self._convolved(function, -order - 1, t, panels)
            result.append(value)
        return result


def is_plain_rl(node: tree.Node) -> bool:
    match node:
        case tree.NamedDerivative(kind="RL", body=tree.Unknown()):
            return True
    return False


def _is_at_variable(node: tree.Node, points: Points) -> bool:
    own = (None, tree.Variable(points.variable))
    return not isinstance(node, tree.Unknown | tree.Input) or node.argument in own
