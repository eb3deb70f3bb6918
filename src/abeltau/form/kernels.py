"""The kernel of an integral term: all that depends on both T and S.

Other modules know only `Kernel`. The reduction builds the kinds, and the bounds of each kind are
in `proof/mesh/kernels/` for many pieces and in `proof/muntz/kernels/` for one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from abeltau.algebra.endpoint import UNIT, Factor, Z
from abeltau.algebra.evaluation import is_real
from abeltau.algebra.expression import ONE, ZERO, Call, Expr, factors_of
from abeltau.algebra.functions import call

# The share of an order up to 1 that a logarithm takes. More make its bounded part smaller, and a
# weight needed sooner. A change would alter the normal forms of saved files.
_MARGIN = Fraction(1, 64)


@dataclass(frozen=True)
class Part:
    """A bounded factor `regular` of a kernel.

    With one lattice it is a function of Z = (T − S)^(1/n). With two it is a function of
    Z = T^(1/m) and V = (S/T)^(1/n), whose unit square is exactly the triangle 0 ≤ S ≤ T ≤ 1.
    """

    regular: Expr
    lattices: tuple[int, ...]

    @property
    def of_gap(self) -> bool:
        return len(self.lattices) == 1

    @property
    def outer_lattice(self) -> int:
        """The lattice of Z."""
        return self.lattices[0]


@dataclass(frozen=True)
class Tempering:
    """What a kernel has beside its power: constant·exp(rate·(T − S))."""

    constant: Expr
    rate: Expr


@dataclass(frozen=True)
class Kernel(ABC):
    """The function (T − S)^(order−1) times its `parts`. So `order` says how much it smooths."""

    order: Fraction

    @property
    @abstractmethod
    def parts(self) -> tuple[Part, ...]: ...

    @property
    def analytic_parts(self) -> tuple[Part, ...]:
        """The parts that came from the user's text, and must be proved analytic."""
        return self.parts

    @property
    def logarithms(self) -> int:
        """The power of log(T − S) in it."""
        return 0

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The parts that are functions of T − S alone."""
        return tuple(
            Factor(Fraction(0), p.outer_lattice, p.regular) for p in self.parts if p.of_gap
        )

    @property
    def is_convolution(self) -> bool:
        return all(part.of_gap for part in self.parts)

    @property
    def is_plain(self) -> bool:
        """Whether it is a constant multiple of its power."""
        return all(part.of_gap and not part.regular.symbols for part in self.parts)

    def tempering(self) -> Tempering | None:
        """Return its constant and its rate, if it is a plain or a tempered Abel kernel."""
        return None

    def without_constant(self) -> tuple[Expr, Kernel]:
        """Return a constant and a kernel whose product it is, so that multiples can share work."""
        return ONE, self

    def convolution_factor(self) -> Kernel:
        """Return it without the parts that are no functions of T − S."""
        return self

    def faults(self) -> Iterator[str]:
        """Say which assumptions of the proofs it breaks, apart from those on any function."""
        if not self.order > 0:
            yield "a kernel is not integrable at s = t"


@dataclass(frozen=True)
class Abel(Kernel):
    """The power alone."""

    @property
    def parts(self) -> tuple[Part, ...]:
        return ()

    def tempering(self) -> Tempering:
        return Tempering(ONE, ZERO)


@dataclass(frozen=True)
class Convolution(Kernel):
    """The power times a function of T − S, which has no power of its own."""

    gap_factor: Factor

    @property
    def parts(self) -> tuple[Part, ...]:
        return (Part(self.gap_factor.regular, (self.gap_factor.lattice,)),)

    def tempering(self) -> Tempering | None:
        constant: Expr = ONE
        rate: Expr = ZERO
        for factor in factors_of(self.gap_factor.regular):
            if not factor.symbols:
                constant *= factor
            elif isinstance(factor, Call) and factor.name == "exp" and self.gap_factor.lattice == 1:
                if (slope := factor.arguments[0] / Z).symbols:
                    return None
                rate += slope
            else:
                return None
        return Tempering(constant, rate)

    def without_constant(self) -> tuple[Expr, Kernel]:
        return (self.gap_factor.regular, Abel(self.order)) if self.is_plain else (ONE, self)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.gap_factor.power != 0:
            yield "a power of t - s is not counted in its order"


@dataclass(frozen=True)
class General(Kernel):
    """The power times a function of T and S that does not separate, as a `Part` of two lattices."""

    mixed_factor: Part

    @property
    def parts(self) -> tuple[Part, ...]:
        return (self.mixed_factor,)

    def convolution_factor(self) -> Kernel:
        return Abel(self.order)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if len(self.mixed_factor.lattices) != 2:
            yield "a kernel in t and s does not have a lattice for each"


@dataclass(frozen=True)
class Logarithmic(Kernel):
    """Another kernel times (log_shift + log(T − S))^log_power. The real shift holds the time scale.

    No constant bounds log u, but one bounds u^ε·log u. So `order` is less than the cofactor's by ε,
    and that is one more part. Whatever is concluded from an order then holds for this kind too.
    """

    cofactor: Kernel
    log_power: int
    log_shift: Expr

    @property
    def parts(self) -> tuple[Part, ...]:
        logarithm = (self.log_shift + call("log", Z)) ** self.log_power
        return (
            *self.cofactor.parts,
            Part(Z ** (self.cofactor.order - self.order) * logarithm, (1,)),
        )

    @property
    def analytic_parts(self) -> tuple[Part, ...]:
        return self.cofactor.parts

    @property
    def logarithms(self) -> int:
        return self.log_power

    def without_constant(self) -> tuple[Expr, Kernel]:
        constant, rest = self.cofactor.without_constant()
        return constant, replace(self, cofactor=rest)

    def convolution_factor(self) -> Logarithmic:
        return replace(self, cofactor=self.cofactor.convolution_factor())

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self.cofactor.faults()
        if not self.order < self.cofactor.order:
            yield "a logarithm is not counted in its order"
        if self.log_power < 1 or self.cofactor.logarithms:
            yield "a logarithm has no whole power of its own"
        if self.log_shift.symbols or not is_real(self.log_shift):
            yield "a logarithm's shift is no real constant"


def convolution(order: Fraction, gap: Factor = UNIT) -> Kernel:
    """Return the kernel (T − S)^(order−1)·gap(T − S), as the simplest kind that holds it."""
    return Abel(order) if gap == UNIT else Convolution(order, gap)


def logarithmic(cofactor: Kernel, power: int, shift: Expr) -> Kernel:
    """Return the cofactor times (shift + log(T − S))^power."""
    return Logarithmic(
        cofactor.order - _MARGIN * min(cofactor.order, Fraction(1)), cofactor, power, shift
    )
