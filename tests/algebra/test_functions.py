"""Every function of the language: its value, its derivative, its cuts, and its model."""

from fractions import Fraction

import pytest
from flint import acb, arb, fmpq
from support import assert_encloses, mp, truth

import abeltau
from abeltau.algebra.calculus import derivative
from abeltau.algebra.endpoint import Z, factor_out
from abeltau.algebra.evaluation import Program, Singular
from abeltau.balls.numbers import widened
from abeltau.balls.precision import working_precision
from abeltau.form.coordinates import T
from abeltau.proof.muntz.models import Models
from abeltau.reduction.lowering.equations import Lowering

SAME_IN_MPMATH = [
    *(f"{name}(t/2 + 1/4)" for name in ["sqrt", "cbrt", "exp", "log", "sin", "cos", "tan"]),
    *(f"{name}(t/2 + 1/4)" for name in ["sinh", "cosh", "tanh", "asin", "acos", "atan"]),
    *(f"{name}(t/2 + 1/4)" for name in ["asinh", "atanh", "erf", "erfc", "gamma"]),
    "acosh(t + 2)",
    "beta(t + 1, 2 - t)",
    "besselj(1/2, 3*t + 1)",
    "besselj(-1, 3*t)",
    "besseli(2, 3*t)",
    "(2 + t)**(1 + t)",
    "abs(t - 2)",
    "1/(1 + 400*(t - 1/2)**2)",
    "exp(-1000*(t - 1/2)**2)",
    "sin(t)/t",
    "(1 - cos(t))/t**2",
    "exp(sin(t)/t)",
    "1/t - 1/sin(t)",
    "(sqrt(2 + t) - sqrt(2))/t",
    "1/gamma(t)",
]
FORMULAS = {
    **{text: text for text in SAME_IN_MPMATH},
    "erfcx(3t)": "exp(9*t**2)*erfc(3*t)",
    "mittag_leffler(1/2, -3t)": "exp(9*t**2)*erfc(3*t)",
    "mittag_leffler(2, 2, -t)": "sin(sqrt(t))/sqrt(t)",
    "exp(i t) sqrt(-4)": "2j*exp(1j*t)",
}


def lowered(text):
    return Lowering(abeltau.Problem("y = 1", exact={"y": text})).exact_solution("y")


@pytest.mark.parametrize(("text", "formula"), FORMULAS.items())
def test_value_derivative_and_model_contain_the_truth(text, formula):
    factor, point = factor_out(lowered(text), T), "3/8"
    regular = f"({formula})/t**{factor.power}"
    assert factor.lattice == 1
    with working_precision(200):
        assert_encloses(Program(factor.regular, [Z])(arb(0.375)), truth(regular, point), "1e-45")
        slope = mp.diff(lambda t: truth(regular, t), mp.mpmathify(point))
        program = Program(derivative(factor.regular, Z), [Z])
        assert_encloses(program(arb(0.375)), slope, "1e-40", trusted=60)
    with working_precision(4000):
        model = Models(1, 50).of(factor)
        for x in (fmpq(1, 10**9), fmpq(1, 2), fmpq(1)):
            value = widened(model.poly(arb(x)), model.remainder)
            assert_encloses(value, truth(regular, str(x)), "1e-15", trusted=100)


@pytest.mark.parametrize(
    ("text", "power", "lattice"),
    [
        ("sqrt(pi t)", "1/2", 1),
        ("sqrt(t + t^2)", "1/2", 1),
        ("exp(sqrt(sin(t)))", "0", 2),
        ("besselj(1/3, t)", "1/3", 1),
        ("(t - sin(t))/t^(7/2)", "-1/2", 1),
    ],
)
def test_the_power_at_the_left_end_is_found(text, power, lattice):
    factor = factor_out(lowered(text), T)
    assert (factor.power, factor.lattice) == (Fraction(power), lattice)


@pytest.mark.parametrize(
    ("text", "centre"),
    [
        *((f"{name}(t - 1)", -1) for name in ["sqrt", "cbrt", "log", "asin", "acos", "atanh"]),
        ("acosh(t)", 0.5),
        ("asin(t)", 2),
        ("atan(t)", 2j),
        ("asinh(t)", -2j),
        ("tan(t)", 1.57),
        ("tanh(t)", 1.57j),
        ("gamma(t)", -3),
        ("1/(t - 2)", 2),
    ],
)
def test_a_box_across_a_cut_or_a_pole_proves_nothing(text, centre):
    with working_precision(96):
        program, box = Program(lowered(text), [T], proving=True), acb(arb(0, 0.01), arb(0, 0.01))
        with pytest.raises(Singular):
            program(centre + box)
        assert program(centre + box + acb(0.3, 0.3)).rad() < 1
