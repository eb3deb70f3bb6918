"""Split a kernel into products of one-variable factors, as far as it goes."""

from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import Factor, V, Z, factor_out_all
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Power,
    Symbol,
    add,
    base_and_exponent,
    factors_of,
    multiply,
    place_of,
    refusal,
    summands,
    varying_part,
)
from abeltau.algebra.zeros import NoZero, divide_out_zero
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.kernels import Part
from abeltau.language.tree import Place

_RATIO = Symbol("S/T", nonnegative=True)
# Products into which one kernel is multiplied out. More separate more kernels, which spares models
# in two variables, but each is a term. A change would alter the normal forms of saved files.
_MOST_PIECES = 100
_OVER_GAP = "over gap"


@dataclass(frozen=True)
class Shape:
    """The kernel outer(T)·gap(T − S)·mixed(T, S), short of a factor in S alone."""

    outer: Expr
    gap: Expr
    mixed: Expr


def over_gap(numerator: Expr) -> Expr:
    """Return numerator/(T − S), for a numerator that seems to vanish where S = T.

    `factor_mixed` proves that it does, once all that can cancel has cancelled.
    """
    return Call(_OVER_GAP, (numerator,)) if numerator != ZERO else ZERO


def on_diagonal(expr: Expr) -> Expr:
    return substitute(expr, {T: S, GAP: ZERO})


def split_kernel(kernel: Expr) -> list[tuple[Shape, Expr]]:
    """Return shapes and functions of S whose products add up to the kernel."""
    pieces = []
    for product in _multiplied_out(kernel):
        groups: dict[Symbol | None, list[Expr]] = {T: [], GAP: [], None: [], S: []}
        for factor in factors_of(product):
            marked = isinstance(factor, Call) and factor.name == _OVER_GAP
            alone = len(factor.symbols) <= 1 and not marked
            groups[next(iter(factor.symbols), S) if alone else None].append(factor)
        for symbol in (T, S) if groups[None] else ():  # The mixed factor may cancel these poles.
            for factor in list(groups[symbol]):
                if isinstance(factor, Power) and factor.base == symbol and factor.exponent < 0:
                    groups[symbol].remove(factor)
                    groups[None].append(factor)
        outer, gap, mixed, inner = map(multiply, groups.values())
        pieces.append((Shape(outer, gap, mixed), inner))
    return pieces


def _multiplied_out(kernel: Expr) -> list[Expr]:
    products: list[Expr] = [ONE]
    factors = factors_of(kernel)
    too_singular = any(b == GAP and e <= -1 for b, e in map(base_and_exponent, factors))
    for factor in factors:
        base, exponent = base_and_exponent(factor)
        if too_singular and exponent == 1 and _is_difference(factor):
            products = [product * GAP * over_gap(factor) for product in products]
            continue
        terms = summands(base)
        powers_of_gap = all(_is_power_of_gap(term) for term in terms)
        wanted = len(terms) > 1 and (
            len(base.symbols) > 1 or (bool(base.symbols) and powers_of_gap)
        )
        expanded = products
        if wanted and exponent in range(1, _MOST_PIECES):
            terms = [piece for term in terms for piece in _multiplied_out(term)]
            for _ in range(int(exponent)):
                if len(expanded) <= _MOST_PIECES:
                    expanded = _merged([p * term for p in expanded for term in terms])
        fits = expanded is not products and (
            len(expanded) <= _MOST_PIECES or kernel is factor is base
        )
        products = expanded if fits else [product * factor for product in products]
    return products


def _merged(products: list[Expr]) -> list[Expr]:
    """Add up multiples of one product, without opening a sum that was to stay whole."""
    like: dict[Expr, list[Expr]] = {}
    for product in products:
        varying = varying_part(product)
        like.setdefault(varying, []).append(product / varying)
    totals = [add(constants) * varying for varying, constants in like.items()]
    return [total for total in totals if total != ZERO]


def _is_power_of_gap(term: Expr) -> bool:
    return base_and_exponent(varying_part(term))[0] in (GAP, ONE)


def _is_difference(factor: Expr) -> bool:
    try:
        return (
            len(summands(factor)) > 1 and {T, S} <= factor.symbols and on_diagonal(factor) == ZERO
        )
    except ZeroDivisionError:
        return False


def factor_mixed(kernel: Expr, gap: Factor | None = None) -> tuple[Fraction, Fraction, Part]:
    """Write kernel·gap.regular as T^p·S^q·m(T, S/T), with m regular; return p, q and m."""
    factors = factors_of(kernel)
    quotients = [f for f in factors if isinstance(f, Call) and f.name == _OVER_GAP]
    whole = multiply(
        [*(f for f in factors if f not in quotients), *(f.arguments[0] for f in quotients)]
    )
    on_square = substitute(whole, {S: T * _RATIO, GAP: T * (1 - _RATIO)})
    (p, q), (outer_lattice, ratio_lattice), regular = factor_out_all(
        on_square, [T, _RATIO], sharp=bool(quotients)
    )
    if quotients:
        cofactor = -add(V**k for k in range(ratio_lattice))  # 1 − S/T = (V − 1)·cofactor
        try:
            regular = divide_out_zero(regular, V, 1, len(quotients)) / cofactor ** len(quotients)
        except NoZero:
            raise refusal(
                "this kernel is divided by t - s, and the rest of it could not be proved to vanish "
                "at s = t, so the integral may diverge. Cancel its common factors, and write the "
                "power of t - s as one factor.",
                place_of(whole),
            ) from None
    if gap is not None:
        regular *= substitute(gap.regular, {Z: Z**outer_lattice * (1 - V**ratio_lattice)})
    return p - len(quotients) - q, q, Part(regular, (outer_lattice, ratio_lattice))


def outer_variable_in_f(place: Place | None) -> Exception:
    return refusal(
        "the nonlinear part of an integrand must not depend on the outer variable. Write it as "
        "k(t, s) f(s, y(s)).",
        place,
    )


def is_plain(kernel: Expr) -> bool:
    """Say whether a kernel is an ordinary expression, which can be differentiated."""
    return not any(isinstance(f, Call) and f.name == _OVER_GAP for f in factors_of(kernel))
