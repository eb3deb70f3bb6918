"""`^+` is part of the problem, except where the limit is known to be the value."""

import pytest
from support import assert_encloses, truth

import abeltau
from abeltau import Problem

JUMPING = "y' = 0; z = y + (t > 0.25); "


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        (JUMPING + r"z\bigl(0.25^+\bigr) = 1", "z(0.25^+) = 1"),
        (JUMPING + "G(u) := z(u); G(0.25^+) = 1", "z(0.25^+) = 1"),
        (JUMPING + "G(u) := z(u); H(u) := G(u); H(0.25+) = 1", "z(0.25^+) = 1"),
        (JUMPING + "G(u) := z(1 - u); G(0.75⁺) = 1", "z(1 - (0.75^+)) = 1"),
        (JUMPING + "y(0) = 2*z(0.25^+) - 1", "y(0) = 2*z(0.25^+) - 1"),
        (JUMPING + "z(a^+) = 1", "z(a^+) = 1"),
        (JUMPING + "z(b) = 1", "z(b) = 1"),
        ("y' = 0; y(0) = sign(-0^+)", "y(0) = sign((-0^+))"),
        ("y' = 0; G(u) := 0^u; y(0) = G(0^+)", "y(0) = 0^(0^+)"),
        ("y' = 0; G(u) := log(-1 - i*u); y(0) = G(0^+)", "y(0) = log(-1 - i*(0^+))"),
        ("y = exp(a^+) + 2*(a^+)", "y = exp((a^+)) + 2*(a^+)"),
        ("I' = 0; I(0) = sign(0^+)", "I(0) = sign((0^+))"),
        ("y = 1 + D[1^+](t)", "y = 1 + D[(1^+)](t)"),
        ("y' = y; I[0.5](y)(0.25^+) = 1", "I[0.5](y(0.25^+)) = 1"),
        ("z' = 0; y = z + int(y, s, t, 1); y(0^+) = 1", "y(0^+) = 1"),
    ],
)
def test_a_limit_that_may_differ_from_the_value_is_kept_and_refused(text, printed):
    problem = Problem(text, parameters={"a": 0.25, "b": "a*(1^+)"})
    assert problem.equations[-1] == printed
    again = Problem.from_dict(problem.to_dict())
    assert again.syntax == problem.syntax
    with pytest.raises(abeltau.InputError, match="limit from the right"):
        abeltau.solve(again, 3)


def test_a_limit_is_refused_after_the_value_was_solved():
    assert_encloses(abeltau.solve(JUMPING + "z(0.25) = 1", 2)["y"](1), 1, "1e-2")
    with pytest.raises(abeltau.InputError, match="limit from the right"):
        abeltau.solve(JUMPING + "z(0.25^+) = 1", 2)


def test_a_limit_is_typeset_and_tells_problems_apart():
    limit, value = (Problem(JUMPING + f"z({point}) = 1") for point in ("0.25^+", "0.25"))
    assert limit != value
    assert "z(0.25^{+})" in limit._repr_latex_()


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("y' = y; y(-1^+) = 1", "y' = y; y(-1) = 1"),
        ("y' = y; G(u) := y(u); G(-1^+) = 1", "y' = y; y(-1) = 1"),
        ("y' = y; G(u) := sqrt(u); y(-1) = G(2^+)", "y' = y; y(-1) = sqrt(2)"),
        (r"I = 1 + \int_{-1^+}^t I ds", "I = 1 + int(I, s, -1, t)"),
        (r"y = 1 + \int_{-1^+}^t y ds", "y = 1 + int(y, s, -1, t)"),
    ],
)
def test_a_limit_that_is_the_value_is_that_problem(text, plain):
    assert Problem(text, (-1, 1)).to_dict() == Problem(plain, (-1, 1)).to_dict()


def test_the_limit_of_a_reflected_argument_is_not_one_from_inside():
    with pytest.raises(abeltau.InputError, match="limit from the right"):
        abeltau.solve("y' = y; G(u) := y(-u); G(1^+) = 1", 3, interval=(-1, 1))


def test_a_point_that_is_the_left_end_only_for_some_parameters():
    text = JUMPING + "z(a^+) = 1"
    assert_encloses(
        abeltau.solve("y' = y; y(a^+) = 1", 5, parameters={"a": 0})["y"](1), truth("e"), "1e-5"
    )
    at_start, at_jump = abeltau.sweep(
        text.replace("z(a^+)", "y(1) + z(a^+)"), {"a": [0, 0.25]}, 2
    ).rows
    assert at_start["certified"] and "limit from the right" in at_jump["reason"]


def test_a_helper_cannot_take_a_limit_in_an_argument_that_hides_a_parameter():
    with pytest.raises(abeltau.InputError, match="limit in its own argument"):
        Problem(JUMPING + "G(a) := z(a^+); G(0.25) = 1", parameters={"a": 0})
