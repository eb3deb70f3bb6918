"""A kernel between cells that do not touch, and the factors on a cell, against quadrature."""

from fractions import Fraction

import numpy as np
import pytest
from dense_support import W, X, equation_of, joined, legendre, rms
from mesh_support import assert_bounds, at, integral, times

from abeltau.balls.floats import Enclosure
from abeltau.proof.mesh.cells import Cell, meeting, tiling
from abeltau.proof.mesh.legendre import KEPT, TERMS
from abeltau.proof.stability.dense.kernels import FarField
from abeltau.proof.stability.pieces.regrouping import Model, Regrouping, settled

CELLS = tiling([5, 5, 4, 3, 4, 4, 3, 4, 4, 3, 2])
NOISE = 1e-13


def pairs_of(text):
    equation = equation_of(f"y = 1 + int({text}*y(s))", [Cell(0, 0)])
    [pairs], [channel] = equation.pairs.values(), equation.channels
    return pairs, channel.powers


# A kernel that no model resolves has a factor, within which its bounds come to the truth.
KERNELS = {
    "(t-s)^(-0.7)": (lambda t, s: (t - s) ** -0.7, None),
    "log(t-s)": (lambda t, s: np.log(t - s), None),
    "exp(40i*t*s)": (lambda t, s: np.exp(40j * t * s), None),
    "cos(150(t-s))": (lambda t, s: np.cos(150 * (t - s)), None),
    "exp(-90t*s)": (lambda t, s: np.exp(-90 * t * s), None),
    "sin(300(t-s))": (lambda t, s: np.sin(300 * (t - s)), 9),
}


@pytest.mark.parametrize("text", KERNELS)
def test_the_earlier_cells(text):
    (kernel, factor), field, shares = KERNELS[text], FarField(pairs_of(text)[0], CELLS), []
    assert field.on(2) is None
    for index in (3, 7, 10):
        far, t = field.on(index), times(CELLS[index], X)[:, None]
        series = legendre(X, TERMS) @ joined(far.rows)
        assert len(far.leak) == index - 2
        for k, cell in enumerate(CELLS[1 : index - 1]):
            truth = kernel(t, times(cell, X)) * W * 2.0**-cell.level @ legendre(X, 40)
            truth[:, :KEPT] -= series[:, k * KEPT : (k + 1) * KEPT]
            sides = np.split(np.sqrt(W)[:, None] * truth, [KEPT], axis=1)
            norms = np.array([np.linalg.norm(side, 2) for side in sides])
            assert np.all(norms <= np.array([far.leak[k], far.damping[k]]) + NOISE)
            assert factor or far.leak[k] < 0.3
            shares.append(norms / [far.leak[k], far.damping[k]])
    assert not factor or np.max(shares) * factor > 1


def test_a_kernel_that_is_too_small_to_model():
    far = FarField(pairs_of("exp(-12(t-s))/(1e9 + t - s)^2")[0], CELLS).on(3)
    truth = np.exp(-12 * (times(CELLS[3], X)[:, None] - times(CELLS[1], X))) / 32e18
    assert not joined(far.rows).any()
    assert_bounds(far.leak, rms(truth @ W), 4)


@pytest.mark.parametrize(
    ("text", "kernel"),
    [
        ("(t-s)^(-1/2)", lambda t, s, u: u**-0.5),
        ("s^(-1/2)", lambda t, s, u: s**-0.5),
        ("(t-s)^(-0.1)*t^(-1/2)*s^(-1/4)", lambda t, s, u: u**-0.1 * s**-0.25),
        ("exp(t*s)", lambda t, s, u: np.exp(t * s)),
        ("log(t-s)", lambda t, s, u: -np.log(u)),
    ],
)
@pytest.mark.parametrize("index", [1, 2, 6])
def test_the_first_cell(text, kernel, index):
    (pairs, powers), t = pairs_of(text), times(CELLS[index], np.linspace(0, 1, 9))[:, None]
    truth = integral(lambda s, rest: kernel(t, s, t - 1 / 32 + rest), 0, np.full(9, 1 / 32))
    assert_bounds(pairs.of_first(CELLS[0], CELLS[index], powers), truth.max(), 4)


def test_the_mass_on_the_first_cell():
    equation = equation_of("y = 1 + int(y(s)/sqrt(s))/t^(1/4)", CELLS)
    assert_bounds(equation.masses(Cell(4, 0)), 1, 1.1)


PIECES = tiling([2, 4, 4, 3, 2, 2])


@pytest.mark.parametrize(
    ("text", "outer", "slope"),
    [
        ("(2 + t)*int(exp(3i*s)*y(s))", lambda t: 2 + t, lambda s: np.exp(3j * s)),
        (
            "cos(t)*int(3y(s)/s^(1/2))/t^(1/3)",
            lambda t: np.cos(t) / t ** (1 / 3),
            lambda s: 3 / s**0.5,
        ),
        ("int(abs(s - 0.3)*y(s))", lambda t: 1 + 0 * t, lambda s: np.abs(s - 0.3)),
        ("int(sin(200s)*y(s))", lambda t: 1 + 0 * t, lambda s: np.sin(200 * s)),
    ],
)
def test_the_factors_on_cells_that_cut_or_join_the_pieces(text, outer, slope):
    equation, cells = equation_of(f"y = 1 + {text}", PIECES), tiling([3, 3, 2, 3, 3, 2])
    for cell, pieces in list(zip(cells, meeting(cells, PIECES), strict=True))[1:]:
        [slopes], [outers] = equation.factors(cell, pieces)
        sizes, t = equation.sizes(pieces, cell), times(cell, X)
        truth, model, sup, slack = outer(t) * slope(t), 1, 1, 0
        for factor in (*slopes, *outers):
            own = legendre(X, TERMS) @ joined(factor.matrix)[:TERMS, 0]
            slack = slack * factor.sup + np.abs(model) * factor.slack
            model, sup = model * own, sup * factor.sup
        assert np.all(np.abs(truth - model) <= slack + NOISE)
        assert_bounds([sup, (sizes.outers @ sizes.slopes).item()], np.abs(truth).max(), 9)


def test_a_power_of_the_time_counts_what_its_model_leaves_out():
    equation, cell = equation_of("y = 1 + int(s^60*y(s))/t^60", [Cell(0, 0)]), Cell(1, 1)
    power = equation.factors(cell, [0])[1][0][-1]
    model = legendre(X, TERMS) @ joined(power.matrix)[:TERMS, 0]
    assert np.abs(times(cell, X) ** -60.0 - model).max() <= power.slack
    assert_bounds(power.sup, 2.0**60, 1.001)


@pytest.mark.parametrize(("jump", "slack"), [(1, 0), (0, 1)])
@pytest.mark.parametrize("cell", [Cell(0, 0), Cell(3, 5)], ids=["joined", "cut"])
def test_a_regrouped_model_keeps_its_slack_and_counts_a_jump(cell, jump, slack):
    def on_piece(k):
        return Model(np.eye(TERMS)[0] * jump * k, np.array(float(slack)))

    model, _ = Regrouping(tiling([1, 1]), on_piece).on(cell)
    truth = jump * (times(cell, X) > Fraction(1, 2)) + slack
    assert_bounds(model.slack, np.abs(truth - at(model.series, X)).max(), 4, NOISE)


def test_a_model_takes_the_radii_of_its_series_into_its_slack():
    assert_bounds(settled(Enclosure(np.ones(TERMS), np.ones(TERMS)), 1.0).slack, TERMS + 1, 1.001)
