"""The dense bound on one piece: the models of its polynomials, and its matrix of constants."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, acb_poly, arb, arb_poly
from mesh_support import POINTS, assert_bounds, at, floats, form_of, times
from support import prove

from abeltau.balls import chebyshev
from abeltau.balls.precision import working_precision
from abeltau.errors import CertificationError
from abeltau.proof.mesh.models import ellipses
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.dense.one_piece import AlongPolynomials
from abeltau.proof.stability.pieces.slopes import RESOLUTION
from abeltau.proof.stability.pieces.witness import Blocks
from abeltau.proof.witness import Dense, OnePiece

LEVELS, FINE = (4, 4, 3, 2, 1), (6, 6, 5, 4, *[3] * 7)


def in_powers(series):
    with working_precision(500):
        return chebyshev.to_powers(list(map(arb, series)), 200)[0]


@pytest.mark.parametrize(
    ("text", "gamma"), [("y' = y^2; y(0) = 1", 1), ("D^0.5 y = i*y^2; y(0) = 1", 2)]
)
@pytest.mark.parametrize(
    ("degree", "tube", "factor"),
    [(3, 1e-9, None), (26, 1e-9, None), (70, 1e-9, None), (96, 1e3, 20)],
    ids=["low", "dropped degrees", "aliasing", "tail"],
)
def test_the_models_of_a_polynomial(text, gamma, degree, tube, factor):
    series = np.eye(degree + 1)[degree]
    poly, unit = in_powers(series), 1j if gamma == 2 else 1
    with working_precision(500):
        candidate = Candidate([acb_poly(poly) * acb(0, 1) if gamma == 2 else poly])
    along = AlongPolynomials(form_of(text), candidate, (arb(tube),), LEVELS)
    for entry in along.slopes.entries:
        truth = unit * at(series, times(entry.piece.cell) ** (1 / gamma))
        error = np.abs(truth - at(floats(entry.unknowns.coefficients[:, 0]), POINTS)).max()
        slack = float(entry.unknowns.slack[0])
        assert error <= slack + 1e-12
        if entry.piece.cell.number and degree < 30 and gamma == 1:
            assert slack <= 1e3 * error + 1e-6
    assert not factor or slack <= factor * error


def test_the_error_of_interpolation_is_that_of_the_best_ellipse():
    """No polynomial comes near this term, so it is computed again: for T_70 on [1/2, 1]."""
    series, points = np.eye(71)[70], RESOLUTION.points
    candidate = Candidate([in_powers(series * 2.0**-60)])
    along = AlongPolynomials(form_of("y' = y^2; y(0) = 1"), candidate, (arb(1e-30),), LEVELS)
    errors = []
    for _, axis, factor in ellipses(points, RESOLUTION.accuracy):
        corner = 0.75 + (1 + 1j) * float(axis) / 2
        errors.append(np.exp(70 * np.arccosh(abs(corner) + abs(1 - corner))) * float(factor))
    assert_bounds(float(along.slopes.entries[-1].unknowns.slack[0]), min(errors) * 2.0**-60, 1.01)


def constants(text, candidate=None, tube=()):
    along = AlongPolynomials(form_of(text), candidate, tube, FINE)
    return np.array(along.constants(Blocks(FINE)).tolist(), dtype=float)


@pytest.mark.parametrize(
    ("text", "truth", "factor"),
    [
        ("y' = 5y; y(0) = 1", [[np.exp(5)]], 9),
        ("y' = 5i*y; y(0) = 1", [[6]], 20),
        ("x' = 2x; y' = 50x; x(0) = 1; y(0) = 0", [[np.exp(2), 0], [25 * np.expm1(2), 1]], 9),
        # The weighted unknown w = √t·y solves w = 1 + 2√t ∫ w/√s.
        ("y = 1/sqrt(t) + 2int(y)", [[1 + 2 * np.sqrt(np.pi / 2) * np.exp(2) * 0.9544]], 9),
    ],
)
def test_the_constants_against_the_true_amplification(text, truth, factor):
    assert_bounds(constants(text), truth, factor, 1e-30)


def test_a_delayed_unknown_inherits_the_residual_of_its_source():
    """With residuals r and 0, e = r + 3∫ e(s/2), and the delayed error is e(t/2)."""

    def error(t):
        return sum((3 * t) ** n / math.factorial(n) / 2 ** (n * (n - 1) / 2) for n in range(20))

    truth = [[error(1), error(1) - 1], [error(1 / 2), error(1 / 2)]]
    assert_bounds(constants("y' = 3y(t/2); y(0) = 1"), truth, 6)


@pytest.mark.parametrize(
    ("slope", "tube", "truth"), [(2, 1e-9, np.exp(2)), (0, 2**-6, np.exp(2**-5))]
)
def test_a_nonlinear_problem_has_every_slope_of_its_tube(slope, tube, truth):
    found = constants("y' = y^2; y(0) = 1", Candidate([arb_poly([0, slope])]), (arb(tube),))
    assert_bounds(found, truth, 20)


def certified(tube):
    """Take a line for tanh t."""
    form = form_of("y' = 1 - y^2; y(0) = 0", (0, "1/32"))
    witness = OnePiece(40, Fraction(0), (arb(tube),), dense=Dense(LEVELS, Blocks(LEVELS)))
    return prove(form, Candidate([arb_poly([0, 1 / 32])]), witness)[0].total


def test_a_nonlinear_problem_through_the_door():
    assert_bounds(float(certified(2.0**-10)), 1 / 32 - np.tanh(1 / 32), 1.2)


@pytest.mark.parametrize("tube", [2.0**-17, 0, -1, 2.0**300, np.inf, np.nan])
def test_a_tube_that_does_not_hold_the_error_or_its_slopes_proves_nothing(tube):
    with pytest.raises(CertificationError):
        certified(tube)


def test_the_workings_serve_only_their_own_polynomial_tube_and_cells():
    form, tube = form_of("y' = y^2; y(0) = 1"), (arb(1),)
    candidate, other = (Candidate([arb_poly([k])]) for k in (1, 2))
    along = AlongPolynomials(form, candidate, tube, LEVELS)
    assert along.is_about(form, candidate, tube, LEVELS)
    assert not along.is_about(form, other, tube, LEVELS)
    assert not along.is_about(form, candidate, (arb(2),), LEVELS)
    assert not along.is_about(form, candidate, tube, (1, 1))
    assert not along.is_about(form_of("y' = y^3; y(0) = 1"), candidate, tube, LEVELS)
    again = AlongPolynomials(form, other, tube, LEVELS, along)
    assert float(again.slopes.entries[1].unknowns.coefficients[0, 0]) == 2
