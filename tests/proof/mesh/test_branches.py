"""A switch at the very end of a cell is decided only where no value is lost by it."""

from fractions import Fraction

import pytest
from flint import fmpq
from mesh_support import form_of

import abeltau
from abeltau.algebra.selections import Impulse, Polyline, Sampled
from abeltau.balls.precision import working_precision
from abeltau.form.coordinates import T
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.models import CellModels
from abeltau.proof.mesh.powers import whole_factor
from abeltau.reduction.second_kind import normal_form

BEFORE, AFTER = Cell(2, 1), Cell(2, 2)


def mean_and_slack(text, cell, with_ends=True, exact_ends=True):
    functions = Functions([whole_factor(form_of(f"y = {text}").forcing[0])])
    basis = basis_for(Resolution(4, 8, 30, 80, exact_ends))
    with working_precision(80):
        model = CellModels(functions, basis, cell, False, with_ends).models(4)
    return float(model.coefficients[0, 0]), float(model.slack[0])


@pytest.mark.parametrize(
    ("text", "cell", "inside", "at_the_ends"),
    [
        ("(t >= 1/2)", BEFORE, (0, 0), (0.5, 0.5)),
        ("(t >= 1/2)", AFTER, (1, 0), (1, 0)),
        ("(t > 1/2)", BEFORE, (0, 0), (0, 0)),
        ("(t > 1/2)", AFTER, (1, 0), (0.5, 0.5)),
        ("sign(t - 1/2)", AFTER, (1, 0), (0.5, 0.5)),
        ("(pi/2 - pi*t < 0)", AFTER, (1, 0), (0.5, 0.5)),
        ("abs(t - 1/2)", BEFORE, (0.125, 0), (0.125, 0)),
        ("abs(t - 1/2)", AFTER, (0.125, 0), (0.125, 0)),
        ("(t >= 1/2 - 10^-40)", BEFORE, (0.5, 0.5), (0.5, 0.5)),
        ("(t >= 1/2 + 10^-40)", AFTER, (0.5, 0.5), (0.5, 0.5)),
        ("sqrt(t - 1/2)*(t >= 1/2)", AFTER, (0.25, 0.25), (0.25, 0.25)),
    ],
)
def test_a_model_covers_the_value_at_a_jump_unless_it_is_integrated(
    text, cell, inside, at_the_ends
):
    assert mean_and_slack(text, cell, with_ends=False) == pytest.approx(inside, abs=1e-7)
    assert mean_and_slack(text, cell) == pytest.approx(at_the_ends, abs=1e-7)


def test_older_pieces_keep_the_models_to_which_they_were_fitted():
    assert mean_and_slack("(t >= 1/2)", AFTER, exact_ends=False) == pytest.approx((0.5, 0.5))


@pytest.mark.parametrize("with_ends", [False, True])
def test_a_bend_at_an_end_hides_neither_a_jump_nor_an_impulse(with_ends):
    line = Polyline(*([Fraction(x) for x in xs] for xs in ((-1, 0, 1), (1, 0, 1))))
    nodes = [*(Sampled(line, order, T, None) for order in range(3)), Impulse(T, T)]
    for low in (fmpq(-1), fmpq(0)):
        found = [node.branch_between(low, low + 1, with_ends) is not None for node in nodes]
        assert found == [True, not with_ends, False, False]
    assert nodes[0].branch_between(fmpq(-1, 100), fmpq(1), with_ends) is None


@pytest.mark.parametrize(("sign", "value"), [(">=", 2), (">", 1)])
def test_a_jump_at_the_right_end_is_in_the_solution(sign, value):
    found = abeltau.solve(f"y = (t {sign} 1) + I[1](t {sign} 0)", digits=4)["y"](1)
    assert found.contains(value)
    assert found.rad() < 1e-4


@pytest.mark.parametrize("miss", [Fraction(1, 10**6), Fraction(-1, 10**6)])
@pytest.mark.parametrize("text", ["u(t)", "u(t) - v(t)", "max(u(t), 0)"])
def test_a_bend_that_just_misses_an_end_goes_into_the_slack(text, miss):
    """On the cell, u and v are 0 but for a sliver. There they reach 1e-6 and -1e-6."""
    cell, sign = (BEFORE, -1) if miss < 0 else (AFTER, 1)
    bend = Fraction(1, 2) + miss
    values = [bend, 0, 0] if miss > 0 else [0, 0, 1 - bend]
    data = {"u": ([0, bend, 1], values), "v": ([0, bend, 1], [-x for x in values])}
    problem = abeltau.Problem(f"y = {text}", data={k: x for k, x in data.items() if k in text})
    functions = Functions([whole_factor(normal_form(problem).forcing[0])])
    with working_precision(80):
        model = CellModels(functions, basis_for(Resolution(4, 8, 30, 80)), cell, False).models(4)
    truth = 2e-6 if "v" in text else 1e-6
    at_the_end = sum(float(c) * (-sign) ** k for k, c in enumerate(model.coefficients[:, 0]))
    assert abs(truth - at_the_end) <= float(model.slack[0]) * (1 + 1e-9) < 30 * truth
