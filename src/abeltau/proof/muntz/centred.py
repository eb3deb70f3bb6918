"""Chebyshev series of the data from their Taylor series at x = ½, in u = 2x − 1.

At many digits, a few operations on series cost far less than a value at each Chebyshev point.
"""

import math
import operator
from functools import cache, reduce

from flint import arb, arb_series, ctx, fmpz_poly

from abeltau.algebra.endpoint import Z
from abeltau.algebra.evaluation import constant_value, is_real
from abeltau.algebra.expression import Call, Expr, Power, Product, Sum
from abeltau.balls import chebyshev
from abeltau.balls.numbers import (
    PrecisionLost,
    absolute_sum,
    ball,
    from_fixed_point,
    log2,
    power_by,
    power_of_two,
    to_fixed_point,
    widened,
)
from abeltau.balls.precision import series_length
from abeltau.watch import check_time

_FUNCTIONS = ("exp", "sin", "cos", "erf", "erfc", "atan", "log")
# A factor this short is multiplied in balls. Beyond it, fixed point pays for its conversion.
_SHORT = 8


def has_series(expr: Expr) -> bool:
    """Say whether `centred_series` can expand this function of Z."""

    @cache
    def visit(node: Expr) -> bool:
        if not node.symbols or node == Z:
            return True
        known = isinstance(node, Sum | Product | Power) or (
            isinstance(node, Call) and node.name in _FUNCTIONS
        )
        return known and all(map(visit, node.children()))

    return visit(expr) and is_real(expr)


def centred_series(expr: Expr, step: int, terms: int) -> list[arb]:
    """Enclose the Chebyshev series of the Taylor polynomial with this many terms, for Z = x^step.

    Every part of the expression must be proved off its cuts and poles at x = ½.
    """

    @cache
    def visit(node: Expr) -> arb_series:
        check_time()
        match node:
            case _ if not node.symbols:
                return arb_series([constant_value(node)])
            case Sum():
                return reduce(operator.add, (visit(t) * ball(c) for t, c in node.terms.items()))
            case Product():
                return reduce(_product, map(visit, node.factors))
            case Power(exponent=n) if n.denominator == 1:
                base = visit(node.base)
                return power_by(_product, base if n > 0 else _reciprocal(base), abs(n.numerator))
            case Power():
                return (visit(node.base).log() * ball(node.exponent)).exp()
            case Call():
                result: arb_series = getattr(visit(node.arguments[0]), node.name)()
                return result
        return power_by(_product, arb_series([0.5, 0.5]), step)

    with series_length(terms):
        taylor = visit(expr)
        assert taylor.prec >= terms
        series, error = chebyshev.from_centred_powers(taylor.coeffs(), ctx.prec)
    # No Chebyshev coefficient is more than twice the sup of its function.
    return [widened(c, 2 * error) for c in [*series, *[arb(0)] * (terms - len(series))]]


def _reciprocal(series: arb_series) -> arb_series:
    return series.inv() if abs(series[0]) > 0 else arb_series([arb.nan()])


def _product(left: arb_series, right: arb_series) -> arb_series:
    """Multiply in fixed point. Balls would give the tiny high terms all the digits of the first."""
    if min(left.length(), right.length()) <= _SHORT:
        return left * right
    (a, a_error, a_bits), (b, b_error, b_bits) = _fixed(left), _fixed(right)
    a_size, b_size = absolute_sum(left.coeffs()), absolute_sum(right.coeffs())
    bits = a_bits + b_bits - ctx.prec
    error = a_error * (b_size + b_error) + a_size * b_error + power_of_two(-bits)
    exact = a.mul_low(b, ctx.cap)
    rounded = from_fixed_point((exact[k] >> ctx.prec for k in range(ctx.cap)), bits)
    return arb_series([widened(c, error) for c in rounded])


def _fixed(series: arb_series) -> tuple[fmpz_poly, arb, int]:
    """Return integers, a bound on the sum of their errors, and their bits after the point."""
    coefficients = series.coeffs()
    if not math.isfinite(size := log2(absolute_sum(coefficients))):
        raise PrecisionLost
    bits = ctx.prec - math.ceil(size)
    integers, error = to_fixed_point(coefficients, bits)
    return fmpz_poly(integers), error, bits
