"""The march: carry the linearised equation ε = ρ + G·(I^α ε) exactly, but for small remainders.

On each cell ε = u + v, where u is its projection on KEPT Legendre polynomials. With G̃ the model
of G, and K̃ the part of I^α that `Memory` tabulates,

    ε = G̃·K̃u + s,   so   u = Π G̃·K̃u + Π s   and   ‖v‖ ≤ ‖s‖ + ‖(I − Π) G̃·K̃u‖.

Floats solve for u roughly, as U·ξ + X·η, where ξ holds the η of all earlier cells. Let that define
η. Then η = Π s + D·(ξ, η), with the defect D of the solve. Only a bound σ on the norms of s and η
is known, and a bound β on that of v. I^α damps v, so σ and β solve a small inequality.

That inequality also proves X invertible: if X·η = 0, then η is that of ε = ρ = 0, for which σ = 0.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from abeltau import limits
from abeltau.balls.floats import Array, NotEnclosed, dominating, rounding_of_product, up
from abeltau.errors import CertificationError
from abeltau.proof.mesh.cells import Cell, balanced_tiling
from abeltau.proof.mesh.legendre import KEPT, SEEN
from abeltau.proof.mesh.series import Balls
from abeltau.proof.stability.march.columns import FAR, PROJECTION, REST, SOURCE, Loop, Stage
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.march.exponentials import exponentials
from abeltau.proof.stability.march.memory import MOST_TABLES, Memory, table_bytes
from abeltau.proof.stability.march.past import POOLED_AT_ONCE, YOUNG, Past, Pooled, Repeated
from abeltau.proof.stability.march.sups import Overlaps, Reaches
from abeltau.proof.stability.pieces.witness import Steps
from abeltau.watch import check_time, report_position

# Growth after which the state is scaled back. More make that rarer, and leave floats less range.
_RESCALE_BITS = 40
# Equal cells that are summed one by one. That is sharper than a pool, but takes quadratic time.
_MOST_REPEATED = 2**15
_BYTES_PER_BLOCK = 50_000  # What it takes to make a loop, for each pair of integrals.


class State:
    """The memories of all integrals: the affine forms of a `Past`, to within `slack`."""

    def __init__(self, past: Past, size: int) -> None:
        self._past, self._slack, self._identity = past, np.zeros(1), np.eye(size)
        self.last = np.zeros((2, size))  # The norms of v and of ε on the last cell.

    def step(self, loop: Loop, forcing: Array) -> Array:
        """Advance by one cell, and return the part of sup |I^α ε| that does not need sup |ε|."""
        stage, last = loop.stage, self.last
        earlier, own = self._past.step(loop)
        loose = np.add.reduceat(stage.gain * self._slack, stage.starts)
        source = forcing + earlier[SOURCE] + loop.sups @ (loose + stage.damping[0] * last[0])
        # The diagonal of D is rounded once more than its other entries, at a size near 1.
        rounding = rounding_of_product(1) * self._identity
        gain = own[:, SOURCE].T + loop.sups * stage.damping[1] + rounding
        self._past.close(sigma := dominating(up(gain), up(source)))

        beta = sigma + earlier[REST] + sigma @ own[:, REST]
        self.last = up(np.array([beta, beta + earlier[PROJECTION] + sigma @ own[:, PROJECTION]]))
        forgotten = (stage.forgotten * last[:, stage.owners]).sum(axis=0)
        self._slack = up(stage.fading * self._slack + forgotten)
        near = stage.spread[0] * last[1] + stage.spread[1] * self.last[1]
        bounds: Array = up(earlier[FAR] + loose + near)
        return bounds

    def shrink(self, bits: int) -> None:
        """Divide by 2^bits. `up` leaves room for whatever underflows."""
        self._past.shrink(bits)
        self._slack, self.last = up(np.ldexp(self._slack, -bits)), up(np.ldexp(self.last, -bits))


def _repeats(coupling: Coupling, levels: Sequence[int]) -> bool:
    return coupling.is_constant and len(set(levels)) == 1 and len(levels) <= _MOST_REPEATED


def march_cost(coupling: Coupling, levels: Sequence[int]) -> tuple[float, int]:
    """Estimate the work and the memory of a march on cells of these levels, with a pool.

    Its shortest cell sets the number of moments, and so the rows of the state, on all its cells.
    """
    size, cells, deepest = len(coupling.orders), len(levels), max(levels)
    moments = {order: len(exponentials(order, deepest).rates) for order in set(coupling.orders)}
    rows = sum(moments[order] + KEPT for order in coupling.orders)
    columns = rows + size * (YOUNG + POOLED_AT_ONCE) * KEPT
    square = rows**2 if cells >= YOUNG + POOLED_AT_ONCE else 0
    width = rows + size * 2 * SEEN
    step = 2e-4 + min(columns, cells * size * KEPT) * (4e-9 * width + 2e-7 * size**2)
    step += 2e-11 * rows * square

    # Each pair of levels in a row has its tables, and its loop if G is constant.
    pairs = [pair for pair, _ in itertools.groupby(itertools.pairwise([levels[0], *levels]))]
    kinds = len(set(pairs))
    tables = kinds if kinds <= MOST_TABLES else len(pairs)
    loops = len(pairs) if coupling.is_constant else cells
    work = cells * step + 2e-3 * tables * len(moments) + loops * (1e-4 + 3e-5 * size**2)

    memory = 8 * (columns * (2 * width + rows) + 4 * square) + cells * (700 + 64 * size**2)
    stage = 8 * rows * (SEEN + 2 * KEPT) + sum(map(table_bytes, moments.values()))
    memory += min(kinds, MOST_TABLES) * stage
    return work, memory + 2 * size**2 * _BYTES_PER_BLOCK + coupling.bytes_on(cells)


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
        self._coupling, self._cells, self._overlaps = coupling, cells, Overlaps(cells, pieces)
        self._memories = {order: Memory(order, max(levels)) for order in set(coupling.orders)}
        moments = [self._memories[order].moments for order in coupling.orders]
        forcing, found = coupling.forcing(residuals), []
        if _repeats(coupling, levels):
            found = self._march(Repeated(moments, len(cells)), forcing)
        if len(found) < len(cells):
            found = max(found, self._march(Pooled(moments), forcing), key=len)
        self.reaches = Reaches(*(np.array([row[k] for row in found]) for k in range(4)))

    def _loops(self) -> Iterator[Loop]:
        coupling, last, loop = self._coupling, self._cells[0].level, None

        @lru_cache(MOST_TABLES)
        def stage(last: int, level: int) -> Stage:
            tables = {order: m.tables(last, level) for order, m in self._memories.items()}
            return Stage([tables[order] for order in coupling.orders])

        for cell in self._cells:
            check_time()
            report_position(math.ldexp(cell.number + 1, -cell.level))
            own, last = stage(last, cell.level), cell.level
            if not (loop and loop.stage is own and coupling.is_constant):
                loop = Loop(own, coupling.on(cell)[0])
            yield loop

    def _march(self, past: Past, forcing: Balls) -> list[tuple[int, Array, Array, Array]]:
        """Return a row of `Reaches` for each cell up to the first that fails."""
        (means, sizes), state = self._overlaps.means(forcing), State(past, forcing.shape[1])
        found, shift = [], sizes[0]
        with suppress(NotEnclosed):
            for loop, mean, size in zip(self._loops(), means, sizes, strict=True):
                grown = round(max(size - shift, math.log2(state.last.max() + 1)))
                if grown > _RESCALE_BITS:
                    state.shrink(min(grown, 2**20))
                    shift += min(grown, 2**20)
                rho = np.ldexp(mean, min(max(size - shift, -(2**20)), 2**20))
                found.append((shift, state.step(loop, rho), loop.stage.stretch, loop.sups))
        return found

    def errors(self, residuals: Balls) -> Balls:
        forcing = self._coupling.forcing(residuals)
        return self._coupling.errors(residuals, self._overlaps.integrals(self.reaches, forcing))
