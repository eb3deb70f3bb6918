"""The march's tables against quadrature, and each of its lemmas against its worst case."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from mesh_support import assert_bounds, at, integral
from numpy.polynomial import legendre

from abeltau.balls.floats import in_floats
from abeltau.balls.numbers import ball
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.legendre import KEPT, SEEN, WIDE, products
from abeltau.proof.stability.march.exponentials import exponentials
from abeltau.proof.stability.march.memory import Memory, exponential

ORDERS = [Fraction(1, 10), Fraction(1, 2), Fraction(9, 10)]
LEVELS = [(4, 4), (3, 4), (4, 3)]


def graded_rule():
    """Gauss's rule on intervals that shrink toward 0, where the integrals are singular."""
    x, w = legendre.leggauss(28)
    ends = np.concatenate([[0], 8.0 ** np.arange(-6, 0), np.arange(2, 9) / 8])
    halves = np.diff(ends)[:, None] / 2
    return (ends[:-1, None] + halves * (x + 1)).ravel(), (halves * w).ravel()


X, W = graded_rule()


def basis(x, count):
    """The orthonormal Legendre polynomials, along a new first axis."""
    values = legendre.legvander(2 * np.asarray(x) - 1, count - 1) * np.sqrt(
        2 * np.arange(count) + 1
    )
    return np.moveaxis(values, -1, 0)


def rms(values):
    return np.sqrt(values**2 @ W)


def largest_gain(images):
    return np.linalg.norm(images * np.sqrt(W), 2)


def own_images(order, length, count):
    """I^α of each polynomial on its own cell, with the kernel's singularity mapped away."""
    a = float(order)
    means = integral(lambda w, _: basis(X[:, None] * (1 - w ** (1 / a)), count), 0, 1)
    return means * (length * X) ** a / math.gamma(a + 1)


def next_images(order, before, length, count):
    """I^α of each polynomial on the last cell."""

    def integrand(s, rest):
        return basis(s, count)[:, None] * (length * X[:, None] + before * rest) ** (
            float(order) - 1
        )

    return integral(integrand, 0, 1) * before / math.gamma(order)


def tables_of(order, last, level):
    with in_floats():
        return Memory(order, 4).tables(last, level), 2.0**-last, 2.0**-level


def rates_of(order):
    return np.array([0 if j is None else 2 ** (j / 2) for j in exponentials(order, 4).rates])


@pytest.mark.parametrize("order", [Fraction(1, 100), *ORDERS, Fraction(999, 1000)])
@pytest.mark.parametrize("level", [0, 30])
def test_the_sum_of_exponentials(order, level):
    found, errors = exponentials(order, level), []
    assert all(weight > 0 for weight in found.weights)
    with working_precision(90):
        rates = [0 if j is None else arb(2) ** (arb(j) / 2) for j in found.rates]
        for u in map(arb, 2.0 ** -np.linspace(0, level, 4 * level // 3 + 2)):
            total = sum(w * (-rate * u).exp() for w, rate in zip(found.weights, rates, strict=True))
            errors.append(abs(float(u ** ball(order - 1) / ball(order).gamma() / total - 1)))
    assert max(errors) <= found.error < 6e-11


@pytest.mark.parametrize("half_octaves", [None, -30, 0, 7, 14, 19, 22])
def test_the_description_of_an_exponential(half_octaves):
    z, row = 0 if half_octaves is None else 2 ** (half_octaves / 2), exponential(half_octaves)
    values, polynomials = np.exp(-z * X), basis(X, SEEN)
    series = polynomials @ (values * W)
    points = np.append(X, 0)
    distance = np.abs(np.exp(-z * points) - series @ basis(points, SEEN)).max()
    beyond = rms(values - series[:KEPT] @ polynomials[:KEPT])
    assert np.allclose(row.mid, [*series, distance, beyond, rms(values), np.exp(-z)], 1e-9, 1e-11)
    assert row.rad.max() < 1e-15


def test_the_products_of_chebyshev_and_legendre_polynomials():
    rng, table = np.random.default_rng(1), products()
    factor, series = rng.normal(size=len(table.mid)), rng.normal(size=SEEN)
    whole = (factor @ table.mid).reshape(WIDE, SEEN) @ series
    assert np.allclose(whole @ basis(X, WIDE), at(factor, X) * (series @ basis(X, SEEN)), 0, 1e-9)
    assert table.rad.max() < 1e-12


@pytest.mark.parametrize("order", [*ORDERS, Fraction(1)])
@pytest.mark.parametrize(("last", "level"), LEVELS)
def test_the_integral_over_a_cell_and_the_last_one(order, last, level):
    tables, before, length = tables_of(order, last, level)
    own, near = own_images(order, length, KEPT), next_images(order, before, length, KEPT)
    rows, polynomials = np.hstack([tables.reading.mid[:, -KEPT:], tables.own.mid]), basis(X, SEEN)
    images = np.vstack([near, own])
    assert np.allclose(rows[:SEEN], polynomials @ (images * W).T, 0, 1e-7)
    # Each polynomial alone, and then 1 on both cells, whose jump vanishes.
    cases = np.vstack([np.eye(2 * KEPT), np.eye(2 * KEPT)[[0, KEPT]].sum(axis=0)])
    truth = rms(cases @ (images - rows[:SEEN].T @ polynomials))
    leaks = np.abs(cases[:, :KEPT]) @ tables.leak[-KEPT:]
    bounds = np.linalg.norm(cases @ rows[SEEN:].T, axis=1) + leaks
    assert_bounds(bounds, truth, 7, 1e-10)


@pytest.mark.parametrize("order", [*ORDERS, Fraction(1)])
@pytest.mark.parametrize(("last", "level"), LEVELS[1:])
def test_the_kernel_damps_what_is_orthogonal_to_the_polynomials(order, last, level):
    tables, before, length = tables_of(order, last, level)
    own, near = own_images(order, length, 32), next_images(order, before, length, 32)
    assert_bounds(tables.damping[1], largest_gain(own[KEPT:]), 1.5)
    assert largest_gain(near[KEPT:]) <= tables.damping[0] <= 3 * tables.damping[1]
    # The proof bounds the norm on the whole line, and most of that lies on the last cell itself.
    on_last = largest_gain(own_images(order, before, 32)[KEPT:]) * np.sqrt(before / length)
    assert_bounds(tables.damping[0], on_last, 1.5)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("last", "level"), LEVELS)
def test_the_moments_carry_the_older_cells(order, last, level):
    tables, before, length = tables_of(order, last, level)
    rates, weights = rates_of(order), np.array(list(map(float, exponentials(order, 4).weights)))
    # What a moment adds on this cell.
    values, polynomials = weights[:, None] * np.exp(-np.outer(rates, length * X)), basis(X, SEEN)
    rows = tables.reading.mid[:, :-KEPT]
    assert np.allclose(rows[:SEEN].T @ polynomials, values, 0, 1e-9) and not rows[SEEN:].any()
    assert_bounds(tables.gain, weights, 1.001)
    # What the last cell adds to it at the end of this one. X runs backward from that cell's end.
    kernels = before * np.exp(-np.outer(rates, length + before * X))
    absorbed = (kernels * W) @ basis(1 - X, KEPT).T
    assert np.allclose(tables.absorbed.mid, absorbed, 0, 1e-15)
    assert np.allclose(tables.decay.mid, np.exp(-rates * length), 1e-12, 0)
    beyond = rms(kernels - absorbed @ basis(1 - X, KEPT))
    assert_bounds(tables.forgotten[:, 0], beyond, 1.001, 1e-14)
    assert_bounds(tables.forgotten[:, 1], rms(kernels) * exponentials(order, 4).error, 1.001, 1e-80)


@pytest.mark.parametrize(("last", "level"), LEVELS)
def test_what_leaks_from_a_constant_on_the_last_cell(last, level):
    """It is the part of the power (x + s)^α beyond SEEN, which is far too small for floats."""
    tables, before, length = tables_of(Fraction(1, 2), last, level)
    with working_precision(300):
        rule = [arb.legendre_p_root(60, k, weight=True) for k in range(60)]
        values = [(x, w / 2 * ((x + 1) / 2 * length + before).sqrt()) for x, w in rule]
        squares = sum(
            (2 * n + 1) * sum(value * x.legendre_p(n) for x, value in values) ** 2
            for n in range(SEEN, SEEN + 4)
        )
    assert_bounds(tables.leak[-KEPT], float(squares.sqrt()) / math.gamma(1.5), 1.001)


def test_a_fast_moment_leaks_on_a_long_cell():
    order = Fraction(1, 2)
    with in_floats():
        tables, weights = Memory(order, 4).tables(1, 0), exponentials(order, 4).weights
    at_start = tables.reading.mid[:SEEN, :-KEPT].T @ basis(0.0, SEEN)[:, 0]
    truth = np.array(list(map(float, weights))) - at_start
    assert truth.max() > 1e-3
    assert_bounds(tables.leak[:-KEPT], np.abs(truth), 1.001, 1e-13)


@pytest.mark.parametrize("order", [*ORDERS, Fraction(1)])
@pytest.mark.parametrize(("last", "level"), LEVELS)
def test_the_sup_of_the_near_part_for_pulses(order, last, level):
    """Let ε be 1 for a time d just before T, which is the start of the cell or its end."""
    tables, *lengths = tables_of(order, last, level)
    shares = 2.0 ** -np.arange(0, 60, 0.5)
    for length, spread in zip(lengths, tables.spread, strict=True):
        truth = (shares * length) ** float(order) / math.gamma(order + 1)
        ratios = (tables.stretch + spread * np.sqrt(shares)) / truth
        assert 1 <= ratios.min() < 4
