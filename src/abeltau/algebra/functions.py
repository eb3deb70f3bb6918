"""The one table of functions: value on balls, branch cuts, and derivative.

Away from its cuts each function is meromorphic, so there a finite ball also excludes a pole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, arb

from abeltau.algebra.expression import ONE, PI, Call, Expr, Rational, terms_of
from abeltau.algebra.mittag_leffler import mittag_leffler
from abeltau.balls.numbers import Ball, ball, rational, to_fraction
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.language.tree import Place

_HALF = Fraction(1, 2)
_SMALL = 20
_WIDE = 2.0**-20


@dataclass(frozen=True)
class Function:
    """`derivative(make, *arguments)` builds its calls with `make`, which keeps the user's place."""

    value: Callable[..., Ball]
    derivative: Callable[..., Expr]
    avoids_cuts: Callable[[acb], bool] = lambda z: True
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
    "gamma": Function(_gamma, lambda f, z: f("gamma", z) * f("polygamma", ONE - 1, z)),
    "polygamma": Function(_polygamma, lambda f, n, z: f("polygamma", n + 1, z)),
    # Σ z^k/(k! Γ(b + k)), the entire part of a Bessel function.
    "hyp0f1": Function(_hyp0f1, lambda f, b, z: f("hyp0f1", b + 1, z), entire=True),
    "mittag_leffler": Function(
        mittag_leffler, lambda f, a, b, k, z: f("mittag_leffler", a, b, k + 1, z), entire=True
    ),
}


def call(name: str, *arguments: Expr, place: Place | None = None) -> Expr:
    """Build a call, or its value if that is exactly rational, as for exp(0) and sin(pi)."""
    value = None
    with working_precision(BOUND_BITS):
        if all(isinstance(a, Rational) and abs(a.value) <= _SMALL for a in arguments):
            value = FUNCTIONS[name].value(*(ball(terms_of(a).get(ONE, 0)) for a in arguments))
        elif name in ("sin", "cos") and (terms := terms_of(arguments[0])).keys() == {PI}:
            value = arb.sin_cos_pi_fmpq(rational(terms[PI]))[name == "cos"]
    if isinstance(value, arb) and value.is_finite() and value.is_exact():
        return Rational(to_fraction(value))
    return Call(name, arguments, place)
