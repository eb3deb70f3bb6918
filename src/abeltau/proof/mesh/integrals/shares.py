"""What the integrands on each cell, or on its neighbour, add to the integrals on that cell."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb

from abeltau import limits
from abeltau.proof.mesh.integrals.near import Side
from abeltau.proof.mesh.integrals.pairs import PairModel
from abeltau.proof.mesh.kernels.questions import NearModel
from abeltau.proof.mesh.series import (
    Balls,
    Columns,
    Series,
    absolute_sums,
    applied_by_cell,
    balls,
    filled,
    product,
    sharing,
    to_array,
)
from abeltau.watch import spend


class Share:
    """The integrands lie on neighbours of these `lengths`, or else on the cells themselves.

    A mixed factor, on one cell, is Σ_m T_m(x)·b_m(ξ). So an integrand F becomes a polynomial b_m·F
    for each m.
    """

    def __init__(
        self,
        nears: Sequence[NearModel],
        lengths: Sequence[Fraction] | None,
        integrands: Series,
        mixed: PairModel | None,
    ) -> None:
        self._nears, self._integrands, self._mixed = nears, integrands, mixed
        self._sides = _sides(nears, lengths)
        self._scales = _by_cell(near.scale for near in nears)
        self._masses = _by_cell(side.mass for side in self._sides)
        self._polys, self._width = integrands, integrands.slack.shape[1]
        self._points = points = self._sides[0].image.nrows()
        if mixed is not None:
            terms, bits = len(integrands.coefficients), mixed.basis.resolution.precision
            count = self._width * mixed.basis.points * points
            limits.require_memory(4 * count, bits, "The integral of this kernel")
            spend(limits.product_work(count * terms, bits))
            factors = to_array(mixed.coefficients.transpose())[:, None]
            own = integrands.coefficients
            whole = np.concatenate([product(own[..., k], factors) for k in range(self._width)], 2)
            self._polys = Series(whole, filled(whole.shape[1:])).cut(terms)

    @cached_property
    def _whole(self) -> Columns:
        images = [side.image for side in self._sides]
        series = applied_by_cell(images, self._polys.coefficients) * self._scales
        if self._mixed is None:
            return series
        points, halves = len(series), series.reshape(len(series), 1, self._width, -1) / 2
        whole = filled((2 * points - 1, 1, self._width))
        for m in range(halves.shape[-1]):  # 2 T_m T_k = T_(m+k) + T_|m−k|
            whole[m : m + points] += halves[..., m]
            whole[: points - m] += halves[m:, ..., m]
            whole[1 : m + 1] += halves[:m, ..., m][::-1]
        return whole

    @property
    def series(self) -> Columns:
        return self._whole[: self._points]

    @property
    def overflow(self) -> Columns:
        return self._whole[self._points :]

    @property
    def jump(self) -> Columns:
        """The rows of the jump, for one polynomial after the other, by cell and integrand."""
        rows = applied_by_cell([side.jump for side in self._sides], self._polys.coefficients)
        if self._mixed is None:
            return rows
        by_polynomial = rows.reshape(len(rows), self._width, -1).transpose(2, 0, 1)
        return by_polynomial.reshape(-1, 1, self._width)

    @property
    def model_error(self) -> Balls:
        tails = filled(self._polys.slack.shape)
        for cells in sharing(self._sides):
            if (side := self._sides[cells[0]]).has_tail:
                tails[cells] = absolute_sums(self._polys.coefficients[:, cells], side.tail)
        remainders = _by_cell((self._mixed or near).remainder for near in self._nears)
        if self._mixed is not None:
            tails = (self._polys.slack * self._masses + tails).reshape(1, self._width, -1).sum(2)
        return (self._integrands.sups * (remainders * self._masses) + tails) * self._scales

    @property
    def slack_error(self) -> Balls:
        sups = _by_cell((self._mixed or near).sup for near in self._nears)
        return self._integrands.slack * (sups * self._masses * self._scales)


def _sides(nears: Sequence[NearModel], lengths: Sequence[Fraction] | None) -> list[Side]:
    if lengths is None:
        return [near.near.own for near in nears]
    keys = [(near.near, length) for near, length in zip(nears, lengths, strict=True)]
    found = {key: key[0].neighbour(key[1]) for key in dict.fromkeys(keys)}
    return [found[key] for key in keys]


def _by_cell(values: Iterable[arb]) -> Balls:
    return balls(list(values))[:, None]
