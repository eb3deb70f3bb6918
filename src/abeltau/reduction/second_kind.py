"""The way into the reduction: from an initial-value problem to its normal form."""

from fractions import Fraction

from abeltau.algebra.expression import Expr
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.reduction.conditions.family import family_of
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.readings import first_reading, first_that_reduces
from abeltau.reduction.rows import Reduction, form_of
from abeltau.watch import phase


def normal_form(problem: Problem) -> NormalForm:
    with phase("reduce"):
        if family_of(problem):
            raise InputError(
                "This problem has conditions away from the start, or an integral between fixed "
                "limits. It can be solved to a number of digits, but has no Tau solution of one "
                "degree. Solve it with digits."
            )
        return first_that_reduces(problem, form_of)


def solved_equations(problem: Problem) -> tuple[Lowering, list[Fraction], dict[int, Expr]]:
    """Return the lowering behind `normal_form`, each unknown's highest order, and each F_j."""
    lowering, _ = first_reading(problem, form_of)
    return lowering, *Reduction(lowering).solved()
