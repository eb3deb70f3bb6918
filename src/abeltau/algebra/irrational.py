"""Orders and exponents that are exact real constants, such as 1/sqrt(2)."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import arb

from abeltau.algebra.calculus import rebuild
from abeltau.algebra.evaluation import constant_value
from abeltau.algebra.expression import Expr, Rational, base_and_exponent, lift, place_of, refusal
from abeltau.algebra.zeros import multiplied_out
from abeltau.balls.numbers import RealConstant
from abeltau.balls.precision import BOUND_BITS, working_precision


def real_number(constant: Expr) -> Fraction:
    """Return a real constant as an exponent."""
    constant = _canonical(constant)
    return constant.value if isinstance(constant, Rational) else Irrational(constant)


@lru_cache(maxsize=1024)
def _canonical(constant: Expr) -> Expr:
    return _with_proper_roots(multiplied_out(constant))


def _with_proper_roots(constant: Expr) -> Expr:
    """Write 1/sqrt(2) as sqrt(2)/2, so that the two are seen to be equal."""
    base, exponent = base_and_exponent(constant)
    if isinstance(base, Rational) and base.value > 0 and (whole := math.floor(exponent)):
        return base ** (exponent - whole) * base.value**whole
    return rebuild(constant, _with_proper_roots)


def _arithmetic(operation: Callable[[Expr, Expr], Expr], reflected: bool = False) -> Any:
    def method(self: Irrational, other: object) -> Any:
        if not isinstance(other, Fraction | int):
            return NotImplemented
        left, right = (other, self) if reflected else (self, other)
        return real_number(operation(lift(left), lift(right)))

    return method


def _comparison(holds: Callable[[int, int], bool]) -> Any:
    def method(self: Irrational, other: object) -> Any:
        if not isinstance(other, Fraction | int):
            return NotImplemented
        return holds(_sign(self.exact - lift(other)), 0)

    return method


def _sign(constant: Expr) -> int:
    if isinstance(constant, Rational):
        return (constant.value > 0) - (constant.value < 0)
    with working_precision(BOUND_BITS):
        value = constant_value(constant)
    if value.contains(0):
        raise refusal(
            "two orders or powers agree to thousands of digits, but could not be proved equal. "
            "Write equal ones in the same way, and a rational one as a fraction.",
            place_of(constant),
        )
    return 1 if value > 0 else -1


class Irrational(RealConstant):
    """A constant that is not known to be rational. Its sums and products stay exact."""

    __slots__ = ()

    def enclosure(self) -> arb:
        value: arb = constant_value(self.exact)
        return value

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(self.exact)

    def __bool__(self) -> bool:
        return _sign(self.exact) != 0

    def __neg__(self) -> Fraction:
        return real_number(-self.exact)

    def __abs__(self) -> Fraction:
        return -self if self < 0 else self

    def __float__(self) -> float:
        with working_precision(BOUND_BITS):
            return float(self.enclosure())

    def __floor__(self) -> int:
        nearest = round(float(self))
        while self < nearest:
            nearest -= 1
        while self >= nearest + 1:
            nearest += 1
        return nearest

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __trunc__(self) -> int:
        return math.ceil(self) if self < 0 else math.floor(self)

    def __int__(self) -> int:  # type: ignore[override]
        return math.trunc(self)

    def __str__(self) -> str:
        return f"{float(self):.15g}…"

    __repr__ = __str__

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else str(self)
