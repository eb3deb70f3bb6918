"""Enclosures on real boxes that touch a singular point, against values from mpmath."""

import math
from fractions import Fraction

import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import abeltau
from abeltau.algebra.calculus import derivative
from abeltau.algebra.enclosure import enclose, limit_at_zero
from abeltau.algebra.evaluation import Singular
from abeltau.algebra.expression import ONE, PI, Symbol, lift
from abeltau.algebra.functions import call
from abeltau.algebra.irrational import real_number
from abeltau.balls.numbers import ball
from abeltau.balls.precision import working_precision
from abeltau.form.coordinates import T
from abeltau.reduction.lowering.equations import Lowering
from tests.support import as_ball, assert_encloses, mp, truth

HALF, Y = Fraction(1, 2), Symbol("y")
# Each has a limit at this point.
SINGULAR = [
    ("t*log(t)", 0),
    ("t**(1/pi)*log(t/3)**3 + 1", 0),
    ("t*log(sin(t))", 0),
    ("t**t", 0),
    ("exp(-1/t)/t**7", 0),
    ("exp(-3/sqrt(t) + t)*log(t)", 0),
    ("erfc(1/sqrt(t))/t**2", 0),
    ("atan(1/t) + tanh(-2/t) + erf(1/t) + erfc(-1/t)", 0),
    ("t*sin(1/t)", 0),
    ("acos(1 - t)/sqrt(t)", 0),
    ("acosh(1 + t)", 0),
    ("(1 - exp(-t**pi))/t**pi", 0),
    ("sqrt(1 - cos(t))/t", 0),
    ("sqrt(1 - t)", 1),
    ("sqrt(pi - pi*t**2)", 1),
    ("sqrt(sin(pi*t))", 1),
    ("asin(t) + acos(-t)", 1),
    ("(1 - t)*log(1 - t**3)", 1),
    ("(1 - t)*atanh(sqrt(t))", 1),
    ("exp(-1/(t*(1 - t)))", 1),
    ("(1 - sqrt(1 - t))/t", 1),
    ("exp(-1/(t - 0.375)**2)", Fraction(3, 8)),
    ("2*(t - 0.375)*log(abs(t - 0.375))", Fraction(3, 8)),
    ("((t - 0.375)**2)**(1/pi)", Fraction(3, 8)),
    ("(t - 0.375)**2*log((t - 0.375)**2)", Fraction(3, 8)),
]


def function_of_t(formula):
    problem = abeltau.Problem("y = 1", exact={"y": formula})
    return Lowering(problem).exact_solution("y")


def around(point, width):
    return ball(max(point - width, 0)).union(ball(min(point + width, 1)))


@pytest.mark.parametrize(("formula", "point"), SINGULAR)
@given(level=st.integers(4, 60), share=st.fractions(-1, 1, max_denominator=10**6).filter(bool))
def test_an_enclosure_holds_every_value(formula, point, level, share):
    width = Fraction(1, 2**level)
    t = point + share * width if 0 <= point + share * width <= 1 else point - share * width
    with working_precision(200):
        box = enclose(function_of_t(formula), {T: around(point, width)})
    assert isinstance(box, arb)
    assert_encloses(box, mp.re(truth(formula, t)), "1e9", trusted=60)


@pytest.mark.parametrize(("formula", "point"), SINGULAR)
def test_an_enclosure_shrinks_with_its_box(formula, point):
    with working_precision(400):
        box = enclose(function_of_t(formula), {T: around(point, Fraction(1, 2**200))})
    assert box.rad() < 1e-8


@pytest.mark.parametrize(
    ("formula", "point"),
    [
        ("log(t)", 0),
        ("exp(1/t)", 0),
        ("t*log(t)/sin(t)", 0),
        ("sqrt(t - 1e-100)", 0),
        ("acos(1 + t)", 0),
        ("sqrt(t*sin(1/t))", 0),
        ("sqrt(1 - t - 1e-100)", 1),
        ("sqrt(t - 1)", 1),
        ("asin(t + 1e-100)", 1),
        ("1/sqrt(1 - t)", 1),
        ("(t - 1/3)^1.3", Fraction(1, 3)),
        ("exp(-1/(t - 1/3))", Fraction(1, 3)),
        ("(t - 1/3)*log(t - 1/3)", Fraction(1, 3)),
        ("sqrt((t - 1/3)^2 - 1e-100)", Fraction(1, 3)),
    ],
)
def test_what_is_unbounded_or_not_real_has_no_enclosure(formula, point):
    with working_precision(100), pytest.raises(Singular):
        enclose(function_of_t(formula), {T: around(point, Fraction(1, 2**20))})


def test_the_value_at_a_singular_end_is_its_limit():
    f = function_of_t("2 + (1 - t)^(1/10)*log(1 - t) + t^t")
    for end in (0, 1):
        assert_encloses(enclose(f, {T: arb(end)}), 3, "1e-14")


def test_a_jump_is_bounded_but_not_continuous():
    jump, box = function_of_t("atan(1/(t - 1/2))"), {T: around(HALF, Fraction(1, 8))}
    assert enclose(jump, box).contains(arb(0, 1.57))
    with pytest.raises(Singular):
        enclose(jump, box, continuous=True)


def test_nothing_is_divided_by_an_unknown_that_may_vanish():
    """The derivative of atan(1/y) is bounded, and would pass for a Lipschitz constant."""
    for f in (call("atan", Y**-1), derivative((Y**2) ** Fraction(1, 4), Y), Y ** Fraction(3, 2)):
        with pytest.raises(Singular):
            enclose(f, {Y: arb(0, 0.125)})


def test_a_limit_at_zero_is_exact():
    assert limit_at_zero(function_of_t("t^t + exp(-1/t)/t"), T) == ONE
    with pytest.raises(ZeroDivisionError):
        limit_at_zero(function_of_t("sin(1/t)"), T)


def test_an_irrational_order_stays_exact():
    a, b = real_number(lift(2) ** -HALF), real_number(lift(2) ** HALF / 2)
    assert (a, hash(a)) == (b, hash(b))
    assert [type(x) for x in (a - b, 1 - a + a, a * a)] == [Fraction] * 3
    assert (math.ceil(a), math.floor(-a), int(2 * a), a * a) == (1, -1, 1, HALF)
    assert Fraction(float(a)) != a and a < a + Fraction(1, 10**300)
    with working_precision(400):
        assert ball(a).rad() < 1e-110 and ball(a).overlaps(as_ball(mp.sqrt(0.5)) + arb(0, 1e-150))
    with pytest.raises(AttributeError):
        Fraction(a)


def test_orders_that_cannot_be_told_apart_are_refused():
    one = real_number(call("sin", ONE) ** 2 + call("cos", ONE) ** 2)
    with pytest.raises(abeltau.InputError, match="could not be proved equal"):
        math.ceil(one)
    assert real_number(PI) > one
