"""Notice where a solution meets a jump of its equation, which no stability bound could cross."""

from abeltau.algebra.calculus import derivative
from abeltau.algebra.selections import Impulse, selections_in
from abeltau.mesh.cells import Cell
from abeltau.mesh.functions import Functions
from abeltau.mesh.models import ranges
from abeltau.mesh.powers import regular_part
from abeltau.mesh.series import Series
from abeltau.reduction.normal_form import NormalForm, unknown_symbol


class Jumps:
    def __init__(self, form: NormalForm) -> None:
        slopes = (
            derivative(regular_part(term.inner), unknown_symbol(j))
            for term in form.terms
            if selections_in(term.inner.regular)
            for j in term.arguments
        )
        self._slopes = Functions(
            [f for f in slopes if any(isinstance(node, Impulse) for node in selections_in(f))]
        )

    def may_lie_on(self, cell: Cell, unknowns: Series) -> bool:
        if not self._slopes.exprs:
            return False
        return not all(slope.is_finite() for slope in ranges(self._slopes, cell, unknowns, False))
