"""Replace each switch by the branch that holds on a whole cell.

That branch is then modelled by itself, so a switch just outside the cell does no harm.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache

from flint import arb

from abeltau.algebra.calculus import derivative, rebuild
from abeltau.algebra.expression import Expr, Removable
from abeltau.algebra.selections import Selection, Switch
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.powers import CoordinatePower

_Choices = tuple[tuple[Selection, Expr], ...]


def decided(functions: Functions, values_of: Callable[[Expr], arb]) -> Functions:
    """Return functions that equal these wherever each test lies in the ball of `values_of`."""
    choices: dict[Selection, Expr | None] = {}
    pending = list(_outermost(tuple(functions.exprs)))
    for node in pending:
        if node not in choices:
            choices[node] = branch = node.branch_on(values_of(node.test))
            pending += _outermost(tuple(node.children()) if branch is None else (branch,))
    made = tuple((node, branch) for node, branch in choices.items() if branch is not None)
    return with_branches(functions, made) if made else functions


def kinks_in_unknowns(functions: Functions) -> list[Switch]:
    nodes = _outermost(tuple(functions.exprs))
    return [n for n in nodes if isinstance(n, Switch) and n.continuous and not is_known(n.test)]


def is_known(expr: Expr) -> bool:
    return all(isinstance(symbol, CoordinatePower) for symbol in expr.symbols)


@lru_cache(maxsize=256)
def is_straight(expr: Expr) -> bool:
    """Say whether a ball for the one symbol gives the range, with no overestimate."""
    return len(expr.symbols) == 1 and not derivative(expr, next(iter(expr.symbols))).symbols


@lru_cache(maxsize=256)
def functions_of(*exprs: Expr) -> Functions:
    return Functions(exprs)


@lru_cache(maxsize=1024)
def _outermost(exprs: tuple[Expr, ...]) -> tuple[Selection, ...]:
    seen: set[Expr] = set()

    def found(nodes: Iterable[Expr]) -> Iterator[Selection]:
        for node in nodes:
            # A quotient needs its numerator all the way to its zero, and not only on the cell.
            if node.symbols and node not in seen and not isinstance(node, Removable):
                seen.add(node)
                yield from [node] if isinstance(node, Selection) else found(node.children())

    return tuple(found(exprs))


@lru_cache(maxsize=256)
def with_branches(functions: Functions, choices: _Choices) -> Functions:
    branches: dict[Expr, Expr] = dict(choices)

    @cache
    def visit(node: Expr) -> Expr:
        if node in branches:
            return visit(branches[node])
        return node if isinstance(node, Removable) or not node.symbols else rebuild(node, visit)

    try:
        return Functions(list(map(visit, functions.exprs)))
    except ZeroDivisionError:  # A branch such as 0 in a denominator is left to the enclosures.
        return functions
