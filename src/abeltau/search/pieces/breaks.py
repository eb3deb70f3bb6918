"""Notice the switches that a cell meets, before much work is spent on it."""

from abeltau.algebra.calculus import derivative
from abeltau.algebra.selections import Impulse, selections_in
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.branches import is_known
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.models import CellModels, ranges
from abeltau.proof.mesh.powers import regular_part
from abeltau.proof.mesh.series import Series
from abeltau.tau.proposal import Cause

# The most that a halving is expected to gain on a break. A larger one skips fewer trials; a smaller
# one may end on a needlessly short cell.
_BITS_PER_HALVING = 2.3


class Breaks:
    """Switches in the data. A cell that holds one serves only if it is very short."""

    def __init__(self, form: NormalForm, basis: Basis) -> None:
        factors = [*form.forcing, *(f for term in form.terms for f in (term.outer, term.inner))]
        factors += (side.left for side in form.sides)
        switching = [f for f in dict.fromkeys(factors) if selections_in(f.regular)]
        self._data, self._basis = Functions(list(map(regular_part, switching))), basis
        self._least_level = 0

    def rule_out(self, cell: Cell) -> bool:
        return cell.level < self._least_level and self._lie_on(cell)

    def learn(self, cell: Cell, excess: float) -> None:
        """After a trial on a break, skip the halvings that cannot yet make up for its excess."""
        if self._data.exprs and excess < float("inf") and self._lie_on(cell):
            self._least_level = cell.level + int(excess / _BITS_PER_HALVING) if excess > 0 else 0

    def _lie_on(self, cell: Cell) -> bool:
        remaining = CellModels(self._data, self._basis, cell, False).functions
        return any(is_known(node.test) for f in remaining.exprs for node in selections_in(f))


class Jumps:
    """Jumps and cusps of an integrand in an unknown, which no stability bound can cross."""

    def __init__(self, form: NormalForm) -> None:
        functions = [(term.inner, term.arguments) for term in form.terms]
        functions += ((side.left, form.tied) for side in form.sides)
        slopes = (
            derivative(regular_part(f), unknown_symbol(j))
            for f, arguments in functions
            if selections_in(f.regular)
            for j in arguments
        )
        steep = [f for f in slopes if not all(is_known(node.test) for node in selections_in(f))]
        self._slopes = Functions(steep)
        impulses = (node for f in steep for node in selections_in(f) if isinstance(node, Impulse))
        self.cause: Cause = "jump" if any(impulses) else "domain"

    def may_lie_on(self, cell: Cell, unknowns: Series) -> bool:
        if not self._slopes.exprs:
            return False
        return not all(slope.is_finite() for slope in ranges(self._slopes, cell, unknowns, False))
