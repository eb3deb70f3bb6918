"""Replace each switch by the branch that holds on a whole cell.

That branch is then modelled by itself, so a switch just outside the cell does no harm. Nor
does one exactly at its end, if the branch has the right value there or is only integrated.
"""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache, lru_cache

from flint import fmpq

from abeltau.algebra.calculus import derivative, rebuild, substitute
from abeltau.algebra.evaluation import approximate, is_entire, is_real
from abeltau.algebra.expression import ZERO, Expr, Rational, Removable
from abeltau.algebra.selections import Sampled, Selection, Switch
from abeltau.balls.numbers import rational
from abeltau.form.coordinates import T
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.powers import CoordinatePower

_Choices = tuple[tuple[Selection, Expr], ...]


def decided(functions: Functions, branch_of: Callable[[Selection], Expr | None]) -> Functions:
    """Return functions that equal these wherever the branches of `branch_of` hold."""
    choices: dict[Selection, Expr | None] = {}
    pending = list(_outermost(tuple(functions.exprs)))
    for node in pending:
        if node not in choices:
            choices[node] = branch = branch_of(node)
            pending += _outermost(tuple(node.children()) if branch is None else (branch,))
    made = tuple((node, branch) for node, branch in choices.items() if branch is not None)
    return with_branches(functions, made) if made else functions


def exact_range(node: Selection, cell: Cell) -> tuple[fmpq, fmpq] | None:
    """Return the least and the greatest value on the cell of the node's `line_of`, if any."""
    if (line := line_of(node)) is None:
        return None
    step = line[1] / (1 << cell.level)
    first = line[0] + step * cell.number
    return min(first, first + step), max(first, first + step)


@lru_cache(maxsize=1024)
def line_of(node: Selection) -> tuple[fmpq, fmpq] | None:
    """Return a and b ≠ 0 such that the test a + b·T selects what the node's own does, if any do."""
    constant, slope = straight_test(node) or (ZERO, ZERO)
    if slope == ZERO:
        return None
    if not isinstance(node, Sampled) and not isinstance(slope, Rational):  # Only its sign counts.
        if not is_real(slope) or (value := approximate(slope)).contains(0):
            return None
        size = slope if value > 0 else -slope
        constant, slope = constant / size, slope / size
    if isinstance(constant, Rational) and isinstance(slope, Rational):
        return rational(constant.value), rational(slope.value)
    return None


def straight_test(node: Selection) -> tuple[Expr, Expr] | None:
    """Return the constants a and b, if the node's test is a + b·T."""
    time = CoordinatePower(T, Fraction(1))
    if node.test.symbols != {time} or not is_entire(node.test):
        return None
    slope = derivative(node.test, time)
    return None if slope.symbols else (substitute(node.test, {time: ZERO}), slope)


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
