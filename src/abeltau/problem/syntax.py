"""A problem as trees, and the checks that need only its names."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.advice.unexplained_names import listing, near_miss
from abeltau.language.names import Scope, is_builtin
from abeltau.language.parser import System, parse_expression, parse_system
from abeltau.language.sizes import checked_depth
from abeltau.language.statements import Passage
from abeltau.language.tree import Equation, Node
from abeltau.language.vocabulary import name_key
from abeltau.language.writing.printer import to_text
from abeltau.problem.constants import Arithmetic
from abeltau.problem.right_limits import LimitRemover, holds_limit
from abeltau.problem.source import Source
from abeltau.tables.samples import Samples


@dataclass(frozen=True)
class Syntax:
    """`parameters` may refer to each other, without cycles; `exact` follows the unknowns' order."""

    equations: tuple[Equation, ...]
    conditions: tuple[Equation, ...]
    interval: tuple[Node, Node]
    parameters: dict[str, Node]
    exact: dict[str, Node]
    terminals: tuple[Node, ...] = field(default=(), compare=False)
    histories: tuple[tree.History, ...] = ()
    data: dict[str, Samples] = field(default_factory=dict)

    def equation_nodes(self) -> Iterator[Node | Equation]:
        """Yield every node of the equations, but none of the conditions or histories."""
        for equation in self.equations:
            yield from tree.walk(equation)


def parse_source(source: Source, lenient: bool = False) -> tuple[Syntax, System]:
    """Return the trees to be solved, and the system as it is shown and saved."""
    constants = Scope.of(None, source.parameters)
    data = dict(source.data)
    scope = Scope.of(source.variable, source.parameters, data)
    constants.lenient = scope.lenient = lenient
    for key, name in scope.inputs.items():
        if key in scope.variable or key in scope.parameters:
            raise InputError(
                f"{source.label('data')}: '{name}' is also the variable or a parameter. Rename one."
            )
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
    syntax = Syntax(
        system.equations,
        system.conditions,
        (left, right),
        parameters,
        exact,
        system.terminals,
        system.histories,
        data,
    )
    used = {n.name for root in _roots(syntax) for n in tree.walk(root) if isinstance(n, tree.Input)}
    for name in data.keys() - used:
        raise InputError(
            f"{source.label('data')}: the equations do not use '{name}'. Write {name}"
            f"({source.variable}) where it belongs, or leave these samples out."
        )
    if parameters:
        _check_parameter_depths(syntax)
    if system.terminals:
        _check_terminals(syntax)
    if holds_limit([*_roots(syntax), *parameters.values()]):
        syntax, system = _without_idle_limits(syntax, system)
    if any(map(is_builtin, scope.unknowns)):
        _check_read_back(system, source)
    return syntax, system


def _without_idle_limits(syntax: Syntax, system: System) -> tuple[Syntax, System]:
    """What is shown and saved keeps `y(a^+)` unless a is the left end for all parameters."""
    arithmetic, left = Arithmetic(syntax.parameters), syntax.interval[0]

    def is_left_end(point: Node) -> bool:
        try:
            return arithmetic.constant(point) == arithmetic.constant(left)
        except InputError:  # The reduction will say what is wrong.
            return False

    always = LimitRemover(syntax.equations, syntax.parameters, lambda point: point == left)
    now = replace(always, is_left_end=is_left_end)
    solved = replace(
        syntax,
        equations=tuple(map(now, syntax.equations)),
        conditions=tuple(map(now, syntax.conditions)),
        histories=tuple(map(now, syntax.histories)),
        parameters={name: now.plain(x, may_jump=True) for name, x in syntax.parameters.items()},
        exact={name: now.plain(formula) for name, formula in syntax.exact.items()},
    )
    return solved, replace(system, statements=tuple(map(always, system.statements)))


def _check_terminals(syntax: Syntax) -> None:
    """Operators start at the interval's left end, so one that names its start must name that."""
    arithmetic = Arithmetic(syntax.parameters)
    left = syntax.interval[0]
    for terminal in syntax.terminals:
        if arithmetic.constant(terminal) != arithmetic.constant(left):
            start = to_text(terminal)
            raise tree.error_at(
                terminal,
                f"this operator starts at {start}, but the interval at {to_text(left)}. Only "
                f"operators that start at the left end are supported: let the interval start "
                f"at {start}, if the problem does.",
            )


def _check_read_back(system: System, source: Source) -> None:
    """A saved solution holds the printed equations, where `gamma(s)` must still be an unknown."""
    taken = (*source.parameters, *system.unknowns, source.variable, *dict(source.data))
    printed = tuple(Passage(to_text(statement, taken)) for statement in system.statements)
    try:
        scope = Scope.of(source.variable, source.parameters, dict(source.data))
        again = parse_system(printed, scope, source.exact)
    except InputError:
        again = None
    if again is None or _with_plain_marks(again) != _with_plain_marks(system):
        names = listing(name for name in system.unknowns if is_builtin(name_key(name)))
        raise InputError(
            f"{source.label('equations')}: written out, these equations do not tell your "
            f"unknown from the built-in name that it shares ({names}). Rename the unknown."
        )


def _with_plain_marks(system: System) -> tuple[Equation, ...]:
    """A limit that is printed away from its function is read back as another kind of mark."""
    keep = LimitRemover((), {}, lambda _: False)
    return tuple(
        tree.with_children(x, partial(keep.plain, may_jump=True)) for x in system.statements
    )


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
    yield from (*syntax.terminals, *syntax.histories)


def _parameters_in(root: Node | Equation) -> list[str]:
    return [node.name for node in tree.walk(root) if isinstance(node, tree.Parameter)]


def _check_parameter_depths(syntax: Syntax) -> None:
    """Refuse cycles, and chains of parameters too long to follow by recursion."""
    needs = {name: _parameters_in(value) for name, value in syntax.parameters.items()}
    try:
        ordered = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = f"this parameter depends on itself ({listing(cycle)}). Give one a plain value."
        raise tree.error_at(syntax.parameters[cycle[0]], message) from None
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
