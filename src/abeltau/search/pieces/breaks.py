"""Notice the switches that a cell meets, before much work is spent on it."""

import math

from abeltau.algebra.calculus import derivative
from abeltau.algebra.selections import Impulse, Selection, selections_in
from abeltau.form.normal_form import NormalForm, unknown_symbol
from abeltau.proof.mesh.basis import Basis
from abeltau.proof.mesh.branches import exact_range, is_known, line_of
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.models import CellModels, ranges
from abeltau.proof.mesh.powers import regular_part
from abeltau.proof.mesh.series import Series
from abeltau.tau.proposal import Cause

# The most that a halving is expected to gain on a break. A larger one skips fewer trials; a smaller
# one may end on a needlessly short cell.
_BITS_PER_HALVING = 2.3
_MOST_SKIPPED = 16  # Halvings at once after a switch. More save trials, and trust one measure more.
_NEAR_BITS = 10  # A switch within 2^−this of a cell's length is at its start. Fewer skip too much.


class Breaks:
    """Switches in the data. A cell that holds one, or starts at one, may have to be very short."""

    def __init__(self, form: NormalForm, basis: Basis) -> None:
        self._outside, self._inside = switching_data(form)
        self._basis, self._least_level = basis, 0
        nodes = (n for f in self._outside.exprs + self._inside.exprs for n in selections_in(f))
        self._known = [node for node in dict.fromkeys(nodes) if is_known(node.test)]
        self._straight = list(filter(line_of, self._known))
        self._gains: dict[Selection, float] = {}  # The bits of one halving, just after each switch.
        self._failed: tuple[Cell, float] | None = None
        self._promising = Cell(0, 0)

    def rule_out(self, cell: Cell) -> bool:
        if cell.level < self._promising.level and _start_together(cell, self._promising):
            return True
        return cell.level < self._least_level and self._lie_on(cell)

    def learn(self, cell: Cell, excess: float) -> None:
        """After a trial on a break, skip the halvings that cannot yet make up for its excess."""
        failed, self._failed = self._failed, None
        if not math.isfinite(excess) or (excess <= 0 and not (failed or self._least_level)):
            return
        if self._lie_on(cell):
            self._least_level = cell.level + int(excess / _BITS_PER_HALVING) if excess > 0 else 0
        elif node := next((node for node in self._straight if _starts_at(node, cell)), None):
            self._least_level = 0
            if failed and _start_together(failed[0], cell) and failed[0].level < cell.level:
                self._gains[node] = (failed[1] - excess) / (cell.level - failed[0].level)
            if excess > 0:
                self._failed, gain = (cell, excess), self._gains.get(node, 0)
                more = min(math.ceil(excess / gain), _MOST_SKIPPED) if gain > 0 else 1
                self._promising = Cell(cell.level + more, cell.number << more)

    def _lie_on(self, cell: Cell) -> bool:
        tests = ((node, exact_range(node, cell)) for node in self._known)
        if all(ends and node.branch_between(*ends, True) is not None for node, ends in tests):
            return False  # That is far quicker to see.
        return any(
            is_known(node.test)
            for data, with_ends in ((self._outside, True), (self._inside, False))
            if data.exprs
            for f in CellModels(data, self._basis, cell, False, with_ends).functions.exprs
            for node in selections_in(f)
        )


def _start_together(longer: Cell, shorter: Cell) -> bool:
    deeper = shorter.level - longer.level
    return deeper >= 0 and longer.number << deeper == shorter.number


def _starts_at(node: Selection, cell: Cell) -> bool:
    """Say whether the cell starts at the switch, or so near to it that it makes no difference."""
    ends = exact_range(node, Cell(cell.level + _NEAR_BITS, cell.number << _NEAR_BITS))
    assert ends is not None
    step = ends[1] - ends[0]
    return node.branch_between(ends[0] - step, ends[1] + step, False) is None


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
