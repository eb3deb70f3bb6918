"""A delay: an unknown that is another one at an earlier time. Each kind is one map of time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from flint import arb

from abeltau.algebra.evaluation import approximate, constant_value, is_real
from abeltau.algebra.expression import ONE, ZERO, Expr
from abeltau.language.tree import Place


@dataclass(frozen=True)
class Delay(ABC):
    """The equation y_row(T) = y_column(earlier(T)), in a row without forcing or terms.

    The map is affine and rises, and T − earlier(T) is not negative and never falls. Where
    earlier(T) < 0, no term depends on y_row: a switch selects the history there.
    """

    row: int
    column: int
    place: Place | None

    @property
    def fixes_start(self) -> bool:
        """Whether it maps 0 to 0. It then needs no history, and maps a power to a multiple."""
        return self.earlier(ZERO) == ZERO

    @abstractmethod
    def earlier(self, time: Expr) -> Expr: ...

    @abstractmethod
    def image(self, start: arb, length: arb) -> tuple[arb, arb]:
        """Enclose the start and the length of the interval to which it maps this one."""

    @abstractmethod
    def least_lag(self, start: arb) -> arb:
        """Enclose a lower bound on T − earlier(T), for T ≥ start."""

    @abstractmethod
    def faults(self) -> Iterator[str]:
        """Say why it is not such a map, if it is not."""


@dataclass(frozen=True)
class ConstantDelay(Delay):
    """The map T − lag."""

    lag: Expr

    def earlier(self, time: Expr) -> Expr:
        return time - self.lag

    def image(self, start: arb, length: arb) -> tuple[arb, arb]:
        return start - constant_value(self.lag), length

    def least_lag(self, start: arb) -> arb:
        lag: arb = constant_value(self.lag)
        return lag

    def faults(self) -> Iterator[str]:
        if self.lag.symbols or not (is_real(self.lag) and approximate(self.lag) > 0):
            yield "a delay is not positive"


@dataclass(frozen=True)
class ProportionalDelay(Delay):
    """The map ratio·T. It relates the weighted unknowns, which have the same weight."""

    ratio: Expr

    def earlier(self, time: Expr) -> Expr:
        return self.ratio * time

    def image(self, start: arb, length: arb) -> tuple[arb, arb]:
        ratio = constant_value(self.ratio)
        return ratio * start, ratio * length

    def least_lag(self, start: arb) -> arb:
        lag: arb = constant_value(ONE - self.ratio) * start
        return lag

    def faults(self) -> Iterator[str]:
        ratio = self.ratio
        if ratio.symbols or not (
            is_real(ratio) and approximate(ratio) > 0 and approximate(ONE - ratio) > 0
        ):
            yield "the ratio of a delay is not between 0 and 1"
