"""Laurent series whose coefficients are computed on demand, so that they can define themselves."""

import math
from collections.abc import Callable
from fractions import Fraction

from mpmath import mp

from tests.soundness.oracle.special import call, number


class Series:
    """Coefficients outside start … stop are 0. A `known` series depends on no unknown."""

    def __init__(self, rule: Callable, start: int = 0, stop: float = math.inf, known: bool = True):
        self.rule, self.start, self.stop, self.known = rule, start, stop, known
        self._values: list = []
        self._nonzero: list = []

    def __getitem__(self, n: int):
        if not self.start <= n <= self.stop:
            return 0
        while (k := self.start + len(self._values)) <= n:
            value = self.rule(k) or 0
            self._values.append(value)
            if value:
                self._nonzero.append((k, value))
        return self._values[n - self.start]

    def terms(self, last: int) -> list:
        """Return the pairs (power, coefficient) up to this power, without the zeros."""
        self[min(last, self.stop)]
        return [term for term in self._nonzero if term[0] <= last]

    def mapped(self, change: Callable, shift: int = 0) -> "Series":
        """Replace each term c z^n by change(n, c) z^(n + shift)."""
        return Series(
            lambda n: (c := self[n - shift]) and change(n - shift, c),
            self.start + shift,
            self.stop + shift,
            self.known,
        )

    def __neg__(self) -> "Series":
        return self.mapped(lambda _, c: -c)

    def __add__(self, other: "Series") -> "Series":
        def rule(n):
            a, b = self[n], other[n]
            return a + b if a and b else a or b

        start, stop = min(self.start, other.start), max(self.stop, other.stop)
        return Series(rule, start, stop, self.known and other.known)

    def __sub__(self, other: "Series") -> "Series":
        return self + -other

    def __mul__(self, other: "Series") -> "Series":
        # A zero of the known factor spares a coefficient of the unknown that may not exist yet.
        a, b = sorted((self, other), key=lambda each: (not each.known, each.stop - each.start))
        start, stop, known = a.start + b.start, a.stop + b.stop, a.known and b.known
        if a.start == a.stop and a.known:
            factor = a[a.start]
            return b.mapped(lambda _, c: factor * c, a.start) if factor else monomial(0, 0)

        def rule(n):
            pairs = [(c, d) for k, c in a.terms(n - b.start) if (d := b[n - k])]
            return pairs and mp.fdot(pairs)

        return Series(rule, start, stop, known)

    def __truediv__(self, other: "Series") -> "Series":
        return self * other ** Fraction(-1)

    def __pow__(self, exponent: Fraction) -> "Series":
        if exponent.denominator == 1 and exponent >= 0:
            return math.prod([self] * int(exponent), start=monomial(1, 0))
        first = self.start
        while self.known and not self[first]:
            first += 1
        start, power = whole(first * exponent), number(exponent)

        def rule(n):
            if (m := n - start) == 0:
                return self[first] ** power
            # Compare coefficients in u w' = p u' w, where w = u^p.
            later = [(k - first, c) for k, c in self.terms(first + m)[1:]]
            pairs = [((power * k + k - m) * c, w) for k, c in later if (w := result[n - k])]
            return mp.fdot(pairs) / (m * self[first])

        result = Series(rule, start, start if first == self.stop else math.inf, self.known)
        return result


class OffLattice(Exception):
    """A power is not a whole number: the argument is its denominator."""


def whole(power: Fraction) -> int:
    if power.denominator > 1:
        raise OffLattice(power.denominator)
    return int(power)


def monomial(coefficient, power: int) -> Series:
    value = mp.convert(number(coefficient))
    return Series(lambda _: value, power, power)


def compose(name: str, u: Series) -> Series:
    """Return f(u) from f(u)' = f'(u) u'."""
    if name == "sqrt":
        return u ** Fraction(1, 2)
    one, du = monomial(1, 0), Series(lambda n: n * u[n], 1, max(u.stop, 1), u.known)

    def antiderivative(function: str, rate: Callable[[], Series]) -> Series:
        return Series(lambda n: rate()[n] / mp.mpf(n) if n else call(function, u[0]), known=u.known)

    f = antiderivative(name, lambda: rate)
    if name in ("sin", "cos"):
        partner = antiderivative("cos" if name == "sin" else "sin", lambda: partner_rate)
        rate, partner_rate = du * partner, du * f
        rate, partner_rate = (rate, -partner_rate) if name == "sin" else (-rate, partner_rate)
    else:
        slopes = {
            "exp": lambda: f,
            "log": lambda: one / u,
            "atan": lambda: one / (one + u * u),
            "tanh": lambda: one - f * f,
        }
        rate = du * slopes[name]()
    return f
