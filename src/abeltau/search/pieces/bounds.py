"""Try the stability bounds on many pieces, cheapest first, until one serves."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import arb, fmpq

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed, in_floats
from abeltau.balls.numbers import largest, log2
from abeltau.errors import CertificationError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.channels import channels
from abeltau.proof.mesh.claim import Errors, bound_errors, stays_in_tube
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.march.coupling import Coupling, can_march
from abeltau.proof.stability.pieces.comparison import kernels_by_row
from abeltau.proof.stability.pieces.contraction import can_contract
from abeltau.proof.stability.pieces.slopes import OutsideDomain, Slopes
from abeltau.proof.stability.pieces.witness import Contraction, Envelope, StabilityWitness, Steps
from abeltau.search.one_piece.stiffness import best_resolvent
from abeltau.search.pieces.envelopes import find_envelope
from abeltau.search.pieces.march_plan import plan_march

ROOM = fmpq(9, 8)
"""Stated bounds keep this much room, so that a checker that rounds otherwise proves them too."""

_GAINS = (0.4, 0.2)
_FAR_SHORT_BITS = 64
_WORTH_A_RESOLVENT = 8  # Bits that are lacking.
_FEW_STEPS = 12  # For each piece. A march with more is held up by stiffness.
_UNSTABLE = "No stability constant could be proved: errors may grow too fast on this interval."
_COSTLY = "The stability constant is about 1e{:.0f}, which costs more digits than are allowed here."
_DOMAIN = (
    "The integrand could not be proved analytic along the solution: the solution comes too close "
    "to the edge of its domain."
)


@dataclass(frozen=True)
class Attempt:
    """The bounds hold on the first `proved` pieces, and meet the goal on the first `served`.

    On all pieces they lack `shortfall` bits of the 2^allowed that the goal is.
    """

    cause: str
    shortfall: float = math.inf
    tube_matters: bool = False
    marched: bool = False
    proved: int = 0
    served: int = 0
    stability: StabilityWitness | None = None
    errors: Errors | None = None
    cells: Sequence[Cell] = ()
    allowed: float = 0.0

    def up_to(self, count: int) -> tuple[StabilityWitness, Errors]:
        """Return the witness and the bounds for so many pieces, which is `served` or all."""
        stability, errors = self.stability, self.errors
        assert stability is not None and errors is not None
        if isinstance(stability, Steps):
            reach, own = self.cells[count - 1].reach, tiling(stability.levels) or []
            stability = Steps(tuple(cell.level for cell in own if cell.reach <= reach))
        elif isinstance(stability, Envelope):
            ends = (*(end for end in stability.ends if end < count), count)
            direction = stability.direction[: len(ends) * errors.bounds.shape[1]]
            stability = Envelope(stability.kind, direction, ends, stability.rates[: len(ends)])
        return stability, Errors(errors.bounds[:count], errors.constants[:count])


def may_march(form: NormalForm) -> bool:
    if form.size > limits.MARCH_INTEGRALS or not can_march(form):
        return False
    integrals = {
        (row, shape.order, shape.outer)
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
    form: NormalForm,
    entries: Sequence[Entry],
    tube: Sequence[arb],
    floor: int,
    target: arb,
    sizes: Array,
    contraction: Callable[[], Contraction | None],
) -> Attempt:
    """Bound the errors by `target` if possible. Unknown j is about 2^sizes[j]. Use it in floats."""
    try:
        slopes = Slopes(form, entries, tube)
    except OutsideDomain as outside:
        shorter = entries[: outside.piece]
        found = (
            best_bound(form, shorter, tube, floor, target, sizes, contraction)
            if shorter
            else Attempt("")
        )
        return replace(found, cause=_DOMAIN, shortfall=math.inf, tube_matters=True)
    except NotEnclosed:
        return Attempt(_UNSTABLE)
    attempts = [Attempt(_UNSTABLE)]
    for stability, coupling in _witnesses(
        slopes, 2.0 ** np.maximum(sizes - sizes.max(), -60), attempts, contraction
    ):
        try:
            errors = bound_errors(slopes, stability, floor, coupling)
        except (CertificationError, NotEnclosed, OutsideDomain):
            continue
        attempts.append(_judged(slopes, stability, errors, tube, target))
        if attempts[-1].served == len(entries):
            return attempts[-1]
    best = min(attempts, key=lambda attempt: attempt.shortfall)
    longest = max(attempts, key=lambda attempt: attempt.served)
    return (
        best
        if best.proved == len(entries)
        else replace(longest, cause=best.cause, shortfall=best.shortfall, marched=best.marched)
    )


def _witnesses(
    slopes: Slopes,
    sizes: Array,
    attempts: list[Attempt],
    contraction: Callable[[], Contraction | None],
) -> Iterator[tuple[StabilityWitness, Coupling | None]]:
    """`attempts` holds those so far. They say how much a march may cost, and if it closed."""
    for kind in ("comparison", "majorant")[kernels_by_row(slopes) is None :]:
        if envelope := find_envelope(slopes, kind, sizes):
            yield envelope, None
            if may_march(slopes.form) and _FAR_SHORT_BITS < attempts[-1].shortfall < math.inf:
                break  # A majorant grows at least as fast as the comparison bound.
    if can_contract(slopes.form):
        yield from _marches(slopes, attempts, _FEW_STEPS * len(slopes.cells))
        if any(attempt.marched and attempt.shortfall < math.inf for attempt in attempts):
            return
        if min(a.shortfall for a in attempts) > _WORTH_A_RESOLVENT and (found := contraction()):
            yield found, None
    yield from _marches(slopes, attempts, math.inf)


def _marches(
    slopes: Slopes, attempts: list[Attempt], longest: float
) -> Iterator[tuple[Steps, Coupling]]:
    if not may_march(slopes.form):
        return
    try:
        coupling = Coupling(slopes)
    except (NotEnclosed, OutsideDomain):
        return
    most, lacking = limits.most_steps(len(coupling.orders)), min(a.shortfall for a in attempts)
    if lacking < limits.MESH_BITS / 2:  # More bits would do, at about this cost.
        again = len(slopes.cells) * slopes.form.size * (1 + lacking / 60) ** 3
        most = min(most, int(4 * again / len(coupling.orders) ** 2))
    for gain in _GAINS:
        if (steps := plan_march(coupling, slopes.cells, gain, int(min(most, longest)))) is None:
            return
        yield steps, coupling
        if attempts[-1].stability is steps and attempts[-1].shortfall < math.inf:
            return


def _judged(
    slopes: Slopes, stability: StabilityWitness, errors: Errors, tube: Sequence[arb], target: arb
) -> Attempt:
    form, count, rows = slopes.form, len(slopes.form.names), errors.bounds
    # Stating a bound raises it by ROOM, and its rounding to three digits by another 1.4%.
    allowed = target / ROOM * fmpq(63, 64)
    roomy = [radius / ROOM for radius in tube]
    holds = [stays_in_tube(form, roomy, row) and largest(row).is_finite() for row in rows]
    proved = [*holds, False].index(False)
    served = [*(largest(row[:count]) <= allowed for row in rows[:proved]), False].index(False)
    if isinstance(stability, Steps):  # A shorter march must end with one of its own cells.
        ends = {cell.reach for cell in tiling(stability.levels) or []}
        while served and slopes.cells[served - 1].reach not in ends:
            served -= 1
    worst = [log2(largest(column)) for column in rows.T]
    shortfall = max(
        [max(worst[:count]) - log2(allowed)]
        + [size - log2(radius) for size, radius in zip(worst, roomy, strict=False)]
    )
    shortfall = math.inf if math.isnan(shortfall) else shortfall
    constant = log2(largest(errors.constants.flat)) * math.log10(2)
    cause = _COSTLY.format(constant) if constant < math.inf else _UNSTABLE
    return Attempt(
        cause,
        shortfall,
        False,
        isinstance(stability, Steps),
        proved,
        served,
        stability,
        errors,
        slopes.cells,
        log2(allowed),
    )
