"""The options of a solve, checked once."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, get_args

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.numbers import as_fraction
from abeltau.quoting import brief
from abeltau.tau.bases import Basis, BasisName
from abeltau.tau.linear import Method

_LARGEST_LEGENDRE_GAMMA = 5  # The paper's basis up to here; see `basis_for` for what ends it.
_LEAST_PRECISION = 8  # Fewer bits could not hold a degree's first coefficients.
_DEFAULT_DIGITS = 30  # Part of the public interface.
_LONGEST_SECONDS = Fraction(10**12)  # Any longer limit is as good as none, and may not be a float.


def whole_number(value: object, name: str, low: int, high: int) -> int:
    number = value if type(value) is int else as_fraction(value)
    if number is None or number.denominator != 1 or not low <= number <= high:
        raise InputError(f"{name}: give a whole number from {low} to the limit of {high:,}.")
    return int(number)


def read_digits(digits: object) -> int:
    return whole_number(_DEFAULT_DIGITS if digits is None else digits, "digits", 1, limits.DIGITS)


def read_seconds(time_limit: object) -> float | None:
    if time_limit is None:
        return None
    if not (seconds := as_fraction(time_limit) or Fraction(0)) > 0:
        raise InputError("time limit: give a positive number of seconds.")
    return float(min(seconds, _LONGEST_SECONDS))


def read_pieces(pieces: object, options: "Options", degree: object = None) -> str:
    if pieces not in ("auto", "one", "many"):
        raise InputError(f"pieces: {brief(pieces)!r} is none of auto, one, many. Use one of those.")
    if pieces == "many" and (options.asks_for_one_piece or degree is not None):
        raise InputError(
            "A degree, a basis, a method and the method as printed belong to one piece. Leave them "
            "out, or do not ask for many pieces."
        )
    return str(pieces)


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
                    f"{name}: {brief(getattr(self, name))!r} is none of {', '.join(choices)}. "
                    "Use one."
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

    @property
    def asks_for_one_piece(self) -> bool:
        return self.as_printed or (self.basis, self.method) != ("auto", "auto")

    def basis_for(self, gamma: int) -> Basis:
        """Müntz–Legendre polynomials peak like N^(γ−1) at 0, which ruins them for large γ."""
        legendre = self.basis == "legendre" or (
            self.basis == "auto" and gamma <= _LARGEST_LEGENDRE_GAMMA
        )
        return Basis("legendre" if legendre else "chebyshev", gamma)
