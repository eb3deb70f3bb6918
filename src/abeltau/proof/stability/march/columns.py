"""Affine forms of the march's state, and the norms of what one cell makes of them.

The state is Σ_g (columns of group g)·ξ_g. Only a bound on the norm of each ξ_g is known, so all
that the march needs of a group is a few norms. They are taken after the matrices are multiplied.

The products run in plain floats, and the floats that come out define the forms. What the tables'
radii and the roundings add is bounded by the norms of the rows that went in.
"""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from abeltau.balls.floats import Array, Enclosure, NotEnclosed, rounding_of_product, row_norms, up
from abeltau.proof.mesh.legendre import KEPT, SEEN, SUPS, TERMS, WIDE, products
from abeltau.proof.stability.march.memory import Tables
from abeltau.proof.stability.pieces.regrouping import Model

# The norms that `Columns.step` returns: of what a group adds to σ, to v, to u, and to the sup.
SOURCE, REST, PROJECTION, FAR = range(4)


class _Part:
    """The rows of one integral in the state, and the matrices that read them."""

    def __init__(self, tables: Tables, block: slice) -> None:
        last, now = block.stop - 2 * KEPT, block.stop - KEPT
        self.moments, self.known = slice(block.start, last), slice(block.start, now)
        self.last, self.now = slice(last, now), slice(now, block.stop)
        self.near = slice(last, block.stop)
        self.reading, self.absorbed = (
            tables.reading.mid[:SEEN].T.copy(),
            tables.absorbed.mid.T.copy(),
        )
        self.tail = np.vstack([tables.reading.mid[SEEN:, -KEPT:].T, tables.own.mid[SEEN:].T])


class Stage:
    """The tables of all integrals for a cell and the one before it, side by side.

    The state has a block for each integral: its moments, u on the last cell, and u on this one.
    """

    def __init__(self, tables: Sequence[Tables]) -> None:
        self.size = len(tables)
        self.blocks = blocks_of([len(t.gain) for t in tables])
        self.starts = [block.start for block in self.blocks]
        self.owners = np.repeat(np.arange(self.size), [b.stop - b.start for b in self.blocks])
        self.last = np.array([range(b.stop - 2 * KEPT, b.stop - KEPT) for b in self.blocks])
        self.own = np.array([t.own.mid[:SEEN].T for t in tables])
        self.parts = [_Part(t, block) for t, block in zip(tables, self.blocks, strict=True)]
        self.damping = np.array([t.damping for t in tables]).T
        self.stretch = np.array([t.stretch for t in tables])
        # `far` holds the last cell too, which is bounded apart.
        self.spread = up(np.array([t.spread + np.array([t.sup_of_last, 0]) for t in tables]).T)
        self.leak = np.concatenate([_leak(t) for t in tables])
        moments = np.zeros((7, self.blocks[-1].stop))
        for t, block in zip(tables, self.blocks, strict=True):
            moments[:, block.start : block.stop - 2 * KEPT] = [
                t.decay.mid,
                t.decay.magnitudes(),
                _error(t.decay, KEPT + 1),
                row_norms(_error(t.absorbed, KEPT + 1)),
                t.gain,
                *t.forgotten.T,
            ]
        self.decay, self.fading, self.wear, self.smear, self.gain = moments[:5]
        self.forgotten = moments[5:]


def blocks_of(moments: Sequence[int]) -> list[slice]:
    ends = itertools.accumulate(count + 2 * KEPT for count in moments)
    return [slice(a, b) for a, b in itertools.pairwise([0, *ends])]


def _error(table: Enclosure, terms: int) -> Array:
    """Bound the error of each entry, as it acts in a sum of so many products."""
    bounds: Array = up(table.rad + rounding_of_product(terms) * np.abs(table.mid))
    return bounds


def _leak(tables: Tables) -> Array:
    """Bound the error of I^α ε for each row of a block, in the norm and in the sup of a series."""
    whole = Enclosure.joined([tables.reading, tables.own], axis=1)
    error = _error(whole, whole.mid.shape[1])
    leak = SUPS @ error[:SEEN] + error[SEEN:].sum(axis=0)
    leak[:-KEPT] += tables.leak
    bounds: Array = up(leak)
    return bounds


@cache
def _products(size: int) -> tuple[Array, Array, Array]:
    """Return the first SEEN coefficients i of T_d·L_j, at [d, (j, i)], and two bounds for each d.

    The first is on the error of that table, as it acts in a system of this size. The second is on
    the norm of the further coefficients, for each j.
    """
    table = products().arranged(lambda m: m.reshape(TERMS, WIDE, SEEN).transpose(0, 2, 1))
    seen = table[..., :SEEN].arranged(lambda m: m.reshape(TERMS, -1))
    error = row_norms(_error(seen, TERMS + size * SEEN))
    return seen.mid, error, row_norms(table[..., SEEN:].magnitudes())


class Loop:
    """All of one cell's equations that does not depend on the past. Matrices act on rows.

    `multiply` errs by at most `slack` times the norm of a series, and leaves out the coefficients
    from SEEN on, which `beyond` bounds. `inverse` and `response` solve for u, and are not believed.
    """

    def __init__(self, stage: Stage, model: Model) -> None:
        self.stage, self.sups, size = stage, model.sups, stage.size
        seen, error, beyond = _products(size)
        series = model.series.transpose(1, 0, 2).reshape(-1, TERMS)
        self.slack = up(model.slack + np.abs(model.series) @ error)
        self.beyond = up(np.abs(series) @ beyond).reshape(size, size, SEEN).transpose(0, 2, 1)
        self.beyond = self.beyond.reshape(-1, size)
        table = (series @ seen).reshape(size, size, SEEN, SEEN).transpose(0, 2, 1, 3)
        kept = table[..., :KEPT].reshape(size * SEEN, -1)
        self._table = np.hstack([kept, table[..., KEPT:].reshape(size * SEEN, -1)])
        loop = (stage.own @ kept.reshape(size, SEEN, -1)).reshape(size * KEPT, -1)
        try:
            self.inverse = np.linalg.inv(np.eye(size * KEPT) - loop)
        except np.linalg.LinAlgError:
            raise NotEnclosed from None
        self.response = kept @ self.inverse
        self._constant = None if series[:, 1:].any() else model.series[..., 0].copy()

    def multiply(self, series: Array, out: Array) -> None:
        """Write G̃·series: the first KEPT coefficients of every integral, and then the others."""
        if self._constant is None:
            np.matmul(series, self._table, out=out)
            return
        size = self.stage.size
        product = self._constant @ series.reshape(-1, size, SEEN)
        out[:, : size * KEPT] = product[..., :KEPT].reshape(len(out), -1)
        out[:, size * KEPT :] = product[..., KEPT:].reshape(len(out), -1)


class Columns:
    """Groups of columns, which are stored as rows, in bundles of KEPT.

    The first `pool` bundles are one group, and each other one is a group of its own. For a ξ of
    norm 1, a group's moments err by at most its row of `drift`.
    """

    def __init__(self, moments: Sequence[int], pool: int, most: int) -> None:
        """Start with a pool of zeros, and room for `most` bundles."""
        size, rows = len(moments), blocks_of(moments)[-1].stop
        self.pool, self.bundles, self.drift = pool, pool, np.zeros((min(pool, 1), rows))
        widths = [rows, rows, *(size * each for each in (KEPT, SEEN, SEEN, KEPT, SEEN))]
        self._arrays = [np.zeros((most * KEPT, width)) for width in widths]
        self.state = self._arrays[0]
        # The norms of these parts are taken for each integral: u, K̃u, the tail, D and the rest.
        lengths = np.repeat([KEPT, SEEN, KEPT, KEPT, SEEN - KEPT], size)
        self._starts = np.cumsum(lengths) - lengths

    def step(self, loop: Loop, opens: bool) -> Array:
        """Pass a cell, and return its norms by group, kind and integral.

        If it `opens`, the cell adds one group for each integral, which stands for its η.
        """
        stage, size, old = loop.stage, loop.stage.size, self.bundles * KEPT
        if opens:
            self.bundles += size
            self.drift = np.concatenate([self.drift, np.zeros((size, self.drift.shape[1]))])
        state, following, u, past, integral, tail, image = (
            array[: self.bundles * KEPT] for array in self._arrays
        )
        state[old:], past[old:] = 0, 0
        pasts, us, integrals, tails = (
            array.reshape(len(array), size, -1).swapaxes(0, 1)
            for array in (past, u, integral, tail)
        )
        for part, out in zip(stage.parts, pasts, strict=True):
            np.matmul(state[:old, part.known], part.reading, out=out[:old])
        np.matmul(past[:old], loop.response, out=u[:old])
        u[old:] = loop.inverse[: len(u) - old]
        for part, own, out in zip(stage.parts, us, tails, strict=True):
            state[:, part.now] = following[:, part.last] = own
            np.matmul(state[:, part.near], part.tail, out=out)
            np.matmul(state[:, part.last], part.absorbed, out=following[:, part.moments])
        np.matmul(us, stage.own, out=integrals)
        integral += past
        loop.multiply(integral, image)
        image[:, : size * KEPT] -= u
        np.einsum("ii->i", image[old:, : len(u) - old])[:] += 1
        norms = self._norms(loop, [u, integral, tail, image, past, state])
        state *= stage.decay
        state += following
        return norms

    def _norms(self, loop: Loop, arrays: list[Array]) -> Array:
        """Also add this cell's roundings to the drift."""
        stage, size = loop.stage, loop.stage.size
        bundles = [array.reshape(self.bundles, KEPT, -1) for array in arrays]
        squares = np.concatenate([np.einsum("gkj,gkj->gj", x, x) for x in bundles], axis=1)
        if self.pool > 1:
            squares[self.pool - 1] = squares[: self.pool].sum(axis=0)
            squares = squares[self.pool - 1 :]
        end, rows = 2 * size * (KEPT + SEEN), up(np.sqrt(squares))
        parts = np.add.reduceat(squares[:, :end], self._starts, axis=1)
        u, integral, tail, defect, rest = up(np.sqrt(parts)).reshape(-1, 5, size).transpose(1, 0, 2)
        past, state = rows[:, end : end + size * SEEN], rows[:, end + size * SEEN :]

        beyond = rows[:, size * KEPT : size * (KEPT + SEEN)] @ loop.beyond
        loose = np.add.reduceat(state * stage.leak + self.drift * stage.gain, stage.starts, axis=1)
        norms = np.empty((len(rows), 4, size))
        norms[:, REST] = rest = np.sqrt(rest * rest + beyond * beyond)
        missed = tail + loose + stage.damping[1] * rest
        norms[:, SOURCE] = defect + integral @ loop.slack.T + missed @ loop.sups.T
        norms[:, PROJECTION], norms[:, FAR] = u, past.reshape(-1, size, SEEN) @ SUPS + loose

        last = np.sqrt(np.square(state[:, stage.last]).sum(axis=2))[:, stage.owners]
        self.drift = up(stage.fading * self.drift + stage.wear * state + stage.smear * last)
        bounds: Array = up(norms)
        return bounds
