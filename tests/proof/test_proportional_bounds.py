"""Each bound that a proportional delay adds, against a truth that is computed apart."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_poly
from mesh_support import POINTS, assert_bounds, at, floats, form_of, times
from support import assert_encloses, mp, prove, truth

from abeltau.algebra.expression import IMAGINARY_UNIT, lift
from abeltau.balls.precision import working_precision
from abeltau.errors import BrokenInvariant, NotProved
from abeltau.form.invariants import require_well_formed
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.ledger import Ledger
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.muntz.delays import at_earlier_time
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.one_piece.linearised import Linearised
from abeltau.proof.witness import OnePiece
from abeltau.search.one_piece.dense import find_dense
from abeltau.search.one_piece.stiffness import best_resolvent

RESOLUTION = Resolution(4, 8, 12, 80)


def entries(form, pieces):
    with working_precision(RESOLUTION.precision):
        ledger = Ledger(form, RESOLUTION, arb(2.0**-20))
        for piece in pieces:
            ledger.enter(piece)
    return ledger.entries


def test_a_delay_scales_the_powers_of_one_piece():
    [delay], poly = form_of("y = 1 + I[1/3](y(t/pi))").delays, arb_poly([1, -2, 3, 5])
    with working_precision(200):
        value = at_earlier_time(poly, delay, 3)(arb(0.75))
    assert_encloses(value, mp.polyval([5, 3, -2, 1], 0.75 / mp.cbrt(mp.pi)), "1e-55")


def test_the_constant_of_one_piece_counts_the_delay():
    """A residual of 1 gives the solution itself. At q = 0.99 that is nearly exp(3t)."""
    form = form_of("y' = 3y(0.99t); y(0) = 1")
    true = sum(3**n * 0.99 ** (n * (n - 1) / 2) / math.factorial(n) for n in range(40))
    stability = Linearised(form, None, (), None)
    assert stability.constants(Fraction(2)) is None
    assert_bounds(stability.constants(stability.best_rate()[0])[0, 0], true, 13)


def test_a_resolvent_leaves_the_delay_its_whole_norm():
    """A residual of 1 in the delayed unknown drives y to nearly 30/(40 − 30)."""
    form = form_of("y' = -40y + 30y(0.99t); y(0) = 1")
    terms = [mp.mpf(30)]
    for n in range(1, 200):
        terms.append(terms[-1] * (30 * mp.mpf("0.99") ** n - 40) / (n + 1))
    rate, resolvent = best_resolvent(form)
    constants = Linearised(form, None, (), resolvent).constants(rate)
    assert_bounds(constants[0, 1], float(sum(terms)), 1.1)


def test_the_dense_bound_of_one_piece_takes_a_residual_to_the_later_times():
    """A residual of 1 in y alone gives the solution itself."""
    along, dense = find_dense(form_of("y' = 20y(t/2); y(0) = 1"), None, (), 5)
    true = sum(20**n / 2 ** (n * (n - 1) / 2) / math.factorial(n) for n in range(20))
    assert_bounds(along.constants(dense.blocks)[0, 0], true, 3)


def test_a_delayed_polynomial_that_is_not_its_source_counts_as_a_residual():
    """The candidate solves y = 1 + ∫ z exactly, but with z = 0."""
    form, candidate = form_of("y' = y(t/2)/2; y(0) = 1"), Candidate([arb_poly([1]), arb_poly()])
    error = sum(0.5 ** (n * (n + 1) / 2) / math.factorial(n) for n in range(1, 20))
    [budget] = prove(form, candidate, OnePiece(64, Fraction(0), (), None))
    assert_bounds(budget.total, error, 2)
    with pytest.raises(NotProved, match="contraction"):
        prove(form_of("y' = 2y(t/2); y(0) = 1"), candidate, OnePiece(64, Fraction(0), (), None))


@pytest.mark.parametrize("ratio", ["1/2", "2/3", "9/10", "pi/4", "1/50"])
def test_a_delayed_unknown_is_near_all_pieces_that_it_meets_and_takes_their_residual(ratio):
    form, rng = form_of(f"y' = y(({ratio})*t); y(0) = 1"), np.random.default_rng(3)
    [delay], cells = form.delays, tiling([4, 4, 4, 4, 3, 3, 2, 2])
    series = rng.integers(-99, 99, (len(cells), 4)) * 2 ** np.arange(len(cells))[:, None]
    rows = zip(cells, series.tolist(), strict=True)
    found = entries(form, [Piece(cell, (0, 0), (tuple(row), (7,) * 4)) for cell, row in rows])
    residuals = floats([entry.residual for entry in found])
    x, ends = np.linspace(1e-9, 1 - 1e-9, 400), [times(cell, 1) for cell in cells]
    for k, entry in enumerate(found):
        earlier = times(cells[k], x) * float(truth(ratio))
        met = np.searchsorted(ends, earlier)
        values = [
            at(series[j], (t - times(cells[j], 0)) * 2 ** cells[j].level)
            for j, t in zip(met, earlier, strict=True)
        ]
        error = np.abs(values - at(floats(entry.unknowns.coefficients[:, delay.row]), x)).max()
        if ratio != "2/3":  # Its image may end at a break, and then counts the next piece too.
            assert_bounds(entry.unknowns.slack[delay.row], error, 2, 1e-9)
        assert error <= float(entry.unknowns.slack[delay.row]) + 1e-9
        own, most = residuals[k, delay.row], residuals[: k + 1, 0].max()
        assert residuals[met, 0].max() <= own <= 1.01 * most


def test_a_delayed_unknown_keeps_the_slack_of_its_own_piece():
    form = form_of("y = sqrt(t) + int(y(0.9s))")
    [entry] = entries(form, [Piece(Cell(2, 0), (0, 0), ((0,), (0,)), forced=True)])
    model = at(floats(entry.unknowns.coefficients[:, 1]), POINTS)
    assert_bounds(entry.unknowns.slack[1], np.abs(np.sqrt(0.9 * POINTS / 4) - model).max(), 1.2)


def test_a_first_constant_is_its_own_earlier_value():
    """With y = 3, the residual of y = 3 + ∫ y(s/2)/√s is 6√t."""
    form = form_of("y = 3 + int(y(s/2)/sqrt(s))")
    [entry] = entries(form, [Piece(Cell(4, 0), (0, 0), ((3,), (0,)))])
    assert_bounds(floats(entry.residual), 1.5, 1.01)


def test_the_lag_grows_with_the_time():
    [delay] = form_of("y' = y(t/4); y(0) = 1", (0, 7)).delays
    assert delay.least_lag(arb(0.5)) == 0.375 and delay.fixes_start
    assert delay.image(arb(0.5), arb(0.25)) == (0.125, 0.0625)


@pytest.mark.parametrize("ratio", [lift(0), lift(1), lift(2), lift(-1) / 2, IMAGINARY_UNIT / 2])
def test_no_proof_takes_a_ratio_outside_0_and_1(ratio):
    form = form_of("y' = y(t/2); y(0) = 1")
    with pytest.raises(BrokenInvariant, match="ratio of a delay"):
        require_well_formed(replace(form, delays=(replace(form.delays[0], ratio=ratio),)))


def test_no_proof_takes_a_delay_between_unlike_weights():
    form = form_of("y = 1/sqrt(t) + int(y(s/2))")
    require_well_formed(form)
    with pytest.raises(BrokenInvariant, match="weight of its own"):
        require_well_formed(replace(form, weights=(Fraction(1, 2), Fraction(0))))
