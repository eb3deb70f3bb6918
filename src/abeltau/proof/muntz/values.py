"""One unknown on one Müntz piece, as a function of T in [0, 1]."""

from functools import cached_property
from itertools import accumulate
from operator import mul

from flint import arb, arb_poly, fmpz, fmpz_poly

from abeltau.algebra.expression import Rational
from abeltau.balls import chebyshev
from abeltau.balls.numbers import (
    Ball,
    Poly,
    absolute_sum,
    excess_bits,
    log2,
    power_of_two,
    to_fixed_point,
    widened,
)
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.approximation import GUARD_BITS, ExactPoint

_LONG = 50  # Terms for each power of x from which whole numbers beat balls, set-up included.
_MOST_GRIDS = 16  # Denominators whose tables are kept: memory against building one again.


class MuntzPolynomial:
    """One polynomial in x = T^(1/gamma)."""

    def __init__(self, poly: Poly, gamma: int, places: int) -> None:
        self._poly, self._gamma, self._places = poly, gamma, places
        self._grids: dict[int, tuple[list[fmpz_poly], arb]] = {}
        self._is_long = isinstance(poly, arb_poly) and len(poly) > _LONG * gamma

    @cached_property
    def bits(self) -> int:
        with working_precision(BOUND_BITS):
            size = excess_bits(absolute_sum(self._poly.coeffs()))
        return self._places + size + GUARD_BITS + len(self._poly).bit_length()

    @property
    def coefficients(self) -> list[Ball]:
        return list(self._poly.coeffs())

    def __call__(self, scaled: arb, exact: ExactPoint = lambda: None) -> Ball:
        x = _root(scaled, self._gamma)
        if log2(x.rad()) < GUARD_BITS // 2 - self.bits:
            if 0 < scaled < 1 and self._is_long and isinstance(point := exact(), Rational):
                top, bottom = point.value.as_integer_ratio()
                is_short = bottom.bit_length() * len(self._poly) < self.bits * self._gamma
                if is_short and self._integers:
                    parts, unit = self._over(bottom)
                    return arb_poly([part(top) for part in parts])(x) * unit
            return self._poly(x)
        # Horner's rule would inflate a wide ball beyond use.
        return widened(self._poly(x.mid()), x.rad() * self._steepest)

    @cached_property
    def _integers(self) -> list[fmpz]:
        """The coefficients times 2^bits, if those are whole."""
        integers, error = to_fixed_point(self._poly.coeffs(), self.bits)
        return integers if error.is_zero() else []

    def _over(self, denominator: int) -> tuple[list[fmpz_poly], arb]:
        """Write it as unit·Σ x^r·P_r(denominator·T). The P_r are quick at a short whole number."""
        if denominator not in self._grids:
            if len(self._grids) >= _MOST_GRIDS:
                self._grids.clear()
            gamma, top = self._gamma, (len(self._integers) - 1) // self._gamma
            powers = list(accumulate([denominator] * top, mul, initial=fmpz(1)))[::-1]
            parts = [
                fmpz_poly(list(map(mul, self._integers[r::gamma], powers))) for r in range(gamma)
            ]
            self._grids[denominator] = parts, power_of_two(-self.bits) / powers[0]
        return self._grids[denominator]

    @cached_property
    def _steepest(self) -> arb:
        with working_precision(self.bits):
            return chebyshev.sup_bound(self._poly.derivative(), self.bits)


def _root(scaled: arb, gamma: int) -> arb:
    """Return a ball with T^(1/γ) for every T of the ball that lies in [0, 1]."""
    if scaled > 0 and scaled <= 1:
        return scaled.root(gamma)
    ends = (scaled.lower().max(arb(0)), scaled.upper().min(arb(1)))
    low, high = (end.root(gamma) if end > 0 else arb(0) for end in ends)
    return low.union(high)
