"""Find the powers of log(T − S) in a kernel, however its logarithms are written.

For u > 0 and any R ≠ 0, log(u^p·R) = p·log u + log R. The first term goes into the kernel's type.
The second stays an ordinary factor, which `admissibility` must prove analytic like any other.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import zip_longest

from abeltau import limits
from abeltau.algebra.calculus import rebuild
from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    Power,
    Product,
    Sum,
    Symbol,
    add,
    factors_of,
    lift,
    multiply,
    place_of,
    refusal,
    summands,
    walk,
)
from abeltau.algebra.functions import call
from abeltau.form.coordinates import GAP, S, T
from abeltau.form.kernels import logarithmic
from abeltau.form.normal_form import Term
from abeltau.language.advice.unsupported import VARIABLE_ORDER
from abeltau.language.tree import Place
from abeltau.reduction.kernel_splitting import Shape, factor_mixed, split_kernel
from abeltau.reduction.variables.differences import with_divided_differences

_LOGARITHM = Symbol("shift + log(T-S)")


@dataclass(frozen=True)
class LogarithmicShape(Shape):
    """A shape times (shift + log(T − S))^power."""

    power: int
    shift: Expr


@dataclass(frozen=True)
class _Split:
    """A logarithm as order·log(T − S) + constant + rest."""

    order: Fraction
    constant: Expr
    rest: Expr


class _NoPolynomial(ArithmeticError):
    """A logarithm stands inside another function, as in 1/log(t − s)."""


def split_with_logarithms(kernel: Expr) -> list[tuple[Shape, Expr]]:
    """Return `split_kernel` for the factor of each power of the logarithm."""
    if not (found := _singular_logarithms(kernel)):
        return split_kernel(kernel)
    # Any shift would do. With this one, the user's log(t − s) stays one term on every interval.
    shift = min(
        (split.constant / lift(split.order) for split in found.values() if split.order),
        default=ZERO,
        key=lambda constant: float(approximate(constant)),
    )

    @cache
    def visit(node: Expr) -> Expr:
        if split := found.get(node):
            return (_LOGARITHM - shift) * lift(split.order) + split.constant + split.rest
        return rebuild(node, visit) if node.symbols else node

    try:
        plain, *coefficients = _coefficients(visit(kernel), kernel)
    except (_NoPolynomial, ZeroDivisionError):
        return split_kernel(kernel)  # The checks of the data name the cause.
    return (split_kernel(plain) if plain != ZERO else []) + [
        (LogarithmicShape(shape.outer, shape.gap, shape.mixed, power, shift), inner)
        for power, coefficient in enumerate(coefficients, 1)
        if coefficient != ZERO
        for shape, inner in split_kernel(coefficient)
    ]


def with_logarithm(term: Term, shape: Shape) -> Term:
    """Give a term the logarithm of its shape, if that has one."""
    require_constant_order(shape, term.place)
    if not isinstance(shape, LogarithmicShape):
        return term
    return replace(term, kernel=logarithmic(term.kernel, shape.power, shape.shift))


def require_constant_order(shape: Shape, place: Place | None) -> None:
    """Refuse a kernel such as (t − s)^a(t), which is written as exp(a(T)·log(T − S))."""
    for node in walk(shape.mixed):
        if isinstance(node, Call) and node.name == "exp":
            for factors in map(factors_of, summands(node.arguments[0])):
                found = _singular_logarithms(multiply(factors))
                others = [f for f in factors if not (f in found and found[f].order)]
                if others != factors and multiply(others).symbols & {T, S}:
                    raise refusal(VARIABLE_ORDER, node.place or place)


def _singular_logarithms(kernel: Expr) -> dict[Expr, _Split]:
    """Return the logarithms in a kernel that are infinite where S = T, or where S = 0."""
    calls = (node for node in walk(kernel) if isinstance(node, Call) and node.name == "log")
    in_both = (node for node in calls if GAP in node.symbols or {T, S} <= node.symbols)
    return {node: split for node in in_both if (split := _split(node))}


def _split(node: Call) -> _Split | None:
    divided = with_divided_differences(node)
    [argument] = divided.children()
    of_gap = multiply(f for f in factors_of(argument) if f.symbols <= {GAP})
    leading = factor_out(of_gap, GAP, sharp=True)
    try:
        size = leading.leading_coefficient() if leading.power else ONE
    except ZeroDivisionError:
        return None
    size = size if is_real(size) and approximate(size) > 0 else ONE
    rest, logarithms = argument / (size * GAP**leading.power), []
    if len(rest.symbols) > 1:  # As in log(t² − s²), the rest may vanish at T = 0.
        *powers, _ = factor_mixed(rest)
        for x, power in zip((T, S), powers, strict=True):
            rest /= x**power
            logarithms += [call("log", x, place=node.place) * lift(power)] if power else []
    if not (leading.power or logarithms):
        return None
    logarithms.append(call("log", rest, place=node.place))
    return _Split(leading.power, call("log", size), add(logarithms))


def _coefficients(expr: Expr, kernel: Expr) -> list[Expr]:
    """Return the factor of each power of the logarithm, judging by the form."""
    if _LOGARITHM not in expr.symbols:
        return [expr]
    if expr == _LOGARITHM:
        return [ZERO, ONE]
    if isinstance(expr, Sum) and len(expr.terms) > 1:
        each = (_coefficients(term, kernel) for term in summands(expr))
        return [add(like) for like in zip_longest(*each, fillvalue=ZERO)]
    if isinstance(expr, Sum | Product):
        factors = [_coefficients(factor, kernel) for factor in factors_of(expr)]
    elif isinstance(expr, Power) and expr.exponent > 0 and expr.exponent.denominator == 1:
        factors = [_coefficients(expr.base, kernel)] * int(expr.exponent)
    else:
        raise _NoPolynomial
    if sum(len(factor) - 1 for factor in factors) > limits.LOGARITHMS:
        raise refusal(
            f"this kernel has a power of log(t - s) past the limit of {limits.LOGARITHMS}. Check "
            "the exponent.",
            place_of(kernel),
        )
    product: list[Expr] = [ONE]
    for factor in factors:
        rows = ([ZERO] * k + [c * other for other in product] for k, c in enumerate(factor))
        product = [add(like) for like in zip_longest(*rows, fillvalue=ZERO)]
    return product
