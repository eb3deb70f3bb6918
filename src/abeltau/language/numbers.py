"""Exact numbers to and from text.

Long integers pass through `Decimal`, which Python's limit on `int` <-> `str` does not cover.
"""

import operator
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

from abeltau import limits
from abeltau.errors import InputError

_SHORT = 600  # digits; below the smallest value that Python's limit can be set to
_PLAIN_ZEROS = 20  # More spare small numbers an exponent, but are hard to count. Journals hold it.
_RATIONAL = re.compile(
    r"[-+]?(?:[0-9]+/[1-9][0-9]*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?)"
)
_MAX_BITS = limits.NUMBER_DIGITS * 3322 // 1000  # log2(10), rounded up


def literal_digits(literal: str) -> int:
    """Bound the digits of a decimal literal written out in full, without computing it."""
    mantissa, _, exponent = literal.lower().partition("e")
    exponent = exponent.lstrip("+-0")
    return len(mantissa) + int(exponent[:18] or "0")


def literal_value(literal: str) -> Fraction:
    if len(literal) < _SHORT and literal.isdigit():
        return Fraction(int(literal))
    return Fraction(Decimal(literal))


def rational_text(value: Fraction) -> str:
    """Write a number as a decimal if it has one that ends, and else as `p/q`."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    odd = value.denominator >> twos
    fives = odd.bit_length() * 430_677 // 1_000_000  # log 2 / log 5, rounded up
    if 5**fives != odd:
        return f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"
    places = max(twos, fives)
    sign = "-" if value < 0 else ""
    digits = str(Decimal(abs(value.numerator) * 5 ** (places - fives) << (places - twos)))
    if not places:
        head = digits.rstrip("0")
        zeros = len(digits) - len(head)
        return sign + (f"{head}e{zeros}" if zeros > _PLAIN_ZEROS else digits)
    if places - len(digits) > _PLAIN_ZEROS:
        return f"{sign}{digits}e-{places}"
    digits = digits.zfill(places + 1)
    return f"{sign}{digits[:-places]}.{digits[-places:]}"


def number_text(value: Any, label: str) -> str:
    """Write a number of any supported library in the language, with no loss.

    Types are told by their attributes, so that no library is imported for the purpose.
    """
    kind = type(value).__name__
    if kind in ("bool", "bool_"):
        raise InputError(f"{label}: {value} is not a number. Write 1 or 0.")
    if kind == "ndarray" and value.shape == ():
        return number_text(value[()], label)
    if isinstance(value, float):
        return _finite(float.__repr__(value), label)
    if isinstance(value, Decimal) or kind in ("float16", "float32", "longdouble", "float128"):
        return _finite(str(value), label)
    if kind == "constant" and hasattr(value, "_mpf_"):
        return _mpmath_constant(value.name, label)
    if kind in ("mpc", "acb", "clongdouble") or kind.startswith("complex"):
        real, imaginary = number_text(value.real, label), number_text(value.imag, label)
        return real if imaginary == "0" else f"{real} + ({imaginary})*sqrt(-1)"
    if kind in ("arb", "arf"):
        return _ball(value, label)
    if hasattr(value, "_mpf_"):
        negative, mantissa, exponent, size = value._mpf_
        if not mantissa and (size < 0 or (kind == "mpfr" and value != 0)):
            raise _not_finite(label)
        return _dyadic(-int(mantissa) if negative else int(mantissa), int(exponent), label)
    try:
        if hasattr(value, "denominator"):
            return _ratio(int(value.numerator), int(value.denominator), label)
        return _ratio(operator.index(value), 1, label)
    except (TypeError, ValueError):
        raise InputError(
            f"{label}: expected a number or a text such as '1/2', but got {kind}."
        ) from None


def as_fraction(value: object) -> Fraction | None:
    """Return a real number of any supported library, or a text such as "1/2"; else None."""
    if type(value) is Fraction and max(map(int.bit_length, value.as_integer_ratio())) < _SHORT:
        return value
    try:
        text = value.strip() if isinstance(value, str) else number_text(value, "")
    except InputError:
        return None
    return Fraction(text) if len(text) < _SHORT and _RATIONAL.fullmatch(text) else None


def _finite(text: str, label: str) -> str:
    if "nan" in text.lower() or "inf" in text.lower():
        raise _not_finite(label)
    return "0" if text in ("0.0", "-0.0") else text


def _mpmath_constant(name: str, label: str) -> str:
    # These have no value of their own: they follow mpmath's global precision.
    known = {"pi": "Pi", "e = exp(1)": "exp(1)", "ln(2)": "log(2)", "ln(10)": "log(10)"}
    if name not in known:
        raise InputError(f"{label}: the constant '{name}' is not exact. Give its digits as text.")
    return known[name]


def _ball(value: Any, label: str) -> str:
    if not value.is_finite():
        raise _not_finite(label)
    if hasattr(value, "is_exact") and not value.is_exact():
        raise InputError(
            f"{label}: a ball with a radius is not one number. Give its midpoint, or a text "
            "such as '1/3' or 'pi'."
        )
    mantissa, exponent = value.man_exp()
    return _dyadic(int(mantissa), int(exponent), label)


def _dyadic(mantissa: int, exponent: int, label: str) -> str:
    if mantissa and abs(exponent) > _MAX_BITS:
        raise _too_long(label)
    value = mantissa * Fraction(2) ** exponent if mantissa else Fraction(0)
    return _ratio(value.numerator, value.denominator, label)


def _ratio(numerator: int, denominator: int, label: str) -> str:
    if max(numerator.bit_length(), denominator.bit_length()) > _MAX_BITS:
        raise _too_long(label)
    return str(Decimal(numerator)) + ("" if denominator == 1 else f"/{Decimal(denominator)}")


def _not_finite(label: str) -> InputError:
    return InputError(f"{label}: infinity and NaN are not allowed. Give a finite number.")


def _too_long(label: str) -> InputError:
    return InputError(
        f"{label}: written out, this number is past the limit of {limits.NUMBER_DIGITS:,} digits. "
        "Round it or rescale the problem."
    )
