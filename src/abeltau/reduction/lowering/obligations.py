"""What a reduction has assumed, and `admissibility` must prove before there is a normal form.

Each is a value of its own, and none is ever withdrawn. So a function that one step needs only
bounded is still proved continuous for another. In all of them, a power of the variable at 0 is
left out of the judgement.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from abeltau.algebra.expression import Expr
from abeltau.language.tree import Place


@dataclass(frozen=True)
class Bounded:
    """A known function has no pole and meets no cut. It may jump."""

    function: Expr
    place: Place | None


@dataclass(frozen=True)
class Continuous:
    """A known function is bounded and has no jump, and so are its derivatives below `order`."""

    function: Expr
    place: Place | None
    order: int = 1


@dataclass(frozen=True)
class Invertible:
    """The known factor of a divisor has no zero. `subject` names it for the user."""

    function: Expr
    place: Place | None
    subject: str


@dataclass(frozen=True)
class AnalyticAlongSolution:
    """A function of quantities. Only the certificate can prove this, so it becomes a term 0·∫ f."""

    function: Expr
    place: Place | None


@dataclass(frozen=True)
class Integrable:
    """S^power times a function of quantities is integrable, for the weights that these get."""

    function: Expr
    place: Place | None
    power: Fraction


Obligation: TypeAlias = Bounded | Continuous | Invertible | AnalyticAlongSolution | Integrable
