"""The search for constants spares solves that it can foresee, and still gives all its digits."""

import pytest
from flint import acb, arb

import abeltau
from abeltau.balls.precision import working_precision
from abeltau.search.one_piece.engine import Engine
from abeltau.search.shooting.trials import Trials


def test_only_a_constant_between_two_failures_is_ruled_out():
    trials = Trials()
    for value, solved in [(0, True), (-3, False), (5, False), (2, False), (9, True)]:
        trials.note([arb(value)], solved)
    assert [c for c in range(-5, 11) if trials.rule_out([arb(c)])] == [-3, 2, 3, 4, 5]
    assert not trials.rule_out([acb(3, 1)])
    assert not trials.rule_out([arb(3), arb(3)])


def test_one_piece_is_not_tried_again_close_to_where_it_failed(monkeypatch):
    tried = []

    def fail(*_, **__):
        tried.append(True)
        raise abeltau.CertificationError("One piece failed.")

    monkeypatch.setattr(Engine, "certified", fail)
    monkeypatch.setattr(Engine, "uncertified", fail)
    solution = abeltau.solve("y' = -y^2; y(1) = 1/2", 4, guess=1.01)
    assert solution["y"](0).contains(1)
    assert len(tried) == 1


@pytest.mark.parametrize("digits", [8, 30, 100])
@pytest.mark.parametrize("scale", ["1", "10^-9", "10^9"])
def test_the_constants_have_their_digits_without_a_proof(digits, scale):
    text = f"y' = y; y(0)^2 = 2 ({scale})^2"
    y = abeltau.solve(text, digits, guess=scale, certify=False)["y"]
    with working_precision(500):
        size = arb(scale.replace("10^", "1e"))
        error = abs(arb(y.approximation(0)) - size * arb(2).sqrt())
        assert error < size.min(arb(1)) * arb(10) ** -digits
