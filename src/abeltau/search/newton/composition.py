"""The Chebyshev series of a nonlinear f along the unknowns, without any bound."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, reduce

from flint import acb, arb, ctx, fmpz_poly

from abeltau.algebra.endpoint import Z
from abeltau.algebra.evaluation import Program, constant_value, is_real
from abeltau.algebra.expression import Expr, Power, Product, Sum, Symbol, walk
from abeltau.balls import chebyshev
from abeltau.balls.expansion import Expansion
from abeltau.balls.numbers import (
    Ball,
    absolute_sum,
    ball,
    excess_bits,
    from_fixed_point,
    integer_power,
    largest,
    log2,
    power_by,
    power_of_two,
    to_fixed_point,
)
from abeltau.balls.precision import working_precision
from abeltau.proof.muntz.along import is_polynomial_in_unknowns, multiplied_out
from abeltau.watch import check_time

# The first samples of f are between these multiples of the length of the unknowns. More of them
# spare a second try, and each costs a value of f.
_STRETCHES = (1.25, 2.5)
_CANCELLED_BITS = 32  # That a sample may lose. More survive more cancellation, and are slower.
# Last coefficients below this many bits are dropped. More shorten a series, and cost accuracy.
_NOISE_BITS = 8


def composed(
    f: Expr, step: int, unknowns: Mapping[Symbol, Sequence[Ball]], accuracy: int
) -> list[Ball]:
    """Return f's series for Z = x^step, down to 2^(−accuracy)."""
    tolerance = power_of_two(-accuracy)
    is_complex = any(isinstance(c, acb) for series in unknowns.values() for c in series)
    if not is_polynomial_in_unknowns(f, and_time=True):
        with working_precision(ctx.prec + _CANCELLED_BITS):
            return _sampled(f, step, unknowns, tolerance)
    # In fixed point, a large constant factor enlarges the rounding of what it multiplies.
    constants = [constant_value(node) for node in walk(f) if not node.symbols]
    constants += [ball(c) for node in walk(f) if isinstance(node, Sum) for c in node.terms.values()]
    with working_precision(bits := ctx.prec + 2 * excess_bits(largest(constants))):
        if is_complex or not is_real(f):
            expansions = {symbol: Expansion.of(own) for symbol, own in unknowns.items()}
            series = multiplied_out(f, step, expansions).series()
            return [c.mid() for c in chebyshev.trimmed(series, tolerance)[0]]
        return chebyshev.trimmed(_in_integers(f, step, unknowns, bits), tolerance)[0]


def _in_integers(
    f: Expr, step: int, unknowns: Mapping[Symbol, Sequence[Ball]], bits: int
) -> list[arb]:
    """Products of integer series cost less than half of those in balls."""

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


def _likely_length(series: Sequence[Ball], tolerance: arb) -> int:
    """A function of a series decays about as the series does, and goes on down to the tolerance."""
    top = log2(absolute_sum(series))
    decayed, wanted = top - log2(absolute_sum(series[-4:])), top - log2(tolerance)
    ratio = 1.1 * wanted / decayed if 0 < decayed < math.inf else 0
    return math.ceil(len(series) * min(max(ratio, _STRETCHES[0]), _STRETCHES[1]))


def _sampled(
    f: Expr, step: int, unknowns: Mapping[Symbol, Sequence[Ball]], tolerance: arb
) -> list[Ball]:
    """Interpolate on more points until the series has decayed."""
    likely = max((_likely_length(own, tolerance) for own in unknowns.values()), default=0)
    count = chebyshev.fast_length(likely + 16)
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
