"""A delay T ↦ qT on one piece: it multiplies the coefficient of x^l by q^(l/γ)."""

from itertools import accumulate, islice, repeat
from operator import mul

from flint import arb, ctx

from abeltau import limits
from abeltau.balls.numbers import Poly, polynomial
from abeltau.form.delays import Delay
from abeltau.watch import spend


def factor_in_x(delay: Delay, gamma: int) -> arb:
    """Return q^(1/γ), by which the delay multiplies x."""
    _, ratio = delay.image(arb(0), arb(1))
    return ratio.root(gamma)


def power_factors(delay: Delay, gamma: int, count: int) -> list[arb]:
    """Return what it multiplies the first powers of x by."""
    spend(limits.product_work(count, ctx.prec))
    return list(islice(accumulate(repeat(factor_in_x(delay, gamma)), mul, initial=arb(1)), count))


def at_earlier_time(poly: Poly, delay: Delay, gamma: int) -> Poly:
    return polynomial(list(map(mul, poly.coeffs(), power_factors(delay, gamma, poly.length()))))
