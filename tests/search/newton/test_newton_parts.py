"""The quick ways to Newton's residual and Jacobian agree with the plain ones."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

import abeltau
from abeltau.algebra.endpoint import Z
from abeltau.algebra.expression import PI
from abeltau.balls.numbers import power_of_two
from abeltau.balls.precision import working_precision
from abeltau.form.normal_form import unknown_symbol
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.tables import beta
from abeltau.reduction.second_kind import normal_form
from abeltau.search.newton import composition
from abeltau.search.newton.collocation import Collocation, FloatData, Grid


def test_a_polynomial_is_multiplied_out_as_it_is_sampled():
    u, v = map(unknown_symbol, range(2))
    f = PI * 10**30 * Z * u**3 - (u + v / 3) * v + 2
    with working_precision(400):
        unknowns = {u: [arb(k + 1).sqrt() / 3**k for k in range(30)], v: [arb(2), arb(-1)]}
        quick = composition.composed(f, 3, unknowns, 200)
        plain = composition._sampled(f, 3, unknowns, power_of_two(-200))
        assert all(abs(a - b) < power_of_two(-200) for a, b in zip(quick, plain, strict=True))


@pytest.mark.parametrize("order", ["1/2", "1/7", "93/100", "1", "5/2"])
@pytest.mark.parametrize("points", [200, 300])
def test_one_rule_and_panels_integrate_powers(order, points):
    form = normal_form(abeltau.Problem(f"y = 1 + int((t-s)^({order} - 1) y(s))"))
    grid, a = Grid(points), Fraction(order)
    matrix = Collocation(FloatData(form, Models(form.gamma, 64)), grid)._matrix(form.terms[0])
    for k in (0, 1, 17, 1500):
        exact = float(beta(a, Fraction(k, form.gamma) + 1)) * grid.points ** int(k + a * form.gamma)
        assert np.abs(matrix @ grid.points**k - exact).max() < 1e-11


@pytest.mark.parametrize("count", [7, 1_001])
def test_cosine_sums_are_products_with_the_synthesis(count):
    grid, draw = Grid(count), np.random.default_rng(0)
    rows = draw.normal(size=(2, 3, count)) + 1j * draw.normal(size=(2, 3, count))
    assert np.abs(grid.cosine_sums(rows) - rows @ grid.synthesis).max() < 1e-11
    assert np.abs(grid.cosine_sums(rows, transposed=True) - rows @ grid.synthesis.T).max() < 1e-11
