"""Each of python-flint's traps is dealt with once, in `balls`."""

import threading
from fractions import Fraction

import pytest
from flint import acb, arb, ctx
from hypothesis import given
from hypothesis import strategies as st

from abeltau.balls import decimals, numbers
from abeltau.balls.precision import working_precision

mantissas, exponents = st.integers(-(2**200), 2**200), st.integers(-4000, 4000)


def test_largest_sees_a_wide_ball_and_nan():
    assert numbers.largest([arb(1), arb(0, 5)]) >= 5
    assert not numbers.largest([arb(1), arb.nan()]).is_finite()


def test_powers_of_a_ball_around_zero_are_finite():
    cube = numbers.integer_power(arb(0, 1), 3)
    assert cube.contains(-1) and cube.contains(1) and cube.rad() < 2


def test_logarithms_do_not_underflow():
    assert numbers.log2(numbers.power_of_two(-100_000)) == -100_000


def test_a_ball_that_is_not_finite_has_no_fixed_point_form():
    with pytest.raises(numbers.PrecisionLost):
        numbers.to_fixed_point([arb.nan()], 10)


@given(mantissas, st.integers(-400, 50), st.integers(-20, 300))
def test_fixed_point_accounts_for_its_rounding(mantissa, exponent, bits):
    [integer], error = numbers.to_fixed_point([arb((mantissa, exponent))], bits)
    moved = abs(mantissa * Fraction(2) ** exponent - int(integer) * Fraction(2) ** -bits)
    assert moved <= numbers.to_fraction(error.upper()) <= Fraction(2) ** -bits


@given(mantissas, exponents, st.integers(0, 2**20), exponents, st.sampled_from([2, 53, 500]))
def test_decimals_round_outward_at_any_precision(mantissa, exponent, radius, scale, bits):
    value = arb((mantissa, exponent), (radius, scale))
    mid, rad = numbers.to_fraction(value.mid()), numbers.to_fraction(value.rad())
    with working_precision(bits):
        high, low = Fraction(decimals.upper(value)), Fraction(decimals.lower(value))
        centre, spread = map(Fraction, decimals.enclosure(value))
    assert 0 <= high - (mid + rad) <= abs(mid + rad) / 100
    assert 0 <= (mid - rad) - low <= abs(mid - rad) / 100
    assert abs(centre - mid) + rad <= spread <= rad * Fraction(102, 100) + abs(mid) / 10**39


def test_absurd_exponents_are_widened_and_never_expanded():
    assert decimals.upper(numbers.power_of_two(10**12)) == "inf"
    tiny = numbers.power_of_two(-(10**12))
    assert tiny < decimals.just_above(decimals.upper(tiny)) < arb("1e-600000")


def test_a_disc_holds_the_corners_of_a_complex_ball():
    _, radius = decimals.disc(acb(arb(1, 3), arb(2, 4)))
    assert 5 <= Fraction(radius) < Fraction(51, 10)


@pytest.mark.parametrize("text", ["1.00e-1000", "9.99e5000", "0.125", "2.87e-10"])
def test_a_stated_bound_prints_as_it_was_stated(text):
    assert decimals.upper(decimals.just_below(text)) == text
    assert decimals.lower(decimals.just_above(text)) == text


def test_a_scope_restores_the_precision_after_an_error():
    before = ctx.prec
    with pytest.raises(KeyError), working_precision(before + 77):
        raise KeyError
    assert ctx.prec == before


def test_a_scope_keeps_other_threads_out():
    entered = threading.Event()

    def intrude():
        with working_precision(10):
            entered.set()

    with working_precision(300):
        (thread := threading.Thread(target=intrude)).start()
        assert not entered.wait(0.05)
        assert ctx.prec == 300
    thread.join()
    assert entered.is_set()
