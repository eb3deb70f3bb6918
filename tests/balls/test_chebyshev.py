import numpy as np
import pytest
from flint import acb, arb, arb_poly, fmpq
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from support import assert_encloses, assert_same, mp

from abeltau.balls import chebyshev
from abeltau.balls.cover import WHOLE, Unbounded, cover, position, sharp_sup
from abeltau.balls.curve import Curve
from abeltau.balls.precision import working_precision

integers = st.lists(st.integers(-1000, 1000), min_size=1, max_size=70).filter(any)


def value_of(series, x):
    return sum(c * mp.cos(k * mp.acos(2 * x - 1)) for k, c in enumerate(series))


@given(integers)
def test_powers_have_the_values_of_the_series_and_convert_back(series):
    with working_precision(500):
        poly, error = chebyshev.to_powers(list(map(arb, series)), 0)
        assert error.is_zero()
        assert_encloses(poly(arb(fmpq(2, 7))), value_of(series, mp.mpf(2) / 7), "1e-80")
        assert_same(chebyshev.exact_series(poly), list(map(arb, series)), "1e-100")


@given(integers, st.integers(0, 30), st.booleans())
def test_interpolation_undoes_sampling(series, extra, is_complex):
    balls = [acb(c, k) if is_complex else arb(c) for k, c in enumerate(series)]
    count = len(series) + extra
    with working_precision(200):
        values = chebyshev.sample(balls, count)
        x = (1 + mp.cos(mp.pi * (count - mp.mpf(1) / 2) / count)) / 2
        assert_encloses(chebyshev.nodes(count)[-1], x, "1e-55")
        assert_encloses(values[-1].real, value_of(series, x), "1e-45")
        assert_same(chebyshev.interpolate(values), balls, "1e-45")


def test_a_conversion_counts_radii_and_rounding():
    with working_precision(100):
        _, error = chebyshev.from_powers(arb_poly([arb(1, 0.25), arb(1) / 3]), 10)
    assert 0.25 < error < 0.251


@given(integers)
def test_the_sup_is_enclosed_within_five_percent(series):
    sampled = np.abs(chebval(np.cos(np.linspace(0, np.pi, 40_001)), series)).max()
    low, high = chebyshev.sup_enclosure(list(map(arb, series)))
    assert low <= sampled * (1 + 1e-4) and sampled * (1 - 1e-12) <= high <= low * 1.05


@given(integers, st.integers(1, 6))
def test_the_l2_norm_is_the_integral_in_t(series, gamma):
    with working_precision(600):
        poly = chebyshev.to_powers(list(map(arb, series)), 0)[0]
        square = (poly * poly * gamma).left_shift(gamma - 1).integral()(1)
        assert_same([chebyshev.l2_norm(list(map(arb, series)), gamma)], [square.sqrt()], "1e-30")


@given(integers, st.integers(0, 255), st.integers(-3, 3), st.floats(-1, 1), st.floats(-1, 1))
def test_a_curve_is_enclosed_on_a_complex_cell(series, centre, height, along, across):
    half = 2.0**-10
    phi = mp.mpc(centre / 256 + half * mp.mpf(along), height / 256 + half * mp.mpf(across))
    box = Curve(list(map(arb, series))).enclose((centre / 256, half), (height / 256, half))
    value = sum(c * mp.cos(k * mp.pi * phi) for k, c in enumerate(series))
    assert_encloses(box, value, 0.2 * sum(abs(c) * 1.04**k for k, c in enumerate(series)))


@pytest.mark.parametrize("scale", [-2_000, 0, 2_000])
@pytest.mark.parametrize("phi", [0.0, 0.3125, 0.8125 + 0.0625j, 0.5 - 0.125j])
def test_a_curve_at_a_point_is_off_only_by_its_rounding(scale, phi):
    with working_precision(200):
        series = [(acb(k + 1, 1).sqrt() * arb(2) ** (scale - k) / 3).mid() for k in range(90)]
        value = sum(c * (k * acb(phi)).cos_pi() for k, c in enumerate(series))
        box = Curve(series).enclose((phi.real, 0.0), (phi.imag, 0.0))
        assert box.contains(value)
        assert box.rad() < arb(2) ** (scale - 17)
        assert phi.imag or box.rad() < arb(2) ** (scale - 39)


def test_a_cover_finds_a_narrow_peak():
    with working_precision(96):
        bound = sharp_sup(1, lambda cell: (-(10**8) * (position(cell[0]) - fmpq(1, 3)) ** 2).exp())
    assert 1 <= bound < 1.03


def test_a_cover_locates_a_pole():
    with working_precision(96), pytest.raises(Unbounded) as caught:
        cover((WHOLE,), lambda cell: 1 / (position(cell[0]) - fmpq(1, 3)), lambda *_: True)
    assert abs(position(caught.value.cell[0]) - fmpq(1, 3)) < 1e-9
