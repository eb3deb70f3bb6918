"""How an unknown follows from its highest derivative, where Taylor's formula does not say it."""

from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.endpoint import factor_out
from abeltau.algebra.expression import ONE, ZERO, Expr, add, lift, refusal
from abeltau.algebra.functions import call
from abeltau.language.tree import Place
from abeltau.reduction.quantities import T


@dataclass(frozen=True)
class Start:
    """factor·y = Σ c·T^p/Γ(p + 1) + I^a(the highest derivative), over the `powers` p and their c.

    The derivatives of the unknown then stand for those of factor·y. For the conditions to hold,
    the integral must vanish faster than T^flatness.
    """

    powers: dict[Fraction, Expr]
    factor: Expr = ONE
    flatness: int | None = None
    is_caputo: bool = True

    def derivative(self, order: Fraction) -> Expr:
        """Return the derivative of the sum. Caputo's drops the powers below its order."""
        kept = {p: c for p, c in self.powers.items() if p >= order or not self.is_caputo}
        return add(c * normalised_power(p - order) for p, c in kept.items())

    def divisor(self, order: Fraction) -> Expr:
        return ONE if order else self.factor


def normalised_power(p: Fraction) -> Expr:
    """Return T^p/Γ(p + 1), which is 0 at the poles of Γ."""
    return ZERO if p < 0 and p.denominator == 1 else T**p / call("gamma", lift(p + 1))


def limit_at_start(known: Expr, place: Place | None) -> Expr:
    factor = factor_out(known, T)
    if factor.power < 0:
        raise refusal(
            "this operator needs its operand, and the derivatives of it below its order, to be "
            "finite at the left end. Check the powers in it.",
            place,
        )
    return ZERO if factor.power else factor.leading_coefficient()
