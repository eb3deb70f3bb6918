"""A kernel on a cell and its neighbour, against quadrature.

A term that is tiny for a fine model is tested with a coarse one, in which it carries the kernel.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from dense_support import equation_of, joined, legendre, rms
from flint import arb, fmpq_poly
from mesh_support import assert_bounds, at, exact, form_of, times

from abeltau.balls.floats import Enclosure
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.integrals.pairs import PairModel
from abeltau.proof.mesh.kernels.blocks import blocks_of_powers
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.legendre import KEPT, SEEN, TERMS
from abeltau.proof.mesh.models import nodes
from abeltau.proof.mesh.series import to_matrix
from abeltau.proof.stability.dense.near import Near, Surface, near

_STEPS = np.arange(-150, 151) / 36
X = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
W = np.pi / 36 * np.cosh(_STEPS) * X * X[::-1]
DEGREES, NOISE = KEPT + 6, 1e-11
CELL, HALF = Cell(3, 4), Fraction(1, 2)
BEFORE = {HALF: Cell(4, 7), Fraction(1): Cell(3, 3), Fraction(2): Cell(2, 1)}


@cache
def _inner_polynomials():
    return legendre(X, DEGREES), legendre(np.outer(X, X), DEGREES)


def images(kernel, before, cell=CELL):
    """Integrate kernel(t, s, t − s) against each L_j on either side: [side, point, j]."""
    t, h, length = times(cell, X)[:, None], 2.0**-cell.level, 2.0**-before.level
    beside, own = _inner_polynomials()
    left = kernel(t, times(before, X), h * X[:, None] + length * X[::-1]) * W * length
    right = kernel(t, times(cell, np.outer(X, X)), h * np.outer(X, X[::-1])) * np.outer(h * X, W)
    return np.array([left @ beside, np.einsum("xs,xsj->xj", right, own)])


def norm_of(operator):
    return np.linalg.norm(np.sqrt(W)[:, None] * operator, 2)


def check(found, truth, rests=None, damping=None):
    """Each of the two bounds holds, and is within its factor of the truth at some place."""
    rest = np.hstack(truth[:, :, :KEPT]) - legendre(X, SEEN) @ joined(found.rows)
    u = np.hstack([np.eye(2 * KEPT), np.random.default_rng(0).normal(size=(2 * KEPT, 20))])
    bound = np.linalg.norm(found.tails.mid @ u, axis=1).sum(axis=0)
    bound += found.leak @ np.linalg.norm(u.reshape(2, KEPT, -1), axis=1)
    assert np.all(rms(rest @ u, W) <= bound + NOISE)
    assert rests is None or np.any(bound <= rests * (rms(rest @ u, W) + NOISE))
    damped = np.array([norm_of(side[:, KEPT:]) for side in truth])
    assert np.all(damped <= found.damping + NOISE)
    assert damping is None or found.damping[1] <= damping * damped[1]


def check_sup(found, kernel, before, factor):
    """Try the functions that are 1 up to some distance before the cell's start or end."""
    h, length, shares = 2.0**-CELL.level, 2.0**-before.level, []
    for side, (t, span) in enumerate([(times(CELL, 0), length), (times(CELL, 1), h)]):
        for share in 2.0 ** -np.arange(24):
            gap = span * share * X
            truth = np.abs(kernel(t, t - gap, gap)) @ W * span * share
            shares.append(truth / (found.stretch + found.spread[side] * np.sqrt(share)))
    assert 1 / factor <= max(shares) <= 1


KERNELS = {
    "(t-s)^(-0.7)": lambda t, s, u: u**-0.7,
    "(t-s)^(-1/2)": lambda t, s, u: u**-0.5,
    "(t-s)^(-0.2)": lambda t, s, u: u**-0.2,
    "1": lambda t, s, u: 1 + 0 * u,
    "(t-s)^1.5": lambda t, s, u: u**1.5,
    "exp(-3sqrt(t-s))/sqrt(t-s)": lambda t, s, u: np.exp(-3 * np.sqrt(u)) / np.sqrt(u),
    "exp(9i*(t-s))/sqrt(t-s)": lambda t, s, u: np.exp(9j * u) / np.sqrt(u),
    "log(t-s)": lambda t, s, u: np.log(u),
    "log(t-s)^2/sqrt(t-s)": lambda t, s, u: np.log(u) ** 2 / np.sqrt(u),
    "cos(40t*s)/sqrt(t-s)": lambda t, s, u: np.cos(40 * t * s) / np.sqrt(u),
    "exp(30i*t*s)*exp(3i*(t-s))": lambda t, s, u: np.exp(30j * t * s + 3j * u),
    "log(t-s)*cos(9t*s)": lambda t, s, u: np.log(u) * np.cos(9 * t * s),
}


@pytest.mark.parametrize("ratio", BEFORE, ids=str)
@pytest.mark.parametrize("text", KERNELS)
def test_each_kind_of_kernel(text, ratio):
    [pairs] = equation_of(f"y = 1 + int({text}*y(s))", [Cell(0, 0)]).pairs.values()
    found = pairs.near(BEFORE[ratio], CELL)
    check(found, images(KERNELS[text], BEFORE[ratio]), rests=300, damping=30)
    check_sup(found, KERNELS[text], BEFORE[ratio], 12)


def test_a_factor_that_is_modelled_on_the_parents():
    [pairs] = equation_of("y = 1 + int(exp(t*s^2)*y(s))", [Cell(0, 0)]).pairs.values()
    for cell in (Cell(3, 5), Cell(3, 6)):
        truth = images(lambda t, s, u: np.exp(t * s * s), cell.shifted(-1), cell)
        check(pairs.near(cell.shifted(-1), cell), truth, damping=3)


def blocks(powers, ratio=Fraction(1), remainder=0, size=1):
    pairs = [(Fraction(beta), arb(c)) for beta, c in powers]
    return blocks_of_powers(pairs, arb(remainder), arb(size), CELL.level, ratio)


def plain(own, ratio=Fraction(1), factors=(), most=np.inf):
    return near(own, BEFORE[ratio], CELL, list(factors), arb(most))


@pytest.mark.parametrize("ratio", BEFORE, ids=str)
@pytest.mark.parametrize("order", ["3/10", "1/2", "1", "7/4", "3"])
def test_the_damping_for_any_number_of_zero_moments(order, ratio):
    truth = images(lambda t, s, u: u ** (float(Fraction(order)) - 1), BEFORE[ratio])
    found = blocks([(order, 1)], ratio).damping
    damped = np.array([[norm_of(side[:, n:]) for n in range(KEPT + 1)] for side in truth])
    assert np.all(damped <= found * (1 + 1e-9) + NOISE)
    assert np.all(found[0, :1] <= 2 * damped[0, :1]) and np.all(found[1] <= 60 * damped[1])


@pytest.mark.parametrize("ratio", BEFORE, ids=str)
@pytest.mark.parametrize(
    "model",
    [
        {"powers": [("1/4", 0)], "remainder": 1},
        {"powers": [("1/4", 0), ("1/4", 1)], "size": 2**60},
    ],
    ids=["remainder", "negligible power"],
)
def test_a_kernel_that_its_model_leaves_out(model, ratio):
    found, truth = blocks(ratio=ratio, **model), images(lambda t, s, u: u**-0.75, BEFORE[ratio])
    check(plain(found, ratio), truth, rests=2, damping=4)
    assert_bounds(found.damping[:, 0], list(map(norm_of, truth)), 9)


def test_the_leak_of_a_power_of_high_degree():
    """It is the norm of the high degrees in the integrals of the L_j, continued over the cell."""
    shifted = [fmpq_poly.legendre_p(n)(fmpq_poly([-1, 2])) for n in range(SEEN + 6)]
    square = 0
    for j in range(KEPT):
        image = shifted[j]
        for _ in range(30):
            image = image.integral()
        moments = [(image(fmpq_poly([1, 1])) * p).integral()(1) for p in shifted[SEEN:]]
        square += (2 * j + 1) * sum((2 * n + 1) * m**2 for n, m in enumerate(moments, SEEN))
    truth = np.sqrt(float(square)) * math.factorial(29)
    assert_bounds(blocks([(30, 2 ** (30 * CELL.level))]).leak[0], truth, 1.001)


def coarse(text, ratio):
    [term] = form_of(f"y = 1 + int({text}*y(s))").terms
    setting = Setting(Resolution(TERMS, 28, 1, 64), False)
    return on_cells(term.kernel, setting).blocks(CELL.level, ratio)


def test_a_coarse_model_of_a_convolution():
    truth = images(lambda t, s, u: 1 / (1 + u), BEFORE[1])
    check(plain(coarse("1/(1 + t-s)", Fraction(1))), truth, rests=9)


@pytest.mark.parametrize("ratio", BEFORE, ids=str)
def test_the_norm_of_a_logarithm_on_the_neighbour(ratio):
    truth = images(lambda t, s, u: np.log(8 * u), BEFORE[ratio])
    assert_bounds(coarse("log(8(t-s))", ratio).damping[0, 0], norm_of(truth[0]), 3)


def surface(coefficients, remainder=0.0):
    series = np.zeros((TERMS, TERMS))
    for place, value in coefficients.items():
        series[place] = value
    sup = np.abs(series).sum() + remainder
    return Surface([Enclosure.exactly(series)], arb(remainder), arb(sup))


def factor_images(coefficients, power, remainder=0.0):
    """As `images` on equal cells, with the same factor in x and ξ on both sides."""
    (beside, own), h, total = _inner_polynomials(), 2.0**-CELL.level, 0
    left = (h * (X[:, None] + X[::-1])) ** power * W * h
    right = (h * np.outer(X, X[::-1])) ** power * np.outer(h * X, W)
    for (m, k), c in [*coefficients.items(), ((0, 0), remainder)]:
        inner = np.eye(k + 1)[k]
        sides = [
            left * at(inner, X) @ beside,
            np.einsum("xs,xsj->xj", right * at(inner, np.outer(X, X)), own),
        ]
        total = total + c * at(np.eye(m + 1)[m], X)[:, None] * np.array(sides)
    return total


@pytest.mark.parametrize(
    ("order", "coefficients", "remainder"),
    [
        ("1/2", {(0, 0): 3}, 0),
        ("1", {(0, 5): 3}, 0),
        ("1/2", {(0, 16): 3}, 0),
        ("2", {(23, 0): 3}, 0),
        ("1/4", {}, 3),
    ],
    ids=["tails", "degrees in S", "no zero moment left", "degrees in T", "remainder"],
)
def test_each_share_of_a_factor(order, coefficients, remainder):
    found = plain(blocks([(order, 1)]), factors=[surface(coefficients, remainder)] * 2)
    truth = factor_images(coefficients, float(Fraction(order)) - 1, remainder)
    check(found, truth, rests=30, damping=9)


def test_a_factor_multiplies_the_leak():
    found = plain(blocks([("1/4", 0)], remainder=1), factors=[surface({(0, 0): 3})] * 2)
    check(found, factor_images({(0, 0): 3}, -0.75), rests=2)


@pytest.mark.parametrize(("sup", "most"), [(3, np.inf), (300, 3)])
def test_the_sup_takes_the_lesser_bound_on_a_factor(sup, most):
    factor = replace(surface({(0, 0): 3}), sup=arb(sup))
    found = plain(blocks([(1, 1)]), factors=[factor] * 2, most=most)
    check_sup(found, lambda t, s, u: 3 + 0 * u, BEFORE[1], 1.5)


@pytest.mark.parametrize(("mid", "rad"), [(1e-13, 0), (1, 0.5)], ids=["light", "radius"])
def test_a_tail_that_is_not_multiplied_out_counts_by_its_norm(mid, rad):
    tails = Enclosure(np.full((1, 1, 1), float(mid)), np.full((1, 1, 1), float(rad)))
    weighty, slack = Near([Enclosure.exactly([[1]])], tails, None, None, 0, None).weighty_tails
    assert_bounds(weighty.sum() + slack, mid + rad, 1.001)


@pytest.mark.parametrize(
    ("degrees", "remainder"), [((26, 0), 0), ((1, 25), 0), ((2, 3), 0), ((2, 3), 4)]
)
@pytest.mark.parametrize("unit", [1, 1j])
def test_a_surface_counts_the_degrees_that_it_drops(degrees, remainder, unit):
    basis = basis_for(Resolution(28, 28, 34, 64))
    angles = np.arccos(2 * np.array(list(map(float, nodes(28, 64)))) - 1)
    values = unit * np.outer(*(np.cos(n * angles) for n in degrees))
    model = PairModel(basis, to_matrix(exact(values)), arb(remainder), arb(100), arb(2))
    found = Surface.of(model, unit != 1)
    kept = np.abs(joined(found.coefficients)).sum()
    for own in (found, found.on_halves(0, 1)):
        assert_bounds(float(own.remainder), 2 + remainder - kept, 1.001, NOISE)
        assert_bounds(float(own.sup), 2 + remainder, 1.001)
