"""Judge a solution by its residuals in the equations as typed.

A quick survey looks at a few points. Only a residual that stays far outside its ball under much
finer rules is a disagreement; everything doubtful is left unjudged.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from flint import acb, arb

from abeltau.balls.precision import working_precision
from abeltau.language import tree
from abeltau.substitution.arithmetic import Arithmetic
from abeltau.substitution.evaluator import Evaluator, Points, is_plain_rl
from abeltau.substitution.points import value_in_condition
from abeltau.substitution.quadrature import BITS
from abeltau.substitution.setting import Setting
from abeltau.substitution.subject import Allowance, CannotJudge, Function

if TYPE_CHECKING:
    from abeltau.problem.problem import Problem

_MARGIN = 8
_SHARP = 1e-4
_JUDGED = 1e-1
# Shares of the interval. The later ones serve where a solution is too long or rough for the first.
_POINTS = (0.9613, 0.3719, 0.0571, 0.00733, 0.000613)
_USUAL_POINTS = 2
_NEIGHBOURS = (0.9987, 0.9941, 0.9893, 0.9767, 0.9629, 1.0031, 1.0109, 1.0223)
_SURVEY_WORK = 400_000
_SURVEY_LEVEL = 5
_SURVEY_BREAKS = 6
_CONDITION_LEVEL = 3
_CONFIRMING_WORK = 1_500_000
_CONFIRMING_LEVEL = 9
_CONFIRMATIONS = 6
_DEEPEST = 3
_MOST_EXTRA_BITS = 2_000
_OPERATORS = tree.Integral | tree.Operator


@dataclass(frozen=True)
class Disagreement:
    """Near `point`, the two sides of `statement` differ by this share of their terms' size."""

    statement: tree.Equation
    point: arb
    share: float


@dataclass(frozen=True)
class Verdict:
    """`resolution` is the relative residual that would have shown in every equation."""

    resolution: float
    disagreement: Disagreement | None = None

    @property
    def judged(self) -> bool:
        return self.disagreement is not None or self.resolution <= _JUDGED


@dataclass(frozen=True)
class _Residual:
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

    def bears_out(self, other: _Residual) -> bool:
        return self.is_clear and 4 * abs(self.value.mid() - other.value.mid()) < abs(
            self.value.mid()
        )


@dataclass
class _Test:
    """I^order of a statement's residual, in which operators nest to this depth."""

    statement: tree.Equation
    terms: list[tuple[acb, tree.Node]]
    order: arb
    depth: int
    resolutions: list[float] = field(default_factory=list)

    @property
    def resolution(self) -> float:
        return min(self.resolutions, default=math.inf)


def substitute(
    problem: Problem,
    solution: Mapping[str, Function],
    breaks: Sequence[arb] = (),
    found: Sequence[tree.Equation] = (),
) -> Verdict:
    """`breaks` are the rising shares of the interval at which the solution's pieces meet.

    `found` states the initial values that the solver found for conditions at other points.
    """
    try:
        with working_precision(_precision(problem)):
            sides = (side for e in problem.syntax.equations for side in (e.left, e.right))
            work = _SURVEY_WORK * _effort(max(map(_depth, sides)))
            arithmetic = Arithmetic(problem.syntax.parameters, Allowance(work))
            return _Check(Setting(problem, solution, breaks, arithmetic, found)).verdict()
    except (CannotJudge, OverflowError, RecursionError):
        return Verdict(math.inf)


def _precision(problem: Problem) -> int:
    """A short interval far from 0 needs more bits, to tell its points apart."""
    with working_precision(_MOST_EXTRA_BITS):
        arithmetic = Arithmetic(problem.syntax.parameters, Allowance(_SURVEY_WORK))
        left, right = map(arithmetic.constant, problem.syntax.interval)
        extra = float((1 + abs(left / (right - left))).log()) / math.log(2)
    if not extra < _MOST_EXTRA_BITS:
        raise CannotJudge
    return BITS + int(extra)


class _Check:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._arithmetic = setting, setting.arithmetic
        self._confirmations = _CONFIRMATIONS
        self._points: dict[tuple[float, int, float], Points] = {}

    def verdict(self) -> Verdict:
        syntax = self._setting.syntax
        for condition in syntax.conditions:
            if found := self._at_condition(condition):
                return Verdict(0, found)
        groups = []
        for number, share in enumerate(_POINTS):
            for k, equation in enumerate(syntax.equations):
                if not number:
                    groups.append(self._tests(equation))
                for test in groups[k]:
                    wanted = number < _USUAL_POINTS or test.resolution > _JUDGED / 10
                    if wanted and (found := self._survey(test, share)):
                        return Verdict(0, found)
        best = (min((test.resolution for test in tests), default=math.inf) for tests in groups)
        return Verdict(max(best))

    def _terms(self, statement: tree.Equation) -> list[tuple[acb, tree.Node]]:
        split = self._arithmetic.terms
        return [*split(statement.left, acb(1)), *split(statement.right, acb(-1))]

    def _at_condition(self, condition: tree.Equation) -> Disagreement | None:
        """An initial value of a derivative is tested through the integrated equation instead."""

        def residual(level: int, most_breaks: float) -> _Residual:
            value = partial(value_in_condition, self._setting, level=level, most_breaks=most_breaks)
            return _total([c * value(term) for c, term in self._terms(condition)], False)

        with suppress(CannotJudge):
            if (suspect := residual(_CONDITION_LEVEL, _SURVEY_BREAKS)).is_clear and (
                not any(isinstance(node, _OPERATORS) for node in tree.walk(condition))
                or residual(_CONDITION_LEVEL + 2, math.inf).bears_out(suspect)
            ):
                return self._disagreement(condition, 0, suspect)
        return None

    def _tests(self, equation: tree.Equation) -> list[_Test]:
        """Integrate a differential equation, and take it as it stands if derivatives remain."""
        try:
            terms = self._terms(equation)
            nodes = (node for _, term in terms for node in tree.walk(term))
            orders = [
                self._arithmetic.unwrapped(n)[0] for n in nodes if isinstance(n, tree.Derivative)
            ]
            named = (n for _, n in terms if isinstance(n, tree.NamedDerivative))
            orders += [self._arithmetic.order(n.order) for n in named if is_plain_rl(n)]
        except CannotJudge:
            return []
        plain = _Test(equation, terms, arb(0), max(_depth(term) for _, term in terms))
        if not orders:
            return [plain]
        inner = (
            _depth(self._arithmetic.unwrapped(term)[1])
            if isinstance(term, tree.Derivative)
            else _depth(term) - (isinstance(term, tree.FractionalIntegral) or is_plain_rl(term))
            for _, term in terms
        )
        integrated = _Test(equation, terms, max(orders, key=float), 1 + max(inner))
        if integrated.depth == 1:
            return [integrated]
        # As it stands, y'' = … does not hold y'(0), whereas a fractional derivative does.
        outer = (
            self._arithmetic.unwrapped(n)[0] for _, n in terms if isinstance(n, tree.Derivative)
        )
        hides_conditions = any(order > 1 and order.is_integer() for order in outer)
        hides_conditions = hides_conditions or any(is_plain_rl(term) for _, term in terms)
        return [plain, integrated] if hides_conditions else [plain]

    def _at(self, share: float, level: int, most_breaks: float) -> Points:
        """All equations share a point, and so the solution's values at the nodes below it."""
        if (key := (share, level, most_breaks)) not in self._points:
            setting = self._setting
            self._points[key] = Points(setting.variable, [setting.left + setting.length * share])
        return self._points[key]

    def _residual(self, test: _Test, share: float, level: int, most_breaks: float) -> _Residual:
        at, parts, by_differences = self._at(share, level, most_breaks), [], False
        for exact in (False, True) if self._setting.manufacture else (False,):
            evaluator = Evaluator(self._setting, level, most_breaks, exact)
            for factor, term in test.terms:
                [value] = evaluator.integrated(term, test.order, at)
                parts.append(-factor * value if exact else factor * value)
            by_differences |= evaluator.has_differentiated
        return _total(parts, by_differences)

    def _survey(self, test: _Test, share: float) -> Disagreement | None:
        allowance, before = self._arithmetic.allowance, math.inf
        with suppress(CannotJudge):
            for level in range(2 if test.depth <= _DEEPEST else 1, _SURVEY_LEVEL + 1):
                left = allowance.left
                residual = self._residual(test, share, level, _SURVEY_BREAKS)
                if residual.is_clear:
                    return self._confirmed(test, share, level, residual)
                test.resolutions.append(now := residual.resolution)
                stalled = before / 2 < now < _JUDGED  # What remains is the solution's own error.
                dear = (left - allowance.left) * 2**test.depth > allowance.left / 4
                if now <= _SHARP or stalled or dear or not test.depth:
                    break
                before = now
        return None

    def _confirmed(
        self, test: _Test, share: float, level: int, suspect: _Residual
    ) -> Disagreement | None:
        if not self._confirmations:
            return None
        self._confirmations -= 1
        allowance = self._arithmetic.allowance
        saved, allowance.left = allowance.left, _CONFIRMING_WORK * _effort(test.depth)
        try:
            if all(
                each.bears_out(suspect) for each in self._closer_looks(test, share, level, suspect)
            ):
                return self._disagreement(test.statement, share, suspect)
            return None
        finally:
            allowance.left = saved
            self._points.clear()

    def _closer_looks(
        self, test: _Test, share: float, level: int, suspect: _Residual
    ) -> Iterator[_Residual]:
        allowance = self._arithmetic.allowance
        if suspect.by_differences:
            # A ripple below the error bound may have a large derivative, but not one of one sign.
            for factor in _NEIGHBOURS:
                yield self._residual(test, share * factor, level, _SURVEY_BREAKS)
        for finer in range(level + 1, _CONFIRMING_LEVEL + 1):
            left = allowance.left
            yield self._residual(test, share, finer, math.inf)
            if (left - allowance.left) * 2**test.depth * 1.25 > allowance.left:
                return

    def _disagreement(
        self, statement: tree.Equation, share: float, residual: _Residual
    ) -> Disagreement:
        point = (self._setting.left + self._setting.length * share).real
        return Disagreement(statement, point, float(abs(residual.value.mid()) / residual.size))


def _total(parts: list[acb], by_differences: bool) -> _Residual:
    size = sum((abs(part.mid()) for part in parts), arb(0))
    return _Residual(sum(parts, acb(0)), size, by_differences)


def _effort(depth: int) -> int:
    """Three nested integrals are rare, and need more than the usual allowance."""
    return 4 if depth == _DEEPEST else 1


def _depth(node: tree.Node) -> int:
    return isinstance(node, _OPERATORS) + max(map(_depth, tree.children(node)), default=0)
