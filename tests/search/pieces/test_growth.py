"""The foreseen growth of the comparison bound, against the bound itself."""

import math

import numpy as np
import pytest
from mesh_support import form_of

from abeltau.balls.floats import in_floats
from abeltau.balls.numbers import largest, log2
from abeltau.proof.mesh.cells import tiling
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.pieces.errors import bound_errors
from abeltau.proof.stability.pieces.slopes import Slopes
from abeltau.search.pieces.envelopes import find_envelope
from abeltau.search.pieces.growth import least_growth


def slopes_of(text):
    form = form_of(text)
    zeros = filled(form.size)
    nothing = Series(zeros[None, :], zeros)
    entries = [Entry(Piece(cell, (), ()), nothing, zeros, zeros) for cell in tiling([3] * 8)]
    return Slopes(form, entries, [])


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("D^0.5 x = 20 y; D^0.5 y = -20 x; x(0) = 1; y(0) = 0", 400 / math.log(2)),
        ("y' = 300 t y; y(0) = 1", 300 / math.log(2)),
        ("y' = 400 (1 - t) y; y(0) = 1", 225 / math.log(2)),
        ("D^0.5 y = -1000 y; y(0) = 1", 0),
    ],
)
def test_the_growth_that_is_foreseen_is_just_below_the_bound(text, bits):
    with in_floats():
        slopes = slopes_of(text)
        envelope = find_envelope(slopes, "comparison", np.ones(slopes.form.size))
        paid = log2(largest(bound_errors(slopes, envelope, 0).constants.flat))
        assert least_growth(slopes) == pytest.approx(bits, rel=1e-3)
    assert bits <= paid <= 1.25 * bits + 10
