"""The witnesses of the stability bounds on many pieces. None is believed."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from flint import arb

from abeltau.proof.stability.one_piece.resolvent import Resolvent


@dataclass(frozen=True)
class Envelope:
    """For a "comparison" or a "majorant": stage s ends before piece `ends[s]`, at `rates[s]`.

    `direction` is one vector for all stages, or one for each stage in a row.
    """

    kind: str
    direction: tuple[arb, ...]
    ends: tuple[int, ...]
    rates: tuple[arb, ...]


@dataclass(frozen=True)
class Steps:
    """For the march: the levels of its own cells. Neighbours differ by at most 1."""

    levels: tuple[int, ...]


@dataclass(frozen=True)
class Blocks:
    """For the dense bound: the levels of its own cells. Neighbours differ by at most 1."""

    levels: tuple[int, ...]


@dataclass(frozen=True)
class Contraction:
    """For a linear problem on a lattice: λ and the resolvent, as for one piece."""

    rate: Fraction
    resolvent: Resolvent


StabilityWitness: TypeAlias = Envelope | Steps | Blocks | Contraction
