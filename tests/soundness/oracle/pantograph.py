"""The power series in u = t^a of an equation with proportional delays, by its recurrence."""

from collections.abc import Callable
from dataclasses import dataclass

from mpmath import mp

from tests.soundness.oracle.formulas import constant
from tests.soundness.oracle.special import NotConverged

_MOST_TERMS = 2_000
_SPARE_DIGITS = 60  # The terms of no generated series cancel by this much.


@dataclass(frozen=True)
class Pantograph:
    """D^a y is the sum of the terms below. Here y(0) = `start`, and y'(0) = 0 if a > 1.

    `linear` holds (c, q) for c·y(qt), and `products` holds (c, p, q) for c·y(pt)·y(qt).
    `integrals` holds (c, p, q) for c times the integral of (t − s)^(a−1)·y(s) from pt to qt.
    """

    order: str
    start: str
    linear: tuple[tuple[str, str], ...] = ()
    products: tuple[tuple[str, str, str], ...] = ()
    integrals: tuple[tuple[str, str, str], ...] = ()

    def values(self, left: str, length: str, digits: int) -> Callable:
        with mp.workdps(working := digits + _SPARE_DIGITS):
            a = constant(self.order)
            series = self._series(a, constant(length) ** a, digits)
        return mp.workdps(working)(lambda x: {"y": mp.polyval(series[::-1], x**a)})

    def _series(self, a, reach, digits: int) -> list:
        linear, products, integrals = (
            [list(map(constant, term)) for term in terms]
            for terms in (self.linear, self.products, self.integrals)
        )
        y, small = [constant(self.start)], 0
        for n in range(_MOST_TERMS):
            rate = sum(c * q ** (n * a) * y[n] for c, q in linear)
            for c, p, q in products:
                rate += c * sum((p**k * q ** (n - k)) ** a * y[k] * y[n - k] for k in range(n + 1))
            for c, p, q in integrals if n else ():
                rate += c * mp.betainc((n - 1) * a + 1, a, p, q) * y[n - 1]
            y.append(rate * mp.gammaprod([n * a + 1], [(n + 1) * a + 1]))
            is_small = abs(y[-1]) * reach ** (n + 1) < abs(y[0]) * mp.mpf(10) ** (-digits - 10)
            if (small := (small + 1) * is_small) > 5:
                return y
        raise NotConverged(f"the series has not settled after {_MOST_TERMS} terms")
