"""Arrays of machine floats with radii that bound every rounding, and the rules for such bounds.

With u = 2^(−53), a sum of n products is computed to within γ_n·Σ|a||b| + n·2^(−1074), where
γ_n = nu/(1 − nu), in any order of summation and with or without fused multiply-adds (Higham,
Accuracy and Stability of Numerical Algorithms, §3.1). That covers every classical BLAS. The radii
are themselves computed in floats, and then raised past their own rounding.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from abeltau.balls.precision import BOUND_BITS, working_precision

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

_ULP = 2.0**-52  # Twice the unit roundoff of IEEE doubles.
# Covers the 2^24 roundings that `up` allows, each of 2^(−53), with room to spare.
_RAISE = 1 + 2.0**-26
# They go together, as `up` says: a wider range of bounds would let underflow lose more.
_TINY, _HUGE = 2.0**-300, 2.0**200
# A guess is raised by this. More room survives a worse solve, and loosens the bound by as much.
_ROOM = 1 + 2.0**-16


class NotEnclosed(ArithmeticError):
    """A number left the range of floats, or an inequality could not be proved."""


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def in_floats(bits: int = BOUND_BITS) -> Iterator[None]:
    """Let NaN pass quietly, and keep BLAS to one thread.

    On small matrices its threads cost tenfold when the cores are busy, and their number would
    change the last digits. The precision scope keeps abeltau's other threads out meanwhile.
    """
    with (
        working_precision(bits),
        np.errstate(all="ignore"),
        _blas().limit(limits=1, user_api="blas"),
    ):
        yield


def up(computed: Any) -> Any:
    """Return an upper bound on the exact value of what was `computed` from other upper bounds.

    The formula may hold sums and square roots, and products of up to four factors, with fewer than
    2^24 roundings in a row. As all bounds are below 2^200, underflow loses less than 2^(−300).
    """
    if not np.maximum.reduce(computed, axis=None, initial=0.0) < _HUGE:
        raise NotEnclosed
    return computed * _RAISE + _TINY


@dataclass(frozen=True)
class Enclosure:
    """Real arrays within `rad` of `mid`, by entries. After an overflow, one is not finite."""

    mid: Array
    rad: Array

    @classmethod
    def exactly(cls, values: Any) -> "Enclosure":
        mid = np.asarray(values, dtype=float)
        return cls(mid, np.zeros_like(mid))

    @classmethod
    def of(cls, balls: Any) -> "Enclosure":
        """Enclose an array of real balls. `float` errs by less than one unit in the last place."""
        balls = np.asarray(balls, dtype=object)
        mid, rad = (
            np.array(values, dtype=float).reshape(balls.shape)
            for values in ([float(b) for b in balls.flat], [float(b.rad()) for b in balls.flat])
        )
        return cls(mid, _raised(rad + _ULP * np.abs(mid)))

    @classmethod
    def joined(cls, parts: Sequence["Enclosure"], axis: int = 0) -> "Enclosure":
        mids, rads = zip(*((part.mid, part.rad) for part in parts), strict=True)
        return cls(np.concatenate(mids, axis), np.concatenate(rads, axis))

    def arranged(self, move: Callable[[Array], Array]) -> "Enclosure":
        """Apply a function that only moves, copies or drops entries, or adds zeros."""
        return Enclosure(move(self.mid), move(self.rad))

    def __getitem__(self, index: Any) -> "Enclosure":
        return Enclosure(self.mid[index], self.rad[index])

    def __neg__(self) -> "Enclosure":
        return Enclosure(-self.mid, self.rad)

    def __add__(self, other: "Enclosure") -> "Enclosure":
        mid = self.mid + other.mid
        return Enclosure(mid, _raised(_ULP * np.abs(mid) + self.rad + other.rad))

    def __sub__(self, other: "Enclosure") -> "Enclosure":
        return self + -other

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        mid, size = self.mid * other.mid, np.abs(other.mid) + other.rad
        rad = _ULP * np.abs(mid) + np.abs(self.mid) * other.rad + self.rad * size
        return Enclosure(mid, _raised(rad))

    def __matmul__(self, other: "Enclosure") -> "Enclosure":
        """For γ_n ≤ g ≤ 1, (|A| + a/g)(g|B| + b) exceeds γ_n|A||B| + |A|b + a|B| + ab.

        So one more product gives the radius. It is sharp where a or b is of the size of rounding.
        """
        g = rounding_of_product(self.mid.shape[-1])
        right = np.abs(other.mid)
        right *= g
        right += other.rad
        right += _TINY
        return Enclosure(self.mid @ other.mid, _raised((np.abs(self.mid) + self.rad / g) @ right))

    def dot(self, other: "Enclosure") -> "Enclosure":
        """Return the product with a radius that stays sharp in a chain, for one product more."""
        size = np.abs(other.mid)
        rounded = rounding_of_product(self.mid.shape[-1]) * size + other.rad + _TINY
        rad = np.abs(self.mid) @ rounded + self.rad @ (size + other.rad)
        return Enclosure(self.mid @ other.mid, _raised(rad))

    @property
    def is_moderate(self) -> bool:
        """Whether `magnitudes` can bound it."""
        return bool(np.all(np.abs(self.mid) + self.rad < _HUGE))

    def magnitudes(self) -> Array:
        bounds: Array = up(np.abs(self.mid) + self.rad)
        return bounds


def rounding_of_product(terms: int) -> float:
    """Return a bound on γ_n for a sum of so many products, with room for a second such rounding."""
    return (terms + 2) * _ULP


def row_norms(values: Array) -> Array:
    bounds: Array = up(np.sqrt(np.einsum("...j,...j->...", values, values)))
    return bounds


def dominating(gain: Array, source: Array) -> Array:
    """Return x such that every y ≥ 0 with y ≤ source + gain·y is at most x. Both come from `up`.

    A positive x with source + gain·x ≤ x does: it proves the spectral radius of `gain` below 1.
    """
    try:
        guess: Array = np.linalg.solve(np.eye(len(gain)) - _ROOM * gain, _ROOM * source)
    except np.linalg.LinAlgError:
        raise NotEnclosed from None
    guess = np.maximum(guess, source)
    for _ in range(40):
        image = up(source + gain @ guess)
        if (image <= guess).all():
            return guess
        guess = image * _ROOM
    raise NotEnclosed


def covering_square(wide: Array) -> Array:
    """Return a square L whose image of the unit ball contains that of this matrix W.

    That holds if L·Lᵀ − W·Wᵀ is positive semidefinite. With rows scaled to about length 1, L is the
    Cholesky factor of W·Wᵀ + τI, and the error of that factorisation is proved to be below τ.
    The entries of W may have been rounded once.
    """
    size, scales = len(wide), np.ldexp(1.0, np.frexp(row_norms(wide))[1])[:, None]
    rows = wide / scales
    gram = rows @ rows.T
    # Rows of length below 2 make each entry of either product err by less than 4γ_(n+2).
    rounding = 4 * size * (wide.shape[1] + size + 4) * _ULP
    gram[np.diag_indices(size)] += (shift := 2 * rounding)
    try:
        root = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        raise NotEnclosed from None
    root[np.abs(root) < _TINY] = 0.0  # So that scaling it back cannot underflow.
    error = row_norms((root @ root.T - gram).ravel())
    if not (row_norms(root).max() < 2 and up(error + rounding) <= shift):
        raise NotEnclosed
    square: Array = root * scales
    return square


def _raised(radius: Array) -> Array:
    radius *= _RAISE
    radius += _TINY
    return radius
