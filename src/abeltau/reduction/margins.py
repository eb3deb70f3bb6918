"""Choose powers that leave room beside a logarithm, or beside an irrational weight.

Any choice gives an equivalent normal form. A tight one makes it slow to solve.
"""

import math
from dataclasses import replace
from fractions import Fraction

from abeltau.algebra.endpoint import Factor, Z, factor_out
from abeltau.algebra.expression import Call, walk
from abeltau.balls.numbers import RealConstant
from abeltau.form.normal_form import Term

# The powers ε that may join a logarithm. A larger one lowers its sup 1/(eε), but leaves the term
# less gain. A change would alter the normal forms of saved files.
_MARGINS = [Fraction(1, 2**k) for k in range(2, 6)]


def usable_weight(weight: Fraction, *causes: Factor) -> Fraction:
    """Return a plain fraction for a weight that is irrational, or is just above a logarithm's.

    It lies well above, so that T^w·y vanishes at a rate that a graded mesh can follow.
    """
    if not 0 < weight < 1:
        return weight
    if not (isinstance(weight, RealConstant) or any(map(_has_logarithm, causes))):
        return weight
    steps = 2 ** math.ceil(math.log2(4 / float(1 - weight)))
    return Fraction(math.ceil(weight * steps) + 1, steps)


def with_gentle_slope(term: Term) -> Term:
    """Move more of S into a coefficient S^ε·log S, since its sup 1/(eε) enters the stability."""
    inner = term.inner
    if term.is_source or inner.power >= 0 or term.gain <= 0 or not _has_logarithm(inner):
        return term
    # The gain must stay above the whole number below it, for the initial conditions' sake.
    room = min((term.gain + 1 - math.ceil(term.gain)) / 2, (1 + inner.power) / 3)
    margin = next((margin for margin in _MARGINS if margin <= room), Fraction(0))
    return replace(term, inner=inner.times(Z ** (margin * inner.lattice), -margin))


def _has_logarithm(factor: Factor) -> bool:
    """Say whether it holds a logarithm that is infinite at 0."""
    calls = (n for n in walk(factor.regular) if isinstance(n, Call) and n.name == "log")
    arguments = (node.arguments[0] for node in calls if node.symbols == {Z})
    return any(factor_out(argument, Z, sharp=True).power != 0 for argument in arguments)
