"""Solve to a goal: choose the accuracy, propose, prove, and tighten until the bound holds."""

import math
from dataclasses import dataclass
from functools import cached_property

from flint import arb

from abeltau import limits
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, Poly, absolute_sum, excess_bits, largest, log2, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import CertificationError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.claim import Claim, stated_upper
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.proof import Budget, Witness, amplified, residuals_of, stays_in_tube
from abeltau.proof.muntz.residual import Candidate
from abeltau.search.one_piece.prediction import DegreeTooHigh, approximate
from abeltau.search.one_piece.routes import choose_route, require_possible
from abeltau.search.one_piece.stiffness import Analysis, analyse, reanalyse
from abeltau.search.options import Options
from abeltau.search.scale import SAMPLE_POINTS, smallness_bits
from abeltau.solution.cross_check import require_agreement
from abeltau.solution.record import Record, Report
from abeltau.tau.proposal import Proposal

_LEAST_ACCURACY = 56
_SPARE_BITS = 3
_MODEL_BITS = 6
_TUBE_BITS = 24
_ZERO_BITS = 600
_LONG_BITS = 12_000
_PILOT_BITS = 600
_ROUNDS = 14


@dataclass(frozen=True)
class Proved:
    """The budgets are error bounds if `in_tube` holds, as it does for every linear problem."""

    proposal: Proposal
    candidate: Candidate
    witness: Witness
    budgets: list[Budget]
    in_tube: bool
    models: Models
    analysis: Analysis

    @cached_property
    def upper(self) -> tuple[arb, ...]:
        return tuple(stated_upper(budget.total) for budget in self.budgets)


class NotReached(CertificationError):
    """The goal was missed. `record` is the best approximation, with any bound proved of it."""

    def __init__(self, message: str, record: Record | None) -> None:
        super().__init__(message)
        self.record = record


class Engine:
    """Keeps what does not depend on the goal: the start and the stability analysis."""

    def __init__(self, problem: Problem, form: NormalForm, options: Options) -> None:
        require_possible(form, options)
        self.problem, self.form, self.options = problem, form, options

    @cached_property
    def start(self) -> list[list[Ball]]:
        """Chebyshev series near the solution of a nonlinear problem."""
        if self.form.is_linear:
            return []
        from abeltau.search.newton.continuation import first_guess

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
        return analyse(self.form, Candidate(polys), self.tube)

    def most_degree(self, bits: float) -> int:
        """A nonlinear problem gets a degree that fits in seconds, or more for many digits."""
        most = limits.DEGREE
        if not self.form.is_linear:
            most = min(most, max(min(1_500, 2_400 // self.form.size), math.ceil(2 * bits)))
        # Powers of x cost bits by the degree, so a fixed precision leaves none past this.
        return min(most, max(24, self.options.precision or most))

    def uncertified(self, bits: float) -> Record:
        extra, smallness = _TUBE_BITS, smallness_bits(self.form)
        while True:
            goal = math.ceil(bits) + extra
            proposal = self._propose(goal, goal + _MODEL_BITS, self.most_degree(bits), None)[0]
            size = log2(self._least_size(proposal.polys))
            if size > _TUBE_BITS / 2 - extra or extra > 2 * _ZERO_BITS + smallness:
                return self.record(proposal)
            extra = _TUBE_BITS - math.floor(size) if size > -goal else 4 * extra

    def certified(self, bits: float, relative: bool) -> Proved:
        """Prove errors of at most 2^(−bits), times min(1, sup |y|) if `relative`."""
        tube_bits = max((-log2(radius) for radius in self.tube), default=-math.inf)
        extra, model_extra, trial = 2 * relative, _MODEL_BITS, None
        for _ in range(_ROUNDS):
            lost = (trial.analysis if trial else self.analysis).lost_bits
            goal = math.ceil(max(bits + extra, tube_bits) + lost) + _SPARE_BITS
            trial = self._attempt(goal, goal + model_extra, self.most_degree(bits), trial)
            if trial.in_tube:
                shortfall = self._shortfall(trial, bits, relative, extra)
                if shortfall <= 0:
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
        cure = "Raise the precision" if self.options.precision else "Ask for fewer digits"
        record = self.proved_record(trial) if trial.in_tube else self.record(trial.proposal)
        raise _not_reached(cure, record)

    def _attempt(self, goal: int, accuracy: int, most: int, earlier: Proved | None) -> Proved:
        """Bring the residual down to about 2^(−goal), and prove what follows."""
        form, analysis = self.form, earlier.analysis if earlier else self.analysis
        proposal, models = self._propose(goal, accuracy, most, earlier)
        candidate = Candidate(proposal.polys)
        if not form.is_linear:
            try:
                analysis = reanalyse(analysis, candidate, self.tube)
            except CertificationError:
                if self.options.precision:
                    raise _not_reached("Raise the precision", self.record(proposal)) from None
                raise
        witness = Witness(models.accuracy, analysis.rate, self.tube, analysis.stability.resolvent)
        residuals = residuals_of(form, models, candidate, self.options.precision)
        budgets = amplified(analysis.stability, analysis.rate, residuals)
        in_tube = stays_in_tube(form, witness, budgets)
        return Proved(proposal, candidate, witness, budgets, in_tube, models, analysis)

    def _propose(
        self, goal: int, accuracy: int, most: int, earlier: Proved | None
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
                raise NotReached(str(error), self.record(error.best)) from None
            return error.best, models  # Its proof will show what this precision can give.

    def _require_room(self, goal: int) -> None:
        """Long data take minutes to model, so extrapolate their degree and see if it could fit."""
        pilot = choose_route(self.form, Models(self.form.gamma, _PILOT_BITS), self.options)
        if (degree := pilot.first_degree()) > _PILOT_BITS // 16:
            pilot.require_room(degree * goal // (2 * _PILOT_BITS), goal)

    def start_from(self, proved: Proved | None) -> list[list[Ball]]:
        if proved is None or self.form.is_linear:
            return self.start
        return [curve.series for curve in proved.candidate.curves]

    def _shortfall(self, proved: Proved, bits: float, relative: bool, extra: int) -> float:
        """Return how many bits the bound lacks; at most 0 only if the goal is proved met."""
        with working_precision(BOUND_BITS):
            bound = largest(proved.upper[: len(self.form.names)])
            size = arb(1)
            if relative:
                size = size.min(self._least_size(proved.candidate.polys) - bound)
            # A tenth of a bit covers the rounding of `bits`, and of the radii that get printed.
            if bound.is_zero() or bound <= size * arb(2) ** arb(-bits - 0.1):
                return 0.0
            if size > 0:
                return max(1.0, log2(bound / size) + bits + 0.1)
            # Nothing but noise is in sight. Far below the data's size, the solution counts as zero.
            smallness = smallness_bits(self.form)
            if -log2(bound) > bits + smallness + _ZERO_BITS:
                return 0.0
            limits.require_smallness(smallness)
            return (
                max(bits, extra, -log2(bound) - extra)
                if extra > smallness
                else smallness - extra + 1
            )

    def _least_size(self, polys: tuple[Poly, ...] | list[Poly]) -> arb:
        """Return a lower bound on the largest value of the user's unknowns, or on 1."""
        size = arb(0)
        for poly in polys[: len(self.form.names)]:
            with working_precision(BOUND_BITS):
                bits = excess_bits(absolute_sum(poly.coeffs())) + 2 * BOUND_BITS
            with working_precision(bits):
                for x in SAMPLE_POINTS:
                    size = largest([size, poly(arb(x)).abs_lower()])
                    if size > 1:
                        return size
        return size

    def record(
        self, proposal: Proposal, claim: Claim | None = None, budgets: list[Budget] | None = None
    ) -> Record:
        form, count = self.form, len(self.form.names)
        basis = self.options.basis_for(form.gamma).name
        tau = tuple(map(tuple, proposal.tau[:count]))
        return Record(
            problem=self.problem,
            gamma=form.gamma,
            weights=form.weights[:count],
            is_complex=form.is_complex,
            polys=tuple(proposal.polys[:count]),
            report=Report(proposal.degree, proposal.precision, basis, proposal.method, tau),
            claim=claim,
            budgets=tuple((budgets or [])[:count]),
        )

    def proved_record(self, proved: Proved) -> Record:
        count = len(self.form.names)
        upper = proved.upper[:count]
        claim = Claim(proved.candidate.polys[:count], proved.candidate, proved.witness, upper)
        record = self.record(proved.proposal, claim, proved.budgets)
        if not self.form.only_powers_split:
            require_agreement(record)
        return record


def _not_reached(cure: str, record: Record) -> NotReached:
    return NotReached(f"The requested accuracy was not reached. {cure}.", record)


def _dominant(budgets: list[Budget]) -> str:
    return max(
        ("residual", "data", "rounding"),
        key=lambda part: max(log2(getattr(b, part)) for b in budgets),
    )
