"""The first cell of an equation with a negative power, or with a kernel that does not separate.

No polynomial models such data at 0. The first piece is then a constant, and each term is enclosed
as a whole: it is T^gain·B(α, q + 1) times an average of its regular factors. For the later cells,
the integrands are recorded on ever shorter cells toward 0, until what is left is negligible.
"""

from flint import acb, arb

from abeltau.algebra.expression import Symbol
from abeltau.balls.numbers import Ball, ball, magnitude
from abeltau.form.normal_form import NormalForm, Term, unknown_index, unknown_symbol
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import Integrals
from abeltau.proof.mesh.kernels.questions import CellKernel
from abeltau.proof.mesh.powers import CoordinatePower, power_on_segment, regular_part
from abeltau.proof.mesh.series import Balls, Series, balls, filled, resized
from abeltau.proof.mesh.sides import Sides
from abeltau.watch import spend

# Halvings toward 0. More leave less out beside a power near −1, and each is one more cell.
_MOST_CELLS = 20_000


def needs_onset(form: NormalForm) -> bool:
    return not all(term.kernel.is_convolution and term.is_bounded for term in form.terms)


class _Term:
    """A term for T in a first cell, where the unknowns are constants."""

    def __init__(self, term: Term, kernel: CellKernel) -> None:
        self.term, f = term, regular_part(term.inner)
        f = f if term.column is None else f * unknown_symbol(term.column)
        self._factors = Functions([f, regular_part(term.outer)])
        self._kernel = kernel
        order, inner = ball(term.kernel.order), ball(term.inner.power + 1)
        self._beta: Ball = order.gamma() * inner.gamma() * (order + inner).rgamma()

    def value(self, cell: Cell, unknowns: Balls) -> Ball:
        gain = self.term.gain
        value = self._beta * (1 if gain == 0 else power_on_segment(arb(0), cell.end, gain))
        for index in range(2):
            value *= self._on_box(index, cell, unknowns)
        return value * self._kernel.values_on_first(cell)

    def mass(self, cell: Cell, unknowns: Balls) -> arb:
        """Bound the integral of |f| over the cell."""
        power = ball(self.term.inner.power + 1)
        return magnitude(self._on_box(0, cell, unknowns) * cell.end**power / power)

    def _on_box(self, index: int, cell: Cell, unknowns: Balls) -> acb:
        def box(symbol: Symbol) -> Ball:
            if isinstance(symbol, CoordinatePower):
                return power_on_segment(arb(0), cell.end, symbol.exponent)
            return unknowns[unknown_index(symbol)]

        return self._factors.on_reals(index, box)


class Onset:
    def __init__(
        self, form: NormalForm, groups: list[Integrals], sides: Sides | None, floor: arb
    ) -> None:
        self._form, self._groups, self._sides, self._floor = form, groups, sides, floor
        self._terms = [[[_Term(t, g.kernel) for t in terms] for terms in g.terms] for g in groups]
        self._all = [term for group in self._terms for terms in group for term in terms]

    def integrals(self, cell: Cell, unknowns: Balls) -> Balls:
        """Enclose the sum of each equation's terms on the cell."""
        sums = filled(self._form.size)
        for term in self._all:
            value = term.value(cell, unknowns)
            sums[term.term.row] += value if self._form.is_complex else value.real
        if self._sides:
            sums[self._sides.rows] += self._sides.enclosed(cell, unknowns)
        return sums

    def record(self, cell: Cell, unknowns: Balls) -> None:
        depth = 1
        while depth < _MOST_CELLS and not self._negligible(cell, depth, unknowns):
            depth += 1 + depth // 8
        rest = Cell(cell.level + depth, 0)
        for group, channels in zip(self._groups, self._terms, strict=True):
            masses = [sum(term.mass(rest, unknowns) for term in terms) for terms in channels]
            group.history.record_mass(rest, balls(masses))
            series = resized(unknowns[None, :], group.basis.terms)
            constants = Series(series, filled(len(unknowns))).as_stretch
            for level in range(rest.level, cell.level, -1):
                spend(group.work)
                part = Cell(level, 1)
                group.history.record([part], group.integrands([group.models_on(part)], constants))

    def _negligible(self, cell: Cell, depth: int, unknowns: Balls) -> bool:
        """Judge what the rest adds just after the cell, and far from it. No bound rests on this."""
        rest, share = Cell(cell.level + depth, 0), Cell(depth, 0).length
        return all(
            term.mass(rest, unknowns)
            + magnitude(term.value(cell, unknowns)) * share ** ball(term.term.inner.power + 1)
            <= self._floor
            for term in self._all
        )
