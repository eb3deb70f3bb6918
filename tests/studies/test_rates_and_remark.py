"""The fits and the verdict, on made-up laws whose answer is known."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from abeltau.studies.rates import fit_rates
from abeltau.studies.remark import judge

DEGREES = range(20, 201, 20)


def sampled(law, degrees=DEGREES):
    return {n: law(n) for n in degrees}


def verdict(log_ratio, degrees=DEGREES):
    taus = sampled(lambda n: -5000 - n, degrees)
    return judge({n: taus[n] + log_ratio(n) for n in degrees}, taus, list(degrees), 6)


@given(st.floats(0.5, 30), st.floats(-5000, 100))
def test_algebraic_decay(order, offset):
    rate = fit_rates(sampled(lambda n: offset - order * math.log10(n)))
    assert rate["best"] == "algebraic"
    assert float(rate["fits"]["algebraic"]["order"]) == pytest.approx(order, 1e-3)


@given(st.floats(0.2, 30), st.floats(-4, 4), st.floats(-5000, 100))
def test_geometric_decay_with_any_power_in_front(digits, power, offset):
    rate = fit_rates(sampled(lambda n: offset - digits * n + power * math.log10(n)))
    assert rate["best"] == "geometric"
    assert float(rate["fits"]["geometric"]["digits_per_degree"]) == pytest.approx(digits, abs=0.03)


@given(st.floats(0.2, 2), st.floats(0, 5))
def test_factorial_decay(share, digits):
    rate = fit_rates(sampled(lambda n: -digits * n - math.lgamma(share * n) / math.log(10)))
    assert rate["best"] == "faster than geometric"
    assert float(rate["fits"][rate["best"]]["acceleration"]) == pytest.approx(share, 0.1)


def test_the_misfit_is_the_scatter():
    rate = fit_rates(sampled(lambda n: -n + (-1) ** (n // 20) / 2))
    assert rate["best"] == "geometric"
    assert float(rate["fits"]["geometric"]["misfit"]) == pytest.approx(0.55, abs=0.05)


def test_no_law_is_named_without_evidence():
    assert fit_rates(sampled(lambda n: 0.0))["best"] == "no decay"
    assert fit_rates(sampled(float))["best"] == "no decay"
    assert fit_rates({0: 0.0, 1: -1.0, 2: -2.0})["best"] == "too few degrees"


@given(st.floats(-6, 6), st.floats(-100, 100))
def test_a_power_of_the_degree_is_the_same_rate(power, offset):
    assert verdict(lambda n: offset + power * math.log10(n))["verdict"] == "holds"


@given(st.floats(0.07, 0.9), st.sampled_from([1, -1]))
def test_an_exponential_factor_is_not(digits, sign):
    assert verdict(lambda n: sign * digits * n)["verdict"] == "fails"


def test_a_failure_names_its_range_even_if_the_ratio_recovers():
    found = verdict(
        lambda n: {80: 10, 100: 20, 120: 30, 140: 25, 160: 15, 180: 5, 200: 5}.get(n, 0)
    )
    assert (found["verdict"], found["degrees"]) == ("fails", [60, 120])


@pytest.mark.parametrize(
    ("log_ratio", "degrees", "words"),
    [
        (lambda n: 9 * (n == 100), DEGREES, "N = 100 alone"),
        (lambda n: 3 * (n > 100), DEGREES, "too little to decide"),
        (lambda n: 0, [20, 40], "needs 3"),
        (lambda n: 0, [20, 21, 22], "do not both fall"),
    ],
)
def test_weak_evidence_is_inconclusive(log_ratio, degrees, words):
    found = verdict(log_ratio, degrees)
    assert found["verdict"] == "inconclusive" and words in found["reason"]


def test_a_study_without_a_finished_degree_is_not_exact():
    assert judge({}, {}, [], 6)["verdict"] == "inconclusive"
