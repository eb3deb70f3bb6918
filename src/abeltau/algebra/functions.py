"""The one table of functions: value on balls, branch cuts, and derivative.

Away from its cuts each function is meromorphic, so there a finite ball also excludes a pole.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb

from abeltau.algebra.expression import (
    IMAGINARY_UNIT,
    ONE,
    PI,
    ZERO,
    Call,
    Expr,
    Rational,
    power,
    terms_of,
)
from abeltau.algebra.mittag_leffler import mittag_leffler, prabhakar
from abeltau.balls.numbers import Ball, ball, rational, to_fraction
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.language.tree import Place

DISC = "disc"
_HALF = Fraction(1, 2)
# Exact values are sought up to this argument, and ψ is shifted up to it. More finds more of them
# and narrows Γ on wide boxes, at the cost of longer products and sums.
_SMALL = 20
# Γ of a box wider than this goes through ψ. More saves that work, but FLINT may then give up.
_WIDE = 2.0**-20


def has_no_cuts(z: acb) -> bool:
    return True


@dataclass(frozen=True)
class Function:
    """`derivative(make, *arguments)` builds its calls with `make`, which keeps the user's place."""

    value: Callable[..., Ball]
    derivative: Callable[..., Expr]
    avoids_cuts: Callable[[acb], bool] = has_no_cuts
    entire: bool = False


def _off_axis(part: arb) -> bool:
    return part > 0 or part < 0


def avoids_negative_axis(z: acb) -> bool:
    return z.real > 0 or _off_axis(z.imag)


def _avoids_real_rays(z: acb) -> bool:
    return abs(z.real) < 1 or _off_axis(z.imag)


def _avoids_imaginary_rays(z: acb) -> bool:
    return abs(z.imag) < 1 or _off_axis(z.real)


def _method(name: str) -> Callable[[Ball], Ball]:
    return lambda z: getattr(z, name)()


def _entire(name: str, derivative: Callable[..., Expr]) -> Function:
    return Function(_method(name), derivative, entire=True)


def _gamma(z: Ball) -> Ball:
    """FLINT gives up on wide boxes, so use Γ(z) = Γ(c)·exp((z − c)·an average of ψ) there."""
    if not (isinstance(z, acb) and z.rad() > _WIDE and abs(z.real) < _SMALL * 50):
        return z.gamma()
    shift = max(0, _SMALL - int(float(z.real.lower())))
    digamma = (z + shift).digamma() - sum((1 / (z + k) for k in range(shift)), acb(0))
    return z.mid().gamma() * ((z - z.mid()) * digamma).exp()


def _polygamma(order: Ball, z: Ball) -> Ball:
    value = acb(z).polygamma(order)
    return value if isinstance(z, acb) else value.real


def _hyp0f1(b: Ball, z: Ball) -> Ball:
    return (acb(z) if isinstance(b, acb) else z).hypgeom_0f1(b, regularized=True)


FUNCTIONS: dict[str, Function] = {
    "exp": _entire("exp", lambda f, z: f("exp", z)),
    "sin": _entire("sin", lambda f, z: f("cos", z)),
    "cos": _entire("cos", lambda f, z: -f("sin", z)),
    "sinh": _entire("sinh", lambda f, z: f("cosh", z)),
    "cosh": _entire("cosh", lambda f, z: f("sinh", z)),
    "erf": _entire("erf", lambda f, z: 2 * f("exp", -(z**2)) / PI**_HALF),
    "erfc": _entire("erfc", lambda f, z: -2 * f("exp", -(z**2)) / PI**_HALF),
    "tan": Function(_method("tan"), lambda f, z: 1 + f("tan", z) ** 2),
    "tanh": Function(_method("tanh"), lambda f, z: 1 - f("tanh", z) ** 2),
    "log": Function(_method("log"), lambda f, z: z**-1, avoids_negative_axis),
    "asin": Function(_method("asin"), lambda f, z: (1 - z**2) ** -_HALF, _avoids_real_rays),
    "acos": Function(_method("acos"), lambda f, z: -((1 - z**2) ** -_HALF), _avoids_real_rays),
    "atanh": Function(_method("atanh"), lambda f, z: (1 - z**2) ** -1, _avoids_real_rays),
    "atan": Function(_method("atan"), lambda f, z: (1 + z**2) ** -1, _avoids_imaginary_rays),
    "asinh": Function(_method("asinh"), lambda f, z: (1 + z**2) ** -_HALF, _avoids_imaginary_rays),
    "acosh": Function(
        _method("acosh"),
        lambda f, z: (z - 1) ** -_HALF * (z + 1) ** -_HALF,
        lambda z: z.real > 1 or _off_axis(z.imag),
    ),
    "gamma": Function(_gamma, lambda f, z: f("gamma", z) * f("polygamma", ZERO, z)),
    "polygamma": Function(_polygamma, lambda f, n, z: f("polygamma", n + 1, z)),
    # Σ z^k/(k! Γ(b + k)), the entire part of a Bessel function.
    "hyp0f1": Function(_hyp0f1, lambda f, b, z: f("hyp0f1", b + 1, z), entire=True),
    "mittag_leffler": Function(
        mittag_leffler, lambda f, a, b, k, z: f("mittag_leffler", a, b, k + 1, z), entire=True
    ),
    # Any fixed number of modulus at most 1; the argument tells them apart. It cannot be typed.
    DISC: Function(lambda _: acb(arb(0, 1), arb(0, 1)), lambda f, z: ZERO),
    "prabhakar": Function(
        prabhakar, lambda f, a, b, c, z: c * f("prabhakar", a, a + b, c + 1, z), entire=True
    ),
}


_MULTIPLES_OF_PI = {
    ("atan", 1): "1/4",
    ("atan", -1): "-1/4",
    ("asin", _HALF): "1/6",
    ("acos", 0): "1/2",
    ("acos", _HALF): "1/3",
}


class Pole(ZeroDivisionError):
    """A function was taken exactly where it is infinite."""


def call(name: str, *arguments: Expr, place: Place | None = None) -> Expr:
    """Build a call, or a simpler equal constant, so that zeros at the left end cancel exactly.

    A pole raises Pole at once: as an expression it could cancel, as in 0·gamma(0).
    """
    z = arguments[-1]
    simpler = None if z.symbols else _special_value(name, arguments[:-1], z, place)
    return simpler or Call(name, arguments, place)


def _is_pole(name: str, term: Expr, multiple: Fraction) -> bool:
    match name:
        case "gamma" | "polygamma":
            return term == ONE and multiple.denominator == 1 and multiple <= 0
        case "log":
            return multiple == 0
        case "tan" | "tanh":
            return multiple.denominator == 2 and term == (
                PI if name == "tan" else PI * IMAGINARY_UNIT
            )
        case "atan" | "atanh":
            return abs(multiple) == 1 and term == (IMAGINARY_UNIT if name == "atan" else ONE)
    return False


def _special_value(
    name: str, parameters: tuple[Expr, ...], z: Expr, place: Place | None
) -> Expr | None:
    if len(terms := terms_of(z)) > 1:
        return None
    [(term, multiple)] = terms.items() or [(ONE, Fraction(0))]
    if _is_pole(name, term, multiple):
        raise Pole
    if name == "exp" and isinstance(term, Call) and term.name == "log":
        return power(term.arguments[0], multiple, place)
    if name == "prabhakar" and z == ZERO:
        return _special_value("hyp0f1", parameters[1:2], z, place)
    if name in ("hyp0f1", "mittag_leffler") and z == ZERO:
        a, b, k = parameters if name == "mittag_leffler" else (ZERO, parameters[0], ZERO)
        if isinstance(x := a * k + b, Rational) and x.value > 0:
            return call("gamma", k + 1) / call("gamma", x)
    if name == "gamma" and term == ONE and multiple.denominator == 2 and 0 < multiple < _SMALL:
        return PI**_HALF * math.prod(k + _HALF for k in range(int(multiple)))
    if term == ONE and (name, multiple) in _MULTIPLES_OF_PI:
        return PI * Fraction(_MULTIPLES_OF_PI[name, multiple])
    value = None
    with working_precision(BOUND_BITS):
        if term == PI and name in ("sin", "cos"):
            value = arb.sin_cos_pi_fmpq(rational(multiple))[name == "cos"]
        elif term == ONE and not parameters and abs(multiple) <= _SMALL:
            value = FUNCTIONS[name].value(ball(multiple))
    exact = isinstance(value, arb) and value.is_finite() and value.is_exact()
    return Rational(to_fraction(value)) if exact and value is not None else None
