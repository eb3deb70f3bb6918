"""The options of a solve, checked once."""

import operator
from dataclasses import dataclass
from typing import Any, get_args

from abeltau import limits
from abeltau.errors import InputError
from abeltau.muntz.bases import Basis, BasisName
from abeltau.tau.linear import Method

_LARGEST_LEGENDRE_GAMMA = 5
_LEAST_PRECISION = 8


def whole_number(value: Any, name: str, low: int, high: int) -> int:
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or not low <= number <= high:
        raise InputError(f"{name}: give a whole number from {low} to the limit of {high:,}.")
    return number


@dataclass(frozen=True)
class Options:
    basis: str = "auto"
    method: Any = "auto"
    as_printed: bool = False
    precision: int | None = None

    def __post_init__(self) -> None:
        for name, choices in (
            ("basis", ("auto", *get_args(BasisName))),
            ("method", get_args(Method)),
        ):
            if getattr(self, name) not in choices:
                raise InputError(
                    f"{name}: {getattr(self, name)!r} is none of {', '.join(choices)}. Use one."
                )
        if self.precision is not None:
            bits = whole_number(
                self.precision, "precision", _LEAST_PRECISION, limits.PRECISION_BITS
            )
            object.__setattr__(self, "precision", bits)
        if self.as_printed and self.method not in ("auto", "canonical"):
            raise InputError(
                "The method as printed is the canonical one. Leave out one of the two options."
            )

    def basis_for(self, gamma: int) -> Basis:
        """Müntz–Legendre polynomials peak like N^(γ−1) at 0, which ruins them for large γ."""
        legendre = self.basis == "legendre" or (
            self.basis == "auto" and gamma <= _LARGEST_LEGENDRE_GAMMA
        )
        return Basis("legendre" if legendre else "chebyshev", gamma)
