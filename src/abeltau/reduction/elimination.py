"""Solve a linear system of exact expressions without introducing spurious poles."""

from collections.abc import Callable
from functools import cache

from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import ONE, ZERO, Expr, add
from abeltau.errors import InputError

# More couples more unknowns, but Cramer's rule takes about twice as many minors for each.
_LARGEST_VARIABLE_BLOCK = 8


def solve_symbolically(
    rows: list[dict[int, Expr]], rhs: list[Expr], reciprocal: Callable[[Expr], Expr]
) -> list[Expr]:
    """Return u with Σ_j rows[i][j]·u_j = rhs[i]. Only `reciprocal` divides.

    A pivot must be a nonzero constant or alone in its row: any other could vanish where the
    matrix is invertible. Cramer's rule does the rest.
    """
    pending = [(dict(row), value) for row, value in zip(rows, rhs, strict=True)]
    eliminated = []
    while (choice := _pivot([row for row, _ in pending])) is not None:
        (row, value), column = pending.pop(choice[0]), choice[1]
        inverse = reciprocal(row.pop(column))
        row, value = {j: entry * inverse for j, entry in row.items()}, value * inverse
        eliminated.append((column, row, value))
        for k, (other, other_value) in enumerate(pending):
            if (multiple := other.pop(column, None)) is not None:
                other |= {j: other.get(j, ZERO) - multiple * entry for j, entry in row.items()}
                pending[k] = (
                    {j: e for j, e in other.items() if e != ZERO},
                    other_value - multiple * value,
                )
    columns = sorted(set(range(len(rows))) - {column for column, *_ in eliminated})
    solution = _cramer(pending, columns, reciprocal)
    for column, row, value in reversed(eliminated):
        solution[column] = value - add(entry * solution[j] for j, entry in row.items())
    return [solution[j] for j in range(len(rows))]


def _pivot(rows: list[dict[int, Expr]]) -> tuple[int, int] | None:
    for i, row in enumerate(rows):
        for j, entry in row.items():
            if len(row) == 1 or not (entry.symbols or approximate(entry).contains(0)):
                return i, j
    return None


def _cramer(
    system: list[tuple[dict[int, Expr], Expr]],
    columns: list[int],
    reciprocal: Callable[[Expr], Expr],
) -> dict[int, Expr]:
    if any(not row for row, _ in system):
        return dict.fromkeys(columns, reciprocal(ZERO))
    if len(system) > _LARGEST_VARIABLE_BLOCK:
        raise InputError(
            f"More than {_LARGEST_VARIABLE_BLOCK} unknowns are coupled by variable coefficients "
            "outside the integrals. Solve each equation for its own unknown first."
        )

    @cache
    def minor(rows: tuple[int, ...], kept: tuple[int, ...]) -> Expr:
        if not rows:
            return ONE
        top = system[rows[0]][0]
        return add(
            (-1) ** k * top[j] * minor(rows[1:], kept[:k] + kept[k + 1 :])
            for k, j in enumerate(kept)
            if j in top
        )

    everything = tuple(range(len(system)))
    inverse = reciprocal(minor(everything, tuple(columns)))
    solution = {}
    for k, column in enumerate(columns):
        others = tuple(j for j in columns if j != column)
        cofactors = (minor(everything[:i] + everything[i + 1 :], others) for i in everything)
        top = add((-1) ** (i + k) * cofactor * system[i][1] for i, cofactor in enumerate(cofactors))
        solution[column] = top * inverse
    return solution
