"""Powers of the coordinates T, S and T − S as symbols, which are enclosed as a whole."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, lru_cache

from flint import acb, arb

from abeltau.algebra.calculus import rebuild, substitute
from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.expression import ONE, Expr, Symbol, base_and_exponent, lift
from abeltau.balls.numbers import ball, magnitude
from abeltau.form.coordinates import COORDINATES, T
from abeltau.quoting import brief


class CoordinatePower(Symbol):
    __slots__ = ("coordinate", "exponent")

    def __init__(self, coordinate: Expr, exponent: Fraction) -> None:
        assert isinstance(coordinate, Symbol)
        super().__init__(f"{coordinate.name}^{brief(exponent)}", nonnegative=True)
        self.coordinate, self.exponent = coordinate, exponent
        self._key = coordinate, lift(exponent)  # Two irrational exponents may print alike.


def regular_part(factor: Factor, coordinate: Symbol = T) -> Expr:
    return in_powers(factor.regular, {Z: coordinate ** Fraction(1, factor.lattice)})


def whole_factor(factor: Factor, coordinate: Symbol = T) -> Expr:
    power = CoordinatePower(coordinate, factor.power) if factor.power else ONE
    return regular_part(factor, coordinate) * power


def in_powers(expr: Expr, roots: Mapping[Symbol, Expr]) -> Expr:
    """Substitute these roots of the coordinates, and make each of their powers a symbol."""

    @cache
    def visit(node: Expr) -> Expr:
        if node.symbols.isdisjoint(COORDINATES):
            return node
        base, exponent = base_and_exponent(node)
        return CoordinatePower(base, exponent) if base in COORDINATES else rebuild(node, visit)

    return visit(substitute(expr, roots))


@lru_cache(maxsize=256)
def in_coordinates(expr: Expr) -> Expr:
    """Write the powers out again, so that they can be weighed against each other at 0."""
    powers = (symbol for symbol in expr.symbols if isinstance(symbol, CoordinatePower))
    return substitute(expr, {power: power.coordinate**power.exponent for power in powers})


def power_on_segment(low: arb, high: arb, exponent: Fraction) -> arb:
    """Enclose x^exponent for low ≤ x ≤ high, where low is exactly 0 or is positive."""
    at_zero = arb(0) if exponent > 0 else arb.nan()
    power = ball(exponent)
    return (at_zero if low.is_zero() else low**power).union(high**power)


def power_on_disc(centre: arb, radius: arb, exponent: Fraction) -> acb:
    """Enclose z^exponent near a positive centre; NaN unless it is holomorphic on the disc."""
    if exponent == 1:
        return acb(arb(0, magnitude(radius)) + centre, arb(0, magnitude(radius)))
    power = ball(exponent)
    if not radius < centre:
        whole = exponent > 0 and exponent == int(exponent)
        side = arb(0, magnitude((centre + radius) ** power)) if whole else arb.nan()
        return acb(side, side)
    near, far = (centre - radius) ** power, (centre + radius) ** power
    least, most = near.min(far).lower(), near.max(far).upper()
    angle = magnitude((radius / centre).asin() * power)
    if not angle < arb.pi() / 2:
        return acb(arb(0, most), arb(0, most))
    return acb((least * angle.cos()).union(most), arb(0, magnitude(most * angle.sin())))
