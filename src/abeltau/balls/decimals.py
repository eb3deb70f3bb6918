"""Decimal strings of balls, rounded in a stated direction by exact integer arithmetic."""

import math
import re
from collections.abc import Callable

from flint import acb, arb, fmpq, fmpz

from abeltau.balls.numbers import Ball, log2, log10, parts, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision

_DECIMAL = re.compile(r"(-?[0-9]+)(?:\.([0-9]+))?(?:[eE]([-+]?[0-9]{1,6}))?")
# Digits that are shown of a ball of radius 0. More round it less, and lengthen the text.
_EXACT_DIGITS = 40
# In bits. A larger one prints more extreme numbers, through integers of that many bits.
_LARGEST_EXPONENT = 2**21


def upper(value: arb, digits: int = 3) -> str:
    """Return a decimal that is not below any point of the ball."""
    if not (value := _in_range(value)).is_finite():
        return "inf"
    return _significant(_exact(value.mid()) + _exact(value.rad()), digits, fmpq.ceil)


def lower(value: arb, digits: int = 3) -> str:
    """Return a decimal that is not above any point of the ball."""
    if not (value := _in_range(value)).is_finite():
        return "-inf"
    return _significant(_exact(value.mid()) - _exact(value.rad()), digits, fmpq.floor)


def nearest(value: arb, digits: int) -> str:
    """Return the midpoint to this many digits; this is no bound."""
    value = _in_range(value)
    return _significant(_exact(value.mid()), digits, _round) if value.is_finite() else "nan"


def enclosure(value: arb) -> tuple[str, str]:
    """Return decimals `mid` and `rad` such that mid ± rad contains the ball."""
    if not (value := _in_range(value)).is_finite():
        return "0", "inf"
    mid, rad = _exact(value.mid()), _exact(value.rad())
    if rad == 0 and mid == 0:
        return "0", "0"
    with working_precision(BOUND_BITS):
        scale = log10(value.rad()) - 3 if rad != 0 else log10(value) - _EXACT_DIGITS
    place = math.floor(scale)
    integer = _round(mid / fmpq(10) ** place)
    moved = abs(integer * fmpq(10) ** place - mid)
    return _format(integer, place), _significant(rad + moved, 3, fmpq.ceil)


def disc(value: Ball) -> tuple[list[str], str]:
    """Return the decimal centre, in one or two parts, and the radius of a disc around the ball."""
    mids, radii = zip(*(enclosure(part) for [part] in parts([value])), strict=True)
    if len(mids) == 1 or "inf" in radii:
        return list(mids), max(radii, key=lambda radius: radius == "inf")
    with working_precision(BOUND_BITS):
        return list(mids), upper(abs(acb(*map(parse, radii))))


def parse(text: str) -> fmpq:
    """Return the exact value of a decimal string, or raise ValueError."""
    match = _DECIMAL.fullmatch(text)
    if match is None:
        raise ValueError("not a decimal number")
    whole, fraction, exponent = match.groups(default="")
    return fmpz(whole + fraction) * fmpq(10) ** (int(exponent or 0) - len(fraction))


def just_below(text: str) -> arb:
    """Return an exact ball at or just below a decimal, so that `upper` gives that decimal back."""
    with working_precision(BOUND_BITS):
        return arb(parse(text)).lower()


def just_above(text: str) -> arb:
    with working_precision(BOUND_BITS):
        return arb(parse(text)).upper()


def _in_range(value: arb) -> arb:
    """Widen a ball whose exponents are too large to expand into integers."""
    with working_precision(BOUND_BITS):
        mid, rad = log2(value.mid()), log2(value.rad())
    if max(mid, rad) > _LARGEST_EXPONENT:
        return arb.nan()
    if not any(-math.inf < size < -_LARGEST_EXPONENT for size in (mid, rad)):
        return value
    with working_precision(BOUND_BITS):
        radius = value.rad() + power_of_two(2 - _LARGEST_EXPONENT)
    return arb(value.mid() if mid >= -_LARGEST_EXPONENT else 0, radius)


def _exact(value: arb) -> fmpq:
    mantissa, exponent = value.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def _round(value: fmpq) -> fmpz:
    return (value + fmpq(1, 2)).floor()


def _significant(value: fmpq, digits: int, rounding: Callable[[fmpq], fmpz]) -> str:
    if value == 0:
        return "0"
    place = math.floor((value.p.bit_length() - value.q.bit_length() - 1) * math.log10(2)) - digits
    scaled = value / fmpq(10) ** place
    while abs(scaled) >= fmpz(10) ** digits:
        scaled, place = scaled / 10, place + 1
    carried = abs(integer := rounding(scaled)) == fmpz(10) ** digits
    return _format(integer // 10, place + 1) if carried else _format(integer, place)


def _format(integer: fmpz, place: int) -> str:
    """Write integer·10^place."""
    if integer == 0:
        return "0"
    sign, text = "-" if integer < 0 else "", str(abs(integer))
    exponent = len(text) - 1 + place
    if -3 <= exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{text}"
    whole = exponent + 1 if 0 <= exponent < len(text) else 1
    fraction = "." + text[whole:] if text[whole:] else ""
    return sign + text[:whole] + fraction + ("" if whole == exponent + 1 else f"e{exponent}")
