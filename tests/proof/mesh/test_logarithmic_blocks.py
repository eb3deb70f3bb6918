"""The blocks of a logarithmic kernel for the dense bound, against a quadrature in floats."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import arb
from mesh_support import assert_bounds, form_of
from numpy.polynomial.legendre import legvander

from abeltau.balls.floats import in_floats
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.kernels.blocks import blocks_of_powers
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.logarithm_tables import logarithm_tables
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.legendre import KEPT, SEEN
from abeltau.proof.stability.pieces.slopes import RESOLUTION

LEVEL, DEGREES = 2, 28
STEPS = np.arange(-200, 201) / 50
X = 1 / (1 + np.exp(-np.pi * np.sinh(STEPS)))
WEIGHTS = np.pi / 50 * np.cosh(STEPS) * X * X[::-1]
KERNELS = {
    "log(4(t-s))": lambda u: np.log(4 * u),
    "log(t-s)^2/sqrt(t-s)": lambda u: np.log(u) ** 2 / np.sqrt(u),
    "(t-s)^(1/pi)*exp((s-t)/9)*log(t-s)": lambda u: u ** (1 / np.pi) * np.exp(-u / 9) * np.log(u),
}
CASES = list(zip(KERNELS, map(Fraction, (1, 2, 0.5)), strict=True))


def legendre(x, count):
    return legvander(2 * x - 1, count - 1) * np.sqrt(2 * np.arange(count) + 1)


def norms(values):
    return np.sqrt(WEIGHTS @ values**2)


@cache
def images(kernel, ratio):
    """Return the integrals of each L_j at the points X, from the neighbour and from the cell."""
    k, h, s = KERNELS[kernel], 2.0**-LEVEL, float(ratio)
    beside = k(h * np.add.outer(X, s * X[::-1])) * WEIGHTS * s @ legendre(X, DEGREES)
    weights = k(h * np.outer(X, X[::-1])) * np.outer(X, WEIGHTS)
    return h * beside, h * np.einsum("ab,abj->aj", weights, legendre(np.outer(X, X), DEGREES))


@cache
def blocks_of(kernel, ratio):
    [term] = form_of(f"y = int({kernel}*y)").terms
    with in_floats():
        return on_cells(term.kernel, Setting(RESOLUTION, False)).blocks(LEVEL, ratio)


def rests(blocks, values, u):
    """Return the true norms of what the rows leave out for these columns u, and their bounds."""
    truth = norms(values @ u - legendre(X, SEEN) @ blocks.rows[0].mid @ u)
    halves = np.linalg.norm(u.reshape(2, KEPT, -1), axis=1)
    return truth, np.linalg.norm(blocks.tails.mid @ u, axis=1).sum(axis=0) + blocks.leak @ halves


def kept(kernel, ratio):
    return np.hstack([side[:, :KEPT] for side in images(kernel, ratio)])


@pytest.mark.parametrize(("kernel", "ratio"), CASES)
def test_the_rows_and_what_they_leave_out(kernel, ratio):
    blocks, values = blocks_of(kernel, ratio), kept(kernel, ratio)
    [rows] = blocks.rows
    assert np.abs((legendre(X, SEEN).T * WEIGHTS) @ values - rows.mid).max() < 1e-9
    assert rows.rad.max() < 1e-12
    truth, bounds = rests(blocks, values, np.eye(2 * KEPT))
    assert_bounds(bounds, truth, 8)


@pytest.mark.parametrize(("kernel", "ratio"), CASES)
def test_the_damping_and_the_size(kernel, ratio):
    blocks = blocks_of(kernel, ratio)
    for side, values in enumerate(images(kernel, ratio)):
        weighted = values * np.sqrt(WEIGHTS)[:, None]
        truth = [np.linalg.norm(weighted[:, n:], 2) for n in range(KEPT + 1)]
        assert_bounds(blocks.damping[side], truth, 6)
    u = X * float(1 + ratio) * 2.0**-LEVEL
    sizes = np.abs(KERNELS[kernel](u)) * u ** float(1 - blocks.order)
    assert_bounds(float(blocks.size), sizes.max(), 1.2)


def test_the_remainder_of_the_other_factor_counts_with_the_mass_of_the_logarithm():
    """The factor 1 is within 1 of the model 0, so the whole kernel is left out."""
    kernel, ratio = CASES[0]
    with in_floats():
        nothing, logs = [(Fraction(1), arb(0))], [arb(0), arb(1)]
        blocks = blocks_of_powers(nothing, arb(1), arb(1), LEVEL, ratio, logs)
    truth = np.linalg.norm(images(kernel, ratio)[1] * np.sqrt(WEIGHTS)[:, None], 2)
    assert_bounds([blocks.leak[1], blocks.damping[1, 0]], truth, 2)


def test_the_leak_of_the_neighbour():
    """Continued over the cell, the constant 1 has the integral z·log z − z, at z = x + 1/2."""
    with working_precision(300):
        nodes, weights = np.array([arb.legendre_p_root(70, k, weight=True) for k in range(70)]).T
        values = np.array([z * z.log() - z for z in nodes / 2 + 1])
        moments = ((values * weights) @ [x.legendre_p(i) for x in nodes] for i in range(SEEN, 50))
        truth = sum(m * m * (2 * i + 1) / 4 for i, m in enumerate(moments, SEEN)).sqrt()
    neighbour, _ = logarithm_tables(Fraction(1), 1, Fraction(1, 2))
    assert_bounds(neighbour.leak[0], float(truth), 1.01)
