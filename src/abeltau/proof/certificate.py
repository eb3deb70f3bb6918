"""A certificate: error bounds that are proved. Only `door` makes one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NoReturn, TypeAlias

from flint import arb, fmpq

from abeltau.balls import decimals
from abeltau.balls.numbers import largest, magnitude
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import NotProved
from abeltau.proof.approximation import Approximation

# Every stated bound keeps this much room. More lets a checker with other heuristics prove it too,
# and shows in the third digit.
_ROOM = fmpq(1, 256)

Rivals: TypeAlias = Literal["bounded", "weakly singular"]
"""A class of functions that holds no other solution. See docs/certificates.md."""


@dataclass(frozen=True)
class Budget:
    """What an unknown's error bound is made of: it is `residual + data + rounding`.

    Each of the three already includes the `stability` constant, the most by which the proof lets
    residuals of size 1 in all equations change this unknown.
    """

    residual: arb
    data: arb
    rounding: arb
    stability: arb

    @property
    def total(self) -> arb:
        with working_precision(BOUND_BITS):
            return magnitude(self.residual + self.data + self.rounding)


@dataclass(frozen=True)
class Findings:
    """What one kind of proof has shown, provided that each total is below its radius in `tube`.

    `budgets` start with those of the user's unknowns, and `size` is at most their largest computed
    value. `lower` bounds their errors from below. The true constants are within `errors` of the
    approximation's. A bound is stated `room` times as large, if a recheck may round otherwise.
    """

    budgets: Sequence[Budget]
    size: arb
    tube: Sequence[arb] | None = None
    lower: Sequence[arb] | None = None
    errors: Sequence[arb] = ()
    unique_among: Rivals | None = None
    room: arb | fmpq | int = 1


@dataclass(frozen=True)
class Stated:
    """The bounds that a file claims: on the unknowns' errors, and on those of the constants."""

    upper: tuple[arb, ...]
    lower: tuple[arb, ...] | None = None
    errors: tuple[arb, ...] = ()


class Certificate:
    """The approximation's problem has a solution y with lower ≤ sup |y − approximation| ≤ upper.

    The `witness` serves to prove that again.
    """

    approximation: Approximation
    witness: object
    findings: Findings
    upper: tuple[arb, ...]
    lower: tuple[arb, ...] | None

    def __init__(self) -> None:
        raise TypeError("only abeltau.proof.door makes a Certificate")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Certificate cannot be changed")

    @property
    def budgets(self) -> Sequence[Budget]:
        """The proved parts of each bound, without its room."""
        return self.findings.budgets[: len(self.upper)]

    def stated_budget(self, index: int) -> Budget:
        """Return parts that add up to a bound before it is rounded: its room counts as residual."""
        budget = self.budgets[index]
        with working_precision(BOUND_BITS):
            room = (budget.total * self.findings.room).min(self.upper[index]) - budget.total
            return replace(budget, residual=magnitude(budget.residual + room.max(arb(0))))

    def has_digits(self, digits: int) -> bool:
        """Say whether each error is at most 10^(−digits)·min(1, sup |Y|).

        A solution that cannot be told from zero needs only 10^(−digits).
        """
        with working_precision(BOUND_BITS):
            bound, size = largest(self.upper), self.findings.size
            scale = arb(1) if size <= bound else size.min(arb(1))
            return bool(bound * arb(10) ** digits <= scale)


class OutsideTube(NotProved):
    """The `budgets` would be error bounds, if they kept the solution where f was linearised."""

    def __init__(self, budgets: Sequence[Budget]) -> None:
        super().__init__(
            "The residual is too large to prove that a solution exists near this approximation."
        )
        self.budgets = budgets


def stated_upper(bound: arb) -> arb:
    with working_precision(BOUND_BITS):
        return decimals.just_below(decimals.upper(bound * (1 + _ROOM)))


def stated_lower(bound: arb) -> arb:
    with working_precision(BOUND_BITS):
        return decimals.just_above(decimals.lower(bound * (1 - _ROOM)))


def overstated(name: str, side: str, stated: str, proved: str) -> NotProved:
    return NotProved(
        f"It states that the error of {name} is {side} {stated}, but its contents prove {proved}."
    )
