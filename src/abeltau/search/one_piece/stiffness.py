"""Search for the witnesses of the stability bound: λ, and a resolvent where that pays."""

import contextlib
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import acb, arb, arb_poly

from abeltau.algebra.endpoint import UNIT
from abeltau.algebra.expression import IMAGINARY_UNIT, Expr, lift
from abeltau.balls import chebyshev
from abeltau.balls.cover import Unbounded
from abeltau.balls.numbers import Ball, Poly, PrecisionLost, joined, parts, to_fraction
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import AbelTauError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.one_piece.linearised import Linearised
from abeltau.proof.stability.one_piece.resolvent import Group, Resolvent, group_slopes
from abeltau.proof.stability.one_piece.slopes import Slopes
from abeltau.proof.witness import Dense
from abeltau.search.one_piece.forecast import require_work_for_data
from abeltau.search.one_piece.prediction import approximate
from abeltau.search.one_piece.routes import choose_route
from abeltau.search.options import Options
from abeltau.search.outcome import Failure, Unstable
from abeltau.tau.linear import has_polynomial_kernels
from abeltau.watch import OutOfWork, aside, extend, phase, spend, within, work_left

# A constant up to this is paid for in digits, which is cheaper than finding a resolvent. That takes
# a solve for each unknown, so beyond a few of them more is paid. A linear problem's digits are the
# cheaper, and it pays three times as many.
_AFFORDABLE_BITS, _FEW_UNKNOWNS = 32, 8
_HOPELESS_BITS = 100_000  # No solve that pays more would end, or fit in memory.
# Past so many lost bits the dense bound may take a unit of work, and more with their square up to
# this. It is wasted where errors really grow that much.
_DEAR_BITS, _DENSE_WORK = 100, 15
_INVERSE_WORK = 1e-7  # For each product in the inverse of a matrix of bounds, as measured.
# Past so many lost bits, a resolvent is sought only if the solve after it could be paid for. Fewer
# spare more searches, and slow more problems by that forecast.
_LONG_SEARCH_BITS = 500
_RESOLVENT_GOAL = 14  # Bits of a resolvent. More raise its degree, and hardly lower the constant.
_SAMPLES = 48  # Points that show the middle of a slope's range. A poor one only weakens the bound.
# What a resolvent for many pieces may take: stiffer problems served, against time that may be lost.
_WORK_FOR_PIECES, _DEGREE_FOR_PIECES = 10, 1_000


@dataclass(frozen=True)
class Analysis:
    """A stability bound with its part of the witness, and log2 of its largest constant."""

    stability: object
    lost_bits: float
    rate: Fraction = Fraction(0)
    resolvent: Resolvent | None = None
    dense: Dense | None = None


def analyse(
    form: NormalForm, candidate: Candidate | None, tube: tuple[arb, ...], is_last_resort: bool
) -> Analysis:
    """Try the bounds from the cheapest on, while the digits that they cost are worth saving.

    Unless one piece `is_last_resort`, a nonlinear problem leaves the dense bound to many pieces.
    """
    spend(_INVERSE_WORK * form.size**3)
    plain = Linearised(form, candidate, tube, None)
    with phase("stability"):
        options = [_best(plain)]
        lost = options[0].lost_bits if options[0] else _HOPELESS_BITS
        if lost > _AFFORDABLE_BITS * (1 + 2 * form.is_linear) * max(1, form.size / _FEW_UNKNOWNS):
            if lost > _LONG_SEARCH_BITS:
                require_work_for_data(form)
            for resolvent in _resolvents(plain.slopes, most=int(min(64 + lost, 1_000))):
                options.append(_best(Linearised(form, candidate, tube, resolvent)))
        lost = min((option.lost_bits for option in options if option), default=_HOPELESS_BITS)
        are_dear = not has_polynomial_kernels(form) if form.is_linear else is_last_resort
        if are_dear and lost > _DEAR_BITS:
            work = min((lost / _DEAR_BITS) ** 2, _DENSE_WORK)
            if (found := _dense(form, candidate, tube, work)) and found.lost_bits < lost / 2:
                options.append(found)
                extend(work)  # The mesh would have to pay for this bound again.
    return _least(options)


def _dense(
    form: NormalForm, candidate: Candidate | None, tube: tuple[arb, ...], work: float
) -> Analysis | None:
    """Many pieces would need this bound too, so its work is not held against one piece."""
    from abeltau.search.one_piece.dense import find_dense, lost_bits  # NumPy is slow to load.

    with contextlib.suppress(AbelTauError, OutOfWork), aside(2 * work):
        if found := find_dense(form, candidate, tube, work):
            along, dense = found
            return Analysis(along, lost_bits(along.constants(dense.blocks)), dense=dense)
    return None


def best_resolvent(form: NormalForm) -> tuple[Fraction, Resolvent] | None:
    """Return λ and a resolvent for a linear problem on a lattice, however little it would save."""
    with contextlib.suppress(AbelTauError, OutOfWork, PrecisionLost), within(_WORK_FOR_PIECES):
        slopes = Linearised(form, None, (), None).slopes
        options = (Linearised(form, None, (), z) for z in _resolvents(slopes, _DEGREE_FOR_PIECES))
        found = _least(list(map(_best, options)))
        if found.resolvent:
            return found.rate, found.resolvent
    return None


def reanalyse(
    earlier: Analysis, form: NormalForm, candidate: Candidate, tube: tuple[arb, ...]
) -> Analysis:
    """Linearise a nonlinear problem at a better candidate, with the same kind of bound."""
    with phase("stability"):
        if earlier.dense:
            return _least([_dense(form, candidate, tube, 2 * _DENSE_WORK)])
        return _least([_best(Linearised(form, candidate, tube, earlier.resolvent))])


def _best(stability: Linearised) -> Analysis | None:
    found = stability.best_rate()
    return found and Analysis(stability, found[1], found[0], stability.resolvent)


def _least(options: list[Analysis | None]) -> Analysis:
    usable = [option for option in options if option and option.lost_bits < _HOPELESS_BITS]
    if not usable:
        raise Failure(Unstable(_HOPELESS_BITS))
    return min(usable, key=lambda option: option.lost_bits)


def _resolvents(slopes: Slopes, most: int) -> list[Resolvent]:
    """Even Z = I can help: the top order then counts with the kernel's diagonal alone."""
    size, shifts = slopes.form.size, [arb(0)] * len(slopes.all)
    identity = tuple(tuple(arb_poly([int(i == j)]) for j in range(size)) for i in range(size))
    with working_precision(BOUND_BITS):
        groups = group_slopes(slopes)
        found = [Resolvent(tuple(shifts), identity)] if any(g.drifts for g in groups) else []
        with contextlib.suppress(AbelTauError, Unbounded):
            for group in groups:
                shifts[group.members[0]] = _middle(group, slopes.form.is_complex)
            split = [(g, c) for g in groups if not (c := shifts[g.members[0]]).is_zero()]
            # A positive kernel really does amplify errors, so no resolvent helps there.
            if not all(isinstance(c, arb) and c > 0 and not g.term.kernel.parts for g, c in split):
                found.append(Resolvent(tuple(shifts), _rows(slopes.form, split, most)))
    return found


def _rows(
    form: NormalForm, split: list[tuple[Group, Ball]], most: int
) -> tuple[tuple[Poly, ...], ...]:
    """Solve Z = I + Z ∗ C roughly. Each row of Z solves the transposed system."""
    terms = tuple(
        replace(
            g.term,
            row=g.column,
            column=g.term.row,
            outer=UNIT,
            inner=replace(UNIT, regular=_exact(c)),
        )
        for g, c in split
    )
    models, options, rows = Models(form.gamma, 64), Options(basis="chebyshev"), []
    spend(form.size**2 * len(terms) * 2e-3)
    degree = None
    for i in range(form.size):
        forcing = tuple(replace(UNIT, regular=lift(int(i == j))) for j in range(form.size))
        route = choose_route(
            replace(form, forcing=forcing, terms=terms, delays=()), models, options
        )
        # The later rows will cost about as much as this one, so it may only take its share.
        with within(work_left() / (form.size - i)):
            proposal = approximate(route, _RESOLVENT_GOAL, most, degree)
        rows.append(tuple(proposal.polys))
        degree = proposal.degree
    return tuple(rows)


def _middle(group: Group, is_complex: bool) -> Ball:
    """Return a short exact number near the middle of the range of the group's diagonal."""
    if group.expansion:
        series = group.expansion.series()[:_SAMPLES]
        ends = [sum(series), sum(series[::2]) - sum(series[1::2])]
        values = list(map(acb, ends + chebyshev.sample(series, _SAMPLES if series[1:] else 1)))
    else:
        values = [acb(group.diagonal((k / _SAMPLES, 0.0))) for k in range(_SAMPLES + 1)]
    ranges = parts(values if is_complex else [value.real for value in values])
    with working_precision(40):
        middles = [(min(part, key=arb.mid) + max(part, key=arb.mid)) / 2 for part in ranges]
        return joined([[middle.mid()] for middle in middles])[0]


def _exact(shift: Ball) -> Expr:
    return lift(to_fraction(shift.real)) + IMAGINARY_UNIT * to_fraction(shift.imag)
