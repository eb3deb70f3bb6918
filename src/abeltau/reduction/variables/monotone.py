"""Write a function as a chain of steps, each proved one-to-one on the values that reach it."""

from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.evaluation import approximate, is_real
from abeltau.algebra.expression import (
    ONE,
    PI,
    ZERO,
    Call,
    Expr,
    Power,
    Symbol,
    add,
    summands,
    varying_part,
)
from abeltau.algebra.functions import call

_HALF = Fraction(1, 2)

# The inverse of each function, and the closed range of arguments on which it undoes the function.
_INVERSES: dict[str, tuple[str, Expr | None, Expr | None]] = {
    "exp": ("log", None, None),
    "log": ("exp", ZERO, None),
    "sinh": ("asinh", None, None),
    "asinh": ("sinh", None, None),
    "tanh": ("atanh", None, None),
    "atanh": ("tanh", -ONE, ONE),
    "atan": ("tan", None, None),
    "tan": ("atan", -PI / 2, PI / 2),
    "asin": ("sin", -ONE, ONE),
    "sin": ("asin", -PI / 2, PI / 2),
    "cos": ("acos", ZERO, PI),
    "cosh": ("acosh", ZERO, None),
}


class NotInvertible(ArithmeticError):
    """The function has no inverse in closed form, or is not proved to be one-to-one."""


@dataclass(frozen=True)
class Affine:
    slope: Expr
    shift: Expr = ZERO

    def forward(self, x: Expr) -> Expr:
        return self.slope * x + self.shift

    def inverse(self, y: Expr) -> Expr:
        return (y - self.shift) / self.slope


@dataclass(frozen=True)
class Raise:
    """A power of a number that is not negative."""

    exponent: Fraction

    def forward(self, x: Expr) -> Expr:
        return x**self.exponent

    def inverse(self, y: Expr) -> Expr:
        return y ** (1 / self.exponent)


@dataclass(frozen=True)
class Apply:
    name: str

    def forward(self, x: Expr) -> Expr:
        return call(self.name, x)

    def inverse(self, y: Expr) -> Expr:
        # Half angles show the branch point at y = 1 as a square root.
        if self.name == "cos":
            return 2 * call("asin", ((1 - y) / 2) ** _HALF)
        if self.name == "cosh":
            return 2 * call("asinh", ((y - 1) / 2) ** _HALF)
        return call(_INVERSES[self.name][0], y)


Step = Affine | Raise | Apply


def applied(steps: tuple[Step, ...], x: Expr) -> Expr:
    for step in steps:
        x = step.forward(x)
    return x


def steps_of(function: Expr, variable: Symbol, ends: tuple[Expr, Expr]) -> tuple[Step, ...]:
    """Return steps that give the function between the ends, up to a factor and a constant.

    Each step is real, continuous and strictly monotone there, so the ends bound all other values.
    """
    try:
        steps = _steps(function, variable, ends)
        for end in ends:
            approximate(applied(steps, end))
    except ZeroDivisionError:
        raise NotInvertible from None
    while steps and isinstance(steps[-1], Affine):
        steps = steps[:-1]
    return steps


def _steps(function: Expr, variable: Symbol, ends: tuple[Expr, Expr]) -> tuple[Step, ...]:
    if function == variable:
        return ()
    varying = [term for term in summands(function) if term.symbols]
    if len(varying) != 1:
        raise NotInvertible
    if (inner := varying_part(varying[0])) != function:
        slope, shift = varying[0] / inner, add(t for t in summands(function) if not t.symbols)
        if not (is_real(slope) and is_real(shift)) or approximate(slope).contains(0):
            raise NotInvertible
        return (*_steps(inner, variable, ends), Affine(slope, shift))
    if isinstance(function, Power):
        steps = _steps(function.base, variable, ends)
        if function.exponent.denominator == 1 and _lie_between(steps, ends, None, ZERO):
            steps = (*steps, Affine(-ONE))
            own: tuple[Step, ...] = Raise(function.exponent), Affine((-ONE) ** function.exponent)
        else:
            own = (Raise(function.exponent),)
        if _lie_between(steps, ends, ZERO, None):
            return (*steps, *own)
    if isinstance(function, Call) and function.name in _INVERSES:
        steps = _steps(function.arguments[0], variable, ends)
        if _lie_between(steps, ends, *_INVERSES[function.name][1:]):
            if function.name != "log":
                return (*steps, Apply(function.name))
            # With this unit, log(t/a) and log(t) − log(a) both vanish exactly at the first end.
            unit = applied(steps, ends[0])
            return (*steps, Affine(unit**-1), Apply("log"), Affine(ONE, call("log", unit)))
    raise NotInvertible


def _lie_between(
    steps: tuple[Step, ...], ends: tuple[Expr, Expr], low: Expr | None, high: Expr | None
) -> bool:
    values = [applied(steps, end) for end in ends]
    margins = [x - low for x in values if low is not None]
    margins += [high - x for x in values if high is not None]
    return all(x == ZERO or (is_real(x) and approximate(x) > 0) for x in margins)
