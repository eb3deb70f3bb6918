"""Solve on one piece: choose the accuracy, propose, prove, and tighten until the bound holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb

from abeltau import limits
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, absolute_sum, largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import AbelTauError, InputError
from abeltau.proof.approximation import Reduced, Report
from abeltau.proof.certificate import Budget, Certificate, OutsideTube
from abeltau.proof.door import certify
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.polynomials import Polynomials
from abeltau.proof.muntz.proof import Workings
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.record import Record
from abeltau.proof.witness import OnePiece
from abeltau.search.one_piece.prediction import DegreeTooHigh, approximate
from abeltau.search.one_piece.routes import choose_route, require_possible
from abeltau.search.one_piece.stiffness import Analysis, analyse, reanalyse
from abeltau.search.options import Options
from abeltau.search.outcome import Failure, Inaccurate
from abeltau.search.scale import coefficient_bits, smallness_bits
from abeltau.search.shortfall import lacking_bits
from abeltau.tau.proposal import Proposal

_LEAST_ACCURACY = 56  # Of the models. Coarser ones save no time, and blur Newton's steps.
_SPARE_BITS = 3  # Aimed at beyond the goal: a few degrees more, against a second round.
_MODEL_BITS = 6  # The models are this much finer, so that their remainders hardly show.
# The tube is this far below the solution. A thinner one sharpens slopes, and needs more digits.
_TUBE_BITS = 24
# This far below the goal and the data, noise counts as zero: a tiny solution missed, against time.
_ZERO_BITS = 600
# Past this goal, a pilot of so many bits foresees the memory. It costs little beside such a solve.
_LONG_BITS, _PILOT_BITS = 12_000, 600
_ROUNDS = 14  # Most solves need one or two. More only delay a refusal.
# A nonlinear problem's degree, and that times its unknowns: more reach further, in cubic time.
_NONLINEAR_DEGREE, _NONLINEAR_TERMS = 1_500, 2_400


@dataclass(frozen=True)
class Trial:
    """There is no certificate if the `budgets` leave the tube."""

    proposal: Proposal
    approximation: Polynomials
    certificate: Certificate | None
    budgets: Sequence[Budget]
    models: Models
    analysis: Analysis

    @property
    def record(self) -> Record:
        return Record(self.approximation, self.certificate)


class Engine:
    """Keeps what does not depend on the goal: the start and the stability analysis."""

    def __init__(self, reduced: Reduced, options: Options, is_last_resort: bool = True) -> None:
        self._is_last_resort = is_last_resort
        require_possible(reduced.form, options)
        self.reduced, self.form, self.options = reduced, reduced.form, options

    @cached_property
    def start(self) -> list[list[Ball]]:
        """Chebyshev series near the solution of a nonlinear problem."""
        if self.form.is_linear:
            return []
        from abeltau.search.newton.continuation import first_guess  # NumPy is slow to load.

        return first_guess(self.form)

    @cached_property
    def tube(self) -> tuple[arb, ...]:
        with working_precision(BOUND_BITS):
            sizes = [log2(absolute_sum(series)) for series in self.start]
        floor = max([size - 200 for size in sizes if size > -math.inf], default=0.0)
        return tuple(power_of_two(math.floor(max(size, floor)) - _TUBE_BITS) for size in sizes)

    @cached_property
    def analysis(self) -> Analysis:
        with working_precision(BOUND_BITS):
            polys = [
                chebyshev.to_powers(own, 40 - math.floor(log2(r)))[0]
                for own, r in zip(self.start, self.tube, strict=True)
            ]
        return analyse(self.form, Candidate(polys), self.tube, self._is_last_resort)

    def most_degree(self, bits: float) -> int:
        """A nonlinear problem gets a degree that fits in seconds, or more for many digits."""
        most = limits.DEGREE
        if not self.form.is_linear:
            quick = min(_NONLINEAR_DEGREE, _NONLINEAR_TERMS // self.form.size)
            most = min(most, max(quick, math.ceil(2 * bits)))
        # Powers of x cost bits by the degree, so a fixed precision leaves none past this.
        return min(most, max(24, self.options.precision or most))

    def uncertified(self, bits: float) -> Polynomials:
        extra, smallness = _TUBE_BITS, smallness_bits(self.form)
        while True:
            goal = math.ceil(bits) + extra
            proposal = self._propose(goal, goal + _MODEL_BITS, self.most_degree(bits), None)[0]
            size = log2((approximation := self.approximation(proposal)).least_size())
            if size > _TUBE_BITS / 2 - extra or extra > 2 * _ZERO_BITS + smallness:
                return approximation
            extra = _TUBE_BITS - math.floor(size) if size > -goal else 4 * extra

    def certified(self, bits: float, relative: bool) -> Trial:
        """Prove errors of at most 2^(−bits), times min(1, sup |y|) if `relative`."""
        tube_bits = max((-log2(radius) for radius in self.tube), default=-math.inf)
        extra, model_extra, trial = 2 * relative, _MODEL_BITS, None
        if self.analysis.dense:  # A constant this sharp no longer hides the size of the terms.
            model_extra += coefficient_bits(self.form)
        for _ in range(_ROUNDS):
            lost = (trial.analysis if trial else self.analysis).lost_bits
            goal = math.ceil(max(bits + extra, tube_bits) + lost) + _SPARE_BITS
            trial = self._attempt(goal, goal + model_extra, self.most_degree(bits), trial)
            if trial.certificate:
                if (shortfall := self._shortfall(trial.certificate, bits, relative, extra)) <= 0:
                    return trial
            else:
                pairs = zip(trial.budgets, self.tube, strict=True)
                shortfall = max(log2(budget.total) - log2(radius) for budget, radius in pairs)
            dominant = _dominant(trial.budgets)
            if self.options.precision and (
                dominant == "rounding" or trial.proposal.defect > -goal or extra > 2
            ):
                break
            # A large solution multiplies the remainders of the kernels' models.
            excess = max(log2(budget.data) for budget in trial.budgets) - lost + goal
            if dominant == "data" and excess > 0:
                model_extra, shortfall = model_extra + math.ceil(excess) + 4, shortfall - excess
            extra += max(0, math.ceil(shortfall) + 1)
        assert trial is not None
        raise Failure(Inaccurate(bool(self.options.precision)), trial.record)

    def _attempt(self, goal: int, accuracy: int, most: int, earlier: Trial | None) -> Trial:
        """Bring the residual down to about 2^(−goal), and prove what follows."""
        analysis, precision = earlier.analysis if earlier else self.analysis, self.options.precision
        proposal, models = self._propose(goal, accuracy, most, earlier)
        approximation = self.approximation(proposal)
        if not self.form.is_linear:
            try:
                analysis = reanalyse(analysis, self.form, approximation.candidate, self.tube)
            except AbelTauError as error:
                if precision and not isinstance(error, InputError):
                    raise Failure(Inaccurate(True), Record(approximation)) from None
                raise
        witness = OnePiece(
            accuracy=models.accuracy,
            rate=analysis.rate,
            tube=self.tube,
            resolvent=analysis.resolvent,
            dense=analysis.dense,
            precision=precision,
        )
        workings = Workings(models, analysis.stability)
        try:
            proved = certify(approximation, witness, workings=workings)
        except OutsideTube as outside:
            return Trial(proposal, approximation, None, outside.budgets, models, analysis)
        return Trial(proposal, approximation, proved, proved.findings.budgets, models, analysis)

    def _propose(
        self, goal: int, accuracy: int, most: int, earlier: Trial | None
    ) -> tuple[Proposal, Models]:
        limits.require_memory(1, accuracy, "The proof")
        if goal > _LONG_BITS and self.form.is_linear and not self.options.precision:
            self._require_room(goal)
        models = Models(self.form.gamma, max(accuracy, _LEAST_ACCURACY))
        route = choose_route(self.form, models, self.options, self.start_from(earlier))
        try:
            first = earlier.proposal.degree if earlier else None
            return approximate(route, goal, most, first), models
        except DegreeTooHigh as error:
            if not self.options.precision:
                raise Failure(error.cause, Record(self.approximation(error.last))) from None
            return error.last, models  # Its proof will show what this precision can give.

    def _require_room(self, goal: int) -> None:
        """Long data take minutes to model, so extrapolate their degree and see if it could fit."""
        pilot = choose_route(self.form, Models(self.form.gamma, _PILOT_BITS), self.options)
        if (degree := pilot.first_degree(_PILOT_BITS)) > _PILOT_BITS // 16:
            pilot.require_room(degree * goal // (2 * _PILOT_BITS), goal)

    def start_from(self, trial: Trial | None) -> list[list[Ball]]:
        if trial is None or self.form.is_linear:
            return self.start
        return [curve.series for curve in trial.approximation.candidate.curves]

    def _shortfall(self, proved: Certificate, bits: float, relative: bool, extra: int) -> float:
        if (lacking := lacking_bits(proved, bits, relative)) is not None:
            return lacking
        smallness, gained = smallness_bits(self.form), -log2(largest(proved.upper))
        if gained > bits + smallness + _ZERO_BITS:
            return 0.0
        limits.require_smallness(smallness)
        return max(bits, extra, gained - extra) if extra > smallness else smallness - extra + 1

    def approximation(self, proposal: Proposal) -> Polynomials:
        basis = self.options.basis_for(self.form.gamma).name
        tau = tuple(map(tuple, proposal.tau[: len(self.form.names)]))
        report = Report(proposal.degree, proposal.precision, basis, proposal.method, tau)
        return Polynomials(self.reduced.problem, self.reduced, Candidate(proposal.polys), report)


def _dominant(budgets: Sequence[Budget]) -> str:
    return max(
        ("residual", "data", "rounding"),
        key=lambda part: max(log2(getattr(b, part)) for b in budgets),
    )
