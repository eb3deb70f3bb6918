"""Integrands that start at a branch point."""

import pytest

import abeltau
from abeltau.reduction.second_kind import normal_form
from tests.support import assert_encloses, mp, truth

DIETHELM_FORD_FREED = (
    "D[a](y) = 40320*t^(8-a)/gamma(9-a) - 3*gamma(5+a/2)*t^(4-a/2)/gamma(5-a/2) + 9/4*gamma(a+1)"
    " + (3/2*t^(a/2) - t^4)^3 - y^(3/2); y(0) = 0"
)


@pytest.mark.parametrize("order", ["0.25", "0.5", "1.5"])
def test_the_benchmark_of_diethelm_ford_and_freed(order):
    text = DIETHELM_FORD_FREED + "; y'(0) = 0" * (order == "1.5")
    y = abeltau.solve(text, parameters={"a": order}, digits=15)["y"]
    for t in ("0.001", "0.6", "1"):
        assert_encloses(y(t), truth(f"(3*t**(mpf('{order}')/2)/2 - t**4)**2", t), "1e-15")


@pytest.mark.parametrize(
    ("text", "time_at"),
    [
        ("y' = 1 + sqrt(y); y(0) = 0", lambda y: 2 * mp.sqrt(y) - 2 * mp.log(1 + mp.sqrt(y))),
        (
            "y' = -1 - sqrt(1 - y); y(0) = 1",
            lambda y: 2 * mp.sqrt(1 - y) - 2 * mp.log(1 + mp.sqrt(1 - y)),
        ),
        (
            "y' = z; z' = 1 - y^(3/2); y(0) = 0; z(0) = 0",
            lambda y: mp.quad(lambda r: 2 / mp.sqrt(2 - 4 * r**3 / 5), [0, mp.sqrt(y)]),
        ),
    ],
)
def test_a_separable_equation_reaches_its_value_at_the_right_time(text, time_at):
    value = abeltau.solve(text, digits=20)["y"](1)
    with mp.workdps(30):
        assert abs(time_at(mp.mpf(value.mid().str(25, radius=False))) - 1) < 1e-19


@pytest.mark.parametrize(
    "text",
    [
        "y' = sqrt(y); y(0) = 0",
        "y' = t^3 + y^(1/3); y(0) = 0",
        "y' = -sqrt(1 - y^2); y(0) = 1",
        "y = I[1/2](y^(1/3))",
        "y' = z; z' = sqrt(y); y(0) = 0; z(0) = 0",
    ],
)
def test_no_solution_is_chosen_where_uniqueness_is_not_proved(text):
    with pytest.raises(abeltau.CertificationError, match=r"starts at its branch point.*many"):
        abeltau.solve(text)


def test_a_solution_that_is_pushed_onto_the_cut_is_not_certified():
    with pytest.raises(abeltau.CertificationError):
        abeltau.solve("y' = sqrt(y) - 1; y(0) = 0", digits=5)


@pytest.mark.parametrize(
    "term",
    [
        # With y = k t this term is 10 k^4 exp(-k^2), which equals k twice: two more solutions.
        "10 (y/s)^4 exp(-(y/s)^2)",
        "erfc(y/s^3)",
        "s^4 gamma(y)",
        "s^4/sqrt(y)",
    ],
)
def test_no_power_is_factored_out_where_that_could_lose_a_solution(term):
    assert normal_form(abeltau.Problem("y = t^2 + int(y^(3/2) + s^4 exp(y))")).size == 2
    with pytest.raises(abeltau.CertificationError, match="many solutions"):
        abeltau.solve(f"y = t^2 + int(y^(3/2) + {term})")
