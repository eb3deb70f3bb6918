"""The march: carry the linearised equation ε = ρ + G·(I^α ε) exactly, but for small remainders.

On each cell ε = u + v, where u is its projection on KEPT Legendre polynomials. With G̃ the model
of G, and K̃ the part of I^α that `Memory` tabulates,

    ε = G̃·K̃u + s,   so   u = Π G̃·K̃u + Π s   and   ‖v‖ ≤ ‖s‖ + ‖(I − Π) G̃·K̃u‖.

The u are affine forms in vectors Π s, of which only the norms σ are known: each is a group of
columns. The v are known by their norms β alone. I^α damps v, so σ and β solve a small inequality.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.balls.floats import (
    Array,
    Enclosure,
    Forms,
    NotEnclosed,
    covering_square,
    dominating,
    up,
)
from abeltau.balls.numbers import largest, log2, magnitude, power_of_two
from abeltau.errors import CertificationError
from abeltau.proof.mesh.cells import Cell, balanced_tiling, meeting
from abeltau.proof.mesh.legendre import KEPT, SEEN, SUPS, WIDE, products
from abeltau.proof.mesh.series import Balls, balls, filled
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.march.exponentials import exponentials
from abeltau.proof.stability.march.memory import MOST_TABLES, Memory, Tables, table_bytes
from abeltau.proof.stability.pieces.regrouping import Model
from abeltau.proof.stability.pieces.witness import Steps
from abeltau.watch import check_time, report_position

# Cells whose columns stay apart. More sharpen the bound on their share, and widen every product.
_YOUNG = 3
# Columns for each integral that the pool may gain before it is made square again. More make that
# rarer, and widen every product.
_SPARE_COLUMNS = 56
# Growth after which the state is scaled back. More make that rarer, and leave floats less range.
_RESCALE_BITS = 40
# Loops are kept up to this many pairs of integrals. More spare their making, and take memory.
_MOST_KEPT_BLOCKS = 2_000
_BYTES_PER_BLOCK = 100_000  # Measured: what a loop takes for each pair of integrals.


@dataclass(frozen=True)
class _Reach:
    """What bounds sup |I^α ε| on a cell, in units of 2^shift, once sup |ρ| is known."""

    shift: int
    known: Array
    stretch: Array
    sups: Array


class State:
    """The affine forms of all memories: `forms`·ξ, to within `slack`.

    The first `pool` columns stand for `pooled` groups together, so their ξ has the norm √pooled.
    Each later group of KEPT columns has a ξ of norm 1.
    """

    def __init__(self, memories: Sequence[Memory]) -> None:
        ends = np.cumsum([memory.moments + KEPT for memory in memories]).tolist()
        self.blocks = [slice(a, b) for a, b in itertools.pairwise([0, *ends])]
        self.forms, self.slack = np.zeros((ends[-1], 1)), np.zeros(ends[-1])
        self.pool, self.pooled, self.groups = 1, 0, 0
        self.last = np.zeros((len(memories), 2))  # The norms of v and of ε on the last cell.

    def step(self, loop: "Loop", forcing: Array) -> Array:
        """Advance by one cell, and return the part of sup |I^α ε| that does not need sup |ε|."""
        tables, size = loop.tables, len(loop.tables)
        radius = up(math.sqrt(self.pooled + self.groups))
        states = [Forms(self.forms[b], np.zeros(b.stop - b.start), radius) for b in self.blocks]
        past = Forms.stacked([x.mapped(t.reading) for t, x in zip(tables, states, strict=True)])
        parts = zip(tables, self.blocks, states, strict=True)
        loose = up(np.array([t.gain @ self.slack[b] + t.leak @ x.sizes for t, b, x in parts]))
        seen = past[:, :SEEN].reshaped(-1)
        u = seen.mapped(loop.response).reshaped(size, KEPT)
        integral = u.mapped(loop.own) + past
        rest = integral[:, :SEEN].reshaped(-1).mapped(loop.rest).reshaped(size, -1)

        starts = [0, *range(self.pool, self.forms.shape[1], KEPT)]
        radii = up(np.sqrt([self.pooled, *[1] * self.groups]))
        u0, k0, t0, x0 = (
            forms.norms(starts, radii)
            for forms in (u, integral[:, :SEEN], integral[:, SEEN:], rest)
        )
        source = t0 + loose + loop.damping[:, 0] * self.last[:, 0] + loop.damping[:, 1] * x0
        sigma = dominating(loop.gain, up(forcing + loop.slack @ k0 + loop.sups @ source))
        beta = up(sigma + x0 + loop.rest_norms @ sigma)
        norm = up(u0 + loop.u_norms @ sigma + beta)

        far = (seen.sizes + seen.error).reshape(size, SEEN) @ SUPS + loose
        for c, t in enumerate(tables):  # `past` holds the last cell too, which is bounded apart.
            far[c] += (t.sup_of_last + t.spread[0]) * self.last[c, 1] + t.spread[1] * norm[c]

        self._advance(tables, states, u, loop.u * Enclosure.exactly(np.repeat(sigma, KEPT)))
        self.last = np.stack([beta, norm], axis=1)
        bounds: Array = up(far)
        return bounds

    def _advance(
        self, tables: Sequence[Tables], states: list[Forms], u: Forms, new: Enclosure
    ) -> None:
        size, (rows, old), slack = len(tables), self.forms.shape, []
        forms = np.zeros((rows, old + size * KEPT))
        for c, (t, block, state) in enumerate(zip(tables, self.blocks, states, strict=True)):
            state = Forms(state.mid, self.slack[block], state.radius)
            moments = state[:-KEPT].scaled(t.decay) + state[-KEPT:].mapped(t.absorbed)
            own = forms[block]
            own[:-KEPT, :old], own[-KEPT:, :old], own[-KEPT:, old:] = (
                moments.mid,
                u.mid[c],
                new.mid[c],
            )
            slack.append(moments.error + t.forgotten @ self.last[c])
            slack.append(u.error[c] + new.rad[c].sum(axis=1))
        self.forms, self.slack, self.groups = forms, up(np.concatenate(slack)), self.groups + size
        if self.groups > _YOUNG * size:
            self.pool, self.pooled = self.pool + size * KEPT, self.pooled + size
            self.groups -= size
        if self.pool > rows + _SPARE_COLUMNS * size:
            self.forms = np.hstack([covering_square(forms[:, : self.pool]), forms[:, self.pool :]])
            self.pool = rows

    def shrink(self, bits: int) -> None:
        """Divide by 2^bits. `up` leaves room for whatever underflows."""
        self.forms = np.ldexp(self.forms, -bits)
        self.slack, self.last = up(np.ldexp(self.slack, -bits)), up(np.ldexp(self.last, -bits))


class Loop:
    """All of one cell's equations that does not depend on the past.

    u = `response`·(the past's coefficients) + `u`·Π s, and `rest` maps K̃u to (I − Π) G̃·K̃u.
    Each σ comes back to the others with `gain`.
    """

    def __init__(self, tables: Sequence[Tables], model: Model) -> None:
        self.tables, self.sups, self.slack, size = tables, model.sups, model.slack, len(tables)
        table = Enclosure.exactly(model.series.reshape(size * size, -1)) @ products()
        table = table.arranged(lambda m: m.reshape(size, size, WIDE, SEEN).transpose(0, 2, 1, 3))
        kept, self.rest = (
            part.arranged(lambda m: m.reshape(-1, size * SEEN))
            for part in (table[:, :KEPT], table[:, KEPT:])
        )
        self.own = own = Enclosure.joined([t.own[None] for t in tables])
        loop = kept.arranged(lambda m: m.reshape(-1, size, SEEN).transpose(1, 0, 2)) @ own[:, :SEEN]
        loop = loop.arranged(lambda m: m.transpose(1, 0, 2).reshape(size * KEPT, -1))
        inverse = (Enclosure.exactly(np.eye(size * KEPT)) - loop).inverse()
        self.response = inverse @ kept

        self.u = inverse.arranged(lambda m: m.reshape(size, KEPT, -1))
        integral = own @ self.u
        rest = self.rest @ integral[:, :SEEN].arranged(lambda m: m.reshape(size * SEEN, -1))
        rest = rest.arranged(lambda m: m.reshape(size, WIDE - KEPT, -1))
        self.u_norms, seen, tail, self.rest_norms = (
            part.norms(range(0, size * KEPT, KEPT))
            for part in (self.u, integral[:, :SEEN], integral[:, SEEN:], rest)
        )
        self.damping = np.array([t.damping for t in tables])
        damped = self.damping[:, 1:] * (np.eye(size) + self.rest_norms)
        self.gain = up(self.slack @ seen + self.sups @ (tail + damped))


def march_cost(coupling: Coupling, levels: Sequence[int]) -> tuple[float, int]:
    """Estimate the work and the memory of a march on cells of these levels.

    Its shortest cell sets the number of moments, and so the rows of the state, on all its cells.
    """
    size, cells, deepest = len(coupling.orders), len(levels), max(levels)
    moments = {order: len(exponentials(order, deepest).rates) for order in set(coupling.orders)}
    rows = sum(moments[order] + KEPT for order in coupling.orders)
    widest = rows + size * (_SPARE_COLUMNS + (_YOUNG + 2) * KEPT)
    columns = min(widest, cells * size * KEPT)
    square = rows**2 if columns == widest else 0
    step = 2e-4 * (1 + size) + 2e-8 * rows * columns + 2e-11 * rows * square

    # Each pair of levels in a row has its tables, and its loop if G is constant.
    pairs = [pair for pair, _ in itertools.groupby(itertools.pairwise([levels[0], *levels]))]
    kinds, most_loops = len(set(pairs)), _MOST_KEPT_BLOCKS // size**2 + 1
    tables = kinds if kinds <= MOST_TABLES else len(pairs)
    loops = (kinds if kinds <= most_loops else len(pairs)) if coupling.is_constant else cells
    work = cells * step + 2e-3 * tables * len(moments) + loops * (4e-4 + 1e-4 * size**2)

    memory = 8 * (3 * rows * columns + 4 * square) + cells * (700 + 8 * size**2)
    memory += min(kinds, MOST_TABLES) * sum(map(table_bytes, moments.values()))
    memory += (1 + min(kinds, most_loops) * coupling.is_constant) * size**2 * _BYTES_PER_BLOCK
    return work, memory + coupling.bytes_on(cells)


class MarchBound:
    """Bounds for all residuals up to `residuals`. They are infinite from where the march fails."""

    def __init__(
        self, coupling: Coupling, pieces: Sequence[Cell], steps: Steps, residuals: Balls
    ) -> None:
        if len(steps.levels) > (most := limits.most_steps(len(coupling.orders))):
            raise CertificationError(f"Its march is past the limit of {most:,} cells.")
        levels = steps.levels
        if (cells := balanced_tiling(levels, pieces)) is None:
            raise CertificationError("The cells of its march do not fit its pieces.")
        work, memory = march_cost(coupling, levels)
        if work > limits.PROOF_WORK:  # The march has this allowance to itself, beside the pieces'.
            raise limits.too_much_work(
                f"A march of {len(cells):,} cells, down to level {max(levels)},"
            )
        limits.require_bytes(memory, "The march")
        self._coupling, self._cells, self._pieces = coupling, cells, pieces
        self._meeting = meeting(cells, pieces)
        self.reaches: list[_Reach] = []
        try:
            self._march(coupling.forcing(residuals))
        except NotEnclosed:
            return

    def _march(self, forcing: Balls) -> None:
        coupling, deepest = self._coupling, max(cell.level for cell in self._cells)
        memories = {order: Memory(order, deepest) for order in coupling.orders}
        state, last = State([memories[order] for order in coupling.orders]), self._cells[0].level
        shift, squares, loops = None, forcing * forcing, dict[tuple[int, int], Loop]()
        for cell, pieces in zip(self._cells, self._meeting, strict=True):
            check_time()
            report_position(float(cell.reach))
            shares = [power_of_two(min(cell.level - self._pieces[k].level, 0)) for k in pieces]
            means = [magnitude((balls(shares) @ column).sqrt()) for column in squares[pieces].T]
            if not (size := log2(largest(means))) < math.inf:
                return
            shift = round(size) if shift is None else shift
            grown = round(max(size - shift, math.log2(state.last.max() + 1)))
            if grown > _RESCALE_BITS:
                state.shrink(min(grown, 2**20))
                shift += min(grown, 2**20)
            tables = [memories[order].tables(last, cell.level) for order in coupling.orders]
            if not (coupling.is_constant and (last, cell.level) in loops):
                if not coupling.is_constant or len(loops) * len(tables) ** 2 > _MOST_KEPT_BLOCKS:
                    loops.clear()
                loops[last, cell.level] = Loop(tables, coupling.on(cell)[0])
            known = state.step(loop := loops[last, cell.level], _in_units(means, shift))
            stretch = np.array([t.stretch for t in tables])
            self.reaches.append(_Reach(shift, known, stretch, loop.sups))
            last = cell.level

    def errors(self, residuals: Balls) -> Balls:
        """With W = sup |I^α ε| on a cell, sup |ε| ≤ sup |ρ| + |G|·W there."""
        forcing = self._coupling.forcing(residuals)
        integrals, before, shift, done = filled(forcing.shape), np.zeros(forcing.shape[1]), 0, 0
        for reach, pieces in zip(self.reaches, self._meeting, strict=False):
            try:
                rho = _in_units([largest(column) for column in forcing[pieces].T], reach.shift)
                before = up(np.ldexp(before, shift - reach.shift)) if done else before
                source = up(reach.known + reach.stretch * (rho + before))
                sups = dominating(up(reach.stretch[:, None] * reach.sups), source)
                before, shift = up(rho + reach.sups @ sups), reach.shift
            except NotEnclosed:
                break
            for c, sup in enumerate(sups.tolist()):
                bound = arb(sup) * power_of_two(shift)
                for k in pieces:
                    integrals[k, c] = integrals[k, c].max(bound)
            done += 1
        if done < len(self._cells):
            integrals[self._meeting[done][0] :] = arb.pos_inf()
        return self._coupling.errors(residuals, integrals)


def _in_units(bounds: Sequence[arb], shift: int) -> Array:
    return Enclosure.of([bound * power_of_two(-shift) for bound in bounds]).magnitudes()
