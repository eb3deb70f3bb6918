"""Look at [exact] in two points, to about 30 digits: little enough to follow every solve."""

from contextlib import suppress

from flint import arb

from abeltau.algebra.evaluation import Program, constant_value
from abeltau.balls import decimals
from abeltau.balls.precision import working_precision
from abeltau.errors import AbelTauError
from abeltau.form.coordinates import T
from abeltau.solution.result import Solution

_BITS = 128  # More would show a smaller difference, and slow every solve with [exact].
# In seventeenths, so that a difference such as sin(16πt) does not vanish at both.
_STEPS, _POINTS = 17, (16, 5)


def contradictions(solution: Solution) -> list[str]:
    """Each is proved, by two disjoint balls. A formula that has no value gives none."""
    found = []
    for name in solution.problem.syntax.exact if solution.certified else ():
        with suppress(AbelTauError, ZeroDivisionError):
            found += _contradiction(solution, name)
    return found


def _contradiction(solution: Solution, name: str) -> list[str]:
    y, lowering = solution[name], solution._interval.lowering
    if not (exact := lowering.exact_solution(name)).symbols <= {T}:
        return []
    with working_precision(_BITS):
        formula = Program(exact, [T])
    for step in _POINTS:
        with working_precision(y._function.bits):
            share = arb(step) / _STEPS
            t = constant_value(lowering.left) + constant_value(lowering.length) * share
        with working_precision(_BITS):
            if (gap := (y(t) - formula(share)).abs_lower()) > 0:
                return [
                    f"The given exact {name} is not the solution: near {solution.problem.variable} "
                    f"= {t.str(6, radius=False)} it is off by at least {decimals.lower(gap)}. The "
                    "solution does not depend on it. Check the formula and the equations."
                ]
    return []
