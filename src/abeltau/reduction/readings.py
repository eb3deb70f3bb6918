"""Reduce a problem as it stands, and in another way only if that is refused or has no lattice.

So a problem that one release reduces is reduced alike by every later one, as saved files need.
For the same reason, an implicit form comes last.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm
from abeltau.language import tree
from abeltau.problem.problem import Problem
from abeltau.reduction.derivatives.nonsingular import NoStart
from abeltau.reduction.derivatives.operators import OperatorLowering
from abeltau.reduction.lowering.equations import Lowering
from abeltau.reduction.variables.change_of_variable import changed_lowerings, runs_backward


def first_that_reduces(problem: Problem, reduce: Callable[[Lowering], NormalForm]) -> NormalForm:
    return first_reading(problem, reduce)[1]


def first_reading(
    problem: Problem, reduce: Callable[[Lowering], NormalForm]
) -> tuple[Lowering, NormalForm]:
    """Return the form with the lowering that gave it."""
    plain = Lowering(problem)
    if not (others := other_lowerings(plain)):
        return plain, reduce(plain)
    plain.needs_lattice = True
    with suppress(InputError):
        if (form := reduce(plain)).on_lattice:
            return plain, form
    refusals, implicit = [], []
    for lowering in others:
        try:
            lowering.confirm(form := reduce(lowering))
        except InputError as error:
            kind = NoStart if isinstance(error, NoStart) else InputError
            refusals.append(kind(f"{error}\n{lowering.remark()}".rstrip()))
        else:
            form = replace(form, chart=lowering.chart, only_powers_split=False)
            if not form.sides:
                return lowering, form
            implicit.append((lowering, form))
    with suppress(InputError):
        if not (form := reduce(plain := Lowering(problem))).sides or not implicit:
            return plain, form
    if implicit:
        return implicit[0]
    raise refusals[0]


def other_lowerings(plain: Lowering) -> list[Lowering]:
    """Return the other ways to read a problem, the best first."""
    if _has_other_derivatives(plain.problem) and not runs_backward(plain):
        return [OperatorLowering(plain.problem)]
    return changed_lowerings(plain)


def _has_other_derivatives(problem: Problem) -> bool:
    return any(
        isinstance(node, tree.NamedDerivative)
        or (isinstance(node, tree.Derivative) and _has_known_factor(node.body))
        for node in problem.syntax.equation_nodes()
    )


def _has_known_factor(body: tree.Node) -> bool:
    nodes = list(tree.walk(body))
    unknowns = [node for node in nodes if isinstance(node, tree.Unknown)]
    arguments = {id(part) for unknown in unknowns for part in tree.walk(unknown)}
    varies = any(isinstance(node, tree.Variable) and id(node) not in arguments for node in nodes)
    products = (node for node in nodes if isinstance(node, tree.Binary) and node.operator != "^")
    return (varies and bool(unknowns)) or any(map(_scales_an_unknown, products))


def _scales_an_unknown(product: tree.Binary) -> bool:
    """A factor may vary without naming the variable, as samples and I[1](1) do."""
    known = [side for side in tree.children(product) if not tree.unknowns_in(side)]
    return len(known) == 1 and bool(tree.free_variables(known[0], ""))
