"""Balls in two floats hold the results of rational arithmetic, and are as narrow as stated."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st

from abeltau.balls.doubled import MOST_TERMS, Doubled, Sliced
from abeltau.balls.floats import NotEnclosed
from abeltau.balls.numbers import to_fraction
from abeltau.balls.precision import working_precision

exact = np.frompyfunc(Fraction, 1, 1)
SEEDS = st.integers(0, 2**32)


def drawn(rng, shape, span=0, radius=0.0, scale=0):
    """Return balls with full low floats, and a corner of them. Sizes vary by `span` bits."""
    exponents = scale - rng.integers(0, span + 1, shape)
    high = np.ldexp(rng.choice([-1, 1], shape) * rng.uniform(0.5, 1, shape), exponents)
    low, rad = np.ldexp(rng.uniform(-1, 1, shape), exponents - 54), radius * np.abs(high)
    return Doubled(high, low, rad), exact(high) + exact(low) + exact(rad * np.sign(high))


def assert_holds(found, truth, width):
    assert np.all(abs(exact(found.high) + exact(found.low) - truth) <= exact(found.rad))
    assert np.all(np.abs(found.low) <= 2.0**-53 * np.abs(found.high))
    assert np.all(found.rad <= width)


@given(SEEDS, st.sampled_from([0, 60]), st.sampled_from([0, 2.0**-70, 0.5]))
def test_sums_and_products(seed, span, radius):
    rng = np.random.default_rng(seed)
    (a, x), (b, y) = (drawn(rng, 40, span, radius) for _ in "ab")
    share = 2.0**-101 + 2.6 * radius
    for found, truth in ((a + b, x + y), (a - b, x - y)):
        assert_holds(found, truth, share * (np.abs(a.high) + np.abs(b.high)))
    assert_holds(a * b, x * y, share * np.abs(a.high * b.high))


def test_the_products_that_round_most():
    """The high floats lie just above 1, and the low ones are nearly as large as they may be."""
    rng = np.random.default_rng(3)
    a, b = (
        Doubled(rng.uniform(1, 1.1, 200), rng.uniform(0.9, 1, 200) * 2.0**-53, np.zeros(200))
        for _ in "ab"
    )
    truth = (exact(a.high) + exact(a.low)) * (exact(b.high) + exact(b.low))
    assert_holds(a * b, truth, 2.0**-101)


@given(SEEDS, st.sampled_from([0, 30, 120]), st.sampled_from([0, 2.0**-70, 0.5]), st.booleans())
def test_a_matrix_product(seed, span, radius, is_longest):
    rng, terms = np.random.default_rng(seed), MOST_TERMS if is_longest else 7
    (a, x), (b, y) = drawn(rng, (2, terms), span, radius), drawn(rng, (terms, 2), span, radius, 90)
    sizes = np.abs(a.high) @ np.abs(b.high)
    scales = np.abs(a.high).max(axis=1)[:, None] * np.abs(b.high).max(axis=0)
    assert_holds(Sliced(a).times(b), x @ y, 2.0**-99 * (sizes + scales) + 1.3 * 2 * radius * sizes)


@pytest.mark.parametrize("radius", [0, 2.0**-60])
def test_the_longest_product_of_the_largest_slices(radius):
    """All terms have one sign, and every slice is as large as it can be."""
    rng, shape = np.random.default_rng(0), (MOST_TERMS, 3)
    high = 1 - 2.0**-23 + 2.0**-24 - 2.0**-46 + 2.0**-47 - rng.integers(1, 4, shape) * 2.0**-53
    own = Doubled(high, rng.uniform(0, 2.0**-54, shape), np.full(shape, float(radius)))
    corner = exact(own.high) + exact(own.low) + exact(own.rad)
    found = Sliced(own.arranged(np.transpose)).times(own)
    assert_holds(found, corner.T @ corner, MOST_TERMS * (2.0**-101 + 2.01 * radius))


def test_a_product_that_cancels_keeps_the_rounding_of_its_terms():
    rng = np.random.default_rng(1)
    (a, x), (b, y) = drawn(rng, (1, 40)), drawn(rng, (40, 50))
    left, right = (
        Doubled.joined([a, a[:, ::-1]], np.hstack),
        Doubled.joined([b, -b[::-1]], np.vstack),
    )
    assert_holds(Sliced(left).times(right), x @ y * 0, 2.0**-101)


@pytest.mark.parametrize("scale", [-520, -1000, -1060])
def test_underflow_is_covered(scale):
    rng = np.random.default_rng(2)
    (a, x), (b, y) = drawn(rng, (6, 6), 9, scale=-520), drawn(rng, (6, 6), 9, scale=scale)
    assert_holds(a * b, x * y, 1e-240)
    assert_holds(Sliced(a).times(b), x @ y, 1e-240)


@pytest.mark.parametrize("bad", [np.inf, np.nan, 1e308])
def test_what_is_not_finite_spoils_its_own_column_alone(bad):
    columns = Doubled.exactly(np.array([[1.0, bad], [2.0, 3.0]]))
    with np.errstate(all="ignore"):
        found = Sliced(Doubled.exactly(np.array([[0.0, 1.0], [9.0, 1.0]]))).times(columns)
        sums, balls = found.weighted_sums(), found.balls()
    assert [ball.is_finite() for ball in balls.flat] == [True, False, True, False]
    assert 13 <= sums[0] < 13.001 and sums[1] == arb.pos_inf()


def test_balls_go_there_and_back():
    with working_precision(200):
        balls = np.array([arb.pi(), -arb(2).sqrt() / 2**300, arb(1, 1e-20), arb(0)], dtype=object)
        own = Doubled.of(balls)
        for old, new in zip(balls, own.balls(), strict=True):
            assert new.contains(old) and new.rad() <= 1.001 * old.rad() + abs(old) / 2**103 + 1e-240
        assert (1 / own[:1]).balls()[0].contains(1 / arb.pi())
        assert (2 - own[:1]).balls()[0].contains(2 - arb.pi())
    rounded = own.in_floats()
    assert abs(Fraction(rounded.mid[0]) - to_fraction(balls[0].mid())) <= rounded.rad[0] < 2e-16


def test_plain_numbers_are_enclosed_like_balls():
    found = Doubled.of([2, 0.1, 2**60 + 1])
    assert_holds(found, np.array([2, Fraction(0.1), 2**60 + 1], dtype=object), 1e-15)


@pytest.mark.parametrize("bits", [40, 100, 150])
def test_integers_are_exact_while_two_floats_hold_them(bits):
    integers = np.array([3**k % 2**bits * (-1) ** k for k in range(200, 220)], dtype=object)
    found = Doubled.of_integers(integers, np.array(-bits))
    assert_holds(found, integers * Fraction(2) ** -bits, 0 if bits < 106 else 2.0**-105)


def test_weighted_sums_take_in_the_radii_and_the_low_floats():
    own = Doubled(np.array([[1.0], [-2.0]]), np.array([[2.0**-54], [0]]), np.array([[0], [0.5]]))
    assert 3.5 < own.weighted_sums()[0] < 3.5001
    assert 13 < own.weighted_sums(np.array([arb(3), arb(4)]))[0] < 13.001


@pytest.mark.parametrize(
    "make",
    [
        lambda: Doubled.of([acb(1, 1)]),
        lambda: Doubled.of_integers(np.array([10**400], dtype=object), np.array(0)),
        lambda: Doubled.of_integers(np.array([3], dtype=object), np.array(-1075)),
        lambda: Doubled.of_integers(np.array([3], dtype=object), np.array(-(2**63))),
        lambda: Sliced(Doubled.exactly(np.ones((1, MOST_TERMS + 1)))),
    ],
    ids=["complex", "huge", "tiny", "tiniest", "long"],
)
def test_what_two_floats_cannot_hold_is_refused(make):
    with pytest.raises(NotEnclosed):
        make()
