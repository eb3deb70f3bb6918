"""How a search ended, as values. `explanations` puts them into words."""

from dataclasses import dataclass
from typing import TypeAlias

from abeltau.balls.numbers import PrecisionLost
from abeltau.errors import AbelTauError, CertificationError, InputError
from abeltau.proof.record import Record
from abeltau.tau.proposal import Cause as Obstacle
from abeltau.tau.proposal import Stalled


@dataclass(frozen=True)
class Stall:
    """The solution could not be followed beyond T = reached."""

    reached: float
    obstacle: Obstacle
    is_linear: bool
    on_pieces: bool
    is_implicit: bool = False


@dataclass(frozen=True)
class Inaccurate:
    """Each round ended with a bound that was too wide."""

    precision_is_fixed: bool


@dataclass(frozen=True)
class DegreeLimit:
    needed: int
    most: int


@dataclass(frozen=True)
class Unstable:
    """No stability constant was proved, or none below 2^bits."""

    bits: int | None = None


@dataclass(frozen=True)
class Costly:
    """The stability constant is about 10^digits."""

    digits: float


@dataclass(frozen=True)
class NearSingularity:
    """The tube around the solution meets a singularity of an integrand."""


@dataclass(frozen=True)
class Unproved:
    """A step below the search failed, and says why itself."""

    error: CertificationError | PrecisionLost


@dataclass(frozen=True)
class PastLimit:
    """The route was refused. That is the answer, unless another route has more to show."""

    error: InputError


@dataclass(frozen=True)
class TooLong:
    """One polynomial failed for this cause, where a shorter interval may do."""

    cause: "Cause"


@dataclass(frozen=True)
class TimeLimit:
    seconds: float


@dataclass(frozen=True)
class Exhausted:
    """The work that this step was allowed is spent."""


@dataclass(frozen=True)
class ShotFailed:
    """An initial-value problem of the family could not be solved."""

    cause: "Cause"


@dataclass(frozen=True)
class NoConstants:
    names: tuple[str, ...]
    cause: "Cause"


@dataclass(frozen=True)
class SingularConditions:
    names: tuple[str, ...]
    digits: float


@dataclass(frozen=True)
class NotIsolated:
    """Constants nearly meet the conditions, but their proof failed."""

    cause: "Cause"


Cause: TypeAlias = (
    Stall
    | Inaccurate
    | DegreeLimit
    | Unstable
    | Costly
    | NearSingularity
    | Unproved
    | PastLimit
    | TooLong
    | TimeLimit
    | Exhausted
    | ShotFailed
    | NoConstants
    | SingularConditions
    | NotIsolated
)


@dataclass(frozen=True)
class Outcome:
    """Without a `cause`, `whole` meets the goal. Otherwise it is the best on the whole interval.

    If the search `looked_shorter`, `partial` is the longest part that it certified: to the goal,
    or to `partial_digits`.
    """

    cause: Cause | None
    whole: Record | None = None
    partial: Record | None = None
    looked_shorter: bool = False
    partial_digits: int | None = None


class Failure(AbelTauError):
    """Carries a cause, and the best approximation, out of the depths of one route."""

    def __init__(self, cause: Cause, best: Record | None = None) -> None:
        super().__init__(cause)
        self.cause, self.best = cause, best


SETBACKS = (AbelTauError, PrecisionLost)
"""What may end an attempt without ending the search."""


def failed(error: AbelTauError | PrecisionLost, is_linear: bool) -> Outcome:
    """Return a setback as a value."""
    match error:
        case Failure():
            return Outcome(error.cause, error.best)
        case Stalled():
            return Outcome(Stall(error.reached, error.cause, is_linear, on_pieces=False))
        case InputError():
            return Outcome(PastLimit(error))
    assert isinstance(error, CertificationError | PrecisionLost)
    return Outcome(Unproved(error))


@dataclass
class Best:
    """The results so far, which serve if the search is cut short."""

    whole: Record | None = None
    partial: Record | None = None
