"""Cells tile, and the shared matrices do what they say."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_support import POINTS, at, exact, floats, integral

from abeltau.balls.numbers import to_fraction
from abeltau.balls.precision import working_precision
from abeltau.proof.mesh.basis import Basis, Resolution, restrictions
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.series import Series, product, to_array


@given(st.lists(st.integers(-1, 4), min_size=1, max_size=6))
def test_levels_are_accepted_just_if_their_cells_are_dyadic_and_grow_slowly(levels):
    lengths = [Fraction(2) ** -level for level in levels]
    starts = [sum(lengths[:k]) for k in range(len(lengths))]
    fits = (
        all(start % length == 0 for start, length in zip(starts, lengths, strict=True))
        and all(np.diff(levels) >= -1)
        and sum(lengths) <= 1
    )
    cells = tiling(levels)
    assert (cells is not None) == fits
    if fits:
        assert [to_fraction(cell.start) for cell in cells] == starts


@pytest.mark.parametrize("levels", [[2, 1], [2, 3, 3, 1], [1, 1, 1], [0, 0], [-1]])
def test_levels_that_do_not_tile_are_refused(levels):
    assert tiling(levels) is None


def test_the_ends_of_a_deep_cell_are_exact_at_any_precision():
    with working_precision(8):
        cell = Cell(300, 2**299 + 1)
        assert to_fraction(cell.end) == cell.reach and cell.start.is_exact()


@pytest.mark.parametrize("size", [2, 3, 12])
def test_a_restricted_series_takes_the_same_values(size):
    series = np.random.default_rng(size).normal(size=size)
    for side, matrix in enumerate(restrictions(size)):
        assert all(entry.is_exact() for entry in matrix.entries())
        half = floats(to_array(matrix)) @ series
        assert np.allclose(at(half, POINTS), at(series, (side + POINTS) / 2), rtol=0, atol=1e-13)


def test_the_gram_matrix_holds_the_integrals_of_products():
    gram, unit = floats(to_array(Basis(Resolution(4, 6, 20, 64)).gram)), np.eye(6)
    for j, i in np.ndindex(6, 4):
        truth = integral(lambda s, _, i=i, j=j: at(unit[i], s) * at(unit[j], s), 0, 1)
        assert gram[j, i] == pytest.approx(truth, abs=1e-13)


def test_a_product_of_series_takes_the_product_of_their_values():
    first, second = np.array([1, -2j, 3, 0.5]), np.array([2.0, 1, -1])
    whole = floats(product(exact(first)[:, None], exact(second)[:, None, None]))[:, 0, 0]
    assert np.allclose(at(whole, POINTS), at(first, POINTS) * at(second, POINTS))


def test_what_is_cut_from_a_series_joins_its_slack():
    cut = Series(exact([[1], [2], [-3], [4]]), exact([0.5])).cut(2)
    assert floats(cut.coefficients).tolist() == [[1], [2]] and floats(cut.slack) == [7.5]
