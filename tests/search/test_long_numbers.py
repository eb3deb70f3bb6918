"""A number of thousands of digits, or outside the range of floats, gets an answer or a reason."""

import sys
from decimal import Decimal
from fractions import Fraction

import pytest
from support import assert_encloses, truth

import abeltau

THIRD, NEARLY_ONE = "0." + "3" * 5000, "1." + "0" * 4999 + "1"
NUMBERS = {"huge": 10**5000, "tiny": Fraction(-1, 10**5000), "long": -Fraction(Decimal(THIRD))}
DECAY = "y' = -y; y(0) = 1"
USES = {
    "digits": lambda x, y: abeltau.solve(DECAY, x),
    "degree": lambda x, y: abeltau.solve(DECAY, degree=x),
    **{
        option: lambda x, y, option=option: abeltau.solve(DECAY, 3, **{option: x})
        for option in ("precision", "time_limit", "memory", "basis", "method", "pieces")
    },
    "interval": lambda x, y: abeltau.solve(DECAY, 3, interval=(abs(x), 0)),
    "guess": lambda x, y: abeltau.solve("y' = y^2; y(1) = 1", 3, guess={x: 1}),
    "point": lambda x, y: y(x),
    "points": lambda x, y: y([x]),
    "limit": lambda x, y: y.integral(0, x),
    "order": lambda x, y: y.derivative(x),
    "slope": lambda x, y: y.derivative()(x),
    "degrees": lambda x, y: abeltau.study(DECAY, [x]),
    "vary": lambda x, y: abeltau.sweep(DECAY, {x: []}),
}


@pytest.fixture(scope="module")
def y():
    return abeltau.solve(DECAY, 3)["y"]


@pytest.mark.parametrize("number", NUMBERS)
@pytest.mark.parametrize("use", USES)
def test_an_argument_is_refused_in_a_few_lines(use, number, y):
    with pytest.raises(abeltau.InputError) as refusal:
        USES[use](NUMBERS[number], y)
    assert len(str(refusal.value)) < 600


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y = 1 + int((t - s)^(-a)*y)", r"\(t-s\)\^\(-1.00000000000000…\), so its order -1e-5000"),
        ("D[a](y) = y; y(0) = 0; y'(0) = 0; y''(0) = 1", "has order 1.00000000000000…"),
        ("RL[a](y) = y", r"needs I\[1.00000000000000…\]\(y\)\(0\) and RL\[1e-5000\]"),
    ],
)
def test_a_refusal_quotes_a_long_order(text, cause):
    with pytest.raises(abeltau.InputError, match=cause):
        abeltau.solve(text, 3, parameters={"a": NEARLY_ONE})


def test_a_long_exponent_is_solved_saved_and_verified(tmp_path):
    limit = sys.get_int_max_str_digits()
    abeltau.solve(f"y = t^{THIRD} + int(y)", 3).save(tmp_path / "y.json")
    value = truth("gamma(mpf(4)/3)*exp(1)*gammainc(mpf(1)/3, 0, 1, regularized=True)")
    assert_encloses(abeltau.verify(tmp_path / "y.json")["y"](1), value, "1e-3")
    assert sys.get_int_max_str_digits() == limit


def test_an_order_that_is_zero_as_a_float():
    with pytest.raises(abeltau.CertificationError, match="could not be resolved"):
        abeltau.solve("y = 1 + I[1e-400](y)", 2)
    with pytest.raises(abeltau.InputError, match="one here is 1e-400 "):
        abeltau.solve("y = 1 + I[1e-400](y)", degree=2)
