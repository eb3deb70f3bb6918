"""Turn an equation of the first kind into one of the second, by applying D^α to it.

D^α is the Riemann–Liouville derivative and α ≤ 1 the lowest order of the unknowns' integrals. It
annihilates only multiples of T^(α−1), so the new equation has the same integrable solutions,
provided that the data are smaller than T^(α−1) at 0. All differentiation is symbolic, so the
certificate bounds the derivatives of the data themselves.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

from abeltau.algebra.calculus import derivative, substitute
from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Expr,
    add,
    base_and_exponent,
    lift,
    refusal,
    summands,
    varying_part,
)
from abeltau.algebra.functions import call
from abeltau.algebra.selections import Switch, multiple_of, switch
from abeltau.form.coordinates import GAP, S, T
from abeltau.language.tree import Place
from abeltau.quoting import brief
from abeltau.reduction.admissibility.regularity import prove, require_invertible_divisors
from abeltau.reduction.kernel_splitting import (
    Shape,
    factor_mixed,
    is_plain,
    on_diagonal,
    outer_variable_in_f,
    over_gap,
)
from abeltau.reduction.logarithms import (
    LogarithmicShape,
    require_constant_order,
    split_with_logarithms,
)
from abeltau.reduction.lowering.calculus import Calculus
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.lowering.obligations import Integrable
from abeltau.reduction.lowering.quantities import Integration, by_quantity

_LOGARITHMIC = (
    "a logarithmic kernel is not supported in an equation of the first kind, where the unknown (or "
    "its highest derivative) stands only under integrals: no derivative removes the logarithm. A "
    "small multiple of that unknown outside the integral would work, but poses another problem."
)


def differentiate_first_kind(residual: Expr, lowering: Lowering, place: Place | None) -> Expr:
    quantities, parts = lowering.quantities, by_quantity(residual)
    data = parts.pop(ONE, ZERO)
    pieces: list[tuple[Shape, Expr]] = []
    for symbol, coefficient in parts.items():
        if not isinstance(integral := quantities.meaning.get(symbol), Integration):
            raise refusal(
                "this equation holds no unknown's highest derivative, and is not linear "
                "either. Such a constraint, as in a differential-algebraic system of index above "
                "1, is not supported. Use it to eliminate an unknown. Differentiating it keeps the "
                "problem only if the initial values satisfy it.",
                place,
            )
        known = len(pieces)
        for part, kernel in by_quantity(coefficient * integral.integrand).items():
            if not part.symbols.isdisjoint([T, GAP]):
                raise outer_variable_in_f(integral.place)
            pieces += [(shape, inner * part) for shape, inner in split_with_logarithms(kernel)]
        for shape, _ in pieces[known:]:
            require_constant_order(shape, integral.place)
            if isinstance(shape, LogarithmicShape):
                raise refusal(_LOGARITHMIC, integral.place)
    orders = [_order(shape.gap) for shape, f in pieces if quantities.involves_unknowns(f)]
    if not orders:
        raise refusal("the unknowns cancel out of this equation. Correct it.", place)
    if (order := min(orders)) > 1:
        raise refusal(
            "the kernel k(t, t) of this first-kind equation vanishes. Differentiate the equation "
            "until it does not; that keeps the problem only if the data vanish at the left end "
            "before each step.",
            place,
        )
    if order <= 0 or any(
        _order(shape.gap) < order or not is_plain(shape.mixed) for shape, _ in pieces
    ):
        raise refusal(
            "a kernel of this first-kind equation is too singular at s = t. Write it as "
            "(t-s)^(a-1) k(t,s) with 0 < a <= 1 and a smooth k; an integral in the data needs an "
            "order of at least a.",
            place,
        )
    # Only the derivatives enter the form, so a singularity that they lose must end no lattice.
    calculus = replace(lowering.calculus, owe=cache(partial(prove, lowering=lowering)))
    # A factor in T alone is divided out, and not differentiated.
    outers = {shape.outer for shape, f in pieces if quantities.involves_unknowns(f)}
    common = outers.pop() if len(outers) == 1 else ONE
    # In a changed variable a power of T is usual, as 1/√(1 − s²/t²) shows, and is divided out.
    power = factor_out(common, T, sharp=True).power
    if power > 0 and lowering.chart is None:
        common = ONE
    kept = common / T**power if power > 0 and lowering.chart else common
    inverse = lowering.calculus.reciprocal(kept, "k(t, t)", place) * (kept / common)
    pieces = [(replace(shape, outer=shape.outer * inverse), f) for shape, f in pieces]
    try:
        integrals = [_of_integral(order, *piece, calculus, place) for piece in pieces]
    except ZeroDivisionError:
        raise refusal("k(t, t) is infinite. Write the power of t - s as a factor.", place) from None
    require_invertible_divisors(lowering)  # Before a zero is taken for a pole of the data.
    ramps = {term: _of_ramp(order, term) for term in summands(data * inverse)}
    rest = add(term for term, closed in ramps.items() if closed is None)
    closed_forms = filter(None, ramps.values())
    return kept * add([_of_data(order, rest, calculus, place), *closed_forms, *integrals])


def _order(gap: Expr) -> Fraction:
    return 1 + factor_out(gap, GAP, sharp=True).power


def _of_ramp(order: Fraction, term: Expr) -> Expr | None:
    """Return D^α of c·max(a·T − b, 0)^p with a, b > 0 and α ≤ p < 1, whose slope is unbounded."""
    if not isinstance(ramp := varying_part(term), Switch) or ZERO not in (ramp.below, ramp.above):
        return None
    sign, branch = (1, ramp.above) if ramp.below == ZERO else (-1, ramp.below)
    line, p = base_and_exponent(varying_part(branch))
    if not (order <= p < 1 and (multiple_of(line, ramp.test) or 0) * sign > 0):
        return None
    if (slope := derivative(line, T)).symbols or (start := line - slope * T).symbols:
        return None
    if not (approximate(slope) > 0 and approximate(start) < 0):
        return None
    size = slope**order * call("gamma", lift(p + 1)) / call("gamma", lift(p + 1 - order))
    return term / ramp * size * switch(line, ZERO, branch / line**order, p > order, ramp.place)


def _of_data(order: Fraction, data: Expr, calculus: Calculus, place: Place | None) -> Expr:
    """Return g(0) T^(−α)/Γ(1−α) + I^(1−α) g', or for unbounded g I^(1−α)[(1 − α) g + T g']/T."""
    quantities, slope = calculus.quantities, calculus.derivative(data, place)
    leading = factor_out(data, T, sharp=order == 1)
    if data != ZERO and leading.power <= order - 1:
        need = (
            "vanish at the left end"
            if order == 1
            else f"are smaller than t^({brief(order - 1)}) at the left end"
        )
        raise refusal(
            f"this first-kind equation has no integrable solution unless its data {need}, and "
            "that could not be proved. Check the data, or write them so that they cancel exactly.",
            place,
        )
    if leading.power >= 0:
        start = ZERO if leading.power or order == 1 else leading.leading_coefficient()
        jump = ZERO if start == ZERO else start * T**-order / call("gamma", lift(1 - order))
        return jump + quantities.fractional_integral(1 - order, slope, place)
    bracket = (1 - order) * data + T * slope
    return quantities.fractional_integral(1 - order, bracket, place) / T


def _of_integral(
    order: Fraction, shape: Shape, f: Expr, calculus: Calculus, place: Place | None
) -> Expr:
    """Return D^α of ∫ gap(T − S) c(T, S) f dS.

    Each power (T − S)^(β−1) of `gap` with β ≤ 1 gives Γ(β) I^(β−α)[c(S, S) f]. What remains
    vanishes on the diagonal, so D^α = I^(1−α) d/dT can act under its integral.
    """
    quantities, c, gap = calculus.quantities, shape.outer * shape.mixed, shape.gap
    slope = calculus.derivative(c, place) + calculus.derivative(c, place, variable=GAP)
    gap_slope = calculus.derivative(gap, place, variable=GAP)
    results, remainder = [], gap * slope
    # Otherwise the integral could tend to a multiple of T^(α−1), which D^α would lose.
    for part, inner in by_quantity(f).items():
        # On the diagonal, a zero in T could cancel a pole in S, and these powers each other.
        p, q, _ = factor_mixed(c * calculus.finite(inner, place))
        if p + q <= -1 or (p + q < 0 and p < 0 and part != ONE):
            raise refusal(
                "k(t, t) is infinite at the left end. Substitute a new unknown for y times the "
                "power of s, or multiply the equation by the power of t.",
                place,
            )
        if q < 0:
            calculus.owe(Integrable(part, place, q))
    while gap != ZERO and (leading := factor_out(gap, GAP, sharp=True)).power <= 0:
        size = leading.leading_coefficient()
        diagonal = substitute(size * on_diagonal(c) * f, {S: T}) * call(
            "gamma", lift(leading.power + 1)
        )
        results.append(quantities.fractional_integral(leading.power + 1 - order, diagonal, place))
        remainder += size * leading.power * GAP**leading.power * _divided_difference(c)
        gap -= size * GAP**leading.power
        gap_slope -= size * leading.power * GAP ** (leading.power - 1)
        if factor_out(gap, GAP, sharp=True).power <= leading.power and gap != ZERO:
            raise refusal(
                "the kernel's leading power of t - s does not cancel. Simplify it.", place
            )
    remainder += gap_slope * c
    rate = quantities.integral(remainder * f, place)
    return add([*results, quantities.fractional_integral(1 - order, rate, place)])


def _divided_difference(c: Expr) -> Expr:
    """Return (c(T, S) − c(S, S))/(T − S)."""
    base, n = base_and_exponent(varying_part(c))
    if base == T and n in range(1, 50):
        return c / T**n * add(T**k * S ** (n - 1 - k) for k in range(int(n)))
    return over_gap(c - on_diagonal(c))
