"""A kernel between a cell and the one before it, with any factor that is no convolution."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from flint import acb, arb

from abeltau.balls.floats import Array, Enclosure, up
from abeltau.balls.numbers import ball, largest, magnitude
from abeltau.proof.mesh.basis import restrictions
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.pairs import PairModel
from abeltau.proof.mesh.kernels.blocks import NearBlocks, bounds
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS, WIDE, products, split_power
from abeltau.proof.mesh.series import to_array
from abeltau.proof.stability.dense.signals import Parts, frobenius, padded, rounding

# From this order on, the kernel's square is integrable with room to spare, and no sup is needed.
_SQUARE_INTEGRABLE = Fraction(3, 4)
# A tail below this share of the blocks counts by its norm: a product saved, against a leak.
_LIGHT = 2.0**-40


@dataclass(frozen=True)
class Surface:
    """A function on two cells: at most `sup`, and within `remainder` of Σ c_mk T_m(x) T_k(ξ)."""

    coefficients: Parts
    remainder: arb
    sup: arb

    @classmethod
    def of(cls, model: PairModel, is_complex: bool) -> "Surface":
        """Keep at most TERMS coefficients in each variable."""
        series = to_array(model.coefficients * model.scale)
        if is_complex or isinstance(series[0, 0], acb):
            parts = [Enclosure.of(part(series)) for part in (_real, _imaginary)[: 1 + is_complex]]
        else:
            parts = [Enclosure.of(series)]
        sizes = np.sum([part.magnitudes() for part in parts], axis=0)
        dropped, total = up(np.array([sizes[TERMS:].sum() + sizes[:, TERMS:].sum(), sizes.sum()]))
        sup = magnitude(model.sup).min(magnitude(model.remainder + total))
        kept = [part[:TERMS, :TERMS] for part in parts]
        return cls(kept, magnitude(model.remainder + dropped), sup)

    def on_halves(self, first: int, second: int) -> "Surface":
        """Restrict it to the left or the right half of each cell."""
        left, right = (_halves(len(self.coefficients[0].mid))[side] for side in (first, second))
        parts = [left.dot(part).dot(right.arranged(np.transpose)) for part in self.coefficients]
        return Surface(parts, self.remainder, self.sup)

    @property
    def sizes(self) -> Array:
        total: Array = up(sum(part.magnitudes() for part in self.coefficients))
        return total


@cache
def _halves(size: int) -> list[Enclosure]:
    return [Enclosure.of(to_array(half)) for half in restrictions(size)]


_real = np.frompyfunc(lambda value: acb(value).real, 1, 1)
_imaginary = np.frompyfunc(lambda value: acb(value).imag, 1, 1)


@dataclass(frozen=True)
class Near:
    """As `NearBlocks`, for the whole kernel. `damping` is for functions with KEPT zero moments.

    A complex tail is two real ones. The sup of the integral of any ε is at most `stretch`·sup |ε|
    plus `spread` times its norms on the two sides.
    """

    rows: Parts
    tails: Enclosure
    leak: Array
    damping: Array
    stretch: float
    spread: Array

    @cached_property
    def weighty_tails(self) -> tuple[Array, float]:
        """Return the tails that are worth a product, in floats.

        The others, and all rounding, add at most the second value times the norm of u.
        """
        norms, errors = frobenius([self.tails]), rounding([self.tails])
        weighty = norms > _LIGHT * frobenius(self.rows)
        slack = norms[~weighty].sum() + frobenius([Enclosure.exactly(errors)])[weighty].sum()
        return self.tails.mid[weighty], float(up(slack))


def near(
    blocks: NearBlocks, before: Cell, cell: Cell, factors: list[Surface | None], most: arb
) -> Near:
    """`factors` are empty for a convolution. None stands for a side that is never used.

    They also take in S > T, so it helps to know that the kernel is at most `most` times its power.
    """
    sups = toward_sup(blocks, before, cell, factors, most)
    if not factors:
        return Near(blocks.rows, blocks.tails, blocks.leak, blocks.damping[:, KEPT], *sups)
    return Near(*_with_factors(blocks, factors), *sups)


def toward_sup(
    blocks: NearBlocks, before: Cell, cell: Cell, factors: list[Surface | None], most: arb
) -> tuple[float, Array]:
    """Return the `stretch` and the `spread` of `near`."""
    alpha, size = ball(blocks.order), blocks.size
    if factors:
        size = (size * largest(factor.sup for factor in factors if factor)).min(most)
    if blocks.order < _SQUARE_INTEGRABLE:
        stretch, spread = split_power(alpha, before.length, cell.length)
    else:
        power = 2 * alpha - 1
        stretch, spread = arb(0), ((before.length + cell.length) ** power / power).sqrt()
    found = bounds([size * stretch, *(size * spread * c.length.sqrt() for c in (before, cell))])
    return found[0], found[1:]


def damping_with(blocks: NearBlocks, side: int, factor: Surface | None) -> float:
    """T_k times a function with KEPT zero moments has KEPT − k of them."""
    if factor is None:
        return 0.0
    by_degree, remainder = factor.sizes.sum(axis=0), bounds([factor.remainder])[0]
    moments = np.maximum(KEPT - np.arange(len(by_degree)), 0)
    return float(
        up(by_degree @ blocks.damping[side, moments] + remainder * blocks.damping[side, 0])
    )


def _with_factors(
    blocks: NearBlocks, factors: list[Surface | None]
) -> tuple[Parts, Enclosure, Array, Array]:
    """The factor is Σ T_m(x)·b_m(ξ). Of each b_m·u, the blocks take KEPT coefficients.

    What is left of it has KEPT zero moments, and so is damped.
    """
    present = [factor for factor in factors if factor]
    count = max(len(factor.coefficients[0].mid) for factor in present)
    parts = len(present[0].coefficients)
    table = products().arranged(lambda m: m.reshape(TERMS, WIDE, SEEN))
    by_degree = table[:, :SEEN, :KEPT].arranged(lambda m: m.reshape(TERMS, -1))
    kept, rests = [], []
    for part in range(parts):
        sides = [
            _square(factor, part)[:count]
            .dot(by_degree)
            .arranged(lambda m: m.reshape(-1, SEEN, KEPT))
            for factor in factors
        ]
        kept.append(Enclosure.joined([_placed(x[:, :KEPT], k) for k, x in enumerate(sides)], 1))
        for k, side in enumerate(sides):
            rests.append(_placed(side[:, KEPT:] * Enclosure.exactly(blocks.damping[k, KEPT]), k))
    images = _product(blocks.rows, kept)
    raising = table[:count].arranged(lambda m: m.transpose(1, 0, 2).reshape(WIDE, -1))
    wide = [raising.dot(image.arranged(lambda m: m.reshape(-1, 2 * KEPT))) for image in images]
    tails = [
        *(
            blocks.tails[:, None].dot(part[None]).arranged(lambda m: m.reshape(-1, KEPT, 2 * KEPT))
            for part in kept
        ),
        *rests,
        *(part[None, SEEN:] for part in wide),
    ]
    height = WIDE - SEEN
    stack = Enclosure.joined(
        [t.arranged(lambda m: padded(m, (len(m), height, 2 * KEPT))) for t in tails]
    )
    totals = np.array([factor.sizes.sum() if factor else 0.0 for factor in factors])
    remainders = bounds([factor.remainder if factor else arb(0) for factor in factors])
    leak = up(blocks.leak * totals + remainders * blocks.damping[:, 0])
    damping = np.array([damping_with(blocks, k, factor) for k, factor in enumerate(factors)])
    return [part[:SEEN] for part in wide], stack, leak, damping


def _square(factor: Surface | None, part: int) -> Enclosure:
    if factor is None:
        return Enclosure.exactly(np.zeros((TERMS, TERMS)))
    return factor.coefficients[part].arranged(lambda m: padded(m, (TERMS, TERMS)))


def _placed(rows: Enclosure, side: int) -> Enclosure:
    """Let rows for one side act on both."""
    zeros = Enclosure.exactly(np.zeros_like(rows.mid))
    return Enclosure.joined([zeros, rows] if side else [rows, zeros], axis=-1)


def _product(left: Parts, right: Parts) -> Parts:
    """`right` is complex wherever `left` is."""
    if len(left) == 1:
        return [left[0].dot(part) for part in right]
    (a, b), (c, d) = left, right
    return [a.dot(c) - b.dot(d), a.dot(d) + b.dot(c)]
