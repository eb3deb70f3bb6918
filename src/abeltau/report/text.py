"""Balls as text, with every digit that they hold, whatever python-flint's precision is."""

from typing import Literal

from flint import acb, arb

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.numbers import Ball, joined, parts
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import InputError
from abeltau.language.writing.printer import complex_text

_BOUND_DIGITS = 3  # More digits round a bound less, and lengthen it.


def as_text(
    ball: Ball, digits: int | None = None, *, rounding: Literal["up", "down"] | None = None
) -> str:
    """Write a ball as "mid +/- rad", which contains it; `digits` shortens the midpoint.

    With `rounding`, write one number of `digits` digits (3 by default) that is above or below the
    whole ball. So `as_text(y.error_bound, rounding="up")` is still a bound.
    """
    if not isinstance(ball, arb | acb):
        raise InputError(f"as_text: expected a ball, such as y(1), but got {type(ball).__name__}.")
    if digits is not None and not (isinstance(digits, int) and 1 <= digits <= limits.DIGITS):
        raise InputError(f"digits: give a whole number from 1 to the limit of {limits.DIGITS:,}.")
    if rounding is None:
        mids, rad = decimals.disc(ball) if digits is None else _shortened(ball, digits)
        return f"{complex_text(*mids)} +/- {rad}"
    if rounding not in ("up", "down") or isinstance(ball, acb):
        raise InputError("rounding: give 'up' or 'down', and a real ball.")
    return (decimals.upper if rounding == "up" else decimals.lower)(ball, digits or _BOUND_DIGITS)


def _shortened(ball: Ball, digits: int) -> tuple[list[str], str]:
    mids, rad = decimals.disc(ball)
    if rad == "inf":
        return mids, rad
    mids = [
        decimals.nearest(part, digits) if _figures(mid) > digits else mid
        for mid, [part] in zip(mids, parts([ball]), strict=True)
    ]
    with working_precision(BOUND_BITS + 4 * max(map(len, mids))):
        [centre] = joined([[arb(decimals.parse(mid))] for mid in mids])
        return mids, decimals.upper(abs(ball - centre))


def _figures(decimal: str) -> int:
    return len(decimal.partition("e")[0].replace(".", "").lstrip("-0"))
