"""Models from Taylor series, and of kernels that have one variable, against mpmath."""

import math
from fractions import Fraction

import mpmath
import pytest
from flint import arb

import abeltau
from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.expression import PI
from abeltau.algebra.functions import call
from abeltau.balls.numbers import log2
from abeltau.balls.precision import working_precision
from abeltau.proof.muntz import models
from abeltau.proof.muntz.centred import centred_series
from abeltau.proof.muntz.ellipse import Ellipse
from abeltau.proof.muntz.ridges import Ridge, as_ridge

BITS = 600
THIRD = Fraction(1, 3)
DATA = [
    (
        call("exp", PI * Z**2) * call("erfc", Z) + 3,
        lambda z: mpmath.exp(mpmath.pi * z * z) * mpmath.erfc(z) + 3,
    ),
    (call("sin", 9 * Z) ** 3 / 7, lambda z: mpmath.sin(9 * z) ** 3 / 7),
    (
        call("cos", Z) * call("erf", Z) * 10**40,
        lambda z: mpmath.cos(z) * mpmath.erf(z) * 10**40,
    ),
    (call("log", 40 + Z) / (30 - Z), lambda z: mpmath.log(40 + z) / (30 - z)),
    (
        (50 + Z) ** THIRD * call("atan", Z / 60),
        lambda z: mpmath.cbrt(50 + z) * mpmath.atan(z / 60),
    ),
]


@pytest.mark.parametrize(("expr", "truth"), DATA)
def test_a_model_from_the_taylor_series_holds_and_is_narrow(expr, truth, monkeypatch):
    monkeypatch.setattr(models.chebyshev, "interpolate", None)
    model = models.interpolant(expr, 1, BITS, {})
    assert log2(model.remainder) < -BITS + 1
    with working_precision(4 * BITS), mpmath.workprec(4 * BITS):
        for k in range(9):
            error = mpmath.mpf(model.poly(arb(k) / 8).mid()) - truth(mpmath.mpf(k) / 8)
            assert abs(error) <= mpmath.mpf(model.remainder)


@pytest.mark.parametrize("terms", [3, 12, 40])
def test_the_tail_of_a_taylor_series_is_bounded_closely(terms):
    """1/(8 − u) has its pole just outside the ellipse, whose half axes are cosh and sinh."""
    height = 0.875
    with working_precision(300):
        ellipse = Ellipse(height, (1 / (8 - (arb.pi() * height).cosh())).upper())
        at_one = sum(centred_series((9 - 2 * Z) ** -1, 1, terms))
        error = abs(at_one - arb(1) / 7)
        assert error < ellipse.taylor_error(terms) < 200 * error
        assert Ellipse(0.25, arb(1)).taylor_error(terms) == arb.pos_inf()
        assert Ellipse(0.25, arb(1)).taylor_terms(terms) == math.inf


def test_the_series_of_a_rounded_product_holds_the_exact_one():
    expr = DATA[0][0] * DATA[1][0]
    with working_precision(400):
        fine = centred_series(expr, 2, 60)
    with working_precision(80):
        coarse = centred_series(expr, 2, 60)
    assert all(c.contains(f) and log2(c.rad()) < -30 for c, f in zip(coarse, fine, strict=True))


@pytest.mark.parametrize(
    ("kernel", "ridge", "profile"),
    [
        ((1 + Z + Z * V) ** -1, Ridge(1, (1, 1)), (1 + 2 * Z) ** -1),
        (3 * call("exp", Z * V) + 1, Ridge(1, (0, 1)), 3 * call("exp", Z) + 1),
        (Z**2 * V * call("cos", Z**2 * V), Ridge(2, (0, 1)), Z * call("cos", Z)),
        (
            call("sin", PI * Z * (2 + V**2 / 3)) + 6 * Z + Z * V**2,
            Ridge(1, (6, 0, 1)),
            call("sin", PI * Z * Fraction(7, 3)) + 7 * Z,
        ),
    ],
)
def test_a_ridge_is_recognised(kernel, ridge, profile):
    assert as_ridge(kernel) == (ridge, profile)


@pytest.mark.parametrize(
    "argument",
    [Z - 2 * Z * V, Z + Z**2 * V, Z + PI * Z * V, V, Z * call("exp", V), Z + call("exp", Z * V)],
)
def test_other_kernels_are_no_ridges(argument):
    assert as_ridge(call("cos", argument)) is None


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("1/(1+t+s)", lambda t, s: 1 / (1 + t + s)),
        ("cos(t s)", lambda t, s: mpmath.cos(t * s)),
        ("sqrt(3 + t^2 + 2 t s)", lambda t, s: mpmath.sqrt(3 + t * t + 2 * t * s)),
        (
            "1/(3 + i (2 sqrt(t) + sqrt(s)))",
            lambda t, s: 1 / (3 + 1j * (2 * mpmath.sqrt(t) + mpmath.sqrt(s))),
        ),
    ],
)
def test_the_integral_of_a_ridge_agrees_with_quadrature(text, kernel, monkeypatch):
    monkeypatch.setattr(models, "SquareModel", None)
    y = abeltau.solve(
        f"y = int(({text}) z(s)/sqrt(t-s)); z = exp(t)", digits=25, interval=(0, "3/2")
    )["y"]
    with mpmath.workdps(40):
        t = mpmath.mpf(5) / 4

        def integrand(angle):
            s = t * mpmath.sin(angle) ** 2
            return kernel(t, s) * mpmath.exp(s) * 2 * mpmath.sqrt(s)

        error = y.to_mpmath("5/4") - mpmath.quad(integrand, [0, mpmath.pi / 2])
        assert abs(error) <= mpmath.mpf(y.error_bound) < 1e-25
