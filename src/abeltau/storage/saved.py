"""What a file holds, and what is written to one."""

from dataclasses import dataclass

from abeltau.proof.approximation import Approximation
from abeltau.proof.certificate import Stated
from abeltau.proof.witness import ManyPieces, OnePiece, Reference, Shots


@dataclass(frozen=True)
class Saved:
    """An approximation, with the bounds that are `stated` of it and a witness, if it has any.

    Nothing of it is proved. A reference has a witness, but states no bound of its own.
    """

    approximation: Approximation
    witness: "OnePiece | ManyPieces | Reference[Saved] | Shots[Saved] | None" = None
    stated: Stated | None = None
    has_digest: bool = False
