"""The Chebyshev series of a nonlinear f along the unknowns, without any bound."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce

from flint import acb, arb, ctx, fmpz_poly

from abeltau.algebra.endpoint import Z
from abeltau.algebra.evaluation import Program, constant_value, is_real
from abeltau.algebra.expression import Expr, Power, Product, Sum, Symbol, walk
from abeltau.balls import chebyshev
from abeltau.balls.numbers import (
    Ball,
    ball,
    excess_bits,
    from_fixed_point,
    integer_power,
    largest,
    power_by,
    power_of_two,
    to_fixed_point,
)
from abeltau.balls.precision import working_precision
from abeltau.watch import check_time

# A polynomial up to this power is multiplied out. More spare sampling, but each product is longer.
_HIGHEST_POWER = 16
# Last coefficients below this many bits are dropped. More shorten a series, and cost accuracy.
_NOISE_BITS = 8


def composed(
    f: Expr, step: int, unknowns: Mapping[Symbol, Sequence[Ball]], accuracy: int
) -> list[Ball]:
    """Return f's series for Z = x^step, down to 2^(−accuracy)."""
    tolerance = power_of_two(-accuracy)
    is_complex = any(isinstance(c, acb) for series in unknowns.values() for c in series)
    if is_complex or not _is_real_polynomial(f):
        return _sampled(f, step, unknowns, tolerance)
    # In fixed point, a large constant factor enlarges the rounding of what it multiplies.
    constants = [constant_value(node) for node in walk(f) if not node.symbols]
    constants += [ball(c) for node in walk(f) if isinstance(node, Sum) for c in node.terms.values()]
    with working_precision(bits := ctx.prec + 2 * excess_bits(largest(constants))):
        return chebyshev.trimmed(_multiplied_out(f, step, unknowns, bits), tolerance)[0]


def _is_real_polynomial(f: Expr) -> bool:
    return is_real(f) and all(
        isinstance(node, Sum | Product | Symbol)
        or (isinstance(node, Power) and node.exponent in range(2, _HIGHEST_POWER + 1))
        for node in walk(f)
        if node.symbols
    )


def _multiplied_out(
    f: Expr, step: int, unknowns: Mapping[Symbol, Sequence[Ball]], bits: int
) -> list[arb]:
    """Products of integer series cost a fraction of the transforms that sampling needs."""

    def fixed(series: Sequence[Ball]) -> fmpz_poly:
        return fmpz_poly(to_fixed_point(series, bits)[0])

    def times(left: fmpz_poly, right: fmpz_poly) -> fmpz_poly:
        check_time()
        series = [c >> (bits + 1) for c in chebyshev.product(left, right).coeffs()]
        while series and series[-1].bit_length() < _NOISE_BITS:
            series.pop()
        return fmpz_poly(series)

    def scaled(series: fmpz_poly, factor: Fraction) -> fmpz_poly:
        return (
            series * factor.numerator
            if factor.denominator == 1
            else times(series, fixed([ball(factor)]))
        )

    @cache
    def visit(node: Expr) -> fmpz_poly:
        match node:
            case _ if not node.symbols:
                return fixed([constant_value(node)])
            case Sum():
                return sum((scaled(visit(t), c) for t, c in node.terms.items()), fmpz_poly())
            case Product():
                return reduce(times, map(visit, node.factors))
            case Power():
                return power_by(times, visit(node.base), node.exponent.numerator)
            case Symbol() if node != Z:
                return fixed(unknowns[node])
        return power_by(times, fixed([arb(0.5), arb(0.5)]), step)

    return from_fixed_point(visit(f).coeffs(), bits)


def _sampled(
    f: Expr, step: int, unknowns: Mapping[Symbol, Sequence[Ball]], tolerance: arb
) -> list[Ball]:
    """Interpolate on more points until the series has decayed."""
    count = chebyshev.fast_length(max(map(len, unknowns.values()), default=0) * 5 // 4 + 16)
    function = Program(f, [Z, *unknowns])
    for _ in range(6):
        roots = [integer_power(x, step) for x in chebyshev.nodes(count)]
        values = map(function, roots, *(chebyshev.sample(y, count) for y in unknowns.values()))
        middles = [c.mid() for c in chebyshev.interpolate(list(values))]
        series = chebyshev.trimmed(middles, tolerance)[0]
        if len(series) <= count - 4 or not series[-1].is_finite():
            break
        count = chebyshev.fast_length(count * 3 // 2)
    return series
