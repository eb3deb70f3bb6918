import pytest

import abeltau


def test_a_sweep_cannot_move_the_left_end_away_from_the_start_of_an_operator():
    with pytest.raises(abeltau.InputError, match="this operator starts at 0"):
        abeltau.sweep("y = 1 + I_{0+}^{1/2} y", {"a": [0, 0.5]}, 3, interval=("a", 1))
    swept = abeltau.sweep("y = 1 + I_{a+}^{1/2} y", {"a": [0, 0.5]}, 3, interval=("a", 1))
    assert swept.certified
