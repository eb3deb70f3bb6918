"""Random pieces of equations, as text, scaled to a random interval."""

import math
import re
from fractions import Fraction
from random import Random

from tests.soundness.case import Case
from tests.soundness.oracle.formulas import constant
from tests.soundness.oracle.truth import ClosedForm, PowerSeries

_LEFT_ENDS = ("1", "-1", "-5/2", "1/3", "-pi/2", "sqrt(2)", "-0.3", "e", "100")
_LENGTHS = ("1/2", "2", "3/2", "5", "pi", "sqrt(2)", "1/1000", "0.7", "40")


def at_s(formula: str) -> str:
    """Write a function of t at the variable of integration."""
    return re.sub(r"\bt\b", "s", re.sub(r"\bx\b", "r", formula))


def abel(order: Fraction, rest: str) -> str:
    return f"int({rest})" if order == 1 else f"int((t-s)^({order - 1})*{rest})"


class Draw(Random):
    """All orders and powers are multiples of 1/lattice, which keeps the degree moderate."""

    def __init__(self, seed: str):
        super().__init__(seed)
        self.lattice = self.choice((1, 2, 2, 2, 2, 3, 3, 4, 5, 6))
        self.left, self.length, self.is_complex = "0", "1", False

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def pick(self, *options):
        return self.choice(options)

    def move_interval(self, shift: float = 0.3, scale: float = 0.4) -> None:
        if self.chance(shift):
            self.left = self.choice(_LEFT_ENDS)
        if self.chance(scale):
            self.length = self.choice(_LENGTHS)

    @property
    def span(self) -> float:
        return float(constant(self.length))

    @property
    def unit(self) -> str:
        """The variable that runs from 0 to 1."""
        return "x" if self.length == "1" else f"(x/({self.length}))"

    def names(self, *sizes: int) -> list[str]:
        size = self.choice(sizes)
        return ["y"] if size == 1 else [f"y{k + 1}" for k in range(size)]

    def order(self, most: int = 1) -> Fraction:
        return Fraction(self.randint(1, most * self.lattice), self.lattice)

    def positive(self, size: float = 1) -> str:
        """A decimal of two digits, between a quarter of `size` and `size`."""
        return f"{size * self.uniform(0.25, 1):.2g}"

    def number(self, size: float = 1) -> str:
        real = self.pick("", "-") + self.positive(size)
        if self.is_complex and self.chance(0.7):
            return f"({real} {self.pick('+', '-')} {self.positive(size * 0.7)}*i)"
        return f"({real})"

    def gain(self, order: Fraction, strength: float = 1) -> str:
        """A factor that gives ∫ (t − s)^(order − 1) about this strength on the interval."""
        return self.number(strength / math.gamma(order) / self.span ** float(order))

    def powers(self, lowest: Fraction = Fraction(0)) -> list[tuple[str, Fraction]]:
        """The coefficients and exponents of a polynomial in a fractional power of x."""
        steps = {0 if self.chance(0.7) else 1, *self.choices(range(3 * self.lattice), k=2)}
        exponents = [lowest + Fraction(step, self.lattice) for step in sorted(steps)]
        return [(self.number(2 / self.span ** float(p)), p) for p in exponents]

    def polynomial(self, lowest: Fraction = Fraction(0)) -> str:
        return sum_of_powers(self.powers(lowest))

    def smooth(self) -> str:
        """A function whose series converges quickly on the whole interval."""
        u, c, root = self.unit, self.number(2), Fraction(1, self.lattice)
        return self.pick(
            self.polynomial(),
            f"exp({c}*{u})",
            f"cos({c}*{u})",
            f"({self.number()} + sin({c}*{u}^({root})))",
            f"{u}^({self.order()})*exp({c}*{u})",
        )

    def nonvanishing(self) -> str:
        """A function between about 1/2 and 2, with no zero or pole in a wide disc."""
        u = self.unit
        return self.pick(
            f"exp({self.number(0.7)}*{u})",
            f"(1 + {self.number(0.15)}*{u})",
            f"(1 + {self.number(0.1)}*{u}^2)",
            f"exp({self.number(0.6)}*{u}^({self.order()}))",
        )

    def polynomial_kernel(self) -> str:
        """A polynomial in t, s and fractional powers of their offsets, of size about 1."""
        reach = abs(float(constant(self.left))) + self.span
        terms = [self.number()] if self.chance(0.7) else []
        for _ in range(self.randint(not terms, 2)):
            if self.chance(0.6):
                p, q = self.randint(0, 2), self.randint(0, 2)
                terms.append(f"{self.number(reach ** -(p + q))}*t^{p}*s^{q}")
            else:
                p, q = self.order() * self.randint(0, 1), self.order()
                terms.append(f"{self.number(self.span ** -float(p + q))}*x^({p})*r^({q})")
        return f"({' + '.join(terms)})"

    def initial(self, order: Fraction) -> list[str]:
        return [
            self.pick("0", *[self.number(2 / self.span**k)] * 3) for k in range(math.ceil(order))
        ]

    def by_series(self, equations: list[str], initial=None, explicit=None) -> Case:
        """`explicit` restates the equations for the oracle, if it cannot use them as they are."""
        truth = PowerSeries(explicit or equations, initial or {})
        return Case(equations, truth, self.left, self.length, initial or {})

    def by_formula(self, equations: list[str], initial=None, manufacture=False, **exact) -> Case:
        return Case(
            equations, ClosedForm(exact), self.left, self.length, initial or {}, manufacture
        )


def sum_of_powers(powers: list[tuple[str, Fraction]]) -> str:
    return "(" + " + ".join(f"{c}*x^({p})" if p else c for c, p in powers) + ")"


def abel_of_powers(order: Fraction, powers: list[tuple[str, Fraction]]) -> str:
    """Return ∫ (t − s)^(order − 1) Σ c r^p ds in closed form."""
    return sum_of_powers([(f"{c}*beta({order}, {p + 1})", p + order) for c, p in powers])
