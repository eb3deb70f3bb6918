"""A polynomial in the unknowns is multiplied out, for the residual and for the slopes."""

import pytest
from flint import acb, arb
from hypothesis import given
from hypothesis import strategies as st

import abeltau
from abeltau.balls import chebyshev
from abeltau.balls.curve import Curve
from abeltau.balls.expansion import Expansion
from abeltau.balls.numbers import absolute_sum, largest
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.normal_form import unknown_symbol
from abeltau.proof.muntz.models import along_curves
from abeltau.proof.muntz.residual import Candidate
from abeltau.proof.stability.one_piece.slopes import Slopes
from abeltau.reduction.second_kind import normal_form

numbers = st.integers(-9, 9)
lists = st.lists(numbers.map(arb) | st.builds(acb, numbers, numbers), min_size=1, max_size=12)


def value(series, phi):
    return acb(sum(c * (k * arb(phi)).cos_pi() for k, c in enumerate(series)))


@given(lists, lists, st.floats(0, 1))
def test_a_product_keeps_what_it_drops(left, right, phi):
    with working_precision(400):
        left, right = ([c / 32**k for k, c in enumerate(own)] for own in (left, right))
        exact = value(left, phi) * value(right, phi) + value(left, phi)
    with working_precision(40):
        found = (Expansion.of(left) * Expansion.of(right) + Expansion.of(left)).series()
    with working_precision(200):
        assert value(found, phi).overlaps(exact)
        assert value(found, phi).rad() < 1e-4


@given(lists)
def test_a_sup_is_above_every_value_and_close_to_the_largest(series):
    with working_precision(BOUND_BITS):
        peak = largest(value(series, k / 300).abs_lower() for k in range(301))
        assert peak <= Expansion.of(series).sup()[1] <= peak * 1.03


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        ("t^40 y^3 - 10^30 y^2/3", lambda t, y: t**40 * y**3 - 10**30 * y**2 / 3),
        ("exp(i t) y^2 + y^5/(2 + t)", lambda t, y: acb(0, t).exp() * y**2 + y**5 / (2 + t)),
    ],
)
def test_a_model_is_within_its_remainder(f, exact):
    terms = normal_form(abeltau.Problem(f"y = 1 + int(({f.replace('t', 's')} + y^2)^2)")).terms
    [term] = [term for term in terms if term.arguments]
    series = [arb(k + 2) / 4**k for k in range(25)]
    model = along_curves(term.inner.regular, 1, 100, {unknown_symbol(0): Curve(series)})
    assert model.remainder < 2.0**-99
    with working_precision(600):
        for phi in (0, 0.3, 0.77, 1):
            t, y = (1 + arb(phi).cos_pi()) / 2, value(series, phi)
            error = model.poly(t) * t ** int(term.inner.power) - (exact(t, y) + y**2) ** 2
            assert abs(error) <= model.remainder


@pytest.mark.parametrize("radius", [2.0**-30, 2.0**-8, 0.5])
def test_a_slope_holds_over_the_whole_tube(radius):
    form = normal_form(abeltau.Problem("y = 1 + int(y^3)"))
    with working_precision(BOUND_BITS):
        series = [arb(1) / 2**k for k in range(40)]
        candidate = Candidate([chebyshev.to_powers(series, 60)[0]])
        [slope] = Slopes(form, candidate, [arb(radius)]).all
        steepest = 3 * (absolute_sum(series) + radius) ** 2
        assert steepest <= slope.sup < steepest * 1.03
