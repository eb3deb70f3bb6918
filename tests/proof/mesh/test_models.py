"""A model holds on its whole cell, for every function within the slack of the unknown."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from mesh_support import POINTS, assert_bounds, at, floats, form_of, series_of, times

from abeltau.algebra.endpoint import V, Z
from abeltau.balls.precision import working_precision
from abeltau.form.kernels import General, Part
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.on_cell import integrand
from abeltau.proof.mesh.integrals.pairs import Pair
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.models import CellModels
from abeltau.proof.mesh.series import to_array


def model(text, cell, unknown, slack, rows, points, accuracy=30):
    form = form_of(f"y = int(({text}), s, 0, t)")
    functions = Functions([sum(map(integrand, form.terms[1:]), integrand(form.terms[0]))])
    basis = basis_for(Resolution(len(unknown), points, accuracy, 80))
    with working_precision(80):
        models = CellModels(functions, basis, cell, form.is_complex)
        found = models.models(rows, series_of(np.array(unknown), slack))
    return floats(found.coefficients[:, 0]), float(found.slack[0])


MODELS = {
    "dropped terms": ("exp(y(s))", lambda s, y: np.exp(y), [0.3, 0.5, -0.2], 0, 4, 16, 2),
    "aliasing": ("y(s)^4 + 50y(s)", lambda s, y: y**4 + 50 * y, [0, 1], 0, 4, 4, 30),
    "aliasing in s": ("(2s - 1)^4 + 50s", lambda s, y: (2 * s - 1) ** 4 + 50 * s, [0], 0, 4, 4, 40),
    "slack": ("y(s)^2", lambda s, y: y * y, [2, 0.5], 1e-3, 4, 8, 16),
    "a near pole": ("1/(2 + y(s))", lambda s, y: 1 / (2 + y), [0, 0.5, 0.1], 0, 6, 12, 1200),
    "complex": ("exp(i*y(s))", lambda s, y: np.exp(1j * y), [1j, 0.5, 0.1j], 1e-3, 6, 12, 60),
    "no ellipse": ("sqrt(s)*y(s)", lambda s, y: np.sqrt(s) * y, [1, 0.01], 0, 4, 8, 1.1),
    "no ellipse, slack": ("sqrt(s)*y(s)", lambda s, y: np.sqrt(s) * y, [0, 0], 1, 4, 8, 1.1),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_within_its_slack(name):
    text, function, unknown, slack, rows, points, factor = MODELS[name]
    series, bound = model(text, Cell(0, 0), unknown, slack, rows, points)
    offsets = slack * np.array([1, -1, *[1j, -1j] * (name == "complex")])[:, None]
    values = function(POINTS, at(unknown, POINTS) + offsets)
    assert_bounds(bound, np.abs(values - at(series, POINTS)).max(), factor)


@pytest.mark.parametrize("cell", [Cell(1, 1), Cell(40, 1), Cell(5, 19)])
def test_a_model_of_a_root_away_from_zero(cell):
    series, bound = model("s^(1/3)*y(s)", cell, [1, 0.25], 0, 8, 16)
    values = times(cell) ** (1 / 3) * at([1, 0.25], POINTS)
    assert_bounds(bound, np.abs(values - at(series, POINTS)).max(), 200, 1e-15 * values.max())


@pytest.mark.parametrize(
    ("text", "unknown", "slack"),
    [
        ("1/y(s)", [0.5, 1], 0),
        ("log(y(s))", [1, 0.5], 0.6),
        ("sqrt(1 + y(s))", [-2, 0.1], 0),
        ("y(s)^2", [1, 0], np.inf),
        ("y(s)^2", [1, np.nan], 0),
    ],
)
def test_a_function_that_may_be_singular_has_no_model(text, unknown, slack):
    assert model(text, Cell(1, 1), unknown, slack, 4, 8)[1] == np.inf


def test_many_digits_on_few_points_still_give_a_model():
    series, bound = model("y(s)^2", Cell(0, 0), [1, 0.5], 0, 2, 2, accuracy=700)
    assert_bounds(bound, np.abs(at([1, 0.5], POINTS) ** 2 - at(series, POINTS)).max(), 20)


PAIRS = {
    "Abel": ("(t-s)^(-1/2)", lambda t, s: (t - s) ** -0.5, 3, 300),
    "Abel, rising": ("(t-s)^(3/2)", lambda t, s: (t - s) ** 1.5, 3, 4000),
    "Abel, two points": ("(t-s)^(-9/10)", lambda t, s: (t - s) ** -0.9, 2, 300),
    "gap": ("exp(3(s-t))/sqrt(t-s)", lambda t, s: np.exp(3 * (s - t)) / np.sqrt(t - s), 6, 1e5),
    "fast gap": ("cos(200(t-s))", lambda t, s: np.cos(200 * (t - s)), 4, 1.2),
    "mixed": ("1/(1 + t*s)/sqrt(t-s)", lambda t, s: 1 / (1 + t * s) / np.sqrt(t - s), 6, 1e5),
    "complex": ("exp(i*t*s)", lambda t, s: np.exp(1j * t * s), 4, 300),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_kernel_on_a_pair_of_cells(name):
    text, function, points, factor = PAIRS[name]
    form = form_of(f"y = int({text}*y(s), s, 0, t)")
    [term], basis = form.terms, basis_for(Resolution(2, points, 20, 80))
    kernel = on_cells(term.kernel, Setting(basis.resolution, form.is_complex))
    pairs = [((2, 3), (2, 1)), ((3, 7), (3, 5)), ((3, 5), (3, 2)), ((2, 2), (3, 2))]
    for target, source in ([Cell(*cell) for cell in pair] for pair in pairs):
        with working_precision(80):
            pair = kernel.far(target, source)
            pair = pair.model(arb(0)) if isinstance(pair, Pair) else pair
            coefficients = floats(to_array(pair.coefficients * pair.scale))
        values = function(times(target)[:, None], times(source))
        error = np.abs(values - at(at(coefficients, POINTS), POINTS)).max()
        assert_bounds(pair.remainder, error, factor)
        assert_bounds(pair.sup, np.abs(values).max(), 1.5)


@pytest.mark.parametrize(("variable", "factor"), [(Z, 8), (Z * V, 24)], ids=["T", "S"])
def test_a_kernel_whose_next_coefficient_is_all_that_is_left(variable, factor):
    """A square on two points comes nearest to Bernstein's bound. In S it pays Lebesgue's too."""
    mixed, cell = Part(variable * variable + 9 * variable, (1, 1)), Cell(1, 1)
    kernel = on_cells(General(Fraction(1), mixed), Setting(Resolution(2, 2, 8, 80), False))
    with working_precision(80):
        assert_bounds(kernel.near_factor(cell, cell, arb(0)).remainder, 1 / 32, factor)


@pytest.mark.parametrize(
    ("text", "function", "unknown", "slack"),
    [
        ("max(y(s), 0)", lambda s, y: np.maximum(y, 0), [0.2, 1, 0], 0),
        ("max(y(s), s)", lambda s, y: np.maximum(y, s), [0.5, 0.5, 0.01], 0),
        ("max(y(s), s)", lambda s, y: np.maximum(y, s), [0.5, 0.5, 0], 0.01),
        ("min(y(s), s)", lambda s, y: np.minimum(y, s), [0.5, 0.5, 0], 0.01),
        ("max(y(s), s)", lambda s, y: np.maximum(y, s), [0.502, 0.5, 0.01], 0),
        ("max(y(s), s)", lambda s, y: np.maximum(y, s), [0.498, 0.5, 0], 0.01),
        ("max(y(s), s)", lambda s, y: np.maximum(y, s), [0.5, 0.5], 0.01),
        ("max(y(s) - s, 0)", lambda s, y: np.maximum(y - s, 0), [0.494, 0.5], 0.01),
        ("max(y(s), sqrt(s))", lambda s, y: np.maximum(y, np.sqrt(s)), [0.5, 0, 0], 0),
    ],
)
def test_a_kink_that_the_unknown_crosses_or_runs_along(text, function, unknown, slack):
    series, bound = model(text, Cell(0, 0), unknown, slack, len(unknown), len(unknown))
    values = function(POINTS, at(unknown, POINTS) + slack * np.array([[1], [-1]]))
    error = np.abs(values - at(series, POINTS)).max()
    assert_bounds(bound, error, 30)
