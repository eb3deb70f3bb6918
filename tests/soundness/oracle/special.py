"""The functions of the equation language, in mpmath."""

from fractions import Fraction
from functools import lru_cache
from itertools import count

from mpmath import mp


class NotConverged(Exception):
    """The oracle cannot vouch for the digits that were asked of it."""


def number(value):
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value


def mittag_leffler(a: Fraction, b: Fraction, z):
    """Return Σ z^k/Γ(a k + b), for a > 0 and b > 0."""
    if not isinstance(a, Fraction) or a.denominator > 1000:
        return _term_by_term(number(a), number(b), z)
    # The power series cancels about e^growth, and the asymptotic one is good to e^(−growth).
    growth = float(abs(z) ** number(1 / a))
    if growth > mp.prec + 40:
        return _far_from_zero(a, b, z)
    with mp.workprec(128 * int((mp.prec + 3 * growth) / 128 + 2)):
        reciprocals, total, power = _reciprocal_gammas(a, b, mp.prec), 0, mp.one
        for k in count():
            if k == len(reciprocals):
                earlier = k - a.denominator
                rising = mp.fprod(number(a * earlier + b + j) for j in range(a.numerator))
                reciprocals.append(reciprocals[earlier] / rising)
            term = power * reciprocals[k]
            total, power = total + term, power * z
            if k > 2 * growth / a + 2 and abs(term) <= mp.eps * abs(total):
                break
    return total


def _term_by_term(a, b, z):
    growth, total = float(abs(z) ** (1 / a)), 0
    with mp.workprec(mp.prec + int(3 * growth) + 20):
        for k in count():
            total += (term := z**k * mp.rgamma(a * k + b))
            if k > 2 * growth / a + 2 and abs(term) <= mp.eps * abs(total):
                break
    return total


@lru_cache(maxsize=64)
def _reciprocal_gammas(a: Fraction, b: Fraction, bits: int) -> list:
    with mp.workprec(bits):
        return [mp.rgamma(number(a * k + b)) for k in range(a.denominator)]


def _far_from_zero(a: Fraction, b: Fraction, z):
    total, order = 0, number(a)
    for turns in range(-int(a) - 1, int(a) + 2):
        angle = mp.arg(z) + 2 * mp.pi * turns
        if -order * mp.pi < angle <= order * mp.pi:
            pole = (mp.log(abs(z)) + 1j * angle) / order
            total += mp.exp(number(1 - b) * pole + mp.exp(pole)) / order
    for k in count(1):
        total -= mp.rgamma(number(b - a * k)) / z**k
        if a * k > b and mp.gamma(number(a * k - b + 1)) / abs(z) ** k < mp.eps / abs(z):
            break
    return total if mp.im(z) else mp.re(total)


def prabhakar(a, b, c, z):
    """Return Σ (c)_k z^k/(k! Γ(a k + b)), for b > 0 and a moderate z."""
    growth = float(abs(z) ** (1 / a))
    with mp.workprec(mp.prec + 64 + int(3 * growth)):
        total, factor = 0, mp.one
        for k in count():
            term = factor * mp.rgamma(a * k + b)
            total, factor = total + term, factor * z * (c + k) / (k + 1)
            if k > 4 * growth / a + 2 * abs(c) + 2 and abs(term) <= mp.eps * abs(total):
                break
    return total


def call(name: str, *arguments):
    if name == "mittag_leffler" and len(arguments) == 4:
        return prabhakar(*map(number, arguments))
    if name == "mittag_leffler":
        a, b, z = arguments if len(arguments) == 3 else (arguments[0], Fraction(1), arguments[1])
        return mittag_leffler(a, b, number(z))
    arguments = [number(argument) for argument in arguments]
    if name in ("max", "min"):
        return {"max": max, "min": min}[name](arguments)
    if name == "heaviside":
        return mp.mpf(arguments[0] >= 0)
    if name == "max":
        return max(arguments)
    if name == "erfcx":
        return mp.exp(arguments[0] ** 2) * mp.erfc(arguments[0])
    return getattr(mp, {"abs": "fabs"}.get(name, name))(*arguments)
