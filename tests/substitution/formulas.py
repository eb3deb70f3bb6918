"""Solutions that are given by formulas."""

from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb


@dataclass
class Formula:
    """`value` takes the share of the interval."""

    value: object
    error_bound: object = 1e-25
    weight: Fraction = Fraction(0)
    cost: int = 10
    calls: int = 0

    def __post_init__(self):
        self.error_bound = arb(self.error_bound)

    def weighted(self, shares):
        self.calls += len(shares)
        return [acb(self.value(x)) for x in shares]
