"""The sources of true values: a closed form, a power series, and collocation.

`values(left, length, digits)` returns a function from x, the distance from the left end, to the
value of each unknown. Its error is below 10^(−digits) times the size of the solution, if it is
called with GUARD_DIGITS more than that.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from mpmath import mp

from tests.soundness.oracle.collocation import collocate
from tests.soundness.oracle.expansion import Expansion, expand
from tests.soundness.oracle.formulas import constant, evaluate, parse
from tests.soundness.oracle.special import NotConverged, number

GUARD_DIGITS = 25
_MOST_TERMS = 30_000
_LONGEST_GAP = 8  # No generated series skips this many powers of x and then goes on.


@dataclass(frozen=True)
class ClosedForm:
    formulas: dict[str, str]

    def values(self, left: str, length: str, digits: int) -> Callable:
        def at(x):
            names = {"x": x, "t": constant(left) + x, "digits": digits}
            return {y: number(evaluate(parse(f), names)) for y, f in self.formulas.items()}

        return at


@dataclass(frozen=True)
class PowerSeries:
    equations: list[str]
    initial: dict[str, list[str]] = field(default_factory=dict)
    most_terms: int = _MOST_TERMS

    def values(self, left: str, length: str, digits: int) -> Callable:
        working = digits + GUARD_DIGITS
        while True:
            with mp.workdps(working):
                expansion = expand(self.equations, self.initial, constant(left))
                at, cancelled = _summed(expansion, constant(length), digits, self.most_terms)
            if digits + cancelled + 10 <= working:
                return mp.workdps(working)(at)
            working = digits + cancelled + GUARD_DIGITS

    def radius(self) -> float:
        """Estimate from the first terms how far from 0 the series converges."""
        expansion = expand(self.equations, self.initial, 0)
        terms = [term for y in expansion.solution.values() for term in y.terms(40) if term[0] > 20]
        return min((float(abs(c)) ** (-expansion.lattice / n) for n, c in terms), default=1.0)


@dataclass(frozen=True)
class SeriesOrCollocation(PowerSeries):
    """For equations y = g + int(k*z(s)), whose series may need very many terms if k is large."""

    most_terms: int = 5_000

    def values(self, left: str, length: str, digits: int) -> Callable:
        try:
            return super().values(left, length, digits)
        except NotConverged:
            with mp.workdps(working := digits + GUARD_DIGITS):
                lattice = expand(self.equations, {}, constant(left)).lattice
                at = collocate(self.equations, constant(left), constant(length), lattice, digits)
            return mp.workdps(working)(at)


@dataclass(frozen=True)
class Composed:
    """A truth in the variable u = `coordinate`, which is a rising formula in x that starts at 0."""

    inner: ClosedForm | PowerSeries
    coordinate: str

    def values(self, left: str, length: str, digits: int) -> Callable:
        reach = re.sub(r"\bx\b", f"({length})", self.coordinate)
        at = self.inner.values("0", reach, digits)
        return lambda x: at(number(evaluate(parse(self.coordinate), {"x": x})))


def _summed(expansion: Expansion, length, digits: int, most_terms: int) -> tuple[Callable, int]:
    """Return the sum as a function, and how many digits cancel in it."""
    lattice, solution = expansion.lattice, expansion.solution
    end, window = mp.root(length, lattice), _LONGEST_GAP * lattice
    sizes, sums, power = [], dict.fromkeys(solution, 0), end**-lattice
    for n in range(-lattice, most_terms):
        terms = {name: series[n] * power for name, series in solution.items()}
        sums = {name: sums[name] + term for name, term in terms.items()}
        sizes.append(max(map(abs, terms.values())))
        power *= end
        if n < 2 * window or n % lattice:
            continue
        # The first term stands for the values near the left end.
        size = max(next(filter(None, sizes), 0), *map(abs, sums.values()))
        tail, before = max(sizes[-window:]), max(sizes[-2 * window : -window])
        if tail <= before / 2 and tail * window * 100 <= size * mp.mpf(10) ** -digits:
            break
    else:
        raise NotConverged(f"the series has not settled after {most_terms} terms")
    kept = {name: series.terms(n) for name, series in solution.items()}

    def at(x):
        z, powers = mp.root(x, lattice), {}
        power = z**-lattice
        for k in range(-lattice, n + 1):
            powers[k], power = power, power * z
        return {name: mp.fdot((c, powers[k]) for k, c in own) for name, own in kept.items()}

    return at, int(mp.log10(max(sizes) / size)) + 1 if size else 0
