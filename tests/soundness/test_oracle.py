"""The oracle's sources of truth agree with one another, and owe nothing to abeltau."""

import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from mpmath import mp

from tests.soundness.oracle.formulas import evaluate, parse
from tests.soundness.oracle.special import NotConverged, mittag_leffler
from tests.soundness.oracle.truth import GUARD_DIGITS, ClosedForm, PowerSeries, SeriesOrCollocation

DIGITS = 25


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(DIGITS + GUARD_DIGITS):
        yield


def test_the_oracle_imports_neither_abeltau_nor_flint():
    script = (
        "import sys, tests.soundness.checks, tests.soundness.families.catalogue;"
        "sys.exit('abeltau' in sys.modules or 'flint' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize("z", [0, 3, -3, -12, -40, 40, 9j, 30 + 20j, -20 + 30j])
def test_mittag_leffler_of_order_one_half_is_a_scaled_erfc(z):
    z = mp.convert(z)
    expected = mp.exp(z**2) * mp.erfc(-z)
    assert abs(mittag_leffler(Fraction(1, 2), Fraction(1), z) / expected - 1) < 1e-40


@pytest.mark.parametrize(
    ("equation", "initial", "exact"),
    [
        ("y = 1 - 9*I[1/2](y)", [], "erfcx(9*sqrt(x))"),
        ("y = 1/sqrt(pi*x) + I[1/2](y)", [], "1/sqrt(pi*x) + erfcx(-sqrt(x))"),
        ("y = 1 + int(t*y(s)/t)", [], "exp(x)"),
        ("y = x - int(r*y(t-s))", [], "sin(x)"),
        ("D[3/2](y) = i*y", ["0", "1"], "x*mittag_leffler(3/2, 2, i*x^(3/2))"),
        ("D[2](y) = -2*D[1](y) - y", ["1", "0"], "(1 + x)*exp(-x)"),
        ("D[1](y) = (1 - y^2)/4", ["0"], "tanh(x/4)"),
        ("D[1](y) = cos(y)/4", ["0"], "atan(sinh(x/4))"),
        ("y = I[-1/2](x)", [], "2*sqrt(x/pi)"),
    ],
)
def test_series_agree_with_closed_forms(equation, initial, exact):
    series = PowerSeries([equation], {"y": initial}).values("-pi", "1", DIGITS)
    formula = ClosedForm({"y": exact}).values("-pi", "1", DIGITS)
    for x in (mp.mpf("1e-6"), mp.mpf("0.4"), mp.one):
        assert abs(series(x)["y"] - formula(x)["y"]) < 10.0**-DIGITS


@pytest.mark.parametrize(
    "kernel", ["cos(t*s)", "1/(3 + t+s)", "sqrt(t+s)", "exp(sqrt(t-s))*log(4 + s)", "(t - 2*s)"]
)
def test_series_agree_with_quadrature(kernel):
    integral = f"int((t-s)^(-1/2)*{kernel}*exp(-sqrt(s)))"
    series = PowerSeries([f"y = {integral}"]).values("0", "1/2", 15)
    x = mp.mpf(1) / 2
    assert abs(series(x)["y"] - evaluate(parse(integral), {"t": x, "x": x, "digits": 15})) < 1e-14


def test_a_series_that_diverges_gives_no_value():
    with pytest.raises(NotConverged):
        PowerSeries(["y = 1/(1 + 2*x)"]).values("0", "1", DIGITS)


def test_collocation_takes_over_from_a_series_that_is_too_long():
    equations = ["y = 1 + sqrt(x) + int((t-s)^(-1/2)*(-0.3)*cos(t*s)*y(s))"]
    with pytest.raises(NotConverged):
        PowerSeries(equations, most_terms=20).values("0", "1/2", 10)
    series = PowerSeries(equations).values("0", "1/2", 15)
    collocation = SeriesOrCollocation(equations, most_terms=20).values("0", "1/2", 10)
    for x in map(mp.mpf, ("0.001", "0.3", "0.5")):
        assert abs(series(x)["y"] - collocation(x)["y"]) < 1e-10
