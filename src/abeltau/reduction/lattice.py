"""The one conversion from powers of T to steps, that is, to whole powers of x = T^(1/γ)."""

from fractions import Fraction

from abeltau.errors import BrokenInvariant


def is_on_lattice(power: Fraction, gamma: int) -> bool:
    return gamma % power.denominator == 0


def steps(power: Fraction, gamma: int) -> int:
    """Return n with T^power = x^n. Rounding would give another function, so it raises instead."""
    if not is_on_lattice(power, gamma):
        raise BrokenInvariant(f"the power {power} is not a multiple of 1/{gamma}")
    return power.numerator * (gamma // power.denominator)


def root_steps(lattice: int, gamma: int) -> int:
    """Return n with T^(1/lattice) = x^n."""
    return steps(Fraction(1, lattice), gamma)
