"""Remainders that other terms usually hide, each in a case where it decides the bound."""

from fractions import Fraction

import pytest
from flint import arb, arb_poly
from support import as_ball, assert_encloses, mp, truth

import abeltau
from abeltau.algebra.mittag_leffler import mittag_leffler
from abeltau.balls.curve import Curve
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.proof.muntz.ellipse import Ellipse
from abeltau.proof.stability.one_piece.linearised import Linearised
from abeltau.proof.stability.one_piece.resolvent import Preconditioner, Resolvent
from abeltau.reduction.second_kind import normal_form


def slopes_and_resolvent(text, z):
    """Return the slopes of a linear scalar problem, and the resolvent z with no shifts."""
    slopes = Linearised(normal_form(abeltau.Problem(text)), None, (), None).slopes
    return slopes, Resolvent((arb(0),) * len(slopes.all), ((z,),))


@pytest.mark.parametrize("points", [1, 5, 40])
def test_the_ellipse_bound_on_a_function_that_vanishes_at_every_node(points):
    # T_n has the interpolant 0 and so the error 1, and is at most cosh(nπh) on the ellipse.
    with working_precision(BOUND_BITS):
        assert 1 <= Ellipse(1.0, as_ball(mp.cosh(points * mp.pi))).error(points) < 2.2


def test_a_curve_needs_its_taylor_remainder_along_the_imaginary_axis():
    box = Curve([arb(0)] * 20 + [arb(1)]).enclose((0.0, 0.0), (0.0, 2.0**-6))
    assert_encloses(box, mp.cosh(20 * mp.pi / 64), 0.5)


def test_the_tail_of_a_mittag_leffler_series_that_is_cut_short(monkeypatch):
    """The number of terms is guessed from a float of the argument's size, which is wrong here."""
    monkeypatch.setattr("abeltau.algebra.mittag_leffler.log2", lambda _: -100.0)
    with working_precision(BOUND_BITS):
        assert_encloses(mittag_leffler(arb(1), arb(1), arb(0), arb(1)), mp.e, 3e-5)


@pytest.mark.parametrize(
    ("text", "attained"),
    [
        ("y = 1 + int(y)/2", "exp(1/2)"),  # All deviation: the kernel does not depend on t.
        ("y = 1 + int((exp(t) - exp(s)) y)/2", "3/2"),  # All drift: it vanishes at s = t.
    ],
)
def test_the_parts_of_a_split_kernel(text, attained):
    # With a positive kernel, a residual of 1 gives an error of at least `attained` at t = 1.
    slopes, identity = slopes_and_resolvent(text, arb_poly([1]))
    constants = Linearised(slopes.form, None, (), identity).constants(Fraction(0))
    assert float(truth(attained)) <= constants[0, 0] < 2.5 * float(truth(attained))


def test_the_weighted_norm_of_a_convolution():
    # With W = T = x^10, [W] is the plain integral, whose norm under the weight 9/10 is 10.
    slopes, resolvent = slopes_and_resolvent("y = t^(-9/10) + int(y)", arb_poly([0] * 10 + [1]))
    with working_precision(BOUND_BITS):
        spread, _ = Preconditioner(slopes, resolvent).norms(arb(0))
    assert 10 <= spread[0, 0] < 22
