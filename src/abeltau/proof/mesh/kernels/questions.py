"""What the proof on many pieces asks of a kernel k(T, S), whose order is α."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Protocol

from flint import arb

from abeltau import limits
from abeltau.balls.numbers import Ball
from abeltau.errors import BrokenInvariant
from abeltau.proof.mesh.basis import Basis, Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.holdings import Holdings
from abeltau.proof.mesh.integrals.near import Side
from abeltau.proof.mesh.integrals.pairs import Pair, PairModel
from abeltau.proof.mesh.kernels.blocks import NearBlocks


class NearMatrices(Protocol):
    """The integral of a polynomial on a cell of length 1, or on its neighbour of this length."""

    @property
    def own(self) -> Side: ...

    def neighbour(self, length: Fraction) -> Side: ...

    def __hash__(self) -> int: ...


@dataclass(frozen=True)
class NearModel:
    """A convolution kernel for u = T − S up to twice a cell's length, as `scale` times `near`.

    It is at most `sup`·u^(α−1), and within `remainder`·u^(α−1) of the one that `near` integrates.
    `scale` is the length to the power α. For a logarithmic kernel α is the order of its power, and
    both bounds hold with the logarithm's size as a factor, which the masses of `near` include.
    """

    near: NearMatrices
    scale: arb
    remainder: arb
    sup: arb


@dataclass(frozen=True)
class Setting:
    """What the kernels of one proof have in common."""

    resolution: Resolution
    is_complex: bool
    holdings: Holdings = field(default_factory=Holdings)

    def bytes_of(self, balls: int, more_bits: int = 0) -> int:
        return limits.ball_bytes(balls, self.resolution.precision + more_bits)


class CellKernel(ABC):
    """Ask for models at the resolution's precision. The other answers hold at any."""

    root = 1
    """At S = 0 the kernel is analytic in this root of S."""

    def __init__(self, order: Fraction, setting: Setting) -> None:
        self.order, self.setting = order, setting

    @cached_property
    def basis(self) -> Basis:
        return basis_for(self.setting.resolution)

    @abstractmethod
    def near(self, level: int) -> NearModel | None:
        """Model its convolution factor on a cell and its neighbour; None if they are too long."""

    def near_factor(self, target: Cell, source: Cell, harmless: arb) -> PairModel:
        """Model the rest of it there. Only a kernel that is no convolution is asked.

        A remainder is not worth more points once it is `harmless`.
        """
        raise BrokenInvariant("a kernel has no model beside its convolution factor")

    @abstractmethod
    def far(self, target: Cell, source: Cell, root: int = 1) -> Pair | PairModel:
        """Return it for S in a cell that ends before `target` starts.

        A `Pair` still has to be modelled, and may need shorter cells. A `PairModel` is final.
        """

    def blocks(self, level: int, ratio: Fraction) -> NearBlocks | None:
        """Return its convolution factor on a cell, and on a neighbour `ratio` times as long.

        The ratio is 1/2, 1 or 2. None means that the cells are too long, or that it has no blocks.
        """
        return None

    @abstractmethod
    def mass(
        self, powers: tuple[Fraction, Fraction] | None, start: arb, end: arb, rate: arb
    ) -> arb:
        """Bound T^p ∫ |k|·S^q·exp(−rate·(T − S)) dS for start ≤ T ≤ end, if `powers` are p and q.

        They must satisfy α + p + q ≥ 0 and q > −1. None means that there are none.
        """

    @abstractmethod
    def values_on_first(self, cell: Cell) -> Ball:
        """Enclose k/(T − S)^(α−1) for S ≤ T in a cell that starts at 0."""
