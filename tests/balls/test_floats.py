"""Floats with radii, against exact balls."""

import numpy as np
import pytest
from flint import arb, arb_mat
from hypothesis import given
from hypothesis import strategies as st
from mesh_support import exact

from abeltau.balls.floats import (
    Enclosure,
    NotEnclosed,
    covering_square,
    dominating,
    in_floats,
    row_norms,
    up,
)

SEEDS = st.integers(0, 2**32)
SCALES = st.sampled_from([0, 0, 40, -40, -520, -540, -1040])
RADII = st.sampled_from([0.0, 0.0, 2.0**-50, 2.0**-20, 0.5, 30.0])
BITS = 4400  # Sums of products of floats are exact at this precision.


def enclosure(rng, shape, scale=0, share=0.0):
    """Return an enclosure, and an exact corner of it."""
    mid = np.ldexp(rng.normal(size=shape), scale)
    rad = np.abs(mid) * share
    return Enclosure(mid, rad), exact(mid) + exact(rad * rng.choice([-1, 1], shape))


def assert_holds(found, truth, width):
    assert np.all(np.abs(truth - exact(found.mid)) <= exact(found.rad))
    assert np.all(found.rad <= width + 2.0**-250)


@given(SEEDS, SCALES, SCALES, RADII, RADII)
def test_sums_and_products(seed, first, second, share, other):
    with in_floats(BITS):
        rng = np.random.default_rng(seed)
        (a, x), (b, y) = enclosure(rng, (6, 6), first, share), enclosure(rng, (6, 6), second, other)
        loss = 1.01 * (share + other + share * other) + 1e-14
        assert_holds(a + b, x + y, loss * (np.abs(a.mid) + np.abs(b.mid)))
        assert_holds(a - b, x - y, loss * (np.abs(a.mid) + np.abs(b.mid)))
        assert_holds(a * b, x * y, loss * np.abs(a.mid * b.mid))
        # A product of matrices is sharp unless both are wide.
        assert_holds(
            a @ b,
            x @ y,
            (loss + 1e15 * share * other) * (np.abs(a.mid) @ np.abs(b.mid)) + 2.0**-200,
        )


@pytest.mark.parametrize(("share", "other"), [(0, 0), (0.5, 0), (0, 0.5), (30, 30)])
def test_each_radius_is_attained(share, other):
    with in_floats(BITS):
        rng = np.random.default_rng(1)
        (a, x), (b, y) = enclosure(rng, (40, 1), 0, share), enclosure(rng, (1, 40), 0, other)
        for found, truth in ((a + b, x + y), (a * b, x * y), (a @ b, x @ y)):
            assert_holds(found, truth, np.inf)


def test_a_long_sum_that_rounds_one_way():
    """Each small term is lost beside the 1 in its lane, however many lanes the sum has."""
    row = np.concatenate([np.ones(64), np.full(64 * 200, 2.0**-53)])[None]
    with in_floats(BITS):
        found = Enclosure.exactly(row) @ Enclosure.exactly(np.ones((row.size, 1)))
        assert_holds(found, exact(row).sum(), 1e-9)


@pytest.mark.parametrize("text", ["0.1", "1/3", "1e-320", "1e-400", "[1 +/- 0.3]", "1e300"])
def test_a_ball_is_enclosed(text):
    with in_floats(BITS):
        found = Enclosure.of([value := arb(text)])
        for end in (value.lower(), value.upper()):
            assert_holds(found, end, 1.01 * float(value.rad()) + 1e-15 * float(value))


@pytest.mark.parametrize(
    "value", [arb("1e400"), arb.nan(), arb.pos_inf(), arb(0, "inf"), arb(1e61)]
)
def test_what_is_out_of_range_has_no_bound_even_times_zero(value):
    with in_floats():
        huge, zero = Enclosure.of([[value]]), Enclosure.exactly([[0]])
        lost = (
            [] if value.is_finite() and value < 1e300 else [huge * zero, huge @ zero, huge - huge]
        )
        for result in (huge, huge @ huge, *lost):
            with pytest.raises(NotEnclosed):
                result.magnitudes()


@given(SEEDS, SCALES, RADII)
def test_norms(seed, scale, share):
    with in_floats(BITS):
        a, x = enclosure(np.random.default_rng(seed), (3, 5), scale, share)
        rows = (exact(a.mid) * exact(a.mid)).sum(axis=1)
        for bound, square in zip(exact(row_norms(a.mid)), rows, strict=True):
            assert square.sqrt() <= bound <= 1.01 * square.sqrt() + 2.0**-290
        assert np.all(np.abs(x) <= exact(a.magnitudes()))


def test_rounding_up_covers_a_long_sum():
    total = np.cumsum([1, *[2.0**-53] * 2**20])[-1]
    assert total == 1 and 1 + 2.0**-33 < up(total) < 1 + 1e-7


@given(SEEDS, st.sampled_from([0.1, 0.99, 1.0, 1.01, 3.0]))
def test_a_dominating_vector_exists_just_below_a_gain_of_one(seed, radius):
    gain, source = (rng := np.random.default_rng(seed)).random((4, 4)), rng.random(4)
    gain = up(gain * radius / np.abs(np.linalg.eigvals(gain)).max())
    if radius >= 1:
        with pytest.raises(NotEnclosed):
            dominating(gain, source)
    else:
        ratios = dominating(gain, source) / np.linalg.solve(np.eye(4) - gain, source)
        assert 1 < ratios.min() <= ratios.max() < 1.01


@given(SEEDS, st.integers(1, 5))
def test_a_covering_square_holds_the_ellipsoid_and_little_more(seed, rank):
    rng = np.random.default_rng(seed)
    wide = rng.normal(size=(5, rank)) @ rng.normal(size=(rank, 30)) * 1e-9 ** rng.random((5, 1))
    with in_floats(BITS):
        square = covering_square(wide)
        excess = exact(square) @ exact(square).T - exact(wide) @ exact(wide).T
        assert all(arb_mat(excess[:k, :k].tolist()).det() > 0 for k in range(1, 6))
    assert np.allclose(row_norms(square), row_norms(wide), 1e-10, 0)


def test_no_solver_of_numpy_is_trusted(monkeypatch):
    cholesky = np.linalg.cholesky
    monkeypatch.setattr(np.linalg, "solve", lambda matrix, source: source)
    monkeypatch.setattr(np.linalg, "cholesky", lambda matrix: (1 - 1e-9) * cholesky(matrix))
    assert 2 <= dominating(np.full((1, 1), 0.5), np.ones(1))[0] < 2.001
    with pytest.raises(NotEnclosed):
        covering_square(np.ones((1, 3)))
