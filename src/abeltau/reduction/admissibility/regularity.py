"""Prove that the data are bounded on the real interval, and find whether they are analytic."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from abeltau.algebra.calculus import derivative
from abeltau.algebra.endpoint import V, Z, factor_out, in_least_power
from abeltau.algebra.evaluation import Singular, approximate
from abeltau.algebra.expression import (
    ZERO,
    Call,
    Expr,
    Power,
    Product,
    Removable,
    lift,
    multiply,
    place_of,
    refusal,
    walk,
)
from abeltau.algebra.selections import Impulse, Sampled, Selection, Switch, switch
from abeltau.balls.cover import Unbounded, position
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.form.coordinates import GAP, T
from abeltau.form.lattice import USE_PIECES
from abeltau.form.normal_form import NormalForm
from abeltau.language.tree import Place
from abeltau.reduction.admissibility.singularities import (
    breakdown,
    is_summed,
    past_its_series,
    regular_part,
    singularity,
)
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.obligations import Bounded, Continuous, Invertible, Obligation

# A fault this near s = t is reported there. More names the likely cure, at times wrongly.
_ON_DIAGONAL = 1e-2
_RULE = (
    "The data must be bounded, and a root or logarithm of real values must be proved to stay real "
    "(write a square as one). Only at an end may they be infinite but integrable: at the right "
    "end, in a known function under an integral whose value stays bounded."
)
_SMOOTH_RULE = f"{_RULE} This part is differentiated, so it must not jump either."
_JUMP_RULE = (
    "This part must not jump, since a derivative or an equation of the first kind would then hold "
    "an impulse."
)
_KERNEL_RULE = (
    "A kernel must be a sum of powers of its variables times functions that are analytic in a "
    "fractional power of them, and times whole powers of log(t - s)."
)
_PAST_SERIES = (
    "this Mittag-Leffler function has an argument too large for its power series, which is summed "
    "only while |z|^(1/a) stays below about 1,000. Shorten the interval, or solve the function's "
    "own equation instead."
)
_TO_END = 1 - (Z + Z**2) / 2  # Like 1 − Z, which would merge with the pole that is to be named.
# The share of the integrable growth that a source may have at the right end. Nearer to 1 admits
# stronger poles, but leaves the last piece less to gain from being short.
_NEARLY = Fraction(63, 64)
_ONE_PIECE_RULE = (
    "One piece needs data that are analytic in a fractional power of the variable, except for "
    f"removable singularities at the left end. {USE_PIECES}"
)


class _Check(NamedTuple):
    """`room` is the power of 1/(1 − Z) that the function must stay below."""

    regular: Expr
    lattice: int
    of_gap: bool = False
    continuous: bool = False
    room: Fraction = Fraction(0)
    place: Place | None = None


def with_regular_data(form: NormalForm, lowering: Lowering) -> NormalForm:
    """Refuse data that are unbounded or undefined. Any other singularity ends the lattice."""
    checks = [_Check(g.regular, g.lattice) for g in form.forcing]
    checks += (check for owed in lowering.quantities.obligations for check in _checks_for(owed))
    for term in form.terms:
        room = min(term.kernel.order, Fraction(1)) if term.is_source else Fraction(0)
        checks.append(_Check(term.outer.regular, term.outer.lattice))
        checks += (_Check(p.regular, p.outer_lattice, p.of_gap) for p in term.kernel.analytic_parts)
        checks += (
            _Check(part, term.inner.lattice, room=room) for part in _known_parts(term.inner.regular)
        )
    reason = _run(checks, lowering)
    return replace(form, lattice=reason) if reason and form.on_lattice else form


def prove(owed: Obligation, lowering: Lowering) -> None:
    """Judge a known function at once, so that it ends no lattice. Keep any other obligation."""
    if isinstance(owed, Bounded | Continuous):
        _run(_checks_for(owed), lowering)
    else:
        lowering.quantities.obligations.append(owed)


def _checks_for(owed: Obligation) -> Iterator[_Check]:
    if not isinstance(owed, Bounded | Continuous):
        return
    known, continuous = owed.function, isinstance(owed, Continuous)
    check = _Check(*regular_part(known), known.symbols == {GAP}, continuous, place=owed.place)
    yield check
    # The derivatives of an analytic function need no look.
    if isinstance(owed, Continuous) and owed.order > 1 and singularity(check.regular):
        for k in range(1, owed.order):
            yield from _checks_for(Continuous(derivative(known, T, k), owed.place))


def _run(checks: Iterable[_Check], lowering: Lowering) -> str | None:
    """Raise at a breakdown, and return the first other singularity, described for the user."""
    reason = None
    for check in {check._replace(place=None): check for check in checks}.values():
        if large := past_its_series(check.regular):
            raise refusal(_PAST_SERIES, place_of(large))
        if (rough := singularity(check.regular)) is None:
            continue
        if lowering.needs_lattice:
            raise _described(rough, check, lowering, None)
        if check.of_gap or V in check.regular.symbols:  # A mesh cannot follow a line.
            if not check.of_gap or singularity(in_least_power(check.regular)[1]):
                raise _described(rough, check, lowering, _KERNEL_RULE)
        elif error := breakdown(
            check.regular * _TO_END ** (check.room * _NEARLY), check.continuous
        ):
            raise _described(error, check, lowering, _broken_rule(check))
        reason = reason or str(_described(rough, check, lowering, None))
    return reason


def _broken_rule(check: _Check) -> str:
    if not check.continuous:
        return _RULE
    return _SMOOTH_RULE if breakdown(check.regular) else _JUMP_RULE


def _described(error: Unbounded, check: _Check, lowering: Lowering, rule: str | None) -> InputError:
    variable, lattice = lowering.problem.variable, check.lattice
    node = error.node if isinstance(error, Singular) else check.regular
    place = place_of(node) or _place_around(node, check.regular)
    point = _location(error, lattice, lowering.time)
    where, cure = f"{variable} = {point}", _cure(error, lattice, f"{variable} = {point}", lowering)
    if check.of_gap and lowering.chart:
        where = f"T - S = {_location(error, lattice, lift)}"
    elif check.of_gap:
        where = f"{variable} - s = {_location(error, lattice, lowering.length.__mul__)}"
    if len(error.cell) > 1 and error.cell[1][0] < _ON_DIAGONAL:
        where = f"s = {variable}"
        cure = f"If that is a power of {variable} - s, write it as a factor."
    return refusal(
        f"{place.excerpt if place else 'a function'} has {_kind(node)} at or very near {where}. "
        + (f"{rule} {cure}" if rule else _ONE_PIECE_RULE),
        place or check.place,
    )


def _place_around(node: Expr, whole: Expr) -> Place | None:
    around = [part for part in walk(whole) if part.place and node in walk(part)]
    return around[-1].place if around else None


def _cure(error: Unbounded, lattice: int, point: str, lowering: Lowering) -> str:
    """A solution depends on all of its past, so only the far end may move."""
    if _scaled_location(error, lattice):
        if lowering.start != lowering.left:
            return f"Start the interval after {point}: from there on the solution is the same."
        return f"End the interval before {point}: up to there the solution is the same."
    return "This one is not supported, and moving the left end would pose another problem."


def require_invertible_divisors(lowering: Lowering) -> None:
    """Refuse a known factor of a divisor that may vanish anywhere on the closed interval."""
    for owed in dict.fromkeys(lowering.quantities.obligations):
        if isinstance(owed, Invertible):
            _require_invertible(owed, lowering)


def _require_invertible(owed: Invertible, lowering: Lowering) -> None:
    divisor = owed.function
    factor = factor_out(divisor, T, sharp=True)
    if factor.power <= 0 and not divisor.symbols <= {T}:
        return  # A guard checks it along the solution.
    if factor.power <= 0 and _may_break_down(factor.regular):
        # The obligations before this one, such as those of its entries, name the cause better.
        lowering.calculus.finite(divisor**-1, owed.place)
        return
    cure = "Check the equations; moving the left end would pose another problem."
    if factor.power > 0 or (not factor.regular.symbols and approximate(factor.regular).contains(0)):
        where = lowering.origin
    elif (error := _may_break_down(factor.regular**-1)) is not None:
        where = _location(error, factor.lattice, lowering.time)
        cure = _cure(error, factor.lattice, "that point", lowering)
    else:
        return
    raise refusal(
        f"{owed.subject} vanishes (or, as a matrix, is singular) at or very near "
        f"{lowering.problem.variable} = {where}, and it must be invertible on the whole interval. "
        f"{cure}",
        owed.place,
    )


def _may_break_down(regular: Expr) -> Unbounded | None:
    return singularity(regular) and breakdown(regular)


def _known_parts(expr: Expr) -> Iterator[Expr]:
    """Yield the functions of Z alone in a bounded f. In a nonlinear one, each may grow at 0."""
    if expr.symbols <= {Z}:
        yield expr
    elif isinstance(expr, Switch) and expr.test.symbols <= {Z}:  # A branch may end with its side.
        yield from (switch(expr.test, p, ZERO, False, expr.place) for p in _known_parts(expr.below))
        yield from (switch(expr.test, ZERO, p, False, expr.place) for p in _known_parts(expr.above))
    elif not isinstance(expr, Removable):
        children = list(expr.children())
        if isinstance(expr, Product):  # One factor may tame another, as in u·log u.
            known = multiply(child for child in children if child.symbols <= {Z})
            children = [known, *(child for child in children if not child.symbols <= {Z})]
        for child in children:
            yield from (_without_growth(part) for part in _known_parts(child))


def _without_growth(known: Expr) -> Expr:
    """Keep a part that grows at 0 bounded there, and yet not analytic."""
    power = factor_out(known, Z).power if singularity(known) else 0
    return known * Z ** (Fraction(1, 2) - math.floor(power)) if power < 0 else known


def _kind(node: Expr) -> str:
    if isinstance(node, Impulse) or (isinstance(node, Sampled) and node.order > 1):
        return "a jump or a kink, whose derivative the equation needs,"
    if isinstance(node, Selection):
        return "a switch"
    if isinstance(node, Power):
        return (
            "a pole" if node.exponent.denominator == 1 else "a kink, a branch point or a branch cut"
        )
    if isinstance(node, Call) and node.name == "log":
        return "a logarithmic singularity or a branch cut"
    if is_summed(node):
        return "an argument too large for its power series"
    return "a pole, a branch point or a branch cut"


def _scaled_location(error: Unbounded, lattice: int) -> Fraction:
    with working_precision(BOUND_BITS):
        return Fraction(round(float(position((error.cell[0][0], 0.0)).real) ** lattice, 9))


def _location(error: Unbounded, lattice: int, time: Callable[[Expr], Expr]) -> str:
    return f"{float(approximate(time(lift(_scaled_location(error, lattice))))):.6g}"
