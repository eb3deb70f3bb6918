"""Numbers of every library become the same exact trees."""

from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from abeltau import InputError
from abeltau.language import tree
from abeltau.language.numbers import as_fraction, rational_text
from abeltau.language.parser import parse_constant
from abeltau.language.writing.printer import to_text

EXACT = {
    "0.1": [0.1, "0.1", Decimal("0.10"), np.float64(0.1), np.float32(0.1), sympy.Float(0.1)],
    "-3": [-3, -3.0, np.int8(-3), np.array(-3), gmpy2.mpz(-3), flint.fmpz(-3), complex(-3)],
    "1/3": [Fraction(1, 3), gmpy2.mpq(1, 3), flint.fmpq(1, 3), sympy.Rational(1, 3)],
    "-3/8": [mpmath.mpf(-0.375), gmpy2.mpfr(-0.375), flint.arb(-0.375), flint.arf(-0.375)],
    "0": [0, -0.0, mpmath.mpf(0), gmpy2.mpfr(0), flint.arb(0), flint.acb(0)],
    "1 + (-2)*i": [1 - 2j, np.complex64(1 - 2j), mpmath.mpc(1, -2), gmpy2.mpc(1, -2)],
    "1/2 + 2*i": [flint.acb(0.5, 2), "1/2 + 2i"],
    "pi": [mpmath.pi, sympy.pi, "π"],
    "exp(1)": [mpmath.e, sympy.E],
}


@pytest.mark.parametrize("text", EXACT)
def test_numbers_are_exact(text):
    assert [to_text(parse_constant(value, "x")) for value in EXACT[text]] == [text] * len(
        EXACT[text]
    )


def test_an_mpmath_number_keeps_bits_beyond_the_global_precision():
    with mpmath.workprec(300):
        value = mpmath.mpf(2**200 + 1)
    assert parse_constant(value, "x") == tree.Number(Fraction(2**200 + 1))


def test_integers_longer_than_python_prints():
    assert parse_constant(7**9000, "x") == tree.Number(Fraction(7**9000))


REFUSED = {
    "finite": [
        *(float("nan"), float("-inf"), complex("nan"), Decimal("NaN"), np.float32("inf"), "inf"),
        *(mpmath.inf, mpmath.nan, gmpy2.mpfr("inf"), gmpy2.mpfr("nan"), flint.arb("nan"), sympy.oo),
    ],
    "not a number": [True, np.True_],
    "radius": [flint.arb(1, 0.5), flint.acb(1, flint.arb(1, 0.5))],
    "not exact": [mpmath.euler],
    "expected a number": [None, [1], b"1", np.ones(2), object()],
    "limit of": [1 << 400_000, Decimal("1e999999999"), mpmath.ldexp(1, 10**12)],
    "no value": ["t", "2 a"],
    "one value": ["1; 2", "1 = 2"],
    "decimal comma": ["0,5"],
    "empty": [" "],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_is_not_one_exact_number_is_refused(cause):
    for value in REFUSED[cause]:
        with pytest.raises(InputError, match=f"^--at.*{cause}"):
            parse_constant(value, "--at")


def test_a_constant_may_use_parameters():
    assert parse_constant("a", "x", ["a"]) == tree.Parameter("a")


@given(st.integers(), st.integers(0, 80), st.integers(0, 80), st.sampled_from([1, 3]))
def test_rational_text_is_exact_and_decimal_where_it_can_be(numerator, twos, fives, rest):
    value = Fraction(numerator, 2**twos * 5**fives * rest)
    assert Fraction(rational_text(value)) == value
    assert ("/" in rational_text(value)) == (value.denominator % 3 == 0)


def test_a_plain_real_number_of_any_kind_becomes_a_fraction():
    kinds = ["3/2", " 15e-1", 1.5, Decimal("1.5"), mpmath.mpf(1.5), flint.arb(1.5), np.array(1.5)]
    assert {as_fraction(value) for value in kinds} == {Fraction(3, 2)}
    others = [True, None, "pi", "1/0", "1e999999999", float("nan"), 1j, [1]]
    assert {as_fraction(value) for value in others} == {None}
