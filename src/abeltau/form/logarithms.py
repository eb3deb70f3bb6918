"""A kernel times a whole power of log(T − S).

No constant C makes |log u| ≤ C, but one makes it ≤ C·u^(−ε). So the kernel's `order` is a little
less than that of its power, and u^ε·log u is one more bounded part. Whatever is concluded from an
order, such as a weight or the gain of a term, then holds for this kind too.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.endpoint import Z
from abeltau.algebra.evaluation import is_real
from abeltau.algebra.expression import Expr
from abeltau.algebra.functions import call
from abeltau.form.kernels import Kernel, Part

# The share of an order up to 1 that is given up. More make the bounded part smaller, and a weight
# needed sooner. A change would alter the normal forms of saved files.
_MARGIN = Fraction(1, 64)


@dataclass(frozen=True)
class Logarithmic(Kernel):
    """The kernel `base` times (shift + log(T − S))^power. The real `shift` holds the time scale."""

    base: Kernel
    power: int
    shift: Expr

    @property
    def parts(self) -> tuple[Part, ...]:
        logarithm = (self.shift + call("log", Z)) ** self.power
        return (*self.base.parts, Part(Z ** (self.base.order - self.order) * logarithm, (1,)))

    @property
    def analytic_parts(self) -> tuple[Part, ...]:
        return self.base.parts

    @property
    def logarithms(self) -> int:
        return self.power

    def without_constant(self) -> tuple[Expr, Kernel]:
        constant, base = self.base.without_constant()
        return constant, Logarithmic(self.order, base, self.power, self.shift)

    def convolution_factor(self) -> Logarithmic:
        return Logarithmic(self.order, self.base.convolution_factor(), self.power, self.shift)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.base.faults()
        if not self.order < self.base.order:
            yield "a logarithm is not counted in its order"
        if self.power < 1 or self.base.logarithms or self.shift.symbols or not is_real(self.shift):
            yield "a logarithm is no whole power of a real constant plus log(t - s)"


def logarithmic(base: Kernel, power: int, shift: Expr) -> Logarithmic:
    return Logarithmic(base.order - _MARGIN * min(base.order, Fraction(1)), base, power, shift)
