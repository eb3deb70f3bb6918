"""Give a normal form its implicit equations, and prove what their theorem needs at the start.

A branch is followed by continuity. So the data outside the integrals must be continuous, and every
integral must vanish at T = 0. The start is then a root of `equations_at_start`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from abeltau.algebra.calculus import derivative, rebuild, substitute
from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import (
    IMAGINARY_UNIT,
    ZERO,
    Expr,
    Product,
    Symbol,
    base_and_exponent,
    multiply,
    refusal,
)
from abeltau.algebra.selections import Switch, selections_in
from abeltau.algebra.zeros import multiplied_out
from abeltau.errors import InputError
from abeltau.form.coordinates import T, as_function
from abeltau.form.lattice import USE_PIECES
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.form.sides import Side
from abeltau.form.start import equations_at_start, open_starts
from abeltau.language.tree import Place
from abeltau.problem.constants import complex_modulus
from abeltau.problem.switches import with_kinks
from abeltau.quoting import brief
from abeltau.reduction.admissibility.regularity import prove
from abeltau.reduction.assembly import Row
from abeltau.reduction.conditions.shot import Shot
from abeltau.reduction.derivatives.nonsingular import is_zero, outside_integrals
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.obligations import Continuous
from abeltau.reduction.lowering.quantities import Value

HIGHER_INDEX = (
    "A differential-algebraic system of index above 1 is not supported: differentiate its "
    "constraints until they fix the unknowns that have no derivative."
)
_NO_LATTICE = f"The equations are implicit, and those are solved only on many pieces. {USE_PIECES}"
_IMPLICIT = "this equation is implicit, being nonlinear outside its integrals"


@dataclass
class ImplicitRow(Row):
    """The unknown is what a `Row` gives, plus a function of T and quantities `outside` integrals.

    It `is_solved` if that function does not lead back to the unknown.
    """

    outside: Expr = ZERO
    is_solved: bool = True
    place: Place | None = None


def with_sides(
    form: NormalForm, lowering: Lowering, rows: Mapping[Symbol, Row], starts: Mapping[Symbol, Expr]
) -> NormalForm:
    """Complete the form that was assembled from these rows, given these initial values."""
    renamed = {symbol: unknown_symbol(j) for j, symbol in enumerate(rows)}
    sides, lefts = [], []
    for j, (symbol, row) in enumerate(rows.items()):
        if isinstance(row, ImplicitRow):
            lefts.append(left := substitute(symbol - row.outside, renamed))
            value = lowering.quantities.meaning[symbol]
            assert isinstance(value, Value)
            known = starts.get(symbol), *_in_users_terms(value, lowering)
            sides.append(Side(j, factor_out(left, T), *known, row.is_solved, row.place))
    form = replace(form, sides=tuple(sides), lattice=_NO_LATTICE)
    _require_supported(form, lowering)
    for side, left in zip(sides, lefts, strict=True):
        _require_continuous([left], lowering, side.place)
    for j in form.tied:
        place = next(side.place for side in sides if j in (side.row, *_columns(form, side)))
        _require_continuous(outside_integrals(form, j), lowering, place)
    try:
        for side in sides:
            side.left.value_at_zero()  # It must have a limit, whatever the unknowns are.
        _require_start(form, lowering, {j: starts[s] for j, s in enumerate(rows) if s in starts})
    except ZeroDivisionError:
        raise refusal(
            f"{_IMPLICIT}, and at the left end it has no limit or does not fix its unknowns. "
            "Check its data there, and its divisors.",
            sides[0].place,
        ) from None
    form = _typed(form, lowering)
    for side in form.sides:  # As the proof sees it: an unknown may have cancelled out of a test.
        _require_continuous([as_function(side.left)], lowering, side.place)
    return form


def _columns(form: NormalForm, side: Side) -> Iterator[int]:
    return (j for j in form.tied if unknown_symbol(j) in side.left.regular.symbols)


def _in_users_terms(value: Value, lowering: Lowering) -> tuple[str, Expr]:
    """Return the name of an initial value, and the factor from t to T."""
    name, order = lowering.problem.unknowns[value.unknown], value.order
    if order.denominator > 1:
        return f"D[{brief(order)}]({name})({lowering.origin})", lowering.length**order
    primes = "'" * int(order)
    return f"{name}{primes}({lowering.origin})", lowering.span**order


def _require_supported(form: NormalForm, lowering: Lowering) -> None:
    place = form.sides[0].place
    if isinstance(lowering.problem, Shot):
        raise refusal(
            f"{_IMPLICIT}, so it needs initial conditions alone, and no integral between fixed "
            "limits. Solve it for its unknown or its highest derivative.",
            place,
        )
    singular = [term.place for term in form.terms if term.gain <= 0]
    singular += [side.place for side in form.sides if side.left.power < 0]
    if singular or any(form.weights):
        raise refusal(
            "implicit equations need data and unknowns that are bounded at the left end, and "
            "integrals that vanish there. Substitute y = z/t^w, so that the new unknown z is "
            "bounded, or solve the equation for its unknown.",
            [*singular, place][0],
        )
    for delay in form.delays:
        if delay.row in form.tied or any(side.row == delay.column for side in form.sides):
            raise delayed_outside(delay.place)


def delayed_outside(place: Place | None) -> InputError:
    return refusal(
        "an unknown that an implicit equation gives cannot be delayed, and in such an equation a "
        "delayed value must stand under an integral. Solve the equation for its unknown or its "
        "highest derivative.",
        place,
    )


def _require_continuous(functions: list[Expr], lowering: Lowering, place: Place | None) -> None:
    """Prove them continuous in T. Where they are so in the unknowns is left to the certificate."""
    try:
        for part in (part for function in functions for part in _known_parts(function)):
            prove(Continuous(part, place), lowering)
    except InputError:
        if lowering.needs_lattice:
            raise
        raise refusal(
            f"{_IMPLICIT}, and its data there are not proved to be bounded and continuous. After a "
            "jump, nothing says on which branch a solution goes on. End the interval before that "
            "point; a steep ramp would work too, but poses another problem.",
            place,
        ) from None


def _known_parts(expr: Expr) -> Iterator[Expr]:
    if expr.symbols <= {T}:
        yield expr
        return
    if isinstance(expr, Switch) and not expr.continuous:
        # The certificate sees a jump only by the slope of its test in an unknown.
        slopes = (derivative(expr.test, unknown) for unknown in expr.test.symbols - {T})
        if all(slope == ZERO for slope in slopes):
            raise InputError
    children = list(expr.children())
    if isinstance(expr, Product):  # One factor may tame another.
        known = multiply(child for child in children if child.symbols <= {T})
        children = [known, *(child for child in children if not child.symbols <= {T})]
    for child in children:
        yield from _known_parts(child)


def _require_start(form: NormalForm, lowering: Lowering, given: Mapping[int, Expr]) -> None:
    """Each initial value must make one equation hold exactly, whatever the other starts are."""
    place, rows = form.sides[0].place, [side.row for side in form.sides]
    chosen = [side.name for side in form.sides if side.start is not None]
    equations = equations_at_start(form)
    explicit = {j: form.forcing[j].value_at_zero() - c for j, c in given.items() if j not in rows}
    for rest in (*equations, *explicit.values()):
        if not rest.symbols and not approximate(rest).contains(0):
            if not given:
                raise refusal(
                    f"this equation cannot hold at the left end for any start. {HIGHER_INDEX}",
                    place,
                )
            raise InputError(
                "The initial values are inconsistent: with them, the equations do not hold at "
                f"{lowering.problem.variable} = {lowering.origin}. Numbers are exact, so give a "
                "rounded start as a guess instead. Without either, the starts are searched for."
            )
    holding = sum(map(cancels, equations))
    if holding > len(chosen):
        raise refusal(
            f"at the left end these equations do not fix their unknowns. {HIGHER_INDEX}", place
        )
    if holding < len(chosen) or not all(map(cancels, explicit.values())):
        missing = " and ".join(open_starts(form))
        cure = f"Give {missing} too" if missing else "Write them so that they cancel exactly"
        raise InputError(
            "The initial values are not proved to satisfy the equations at "
            f"{lowering.problem.variable} = {lowering.origin}. {cure}, or give a guess instead."
        )


def cancels(expr: Expr) -> bool:
    """Say whether it is proved to be exactly 0."""

    def without_powers_of_i(node: Expr) -> Expr:
        base, n = base_and_exponent(node := rebuild(node, without_powers_of_i))
        if base == IMAGINARY_UNIT and n.denominator == 1:
            return base ** (n % 2) * (-1 if n % 4 > 1 else 1)
        return node

    return is_zero(expr) or is_zero(without_powers_of_i(multiplied_out(expr)))


def _typed(form: NormalForm, lowering: Lowering) -> NormalForm:
    """Make the form complex if a side or a start is. If it stays real, |u| is a kink."""
    parts = [part for side in form.sides for part in (side.left.regular, side.start or ZERO)]
    for node in (node for part in parts for node in selections_in(part)):
        if not is_real(node.test):
            raise complex_modulus(node.place)
    if form.is_complex or not all(map(is_real, parts)):
        if lowering.arithmetic.modulus_place:
            raise complex_modulus(lowering.arithmetic.modulus_place)
        return replace(form, is_complex=True)
    lefts = (replace(side.left, regular=with_kinks(side.left.regular)) for side in form.sides)
    sides = (replace(side, left=left) for side, left in zip(form.sides, lefts, strict=True))
    return replace(form, sides=tuple(sides))
