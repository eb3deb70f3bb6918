"""Try the stability bounds on many pieces, cheapest first, until one serves."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from flint import arb, fmpq

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed, in_floats
from abeltau.balls.numbers import largest, log2
from abeltau.errors import CertificationError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.door import stays_in_tube
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.channels import channels
from abeltau.proof.mesh.ledger import Entry, Ledger
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.proof import ROOM, Examination, Workings
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.march.coupling import can_march
from abeltau.proof.stability.pieces.comparison import kernels_by_row
from abeltau.proof.stability.pieces.contraction import can_contract
from abeltau.proof.stability.pieces.errors import bound_errors
from abeltau.proof.stability.pieces.slopes import OutsideDomain, Slopes
from abeltau.proof.stability.pieces.witness import Blocks, Contraction, StabilityWitness, Steps
from abeltau.search.one_piece.stiffness import best_resolvent
from abeltau.search.outcome import Cause, Costly, NearSingularity, Unstable
from abeltau.search.pieces.dense_plan import most_cells, plan_dense
from abeltau.search.pieces.envelopes import find_envelope
from abeltau.search.pieces.growth import least_growth
from abeltau.search.pieces.march_plan import plan_march

# The march's loop gains, in turn. A higher one saves cells, and raises the constant.
_GAINS = (0.4, 0.2)
# The same for the dense bound. A higher one saves cells, whose cost is cubic.
_DENSE_GAINS = (0.4, 0.2, 0.1)
_SHARP_BITS = 12  # Finer cells must promise this many bits. Fewer cost less in another pass.
_WORK_OF_A_PIECE = 0.01  # About that of a pass, for each piece and unknown, at the usual bits.
_FAR_SHORT_BITS = 64  # If the comparison bound lacks more, the majorant is not worth its time.
_WORTH_A_RESOLVENT = 8  # Bits that are lacking. Fewer cost less in another pass than a resolvent.
_FEW_STEPS = 12  # For each piece. A march with more is held up by stiffness: try a resolvent first.
_ROUNDED_UP = fmpq(63, 64)  # Stating a bound to three digits raises it by up to 1.4%.


@dataclass(frozen=True)
class Target:
    """Errors of at most `error`, inside the `tube`. Unknown j is about 2^sizes[j]."""

    error: arb
    tube: Sequence[arb]
    floor: int
    sizes: Array


@dataclass(frozen=True)
class Attempt:
    """The bounds hold on the first `proved` pieces, and meet the goal on the first `served`.

    On all pieces they lack `shortfall` bits of the 2^allowed that the goal is.
    """

    cause: Cause
    shortfall: float = math.inf
    tube_matters: bool = False
    marched: bool = False
    proved: int = 0
    served: int = 0
    workings: Workings | None = None
    allowed: float = 0.0


def may_march(form: NormalForm) -> bool:
    if form.size > limits.MARCH_INTEGRALS or not can_march(form):
        return False
    integrals = {
        (row, shape.kernel.order, shape.outer)
        for shape, rows in channels(form).items()
        for row, terms in rows.items()
        if any(term.columns for term in terms)
    }
    return len(integrals) * (1 + form.is_complex) <= limits.MARCH_INTEGRALS


def foreseen_loss(form: NormalForm) -> float:
    """Return the bits that the comparison bound will cost, if constant slopes tell; else inf."""
    terms = [term for term in form.terms if term.columns]
    if not form.is_linear or any(t.inner.regular.symbols or t.inner.power for t in terms):
        return math.inf
    zeros = filled(form.size)
    whole = Entry(Piece(Cell(0, 0), (), ()), Series(zeros[None, :], zeros), zeros, zeros)
    with in_floats(), suppress(CertificationError, NotEnclosed):
        slopes = Slopes(form, [whole], [])
        if kernels_by_row(slopes) and (
            envelope := find_envelope(slopes, "comparison", np.ones(form.size))
        ):
            return log2(largest(bound_errors(slopes, envelope, 0).constants.flat))
    return math.inf


def find_contraction(form: NormalForm) -> Contraction | None:
    return Contraction(*found) if (found := best_resolvent(form)) else None


def best_bound(
    ledger: Ledger, count: int, target: Target, contraction: Callable[[], Contraction | None]
) -> Attempt:
    """Bound the errors on the first pieces by the target, if possible. Use it in floats."""
    try:
        examination = Examination(ledger, count, target.tube)
    except OutsideDomain as outside:
        found = Attempt(NearSingularity())
        if outside.piece:
            found = best_bound(ledger, outside.piece, target, contraction)
        return replace(found, cause=NearSingularity(), shortfall=math.inf, tube_matters=True)
    except NotEnclosed:
        return Attempt(Unstable())
    attempts, sizes = [Attempt(Unstable())], target.sizes
    shares = 2.0 ** np.maximum(sizes - sizes.max(), -60)

    def tried(stability: StabilityWitness) -> Attempt:
        try:
            return _judged(Workings(examination, stability, target.floor), stability, target)
        except (CertificationError, NotEnclosed, OutsideDomain):
            return Attempt(Unstable())

    marched, spare = cache(tried), log2(target.error) - target.floor  # A march may come up twice.
    for stability in _witnesses(examination, shares, spare, attempts, contraction):
        attempt = marched(stability) if isinstance(stability, Steps) else tried(stability)
        if attempt.served == count:
            return attempt
        attempts.append(attempt)
    best = min(attempts, key=lambda attempt: attempt.shortfall)
    if best.proved == count:
        return best
    longest = max(attempts, key=lambda attempt: attempt.served)
    return replace(longest, cause=best.cause, shortfall=best.shortfall, marched=best.marched)


def _witnesses(
    examination: Examination,
    sizes: Array,
    spare: float,
    attempts: list[Attempt],
    contraction: Callable[[], Contraction | None],
) -> Iterator[StabilityWitness]:
    """`attempts` holds those so far. They say how much a march may cost, and if it closed.

    The goal is `spare` bits above the least residual.
    """
    slopes = examination.slopes
    if may_march(slopes.form) and (lacking := least_growth(slopes) - spare) > _FAR_SHORT_BITS:
        longest = min(
            _FEW_STEPS * len(slopes.cells), _steps_worth(slopes, lacking, slopes.form.size)
        )
        yield from _marches(examination, attempts, longest)
        if attempts[-1].proved == len(slopes.cells) and attempts[-1].shortfall < lacking:
            return  # No envelope would come closer.
    for kind in ("comparison", "majorant")[kernels_by_row(slopes) is None :]:
        if envelope := find_envelope(slopes, kind, sizes):
            yield envelope
            if may_march(slopes.form) and _FAR_SHORT_BITS < attempts[-1].shortfall < math.inf:
                break  # A majorant grows at least as fast as the comparison bound.
    if can_contract(slopes.form):
        yield from _marches(examination, attempts, _FEW_STEPS * len(slopes.cells))
        if any(attempt.marched and attempt.shortfall < math.inf for attempt in attempts):
            return
        if min(a.shortfall for a in attempts) > _WORTH_A_RESOLVENT and (found := contraction()):
            yield found
    yield from _marches(examination, attempts, math.inf)
    if not may_march(slopes.form):
        yield from _dense(examination, attempts)


def _dense(examination: Examination, attempts: list[Attempt]) -> Iterator[Blocks]:
    """Finer cells are tried as long as they gain enough to be worth their cost."""
    try:
        equation = examination.equation
    except (NotEnclosed, OutsideDomain):
        return
    last = math.inf
    for gain in _DENSE_GAINS:
        most = most_cells(equation, _work_of_more_bits(examination.slopes, attempts))
        if not equation.channels or (blocks := plan_dense(equation, gain, most)) is None:
            return
        yield blocks
        if (
            shortfall := attempts[-1].shortfall
        ) < _SHARP_BITS or last - _SHARP_BITS < shortfall < math.inf:
            return
        last = shortfall


def _work_of_more_bits(slopes: Slopes, attempts: list[Attempt]) -> float:
    """Estimate the work of a pass with the bits that the best attempt lacks."""
    if not (lacking := min(attempt.shortfall for attempt in attempts)) < limits.MESH_BITS / 2:
        return math.inf
    return _WORK_OF_A_PIECE * len(slopes.cells) * slopes.form.size * (1 + lacking / 60) ** 3


def _steps_worth(slopes: Slopes, lacking: float, integrals: int) -> float:
    """Return the cells of a march that cost as much as a pass with so many more bits."""
    if not lacking < limits.MESH_BITS / 2:
        return math.inf
    return 4 * len(slopes.cells) * slopes.form.size * (1 + lacking / 60) ** 3 / integrals**2


def _marches(examination: Examination, attempts: list[Attempt], longest: float) -> Iterator[Steps]:
    slopes = examination.slopes
    if not may_march(slopes.form):
        return
    try:
        coupling = examination.coupling
    except (NotEnclosed, OutsideDomain):
        return
    lacking, integrals = min(attempt.shortfall for attempt in attempts), len(coupling.orders)
    most = min(limits.most_steps(integrals), _steps_worth(slopes, lacking, integrals))
    for gain in _GAINS:
        if (steps := plan_march(coupling, slopes.cells, gain, int(min(most, longest)))) is None:
            return
        yield steps
        if attempts[-1].shortfall < math.inf:
            return


def _judged(workings: Workings, stability: StabilityWitness, target: Target) -> Attempt:
    slopes, errors = workings.slopes, workings.errors
    form, count, rows = slopes.form, len(slopes.form.names), errors.bounds
    allowed, roomy = target.error / ROOM * _ROUNDED_UP, [radius / ROOM for radius in target.tube]
    holds = [
        (form.is_linear or stays_in_tube(row, roomy)) and largest(row).is_finite() for row in rows
    ]
    proved = [*holds, False].index(False)
    served = [*(largest(row[:count]) <= allowed for row in rows[:proved]), False].index(False)
    if served < len(rows) and isinstance(stability, Steps | Blocks):
        # A shorter run must end with one of its own cells.
        ends = {cell.reach for cell in tiling(stability.levels) or []}
        while served and slopes.cells[served - 1].reach not in ends:
            served -= 1
    worst = [log2(largest(column)) for column in rows.T]
    shortfall = max(
        [max(worst[:count]) - log2(allowed)]
        + [size - log2(radius) for size, radius in zip(worst, roomy, strict=False)]
    )
    constant = log2(largest(errors.constants.flat)) * math.log10(2)
    return Attempt(
        cause=Costly(constant) if constant < math.inf else Unstable(),
        shortfall=math.inf if math.isnan(shortfall) else shortfall,
        marched=isinstance(stability, Steps),
        proved=proved,
        served=served,
        workings=workings,
        allowed=log2(allowed),
    )
