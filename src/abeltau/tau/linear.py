"""The three routes in balls behind one interface, with the precision found by trial."""

import copy
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

from flint import arb

from abeltau import limits
from abeltau.algebra.evaluation import is_entire
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Poly, PrecisionLost, absolute_sum, largest, log2, rounded_to_grid
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm, all_factors, all_regular_parts
from abeltau.proof.muntz.models import Models, is_polynomial
from abeltau.proof.muntz.operator import Operator, cancelled_bits
from abeltau.tau.band import Band, TauSolution, pair_heights
from abeltau.tau.bases import Basis, Projections
from abeltau.tau.canonical import CanonicalTable, SingularBlock
from abeltau.tau.dense import solve_densely
from abeltau.tau.proposal import Proposal, SingularSystem
from abeltau.tau.series import estimate_by_series, solve_by_series
from abeltau.watch import phase, spend

Method: TypeAlias = Literal["auto", "canonical", "series", "dense"]

# Up to this height the canonical table serves. It is shared between degrees, but a step of it costs
# the square of the height.
NARROW_HEIGHT = 24
_GUARD_BITS = 40  # Spare bits. More make a second trial rarer, and each one slower.
# The bits that a degree is first taken to lose, and the least unless the data are entire. More make
# a second trial rarer, and each one slower.
_BITS_PER_DEGREE, _LEAST_BITS_PER_DEGREE = 3.4, 2.6
# A small solve that measures the loss before a large one. A larger one foretells it better, and
# costs more.
_PILOT_DEGREE, _PILOT_BITS = 48, 400
_DENSE_BITS_PER_DEGREE = 5  # The first guess at the loss on the dense route, with the same trade.
_ESTIMATE_BITS_PER_DEGREE = 2.2  # The same for a dense solve that is only estimated.
# A table that loses more gives way to the series. A larger value keeps it for longer, at that
# precision.
_WASTEFUL_BITS_PER_DEGREE = 24
_ROUGH_DATA_BITS = 4_000  # The same, for the bits that the data cancel.
# Coefficients beyond the degree that are projected, and not dropped. More come closer to the true
# projection, and each costs a basis polynomial.
_PROJECTED_TERMS = 12
# Of rising precision. More save a nearly singular system, and refuse a singular one later.
_TRIALS = 7
# A dense system up to this size is always enclosed. A larger one gives more proposals a radius, at
# cubic cost.
_CHEAP_DENSE_SIZE = 150


def has_polynomial_kernels(form: NormalForm) -> bool:
    terms = [term for term in form.terms if not term.is_source]
    factors = {f for f in all_factors((), terms) if f.regular.symbols}
    return all(term.kernel.is_convolution for term in terms) and all(
        is_polynomial(f, form.gamma) for f in factors
    )


def _product_work(bits: int) -> float:
    return 1e-8 * math.pow(1 + bits / 64, 1.5)


def banded_work(unknowns: int, degree: int, bits: int) -> float:
    """Estimate the work of the canonical or the series route, which are the cheapest."""
    return unknowns * (degree + 1) * (1 + unknowns / 4) * (1e-5 + 6 * _product_work(bits))


def heights_of(form: NormalForm, models: Models) -> list[int]:
    with working_precision(BOUND_BITS):
        return [max(row) for row in pair_heights(Operator(form, models))]


class _Workspace:
    """What is kept between degrees at one precision."""

    def __init__(self, form: NormalForm, models: Models, basis: Basis, bits: int) -> None:
        self.bits = bits
        with working_precision(bits):
            self.operator = Operator(form, models)
            self.forcing = [g.poly for g in self.operator.forcing()]
        self.projections = [Projections(basis, g) for g in self.forcing]
        self._band: Band | None = None
        self._table: CanonicalTable | None = None

    @property
    def band(self) -> Band:
        self._band = self._band or Band(self.operator)
        return self._band

    @property
    def table(self) -> CanonicalTable:
        self._table = self._table or CanonicalTable(self.band)
        return self._table


@dataclass
class BallRoute:
    """If it `may_estimate`, a large dense solve is enclosed only at a degree that was asked for."""

    form: NormalForm
    models: Models
    basis: Basis
    method: Method
    as_printed: bool = False
    precision: int | None = None
    may_estimate: bool = False

    def __post_init__(self) -> None:
        self._free = self.method == "auto" and not self.as_printed
        self._route = "canonical" if self.method == "auto" else self.method
        self._workspace: _Workspace | None = None
        self._loss = (0, 0.0)  # A degree, and the bits that it lost.
        self._cancelled = cancelled_bits(self.form, self.models)
        self._is_entire = all(map(is_entire, all_regular_parts(self.form.forcing, self.form.terms)))
        self.heights = heights_of(self.form, self.models)
        # Sweeping down from large coefficients costs twice the bits, a tall band h² a step.
        # With a delay, each step may divide by q^r.
        is_costly = self._cancelled > _ROUGH_DATA_BITS or max(self.heights) > NARROW_HEIGHT
        if self._free and (is_costly or self.form.delays):
            self._route = "series"

    def first_degree(self, goal: int) -> int:
        """The solution is no smoother than its forcing, so lower degrees need no trial."""
        with working_precision(BOUND_BITS):
            modelled = [self.models.of(g).known_series or () for g in self.form.forcing]
        degree = max(16, *(len(series) - 1 for series in modelled))
        return degree + degree // 200  # It lacks a few bits, and a second trial is dear.

    def forked(self) -> "BallRoute":
        return copy.copy(self)

    def natural_degree(self) -> int:
        return max(g.degree() for g in self._workspace.forcing) if self._workspace else 0

    def _cost(self, degree: int, bits: int) -> float:
        if self._route == "dense":
            return (self.form.size * (degree + 1)) ** 3 * _product_work(bits) / 20
        return banded_work(self.form.size, degree, bits)

    def propose(self, degree: int, accuracy: int, faithful: bool = False) -> Proposal:
        is_tame = self._is_entire and self._route == "canonical" and not faithful
        if is_tame and degree > 8 * _PILOT_DEGREE and not (self._loss[0] or self.precision):
            with suppress(SingularSystem):
                self.propose(_PILOT_DEGREE, _PILOT_BITS)
        known_degree, known_loss = self._loss
        if not is_tame:  # Only with entire data does the loss for each degree keep falling.
            known_loss = max(known_loss, _LEAST_BITS_PER_DEGREE * known_degree)
        loss = (_DENSE_BITS_PER_DEGREE if self._route == "dense" else _BITS_PER_DEGREE) * degree
        if self._estimates(degree, faithful):
            loss = _ESTIMATE_BITS_PER_DEGREE * degree
        if known_degree:
            # The τ system of a tall band loses many bits at any degree.
            offset = 2 * tallest if (tallest := max(self.heights)) > NARROW_HEIGHT else 0
            ratio = (degree + offset) / (known_degree + offset)
            loss = known_loss * min(ratio, 1) * max(ratio, 1) ** 1.06
        with phase("tau"):
            for _ in range(1 if self.precision else _TRIALS):
                bits = max(accuracy, 0) + max(math.ceil(loss), self._cancelled) + _GUARD_BITS
                spend(self._cost(degree, self.precision or bits))
                workspace = self._prepare(self.precision or bits, degree)
                radius, proposal = self._try(workspace, degree, accuracy, faithful)
                if proposal and (radius < -accuracy or self.precision):
                    if degree > known_degree:
                        self._loss = (degree, max(workspace.bits + radius, 0))
                    return proposal
                loss = (
                    1.1 * (workspace.bits + radius) if proposal else 2 * workspace.bits - accuracy
                )
                wasteful = min(
                    _WASTEFUL_BITS_PER_DEGREE * (degree + 40), 5 * degree + _ROUGH_DATA_BITS
                )
                if self._free and self._route == "canonical" and loss > wasteful + self._cancelled:
                    self._route, loss = "series", _BITS_PER_DEGREE * degree
        cure = "Raise the precision" if self.precision else "Choose another degree"
        raise SingularSystem(
            f"The Tau equations of degree {degree} could not be proved solvable. {cure}."
        )

    def _estimates(self, degree: int, faithful: bool) -> bool:
        large = self.form.size * degree > _CHEAP_DENSE_SIZE and max(self.heights) < degree
        return self._route == "dense" and self.may_estimate and large and not faithful

    def _try(
        self, workspace: _Workspace, degree: int, accuracy: int, faithful: bool
    ) -> tuple[float, Proposal | None]:
        """Return log2 of the solution's radius, and the solution unless that is infinite."""
        try:
            with working_precision(workspace.bits):
                forcing, dropped = self._projected(workspace, degree, accuracy, faithful)
                solution = self._solve(workspace, forcing, degree, faithful)
                radii = [absolute_sum(c.rad() for c in y.coeffs()) for y in solution.polys]
                proposal = self._proposal(solution, degree, accuracy, dropped, workspace.bits)
                radius = log2(largest(radii))
                return radius, proposal if radius < math.inf else None
        except (ZeroDivisionError, PrecisionLost):
            return math.inf, None

    def require_room(self, degree: int, accuracy: int) -> None:
        self._require_room(
            degree, self.precision or accuracy + math.ceil(_BITS_PER_DEGREE * degree)
        )

    def _require_room(self, degree: int, bits: int) -> None:
        size, total, tallest = self.form.size, sum(self.heights), max(self.heights)
        if self._route == "dense":
            balls = 5 * size * (degree + 1) * (size * degree + total) + 3 * tallest**2
        else:
            per_power = size * (2 * total + 2 * size + 8) + tallest
            balls = (degree + tallest) * per_power + 4 * total**2
        limits.require_memory(balls, bits, f"The {self._route} route at degree {degree:,}")

    def _prepare(self, bits: int, degree: int) -> _Workspace:
        self._require_room(degree, bits)
        if self._workspace is None or self._workspace.bits < bits:
            self._workspace = None  # Free the old tables before the new ones grow.
            roomy = bits if self.precision else bits + 128 - bits % 64
            self._workspace = _Workspace(self.form, self.models, self.basis, roomy)
        return self._workspace

    def _projected(
        self, workspace: _Workspace, degree: int, accuracy: int, faithful: bool
    ) -> tuple[list[Poly], arb]:
        """Return Π_N G, and unless `faithful` an estimate of G − Π_N G."""
        if faithful:
            return [projections.onto(degree) for projections in workspace.projections], arb(0)
        polys, dropped = [], arb(0)
        for g in workspace.forcing:
            if g.degree() > degree:
                series = chebyshev.from_powers(g, accuracy + 16)[0]
                shorter = chebyshev.to_powers(series[: degree + _PROJECTED_TERMS], accuracy + 16)[0]
                g = Projections(self.basis, shorter).onto(degree)
                removed = chebyshev.sup_bound(shorter - g, accuracy + 16)
                dropped = largest(
                    [dropped, removed + absolute_sum(series[degree + _PROJECTED_TERMS :])]
                )
            polys.append(g)
        return polys, dropped

    def _solve(
        self, workspace: _Workspace, forcing: Sequence[Poly], degree: int, faithful: bool
    ) -> TauSolution:
        if self._route == "dense":
            solve = estimate_by_series if self._estimates(degree, faithful) else solve_densely
            return solve(workspace.operator, forcing, self.basis, degree)
        if self._route == "canonical":
            try:
                return workspace.table.solve(forcing, self.basis, degree, self.as_printed)
            except SingularBlock as singular:
                if not self._free:
                    raise singular_block(singular) from None
                self._route = "series"
        return solve_by_series(workspace.band, forcing, self.basis, degree)

    def _proposal(
        self, solution: TauSolution, degree: int, accuracy: int, dropped: arb, bits: int
    ) -> Proposal:
        with working_precision(BOUND_BITS):
            sups = [self.basis.sup(degree + 1 + k) for k in range(max(map(len, solution.tau)))]
            defect = largest(
                absolute_sum(c * sup for c, sup in zip(tau, sups, strict=False))
                for tau in solution.tau
            )
            grid = accuracy + 8 + degree.bit_length()
            polys = [rounded_to_grid(y, grid) for y in solution.polys]
            return Proposal(polys, solution.tau, degree, log2(defect + dropped), bits, self._route)


def singular_block(singular: SingularBlock) -> InputError:
    return InputError(
        f"The matrix P_r is singular at r = {singular.args[0]} (or the precision is too low to "
        "prove otherwise), so the canonical recursion stops there. Solve with the method auto or "
        "series, and not as printed."
    )
