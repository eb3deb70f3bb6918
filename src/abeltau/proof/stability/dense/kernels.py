"""One kernel between all pairs of the dense bound's cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, lru_cache

import numpy as np
from flint import arb

from abeltau.balls.floats import Array, Enclosure, row_norms, up
from abeltau.balls.numbers import ball, magnitude, power_of_two
from abeltau.form.kernels import Kernel
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.pairs import Pair
from abeltau.proof.mesh.kernels.blocks import NearBlocks, bounds
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS, WIDE, products, restriction
from abeltau.proof.stability.dense.near import Near, Surface, damping_with, near, toward_sup
from abeltau.proof.stability.dense.signals import Parts, frobenius, rounding
from abeltau.watch import spend

# A model is good enough once it changes the equation by 2^this. Its error is multiplied by the
# amplification, so fewer bits would serve less growth, on fewer points.
_HARMLESS_BITS = -30
_COARSE = 64  # A model that serves several pairs may err this much more: time, against that growth.
# A kernel that no model resolves has a pair for any two cells. Keeping more of them spares models
# that a later cell asks for again, and costs memory.
KEPT_PAIRS = 512
BYTES_PER_PAIR = 150_000  # Measured: the finest model in balls, and its surface in floats.


@dataclass(frozen=True)
class Far:
    """On a cell, the integral over some earlier ones that do not touch it.

    It is the series `rows`·u, for their KEPT coefficients in a row. The rest, with the rounding of
    that product, has at most the norm `leak`·‖u‖ + `damping`·‖v‖. It is a polynomial of degree
    below TERMS, plus a function that is at most as large as its share of that bound.
    """

    rows: Parts
    leak: Array
    damping: Array


class Pairs:
    """The models of a kernel, which is multiplied by at most `strength` in the equation."""

    def __init__(self, kernel: Kernel, setting: Setting, strength: float) -> None:
        self.answers, self._is_complex = on_cells(kernel, setting), setting.is_complex
        self._is_convolution = kernel.is_convolution
        self._harmless = power_of_two(_HARMLESS_BITS) / arb(strength)
        self._blocks, self._factor = cache(self.answers.blocks), cache(self._near_factor)
        kept = lru_cache(maxsize=KEPT_PAIRS)
        self._modelled = cache(self._model)
        self._pair, self.surface = kept(self.answers.far), kept(self._surface)

    def on_itself(self, cell: Cell) -> tuple[float, float] | None:
        """Estimate the damping and the stretch of a cell, to plan with. None if it is too long."""
        if (blocks := self._blocks(cell.level, Fraction(1))) is None:
            return None
        factors = [] if self._is_convolution else [self._factor(cell, cell)]
        if None in factors:
            return None
        damping = damping_with(blocks, 1, factors[0]) if factors else blocks.damping[1, KEPT]
        return float(damping), toward_sup(blocks, cell, cell, factors, self._most(blocks))[0]

    def near(self, before: Cell, cell: Cell) -> Near | None:
        """The first cell counts apart. None means that the cells are too long."""
        if (blocks := self._blocks(cell.level, Fraction(2) ** (cell.level - before.level))) is None:
            return None
        blocks = replace(blocks, rows=blocks.rows[: 1 + self._is_complex])
        if self._is_convolution:
            return near(blocks, before, cell, [], arb.pos_inf())
        factors = [self._factor(cell, before) if before.number else None, self._factor(cell, cell)]
        if factors[1] is None or (before.number and factors[0] is None):
            return None
        return near(blocks, before, cell, factors, self._most(blocks))

    def _most(self, blocks: NearBlocks) -> arb:
        is_known = not self._is_convolution and blocks.order <= self.answers.order
        return self._largest if is_known else arb.pos_inf()

    @cached_property
    def _largest(self) -> arb:
        return magnitude(self.answers.values_on_first(Cell(0, 0)))

    def _near_factor(self, target: Cell, source: Cell) -> Surface | None:
        """A model on the parents serves several pairs, if it is as good as harmless."""
        if min(target.number, source.number) > 1 and target.level == source.level:
            coarse = self._modelled(target.parent, source.parent)
            if coarse and coarse.remainder <= _COARSE * self._harmless_near(target):
                return coarse.on_halves(target.number % 2, source.number % 2)
        return self._modelled(target, source)

    def _harmless_near(self, target: Cell) -> arb:
        return self._harmless / target.length ** ball(self.answers.order)

    def _model(self, target: Cell, source: Cell) -> Surface | None:
        model = self.answers.near_factor(target, source, self._harmless_near(target))
        return Surface.of(model, self._is_complex) if model.remainder.is_finite() else None

    def serves(self, target: Cell, source: Cell) -> bool:
        if self._is_negligible(target, source):
            return True
        pair = self._pair(target, source)
        enough = (pair.sup * power_of_two(_HARMLESS_BITS)).max(self._harmless / source.length)
        return bool(pair.sup.is_finite() and pair.remainder <= enough)

    def _is_negligible(self, target: Cell, source: Cell) -> bool:
        return bool(self._pair(target, source).sup * source.length <= self._harmless)

    def _surface(self, target: Cell, source: Cell) -> tuple[Parts, float]:
        """Return the model in the L_i of both cells, and its remainder."""
        pair = self._pair(target, source)
        if self._is_negligible(target, source):
            zero = Enclosure.exactly(np.zeros((TERMS, TERMS)))
            return [zero] * (1 + self._is_complex), float(bounds([pair.sup])[0])
        model = pair.model(self._harmless / source.length) if isinstance(pair, Pair) else pair
        spend(5e-6 * model.basis.points**2)
        surface = Surface.of(model, self._is_complex)
        change = _from_chebyshev()[:, : len(surface.coefficients[0].mid)]
        parts = [
            change.dot(part).dot(change.arranged(np.transpose)) for part in surface.coefficients
        ]
        return parts, float(bounds([surface.remainder])[0])

    def of_first(self, first: Cell, cell: Cell, powers: tuple[Fraction, Fraction] | None) -> float:
        """Bound ∫ |k|·S^q over the first cell, for T in a later one. `powers` are p and q."""
        p, q = powers or (Fraction(0), Fraction(0))
        for target in _ancestors(cell, first):
            if (sup := self._pair(target, first).sup).is_finite():
                return float(bounds([sup * first.length ** ball(q + 1) / ball(q + 1)])[0])
        least = (cell.start ** ball(p)).min(cell.end ** ball(p))
        mass = self.answers.mass(powers, cell.start, cell.end, arb(0))
        return float(bounds([magnitude(mass) / least])[0])


class FarField:
    """A kernel on these cells. Each model serves all the cells in two nodes of the tree."""

    def __init__(self, pairs: Pairs, cells: Sequence[Cell]) -> None:
        self._pairs, self._cells = pairs, cells
        self._spans: dict[Cell, range] = {}
        for k, cell in enumerate(cells):
            for node in (cell, *_above(cell)):
                self._spans[node] = range(self._spans.get(node, range(k, k)).start, k + 1)
        self._down = cache(self._restrictions)

    def on(self, index: int) -> Far | None:
        """Take in the cells from the second to the last but one before this."""
        blocks, leaks, dampings = [], [], []
        for target, source in self._nodes(index, Cell(0, 0)):
            spend(2e-4)
            surface, remainder = self._pairs.surface(target, source)
            here = self._down(target)[index - self._spans[target].start]
            lengths = np.array([2.0 ** -self._cells[k].level for k in self._spans[source]])
            moments = self._down(source).arranged(lambda m: m.transpose(0, 2, 1))
            moments *= Enclosure.exactly(lengths[:, None, None])
            whole = [here.dot(part)[None].dot(moments) for part in surface]
            blocks.append([part[:, :, :KEPT] for part in whole])
            leaks.append(remainder * lengths)
            dampings.append(remainder * lengths + frobenius([part[:, :, KEPT:] for part in whole]))
        if not blocks:
            return None
        rows = [
            Enclosure.joined(part).arranged(lambda m: m.transpose(1, 0, 2).reshape(TERMS, -1))
            for part in zip(*blocks, strict=True)
        ]
        by_cell = rounding(rows).reshape(TERMS, -1, KEPT).transpose(1, 0, 2)
        leak = np.concatenate(leaks) + row_norms(by_cell.reshape(len(by_cell), -1))
        return Far(rows, up(leak), up(np.concatenate(dampings)))

    def _nodes(self, index: int, source: Cell) -> Iterator[tuple[Cell, Cell]]:
        """Yield, in order, pairs of a node around this cell and one that holds earlier cells."""
        span, cell = self._spans.get(source), self._cells[index]
        if span is None or span.start > index - 2 or span.stop <= 1:
            return
        is_leaf = source == self._cells[span.start]
        if span.start >= 1 and span.stop <= index - 1:
            for target in _ancestors(cell, source):
                gap = _start(target) - source.reach
                if (is_leaf or gap * (1 << source.level) >= 1) and self._pairs.serves(
                    target, source
                ):
                    yield target, source
                    return
                if target.level >= source.level and not is_leaf:
                    break
            if is_leaf:
                yield cell, source
        if not is_leaf:
            for part in source.halves:
                yield from self._nodes(index, part)

    def _restrictions(self, node: Cell) -> Enclosure:
        """Return the maps from TERMS coefficients on a node to those on each cell in it."""
        cells = self._cells[self._spans[node].start : self._spans[node].stop]
        depths = ((cell.level - node.level, cell.number) for cell in cells)
        parts = (Cell(depth, number % (1 << depth)) for depth, number in depths)
        return Enclosure.joined([restriction(part.start, part.end, TERMS)[None] for part in parts])


def _start(cell: Cell) -> Fraction:
    return Fraction(cell.number, 1 << cell.level)


def _above(cell: Cell) -> Iterator[Cell]:
    while cell.level:
        yield (cell := cell.parent)


def _ancestors(cell: Cell, source: Cell) -> list[Cell]:
    """Return the nodes around a cell that lie at least half their length after the source.

    The largest comes first, and only the cell itself may be nearer than its whole length.
    """
    nodes = [n for n in _above(cell) if (_start(n) - source.reach) * (1 << n.level) >= 1]
    return [*nodes[::-1], *[cell] * (_start(cell) > source.reach)]


@cache
def _from_chebyshev() -> Enclosure:
    """Return the coefficient of L_i in T_d, at [i, d]."""
    return products().arranged(lambda m: m.reshape(TERMS, WIDE, SEEN)[:, :TERMS, 0].T)
