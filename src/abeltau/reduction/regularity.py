"""Prove that the data have no singularity on the real interval, or say where they may have one."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from abeltau.algebra.endpoint import Z, factor_out
from abeltau.algebra.evaluation import Singular, approximate
from abeltau.algebra.expression import Call, Expr, Power, Removable, lift, place_of, refusal
from abeltau.balls.cover import Unbounded, position
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.language.tree import Place
from abeltau.reduction.analytic import regular_part, singularity
from abeltau.reduction.lowering import Lowering
from abeltau.reduction.normal_form import NormalForm
from abeltau.reduction.quantities import GAP, T

_ON_DIAGONAL = 1e-2

# A regular part, its lattice, and whether its variable is t − s.
_Check = tuple[Expr, int, bool]


def require_regular_data(form: NormalForm, lowering: Lowering) -> None:
    checks = [(g.regular, g.lattice, False) for g in form.forcing]
    checks += map(_check_of, lowering.quantities.must_be_regular)
    for term in form.terms:
        checks.append((term.outer.regular, term.outer.lattice, False))
        checks.append((term.gap.regular, term.gap.lattice, True))
        checks += [(part, term.inner.lattice, False) for part in _known_parts(term.inner.regular)]
        if term.mixed:
            checks.append((term.mixed.regular, term.mixed.outer_lattice, False))
    _run(checks, lowering)


def require_regular(known: Iterable[Expr], lowering: Lowering) -> None:
    """Refuse any of these functions of the coordinates that has a singularity."""
    _run(map(_check_of, known), lowering)


def _check_of(known: Expr) -> _Check:
    return *regular_part(known), known.symbols == {GAP}


def _run(checks: Iterable[_Check], lowering: Lowering) -> None:
    variable = lowering.problem.variable
    for expr, lattice, of_gap in dict.fromkeys(checks):
        if (error := singularity(expr)) is None:
            continue
        node = error.node if isinstance(error, Singular) else expr
        place, point = place_of(node), _location(error, lattice, lowering.time)
        where, cure = (
            f"{variable} = {point}",
            _cure(error, lattice, f"{variable} = {point}", lowering),
        )
        if of_gap and lowering.chart:
            where = f"T - S = {_location(error, lattice, lift)}"
        elif of_gap:
            where = f"{variable} - s = {_location(error, lattice, lowering.length.__mul__)}"
        if len(error.cell) > 1 and error.cell[1][0] < _ON_DIAGONAL:
            where = f"s = {variable}"
            cure = f"If that is a power of {variable} - s, write it as a factor."
        raise refusal(
            f"{place.excerpt if place else 'a function'} has {_kind(node)} at or very near "
            f"{where}. Each part of the data must be analytic in a fractional power of the "
            f"variable, except for removable singularities at the left end. {cure}",
            place,
        )


def _cure(error: Unbounded, lattice: int, point: str, lowering: Lowering) -> str:
    """A solution depends on all of its past, so only the far end may move."""
    if _scaled_location(error, lattice):
        if lowering.start != lowering.left:
            return f"Start the interval after {point}: from there on the solution is the same."
        return f"End the interval before {point}: up to there the solution is the same."
    return "This one is not supported, and moving the left end would pose another problem."


def require_invertible(
    divisor: Expr, lowering: Lowering, subject: str, place: Place | None
) -> None:
    """Refuse a known factor of the determinant that may vanish anywhere on the closed interval."""
    factor = factor_out(divisor, T, sharp=True)
    if factor.power <= 0 and not divisor.symbols <= {T}:
        return  # A guard checks it along the solution.
    if factor.power <= 0 and singularity(factor.regular):
        lowering.quantities.must_be_regular.append(divisor)  # Its entries name the cause first.
        return
    cure = "Check the equations; moving the left end would pose another problem."
    if factor.power > 0 or (not factor.regular.symbols and approximate(factor.regular).contains(0)):
        where = lowering.origin
    elif (error := singularity(factor.regular**-1)) is not None:
        where = _location(error, factor.lattice, lowering.time)
        cure = _cure(error, factor.lattice, "that point", lowering)
    else:
        return
    raise refusal(
        f"{subject} vanishes (or, as a matrix, is singular) at or very near "
        f"{lowering.problem.variable} = {where}, and it must be invertible on the whole interval. "
        f"{cure}",
        place,
    )


def _known_parts(expr: Expr) -> Iterator[Expr]:
    if expr.symbols <= {Z}:
        yield expr
    elif not isinstance(expr, Removable):
        for child in expr.children():
            yield from _known_parts(child)


def _kind(node: Expr) -> str:
    if isinstance(node, Power):
        return (
            "a pole" if node.exponent.denominator == 1 else "a kink, a branch point or a branch cut"
        )
    if isinstance(node, Call) and node.name == "log":
        return "a logarithmic singularity (as has a power that is not rational) or a branch cut"
    if isinstance(node, Call) and node.name == "mittag_leffler":
        return "an argument too large for its power series"
    return "a pole, a branch point or a branch cut"


def _scaled_location(error: Unbounded, lattice: int) -> Fraction:
    with working_precision(BOUND_BITS):
        return Fraction(round(float(position((error.cell[0][0], 0.0)).real) ** lattice, 9))


def _location(error: Unbounded, lattice: int, time: Callable[[Expr], Expr]) -> str:
    return f"{float(approximate(time(lift(_scaled_location(error, lattice))))):.6g}"
