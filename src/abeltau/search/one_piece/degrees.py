"""Tau solutions of given degrees, with two-sided errors measured from one finer solution."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from abeltau import limits
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import AbelTauError
from abeltau.problem.problem import Problem
from abeltau.proof.approximation import Reduced
from abeltau.proof.certificate import Certificate
from abeltau.proof.door import certify
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.residual import require_room_for_proof
from abeltau.proof.record import Record
from abeltau.proof.witness import Reference
from abeltau.search.one_piece.engine import Engine
from abeltau.search.one_piece.routes import choose_route
from abeltau.search.options import Options
from abeltau.search.outcome import SETBACKS, Outcome, PastLimit, Stall, Unproved, failed
from abeltau.search.scale import smallness_bits
from abeltau.search.shorter import LEAST_WORK, with_shorter_interval
from abeltau.tau.proposal import NoConvergence, Proposal, Route, SingularSystem
from abeltau.watch import OutOfTime, OutOfWork, within

_FINER_BITS = 22  # The reference is this much finer: sharp bounds at once, against its degree.
_VISIBLE_BITS = 40  # A residual this near to a trial's accuracy may be its noise.
_FIRST_BITS = 200  # Of the trials that foresee the residual. More spare a second, and cost time.
_TRIAL_DEGREE = 32  # The first of those trials: a better forecast against its own cost.
_PILOTS_FROM = 2_000  # From this degree, two more trials are cheap beside a wrong forecast.
# Each further reference is finer by this, then twice this, and so on, up to so many. More tell a
# tiny error from zero, and each is a solve.
_LEVEL_BITS, _LEVELS = 64, 6
_SHARP = fmpq(109, 100)  # The manual promises bounds within 10% of each other.


class _AtThisDegree(AbelTauError):
    """A failure that is due to the degree that was asked for, and not to the interval."""

    def __init__(self, error: SingularSystem | NoConvergence) -> None:
        self.error = error


@dataclass(frozen=True)
class _Level:
    """A certified reference, and a route whose tables are ready for every degree."""

    reference: Certificate
    route: Route
    accuracy: int
    largest: Proposal | None


class Degrees:
    """The result for a degree depends on the largest degree given here, never on earlier calls."""

    def __init__(self, problem: Problem, largest: int, options: Options) -> None:
        self._largest, self._options, self._reduced = largest, options, Reduced(problem)
        self._form, self._engine = self._reduced.form, Engine(self._reduced, options)
        bits = options.precision or 6 * largest
        limits.require_memory(24 * self._form.size * largest, bits, f"Degree {largest}")
        self._finer = Engine(self._reduced, Options(basis="chebyshev"))
        self._levels: list[_Level] = []

    def reference(self) -> Outcome:
        return self._outcome(lambda: Record.of(self._level(0).reference))

    def uncertified(self) -> Outcome:
        return self._outcome(self._approximation)

    def certified(self, degree: int) -> Outcome:
        """If the largest degree fails, its outcome holds its Tau solution without a bound."""
        return self._outcome(lambda: self._measured(degree), degree == self._largest)

    def _outcome(self, find: Callable[[], Record], falls_back: bool = False) -> Outcome:
        try:
            return Outcome(None, find())
        except _AtThisDegree as at_degree:
            outcome, may_be_too_long = Outcome(Unproved(at_degree.error)), False
        except SETBACKS as error:
            outcome, may_be_too_long = failed(error, self._form.is_linear), True
        if falls_back and not isinstance(outcome.cause, Stall | PastLimit):
            outcome = replace(outcome, whole=None)
            with contextlib.suppress(*SETBACKS, OutOfTime, OutOfWork), within(LEAST_WORK):
                outcome = replace(outcome, whole=self._approximation())
        if may_be_too_long:
            return with_shorter_interval(outcome, self._reduced, self._finer.options)
        return outcome

    def _approximation(self) -> Record:
        accuracy = self._scale[0] + 2 * _VISIBLE_BITS
        route = self._route(accuracy, self._options)
        return Record(self._engine.approximation(_tau_solution(route, self._largest, accuracy)))

    def _measured(self, degree: int) -> Record:
        """Measure from ever finer references, until each error is sharp or is zero to precision."""
        for index in range(_LEVELS):
            level = self._level(index)
            ready = level.largest if degree == self._largest else None
            proposal = ready or _tau_solution(level.route.forked(), degree, level.accuracy)
            proved = certify(self._engine.approximation(proposal), Reference(level.reference))
            patient = index < 2 and not self._scale[1]
            with working_precision(BOUND_BITS):
                if all(
                    high <= low * _SHARP or (low.is_zero() and not patient)
                    for low, high in zip(proved.lower or (), proved.upper, strict=True)
                ):
                    break
        return Record.of(proved)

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
            assert reference.certificate is not None
            start = self._finer.start_from(reference)
            route, largest = choose_route(self._form, reference.models, self._options, start), None
            accuracy = reference.models.accuracy + 8
            with contextlib.suppress(SingularSystem, NoConvergence):
                trial = route if self._form.is_linear else route.forked()
                largest = trial.propose(self._largest, accuracy, faithful=True)
            self._levels.append(_Level(reference.certificate, route, accuracy, largest))
        return self._levels[index]


def _tau_solution(route: Route, degree: int, accuracy: int) -> Proposal:
    try:
        return route.propose(degree, accuracy, faithful=True)
    except (SingularSystem, NoConvergence) as error:
        raise _AtThisDegree(error) from None


def _gained(route: Route, degree: int, accuracy: int) -> float:
    """Try neighbours too, since a single degree may be singular."""
    for trial in (degree, degree + 1):
        with contextlib.suppress(SingularSystem, NoConvergence):
            return -route.propose(trial, accuracy).defect
    return 0.0
