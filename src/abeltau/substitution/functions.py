"""The functions of the language, on their principal branches."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from itertools import accumulate

from flint import acb, acb_poly, arb, ctx

from abeltau.balls.precision import working_precision
from abeltau.substitution.subject import Allowance, CannotJudge

_AS_IN_FLINT = (
    "sqrt exp log erf erfc gamma sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"
)
# Each with the comparison that proves it false.
_COMPARISONS = {
    "<": (operator.lt, operator.ge),
    "<=": (operator.le, operator.gt),
    ">": (operator.gt, operator.le),
    ">=": (operator.ge, operator.lt),
}
_FUNCTIONS: dict[str, Callable[..., acb]] = {
    **{name: getattr(acb, name) for name in _AS_IN_FLINT.split()},
    "cbrt": lambda z: z ** (acb(1) / 3),
    "abs": lambda z: acb(abs(z)),
    "heaviside": lambda z: _holds(">=", z, acb(0)),
    "sign": lambda z: acb(z.real.sgn()),
    "max": lambda *zs: acb(reduce(arb.max, (z.real for z in zs))),
    "min": lambda *zs: acb(reduce(arb.min, (z.real for z in zs))),
    "and": lambda *truths: reduce(operator.mul, truths),
    "or": lambda *truths: 1 - reduce(operator.mul, (1 - truth for truth in truths)),
    "piecewise": lambda *listed: _piecewise(*listed),
    **{sign: lambda a, b, sign=sign: _holds(sign, a, b) for sign in _COMPARISONS},
    "disc": lambda _: acb(arb(0, 1), arb(0, 1)),
    "erfcx": lambda z: (z * z).exp() * z.erfc(),
    "beta": lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(),
    "besselj": lambda order, z: z.bessel_j(order),
    "besseli": lambda order, z: z.bessel_i(order),
}
_SLOW = frozenset({"erf", "erfc", "erfcx", "gamma", "beta", "besselj", "besseli"})
_MOST_TERMS = 2**13  # More serve a Mittag-Leffler function farther out, at more bits for each.
# A series whose terms rise by more bits is summed at its argument's middle, and trusted to this
# many. A larger value is sharper there, and lets a lower hump widen the ball more.
_HARMLESS_BITS = 48
_ONE = acb(1)


def apply(name: str, arguments: list[list[acb]], allowance: Allowance) -> list[acb]:
    """Return the function at each row of these columns."""
    if name == "mittag_leffler":
        rows = zip(*arguments, strict=True)
        return [_mittag_leffler(allowance, z, *parameters) for *parameters, z in rows]
    if name not in _FUNCTIONS:
        raise CannotJudge
    allowance.spend(len(arguments[0]) * (60 if name in _SLOW else 5))
    return list(map(_FUNCTIONS[name], *arguments))


def _holds(sign: str, a: acb, b: acb) -> acb:
    proved, refuted = (compare(a.real, b.real) for compare in _COMPARISONS[sign])
    return acb(1 if proved else 0 if refuted else arb(0.5, 0.5))


def _piecewise(*listed: acb) -> acb:
    if len(listed) < 2:
        return listed[0] if listed else acb(arb.nan())
    value, condition, *rest = listed
    if condition == 1:
        return value
    return _piecewise(*rest) if condition == 0 else value.union(_piecewise(*rest))


def interpolated(times: Sequence[arb], values: Sequence[arb], at: acb) -> acb:
    """Return the straight line through the two samples around a time."""
    k = bisect_right(times, at.real.mid(), 1, len(times) - 1)
    share = (at - times[k - 1]) / (times[k] - times[k - 1])
    return values[k - 1] + share * (values[k] - values[k - 1])


def _mittag_leffler(allowance: Allowance, z: acb, a: acb, b: acb = _ONE, c: acb = _ONE) -> acb:
    """Sum (c)_k z^k/(k! Γ(ak + b)) to the precision, with more bits for the terms' hump."""
    slope, start, size = float(a.real), float(b.real), float(z.abs_upper())
    if not (z.is_finite() and 0 < slope < 1e6 and abs(start) < 1e6 and size < 1e300):
        return acb(arb.nan())
    count, growth, hump = 8, math.log(max(size, 1e-300)), 0.0
    while True:
        x = slope * count + start
        term = (count * growth - math.lgamma(max(x, 1))) / math.log(2)
        term += float(abs(c - 1)) * math.log2(count)
        hump = max(hump, term)
        if x > 2 and term < -ctx.prec - math.lgamma(max(start, 1)) / math.log(2):
            break
        if (count := count + count // 2) > _MOST_TERMS:
            raise CannotJudge
    turning = count // 2 if z.imag != 0 else 0  # A complex product widens its box.
    bits = ctx.prec + 64 * math.ceil((2 * hump + turning) / 64)
    allowance.spend(count * (1 + (bits // 400) ** 2))
    # The hump would magnify a radius that is mere rounding.
    rounded = hump > _HARMLESS_BITS and z.rad() < z.abs_upper() * 2.0 ** (-2 * _HARMLESS_BITS)
    with working_precision(bits):
        series = _series(a.real.mid(), b.real.mid(), c.real.mid(), count, bits)
        value = series(z.mid() if rounded else z)
    return value * arb(1, 2.0**-_HARMLESS_BITS if rounded else 2.0 ** (16 - ctx.prec))


@lru_cache(maxsize=64)
def _series(a: arb, b: arb, c: arb, count: int, bits: int) -> acb_poly:
    with working_precision(bits):
        rising = accumulate(
            ((c + k) / (k + 1) for k in range(count - 1)), operator.mul, initial=arb(1)
        )
        return acb_poly([x * (a * k + b).rgamma() for k, x in enumerate(rising)])
