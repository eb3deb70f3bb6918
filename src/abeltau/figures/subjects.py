"""All that a figure sees of a solution, a study, a sweep and a comparison."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, TypedDict

from flint import arb

from abeltau.balls.numbers import Ball
from abeltau.problem.problem import Problem


class Function(Protocol):
    @property
    def weight(self) -> Fraction: ...

    @property
    def error_bound(self) -> arb: ...

    def approximation(self, t: object) -> Ball: ...

    def to_numpy(self, points: object) -> Any: ...


class Solved(Protocol):
    problem: Problem
    unknowns: tuple[str, ...]
    certified: bool
    degree: int
    pieces: int

    @property
    def breaks(self) -> Sequence[arb]: ...

    def __getitem__(self, name: str) -> Function: ...

    def __iter__(self) -> Iterator[str]: ...


class Swept(Protocol):
    problem: Problem
    vary: dict[str, list[str]]

    def to_numpy(self, name: str) -> Any: ...


class Sketch(TypedDict):
    """The function 10^decade·Σ c_k T_k(2x − 1), within about 10^(decade + blur).

    `parts` holds the real parts of the c_k, and their imaginary parts if they are complex. The
    decade stands apart because errors are far below the smallest float.
    """

    decade: int
    parts: list[list[float]]
    blur: float | None


@dataclass(frozen=True)
class Convergence:
    """A study, by unknown. `logarithms(unknown, column)` gives log10 of a column by degree."""

    problem: Problem
    gamma: int
    weights: Mapping[str, float]
    solution: Mapping[str, Sketch]
    errors: Mapping[str, Mapping[int, Sketch]]
    logarithms: Callable[[str, str], Mapping[int, float]]


@dataclass(frozen=True)
class Trial:
    """One unknown in a run of another solver. `decades` and `largest` are log10 of its errors."""

    name: str
    step: Fraction | None
    times: Sequence[Fraction]
    values: Sequence[Sequence[Fraction]]
    decades: Sequence[float]
    largest: float
