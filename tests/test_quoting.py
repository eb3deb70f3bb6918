from fractions import Fraction

import pytest

from abeltau.quoting import brief

HUGE = 10**5000
CASES = {
    "-7/3": Fraction(-7, 3),
    "1e5000": HUGE,
    "-1e-5000": Fraction(-1, HUGE),
    "3.33333333333333…e4999": HUGE // 3,
    "0.333333333333333…": Fraction(HUGE // 3, HUGE),
    "1.00000000000000…": 1 + Fraction(1, 10**100),
    "a" * 60 + "…": "a" * 61,
    "<list>": [HUGE],
}


@pytest.mark.parametrize("text", CASES)
def test_a_short_value_is_whole_and_a_long_one_is_marked_as_cut(text):
    assert brief(CASES[text]) == text
