"""The coordinates of an integral on [0, 1]: the outer T, the inner S, and their gap T − S."""

from fractions import Fraction

from abeltau.algebra.calculus import substitute
from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.expression import Expr, Symbol

T, S, GAP = (Symbol(name, nonnegative=True) for name in ("T", "S", "T-S"))
COORDINATES = frozenset([T, S, GAP])


def as_function(factor: Factor) -> Expr:
    """Return a factor as a function of T."""
    return T**factor.power * substitute(factor.regular, {Z: T ** Fraction(1, factor.lattice)})
