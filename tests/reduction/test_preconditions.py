"""What a reduction assumes where two features meet, and must check."""

import pytest
from support import assert_encloses, truth

import abeltau
from abeltau.reduction.conditions.family import family_of
from abeltau.reduction.second_kind import normal_form


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y = int(abs(sqrt(-s)))", "proved real"),
        ("y = int(abs(1 + sqrt(-s)/1e4))", "proved real"),
        ("y = int(max(1 + sqrt(-t), 0) y)", "proved real"),
        ("y = int(heaviside(sqrt(-s)))", "proved real"),
        ("y' = y(t - 1); y(t) = heaviside(t) for t <= 0", "jumps at the left end"),
        ("y' = y(t - 1); y(t) = piecewise((0, t < 0), 1) for t <= 0", "jumps at the left end"),
        ("y' = y(t - 1); y(t) = (t < 0) for t <= 0; y(0) = 1", "jumps at the left end"),
        ("y' = y(t - 1); y(t) = (exp(1/t) > 0) for t < 0", "no value at the left end"),
        ("y' = y(t - 1); y(t) = (acos(1 + t) > 0) for t < 0", "no value at the left end"),
        ("int(CF[1/2](y)) = max(t - 1/2, 0); y(0) = 0", "must not jump"),
        ("int(x) = max(t - 1/2, 0); ABC[1/2](y) = x; y(0) = 0", "must not jump"),
        ("y' = 1; (sqrt(2) sqrt(8) - 4) y(0) = 0", "a constant value"),
        ("RL[1/2](y) = 0; (sqrt(2) sqrt(8) - 4) I[1/2](y)(0) = 0", "gives one value"),
    ],
)
def test_a_broken_one_is_refused(text, words):
    with pytest.raises(abeltau.InputError, match=words):
        normal_form(abeltau.Problem(text))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("y' = y(t - 1); y(t) = heaviside(t) for t < 0; y(0) = 1", "1"),
        ("y' = y(t - 1); y(t) = (t <= 0) for t <= 0", "2"),
        ("y' = y(t - 1); y(t) = 1 + max(t + 1/2, 0) for t <= 0", "2.625"),
        ("int(x) = max(t - 1/2, 0)^2; CF[1/2](y) = x; y(0) = 0", "0.625"),
        ("y'' = 0; 0 y(0) + y'(0) = 1; y(1/2) = 3", "3.5"),
    ],
)
def test_its_neighbours_are_solved(text, value):
    assert_encloses(abeltau.solve(text, 4)["y"](1), truth(value), "1e-3")


def test_a_kernel_may_hold_a_constant_that_is_still_to_be_found():
    family = family_of(abeltau.Problem("y = 1 + int((t s)^int(y(u), u, 0, 1), s, 0, 1)"))
    assert len(family.constants) == 2
    with pytest.raises(abeltau.InputError, match="kernel that separates"):
        family_of(abeltau.Problem("y = 1 + int(int(y(u), u, 0, 1)^(t + s), s, 0, 1)"))


def test_an_order_is_no_constant_to_be_found():
    with pytest.raises(abeltau.InputError, match="cannot stand in an order"):
        abeltau.solve("y = 1 + I[int(y, s, 0, 1)](1)", 4)
