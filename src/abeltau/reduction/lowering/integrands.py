"""Show the differences t − s in an integrand, in its kernel and in its unknowns."""

from functools import cache

from abeltau.algebra.calculus import rebuild, substitute
from abeltau.algebra.expression import (
    Expr,
    Sum,
    Symbol,
    add,
    base_and_exponent,
    refusal,
    summands,
    varying_part,
)
from abeltau.form.coordinates import GAP, S
from abeltau.language import tree
from abeltau.language.advice.unsupported import AUTOCONVOLUTION
from abeltau.reduction.lowering.quantities import quantities_in

# The user's own t, s and t − s, in which a kernel is read before the interval is scaled.
OUTER, INNER, DIFFERENCE = Symbol("t"), Symbol("s"), Symbol("t-s", nonnegative=True)
MIRROR = "~"


def with_differences(
    expr: Expr, t: Symbol = OUTER, s: Symbol = INNER, difference: Symbol = DIFFERENCE
) -> Expr:
    """Write each c·t^n − c·s^n as a multiple of t − s, which shows orders and convolutions."""

    @cache
    def visit(node: Expr) -> Expr:
        if not {t, s} <= node.symbols:
            return node
        node = rebuild(node, visit)
        if not isinstance(node, Sum):
            return node
        for term in summands(node):
            base, n = base_and_exponent(varying_part(term))
            if base == t and n in range(1, 20):
                twin = -substitute(term, {t: s})
                if twin in summands(node):
                    quotient = add(t**k * s ** (n - 1 - k) for k in range(int(n)))
                    node = node - term - twin + term / t**n * difference * quotient
        return node

    return visit(expr)


def unmirrored(integrand: Expr, place: tree.Place | None) -> Expr:
    """Turn ∫ k(t, s) y(t − s) ds into ∫ k(t, t − s) y(s) ds."""
    inside = quantities_in(integrand)
    plain = {q: Symbol(q.name.removesuffix(MIRROR)) for q in inside if q.name.endswith(MIRROR)}
    if plain and len(plain) < len(inside):
        raise refusal(
            "this integral takes unknowns both at s and at t - s. If it is linear, split it into "
            f"two integrals. {AUTOCONVOLUTION}",
            place,
        )
    return substitute(integrand, {S: GAP, GAP: S, **plain}) if plain else integrand
