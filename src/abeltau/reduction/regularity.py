"""Prove that the data have no singularity on the real interval, or say where they may have one."""

from collections.abc import Iterator
from fractions import Fraction

from abeltau.algebra.endpoint import V, Z, factor_out
from abeltau.algebra.evaluation import Program, Singular, approximate, is_entire
from abeltau.algebra.expression import ZERO, Call, Expr, Power, Removable, place_of, refusal
from abeltau.balls.cover import WHOLE, Unbounded, cover, position
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.language.tree import Place
from abeltau.reduction.kernels import factor_mixed
from abeltau.reduction.lowering import Lowering
from abeltau.reduction.normal_form import NormalForm
from abeltau.reduction.quantities import GAP, T

_ON_DIAGONAL = 1e-2


def require_regular_data(form: NormalForm, lowering: Lowering) -> None:
    variable = lowering.problem.variable
    checks = {(g.regular, g.lattice, variable): None for g in form.forcing}
    for expr in lowering.quantities.must_be_regular:
        if len(expr.symbols) > 1:
            mixed = factor_mixed(expr)[2]
            checks[mixed.regular, mixed.outer_lattice, variable] = None
        for symbol in expr.symbols if len(expr.symbols) == 1 else ():
            factor = factor_out(expr, symbol)
            checks[factor.regular, factor.lattice, variable + " - s" * (symbol == GAP)] = None
    for term in form.terms:
        checks[term.outer.regular, term.outer.lattice, variable] = None
        checks[term.gap.regular, term.gap.lattice, f"{variable} - s"] = None
        checks |= {
            (part, term.inner.lattice, variable): None for part in _known_parts(term.inner.regular)
        }
        if term.mixed:
            checks[term.mixed.regular, term.mixed.outer_lattice, variable] = None
    for expr, lattice, name in checks:
        if (error := _singularity(expr)) is not None:
            left = form.left if name == variable else ZERO
            node = error.node if isinstance(error, Singular) else expr
            place = place_of(node)
            where = f"{name} = {_location(error, lattice, left, form.length)}"
            cure = "Shorten or shift the interval so that it avoids that point."
            if len(error.cell) > 1 and error.cell[1][0] < _ON_DIAGONAL:
                where, cure = f"s = {variable}", f"Write the power of {variable} - s as a factor."
            raise refusal(
                f"{place.excerpt if place else 'a function'} has {_kind(node)} at or very near "
                f"{where}. Each part of the data must be analytic in a fractional power of the "
                f"variable, except for removable singularities at the left end. {cure}",
                place,
            )


def require_invertible(
    divisor: Expr, lowering: Lowering, subject: str, place: Place | None
) -> None:
    """Refuse a known factor of the determinant that may vanish anywhere on the closed interval."""
    factor = factor_out(divisor, T, sharp=True)
    if factor.power <= 0 and (not divisor.symbols <= {T} or _singularity(factor.regular)):
        return  # A guard checks it along the solution, or the check of its entries names the cause.
    if factor.power > 0 or (not factor.regular.symbols and approximate(factor.regular).contains(0)):
        where = lowering.problem.interval[0]
    elif (error := _singularity(factor.regular**-1)) is not None:
        where = _location(error, factor.lattice, lowering.left, lowering.length)
    else:
        return
    raise refusal(
        f"{subject} vanishes (or, as a matrix, is singular) at or very near "
        f"{lowering.problem.variable} = {where}, and it must be invertible on the whole interval. "
        "Correct the equations, or choose an interval that avoids that point.",
        place,
    )


def _known_parts(expr: Expr) -> Iterator[Expr]:
    if expr.symbols <= {Z}:
        yield expr
    elif not isinstance(expr, Removable):
        for child in expr.children():
            yield from _known_parts(child)


def _singularity(expr: Expr) -> Unbounded | None:
    if is_entire(expr):
        return None
    symbols = [Z, V] if V in expr.symbols else [Z]
    with working_precision(BOUND_BITS):
        program = Program(expr, symbols, proving=True)
        try:
            cover(
                (WHOLE,) * len(symbols), lambda cell: program(*map(position, cell)), lambda *_: True
            )
        except Unbounded as error:
            return error
    return None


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


def _location(error: Unbounded, lattice: int, left: Expr, length: Expr) -> str:
    with working_precision(BOUND_BITS):
        scaled = Fraction(round(float(position((error.cell[0][0], 0.0)).real) ** lattice, 9))
        return f"{float(approximate(left + length * scaled)):.6g}"
