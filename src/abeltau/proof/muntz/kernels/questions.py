"""What the Tau method and the proof on one piece ask of a kernel."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Protocol, TypeAlias

from flint import arb

from abeltau.balls.numbers import Ball, Poly
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.tables import Tables

OnTriangle: TypeAlias = Callable[[Ball, Ball], Ball]
"""A function of T and S, as one of boxes around x and ξ/x."""


class Bounds(Protocol):
    """A polynomial that is at most `sup`, and within `remainder` of a function."""

    @property
    def sup(self) -> arb: ...

    @property
    def remainder(self) -> arb: ...


class PowerKernel(ABC):
    """A kernel on a lattice, with x = T^(1/γ) and ξ = S^(1/γ). Its parts count by their model."""

    @abstractmethod
    def model(self, models: Models) -> Bounds:
        """Return the model of the kernel over (T − S)^(order−1)."""

    @abstractmethod
    def integral(self, tables: Tables, f: Poly, inner: Fraction, power: int) -> Poly:
        """Return ∫ kernel·S^inner·ξ^power·f(ξ) dS, divided by T^(order+inner)·x^power."""

    @abstractmethod
    def height(self, models: Models) -> int:
        """Return by how much the degree of `integral` may exceed that of f."""

    @abstractmethod
    def cancelled_bits(self, models: Models) -> int:
        """Estimate the bits that the model's large coefficients cost in `integral`."""

    @abstractmethod
    def on_triangle(self, gamma: int) -> OnTriangle | None:
        """Return the kernel over its `convolution_factor`, or None if that is 1."""

    @abstractmethod
    def prepare(
        self, tables: Callable[[], Tables], models: Models, inner: Fraction, degree: int
    ) -> None:
        """Build at once whatever `integral` would build at a higher cost in steps, up to here."""
