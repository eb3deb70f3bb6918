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
        self._outside, self._inside = switching_data(form)
        self._basis, self._least_level = basis, 0

    def rule_out(self, cell: Cell) -> bool:
        return cell.level < self._least_level and self._lie_on(cell)

    def learn(self, cell: Cell, excess: float) -> None:
        """After a trial on a break, skip the halvings that cannot yet make up for its excess."""
        if excess < float("inf") and self._lie_on(cell):
            self._least_level = cell.level + int(excess / _BITS_PER_HALVING) if excess > 0 else 0

    def _lie_on(self, cell: Cell) -> bool:
        return any(
            is_known(node.test)
            for data, with_ends in ((self._outside, True), (self._inside, False))
            if data.exprs
            for f in CellModels(data, self._basis, cell, False, with_ends).functions.exprs
            for node in selections_in(f)
        )


def switching_data(form: NormalForm) -> list[Functions]:
    """Return the factors that switch: those outside the integrals, and those inside."""
    outside = [*form.forcing, *(term.outer for term in form.terms), *(s.left for s in form.sides)]
    return [
        Functions([regular_part(f) for f in dict.fromkeys(factors) if selections_in(f.regular)])
        for factors in (outside, [term.inner for term in form.terms])
    ]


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
