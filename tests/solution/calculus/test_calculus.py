"""Integrals, extremes and roots against closed forms. Each test also asserts a width."""

import math
from fractions import Fraction
from functools import cache

import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_encloses, mp, truth

import abeltau

SINE = "y'' = -y; y(0) = 0; y'(0) = 1"
DIP = "y = t^(-1/2) + t + sqrt(pi) + 4/3*t^(3/2)/sqrt(pi) - I[1/2](y)"  # y = 1/sqrt(t) + t
STEP = "y = heaviside(t - 1) - 1/2 + int(y)/10"
BACKWARD = "int(2s y(s)/sqrt(s^2 - t^2), s, t, 1) = 4/3*(1 - t^2)^(3/2)"  # y = 1 - t^2
ROUTES = pytest.mark.parametrize("pieces", ["one", "many"])


@cache
def solved(text, right=1, digits=30, pieces="auto", left=0):
    return abeltau.solve(text, digits, interval=(left, right), pieces=pieces)["y"]


@ROUTES
@settings(max_examples=15, deadline=None, derandomize=True)
@given(a=st.fractions(0, 20, max_denominator=40), b=st.fractions(0, 20, max_denominator=40))
def test_an_integral_between_any_two_points(pieces, a, b):
    value = solved(SINE, 20, pieces=pieces).integral(a, b)
    assert_encloses(value, truth("cos(t)", str(a)) - truth("cos(t)", str(b)), 1e-28)


def test_limits_may_be_formulas_balls_or_left_out():
    y = solved(SINE, 20, pieces="one")
    assert_encloses(y.integral(), truth("1 - cos(20)"), 1e-28)
    assert_encloses(y.integral(0, "pi"), 2, 1e-28)
    for end in (0.875, 1.125):
        assert_encloses(y.integral(0, arb(1, 0.125)), truth("1 - cos(t)", end), 0.3)
    with pytest.raises(abeltau.InputError, match="outside the interval"):
        y.integral(0, 21)


def test_a_float_beside_an_end_is_that_end_only_if_it_is_outside():
    y = solved("y' = 1; y(0) = 0", "pi")
    inside = mp.mpf(repr(math.pi))
    assert_encloses(y.integral(0, math.pi), inside**2 / 2, 1e-28)
    assert_encloses(y([math.pi])[0], inside, 1e-29)
    assert_encloses(y([math.pi + 1e-14])[0], mp.pi, 1e-29)


def test_a_root_far_from_zero_keeps_its_digits():
    [root] = solved("y' = y; y(1e30) = 1", "1e30 + 1", left="1e30").roots(2)
    assert_encloses(root.where, 10**30 + mp.log(2), 1e-29)


@ROUTES
def test_simple_roots_are_proved_to_every_digit(pieces):
    start, *others = solved(SINE, 20, pieces=pieces).roots()
    assert_encloses(start.where, 0, 1e-29)
    assert not start.proved and len(others) == 6
    for k, root in enumerate(others, 1):
        assert root.proved
        assert_encloses(root.where, k * mp.pi, 1e-29)


@ROUTES
def test_a_level_that_is_only_touched_is_not_proved(pieces):
    y = solved(SINE, 20, pieces=pieces)
    assert [root.proved for root in y.roots(1)] == [False] * 3
    assert_encloses(y.roots(1)[1].where, 5 * mp.pi / 2, 1e-14)
    assert [root.proved for root in y.roots("1 - 1e-20")] == [True] * 6
    assert y.roots("1 + 1e-25") == []


@ROUTES
def test_where_holds_every_highest_point(pieces):
    y = solved(SINE, 20, pieces=pieces)
    assert_encloses(y.maximum().value, 1, 1e-29)
    for k in (1, 5, 9):
        assert_encloses(y.maximum().where, k * mp.pi / 2, 6.3)
    assert_encloses(y.minimum(0, 7).where, 3 * mp.pi / 2, 1e-14)
    assert_encloses(y.maximum(0, "1/3").value, truth("sin(t)", "1/3"), 1e-29)
    assert_encloses(y.minimum("1/3", 2).where, truth("t", "1/3"), 1e-28)


def test_a_solution_in_powers_of_a_root():
    y, formula = solved("y = 1 - I[1/2](y)"), "exp(t)*erfc(sqrt(t))"
    assert_encloses(y.integral(), truth(f"{formula} - 1 + 2/sqrt(pi)", 1), 1e-30)
    assert_encloses(y.maximum().value, 1, 1e-30)
    assert_encloses(y.minimum().value, truth(formula, 1), 1e-30)
    [root] = y.roots("1/2")
    assert_encloses(root.where, mp.findroot(lambda t: truth(formula, t) - 0.5, 0.6), 1e-29)


def test_a_coarse_solution_gives_wide_balls_that_are_true():
    """The polynomial's own integral, peak and root all miss these."""
    y = abeltau.solve(SINE, degree=6, interval=(0, 4))["y"]
    assert y.error_lower > 1e-5
    assert_encloses(y.integral(0, 1), truth("1 - cos(1)"), 0.01)
    assert_encloses(y.maximum().value, 1, 0.01)
    assert_encloses(y.maximum().where, mp.pi / 2, 0.2)
    assert_encloses(y.roots()[-1].where, mp.pi, 0.02)


@pytest.mark.parametrize(("pieces", "digits"), [("one", 30), ("many", 8)])
def test_an_unbounded_solution(pieces, digits):
    y, width = solved(DIP, 2, digits, pieces), 10.0 ** (1 - digits)
    assert_encloses(y.integral(), truth("2*sqrt(2) + 2"), width)
    assert_encloses(y.integral("1/3", 1), truth("2.5 - 2*sqrt(t) - t*t/2", "1/3"), width)
    assert_encloses(y.minimum().value, truth("3/cbrt(4)"), width)
    assert_encloses(y.minimum().where, truth("1/cbrt(4)"), width**0.5)
    assert_encloses(y.maximum("1/100", 2).value, truth("10 + t", "1/100"), 10 * width)
    first, second = y.roots(2)
    assert first.proved and second.proved
    assert_encloses(first.where, truth("(3 - sqrt(5))/2"), width)
    with pytest.raises(abeltau.InputError, match="unbounded above near 0"):
        y.maximum()


def test_a_logarithm_hides_its_sign_at_the_pole():
    y = solved("y = log(t) + t*log(t) - t - int(y)", 2, 6)
    assert_encloses(y.integral(0, 1), -1, 1e-5)
    assert [root.proved for root in y.roots()] == [False, True]
    assert y.to_numpy([0])[0] == float("-inf")
    with pytest.raises(abeltau.CertificationError, match="may be unbounded"):
        y.maximum()
    assert_encloses(y.maximum("1/2", 2).value, mp.log(2), 1e-5)


def test_a_jump_across_the_level_is_no_proved_root():
    y = solved(STEP, 3, 16)
    [jump] = y.roots()
    assert not jump.proved
    assert_encloses(jump.where, 1, 1e-15)
    assert_encloses(y.minimum().value, truth("-exp(t)/2", "1/10"), 1e-15)
    assert_encloses(y.integral(), truth("10*exp(2*t) - 5*exp(3*t) - 5", "1/10"), 1e-15)
    assert [root.proved for root in y.roots("-0.52")] == [True, False]


def test_a_factor_that_switches_makes_a_jump_too():
    y = solved("y = 1 - 2*(t >= 1)*int(y)", 3, 10)  # From t = 1 on, y = -exp(2 - 2t).
    assert [root.proved for root in y.roots()] == [False]
    assert_encloses(y.minimum().value, -1, 1e-9)
    assert_encloses(y.integral(), truth("(1 + exp(-4))/2"), 1e-9)


def test_a_root_at_a_kink_is_proved():
    [root] = solved("y' = 1 + (t > 1); y(0) = -1", 3, 10).roots()
    assert root.proved
    assert_encloses(root.where, 1, 1e-9)


def test_results_are_in_the_users_variable_where_that_was_changed():
    y = solved(BACKWARD)
    assert_encloses(y.integral(), truth("t", "2/3"), 1e-29)
    assert_encloses(y.integral(1, "1/2"), truth("t", "-5/24"), 1e-29)
    assert_encloses(y.maximum().where, 0, 1e-14)
    [root] = y.roots("3/4")
    assert root.proved
    assert_encloses(root.where, 0.5, 1e-29)


def test_an_unbounded_solution_in_a_changed_variable():
    y = solved("int(y(s)/sqrt(s - t), s, t, 2) = pi", 2, 20)  # y = 1/sqrt(2 - t)
    assert_encloses(y.integral(), truth("2*sqrt(2)"), 1e-19)
    assert_encloses(y.roots(2)[0].where, 1.75, 1e-19)
    assert_encloses(y.minimum().value, truth("1/sqrt(2)"), 1e-19)


@ROUTES
def test_a_complex_solution_has_an_integral_but_no_order(pieces):
    y = solved("y' = i y; y(0) = 1", 3, 20, pieces)
    assert_encloses(y.integral(), truth("(exp(3j) - 1)/1j"), 1e-19)
    for method in (y.maximum, y.minimum, y.roots):
        with pytest.raises(abeltau.InputError, match="complex"):
            method()


def test_a_partial_solution_ends_where_it_was_certified():
    with pytest.raises(abeltau.CertificationError) as failure:
        abeltau.solve("y' = y^2; y(0) = 1", 8, interval=(0, 3), pieces="many")
    partial = failure.value.partial
    y, end = partial["y"], str(Fraction(partial.problem.interval[1]))
    assert_encloses(y.integral(), truth("-log(1 - t)", end), 1e-5)
    assert_encloses(y.maximum().value, truth("1/(1 - t)", end), 1e-5)
    assert_encloses(y.roots(2)[0].where, 0.5, 1e-5)
    assert_encloses(y.derivative(1)("1/2"), 4, 1e-4)
    times = [k / 100 for k in range(80)]
    assert y.to_numpy(times) == pytest.approx([1 / (1 - t) for t in times], rel=1e-5)
    with pytest.raises(abeltau.InputError, match="outside"):
        y.integral(0, 2)


@ROUTES
def test_a_boundary_value_problem(pieces):
    y = solved("y'' = -y; y(0) = 1; y(2) = cos(2)", 2, 12, pieces)
    [root] = y.roots()
    assert root.proved
    assert_encloses(root.where, mp.pi / 2, 1e-11)
    assert_encloses(y.integral(), mp.sin(2), 1e-11)


def test_a_constant_is_at_its_level_and_its_peak_everywhere():
    y = solved("y = 1 + t - int(y)")
    [root] = y.roots(1)
    assert not root.proved
    for t in (0, 1):
        assert_encloses(root.where, t, 0.51)
        assert_encloses(y.maximum().where, t, 0.51)


def test_nothing_is_proved_without_a_certificate():
    y = abeltau.solve(SINE, 10, certify=False)["y"]
    assert not y.integral().is_finite()
    for method in (y.maximum, y.roots, y.derivative):
        with pytest.raises(abeltau.CertificationError, match="no error bound"):
            method()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    degree=st.integers(4, 16),
    weight=st.sampled_from(["0", "1/2"]),
    level=st.fractions(-1, 2, max_denominator=16),
)
def test_no_crossing_or_peak_is_lost_however_coarse_the_solution(degree, weight, level):
    """The solution is cos(5t)/t^w. Its sampled signs and values only ever show what is there."""
    problem = abeltau.Problem("y = -int(y)", exact={"y": f"cos(5t)/t^({weight})"}, manufacture=True)
    y = abeltau.solve(problem, degree=degree)["y"]
    times = [k / 256 for k in range(1, 257)]
    values = [math.cos(5 * t) / t ** float(Fraction(weight)) for t in times]
    above = [value > level for value in values]
    crossings = [arb(t, 2**-8) for t, a, b in zip(times, above, above[1:], strict=False) if a != b]
    roots = y.roots(level)
    assert all(any(root.where.overlaps(t) for root in roots) for t in crossings)
    assert all(any(r.where.overlaps(t) for t in crossings) for r in roots if r.proved)
    least = y.minimum("1/256", 1).value
    assert least.overlaps(arb(min(values), 1e-4)) and least.rad() < 40 * y.error_bound


def test_an_integral_whose_measure_is_singular_at_both_ends():
    y = solved("int(s y(s)/sqrt(s^2 - t^2), s, t, 1) = 1", digits=15)  # y = 2/(pi sqrt(1 - t^2))
    assert_encloses(y.integral(), 1, 1e-14)
    assert_encloses(y.integral("1/2", 1), truth("t", "2/3"), 1e-14)
