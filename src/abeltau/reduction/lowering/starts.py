"""How an unknown follows from its highest derivative, where Taylor's formula does not say it."""

from dataclasses import dataclass
from fractions import Fraction

from abeltau.algebra.calculus import substitute
from abeltau.algebra.expression import (
    ONE,
    ZERO,
    Call,
    Expr,
    add,
    base_and_exponent,
    factors_of,
    lift,
    multiply,
    refusal,
    summands,
    varying_part,
)
from abeltau.algebra.functions import call
from abeltau.algebra.zeros import multiplied_out
from abeltau.form.coordinates import GAP, S, T
from abeltau.language.tree import Place
from abeltau.reduction.lowering.calculus import derivative_near_start
from abeltau.reduction.lowering.quantities import by_quantity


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

    def divided(self, integrand: Expr) -> Expr:
        """Divide by the factor. Kept apart, exp(−λT) and exp(λS) would cost the bounds exp(λ)."""
        if self.factor == ONE:
            return integrand
        return add(
            _as_convolution(term / self.factor) * part
            for part, coefficient in by_quantity(integrand).items()
            for term in summands(coefficient)
        )

    def divisor(self, order: Fraction) -> Expr:
        return ONE if order else self.factor


def _as_convolution(product: Expr) -> Expr:
    """Join the exponentials of linear functions, and write their T as (T − S) + S."""
    kept, exponents = [], []
    for factor in factors_of(product):
        base, n = base_and_exponent(factor)
        if isinstance(base, Call) and base.name == "exp" and n.denominator == 1:
            argument = multiplied_out(base.arguments[0])
            if all(varying_part(term) in (ONE, T, S) for term in summands(argument)):
                exponents.append(argument * n)
                continue
        kept.append(factor)
    terms = summands(multiplied_out(substitute(add(exponents), {T: GAP + S})))
    of_gap = add(term for term in terms if GAP in term.symbols)
    return multiply([*kept, call("exp", of_gap), call("exp", add(terms) - of_gap)])


def normalised_power(p: Fraction) -> Expr:
    """Return T^p/Γ(p + 1), which is 0 at the poles of Γ."""
    return ZERO if p < 0 and p.denominator == 1 else T**p / call("gamma", lift(p + 1))


def limit_at_start(known: Expr, place: Place | None, order: int = 0) -> Expr:
    """Return the limit at T = 0 of a function, or of its derivative of this order."""
    factor = derivative_near_start(known, order)
    if factor.power < 0:
        raise refusal(
            "this operator needs its operand, and the derivatives of it below its order, to be "
            "finite at the left end. Check the powers in it.",
            place,
        )
    return factor.value_at_zero()
