"""All that the check sees of a solution, and the work that it may spend on it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from flint import acb, arb

from abeltau.watch import check_time


class Function(Protocol):
    """One unknown y on [a, b]. A place is given as its share (t − a)/(b − a) of the interval."""

    @property
    def weight(self) -> Fraction: ...

    @property
    def error_bound(self) -> arb:
        """A bound on the distance of `weighted` from the true (t − a)^weight·y(t)."""

    @property
    def cost(self) -> int:
        """About how many operations on short balls one value takes."""

    def weighted(self, shares: Sequence[arb]) -> list[acb]:
        """Return the computed (t − a)^weight·y(t) at exact shares; 30 digits of it are enough."""


class CannotJudge(Exception):
    """The check does not know this form, or cannot afford it."""


class Allowance:
    """Work is counted in operations on balls, so that no verdict depends on a clock."""

    def __init__(self, operations: int) -> None:
        self.left = operations

    @property
    def left(self) -> int:
        return self._left

    @left.setter
    def left(self, operations: int) -> None:
        """`is_spent` says whether any work has been refused since."""
        self._left, self.is_spent = operations, False

    def spend(self, operations: int) -> None:
        check_time()
        if operations > self._left:
            self.is_spent = True
            raise CannotJudge
        self._left -= operations
