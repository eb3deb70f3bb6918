"""Reduce a problem as it stands, and in another way only if that is refused or has no lattice.

So a problem that one release reduces is reduced alike by every later one, as saved files need.
"""

from collections.abc import Callable
from dataclasses import replace

from abeltau.errors import InputError
from abeltau.problem.problem import Problem
from abeltau.reduction.change_of_variable import changed_lowerings
from abeltau.reduction.lowering import Lowering
from abeltau.reduction.normal_form import NormalForm
from abeltau.reduction.operators import OperatorLowering, has_other_derivatives


def first_that_reduces(problem: Problem, reduce: Callable[[Lowering], NormalForm]) -> NormalForm:
    plain, rough = Lowering(problem), None
    try:
        if (rough := reduce(plain)).on_lattice:
            return rough
        others = other_lowerings(plain)
    except InputError:
        if rough:
            return rough
        if not (others := other_lowerings(plain)):
            raise
    refusals = []
    for lowering in others:
        try:
            lowering.confirm(form := reduce(lowering))
        except InputError as error:
            refusals.append(f"{error}\n{lowering.remark()}".rstrip())
        else:
            if form.on_lattice or not rough:
                return replace(form, chart=lowering.chart, only_powers_split=False)
    if rough:
        return rough
    raise InputError(refusals[0])


def other_lowerings(plain: Lowering) -> list[Lowering]:
    """Return the other ways to read a problem, the best first."""
    if has_other_derivatives(plain.problem):
        return [OperatorLowering(plain.problem)]
    return changed_lowerings(plain)
