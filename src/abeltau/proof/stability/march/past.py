"""Two ways to sum what the groups of all earlier cells add on the next one."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from abeltau.balls.floats import Array, NotEnclosed, covering_square, up
from abeltau.proof.mesh.legendre import KEPT
from abeltau.proof.stability.march.columns import Columns, Loop, blocks_of

# The last cells, whose columns always stay apart. More sharpen their share, and widen each product.
YOUNG = 3
# Older cells that are pooled at once. More make that rarer, and widen every product.
POOLED_AT_ONCE = 4
# A larger response to one cell is left to `Pooled`, which changes its units as errors grow. More
# would let the bounds on the earliest cells underflow.
_LARGEST_RESPONSE = 2.0**120


class Past(Protocol):
    def step(self, loop: Loop) -> tuple[Array, Array]:
        """Pass a cell. Return the sum of the earlier groups' norms, and those of its own groups."""

    def close(self, sigma: Array) -> None:
        """Take the bounds on the η of that cell."""

    def shrink(self, bits: int) -> None:
        """Divide by 2^bits. `up` leaves room for whatever underflows."""


class Pooled:
    """Each cell has columns of its own, until they join the pool.

    Scaled by their σ, the `pooled` groups in it have one ξ, of a norm of at most √pooled.
    """

    def __init__(self, moments: Sequence[int]) -> None:
        self._size = len(moments)
        self._rows = np.concatenate([range(b.start, b.stop - KEPT) for b in blocks_of(moments)])
        self._pool = math.ceil(len(self._rows) / KEPT)
        self._columns = Columns(moments, 1, self._pool + self._size * (YOUNG + POOLED_AT_ONCE))
        self._weights, self._pooled = np.zeros(1), 0

    def _radii(self) -> Array:
        radii = self._weights.copy()
        radii[0] *= math.sqrt(self._pooled)
        return radii

    def step(self, loop: Loop) -> tuple[Array, Array]:
        norms, old = self._columns.step(loop, True), len(self._weights)
        return up(self._radii() @ norms[:old].reshape(old, -1)).reshape(4, -1), norms[old:]

    def close(self, sigma: Array) -> None:
        self._weights = np.concatenate([self._weights, sigma])
        if len(self._weights) > self._size * (YOUNG + POOLED_AT_ONCE):
            self._pool_up_to(len(self._weights) - self._size * YOUNG)

    def _pool_up_to(self, groups: int) -> None:
        columns, weights = self._columns, self._weights
        end, pool = (columns.pool + groups - 1) * KEPT, self._pool * KEPT
        scales = np.repeat(weights[:groups], [columns.pool * KEPT, *[KEPT] * (groups - 1)])
        square = covering_square((columns.state[:end, self._rows] * scales[:, None]).T)
        young = columns.state[end : columns.bundles * KEPT]
        columns.state[pool : pool + len(young)] = young
        columns.state[:pool] = 0
        columns.state[: len(square), self._rows] = square.T
        columns.pool, columns.bundles = self._pool, self._pool + len(young) // KEPT

        self._pooled, drift = (
            self._pooled + groups - 1,
            self._radii()[:groups] @ columns.drift[:groups],
        )
        columns.drift = np.vstack([up(drift / math.sqrt(self._pooled)), columns.drift[groups:]])
        self._weights = np.concatenate([[1.0], weights[groups:]])

    def shrink(self, bits: int) -> None:
        self._weights = up(np.ldexp(self._weights, -bits))


class Repeated:
    """For so many cells that all have the same loop.

    Then the groups of every cell fare as those of the first do, and the sum is a convolution.
    """

    def __init__(self, moments: Sequence[int], cells: int) -> None:
        self._size = size = len(moments)
        self._columns, self._done = Columns(moments, 0, size), 0
        # The norms are in the order of their lag, and the σ from the last cell to the first.
        self._norms, self._sigmas = np.zeros((cells * size, 4 * size)), np.zeros(cells * size)

    def step(self, loop: Loop) -> tuple[Array, Array]:
        size, done = self._size, self._done
        norms = self._columns.step(loop, not done)
        if not norms.max() < _LARGEST_RESPONSE:
            raise NotEnclosed
        self._norms[done : done + size] = norms.reshape(size, -1)
        earlier = self._sigmas[len(self._sigmas) - done :] @ self._norms[size : done + size]
        return up(earlier).reshape(4, size), self._norms[:size].reshape(size, 4, size)

    def close(self, sigma: Array) -> None:
        self._done += self._size
        self._sigmas[-self._done :][: self._size] = sigma

    def shrink(self, bits: int) -> None:
        self._sigmas = up(np.ldexp(self._sigmas, -bits))
