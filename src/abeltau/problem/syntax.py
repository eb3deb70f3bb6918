"""A problem as trees, and the checks that need only its names."""

from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.names import Scope
from abeltau.language.parser import System, checked_depth, parse_expression, parse_system
from abeltau.language.strays import listing, near_miss
from abeltau.language.tree import Equation, Node
from abeltau.language.vocabulary import name_key
from abeltau.problem.source import Source


@dataclass(frozen=True)
class Syntax:
    """`parameters` may refer to each other, without cycles; `exact` follows the unknowns' order."""

    equations: tuple[Equation, ...]
    conditions: tuple[Equation, ...]
    interval: tuple[Node, Node]
    parameters: dict[str, Node]
    exact: dict[str, Node]


def parse_source(source: Source) -> tuple[Syntax, System]:
    """Return the trees, and the system with its unknowns."""
    constants = Scope.of(None, source.parameters)
    scope = Scope.of(source.variable, source.parameters)
    if name_key(source.variable) in scope.parameters:
        raise InputError(
            f"{source.label('parameters')}: '{source.variable}' is the variable, so it cannot "
            "be a parameter too. Rename one of them."
        )
    parameters = {
        name: parse_expression(line.text, line.label, constants)
        for name, line in source.parameters.items()
    }
    left, right = (parse_expression(line.text, line.label, constants) for line in source.interval)
    system = parse_system(source.passages, scope, source.exact)
    exact = _parse_exact(source, scope)
    syntax = Syntax(system.equations, system.conditions, (left, right), parameters, exact)
    if parameters:
        _check_parameter_depths(syntax)
    return syntax, system


def _parse_exact(source: Source, scope: Scope) -> dict[str, Node]:
    given = {name_key(name): line for name, line in source.exact.items()}
    unknowns = scope.unknowns.values()
    for name in source.exact:
        if name_key(name) not in scope.unknowns:
            raise InputError(
                f"{source.label('exact')}: '{name}' is not an unknown.{near_miss(name, unknowns)} "
                f"The unknowns are {listing(unknowns)}."
            )
    missing = [name for key, name in scope.unknowns.items() if key not in given]
    if source.manufacture and missing:
        raise InputError(
            f"{source.label('manufacture')}: this needs the exact solution of every unknown. "
            f"Add {listing(missing)} to 'exact'."
        )
    return {
        name: parse_expression(given[key].text, given[key].label, scope)
        for key, name in scope.unknowns.items()
        if key in given
    }


def _roots(syntax: Syntax) -> Iterator[Node | Equation]:
    yield from (*syntax.equations, *syntax.conditions, *syntax.interval, *syntax.exact.values())


def _parameters_in(root: Node | Equation) -> list[str]:
    return [node.name for node in tree.walk(root) if isinstance(node, tree.Parameter)]


def _check_parameter_depths(syntax: Syntax) -> None:
    """Refuse cycles, and chains of parameters too long to follow by recursion."""
    needs = {name: _parameters_in(value) for name, value in syntax.parameters.items()}
    try:
        ordered = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        place = syntax.parameters[cycle[0]].place
        assert place is not None
        message = f"this parameter depends on itself ({listing(cycle)}). Give one a plain value."
        raise InputError(place.explain(message)) from None
    depths: dict[str, int] = {}
    for name in ordered:
        depths[name] = checked_depth(syntax.parameters[name], depths)
    for root in _roots(syntax):
        checked_depth(root, depths)


def used_parameters(syntax: Syntax) -> set[str]:
    """Return the parameters on which the problem depends, directly or through others."""
    used: set[str] = set()
    pending = [name for root in _roots(syntax) for name in _parameters_in(root)]
    while pending:
        name = pending.pop()
        if name not in used:
            used.add(name)
            pending += _parameters_in(syntax.parameters[name])
    return used
