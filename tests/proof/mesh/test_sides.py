"""The residual of implicit equations, against its true values at a coarse resolution."""

import numpy as np
import pytest
from flint import arb
from mesh_support import POINTS, assert_bounds, at, floats, form_of, integral, series_of, times

from abeltau.balls.floats import in_floats
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.ledger import Ledger
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.sides import Sides

COARSE = Resolution(4, 6, 12, 64)


@pytest.mark.parametrize(
    ("text", "left", "slack", "factor"),
    [
        ("y^5 = 1", lambda t, y: y**5, 0.0, 9),
        ("y^5 = 1", lambda t, y: y**5, 0.1, 9),
        ("exp(-7)*y^2 = 1", lambda t, y: np.exp(-7) * y**2, 0.1, 1.1),
        ("abs(y - 1) + y = 1", lambda t, y: np.abs(y - 1) + y, 0.0, 9),
        ("cos(9t)*y^2 = 1", lambda t, y: np.cos(9 * t) * y**2, 0.0, 9),
    ],
)
def test_the_model_of_a_side(text, left, slack, factor):
    cell, series = Cell(1, 1), [1.0, 0.5, 0.0, 0.5]
    with in_floats():
        sides, unknowns = Sides(form_of(text), basis_for(COARSE)), series_of(series, slack)
        model = sides.modelled([cell], unknowns.as_stretch).on_cell(0)
    y = at(series, POINTS) + np.array([[-slack], [slack]])
    error = y - left(times(cell), y) - at(floats(model.coefficients[:, 0]), POINTS)
    assert_bounds(floats(model.slack), np.abs(error).max(), factor)


def residual(text, piece):
    with in_floats():
        ledger = Ledger(form_of(text), COARSE, arb(1e-6))
        ledger.enter(piece)
    return floats(ledger.entries[0].residual)


def test_the_residual_holds_the_side():
    series = [1.0, 0.25]
    found = residual("y^3 = 1 + int(y)", Piece(Cell(0, 0), (-2,), ((4, 1),)))
    memory = integral(lambda s, _: at(series, s), 0, POINTS)
    assert_bounds(found, np.abs(1 + memory - at(series, POINTS) ** 3).max(), 1.5)


def test_the_residual_holds_what_the_model_of_the_side_leaves_out():
    found = residual("y^2*(1 + sin(40t)/2) = 1", Piece(Cell(0, 0), (0,), ((1,),)))
    assert_bounds(found, 0.5, 1.1)


def test_the_residual_on_a_singular_start():
    found = residual("(1 + t)*y^3 = 1 + int(y/sqrt(s))", Piece(Cell(4, 0), (0,), ((2,),)))
    t = times(Cell(4, 0))
    assert_bounds(found, np.abs(1 + 4 * np.sqrt(t) - 8 * (1 + t)).max(), 1.1)
