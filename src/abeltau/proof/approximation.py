"""An approximation: exact polynomials, on one piece or many, of which nothing is proved yet."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Protocol, Self

from flint import arb

from abeltau import limits
from abeltau.algebra.endpoint import Factor
from abeltau.algebra.expression import Expr
from abeltau.balls.numbers import Ball, Poly, log2
from abeltau.errors import CertificationError
from abeltau.form.normal_form import NormalForm
from abeltau.problem.problem import Problem
from abeltau.reduction.second_kind import normal_form

# Bits beyond a value's error. More keep rounding out of its radius, and slow each evaluation.
GUARD_BITS = 64

ExactPoint = Callable[[], Expr | None]
"""Gives T exactly, if it is known so. A solution that jumps needs it."""


class Misfit(CertificationError):
    """An approximation or a witness has the wrong shape. The argument is a clause that says how."""

    def __str__(self) -> str:
        return f"The approximation cannot be certified: {self.args[0]}."


@dataclass(frozen=True, eq=False)
class Reduced:
    """An initial-value problem with its normal form. No caller can pair it with another form."""

    problem: Problem

    @cached_property
    def form(self) -> NormalForm:
        return normal_form(self.problem)


@dataclass(frozen=True)
class Report:
    """How the polynomials were found. No bound depends on it, and `verify` does not check it."""

    degree: int
    precision: int
    basis: str
    method: str
    tau: tuple[tuple[Ball, ...], ...]


@dataclass(frozen=True)
class Span:
    """A polynomial in x, for the positions start + length·x with 0 ≤ x ≤ 1.

    Any `forcing`, a function of T that may jump, is added to it.
    """

    start: Fraction
    length: Fraction
    poly: Poly
    forcing: Expr | None = None

    @cached_property
    def end(self) -> Fraction:
        return self.start + self.length


class Function(Protocol):
    """The computed (t − a)^weight·y_N of one unknown, as a function of T in [0, 1]."""

    @property
    def bits(self) -> int:
        """The precision that carries a value to well below the error."""

    @property
    def coefficients(self) -> list[Ball]: ...

    def __call__(self, scaled: arb, exact: ExactPoint = lambda: None) -> Ball:
        """Enclose the values at every T of the ball that lies in [0, 1]. Use it at `bits`."""


@dataclass(frozen=True)
class Approximation(ABC):
    """Functions near (t − a)^weight·y(t), for the unknowns of `problem`.

    They are written in the terms of `frame`. That is the problem itself, or the same equations on
    a longer interval that was not finished. If the problem has extra conditions, it is the
    initial-value problem at these exact `constants`.
    """

    problem: Problem
    frame: Reduced
    constants: tuple[Ball, ...] = field(default=(), kw_only=True)

    @property
    def form(self) -> NormalForm:
        return self.frame.form

    @property
    def weights(self) -> tuple[Fraction, ...]:
        return self.form.weights[: len(self.problem.unknowns)]

    @property
    def is_shortened(self) -> bool:
        return self.problem.interval != self.frame.problem.interval

    def as_shot(self) -> Self:
        """Return the same functions for the initial-value problem at their constants."""
        return replace(self, problem=self.frame.problem, constants=())

    @property
    @abstractmethod
    def report(self) -> Report: ...

    @property
    @abstractmethod
    def gamma(self) -> int:
        """The spans are polynomials in the position T^(1/gamma)."""

    @property
    @abstractmethod
    def breaks(self) -> Sequence[Fraction]:
        """The values of T between one piece and the next."""

    @abstractmethod
    def require_fit(self) -> None:
        """Raise Misfit unless the numbers are exact, and of the kind that the problem needs."""

    @abstractmethod
    def function(self, index: int, places: int) -> Function:
        """Return an unknown, for values with so many bits after the point."""

    @abstractmethod
    def spans(self, index: int) -> list[Span]: ...

    def jumping_factors(self, index: int) -> list[Factor]:
        """Return the data through which an unknown may jump. Those of one piece are analytic."""
        return []

    def drift(self, index: int) -> arb:
        """Bound how far an unknown moves as constants in discs leave their centres."""
        return arb(0)


def places_of(error_bound: arb, precision: int) -> int:
    """Return how many bits after the point a value with this error has."""
    error = log2(error_bound)
    places = math.ceil(-error) if math.isfinite(error) else precision
    return max(min(places, limits.PRECISION_BITS), 0)
