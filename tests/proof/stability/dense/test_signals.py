"""The rest of a signal covers what each operation leaves out, for products and for delays."""

from fractions import Fraction

import numpy as np
import pytest
from dense_support import W, X, joined, legendre, rms
from flint import arb
from mesh_support import assert_bounds, at, times

from abeltau.algebra.expression import lift
from abeltau.balls.floats import Enclosure
from abeltau.form.delays import ConstantDelay, ProportionalDelay
from abeltau.proof.mesh.cells import tiling
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS
from abeltau.proof.stability.dense.delays import Overlap, delayed, overlaps
from abeltau.proof.stability.dense.signals import Factor, Layout, Signal

REAL = Layout(1, 1, 1)
# A bound on the first cell, σ and β. Each test has a ξ with one entry, which is 1.
VARIABLES = np.ones(3)


def signal(series, rest=0.0, layout=REAL):
    rows = np.zeros((layout.parts, len(series), layout.width))
    rows[:, :, 0] = [np.real(series), np.imag(series)][: layout.parts]
    return Signal(layout, rows, np.array([0, 0, rest]))


def values(found, x=X):
    return legendre(x, found.rows.shape[1]) @ joined(found.rows[:, :, 0])


@pytest.mark.parametrize("parts", [1, 2])
@pytest.mark.parametrize(
    ("length", "degree", "slack", "rest"),
    [(SEEN, TERMS, 0, 0), (KEPT, 1, 0.25, 0), (KEPT, 1, 0, 0.5), (SEEN, 3, 0.01, 0.01)],
    ids=["high degrees", "slack", "rest", "all"],
)
def test_a_product(parts, length, degree, slack, rest):
    rng, units = np.random.default_rng(1), np.array([1, 1j][:parts])
    series, own = np.zeros((parts, TERMS)), units @ rng.normal(size=(parts, length))
    series[:, :degree] = rng.normal(size=(parts, degree))
    function = at(units @ series, X) + slack * units.sum()
    factor = Factor.of(series, np.full(parts, slack), np.abs(function).max())
    found = signal(own, rest, Layout(1, 1, parts)).times(factor)
    truth = function * (legendre(X, length) @ own + rest * legendre(X, 51)[:, 50])
    assert_bounds(found.loose @ VARIABLES, rms(truth - values(found)), 2)


def test_a_product_counts_the_radii_of_its_matrix():
    factor = Factor([Enclosure(np.zeros((SEEN + TERMS, 1)), np.eye(SEEN + TERMS, 1))], 0, 1)
    assert_bounds(signal([3]).times(factor).loose @ VARIABLES, 3, 1.001)


def test_a_norm_takes_each_group_apart():
    layout, rows = Layout(1, 2, 2), np.zeros((2, 3, 4 * KEPT))
    rows[0, 0, 1], rows[1, 2, 1], rows[1, 1, 2 * KEPT] = 3, 4, 7
    assert_bounds(layout.norms(rows), [0, 5, 7, 0, 0], 1.001)


def test_a_sum_keeps_both_rests():
    assert_bounds((signal([1], 2) + signal([1, 1], 3)).loose @ VARIABLES, 5, 1.001)


def test_a_sum_counts_its_rounding():
    found = signal([1]) + signal([2.0**-53])
    assert found.rows[0, 0, 0] == 1
    assert_bounds(found.loose @ VARIABLES, 2.0**-53, 7)


def test_a_map_counts_its_rounding():
    """This product lies halfway between two floats."""
    a, b = 1 + 2.0**-26, 1 + 2.0**-27
    found = signal([b]).mapped([Enclosure.exactly([[a]])])
    error = abs(Fraction(a) * Fraction(b) - Fraction(found.rows[0, 0, 0]))
    assert_bounds(found.loose @ VARIABLES, float(error), 9)


@pytest.mark.parametrize("part", [0, 1])
def test_a_map_counts_the_radii_of_its_matrix(part):
    matrix = [Enclosure(np.ones((1, 2)), np.full((1, 2), 0.5 * (k == part))) for k in (0, 1)]
    found = signal([3, 3], layout=Layout(1, 1, 2)).mapped(matrix)
    assert_bounds(found.loose @ VARIABLES, 3, 1.001)


CELLS = tiling([4, 4, 3, 4, 4, 3, 2, 3, 3])
DELAYS = {
    "whole cells": ConstantDelay(1, 0, None, lift(Fraction(1, 4))),
    "a third": ConstantDelay(1, 0, None, lift(Fraction(1, 3))),
    "short": ConstantDelay(1, 0, None, lift(Fraction(1, 50))),
    "a seventh of t": ProportionalDelay(1, 0, None, lift(Fraction(1, 7))),
    "nearly t": ProportionalDelay(1, 0, None, lift(Fraction(9, 10))),
}


def earlier_rule(delay, cell):
    """Return points and weights on a cell, and the earlier times with their cells, or −1."""
    start, length = map(float, delay.image(cell.start, cell.length))
    edges = np.array([0, *(times(other, 1) for other in CELLS)])
    cuts = np.unique(np.clip([0, 1, *(edges - start) / length], 0, 1))
    x, weights = (cuts[:-1, None] + np.diff(cuts)[:, None] * X).ravel(), np.outer(np.diff(cuts), W)
    earlier = start + length * x
    return x, weights.ravel(), earlier, np.searchsorted(edges, earlier) - 1


@pytest.mark.parametrize("index", [1, 4, 6, 7])
@pytest.mark.parametrize("name", DELAYS)
def test_a_delayed_series_with_jumps(name, index):
    series = np.random.default_rng(index).normal(size=(len(CELLS), SEEN))
    x, weights, earlier, owners = earlier_rule(DELAYS[name], CELLS[index])
    truth = np.zeros_like(x)
    for k, cell in enumerate(CELLS[1:], 1):
        place = earlier[owners == k] * 2**cell.level - cell.number
        truth[owners == k] = legendre(place, SEEN) @ series[k]
    parts, signals = overlaps(DELAYS[name], CELLS, index), dict(enumerate(map(signal, series)))
    found = delayed(REAL, parts, signals, REAL.zeros())
    assert_bounds(found.loose @ VARIABLES, rms(truth - values(found, x), weights), 1.01, 1e-8)


@pytest.mark.parametrize("index", [1, 4, 6, 7])
@pytest.mark.parametrize("name", DELAYS)
def test_a_delayed_rest_may_lie_wholly_in_the_overlap(name, index):
    """On the first cell it is bounded by its sup, and on any other by its norm."""
    delay, cell = DELAYS[name], CELLS[index]
    _, weights, _, owners = earlier_rule(delay, cell)
    length, parts = float(delay.image(cell.start, cell.length)[1]), overlaps(delay, CELLS, index)
    for k in set(owners[owners >= 0]):
        signals = {j: signal(np.zeros(SEEN), float(j == k)) for j in range(len(CELLS))}
        found = delayed(REAL, parts, signals, np.array([k == 0, 0, 0.0]))
        share = weights[owners == k].sum()
        height = np.sqrt(2.0 ** -CELLS[k].level / (share * length)) if k else 1
        assert_bounds(found.loose @ VARIABLES, rms(height * (owners == k), weights), 1.001)


def test_a_delay_counts_the_radii_of_its_restrictions():
    """The true restriction may be any in the enclosure: here one that makes 3/2 of 1."""
    exact = Enclosure.exactly(np.eye(SEEN))
    first = Enclosure(exact.mid, np.diag(np.eye(SEEN)[0] / 2))
    found = delayed(REAL, [Overlap(1, arb(1), exact, first, 1)], {1: signal(np.eye(SEEN)[0])}, 0)
    assert_bounds(found.loose @ VARIABLES, rms(1.5 - values(found)), 1.001)
