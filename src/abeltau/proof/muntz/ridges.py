"""Recognise a kernel that is a function of one variable, ζ = Z^stride·w(V)/w(1).

So are 1/(1 + t + s) and cos(ts). The polynomial w has no negative coefficient, and therefore ζ
lies in [0, 1] on the unit square.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from abeltau.algebra.calculus import rebuild
from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.expression import (
    Call,
    Expr,
    Power,
    Product,
    Rational,
    Sum,
    add,
    base_and_exponent,
    factors_of,
    multiply,
    scale,
    summands,
)
from abeltau.algebra.zeros import multiplied_out

_HIGHEST_POWER = 16  # Of Z and V in a ridge. More recognise more kernels, but multiply more out.
_LARGEST_WEIGHT = 2**64  # Of w, in whole numbers. More admit longer fractions, and slow each sum.


@dataclass(frozen=True)
class Ridge:
    """`weights` are the coefficients of w."""

    stride: int
    weights: tuple[int, ...]


class _NoRidge(Exception):
    pass


def as_ridge(kernel: Expr) -> tuple[Ridge, Expr] | None:
    """Return ζ, and the kernel with the symbol Z standing for ζ; or None."""
    ridges: set[Ridge] = set()

    @cache
    def visit(node: Expr) -> Expr:
        if not node.symbols:
            return node
        if _is_polynomial(node):
            ridge, constant, slope = _linear_in_ridge(node)
            ridges.add(ridge)
            return constant + slope * Z
        if isinstance(node, Sum):
            together = add(filter(_is_polynomial, summands(node)))
            others = (scale(visit(t), c) for t, c in node.terms.items() if not _is_polynomial(t))
            return add([visit(together), *others])
        if isinstance(node, Product):
            together = multiply(filter(_is_polynomial, node.factors))
            others = (visit(factor) for factor in node.factors if not _is_polynomial(factor))
            return multiply([visit(together), *others])
        if isinstance(node, Power | Call):
            return rebuild(node, visit)
        raise _NoRidge

    try:
        profile = visit(kernel)
    except _NoRidge:
        return None
    return (ridges.pop(), profile) if len(ridges) == 1 else None


def _is_polynomial(node: Expr) -> bool:
    if not node.symbols or node in (Z, V):
        return True
    whole = isinstance(node, Power) and node.exponent in range(2, _HIGHEST_POWER + 1)
    return (whole or isinstance(node, Sum | Product)) and all(map(_is_polynomial, node.children()))


def _linear_in_ridge(polynomial: Expr) -> tuple[Ridge, Expr, Expr]:
    """Write it as constant + slope·ζ."""
    terms = summands(multiplied_out(polynomial))
    monomials = [_monomial(term) for term in terms if term.symbols]
    strides = {stride for _, stride, _ in monomials}
    if len(strides) != 1 or 0 in strides:
        raise _NoRidge
    shares = [Fraction(0)] * (1 + max(power for *_, power in monomials))
    for coefficient, _, power in monomials:
        share = coefficient / monomials[0][0]
        if not (isinstance(share, Rational) and share.value > 0):
            raise _NoRidge
        shares[power] += share.value
    total = sum(shares)
    common = math.lcm(*((share / total).denominator for share in shares))
    if common > _LARGEST_WEIGHT:
        raise _NoRidge
    ridge = Ridge(strides.pop(), tuple(int(share / total * common) for share in shares))
    constant = add(term for term in terms if not term.symbols)
    return ridge, constant, add(coefficient for coefficient, *_ in monomials)


def _monomial(term: Expr) -> tuple[Expr, int, int]:
    """Return the coefficient, and the powers of Z and V."""
    powers = dict(base_and_exponent(f) for f in factors_of(term) if f.symbols)
    if not (set(powers) <= {Z, V} and all(p in range(_HIGHEST_POWER + 1) for p in powers.values())):
        raise _NoRidge
    coefficient = multiply(f for f in factors_of(term) if not f.symbols)
    return coefficient, int(powers.get(Z, 0)), int(powers.get(V, 0))
