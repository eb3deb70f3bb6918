"""The sweep in midpoints finds the Tau solution that the dense route encloses."""

import pytest
from flint import arb
from support import assert_same

import abeltau
from abeltau.balls.numbers import widened
from abeltau.balls.precision import working_precision
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.operator import Operator
from abeltau.reduction.second_kind import normal_form
from abeltau.search.options import Options
from abeltau.tau.dense import solve_densely
from abeltau.tau.series import estimate_by_series


@pytest.mark.parametrize(
    "text",
    [
        "y = 1 + 5 int(exp(s-t) y/sqrt(t-s))",
        "y = 1 + i int(cos(t s) z); z = t - int(exp(t) y) + int(z)/(2t)",
    ],
)
def test_the_estimate_is_the_tau_solution(text):
    form = normal_form(abeltau.Problem(text))
    with working_precision(500):
        operator, basis = Operator(form, Models(form.gamma, 30)), Options().basis_for(form.gamma)
        arguments = operator, [g.poly for g in operator.forcing()], basis, 30
        estimated, enclosed = estimate_by_series(*arguments), solve_densely(*arguments)
        for mine, true in zip(estimated.polys, enclosed.polys, strict=True):
            assert_same([widened(c, arb("1e-60")) for c in mine.coeffs()], true.coeffs(), "1e-50")
