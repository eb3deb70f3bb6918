"""Witnesses: what the search found that makes a proof quick. A poor one only weakens the proof."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeAlias, TypeVar

from flint import arb

from abeltau.proof.certificate import Certificate
from abeltau.proof.stability.one_piece.resolvent import Resolvent
from abeltau.proof.stability.pieces.witness import Blocks, StabilityWitness

Part = TypeVar("Part")
_Other = TypeVar("_Other")


@dataclass(frozen=True)
class Dense:
    """For the dense bound on one piece: the `levels` of the cells on which slopes are modelled."""

    levels: tuple[int, ...]
    blocks: Blocks


@dataclass(frozen=True)
class OnePiece:
    """`accuracy` is that of the data's models in bits, and `rate` is λ.

    A `dense` witness takes the place of the rate and the resolvent.

    For a nonlinear problem, f is linearised within the radii `tube` of the approximation. More
    `effort` refines the models and covers. `precision` fixes the bits of the residual.
    """

    accuracy: int
    rate: Fraction
    tube: tuple[arb, ...] = ()
    resolvent: Resolvent | None = None
    dense: Dense | None = None
    effort: int = 1
    precision: int | None = None


@dataclass(frozen=True)
class ManyPieces:
    """Residuals below 2^floor count as that much. `tube` is as for one piece."""

    floor: int
    tube: tuple[arb, ...]
    stability: StabilityWitness


@dataclass(frozen=True)
class Reference(Generic[Part]):
    """A finer solution of the same problem, from which an error is measured on both sides."""

    finer: Part

    def mapped(self, change: Callable[[Part], _Other]) -> "Reference[_Other]":
        return Reference(change(self.finer))


@dataclass(frozen=True)
class Shots(Generic[Part]):
    """The initial-value problems from which a problem with extra conditions is proved.

    `centre` is solved at the approximation's constants. Each of the `probes` has one constant
    larger by `step`. `discs` holds for all complex constants within `radius`.
    """

    centre: Part
    step: arb
    probes: tuple[Part, ...]
    radius: arb
    discs: Part | None

    def mapped(self, change: Callable[[Part], _Other]) -> "Shots[_Other]":
        centre, probes = change(self.centre), tuple(map(change, self.probes))
        discs = None if self.discs is None else change(self.discs)
        return Shots(centre, self.step, probes, self.radius, discs)


Witness: TypeAlias = OnePiece | ManyPieces | Reference[Certificate] | Shots[Certificate]


def supports(witness: object) -> list[Certificate]:
    """Return the certificates on which a witness rests."""
    if isinstance(witness, Shots):
        return [witness.centre, *witness.probes, *([witness.discs] if witness.discs else [])]
    return [witness.finer] if isinstance(witness, Reference) else []
