"""Replace each switch by the branch that holds on a whole cell.

That branch is then modelled by itself, so a switch just outside the cell does no harm.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache

from abeltau.algebra.calculus import rebuild
from abeltau.algebra.expression import Expr, Removable, Symbol
from abeltau.algebra.selections import Selection
from abeltau.balls.numbers import Ball
from abeltau.mesh.functions import Functions
from abeltau.mesh.powers import CoordinatePower

_Choices = tuple[tuple[Selection, Expr], ...]


def decided(functions: Functions, box: Callable[[Symbol], Ball], has_unknowns: bool) -> Functions:
    """Return functions that equal these on the real boxes. Unknowns may have none."""
    choices: dict[Selection, Expr | None] = {}
    pending = list(_outermost(tuple(functions.exprs)))
    for node in pending:
        if node in choices:
            continue
        is_known = all(isinstance(symbol, CoordinatePower) for symbol in node.test.symbols)
        branch = None
        if is_known or has_unknowns:
            branch = node.branch_on(_alone(node.test).on_reals(0, box).real)
        choices[node] = branch
        pending += _outermost(tuple(node.children()) if branch is None else (branch,))
    made = tuple((node, branch) for node, branch in choices.items() if branch is not None)
    return _with_branches(functions, made) if made else functions


@lru_cache(maxsize=256)
def _alone(test: Expr) -> Functions:
    return Functions([test])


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
def _with_branches(functions: Functions, choices: _Choices) -> Functions:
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
