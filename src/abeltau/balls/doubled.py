"""Arrays of real balls whose midpoints are sums of two floats: about 100 bits, at NumPy's speed.

With u = 2^(−53), the low float is at most u times the high one. Sums and products of the high
floats are made exact by Knuth's and Dekker's transformations, and matrices are cut into slices
whose products BLAS cannot round. After an overflow an entry is not finite, and so is all that
depends on it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb

from abeltau.balls.floats import Array, Enclosure, NotEnclosed
from abeltau.balls.precision import working_precision

_ULP = 2.0**-52  # Twice the unit roundoff.
# An operation rounds by at most 8u² of its operands' size. This is twice as much.
_ROUNDING = 2.0**-102
_RAISE = 1 + 2.0**-26  # Covers the rounding of a radius, and the low floats that it leaves out.
# Covers all that underflow can lose. A smaller one would underflow in products, which is slow.
_TINY = 2.0**-800
_VELTKAMP = 2.0**27 + 1  # It splits a float into two halves whose products are exact.
# So many products of two slices of so many bits add up exactly: 1.3·96·2^46 < 2^53.
_SLICE_BITS, MOST_TERMS = 23, 96
_EXPONENT = 700  # Scales beyond 2^±this would meet overflow, or lose digits to _TINY.
_BITS = 128  # Balls of this precision hold two floats, unless the second is negligible.


@dataclass(frozen=True)
class Doubled:
    """Numbers within `rad` of `high` + `low`. Balls and arrays of balls mix with them."""

    high: Array
    low: Array
    rad: Array

    __array_ufunc__ = None  # So that an array of balls leaves an operation to this class.

    @classmethod
    def exactly(cls, values: Array) -> "Doubled":
        return cls(values, np.zeros_like(values), np.zeros_like(values))

    @classmethod
    def of(cls, balls: Any) -> "Doubled":
        """Enclose real balls. `float` errs by less than one unit in the last place."""
        if isinstance(balls, Doubled):
            return balls
        flat = (balls := np.asarray(balls, dtype=object)).ravel()
        try:
            # Less a ball, a plain number is a ball too. `arb.rad` would read anything as one.
            rest = flat - _exact_ball(high := flat.astype(float))
            low, rad = rest.astype(float), _radii(rest).astype(float)
        except TypeError:
            raise NotEnclosed from None
        found = cls(*_two_sum(high, low), _raised(rad + _ULP * np.abs(low)))
        return found.reshape(*balls.shape)

    @classmethod
    def of_integers(cls, integers: Array, exponents: Array) -> "Doubled":
        """Enclose Python's integers times these powers of 2."""
        if not -_EXPONENT <= exponents.min() <= exponents.max() <= _EXPONENT:
            raise NotEnclosed
        try:
            high = integers.astype(float)
        except OverflowError:
            raise NotEnclosed from None
        low = (integers - whole_numbers(high)).astype(float)
        rad = np.where(np.abs(low) < 1 / _ULP, 0, _ULP * np.abs(low))
        return cls(high, low, rad).arranged(lambda part: np.ldexp(part, exponents))

    @classmethod
    def joined(cls, parts: Sequence["Doubled"], join: Callable[[Any], Array]) -> "Doubled":
        return cls(*map(join, zip(*((p.high, p.low, p.rad) for p in parts), strict=True)))

    def balls(self) -> Array:
        is_finite = np.isfinite(self.high + self.low + self.rad)
        high, rad = np.where(is_finite, self.high, np.nan), np.where(is_finite, self.rad, 0)
        with working_precision(_BITS):
            found: Array = _ball(high, rad) + self.low
        return found

    def in_floats(self) -> Enclosure:
        return Enclosure(self.high, _raised(self.rad + np.abs(self.low)))

    def arranged(self, move: Callable[[Array], Array]) -> "Doubled":
        """Apply a function that only moves, copies or drops entries, or adds zeros."""
        return Doubled(move(self.high), move(self.low), move(self.rad))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.high.shape)

    def __len__(self) -> int:
        return len(self.high)

    def reshape(self, *shape: int) -> "Doubled":
        return self.arranged(lambda part: part.reshape(shape))

    def copy(self) -> "Doubled":
        return self.arranged(np.copy)

    def __getitem__(self, index: Any) -> "Doubled":
        return Doubled(self.high[index], self.low[index], self.rad[index])

    def __setitem__(self, index: Any, values: Any) -> None:
        values = Doubled.of(values)
        self.high[index], self.low[index], self.rad[index] = values.high, values.low, values.rad

    def midpoints(self) -> "Doubled":
        return Doubled(self.high.copy(), self.low.copy(), np.zeros_like(self.rad))

    def weighted_sums(self, weights: Array | None = None) -> Array:
        """Bound Σ weights[k]·|self[k]| by exact balls. The weights are exact balls, or all 1."""
        sizes = np.abs(self.high) + self.rad
        if weights is None:
            sums = _raised(sizes.sum(axis=0))
        else:
            sums = _raised(np.tensordot(_raised(weights.astype(float)), sizes, 1))
        bounds: Array = _exact_ball(np.where(sums < np.inf, sums, np.inf))
        return bounds

    def __neg__(self) -> "Doubled":
        return Doubled(-self.high, -self.low, self.rad)

    def __add__(self, other: Any) -> "Doubled":
        other = Doubled.of(other)
        high, error = _two_sum(self.high, other.high)
        rad = _ROUNDING * (np.abs(self.high) + np.abs(other.high)) + (self.rad + other.rad)
        return Doubled(*_two_sum(high, error + (self.low + other.low)), _raised(rad))

    def __sub__(self, other: Any) -> "Doubled":
        return self + -Doubled.of(other)

    def __rsub__(self, other: Any) -> "Doubled":
        return Doubled.of(other) - self

    def __mul__(self, other: Any) -> "Doubled":
        other = Doubled.of(other)
        high, (a, b), (c, d) = self.high * other.high, _halves(self.high), _halves(other.high)
        error = ((a * c - high) + a * d + b * c) + b * d
        error += self.high * other.low + self.low * other.high
        rad = self.rad * np.abs(other.high) + (np.abs(self.high) + self.rad) * other.rad
        return Doubled(*_two_sum(high, error), _raised(rad + _ROUNDING * np.abs(high)))

    def __rtruediv__(self, other: Any) -> "Doubled":
        return Doubled.of(other / self.balls())

    __radd__, __rmul__ = __add__, __mul__


class Sliced:
    """A matrix that is ready to multiply.

    Relative to the largest entry of its row or column, slice k of a factor is a multiple of
    2^(−23k), and at most 1.02·2^(22−23k), or 1 for k = 1. So the products of slices j and k with
    the same j + k ≤ 4 add up exactly. The other products are below 2^(−69) each, and floats give
    their sum to 2^(−104).
    """

    def __init__(self, matrix: Doubled) -> None:
        if (terms := matrix.shape[1]) > MOST_TERMS:
            raise NotEnclosed
        self._scales = _scales(matrix.high, axis=1)
        slices, rests = _sliced(matrix, self._scales)
        self._left = np.hstack([*slices, rests[-1]])
        self._radii = np.hstack([np.abs(matrix.high) + matrix.rad, matrix.rad])
        self._terms = terms

    def times(self, columns: Doubled) -> Doubled:
        scales, left, n = _scales(columns.high, axis=0), self._left, self._terms
        slices, rests = _sliced(columns, scales)
        right = np.concatenate(slices[::-1])
        first, second, third = (left[:, : k * n] @ right[-k * n :] for k in (1, 2, 3))
        high, error = _two_sum(first, second)
        high, later = _two_sum(high, third)
        error += later
        error += left @ np.concatenate(rests[::-1])
        rad = self._radii @ np.concatenate([columns.rad, np.abs(columns.high)])
        rad += _ROUNDING * (np.abs(high) + self._scales * scales)
        return Doubled(*_two_sum(high, error), _raised(rad))


def _scales(values: Array, axis: int) -> Array:
    """Return powers of 2 above the largest entries, or NaN if those are not finite."""
    largest = np.maximum(np.abs(values).max(axis=axis, keepdims=True), 2.0**-_EXPONENT)
    scales: Array = np.ldexp(1.0, np.frexp(largest)[1]) + 0 * largest
    return scales


def _sliced(values: Doubled, scales: Array) -> tuple[list[Array], list[Array]]:
    """Return three slices, and the rest after none to all of them, each to 2u of its bound.

    Adding and taking away 1.5·2^52 units rounds to a whole number of units. What is left of the
    high float is exact, but for the last, where either it is or both are below 2^(−68).
    """
    slices, rests, left = [], [values.high], values.high
    for k in (1, 2, 3):
        shift = scales * (1.5 * 2.0 ** (52 - k * _SLICE_BITS))
        slices.append((rests[-1] + shift) - shift)
        left = left - slices[-1]
        rests.append(left + values.low)
    return slices, rests


def _two_sum(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the rounded sum, and exactly what it lacks."""
    total = first + second
    taken = total - first
    return total, (first - (total - taken)) + (second - taken)


def _halves(values: Array) -> tuple[Array, Array]:
    stretched = values * _VELTKAMP
    high = stretched - (stretched - values)
    return high, values - high


def _raised(radius: Array) -> Array:
    raised: Array = radius * _RAISE + _TINY
    return raised


whole_numbers: Any = np.frompyfunc(int, 1, 1)
_radii: Any = np.frompyfunc(arb.rad, 1, 1)
_ball: Any = np.frompyfunc(arb, 2, 1)
_exact_ball: Any = np.frompyfunc(arb, 1, 1)
