"""Kernels on pairs of cells: on fewer points, and in a root of S on a cell that starts at 0."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import acb, arb
from mesh_support import POINTS, assert_bounds, at, floats, form_of, series_of, times, volterra
from support import assert_encloses, truth

import abeltau
from abeltau.algebra.endpoint import V
from abeltau.balls.precision import working_precision
from abeltau.form.kernels import General, Part
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.integrals.history import History
from abeltau.proof.mesh.integrals.pairs import Pair, abel_model
from abeltau.proof.mesh.integrals.root_moments import RootMoments
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.series import Series, balls, filled, to_array, to_matrix

KERNELS = {
    "exp(sqrt(t*s))/sqrt(t-s)": lambda t, s, u: np.exp(np.sqrt(t * s)) / np.sqrt(u),
    "cos(3t*s^(1/3))": lambda t, s, u: np.cos(3 * t * np.cbrt(s)),
    "exp(i*t*sqrt(s))*(t-s)^(1/3)": lambda t, s, u: np.exp(1j * t * np.sqrt(s)) * np.cbrt(u),
}


def kernel_of(text, resolution):
    [term] = (form := form_of(f"y = int({text}*y(s), s, 0, t)")).terms
    return on_cells(term.kernel, Setting(resolution, form.is_complex))


def error_of(model, function, target, sources):
    t, series = times(target)[:, None], floats(to_array(model.coefficients * model.scale))
    return np.abs(function(t, sources, t - sources) - at(at(series, POINTS), POINTS)).max()


@pytest.mark.parametrize("text", KERNELS)
@pytest.mark.parametrize(("harmless", "points"), [(1e-2, 6), (1e-7, 16)])
def test_a_model_in_a_root_of_s_has_as_few_points_as_will_do(text, harmless, points):
    kernel, target, source = kernel_of(text, Resolution(2, 24, 40, 80)), Cell(3, 7), Cell(5, 0)
    with working_precision(80):
        model = kernel.far(target, source, kernel.root).model(arb(harmless))
        error = error_of(model, KERNELS[text], target, POINTS**kernel.root / 32)
    assert error <= model.remainder <= harmless and model.basis.points <= points


@pytest.mark.parametrize(
    ("regular", "order", "function", "factor"),
    [
        (V * V + 9 * V, 1, lambda t, s, u: s / t + 9 * np.sqrt(s / t), 9),
        (V + 1, 2, lambda t, s, u: (np.sqrt(s / t) + 1) * u, 9),
    ],
)
def test_the_remainder_in_the_root_is_needed(regular, order, function, factor):
    """On so short a target, nearly all of the error comes from S."""
    target, basis = Cell(30, 2**30 - 1), basis_for(Resolution(2, 2, 1, 80))
    kernel = on_cells(
        General(Fraction(order), Part(regular, (1, 2))), Setting(basis.resolution, False)
    )
    with working_precision(80):
        model = kernel.far(target, Cell(3, 0), 2).model(arb(0))
        error = error_of(model, function, target, POINTS**2 / 8)
    assert_bounds(model.remainder, error, factor)


@pytest.mark.parametrize(
    ("target", "source", "lebesgue"),
    [(Cell(2, 2), Cell(30, 2**28), 1), (Cell(30, 2**29), Cell(2, 0), 1 + 2 / np.pi * np.log(9))],
    ids=["T", "S"],
)
def test_the_remainder_of_an_abel_kernel_is_what_bernstein_gives(target, source, lebesgue):
    """One cell is a point. The true error is far less, so the theorem is the measure here."""
    with working_precision(80):
        model = abel_model(basis_for(Resolution(2, 9, 20, 80)), Fraction(1, 2), target, source)
    rho, turn = np.linspace(2, 5.82, 200)[:, None], np.exp(2j * np.pi * np.arange(64) / 64)
    gaps = (1.5 + (rho * turn + 1 / (rho * turn)) / 4) / 4
    bounds = 4 * np.abs(gaps**-0.5).max(axis=1, keepdims=True) * rho**-8 / (rho - 1)
    assert_bounds(model.remainder, lebesgue * bounds.min(), 2.5)


def test_the_abel_factor_narrows_the_ellipses_in_the_root():
    """It branches at ξ = 2, although the mixed factor is entire."""
    basis, target = basis_for(Resolution(2, 12, 12, 80)), Cell(30, 2**29)
    with working_precision(80):
        kernel = on_cells(
            General(Fraction(1, 2), Part(V + 9, (1, 2))), Setting(basis.resolution, False)
        )
        model = kernel.far(target, Cell(3, 0), 2).model(arb(0))
        error = error_of(
            model, lambda t, s, u: (np.sqrt(s / t) + 9) / np.sqrt(u), target, POINTS**2 / 8
        )
    assert 1e-11 < error <= model.remainder < 1e-4


def test_the_wrong_root_leaves_only_a_constant():
    kernel = kernel_of("cos(3t*s^(1/3))", Resolution(2, 24, 40, 80))
    with working_precision(80):
        right, wrong = (kernel.far(Cell(3, 7), Cell(5, 0), root).remainder for root in (3, 2))
    assert right < 1e-10 and wrong > 0.1


@pytest.mark.parametrize("root", [2, 7])
def test_the_moments_in_a_root_keep_all_their_digits(root):
    """The last pieces are far shorter than their distance from 0, where powers cancel most."""
    first, *cells = tiling([5, 5, 4, 3, *range(3, 41), 40])
    rng, basis = np.random.default_rng(root), basis_for(Resolution(9, 20, 60, 100))
    series = {cell: rng.normal(size=9) + 1j * rng.normal(size=9) for cell in cells}
    with working_precision(100):
        moments = RootMoments(basis, root, first, 1)
        for cell in cells:
            moments.record(cell, to_matrix(series_of(series[cell]).coefficients))
        found = {level: moments.up_to(level) for level in (1, 3)}

    def integral(level, k, cell):
        def f(x):
            xi = mpmath.root((cell.number + x) * mpmath.mpf(2) ** (level - cell.level), root)
            return (
                at(np.array(list(map(mpmath.mpc, series[cell]))), x)
                * mpmath.cos(k * mpmath.acos(2 * xi - 1)).real
            )

        return mpmath.quad(f, [0, 1], method="gauss-legendre") / 2**cell.level

    for level, k in [(1, 19), (3, 0), (3, 8)]:
        with mpmath.workdps(24), working_precision(100):
            value = sum(integral(level, k, c) for c in cells if Cell(level, 0).contains(c))
            gap = found[level][k, 0] - acb(str(value.real), str(value.imag))
        assert abs(gap) < 1e-22 and found[level][k, 0].rad() < 1e-29


def history_of(kernel, first, series, floor=0.0):
    history = History(kernel, 1, lambda cell: arb(floor))
    history.record_mass(first, filled(1))
    for cell, own in series.items():
        history.record([cell], own.as_stretch)
    return history


def past_of(history, cell):
    return history.before([cell], history.last, False)


@pytest.mark.parametrize("text", KERNELS)
@pytest.mark.parametrize(("floor", "width"), [(0, 1e-9), (1e-4, 2e-5)])
def test_the_far_field_of_graded_pieces(text, floor, width):
    first, *cells, near, last = tiling([9, *range(9, 4, -1), 5, 5, 4, 4, 3, 3, 3, 3, 3])
    rng = np.random.default_rng(0)
    series = {cell: rng.normal(size=4) for cell in [*cells, near]}
    with working_precision(80):
        kernel = kernel_of(text, Resolution(4, 22, 30, 80))
        history = history_of(kernel, first, {c: series_of(f) for c, f in series.items()}, floor)
        past = past_of(history, last)
    functions = {cell: lambda x, cell=cell: at(series[cell], x) for cell in cells}
    error = volterra(KERNELS[text], functions, last) - at(floats(past.field[:, 0, 0]), POINTS)
    bound = float(past.inherited[0, 0] + past.fresh[0, 0])
    assert np.abs(error).max() <= bound + 1e-14 and bound < width


def test_the_radii_of_an_integrand_count_as_its_slack():
    first, *cells, last = tiling([6, 6, 5, 4, 3, 2, 2, 2])
    series = dict.fromkeys(cells, series_of([0.0, 0.0]))
    series[cells[1]] = Series(balls([arb(0, 1), arb(0)])[:, None], filled(1))
    with working_precision(80):
        kernel = kernel_of("exp(sqrt(t*s))/sqrt(t-s)", Resolution(2, 22, 20, 80))
        past = past_of(history_of(kernel, first, series), last)
    largest = volterra(KERNELS["exp(sqrt(t*s))/sqrt(t-s)"], {cells[1]: np.ones_like}, last).max()
    assert_bounds(past.inherited + past.fresh, largest, 1.7)


def test_a_deeper_grading_needs_no_more_models(monkeypatch):
    made, model, counts = [], Pair.model, []
    monkeypatch.setattr(Pair, "model", lambda *given: made.append(1) or model(*given))
    kernel = kernel_of("exp(sqrt(t*s))/sqrt(t-s)", Resolution(2, 22, 30, 80))
    for depth in (20, 80):
        first, *cells, last = tiling([depth, *range(depth, 1, -1), 2])
        with working_precision(80):
            past_of(history_of(kernel, first, dict.fromkeys(cells, series_of([1.0, 0]))), last)
        counts.append(len(made))
        made.clear()
    assert counts[0] == counts[1] < 8


def test_an_outer_factor_that_is_infinite_at_0_does_not_swell_the_errors_of_the_past():
    solution = abeltau.solve("y = 1 + int(1/(sqrt(t) + sqrt(s)))", digits=5, pieces="many")
    assert_encloses(solution["y"]("0.7"), truth("1 + 2*sqrt(t)*(1 - log(2))", "0.7"), "1e-5")
