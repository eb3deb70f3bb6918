"""Exact numbers as JSON, and a strict reader that names the place of every fault."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpz

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, Poly, parts, polynomial, rational
from abeltau.errors import InputError, VerificationError
from abeltau.proof.stability.one_piece.resolvent import Resolvent

_LONGEST_LIST = limits.DEGREE * 5 // 4  # A reference solution is longer than the highest degree.
_INTEGERS = re.compile(r"-?[0-9]{1,700}( -?[0-9]{1,700})*")
_DYADIC = r"(-?[0-9]+)(?:\*2\^(-?[0-9]{1,8}))?"
_NUMBER = re.compile(rf"{_DYADIC}(?: \+/- {_DYADIC})?")
_MORE_DIGITS = f"[0-9]{{0,{2 * limits.NUMBER_DIGITS}}}"  # A weight is as long as the typed orders.
_FRACTION = re.compile(f"(-?[0-9]{_MORE_DIGITS})(?:/([1-9]{_MORE_DIGITS}))?")


def encode(value: Ball) -> Any:
    """Write "m*2^e", with " +/- radius" if it is inexact; a complex number is a pair of those."""
    if isinstance(value, acb):
        return [encode(value.real), encode(value.imag)]
    if not value.is_exact():
        return f"{encode(value.mid())} +/- {encode(value.rad())}"
    mantissa, exponent = value.man_exp()
    return f"{mantissa}*2^{exponent}" if exponent else str(mantissa)


def encode_all(values: Iterable[Ball]) -> list[Any]:
    return [encode(value) for value in values]


def encode_integers(integers: Iterable[int]) -> str:
    return " ".join(map(str, integers))


def encode_fraction(value: Fraction) -> str:
    """Python itself refuses to write a number of thousands of digits."""
    return str(rational(value))


def encode_resolvent(resolvent: Resolvent) -> dict[str, Any]:
    return {
        "shifts": encode_all(resolvent.shifts),
        "rows": [[encode_all(z.coeffs()) for z in row] for row in resolvent.rows],
    }


def rejected(cause: str) -> VerificationError:
    return VerificationError(f"The saved solution is rejected: {cause}. Solve the problem again.")


def not_reducible(error: InputError) -> VerificationError:
    return rejected(f"its problem cannot be certified. {error}".removesuffix("."))


class Field:
    """A JSON value together with its path."""

    def __init__(self, value: object, path: str) -> None:
        self.value, self.path = value, path

    def fault(self, expected: str) -> InputError:
        return InputError(
            f"{self.path}: this must be {expected}. The file is damaged or is not a saved "
            "solution; solve the problem again with --out."
        )

    def table(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            raise self.fault("a JSON object")
        return self.value

    def __contains__(self, key: str) -> bool:
        return self.table().get(key) is not None

    def __getitem__(self, key: str) -> Field:
        if key not in self.table():
            raise self.fault(f"an object with the key {key!r}")
        return Field(self.table()[key], f"{self.path}, {key}")

    def by_name(self, names: Sequence[str]) -> list[Field]:
        if self.table().keys() != set(names):
            raise self.fault(f"an object with the keys {', '.join(names)}")
        return [self[name] for name in names]

    def items(self, most: int = _LONGEST_LIST) -> list[Field]:
        if not isinstance(self.value, list) or len(self.value) > most:
            raise self.fault(f"a list of at most {most:,} items")
        return [Field(item, f"{self.path}[{k}]") for k, item in enumerate(self.value)]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.fault("a string")
        return self.value

    def choice(self, *options: str) -> str:
        if self.value not in options:
            raise self.fault(" or ".join(options))
        return self.text()

    def integer(self, low: int, high: int) -> int:
        if type(self.value) is not int or not low <= self.value <= high:
            raise self.fault(f"a whole number from {low:,} to {high:,}")
        return self.value

    def integers(self, low: int | None = None, high: int | None = None) -> tuple[int, ...]:
        if not _INTEGERS.fullmatch(self.text()):
            raise self.fault("whole numbers with spaces between them")
        found = tuple(map(int, self.text().split()))
        if low is not None and high is not None and not low <= min(found) <= max(found) <= high:
            raise self.fault(f"whole numbers from {low:,} to {high:,}")
        return found

    def fraction(self) -> Fraction:
        if not (match := _FRACTION.fullmatch(self.text())):
            raise self.fault('a fraction such as "3/2"')
        return Fraction(*(int(fmpz(part)) for part in match.groups(default="1")))

    def decimal(self) -> str:
        try:
            if decimals.parse(self.text()) >= 0:
                return self.text()
        except ValueError:
            pass
        raise self.fault('a decimal string that is not negative, such as "2.5e-31"')

    def number(self, exact: bool = True) -> Ball:
        if isinstance(self.value, list) and len(self.value) == 2:
            return acb(*(part.real(exact) for part in self.items()))
        return self.real(exact)

    def real(self, exact: bool = True) -> arb:
        match = _NUMBER.fullmatch(self.value) if isinstance(self.value, str) else None
        if match is None or (exact and match[3]):
            raise self.fault('an exact number such as "3*2^-5"')
        mantissa, exponent, radius, radius_exponent = map(fmpz, match.groups(default="0"))
        if max(abs(exponent), abs(exponent + mantissa.bit_length())) > 2 * limits.PRECISION_BITS:
            raise self.fault(f"a number within the limit of {limits.PRECISION_BITS:,} bits")
        # FLINT rounds a radius up even if it is exact, so give it one just below.
        below = (max((radius << 40) - 1, fmpz(0)), radius_exponent - 40)
        return arb((mantissa, exponent), below)

    def polynomial(self) -> Poly:
        coefficients = [item.number() for item in self.items()]
        poly = polynomial(coefficients)
        limits.require_memory(16 * len(coefficients), _span_bits(poly), self.path)
        return poly

    def resolvent(self) -> Resolvent:
        shifts, rows = (self[key].items() for key in ("shifts", "rows"))
        return Resolvent(
            tuple(shift.number() for shift in shifts),
            tuple(tuple(z.polynomial() for z in row.items()) for row in rows),
        )


def stated_bounds(fields: Iterable[Field]) -> tuple[arb, ...]:
    """Read upper bounds. Each is rounded down, so that proving it proves the decimal too."""
    return tuple(decimals.just_below(field.decimal()) for field in fields)


def _span_bits(poly: Poly) -> int:
    """Return the bits from the highest to the lowest digit of all coefficients, and of 1."""
    pairs = [c.man_exp() for part in parts(poly.coeffs()) for c in part]
    top = max((int(e) + m.bit_length() for m, e in pairs), default=0)
    return max(top, 0) - min(min((int(e) for _, e in pairs), default=0), 0)
