"""Sums of shifted powers, and their integrals against a kernel, term by term.

Call everything with DIGITS + 10 digits. Coefficients are written with DIGITS, and the series of a
kernel's factor is cut at that size, which is far below what any check resolves.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from mpmath import mp

from tests.soundness.oracle.formulas import constant
from tests.soundness.oracle.special import number

DIGITS = 30
LONGEST = 1.5  # No interval is longer.
_ROUNDING = 10.0 ** -(DIGITS + 6)  # What is left where terms cancel.


def decimal(c) -> str:
    real, imaginary = (
        mp.nstr(part, DIGITS, min_fixed=-mp.inf, max_fixed=mp.inf) for part in (mp.re(c), mp.im(c))
    )
    return f"({real} + ({imaginary})*i)" if mp.im(c) else f"({real})"


class Powers:
    """Σ c·(x − d)^p, where each term is 0 before its d. It is made from triples (d, p, c)."""

    def __init__(self, terms):
        sums = defaultdict(int)
        for d, p, c in terms:
            sums[Fraction(d), Fraction(p)] += c
        self.terms = [(d, p, c) for (d, p), c in sums.items() if abs(c) > _ROUNDING]

    def __add__(self, other: "Powers") -> "Powers":
        return Powers(self.terms + other.terms)

    def __mul__(self, other: "Powers") -> "Powers":
        assert not any(d for d, _, _ in self.terms + other.terms)
        return Powers(
            (0, p + q, b * c) for (_, p, b), (_, q, c) in product(self.terms, other.terms)
        )

    def __call__(self, x: Fraction):
        return mp.fsum(c * number(x - d) ** number(p) for d, p, c in self.terms if d <= x)

    def times(self, factor) -> "Powers":
        return Powers((d, p, c * factor) for d, p, c in self.terms)

    def delayed(self, lag: Fraction) -> "Powers":
        return Powers((d + lag, p, c) for d, p, c in self.terms)

    def slowed(self, ratio: Fraction) -> "Powers":
        return Powers((d / ratio, p, c * number(ratio) ** number(p)) for d, p, c in self.terms)

    def after(self, start: Fraction) -> "Powers":
        """Return the function that is 0 before `start`. Powers that begin earlier must be whole."""
        earlier = [(d, p, c) for d, p, c in self.terms if d < start]
        assert all(p.denominator == 1 for _, p, _ in earlier)
        return Powers(term for term in self.terms if term[0] >= start) + Powers(
            (start, k, c * math.comb(int(p), k) * number(start - d) ** int(p - k))
            for d, p, c in earlier
            for k in range(int(p) + 1)
        )

    def primitive(self) -> "Powers":
        return Powers((d, p + 1, c / number(p + 1)) for d, p, c in self.terms)

    def text(self, order: str = "0", logarithm: bool = False) -> str:
        """Write the sum, with `order` added to each power, and perhaps times log(x − d)."""
        terms = []
        for d, p, c in self.terms:
            base, power = f"(x - {d})" if d else "x", p if order == "0" else f"{order} + {p}"
            term = f"{base}^({power})" if power else "1"
            term += f"*log({base})" * logarithm
            if d and not logarithm and constant(f"{power}") > 0:
                term = f"max({base}, 0)^({power})"
            elif d:
                term = f"piecewise((0, x < {d}), {term})"
            terms.append(f"{decimal(c)}*{term}")
        return f"({' + '.join(terms) or 0})"


@dataclass(frozen=True)
class Kernel:
    """gap^(order − 1)·log(gap)·cos(frequency·gap)·exp(mixing·x·r), for r from 0 to reach·x."""

    order: str
    logarithm: bool = False
    frequency: str = "0"
    mixing: str = "0"
    reach: Fraction = Fraction(1)

    def text(self) -> str:
        factors = (
            (f"gap^({self.order} - 1)", self.order != "1"),
            ("log(gap)", self.logarithm),
            (f"cos({self.frequency}*gap)", self.frequency != "0"),
            (f"exp({self.mixing}*x*r)", self.mixing != "0"),
        )
        return "".join(f"{factor}*" for factor, present in factors if present)

    def integral(self, f: Powers) -> str:
        """With ξ = x − d and r = d + ξ·v, each term leaves a power of ξ times a Beta integral."""
        if self.reach != 1 and not self.text():
            return f.primitive().slowed(self.reach).text()
        plain, logarithmic = [], []
        for d, p, c in f.terms:
            assert self.reach == 1 or not d
            for (n, j, m), factor in self._factor(number(d)).items():
                a, b = constant(self.order) + m, number(p) + j + 1
                logarithmic.append((d, p + n, c * factor * self._moment(a, b)))
                if self.logarithm:
                    plain.append((d, p + n, c * factor * self._logarithmic_moment(a, b)))
        text = Powers(logarithmic).text(self.order, self.logarithm)
        return f"({text} + {Powers(plain).text(self.order)})" if plain else text

    def _moment(self, a, b):
        """Return ∫ (1 − v)^(a − 1)·v^(b − 1) dv, from 0 to the reach."""
        return mp.beta(a, b) if self.reach == 1 else mp.betainc(b, a, 0, number(self.reach))

    def _logarithmic_moment(self, a, b):
        return mp.diff(lambda order: self._moment(order, b), a)

    def _factor(self, d) -> dict:
        """Return the coefficients of ξ^n·v^j·(1 − v)^m in the analytic factor."""
        mixing = constant(self.mixing)
        cosine = _exponential(mp.j * constant(self.frequency), (1, 0, 1))
        series = {key: c.real * mp.exp(mixing * d * d) for key, c in cosine.items() if c.real}
        for rate, step in ((mixing, (2, 1, 0)), (mixing * d, (1, 1, 0)), (mixing * d, (1, 0, 0))):
            sums = defaultdict(int)
            for (key, b), (more, c) in product(series.items(), _exponential(rate, step).items()):
                if _matters(b * c, key[0] + more[0]):
                    sums[tuple(map(sum, zip(key, more, strict=True)))] += b * c
            series = sums
        return series


def _exponential(rate, step: tuple[int, int, int]) -> dict:
    series, k = {}, 0
    while _matters(c := rate**k / mp.factorial(k), k * step[0]):
        series[tuple(k * exponent for exponent in step)] = c
        k += 1
    return series


def _matters(c, power: int) -> bool:
    return abs(c) * LONGEST**power > 10.0**-DIGITS
