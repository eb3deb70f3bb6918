"""Hold a certified solution against the oracle."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from mpmath import mp

from tests.soundness.case import Case
from tests.soundness.oracle.formulas import constant, evaluate, parse
from tests.soundness.oracle.special import number
from tests.soundness.oracle.truth import GUARD_DIGITS

SHARES = tuple(map(Fraction, ("0", "1e-30", "1e-6", "1/97", "3/13", "1/2", "8/11", "0.96", "1")))
_DIGITS_BELOW_THE_BOUND = 8
_DIGITS_PAST_THE_PROMISE = 20
_DIGITS_AT_A_FIXED_DEGREE = 60
_LOW_DIGITS = 5
_SHARPNESS = 1.1


class Miss(AssertionError):
    """A claim of abeltau is false."""


def check(case: Case, solution, promised: bool = True) -> float:
    """Raise Miss unless every claim holds, and return the largest true error over its bound.

    A result that came with a refusal has `promised` no width, but must still enclose the truth.
    """
    for name in solution.unknowns:
        if not solution[name].error_bound.is_finite():
            raise Miss(f"{name} is certified with the bound {solution[name].error_bound}")
    digits = _oracle_digits(case, solution)
    with mp.workdps(digits + GUARD_DIGITS):
        comparison = _Comparison(case, solution, digits)
        for name in solution.unknowns:
            comparison.enclosures(name)
            if promised:
                comparison.width(name)
        return max(comparison.bounds(name) for name in solution.unknowns)


def _exact(point):
    """Convert a ball of radius 0, with no rounding."""
    mantissa, exponent = map(int, point.man_exp())
    with mp.workprec(mantissa.bit_length() + 1):
        return mp.mpf((mantissa, exponent))


def _middle(ball):
    return _exact(ball.real.mid()) + mp.j * _exact(ball.imag.mid())


def _oracle_digits(case: Case, solution) -> int:
    """Only the oracle's effort depends on the solution: enough to resolve the smallest bound."""
    components = [solution[name] for name in solution.unknowns]
    points = [case.point(share) for share in SHARES[::2]]
    size = max(abs(_middle(y.weighted(point))) for y in components for point in points)
    bound = min(_exact(y.error_bound) for y in components)
    most = _DIGITS_AT_A_FIXED_DEGREE
    if "digits" in case.options:
        most = case.options["digits"] + _DIGITS_PAST_THE_PROMISE + mp.log10(max(size, 1))
    needed = max(mp.log10(size / bound), 0) + _DIGITS_BELOW_THE_BOUND if size and bound else most
    return int(min(needed, most)) + 1


class _Comparison:
    """All values are weighted, that is, multiplied by (t − a)^weight."""

    def __init__(self, case: Case, solution, digits: int):
        self._case, self._solution, self._length = case, solution, constant(case.length)
        self._values = cache(case.truth.values(case.left, case.length, digits))
        self._size = max(abs(self._true(y, share)) for y in solution.unknowns for share in SHARES)
        self._slack = self._size * mp.mpf(10) ** -digits

    def _offset(self, share: Fraction):
        # The value at the left end may be a limit, so go closer than the precision can tell.
        return self._length * (number(share) or mp.eps**200)

    def _weight(self, name: str, share: Fraction):
        distance = evaluate(parse(self._case.distance), {"x": self._offset(share)})
        return distance ** number(self._solution[name].weight)

    def _true(self, name: str, share: Fraction):
        return self._values(self._offset(share))[name] * self._weight(name, share)

    def _error(self, name: str, share: Fraction):
        ball = self._solution[name].weighted(self._case.point(share))
        return abs(_middle(ball) - self._true(name, share))

    def enclosures(self, name: str) -> None:
        y = self._solution[name]
        for share in SHARES:
            point, true = self._case.point(share), self._true(name, share)
            balls = [(y.weighted(point), 1)]
            if share or not y.weight:
                balls.append((y(point), self._weight(name, share)))
            for ball, weight in balls:
                if not ball.is_finite():
                    raise Miss(f"{name}({point}) is {ball}")
                # Dividing a complex ball by the weight widens it a little.
                widest = _exact(y.error_bound) * (1.01 if weight == 1 else 1.5) + self._slack
                for part, value in ((ball.real, mp.re(true)), (ball.imag, mp.im(true))):
                    radius = _exact(part.rad()) * weight
                    distance = abs(_exact(part.mid()) * weight - value)
                    if not distance <= radius + self._slack:
                        raise Miss(
                            f"{name}({point}) has radius {mp.nstr(radius)}, and its middle is "
                            f"{mp.nstr(distance)} from the true {mp.nstr(true, 20)}"
                        )
                    if not radius <= widest:
                        raise Miss(f"{name}({point}) = {ball} is wider than its error bound")

    def width(self, name: str) -> None:
        y, options = self._solution[name], self._case.options
        bound = _exact(y.error_bound)
        if "digits" in options:
            unit = mp.mpf(10) ** -options["digits"]
            size = self._size or 1
            if size < bound / unit <= 1:
                names = self._solution.unknowns
                size = self._supremum(lambda at: max(abs(self._true(n, at)) for n in names))
            if not bound <= unit * min(1, size):
                raise Miss(f"the bound of {name}, {mp.nstr(bound)}, is wider than promised")
        elif "precision" not in options:
            widest = self._size * 1e-12 if y.error_is_zero else _exact(y.error_lower) * _SHARPNESS
            if self._size and not bound <= widest:
                raise Miss(f"the bounds of {name}, {y.error_lower} and {y.error_bound}, are apart")

    def bounds(self, name: str) -> float:
        y = self._solution[name]
        upper, lower = _exact(y.error_bound), y.error_lower and _exact(y.error_lower)
        error = max(self._error(name, share) for share in SHARES)
        if self._case.options.get("digits", 0) <= _LOW_DIGITS and upper > self._slack:
            error = max(error, *(self._error(name, share) for share in self._grid(24)))
        if lower and error + self._slack < lower:
            error = max(error, self._supremum(lambda at: self._error(name, at), enough=lower))
            if error * (1 + 1e-6) + self._slack < lower:
                raise Miss(f"the error of {name}, {mp.nstr(error)}, is below {mp.nstr(lower)}")
        # The middle of a ball is rounded, far below its radius.
        if not error <= upper * (1 + 1e-9) + self._slack:
            raise Miss(f"the error of {name}, {mp.nstr(error)}, is above {mp.nstr(upper)}")
        return float(error / upper) if upper > 1000 * self._slack else 0.0

    def _share(self, angle: float) -> Fraction:
        return Fraction(math.sin(angle * math.pi / 2) ** 2) ** min(self._solution.gamma, 100)

    def _grid(self, steps: int) -> list[Fraction]:
        return [self._share(k / steps) for k in range(steps + 1)]

    def _supremum(self, function: Callable, enough=mp.inf):
        """Climb each high peak of a grid, and refine the grid, until `enough` is reached."""
        best = 0
        for steps in (24, 96, 768):
            heights = [function(share) for share in self._grid(steps)]
            peaks = [k for k, h in enumerate(heights) if h == max(heights[max(k - 1, 0) : k + 2])]
            for k in sorted(peaks, key=heights.__getitem__, reverse=True)[:6]:
                angle, height = k / steps, heights[k]
                for halvings in range(1, 14):
                    step = 0.5**halvings / steps
                    trials = (max(angle - step, 0), min(angle + step, 1))
                    height, angle = max(
                        (height, angle), *((function(self._share(a)), a) for a in trials)
                    )
                    if (best := max(best, height)) >= enough:
                        return best
        return best
