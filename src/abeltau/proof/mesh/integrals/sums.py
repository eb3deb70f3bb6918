"""Sums of matrices times blocks of series, for the tree of a history.

In FLINT's balls each is computed at once. In two floats a product pays only on many columns, so it
waits, and all that share a matrix and are equally deep are computed together.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from abeltau.balls.doubled import Doubled
from abeltau.balls.floats import Array
from abeltau.balls.numbers import Ball, Matrix
from abeltau.proof.mesh.integrals.pairs import PairModel
from abeltau.proof.mesh.series import Columns, applied, balls, resized, to_array, to_matrix

Block: TypeAlias = Any
"""Series by coefficient and function: one of FLINT's matrices, or a `_Node`."""


class _Node:
    """The sum of `inputs`, or `matrix` times the one input times `scale`, in so many `rows`.

    Once it is settled, `parts` holds the three arrays of a `Doubled`.
    """

    def __init__(
        self, inputs: Sequence[Block], matrix: Matrix = None, scale: Ball = None, rows: int = 0
    ) -> None:
        self.inputs = [own if isinstance(own, _Node) else _settled(own) for own in inputs]
        self.matrix, self.scale, self.rows = matrix, scale, rows
        self.depth: int = max([own.depth + 1 for own in self.inputs], default=0)
        self.parts: Array

    def settle(self, parts: Array) -> "_Node":
        self.parts, self.inputs, self.depth = parts, [], 0
        return self

    @cached_property
    def in_balls(self) -> Matrix:
        return to_matrix(Doubled(*self.parts).balls())


class Sums:
    def __init__(self) -> None:
        self.is_doubled = False
        self._waiting: dict[tuple[int, ...], list[_Node]] = defaultdict(list)

    def use(self, is_doubled: bool) -> None:
        """Choose the arithmetic of the sums that follow. Either takes the blocks of the other."""
        if not is_doubled:
            self.settle()
        self.is_doubled = is_doubled

    def product(self, matrix: Matrix, block: Block, scale: arb | None = None) -> Block:
        if self.is_doubled:
            return self._later(_Node([block], matrix, scale, matrix.nrows()))
        found = matrix * as_matrix(block)
        return found if scale is None else found * scale

    def field(self, model: PairModel, moments: Block, rows: int) -> Block:
        if self.is_doubled:
            return self._later(_Node([moments], model.shared_coefficients, model.scale, rows))
        return model.field(as_matrix(moments))

    def total(self, blocks: Sequence[Block]) -> Block:
        if len(blocks) == 1:
            return blocks[0]
        if self.is_doubled:
            return self._later(_Node(blocks))
        return sum(map(as_matrix, blocks[1:]), as_matrix(blocks[0]))

    def split(self, columns: Columns) -> list[Block]:
        """Return the block of each cell."""
        if self.is_doubled:
            return [_Node([]).settle(parts) for parts in _by_cell(columns)]
        return list(map(to_matrix, columns.transpose(1, 0, 2)))

    def stacked(self, blocks: Sequence[Block]) -> Columns:
        """Undo `split`."""
        self.settle()
        if self.is_doubled:
            return _gathered(_Node(blocks).inputs)
        return np.stack([to_array(as_matrix(block)) for block in blocks], axis=1)

    def in_floats(self, block: Block) -> Array:
        self.settle()
        found: Array = block.parts[0] if isinstance(block, _Node) else to_array(block).astype(float)
        return found

    def settle(self) -> None:
        for key in sorted(self._waiting, key=lambda key: key[0]):
            first = (nodes := self._waiting[key])[0]
            inputs = list(map(_gathered, zip(*(node.inputs for node in nodes), strict=True)))
            found = sum(inputs[1:], inputs[0])
            if first.matrix is not None:
                found = applied(first.matrix, found[: first.matrix.ncols()])
                if first.scale is not None:
                    found *= balls([node.scale for node in nodes])[:, None]
                found = resized(found, first.rows)
            for node, parts in zip(nodes, _by_cell(found), strict=True):
                node.settle(parts)
            del self._waiting[key]

    def _later(self, node: _Node) -> _Node:
        """Nodes with one key take the same steps."""
        key = node.depth, id(node.matrix), node.scale is None, len(node.inputs), node.rows
        self._waiting[key].append(node)
        return node


def as_matrix(block: Block) -> Matrix:
    return block.in_balls if isinstance(block, _Node) else block


def _settled(matrix: Matrix) -> _Node:
    [parts] = _by_cell(Doubled.of(to_array(matrix)[:, None]))
    return _Node([]).settle(parts)


def _by_cell(columns: Doubled) -> Array:
    return np.array([columns.high, columns.low, columns.rad]).transpose(2, 0, 1, 3)


def _gathered(nodes: Sequence[_Node]) -> Doubled:
    return Doubled(*np.array([node.parts for node in nodes]).transpose(1, 2, 0, 3))
