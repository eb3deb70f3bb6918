"""The integral over a cell, its neighbour and all before, of functions that jump at every break."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from flint import arb
from mesh_support import (
    POINTS,
    assert_bounds,
    at,
    floats,
    form_of,
    images_of,
    random_mesh,
    series_of,
    volterra,
)

from abeltau.algebra.endpoint import Z
from abeltau.balls.precision import working_precision
from abeltau.form.kernels import General, Part
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.integrals.history import History
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.operator import Operator

# Each kernel, and by how much the largest bound on a random mesh may exceed the largest error.
KERNELS = {
    "(t-s)^(-1/2)": (lambda t, s, u: u**-0.5, 2),
    "(t-s)^(-4/5)": (lambda t, s, u: u**-0.8, 2),
    "-3(t-s)^(3/2)": (lambda t, s, u: -3 * u**1.5, 2000),
    "(2+i)*(t-s)^(-1/3)": (lambda t, s, u: (2 + 1j) * u ** (-1 / 3), 2),
    "exp(2t)*(t-s)^(-1/2)": (lambda t, s, u: np.exp(2 * t) * u**-0.5, 3),
    "exp(3t)": (lambda t, s, u: np.exp(3 * t) + 0 * u, 250),
    "cos(3s)": (lambda t, s, u: np.cos(3 * s), 60),
    "cos(t-s)*(t-s)^(-1/2)": (lambda t, s, u: np.cos(u) * u**-0.5, 4),
    "exp(sqrt(t-s))": (lambda t, s, u: np.exp(np.sqrt(u)), 2),
    "1/(1 + t-s)": (lambda t, s, u: 1 / (1 + u), 5000),
    "exp(t*s)*(t-s)^(-1/2)": (lambda t, s, u: np.exp(t * s) * u**-0.5, 4),
    "exp(3t*s)": (lambda t, s, u: np.exp(3 * t * s), 40),
    "exp(2i*t*s)": (lambda t, s, u: np.exp(2j * t * s), 40),
    "sqrt(1 + t + s)": (lambda t, s, u: np.sqrt(1 + t + s), 20),
}


def errors_and_bounds(
    kernel, /, resolution, pieces, offsets=None, truth=None, in_a_stretch=False, **changes
):
    """Apply the operator to series with slack, and integrate the series plus that much."""
    form, functions, found = form_of(f"y = int({kernel}*y(s), s, 0, t)"), {}, []
    form = replace(form, terms=tuple(replace(term, **changes) for term in form.terms))
    with working_precision(resolution.precision):
        operator = Operator(form, resolution, arb(0))
        for cell, image, bound in images_of(operator, pieces, offsets or {}, in_a_stretch):
            offset, series = (offsets or {}).get(cell, 0.0), pieces[cell]
            functions[cell] = partial(at, series + offset * np.eye(len(series))[0])
            true = volterra(truth or KERNELS[kernel][0], functions, cell)
            found.append((np.abs(true - at(image, POINTS)).max(), bound))
    return np.array(found).T


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("terms", "points"), [(3, 6), (6, 12)])
def test_rough_functions_on_a_random_mesh(kernel, terms, points):
    rng = np.random.default_rng([terms, *kernel.encode()])
    pieces = {
        cell: rng.normal(size=terms) * 0.2 ** np.arange(terms) for cell in random_mesh(rng, 3)
    }
    errors, bounds = errors_and_bounds(kernel, Resolution(terms, points, 12, 90), pieces)
    assert np.all(errors <= bounds + 1e-13)
    assert bounds.max() <= KERNELS[kernel][1] * errors.max()


@pytest.mark.parametrize(
    "kernel", ["(t-s)^(-4/5)", "-3(t-s)^(3/2)", "exp(2t)*(t-s)^(-1/2)", "cos(3s)", "1/(1 + t-s)"]
)
@pytest.mark.parametrize("seed", [1])
def test_a_stretch_in_two_floats_has_the_bounds_of_its_cells_in_balls(kernel, seed):
    rng = np.random.default_rng(seed)
    cells = random_mesh(rng, 4, 6)
    pieces = {cell: rng.normal(size=5) * 0.2 ** np.arange(5) for cell in cells}
    given = Resolution(5, 11, 12, 90), pieces, {cell: rng.random() / 100 for cell in cells}
    errors, bounds = errors_and_bounds(kernel, *given, in_a_stretch=True)
    alone = errors_and_bounds(kernel, *given)
    assert np.all(errors <= bounds) and np.allclose([errors, bounds], alone, rtol=1e-3, atol=0)


@pytest.mark.parametrize("kernel", ["(t-s)^(-1/2)", "-3(t-s)^(3/2)", "cos(t-s)*(t-s)^(-1/2)"])
def test_a_function_without_jumps_is_integrated_to_many_digits(kernel):
    """The jumps cancel between a cell and its neighbour, so their slow series cost nothing."""
    cells = tiling([4, 4, 3, 3, 5, 5, 4, 3, 3, 2])
    pieces = {c: np.array([2 * c.number + 1, 1, 0]) * 2.0 ** -(c.level + 1) for c in cells}
    errors, bounds = errors_and_bounds(kernel, Resolution(3, 26, 50, 100), pieces)
    assert np.all(errors <= bounds + 1e-14) and bounds[1:].max() < 1e-10


@pytest.mark.parametrize(
    "kernel",
    ["(t-s)^(-1/2)", "-3(t-s)^(3/2)", "exp(3t)", "exp(sqrt(t-s))", "sqrt(1 + t + s)", "cos(3s)"],
)
@pytest.mark.parametrize("where", [0, 1, 3])
def test_the_slack_of_one_piece_reaches_itself_its_neighbour_and_all_later_ones(kernel, where):
    cells = tiling([3, 3, 4, 4, 3, 4, 4, 3, 2])
    pieces = {cell: np.zeros(4) for cell in cells}
    errors, bounds = errors_and_bounds(kernel, Resolution(4, 10, 14, 90), pieces, {cells[where]: 1})
    assert_bounds(bounds, errors, 13 if kernel == "cos(3s)" else 3, 1e-13)


@pytest.mark.parametrize("floor", [0, 1], ids=["handed down", "inherited"])
@pytest.mark.parametrize("heavy", [Cell(11, 0), Cell(11, 1)])
def test_a_kernel_that_no_model_follows_counts_with_its_whole_mass(floor, heavy):
    [term] = form_of("y = int(cos(300(t-s))*y(s), s, 0, t)").terms
    kernel = on_cells(term.kernel, Setting(Resolution(2, 4, 20, 64), False))
    *earlier, last = tiling([11, *range(11, 2, -1), 4, 4, 3])
    with working_precision(64):
        history = History(kernel, 1, lambda cell: arb(floor))
        for cell in earlier:
            history.record([cell], series_of([1.0 * (cell == heavy), 0]).as_stretch)
        past = history.before([last], earlier[-1], False)
    truth = volterra(lambda t, s, u: np.cos(300 * u), {heavy: np.ones_like}, last)
    error = np.abs(truth - at(floats(past.field[:, 0, 0]), POINTS)).max()
    assert_bounds(past.inherited + past.fresh, error, 1.1)


@pytest.mark.parametrize(
    ("kernel", "truth", "terms", "points", "series", "factor"),
    [
        ("(1 + 9t^3)", lambda t, s, u: 1 + 9 * t**3 + 0 * u, 4, 5, [0, 0, 0, 1], 1.5),
        ("exp(3t)", None, 2, 12, [1, 0], 1.5),
        ("1/(1 + t-s)", None, 2, 16, [1, 0], 20),
        ("exp(t*s/9)", lambda t, s, u: np.exp(t * s / 9), 2, 8, [0, 1], 25),
        ("exp(3t*s)", None, 3, 14, [0, 0, 1], 25),
        ("cos(90t*s)", lambda t, s, u: np.cos(90 * t * s), 2, 4, [1, 0], 12),
        ("cos(3t*s/2)", lambda t, s, u: np.cos(1.5 * t * s), 2, 2, [1, 0], 12),
        ("exp(t*s/99)", lambda t, s, u: np.exp(t * s / 99), 5, 5, [1, 0, 0, 0, 0], 1.5),
    ],
)
def test_one_remainder_at_a_time(kernel, truth, terms, points, series, factor):
    pieces = {Cell(0, 0): np.array(series, dtype=float)}
    resolution = Resolution(terms, points, 1 if "t-s" in kernel else 20, 90)
    errors, bounds = errors_and_bounds(kernel, resolution, pieces, truth=truth)
    assert_bounds(bounds, errors, factor)


@pytest.mark.parametrize(
    ("kernel", "truth", "points", "factor"),
    [
        ("(t-s)^(-1/2)", None, 4, 6),
        ("cos((t-s)/9)/sqrt(t-s)", lambda t, s, u: np.cos(u / 9) / np.sqrt(u), 4, 6),
        ("(t-s)^(-9/10)/(1 + t-s)", lambda t, s, u: u**-0.9 / (1 + u), 20, 9),
        ("(t-s)^(-9/10)/(9 + t-s)", lambda t, s, u: u**-0.9 / (9 + u), 20, 9),
    ],
)
def test_what_remains_where_nothing_jumps(kernel, truth, points, factor):
    """That is the tail of the neighbour's power, or on many points the model of the kernel."""
    pieces = {cell: np.array([1.0, 0]) for cell in tiling([1, 1])}
    errors, bounds = errors_and_bounds(kernel, Resolution(2, points, 1, 90), pieces, truth=truth)
    assert_bounds(bounds[1], errors[1], factor)


def test_what_a_mixed_factor_pushes_beyond_the_points_on_the_neighbour():
    """The neighbour's integral is a line, and t³ times that has one coefficient too many."""
    pieces = dict(zip(tiling([1, 1]), [np.array([1.0, 0]), np.zeros(2)], strict=True))
    changes = {"kernel": General(Fraction(2), Part(Z * Z * Z, (1, 1)))}
    errors, bounds = errors_and_bounds(
        "(t-s)^(3/2)", Resolution(2, 4, 30, 90), pieces, truth=lambda t, s, u: t**3 * u, **changes
    )
    assert_bounds(bounds[1], errors[1], 1.5)
