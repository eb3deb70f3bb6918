"""Enclosures of powers, and the tails of their Chebyshev series."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st
from mesh_support import assert_bounds

from abeltau.balls import chebyshev
from abeltau.balls.numbers import ball
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.integrals.near import power_tail, shifted_power_tail
from abeltau.proof.mesh.powers import power_on_disc, power_on_segment

EXPONENTS = st.fractions(-3, 6, max_denominator=7).filter(bool)


def sampled_tail(exponent, shift, first, count):
    """Sum the coefficients of a long interpolant, in place of any formula for them."""
    with working_precision(200):
        values = [(x + ball(shift)) ** ball(exponent) for x in chebyshev.nodes(count)]
        return float(sum(map(abs, chebyshev.interpolate(values)[first:])))


@pytest.mark.parametrize("first", [1, 5, 16])
@pytest.mark.parametrize("exponent", ["1/2", "9/10", "4/3", "7/2", "4", "31/5", "13"])
def test_the_tail_of_a_power(exponent, first):
    exponent = Fraction(exponent)
    truth = sampled_tail(exponent, 0, first, 1024)
    assert_bounds(power_tail(exponent, first), truth, 1.3 if exponent + 2 < first else 8, 1e-40)


@pytest.mark.parametrize("shift", [Fraction(1), Fraction(1, 2)])
@pytest.mark.parametrize("first", [3, 8, 30])
@pytest.mark.parametrize("exponent", ["1/10", "1/2", "5/3", "2", "3", "7/2"])
def test_the_tail_of_a_shifted_power(exponent, first, shift):
    exponent = Fraction(exponent)
    truth, factor = sampled_tail(exponent, shift, first, 64), 2.5 if exponent < first else 20
    assert_bounds(shifted_power_tail(exponent, shift, first), truth, factor, 1e-40)


@given(EXPONENTS, st.integers(1, 63))
def test_a_power_on_a_disc_holds_its_values_and_little_more(exponent, share):
    centre, radius = arb(3), arb(3 * share) / 64
    box = power_on_disc(centre, radius, exponent)
    rim = 3 + float(radius) * (1 - 1e-9) * np.exp(2j * np.pi * np.arange(64) / 64)
    values = rim ** float(exponent)
    assert all(box.contains(acb(value)) for value in values)
    assert float(box.rad()) <= 4 * np.abs(values - values.mean()).max()


def test_a_disc_around_zero_serves_for_whole_powers_alone():
    for exponent in (Fraction(1, 2), Fraction(5, 2), Fraction(-1)):
        assert not power_on_disc(arb(1), arb(1), exponent).is_finite()
    cube = power_on_disc(arb(1), arb(2), Fraction(3))
    assert cube.contains(27) and cube.contains(acb(1, 2) ** 3) and cube.rad() < 40


def test_a_power_on_a_segment_from_zero():
    root = power_on_segment(arb(0), arb(4), Fraction(1, 2))
    assert root.contains(0) and root.contains(2) and root.rad() < 1.01
    assert not power_on_segment(arb(0), arb(4), Fraction(-1, 2)).is_finite()
