"""An implicit equation: its left side is a function of the unknowns, and not one of them alone."""

from dataclasses import dataclass

from abeltau.algebra.endpoint import Factor
from abeltau.algebra.expression import Expr
from abeltau.language.tree import Place


@dataclass(frozen=True)
class Side:
    """Equation `row` reads left(T, y(T)) = g(T) + its terms. All its data are continuous.

    `start` is y_row(0), if the user has chosen the branch so. The user calls that value `name`, and
    it is `unit` times theirs. A side that `is_solved` is y_row less a function of other unknowns,
    and so adds no branches.
    """

    row: int
    left: Factor
    start: Expr | None
    name: str
    unit: Expr
    is_solved: bool
    place: Place | None
