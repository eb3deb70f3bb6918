"""Tau solutions of given degrees, with two-sided errors measured from one finer solution."""

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from flint import arb, fmpq

from abeltau import limits
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, Poly, absolute_sum, log2, magnitude, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.claim import Claim, measure, stated_lower, stated_upper
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.residual import require_room_for_proof
from abeltau.reduction.second_kind import normal_form
from abeltau.search.failures import AtThisDegree, explaining_failures
from abeltau.search.one_piece.engine import Engine, Proved
from abeltau.search.one_piece.routes import choose_route, require_possible
from abeltau.search.options import Options, whole_number
from abeltau.search.scale import smallness_bits
from abeltau.solution import Solution
from abeltau.solution.record import Record
from abeltau.tau.proposal import NoConvergence, Proposal, Route, SingularSystem
from abeltau.watch import Watch, phase, watching

_FINER_BITS = 22
_VISIBLE_BITS = 40
_FIRST_BITS = 200
_TRIAL_DEGREE = 32
_PILOTS_FROM = 2_000
_LEVEL_BITS = 64
_SHARP = fmpq(109, 100)


@dataclass(frozen=True)
class Norms:
    """The true L² error, a bound on sup |H_N|, and the L² norm of H_N, on the unit interval.

    `error_series` is a Chebyshev series within `error_spread` of y_N − y.
    """

    l2_error: arb
    perturbation_sup: arb
    perturbation_l2: arb
    error_series: list[Ball]
    error_spread: arb


@dataclass(frozen=True)
class _Level:
    """A certified reference, and a route whose tables are ready for every degree."""

    reference: Proved
    record: Record
    route: Route
    accuracy: int
    largest: Proposal | None

    @cached_property
    def _series(self) -> list[list[Ball]]:
        with working_precision(BOUND_BITS):
            return [chebyshev.exact_series(poly) for poly in self.reference.candidate.polys]

    def error_of(self, poly: Poly, index: int) -> tuple[list[Ball], arb]:
        """Return a short series, and a bound on its distance from `poly` minus the true unknown."""
        bound = self.reference.budgets[index].total
        with working_precision(2 * BOUND_BITS):
            pairs = zip_longest(chebyshev.exact_series(poly), self._series[index], fillvalue=0)
            gap = [own - finer for own, finer in pairs]
            allowance = magnitude(absolute_sum(gap) * power_of_two(-BOUND_BITS) + bound / 64)
            head, dropped = chebyshev.trimmed(gap, allowance)
            return head, magnitude(dropped + bound)


class DegreeSolver:
    """The result for a degree depends on the largest degree given here, never on earlier calls."""

    def __init__(
        self,
        problem: Problem,
        largest_degree: int,
        *,
        basis: str = "auto",
        method: str = "auto",
        as_printed: bool = False,
        precision: int | None = None,
    ) -> None:
        self._largest = whole_number(largest_degree, "degree", 0, limits.DEGREE)
        self._options = Options(basis, method, as_printed, precision)
        self._form = form = normal_form(problem)
        require_possible(form, self._options)
        limits.require_memory(
            24 * form.size * self._largest,
            precision or 6 * self._largest,
            f"Degree {self._largest}",
        )
        self._engine = Engine(problem, form, self._options)
        self._finer = Engine(problem, form, Options(basis="chebyshev"))
        self._levels: list[_Level] = []

    @property
    def reference(self) -> Solution:
        with explaining_failures(self._finer):
            return Solution(self._level(0).record)

    def solve(self, degree: int) -> Solution:
        degree = whole_number(degree, "degree", 0, self._largest)
        with watching(Watch()) as watch:
            return Solution(self.certified(degree), watch.timings)

    def uncertified(self) -> Record:
        with explaining_failures(self._finer):
            return self._approximation()

    def _approximation(self) -> Record:
        accuracy = self._scale[0] + 2 * _VISIBLE_BITS
        route = self._route(accuracy, self._options)
        return self._engine.record(_tau_solution(route, self._largest, accuracy))

    def certified(self, degree: int) -> Record:
        """Measure from ever finer references, until each error is sharp or is zero to precision."""
        with explaining_failures(
            self._finer, self._approximation if degree == self._largest else None
        ):
            for index in range(6):
                level = self._level(index)
                ready = level.largest if degree == self._largest else None
                proposal = ready or _tau_solution(level.route.forked(), degree, level.accuracy)
                reference, polys = level.reference, tuple(proposal.polys[: len(self._form.names)])
                with phase("measure"), working_precision(BOUND_BITS):
                    lows, budgets = measure(
                        polys, reference.candidate, reference.budgets, reference.witness.accuracy
                    )
                    lower, upper = (
                        tuple(map(stated_lower, lows)),
                        tuple(stated_upper(b.total) for b in budgets),
                    )
                    patient = index < 2 and not self._scale[1]
                    if all(
                        high <= low * _SHARP or (low.is_zero() and not patient)
                        for low, high in zip(lower, upper, strict=True)
                    ):
                        break
            return self._engine.record(
                proposal,
                Claim(polys, reference.candidate, reference.witness, upper, lower),
                budgets,
            )

    @cached_property
    def _scale(self) -> tuple[int, bool]:
        """Estimate −log2 of the residual at the largest degree, and whether it is zero instead."""
        degree, tiny = self._largest, smallness_bits(self._form)
        low = min(max(1, degree // 8), _TRIAL_DEGREE)
        accuracy = tiny + _FIRST_BITS + 12 * low
        route = self._route(accuracy, self._finer.options)
        early = max(_gained(route, low, accuracy) - tiny, 0)
        expected = 0 if early > accuracy - tiny - _VISIBLE_BITS else math.ceil(early * degree / low)
        self._route(accuracy, self._options).require_room(degree, tiny + expected)
        if expected and degree > _PILOTS_FROM and self._form.is_linear:
            expected = self._extrapolated(early / low, tiny)
            self._require_room(tiny + expected)
            accuracy = tiny + _FIRST_BITS + expected * 9 // 8
            route = self._route(accuracy, self._finer.options)
        elif 2 * expected > accuracy - tiny:  # An entire solution gains more with each degree.
            accuracy = tiny + _FIRST_BITS + expected * 7 // 4
            route = self._route(accuracy, self._finer.options)
        while (gained := _gained(route, degree, accuracy)) >= accuracy - _VISIBLE_BITS:
            # No convergence outruns that of the first degrees by so much.
            if accuracy - tiny > 3 * expected + 2 * degree:
                return accuracy - _VISIBLE_BITS, True
            accuracy = 2 * accuracy - tiny
            route = self._route(accuracy, self._finer.options)
        return max(math.ceil(gained), 0), False

    def _extrapolated(self, rate: float, tiny: int) -> int:
        """Estimate the bits that the largest degree gains, from a sixteenth and an eighth of it."""
        rates = []
        for degree in (self._largest // 16, self._largest // 8):
            accuracy = tiny + _FIRST_BITS + math.ceil(degree * (rate + math.log2(degree)))
            gained = _gained(self._route(accuracy, self._finer.options), degree, accuracy)
            rates.append(max(min(gained, accuracy) - tiny, 0) / degree)
        return math.ceil(self._largest * (rates[1] + 3 * min(max(rates[1] - rates[0], 0), 1)))

    def _require_room(self, bits: int) -> None:
        """Refuse now what the solve or the proof of the reference would refuse."""
        degree = self._largest
        self._route(_FIRST_BITS, self._options).require_room(degree, bits)
        require_room_for_proof(self._form, degree, bits)

    def _route(self, accuracy: int, options: Options) -> Route:
        limits.require_smallness(accuracy)
        return choose_route(
            self._form, Models(self._form.gamma, accuracy), options, self._finer.start
        )

    def _level(self, index: int) -> _Level:
        while len(self._levels) <= index:
            bits = self._scale[0] + _FINER_BITS + _LEVEL_BITS * (2 ** len(self._levels) - 1)
            reference = self._finer.certified(bits, relative=False)
            # Making the record runs the substitution check, which a low degree would blunt.
            record, start = self._finer.proved_record(reference), self._finer.start_from(reference)
            route, largest = choose_route(self._form, reference.models, self._options, start), None
            accuracy = reference.models.accuracy + 8
            with contextlib.suppress(SingularSystem, NoConvergence):
                trial = route if self._form.is_linear else route.forked()
                largest = trial.propose(self._largest, accuracy, faithful=True)
            self._levels.append(_Level(reference, record, route, accuracy, largest))
        return self._levels[index]

    def norms(self, solution: Solution) -> dict[str, Norms]:
        """Return further norms of a solution that `solve` gave."""
        claim, gamma = solution._record.claim, self._form.gamma
        assert isinstance(claim, Claim)
        basis, result = self._options.basis_for(gamma), {}
        level = next(level for level in self._levels if level.reference.candidate is claim.proved)
        for k, name in enumerate(solution.unknowns):
            tau, first = solution[name].tau, solution.degree + 1
            with working_precision(6 * (first + len(tau)) + 2 * BOUND_BITS):
                scale = log2(absolute_sum(tau))
                digits = BOUND_BITS - (math.floor(scale) if math.isfinite(scale) else 0)
                middle = basis.combination([c.mid() for c in tau], first)
                series, rounding = chebyshev.from_powers(middle, digits)
            with working_precision(BOUND_BITS):
                spread = absolute_sum(c.rad() * basis.sup(j) for j, c in enumerate(tau, first)) * 2
                gap, lost = level.error_of(claim.polys[k], k)
                result[name] = Norms(
                    l2_error=widened(chebyshev.l2_norm(gap, gamma), lost),
                    perturbation_sup=magnitude(
                        chebyshev.sup_enclosure(series)[1] + rounding + spread
                    ),
                    perturbation_l2=widened(chebyshev.l2_norm(series, gamma), rounding + spread),
                    error_series=gap,
                    error_spread=lost,
                )
        return result


def _tau_solution(route: Route, degree: int, accuracy: int) -> Proposal:
    try:
        return route.propose(degree, accuracy, faithful=True)
    except (SingularSystem, NoConvergence) as error:
        raise AtThisDegree(str(error)) from None


def _gained(route: Route, degree: int, accuracy: int) -> float:
    """Try neighbours too, since a single degree may be singular."""
    for trial in (degree, degree + 1):
        with contextlib.suppress(SingularSystem, NoConvergence):
            return -route.propose(trial, accuracy).defect
    return 0.0
