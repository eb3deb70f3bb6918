"""Write the paper's form, given by matrices, as equations."""

from collections.abc import Collection
from fractions import Fraction
from typing import Any

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language import tree
from abeltau.language.names import Scope
from abeltau.language.parser import parse_constant, parse_expression
from abeltau.language.tree import Node
from abeltau.language.writing.printer import to_text
from abeltau.problem.source import as_list

_ZERO, _ONE = tree.Number(Fraction(0)), tree.Number(Fraction(1))
_T, _S = tree.Variable("t"), tree.Variable("s")


def equations_from_matrices(
    alpha: object, kernel: object, forcing: object, parameters: Collection[str]
) -> list[str]:
    forcings = _vector(forcing)
    size = len(forcings)
    if not 1 <= size <= limits.UNKNOWNS:
        raise InputError(
            f"forcing: there are {size} entries. Give one for each unknown, from 1 to the limit "
            f"of {limits.UNKNOWNS:,}."
        )
    orders, kernels = _square(alpha, size, "alpha"), _square(kernel, size, "kernel")
    names = ["y"] if size == 1 else [f"y{number}" for number in range(1, size + 1)]
    of_t = Scope.of("t", parameters)
    of_t_and_s = Scope({"t": "t", "s": "s"}, of_t.parameters)
    equations = []
    named = 1  # Unknowns are ordered by first appearance, so none may be skipped.
    for row, name in enumerate(names):
        terms = [parse_expression(forcings[row], f"forcing[{row}]", of_t)]
        for column, other in enumerate(names):
            index = f"[{row}][{column}]"
            factor = parse_expression(kernels[row][column], f"kernel{index}", of_t_and_s)
            if factor != _ZERO:
                order = parse_constant(orders[row][column], f"alpha{index}", parameters)
                skipped = names[max(named, row + 1) : column]
                terms += [tree.Binary("*", _ZERO, tree.Unknown(unknown)) for unknown in skipped]
                terms.append(_integral(order, factor, other))
                named = max(named, column + 1)
        right = tree.Sum(tuple(terms)) if len(terms) > 1 else terms[0]
        equations.append(to_text(tree.Equation(tree.Unknown(name), right), parameters))
    return equations


def _integral(order: Node, factor: Node, unknown: str) -> Node:
    distance = tree.Sum((_T, tree.Negation(_S)))
    body: Node = tree.Binary("^", distance, tree.Sum((order, tree.Negation(_ONE))))
    if factor != _ONE:
        body = tree.Binary("*", body, factor)
    return tree.Integral(tree.Binary("*", body, tree.Unknown(unknown, _S)), "s")


def _rows(matrix: Any) -> list[Any] | None:
    if hasattr(matrix, "rows") or hasattr(matrix, "nrows"):  # These iterate over their entries.
        matrix = matrix.tolist()
    return as_list(matrix)


def _vector(vector: object) -> list[Any]:
    """Take one value, a list, or a matrix of one row or one column."""
    given = _rows(vector)
    if given is None:
        return [vector]
    rows = [as_list(row) or [row] for row in given]
    is_vector = len(rows) == 1 or all(len(row) == 1 for row in rows)
    return [entry for row in rows for entry in row] if is_vector else given


def _square(matrix: object, size: int, label: str) -> list[list[Any]]:
    given = _rows(matrix)
    if given is None:
        return [[matrix] * size] * size
    rows = [as_list(row) or [] for row in given]
    if [len(row) for row in rows] != [size] * size:
        raise InputError(
            f"{label}: the forcing has length {size}, so this must be a {size} by {size} matrix. "
            "Give a list of rows, or one value for all entries."
        )
    return rows
