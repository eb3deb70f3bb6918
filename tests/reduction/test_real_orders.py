"""Orders and powers that share no small denominator."""

import numpy as np
import pytest
from support import verdict

import abeltau
from tests.support import assert_encloses, mp, truth

RELAXATION = "D[a](y) = -y; y(0) = 1"


def mittag_leffler(a, z):
    with mp.workdps(60):
        return mp.fsum(z**k * mp.rgamma(a * k + 1) for k in range(int(60 / a)))


@pytest.mark.parametrize(
    ("order", "value", "digits"),
    [
        ("1/sqrt(2)", "sqrt(mpf(1)/2)", 30),
        (np.linspace(0.1, 0.9, 9)[2], "mpf('0.30000000000000004')", 20),
        ("0.038824", "mpf('0.038824')", 4),
    ],
)
def test_a_relaxation_has_its_exact_order(order, value, digits):
    y = abeltau.solve(RELAXATION, parameters={"a": order}, digits=digits)["y"]
    assert_encloses(y(1), mittag_leffler(truth(value), -1), f"1e-{digits}", trusted=45)


def test_a_float_is_not_rounded_to_a_neighbour():
    y = abeltau.solve(RELAXATION, parameters={"a": 0.1 + 0.2}, digits=20)["y"]
    with pytest.raises(AssertionError):
        assert_encloses(y(1), mittag_leffler(mp.mpf("0.3"), -1), "1e-20", trusted=45)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("I[pi/4](y) = 1", "t**(-pi/4)/gamma(1 - pi/4)"),
        ("y' = pi t^(pi - 1) y; y(0) = 1", "exp(t**pi)"),
        (
            "D^(sqrt(2)) y + D^(1/e) y = t^(2 - sqrt(2))/gamma(3 - sqrt(2))"
            " + t^(2 - 1/e)/gamma(3 - 1/e); y(0) = 0; y'(0) = 0",
            "t**2/2",
        ),
        ("y = int(exp(-(t-s)^(pi/4)))", "gammainc(4/pi, 0, t**(pi/4))*4/pi"),
        (
            "y = 1 + int((t^2 - s^2)^(-1/pi)*s*y(s))",
            "nsum(lambda k: (gamma(1 - 1/pi)/2*t**(2 - 2/pi))**k/gamma((1 - 1/pi)*k + 1), [0, 90])",
        ),
    ],
)
def test_irrational_powers_in_each_part_of_an_equation(text, formula):
    solution = abeltau.solve(text, digits=8)
    assert_encloses(solution["y"]("0.7"), truth(formula, "0.7"), "2e-8", trusted=30)
    found = verdict(solution)
    assert found.judged and found.disagreement is None


def test_a_saved_solution_keeps_an_irrational_order_and_its_weight(tmp_path):
    abeltau.solve("I[1/sqrt(2)](y) = 1", digits=5).save(path := tmp_path / "y.json")
    y = abeltau.verify(path)["y"]
    assert mp.sqrt(0.5) < y.weight.numerator / y.weight.denominator < 1
    assert_encloses(y(1), mp.rgamma(1 - mp.sqrt(0.5)), "1e-5")


@pytest.mark.parametrize(("order", "is_one_piece"), [("0.587", False), ("0.58", True)])
def test_a_fine_lattice_goes_to_the_mesh(order, is_one_piece):
    solution = abeltau.solve(RELAXATION, parameters={"a": order}, digits=10)
    assert (solution.to_json()["pieces"] == 1) == is_one_piece


@pytest.mark.parametrize("options", [{"pieces": "one"}, {"degree": 10}, {"basis": "legendre"}])
def test_one_piece_is_refused_with_its_reason(options):
    with pytest.raises(abeltau.InputError, match=r"rational.*0\.7071.*Leave out"):
        abeltau.solve(RELAXATION, parameters={"a": "1/sqrt(2)"}, **options)


def test_a_mesh_that_only_grades_takes_a_lower_degree_and_few_spare_bits():
    graded, driven = (
        abeltau.solve(f"D^0.58730123 y = {side}; y(0) = 1", digits=15)
        for side in ("-y", "sin(t) - y")
    )
    assert graded.degree < driven.degree and 1e-17 < graded["y"].error_bound < 1e-15
