"""Enclose a Chebyshev series of high degree on a cell, where Horner's rule would be useless."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, arb_poly

from abeltau.balls import chebyshev
from abeltau.balls.cover import Side, angle
from abeltau.balls.floats import up
from abeltau.balls.numbers import Ball, absolute_sum, log2, magnitude, power_of_two, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.watch import spend

# Terms of Taylor's formula. More let wider cells serve, and each costs a pass over the series.
_TERMS = 7
# The tail below this is only bounded. More bits give tighter boxes from a longer series.
_KEPT_BITS = 50
# A power that grows past this is not left to floats. It keeps every size in the range of `up`.
_MOST_GROWTH_BITS = 80
# A term z^k takes k products of complex floats, each off by less than 5·2^(−53) with the error of
# z, and a sum of 2n terms errs by less than 6n·2^(−53) of their sizes. This covers both, per term.
_ROUNDING = 2.0**-48
_PI = 3.1415927  # Above π.


@dataclass(frozen=True)
class _Strip:
    """Bounds for all angles up to some |Im θ|. `sizes` are those of the head's Taylor terms."""

    varying: arb
    tail: arb
    sizes: list[float] | None


class Curve:
    """The function Y(θ) = Σ c_k cos kθ."""

    def __init__(self, series: Sequence[Ball]) -> None:
        self.series = list(series) or [arb(0)]
        self.is_real = not any(isinstance(c, acb) for c in series)
        self._known: dict[tuple[Side, Side], acb] = {}

    @cached_property
    def _split(self) -> "_Split":
        return _Split(self.series, self.is_real)

    def enclose(self, real: Side, imag: Side = (0.0, 0.0)) -> acb:
        """Return a box that contains the series on the cell."""
        if (box := self._known.get((real, imag))) is None:
            with working_precision(BOUND_BITS):
                box = self._known[real, imag] = self._split.enclose(real, imag)
        return box


class _Split:
    """A head, whose coefficients are machine floats times one unit, and a tail that is bounded.

    The head is enclosed by Taylor's formula in θ. Since |cos kθ| ≤ exp(k|Im θ|), its j-th
    derivative is at most Σ k^j |c_k| exp(k|Im θ|).
    """

    def __init__(self, series: list[Ball], is_real: bool) -> None:
        self._first, self._is_real, total = series[0], is_real, absolute_sum(series)
        self._unit = unit = power_of_two(math.ceil(log2(total)) if total > 0 else 0)
        kept = chebyshev.trimmed(series, total * power_of_two(-_KEPT_BITS))[0]
        head = [complex(c / unit) for c in kept or series[:1]]
        sizes = [magnitude(c) for c in series]
        lost = [magnitude(c - acb(h) * unit) for c, h in zip(series, head, strict=False)]
        self._varying = arb_poly([0, *sizes[1:]])
        self._tail = arb_poly(lost + sizes[len(head) :])
        self._length = len(head)
        ratios = np.arange(len(head)) / np.arange(1, _TERMS + 1)[:, None]
        terms = np.vstack([head, head * ratios.cumprod(axis=0)])  # c_k·k^j/j!
        turns = np.array([1, 1j, -1, -1j])[np.arange(_TERMS) % 4, None] / 2
        # From the powers of exp(iθ), then those of exp(−iθ), to the Taylor coefficients.
        self._taylor = np.hstack([terms[:-1] * turns, terms[:-1] * turns.conj()])
        self._sizes = up(np.abs(terms.real) + np.abs(terms.imag))
        self._strips: dict[float, _Strip] = {}

    def _strip(self, imag: Side) -> _Strip:
        if (reach := abs(imag[0]) + imag[1]) not in self._strips:
            growth, sizes = (arb.pi() * arb(math.nextafter(reach, math.inf))).exp(), None
            if self._length * log2(growth) < _MOST_GROWTH_BITS:
                powers = np.full(self._length, math.nextafter(float(growth.upper()), math.inf))
                powers[0] = 1
                sizes = up(self._sizes @ powers.cumprod()).tolist()
            self._strips[reach] = _Strip(self._varying(growth), self._tail(growth), sizes)
        return self._strips[reach]

    def enclose(self, real: Side, imag: Side) -> acb:
        strip, on_axis = self._strip(imag), self._is_real and imag == (0.0, 0.0)
        if strip.sizes is not None:
            value, along, across = self._head(real, imag, strip.sizes)
            radii = [self._unit * arb(radius) + strip.tail for radius in (along, across)]
            if radii[0] < strip.varying and radii[1] < strip.varying:
                box = acb(value) * self._unit + acb(*(arb(0, magnitude(r)) for r in radii))
                return acb(box.real) if on_axis else box
        return acb(widened(self._first if on_axis else acb(self._first), strip.varying))

    def _head(self, real: Side, imag: Side, sizes: list[float]) -> tuple[complex, float, float]:
        """Return the centre and the two half-widths of a box around the head, over the unit."""
        spend(4e-5 + 1e-7 * self._length)
        turn = angle((real[0], 0.0), (imag[0], 0.0)).exp_pi_i()
        powers = np.empty((2, self._length), dtype=complex)
        powers[0], powers[1], powers[:, 0] = complex(turn), complex(1 / turn), 1
        # BLAS is avoided: its threads would cost more than this sum.
        taylor = np.einsum("jk,k->j", self._taylor, powers.cumprod(axis=1).ravel()).tolist()
        rounding, wide, high = (self._length + 8) * _ROUNDING, _PI * real[1], _PI * imag[1]
        # What follows the first j terms, over the j-th power of the step, is at most sizes[j].
        along = across = sizes[_TERMS]
        for j in range(_TERMS - 1, 0, -1):
            term, error = taylor[j], rounding * sizes[j]
            along, across = (
                min(abs(term.real) + error + along * wide + across * high, sizes[j]),
                min(abs(term.imag) + error + along * high + across * wide, sizes[j]),
            )
        radii = np.array([along * wide + across * high, along * high + across * wide])
        along, across = up(radii + rounding * sizes[0]).tolist()
        return taylor[0], along, across
