"""What the proofs take from a switch: its enclosure, and that of its derivative."""

from fractions import Fraction

import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st

from abeltau.algebra.calculus import derivative
from abeltau.algebra.enclosure import enclose
from abeltau.algebra.evaluation import Program, Singular
from abeltau.algebra.expression import Symbol
from abeltau.algebra.selections import Polyline, sampled
from abeltau.balls.numbers import ball
from abeltau.language.names import Scope
from abeltau.language.parser import parse_expression
from abeltau.problem.constants import Arithmetic

Y = Symbol("y")
POINTS = st.fractions(-2, 2, max_denominator=8)
LIPSCHITZ = {
    "max(y, 0, y^2 - 1)": lambda y: max(y, 0, y * y - 1),
    "min(2y, 1 - y)": lambda y: min(2 * y, 1 - y),
    "y*heaviside(y)": lambda y: y * (y >= 0),
    "piecewise((-1, y < -1), (y, y <= 1), 1)": lambda y: max(-1, min(y, 1)),
    "piecewise((y^2, y < 1/2), 1/4)": lambda y: y * y if y < 0.5 else Fraction(1, 4),
    "abs(max(y, -1) - 1/2)": lambda y: abs(max(y, -1) - Fraction(1, 2)),
}
JUMPING = {
    "sign(y)": lambda y: (y > 0) - (y < 0),
    "(y > 0) - (y <= 0)": lambda y: 1 if y > 0 else -1,
    "heaviside(y) + heaviside(-y)": lambda y: 1 + (y == 0),
    "max(heaviside(y), 1/2)": lambda y: 1 if y >= 0 else Fraction(1, 2),
    "max(y, 0)/y": lambda y: int(y >= 0),
    "piecewise((piecewise((5, y < 0), 0), y < 0), 0)": lambda y: 5 * (y < 0),
    "(-1 < y <= 0 or y > 1)": lambda y: int(-1 < y <= 0 or y > 1),
    "heaviside(heaviside(y) - 1/2)": lambda y: int(y >= 0),
}


def lowered(text):
    return Arithmetic({}).lower(parse_expression(text, "f", Scope.of("y", ())), lambda _: Y)


@pytest.mark.parametrize("text", [*LIPSCHITZ, *JUMPING])
@given(POINTS, POINTS)
def test_an_enclosure_holds_the_values_and_that_of_the_slope_their_difference(text, a, b):
    f, true, box = lowered(text), (LIPSCHITZ | JUMPING)[text], ball(a).union(ball(b))
    values = enclose(f, {Y: box})
    assert values.rad() < 20 and all(values.overlaps(ball(true(y))) for y in (a, b))
    assert Program(f, [Y])(ball(a)).overlaps(ball(true(a)))
    try:
        slopes = enclose(derivative(f, Y), {Y: box})
    except Singular:
        assert text in JUMPING
    else:
        assert slopes.rad() < 20 and (slopes * ball(a - b)).overlaps(ball(true(a) - true(b)))


@pytest.mark.parametrize("text", JUMPING)
def test_a_jump_has_no_slope(text):
    with pytest.raises(Singular):
        enclose(derivative(lowered(text), Y), {Y: arb(0, 0.25)})


def test_a_branch_needs_a_value_only_where_it_holds():
    f = lowered("piecewise((sqrt(-y), y < 0), log(1 + y))")
    assert arb(0.5, 0.51).contains(enclose(lowered("sqrt(-y)*(y < 0)"), {Y: arb(0, 1)}))
    assert Program(f, [Y], proving=True)(acb(-4, 0)) == 2
    with pytest.raises(Singular):
        Program(f, [Y], proving=True)(acb(arb(0, 0.1), 1))
    with pytest.raises(Singular):
        enclose(lowered("sqrt(y)*(y < 0)"), {Y: arb(0, 1)})


@given(POINTS, POINTS)
def test_samples_are_enclosed_with_every_peak_between_the_ends(a, b):
    times, values = [-2, Fraction(1, 3), Fraction(1, 3) + Fraction(1, 10**9), 2], [0, 7, -3, -3]
    u = sampled(Polyline(list(map(Fraction, times)), list(map(Fraction, values))), 0, Y, None)
    true = [3 * (y + 2) if y <= times[1] else -3 for y in (a, b)]
    true += [7] * (min(a, b) <= times[1] <= max(a, b))
    box = enclose(u, {Y: ball(a).union(ball(b))})
    assert all(box.overlaps(ball(Fraction(value))) for value in true)
    assert 2 * box.rad() < ball(Fraction(max(true) - min(true))) + 1e-3 or times[1] in (a, b)
