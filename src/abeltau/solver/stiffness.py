"""Search for the witnesses of the stability bound: λ, and a resolvent where that pays."""

from dataclasses import dataclass, replace
from fractions import Fraction

from flint import acb, arb

from abeltau.algebra.endpoint import UNIT
from abeltau.algebra.expression import IMAGINARY_UNIT, ONE, ZERO, Expr, lift
from abeltau.balls.cover import Unbounded
from abeltau.balls.numbers import Ball, joined, parts, to_fraction
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.certify.proof import linearise
from abeltau.certify.residual import Candidate
from abeltau.certify.resolvent import Resolvent, can_split, on_diagonal
from abeltau.certify.slopes import Slope, Slopes
from abeltau.certify.stability import Stability
from abeltau.errors import AbelTauError, CertificationError
from abeltau.muntz.models import Models
from abeltau.problem.normal_form import NormalForm
from abeltau.solver.options import Options
from abeltau.solver.prediction import approximate
from abeltau.solver.routes import choose_route
from abeltau.watch import phase

_AFFORDABLE_BITS = 48
_HOPELESS_BITS = 100_000
_RESOLVENT_GOAL = 14
_SAMPLES = 48
_FEW_UNKNOWNS = 8


@dataclass(frozen=True)
class Analysis:
    """A stability bound with its λ, and log2 of its largest constant."""

    stability: Stability
    rate: Fraction
    lost_bits: float


class TooUnstable(CertificationError):
    def __init__(self) -> None:
        super().__init__(
            f"No stability constant below 2^{_HOPELESS_BITS:,} could be proved: errors may grow "
            "too fast on this interval, or a kernel is too singular at its left end. Shorten the "
            "interval, or start it further to the right."
        )


def analyse(form: NormalForm, candidate: Candidate | None, tube: tuple[arb, ...]) -> Analysis:
    plain = linearise(form, candidate, tube, None)
    with phase("stability"):
        options = [_best(plain)]
        lost = options[0].lost_bits if options[0] else _HOPELESS_BITS
        if lost > _AFFORDABLE_BITS * (1 + form.is_linear) * max(1, form.size / _FEW_UNKNOWNS):
            resolvent = _find_resolvent(plain.slopes, most=int(min(64 + lost, 1_000)))
            if resolvent is not None:
                options.append(_best(linearise(form, candidate, tube, resolvent)))
    return _least(options)


def reanalyse(earlier: Analysis, candidate: Candidate, tube: tuple[arb, ...]) -> Analysis:
    """Linearise a nonlinear problem at a better candidate, with the same resolvent."""
    stability = linearise(
        earlier.stability.slopes.form, candidate, tube, earlier.stability.resolvent
    )
    with phase("stability"):
        return _least([_best(stability)])


def _best(stability: Stability) -> Analysis | None:
    found = stability.best_rate()
    return found and Analysis(stability, *found)


def _least(options: list[Analysis | None]) -> Analysis:
    usable = [option for option in options if option and option.lost_bits < _HOPELESS_BITS]
    if not usable:
        raise TooUnstable
    return min(usable, key=lambda option: option.lost_bits)


def _find_resolvent(slopes: Slopes, most: int) -> Resolvent | None:
    """Solve Z = I + Z ∗ C roughly. Each row of Z solves the transposed system."""
    form = slopes.form
    try:
        with working_precision(BOUND_BITS):
            shifts = [
                _middle(slopes, slope) if can_split(slope) else arb(0) for slope in slopes.all
            ]
        split = [
            (slope, shift)
            for slope, shift in zip(slopes.all, shifts, strict=True)
            if not shift.is_zero()
        ]
        if all(isinstance(c, arb) and c > 0 and slope.term.gap == UNIT for slope, c in split):
            return None  # For positive kernels the majorant is already sharp.
        terms = tuple(
            replace(
                s.term,
                row=s.column,
                column=s.term.row,
                outer=UNIT,
                mixed=None,
                inner=UNIT.times(_exact(c), Fraction(0)),
            )
            for s, c in split
        )
        models, rows = Models(form.gamma, 64), []
        for i in range(form.size):
            forcing = tuple(
                replace(UNIT, regular=ONE if i == j else ZERO) for j in range(form.size)
            )
            route = choose_route(
                replace(form, forcing=forcing, terms=terms), models, Options(basis="chebyshev")
            )
            rows.append(tuple(approximate(route, _RESOLVENT_GOAL, most).polys))
    except (AbelTauError, Unbounded):
        return None
    return Resolvent(tuple(shifts), tuple(rows))


def _middle(slopes: Slopes, slope: Slope) -> Ball:
    """Return a short exact number near the middle of the range of c(S, S)·J(S)."""
    diagonal = on_diagonal(slopes, slope)
    values = [acb(diagonal((k / _SAMPLES, 0.0))) for k in range(_SAMPLES + 1)]
    ranges = parts(values if slopes.form.is_complex else [value.real for value in values])
    with working_precision(40):
        return joined(
            [[((min(part, key=arb.mid) + max(part, key=arb.mid)) / 2).mid()] for part in ranges]
        )[0]


def _exact(shift: Ball) -> Expr:
    return lift(to_fraction(shift.real)) + IMAGINARY_UNIT * to_fraction(shift.imag)
