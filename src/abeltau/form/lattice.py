"""The lattice γ, and the one conversion from powers of T to whole powers of x = T^(1/γ)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from abeltau import limits
from abeltau.algebra.endpoint import Factor
from abeltau.algebra.expression import Power, Symbol, walk
from abeltau.balls.numbers import RealConstant
from abeltau.errors import BrokenInvariant
from abeltau.form.normal_form import Term, all_factors, all_lattices, all_regular_parts
from abeltau.quoting import brief

USE_PIECES = (
    "Leave out the options that ask for one piece (--pieces one, --degree, --basis, --method and "
    "--as-printed) to solve this very problem."
)
# For the fraction that a refusal offers: a larger one is closer to the order, and slower to solve.
_EASY_DENOMINATOR = 100


def all_powers(forcing: Sequence[Factor], terms: Sequence[Term]) -> list[Fraction]:
    """Return the orders of the kernels, and the powers that are split off the other functions."""
    return [*(t.kernel.order for t in terms), *(f.power for f in all_factors(forcing, terms))]


def lattice_of(forcing: Sequence[Factor], terms: Sequence[Term]) -> int | str:
    """Return the common denominator of all orders and powers, or why there is none in reach."""
    powers = all_powers(forcing, terms)
    powers += (
        node.exponent
        for regular in all_regular_parts(forcing, terms)
        for node in walk(regular)
        if isinstance(node, Power) and isinstance(node.base, Symbol) and node.base.nonnegative
    )
    if odd := next((p for p in powers if p.denominator > limits.GAMMA), None):
        return (
            f"One piece needs rational orders and powers with denominators up to {limits.GAMMA:,}, "
            f"but one here is {_decimal(odd)} (numbers are "
            f"exact, and are never rounded for you). {_nearest_workable(Fraction(float(odd)))} "
            f"{USE_PIECES}"
        )
    denominators = {p.denominator for p in powers} | all_lattices(forcing, terms)
    if (gamma := math.lcm(*denominators)) <= limits.GAMMA:
        return gamma
    listed = ", ".join(map(str, sorted(denominators - {1})))
    return (
        f"The orders and powers have the denominators {listed}, so their common denominator "
        f"{gamma:,} is past the limit of {limits.GAMMA:,} for one piece. They are never "
        "rounded for you. The nearest fractions that share a denominator, such as hundredths, "
        f"would work, but pose a slightly different problem. {USE_PIECES}"
    )


def _decimal(power: Fraction) -> str:
    """A float would make a tiny power look like 0."""
    is_plain = not isinstance(power, RealConstant) and float(power)
    return str(float(power)) if is_plain else brief(power)


def _nearest_workable(value: Fraction) -> str:
    def nearest(denominator: int) -> Fraction:
        return value.limit_denominator(denominator) or Fraction(1, denominator)

    close, easy = nearest(limits.GAMMA), nearest(_EASY_DENOMINATOR)
    faster = f"; {easy} is faster" if easy != close else ""
    return (
        f"The nearest workable fraction is {close}{faster}. It poses a slightly different problem."
    )


def is_on_lattice(power: Fraction, gamma: int) -> bool:
    return gamma % power.denominator == 0


def steps(power: Fraction, gamma: int) -> int:
    """Return n with T^power = x^n. Rounding would give another function, so it raises instead."""
    if not is_on_lattice(power, gamma):
        raise BrokenInvariant(f"the power {brief(power)} is not a multiple of 1/{gamma}")
    return power.numerator * (gamma // power.denominator)


@lru_cache(maxsize=64)
def root_steps(lattice: int, gamma: int) -> int:
    """Return n with T^(1/lattice) = x^n."""
    return steps(Fraction(1, lattice), gamma)
