"""What a route hands to the certificate."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from abeltau.balls.numbers import Ball, Poly
from abeltau.errors import CertificationError

Cause: TypeAlias = Literal["blow-up", "domain", "fold", "jump", "length"]


class SingularSystem(CertificationError):
    """The Tau equations of this degree are singular, or the precision is too low to tell."""


class NoConvergence(CertificationError):
    """Newton's method did not settle at this degree."""


class Stalled(CertificationError):
    """A nonlinear problem could not be solved beyond T = reached, for this apparent cause."""

    def __init__(self, reached: float, cause: Cause) -> None:
        super().__init__(f"The solution could not be continued ({cause}).")
        self.reached, self.cause = reached, cause


@dataclass(frozen=True)
class Proposal:
    """Exact polynomials in x, with an unproved estimate `defect` of log2 of their residual."""

    polys: list[Poly]
    tau: list[list[Ball]]
    degree: int
    defect: float
    precision: int
    method: str


class Route(Protocol):
    def first_degree(self, goal: int) -> int:
        """Return a degree for the first trial, on the way to a residual of 2^(−goal)."""

    def natural_degree(self) -> int:
        """Return a degree that is cheaper than those just below it, or 0."""

    def require_room(self, degree: int, accuracy: int) -> None:
        """Raise InputError if such a proposal would be past the limit on memory."""

    def forked(self) -> "Route":
        """Return a route that shares this one's tables, but cannot change its later results."""

    def propose(self, degree: int, accuracy: int, faithful: bool = False) -> Proposal:
        """Solve to within 2^(−accuracy). Unless `faithful`, a long forcing may be economised."""
