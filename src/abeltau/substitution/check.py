"""Judge a solution by its residuals in the equations as typed.

A quick survey looks at both ends, inside, and across and beside each singular point. Only a
residual that stays far outside its ball under much finer rules is a disagreement; everything
doubtful is left unjudged.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from flint import arb

from abeltau.balls.precision import working_precision
from abeltau.language import tree
from abeltau.substitution.arithmetic import Arithmetic
from abeltau.substitution.conditions import value_in_condition
from abeltau.substitution.evaluator import Points
from abeltau.substitution.jumps import Impulses
from abeltau.substitution.quadrature import BITS
from abeltau.substitution.residuals import Residual, Test, depth, terms_of, tests_of, total
from abeltau.substitution.setting import Setting
from abeltau.substitution.singular import singular_shares, spread
from abeltau.substitution.subject import Allowance, CannotJudge, Function

if TYPE_CHECKING:  # The check reads a problem's syntax, and runs none of its code.
    from abeltau.problem.problem import Problem

# Residuals, relative to the terms. A smaller value shows smaller faults, and needs finer rules.
_SHARP = 1e-4  # At the far end and inside, the rules are refined until this would show.
_FAIR = 1e-2  # The same elsewhere. A place that does worse is tried again from farther off.
_JUDGED = 1e-1  # A verdict counts if this would have shown.

# Shares from the start, chosen to be no round numbers. The later ones serve where a solution is too
# long or rough for the first: each judges more such solutions, and less of them.
_INSIDE = (0.3719, 0.0571, 0.00733, 0.000613)
# Distances from an end or a singular point, as shares of the room there. The nearest leaves least
# unseen, but a derivative needs the room of a later one to stand out from the solution's error.
_BESIDE_AN_END = (1.03e-6, 0.00419, 0.0387)
_BESIDE_A_POINT = (0.00113, 0.2903)
# Factors on such a distance. With each further one, a ripple is less likely to pass for a fault.
_NEIGHBOURS = (0.9987, 0.9941, 0.9893, 0.9767, 0.9629, 1.0031, 1.0109, 1.0223)

# Work, in operations on balls. More judges longer solutions and more points, and takes longer.
_SEARCH_WORK = 60_000  # to find the singular points
_IMPULSE_WORK = 40_000  # to look across them
_SIDE_WORK = 80_000  # to look beside them, and at the start
_SURVEY_WORK = 400_000  # for the conditions, the far end and the inside
_CONFIRMING_WORK = 1_500_000  # for each suspect residual, so it is rarely spent
_WORK_PER_CUT = 6_000  # added to that, for a rule between all the cuts of a long solution
_MOST_PAID_CUTS = 10_000  # and for no more cuts than these
_CONFIRMATIONS = 6  # suspects that are followed up

# A rule's step is 2^(−level). One level more doubles the cost, and about doubles the digits.
_SURVEY_LEVEL, _CONDITION_LEVEL, _CONFIRMING_LEVEL = 5, 3, 9
_MANY_CUTS = 64  # Between more, a coarse rule confirms. A larger value asks for dearer ones.
_SURVEY_CUTS = 6  # More make one integral sharper, and leave work for fewer.
_DEEPEST = 3  # Operators nested deeper get coarser rules; each depth costs 30 times the last.
_MOST_EXTRA_BITS = 2_000  # More serve a shorter interval far from 0, and slow every operation.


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
class _Probe:
    """A share of the interval, at a signed distance from an end or a singular point."""

    anchor: arb
    offset: float

    @property
    def share(self) -> arb:
        return (self.anchor + self.offset).mid()


class _Disagrees(Exception):
    def __init__(self, found: Disagreement) -> None:
        self.found = found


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
            arithmetic = Arithmetic(problem.syntax.parameters, Allowance(_SEARCH_WORK))
            return Verdict(_Check(Setting(problem, solution, breaks, arithmetic, found)).run())
    except _Disagrees as disagrees:
        return Verdict(0, disagrees.found)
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
    """Each stage has an allowance of its own, so that none can starve the next."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._arithmetic = setting, setting.arithmetic
        self._allowance, self._confirmations = setting.arithmetic.allowance, _CONFIRMATIONS
        self._points: dict[tuple[_Probe, int, float], Points] = {}
        self._start, self._onward = (arb(1), -1) if setting.is_backward else (arb(0), 1)
        self._singular = singular_shares(setting)
        setting.cuts.add_singular(self._singular)

    def run(self) -> float:
        """Return the resolution, or raise `_Disagrees`."""
        syntax = self._setting.syntax
        effort = _effort(max(depth(side) for e in syntax.equations for side in (e.left, e.right)))
        self._allowance.left = _SURVEY_WORK * effort
        for condition in syntax.conditions:
            self._at_condition(condition)
        groups: list[list[Test]] = [[] for _ in syntax.equations]
        for group, equation in zip(groups, syntax.equations, strict=True):
            with suppress(CannotJudge):
                group += tests_of(equation, self._arithmetic, is_smooth=not self._singular)
        tests = list(chain(*groups))
        best = dict(zip(map(id, tests), self._along(tests), strict=True))
        self._allowance.left = _IMPULSE_WORK
        self._across([group[0] for group in groups if group])
        self._allowance.left = _SIDE_WORK * effort
        self._at_sides(tests)
        return max(min((best[id(test)] for test in group), default=math.inf) for group in groups)

    def _at_condition(self, condition: tree.Equation) -> None:
        """An initial value of a derivative is tested through the integrated equation instead."""

        def residual(level: int, most_cuts: float) -> Residual:
            value = partial(value_in_condition, self._setting, level=level, most_cuts=most_cuts)
            terms = terms_of(condition, self._arithmetic)
            return total([factor * value(term) for factor, term in terms], False)

        with suppress(CannotJudge):
            if (suspect := residual(_CONDITION_LEVEL, _SURVEY_CUTS)).is_clear and (
                not (depth(condition.left) or depth(condition.right))
                or residual(_CONDITION_LEVEL + 2, math.inf).bears_out(suspect)
            ):
                raise self._disagreement(condition, arb(0), suspect)

    def _along(self, tests: Sequence[Test]) -> list[float]:
        """Look at the far end and inside. Return the best resolution of each test."""
        far_end = [_Probe(1 - self._start, -self._onward * x) for x in _BESIDE_AN_END]
        best = [self._approach(test, far_end, _SHARP) for test in tests]
        for number, distance in enumerate(_INSIDE):
            probe = _Probe(self._start, self._onward * distance)
            for k, test in enumerate(tests):
                if not number or best[k] > _FAIR:
                    best[k] = min(best[k], self._survey(test, probe, _SHARP))
        return best

    def _across(self, tests: Sequence[Test]) -> None:
        equations = []
        for test in tests if self._singular else ():
            with suppress(CannotJudge):
                if impulses := Impulses(self._setting, test.terms):
                    equations.append((test.statement, impulses))
        for k in spread(self._singular):
            for statement, impulses in equations:
                with suppress(CannotJudge):
                    if weight := impulses.at(self._singular[k]):
                        raise self._disagreement(statement, self._singular[k], weight)
            if self._allowance.is_spent:
                return

    def _at_sides(self, tests: Sequence[Test]) -> None:
        for probes in self._sides():
            for test in tests:
                self._approach(test, probes, _FAIR)
            self._points.clear()
            if self._allowance.is_spent:
                return

    def _sides(self) -> Iterator[list[_Probe]]:
        """Yield the start, and then the two sides of each singular point."""
        yield [_Probe(self._start, self._onward * x) for x in _BESIDE_AN_END]
        points = [arb(0), *self._singular, arb(1)][:: self._onward]
        for k in spread(self._singular):
            before, here, after = points[k : k + 3]
            for room in (after - here, before - here):
                yield [_Probe(here, float(room) * x) for x in _BESIDE_A_POINT]

    def _approach(self, test: Test, probes: Sequence[_Probe], goal: float) -> float:
        """Look from as near as a derivative allows, and return the resolution."""
        best = math.inf
        for probe in probes:
            best = min(best, self._survey(test, probe, goal))
            if best <= _FAIR or not test.differentiates:
                break
        return best

    def _residual(self, test: Test, probe: _Probe, level: int, most_cuts: float) -> Residual:
        """All equations share a point, and so the solution's values at the nodes below it."""
        setting = self._setting
        if (key := (probe, level, most_cuts)) not in self._points:
            time = setting.left + setting.length * probe.share
            self._points[key] = Points(setting.variable, [time])
        return test.residual(setting, self._points[key], level, most_cuts)

    def _survey(self, test: Test, probe: _Probe, goal: float) -> float:
        """Refine the rules at one point while that pays, and return the resolution."""
        allowance, best, before = self._allowance, math.inf, math.inf
        with suppress(CannotJudge):
            for level in range(2 if test.depth <= _DEEPEST else 1, _SURVEY_LEVEL + 1):
                left = allowance.left
                residual = self._residual(test, probe, level, _SURVEY_CUTS)
                if residual.is_clear:
                    self._follow_up(test, probe, level, residual)
                    break
                best = min(best, now := residual.resolution)
                # What remains is the solution's own error, which a narrow stencil magnifies.
                stalled = before / 2 < now and (now < _JUDGED or test.differentiates)
                dear = (left - allowance.left) * 2**test.depth > allowance.left / 4
                if now <= goal or stalled or dear or not test.depth:
                    break
                before = now
        return best

    def _follow_up(self, test: Test, probe: _Probe, level: int, suspect: Residual) -> None:
        if not self._confirmations:
            return
        self._confirmations -= 1
        allowance, saved = self._allowance, self._allowance.left
        allowance.left = _CONFIRMING_WORK * _effort(test.depth)
        try:
            if all(look.bears_out(suspect) for look in self._closer_looks(test, probe, level)):
                raise self._disagreement(test.statement, probe.share, suspect)
        finally:
            allowance.left = saved
            self._points.clear()

    def _closer_looks(self, test: Test, probe: _Probe, level: int) -> Iterator[Residual]:
        allowance = self._allowance
        if test.differentiates:
            # A ripple below the error bound may have a large derivative, but not one of one sign.
            for factor in _NEIGHBOURS:
                nearby = replace(probe, offset=probe.offset * factor)
                yield self._residual(test, nearby, level, _SURVEY_CUTS)
        setting = self._setting
        shares = sorted((self._start, probe.share))
        lower, upper = ((setting.left + setting.length * x).real for x in shares)
        if (cuts := len(setting.cuts.between(lower, upper, math.inf))) > _MANY_CUTS:
            # Most suspects end under a finer rule, which is far cheaper than all the cuts.
            yield self._residual(test, probe, level + 1, _SURVEY_CUTS)
            allowance.left += _WORK_PER_CUT * min(cuts, _MOST_PAID_CUTS)
            level = min(level, 2)
        for finer in range(level + 1, _CONFIRMING_LEVEL + 1):
            left = allowance.left
            yield self._residual(test, probe, finer, math.inf)
            self._points.clear()
            if (left - allowance.left) * 2**test.depth * 1.25 > allowance.left:
                return

    def _disagreement(self, statement: tree.Equation, share: arb, residual: Residual) -> _Disagrees:
        point = (self._setting.left + self._setting.length * share).real
        size = float(abs(residual.value.mid()) / residual.size)
        return _Disagrees(Disagreement(statement, point, size))


def _effort(nesting: int) -> int:
    """Three nested integrals are rare, and need more than the usual allowance."""
    return 4 if nesting == _DEEPEST else 1
