"""What a proof could overlook: a constant inside a product, inside a forced piece or on a jump."""

import pytest
from flint import arb
from support import assert_encloses, truth

import abeltau
from abeltau.balls.numbers import power_of_two
from abeltau.proof.conditions.shots import at_constants, moved
from abeltau.proof.door import certify
from abeltau.proof.witness import Shots
from abeltau.reduction.conditions.family import family_of
from abeltau.reduction.second_kind import normal_form
from abeltau.search.driver import Driver
from abeltau.search.options import Options


@pytest.mark.parametrize(
    ("text", "is_linear"),
    [
        ("y' = int(s, s, 0, 1) y; y(0) = 1", False),
        ("y' = int(s (y(s) - y(t)), s, 0, 1); y(0) = 1", False),
        ("y' = sin(int(s, s, 0, 1)); y(0) = 1", False),
        ("y' = 0; int(int(u y(s), u, 0, 1), s, 0, 1) = 1", False),
        ("y' = 0; y(1) int(int(u, u, 0, 1), s, 0, 1) = 1", False),
        ("y' = int(t + s y(s), s, 0, 1); y(0) = 1", True),
        ("y' = 0; y(1) int(s, s, 0, 1) = 1", True),
    ],
)
def test_a_known_integral_is_a_constant_too_so_its_products_are_not_linear(text, is_linear):
    assert family_of(abeltau.Problem(text)).is_linear is is_linear


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("y' = int(s, s, 0, 1) y; y(0) = 1", "exp(0.5)"),
        ("y' = 0; int(int(u y(s), u, 0, 1), s, 0, 1) = 1", "2"),
    ],
)
def test_such_products_are_solved(text, value):
    assert_encloses(abeltau.solve(text, 8)["y"](1), truth(value), "1e-7")


def test_the_bound_over_the_discs_counts_a_constant_in_a_forced_piece():
    """The true constant is 1/2, so y(1) is 1000 times as far from the centre's as the constant."""
    family = family_of(abeltau.Problem("y = 1 + 1000 (t >= 1) int(y^2, s, 0, 1/2)"))
    constants, step, radius = [arb((2**35 + 1, -36))], power_of_two(-34), power_of_two(-24)

    def shot(values, digits, radius=None):
        driver = Driver(family.shot(values, radius), Options(), digits, True, may_shorten=False)
        return driver.run("many").whole.certificate

    centre, probe = shot(constants, 11), shot(moved(constants, 0, step), 11)
    discs = shot(constants, 4, radius)
    assert 1000 * radius <= discs.approximation.drift(0) < 2 * 1000 * radius
    shots = Shots(centre, step, (probe,), radius, discs)
    [budget] = certify(at_constants(family, centre.approximation, constants), shots).budgets
    shift = budget.total - centre.budgets[0].total
    assert 1000 * power_of_two(-36) <= shift < 1e-7


def test_no_root_is_proved_at_a_jump_that_cancels_at_the_computed_constant():
    """The constant is 10^-60, so y jumps over 0."""
    y = abeltau.solve("y = t - 1/2 + (2 (t >= 1/2) - 1) int(y + 10^-60, s, 0, 1)", 5)["y"]
    [root] = y.roots()
    assert root.where.contains(0.5)
    assert not root.proved


@pytest.mark.parametrize(
    "text", ["y' = abs(sqrt(t - 2))^2; y(0) = 0", "y = abs(sqrt(t - 2)) abs(sqrt(t - 2))"]
)
def test_a_squared_modulus_does_not_hide_known_values_that_are_not_real(text):
    with pytest.raises(abeltau.InputError, match="branch cut"):
        normal_form(abeltau.Problem(text))


def test_a_squared_modulus_does_not_hide_an_unknown_on_its_cut():
    assert not normal_form(abeltau.Problem("y' = abs(sqrt(y))^2; y(0) = -1")).is_linear
    assert abeltau.solve("y = abs(sqrt(t) - 1/2)^2", 5).pieces == 1


def test_the_chain_rule_does_not_pass_through_an_unknown_that_jumps():
    y = abeltau.solve("y' = z; z' = w; w = (t > 1/2); y(0) = 0; z(0) = 0", 3)["y"]
    with pytest.raises(abeltau.InputError, match="may jump"):
        y.derivative(2)


@pytest.mark.parametrize("point", ["0.5^+", "0.5+", "0.5^{+}", "0.5^(+)", "0.5⁺", " 0.5 ^ + "])
def test_a_limit_from_the_right_is_not_taken_for_the_value_at_a_jump(point):
    with pytest.raises(abeltau.InputError, match="limit from the right"):
        abeltau.solve(f"z' = 0; y = z + (t > 0.5); y({point}) = 1", 3, interval=(0, 2))


def test_a_limit_from_the_right_may_stand_at_the_left_end():
    y = abeltau.solve("y' = 1; y(0^+) + y(1/2 + 1/2) + y(1) = 5", 5)["y"]
    assert_encloses(y(0), 1, "1e-5")


@pytest.mark.parametrize(
    "text",
    [
        "y' = 0; y(0) = sign(0^+)",
        "f(t) := (t > 0); y' = 0; y(0) = f(0^+)",
        "f(t) := sgn(t); y' = 0; y(0) = f(0^+)",
        "z' = 0; y = z + (t > 0) + int(y, s, t, 1); y(0^+) = 1",
        r"z' = 0; y = z + (t > 0.5); y\left(0.5^+\right) = 1",
    ],
)
def test_no_other_limit_from_the_right_is_dropped(text):
    with pytest.raises(abeltau.InputError, match="limit from the right"):
        abeltau.solve(text, 3)


def test_a_trial_constant_does_not_make_a_problem_unsolvable():
    with pytest.raises(abeltau.InputError, match="depends on the initial value"):
        abeltau.solve("CF[1/2](y) = 1 - y; y(1) = 1", digits=5)
