"""Real and complex balls behind one set of functions, and exact conversions between number types.

The containment contract, for the whole package: a ball that a function returns contains the true
result for every choice of points from the balls that it was given.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, Self, TypeAlias, TypeVar

from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly, fmpq, fmpz

from abeltau import limits
from abeltau.balls.precision import working_precision

# FLINT promotes real to complex by itself, so one code path serves both; its stubs cannot say so.
Ball: TypeAlias = Any
Poly: TypeAlias = Any
Matrix: TypeAlias = Any
_Factor = TypeVar("_Factor")

# Logarithms are cut off here, below 2^53, so that a float holds their whole part.
_LARGEST_EXPONENT = 10**15
_NO_DENOMINATOR = 2**127 - 1  # A prime beyond every limit on a denominator; any such would do.


class PrecisionLost(ArithmeticError):
    """A ball became infinite or too wide to go on with."""


class RealConstant(Fraction):
    """An order or a power that is not rational, and yet goes wherever a Fraction does.

    It holds no ratio, not even a close one: asking for its numerator fails, as does any operation
    that a subclass has not defined exactly. Its denominator is past every limit.
    """

    __slots__ = ("exact",)
    exact: Any

    def __new__(cls, exact: Any) -> Self:
        number = object.__new__(cls)
        number.exact = exact
        return number

    @property
    def denominator(self) -> int:
        return _NO_DENOMINATOR

    def enclosure(self) -> arb:
        raise NotImplementedError


def rational(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def ball(value: Fraction | int) -> arb:
    return value.enclosure() if isinstance(value, RealConstant) else arb(rational(value))


def gamma_function(value: Fraction) -> arb:
    exact = not isinstance(value, RealConstant)
    return arb.gamma_fmpq(rational(value)) if exact else ball(value).gamma()


@lru_cache(maxsize=2048)
def power_of_two(exponent: int) -> arb:
    return arb((1, exponent))


def polynomial(coefficients: Sequence[Ball]) -> Poly:
    try:
        return arb_poly(list(coefficients))
    except TypeError:
        return acb_poly(list(coefficients))


def matrix(rows: int, columns: int, entries: Sequence[Ball]) -> Matrix:
    try:
        return arb_mat(rows, columns, entries)
    except TypeError:
        return acb_mat(rows, columns, entries)


def padded(poly: Poly, length: int) -> list[Ball]:
    """Return exactly `length` coefficients; FLINT drops trailing zeros."""
    coefficients = poly.coeffs()[:length]
    return [*coefficients, *[arb(0)] * (length - len(coefficients))]


def parts(values: Sequence[Ball]) -> list[list[arb]]:
    """Return the real parts, and also the imaginary parts if any value is complex."""
    if acb in set(map(type, values)):
        return [[value.real for value in values], [value.imag for value in values]]
    return [list(values)]


def joined(pieces: Sequence[Sequence[arb]]) -> list[Ball]:
    """Undo `parts`; a shorter part ends in zeros."""
    if len(pieces) == 1:
        return list(pieces[0])
    length = max(map(len, pieces))
    real, imag = ([*piece, *[arb(0)] * (length - len(piece))] for piece in pieces)
    return [acb(x, y) for x, y in zip(real, imag, strict=True)]


def magnitude(value: Ball) -> arb:
    """Return an exact upper bound of |value|, which is +inf unless the ball is finite."""
    bound: arb = value.abs_upper() if value.is_finite() else arb.pos_inf()
    return bound


def absolute_sum(values: Iterable[Ball]) -> arb:
    return magnitude(sum([value.abs_upper() for value in values], arb(0)))


def largest(bounds: Iterable[arb]) -> arb:
    """Return an exact upper bound of all of them; the builtin `max` is unsound on balls."""
    result = arb(0)
    for bound in map(magnitude, bounds):
        if not bound <= result:
            result = bound
    return result


def widened(value: Ball, radius: arb) -> Ball:
    """Return a ball that contains every point within `radius` of `value`."""
    error = arb(0, magnitude(radius))
    return value + (acb(error, error) if isinstance(value, acb) else error)


def integer_power(base: Ball, exponent: int) -> Ball:
    """Return base**exponent; FLINT's own power is NaN on a real ball around 0."""
    if exponent < 0:
        return integer_power(1 / base, -exponent)
    return power_by(operator.mul, base, exponent) if exponent else arb(1)


def power_by(times: Callable[[_Factor, _Factor], _Factor], base: _Factor, exponent: int) -> _Factor:
    """Return base**exponent under this product, for exponent ≥ 1."""
    if exponent == 1:
        return base
    square = times(half := power_by(times, base, exponent // 2), half)
    return times(square, base) if exponent % 2 else square


def log2(value: Ball) -> float:
    """Estimate log2 of the upper bound of |value|, without underflow. It proves nothing."""
    if 1e-300 < (size := float(bound := magnitude(value))) < 1e300:
        return math.log2(size)
    if bound.is_zero() or not bound.is_finite():
        return -math.inf if bound.is_zero() else math.inf
    mantissa, exponent = bound.man_exp()
    return math.log2(int(mantissa)) + max(-_LARGEST_EXPONENT, min(int(exponent), _LARGEST_EXPONENT))


def log10(value: Ball) -> float:
    return log2(value) * math.log10(2)


def excess_bits(value: Ball) -> int:
    """Return about how many bits |value| has before the binary point."""
    size = log2(value)
    if size == math.inf:
        raise PrecisionLost
    return math.ceil(max(size, 0))


def to_fraction(exact: arb) -> Fraction:
    mantissa, exponent = exact.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def to_fixed_point(values: Sequence[arb], bits: int) -> tuple[list[fmpz], arb]:
    """Return integers m_k and a bound on the sum of |value_k − m_k 2^(−bits)|."""
    if not all(map(arb.is_finite, values)):
        raise PrecisionLost
    radii, far = arb(0), 2 * limits.PRECISION_BITS
    if not all(map(arb.is_exact, values)):
        radii, values = sum(map(arb.rad, values), radii), list(map(arb.mid, values))
    integers, rounded = [], 0
    for mantissa, exponent in map(arb.man_exp, values):
        shift = int(exponent) + bits
        if shift < 0:
            dropped = -shift if shift > -far else min(-shift, mantissa.bit_length() + 2)
            integers.append(((mantissa >> (dropped - 1)) + 1) >> 1)
            rounded += bool(mantissa)
        elif shift <= far or not mantissa:
            integers.append(mantissa << shift)
        else:
            raise PrecisionLost
    return integers, radii + rounded * power_of_two(-bits - 1)


def from_fixed_point(integers: Iterable[fmpz | int], bits: int) -> list[arb]:
    integers, unit = list(integers), power_of_two(-bits)
    # At this precision the products are exact, and they cost less than building each from a pair.
    with working_precision(max([integer.bit_length() for integer in integers], default=0)):
        return [unit * integer for integer in integers]


def rounded_to_grid(poly: Poly, bits: int) -> Poly:
    """Return a nearby polynomial whose coefficients are exact multiples of 2^(−bits)."""
    top = max(excess_bits(absolute_sum(poly.coeffs())), -bits) + 1
    if top + bits > 2 * limits.PRECISION_BITS:
        raise PrecisionLost
    ones = type(poly)([acb(1, 1) if isinstance(poly, acb_poly) else 1] * poly.length())
    # Beside a large offset, the last bit of the precision is the grid's, and FLINT rounds down.
    with working_precision(top + bits + 8):
        offset = ones * (3 * power_of_two(top))
        raised = offset + ones * power_of_two(-bits - 1)
    with working_precision(top + bits + 2):
        return polynomial([c.mid() for c in (poly + raised - offset).coeffs()])
