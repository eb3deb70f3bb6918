"""Numbers that Python itself refuses to write are read, shown and refused like any other."""

import json
import pickle
import sys
from fractions import Fraction

import pytest
import sympy as sp

import abeltau
from abeltau import InputError, Problem

HUGE = 10**5000
NUMBERS = {"huge": HUGE, "tiny": Fraction(1, HUGE), "ratio": Fraction(HUGE + 1, 3 * HUGE + 2)}


@pytest.mark.parametrize("kind", [Fraction, sp.Rational])
@pytest.mark.parametrize("name", NUMBERS)
def test_a_problem_with_a_long_number_takes_every_form(name, kind):
    limit, number = sys.get_int_max_str_digits(), kind(*NUMBERS[name].as_integer_ratio())
    problem = Problem("y = t^a + I[a](y)", (0, number), {"a": number}, exact={"y": number})
    assert Problem.from_dict(json.loads(json.dumps(problem.to_dict()))) == problem
    assert pickle.loads(pickle.dumps(problem)) in {problem}
    assert problem.parameters["a"] in repr(problem)
    assert sys.get_int_max_str_digits() == limit


def test_an_order_that_is_too_high_is_quoted():
    with pytest.raises(InputError, match="the order is 1e5000, but"):
        abeltau.solve("D^1e5000 y = y")


def test_a_long_number_is_no_key():
    with pytest.raises(InputError, match="'1e5000' is not a key"):
        Problem.from_dict({HUGE: 1})


def test_long_numbers_in_a_sympy_equation():
    t, y = sp.Symbol("t"), sp.Function("y")
    equation = sp.Eq(y(t), HUGE * t + t ** sp.Rational(1, HUGE) + sp.Float(10, 30) ** 5000 * t**2)
    assert Problem(equation).equations[0].count("e5000") == 3
    with pytest.raises(InputError, match="1,000 digits"):
        Problem("y = u", data={"u": ([0, 1], [0, sp.Integer(HUGE)])})
