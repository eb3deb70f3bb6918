"""The lattice γ, and the one conversion from powers of T to whole powers of x = T^(1/γ)."""

import math
from collections.abc import Sequence
from fractions import Fraction

from abeltau import limits
from abeltau.algebra.endpoint import Factor
from abeltau.algebra.expression import Power, Symbol, walk
from abeltau.balls.numbers import RealConstant
from abeltau.errors import BrokenInvariant
from abeltau.reduction.normal_form import Term


def lattice_of(forcing: Sequence[Factor], terms: Sequence[Term]) -> int | str:
    """Return the common denominator of all orders and powers, or why there is none in reach."""
    factors = [*forcing, *(f for term in terms for f in (term.outer, term.gap, term.inner))]
    mixed = [term.mixed for term in terms if term.mixed]
    powers = [*(term.order for term in terms), *(f.power for f in factors)]
    powers += (
        node.exponent
        for regular in {*(f.regular for f in factors), *(m.regular for m in mixed)}
        for node in walk(regular)
        if isinstance(node, Power) and isinstance(node.base, Symbol) and node.base.nonnegative
    )
    if irrational := next((p for p in powers if isinstance(p, RealConstant)), None):
        return (
            f"The order or power {irrational:.6g}… is not a plain rational number, as one piece "
            "needs it to be. A fraction near it would work, but poses a slightly different problem."
        )
    denominators = {p.denominator for p in powers} | {f.lattice for f in factors}
    denominators |= {n for m in mixed for n in (m.outer_lattice, m.ratio_lattice)}
    if (gamma := math.lcm(*denominators)) <= limits.GAMMA:
        return gamma
    listed = ", ".join(map(_shortened, sorted(denominators - {1})))
    return (
        f"The orders and powers have the denominators {listed}, so their common denominator "
        f"{_shortened(gamma)} is past the limit of {limits.GAMMA:,} for one piece. They are never "
        "rounded for you. The nearest fractions that share a denominator, such as hundredths, "
        "would work, but pose a slightly different problem."
    )


def _shortened(number: int) -> str:
    return f"{number:,}" if number < 10**20 else f"of {math.ceil(math.log10(number))} digits"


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
