"""Quote a number, or anything else that a user gave, in a message.

Python refuses to write an integer of more than 4,300 digits, so `str` and f-strings fail on
numbers that abeltau accepts. `language.numbers.rational_text` writes such a number exactly.
"""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, Inexact
from fractions import Fraction

# Characters. More keep longer fractions and texts whole, and push the cure out of sight.
_LONGEST = 60
# Of a rounded number. More tell closer numbers apart, and are harder to read.
_DIGITS = 15


def brief(value: object) -> str:
    """Return `str(value)` if it is short. Otherwise round a number, and cut anything else."""
    try:
        text = str(value)
    except ValueError:
        text = None
    if text is not None and len(text) <= _LONGEST:
        return text
    if isinstance(value, int | Fraction):
        return _rounded(value)
    return f"<{type(value).__name__}>" if text is None else text[:_LONGEST] + "…"


def _rounded(number: int | Fraction) -> str:
    context = Context(prec=_DIGITS, Emax=MAX_EMAX, Emin=MIN_EMIN, flags=[], traps=[])
    quotient = context.divide(Decimal(number.numerator), Decimal(number.denominator))
    is_exact = not context.flags[Inexact]
    shortest = context.normalize(quotient) if is_exact else quotient
    mantissa, _, exponent = f"{shortest:g}".partition("e")
    return mantissa + "…" * (not is_exact) + (exponent and f"e{int(exponent)}")
