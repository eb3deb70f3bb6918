"""Where the Mittag-Leffler series cancels by hundreds of bits, a narrow ball stays narrow."""

import pytest
from flint import acb, arb

import abeltau
from abeltau.algebra.mittag_leffler import mittag_leffler, prabhakar
from abeltau.balls.numbers import widened
from abeltau.balls.precision import working_precision

ONE, HALF = arb(1), arb(0.5)
CASES = [
    (lambda z: mittag_leffler(HALF, ONE, arb(0), z), lambda z: (z * z).exp() * (-z).erfc(), -11.3),
    (lambda z: mittag_leffler(ONE, ONE, arb(2), z), lambda z: z.exp(), 100.7j),
    (lambda z: mittag_leffler(arb(2), ONE, arb(0), z), lambda z: (-z).sqrt().cos(), -9001.0),
    (lambda z: prabhakar(ONE, ONE, arb(2), z), lambda z: (1 + z) * z.exp(), -90.1),
]


@pytest.mark.parametrize(("function", "truth", "centre"), CASES)
@pytest.mark.parametrize("share", [2.0**-8, 2.0**-30])
def test_a_narrow_ball(function, truth, centre, share):
    middle, radius = (acb if centre.imag else arb)(centre), arb(abs(centre) * share)
    with working_precision(80):
        found = function(widened(middle, radius))
        assert all(found.contains(truth(middle + side * radius)) for side in (-1, 0, 1))
    assert found.rad() < 2**16 * share


@pytest.mark.slow
def test_such_data_on_many_pieces():
    y = abeltau.solve("y = mittag_leffler(1/2, -13 sqrt(t))", digits=6, pieces="many")["y"]
    with working_precision(80):
        assert y(1).contains(arb(169).exp() * arb(13).erfc()) and y.error_bound < 1e-6


def test_the_tail_counts_on_a_narrow_ball(monkeypatch):
    """With only 64 terms, what exp(30) lacks is far more than the ball's own spread."""
    monkeypatch.setattr("abeltau.algebra.mittag_leffler.plan_series", lambda *_: (64, 100))
    with working_precision(80):
        found = mittag_leffler(ONE, ONE, arb(0), arb(30, 2.0**-45))
        lacking = arb(30).exp() - found.mid()
    assert lacking < found.rad() < 1.1 * lacking
