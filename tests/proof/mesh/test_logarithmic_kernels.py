"""Each bound for a kernel with a power of log(t − s), against a quadrature in floats."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from flint import arb
from mesh_support import (
    POINTS,
    assert_bounds,
    at,
    form_of,
    images_of,
    integral,
    random_mesh,
    volterra,
)

from abeltau.balls.precision import working_precision
from abeltau.form.coordinates import T
from abeltau.proof.mesh.basis import Resolution, basis_for
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.functions import Functions
from abeltau.proof.mesh.integrals.near_logarithm import logarithm_tail
from abeltau.proof.mesh.kernels.kinds import on_cells
from abeltau.proof.mesh.kernels.questions import Setting
from abeltau.proof.mesh.models import CellModels, modelled
from abeltau.proof.mesh.operator import Operator
from abeltau.proof.mesh.powers import CoordinatePower

KERNELS = {
    "log(t-s)": lambda t, s, u: np.log(u),
    "log(9(t-s))^2": lambda t, s, u: np.log(9 * u) ** 2,
    "log(t-s)^3/sqrt(t-s)": lambda t, s, u: np.log(u) ** 3 / np.sqrt(u),
    "(2+i)*(t-s)^(1/pi)*log(t-s)": lambda t, s, u: (2 + 1j) * u ** (1 / np.pi) * np.log(u),
    "exp(-3(t-s))*log(t-s)^2": lambda t, s, u: np.exp(-3 * u) * np.log(u) ** 2,
    "exp(sqrt(t-s))*log(t-s)": lambda t, s, u: np.exp(np.sqrt(u)) * np.log(u),
    "(20 + sin(t*s))^(3/2)*log(t-s)": lambda t, s, u: (20 + np.sin(t * s)) ** 1.5 * np.log(u),
}


def on_cells_of(kernel):
    """Return the answers for a kernel, and the kernel."""
    [term] = form_of(f"y = int({kernel}*y)").terms
    return on_cells(term.kernel, Setting(Resolution(4, 8, 20, 64), False)), term.kernel


def errors_and_bounds(kernel, resolution, pieces, offsets=None, truth=None, in_a_stretch=False):
    """Apply the operator to series with slack, and integrate the series plus that much."""
    form, functions, found = form_of(f"y = int({kernel}*y)"), {}, []
    with working_precision(resolution.precision):
        operator = Operator(form, resolution, arb(0))
        for cell, image, bound in images_of(operator, pieces, offsets or {}, in_a_stretch):
            offset, series = (offsets or {}).get(cell, 0.0), pieces[cell]
            functions[cell] = partial(at, series + offset * np.eye(len(series))[0])
            true = volterra(truth or KERNELS[kernel], functions, cell)
            found.append((np.abs(true - at(image, POINTS)).max(), bound))
    return np.array(found).T


@pytest.mark.parametrize(
    ("exponent", "shift", "power", "first", "factor"),
    [
        ("1/2", None, 0, 8, 1.1),
        ("1/2", None, 1, 20, 4),
        ("1", None, 1, 20, 7),
        ("1/2", None, 2, 30, 6),
        ("5/2", None, 3, 12, 100),
        ("1/20", None, 1, 3, 120),
        ("7", None, 1, 6, 150),
        ("1/2", "1/2", 0, 8, 1.2),
        ("1", "1/2", 1, 8, 5),
        ("1/10", "1", 2, 6, 80),
        ("5/2", "1", 1, 3, 6),
        ("3", "1", 1, 3, 70),
    ],
)
def test_the_chebyshev_tail_of_a_power_times_a_logarithm(exponent, shift, power, first, factor):
    count = 64 if shift else 2**15
    z = (1 + np.cos(np.pi * (np.arange(2 * count) + 0.5) / count)) / 2 + float(Fraction(shift or 0))
    values = z ** float(Fraction(exponent)) * np.log(z) ** power
    tail = np.abs(np.fft.rfft(values)[first:count]).sum() / count
    bound = logarithm_tail(Fraction(exponent), shift and Fraction(shift), power, first)
    assert_bounds(float(bound), tail, factor)


@pytest.mark.parametrize(("exponent", "first", "factor"), [(1, 1, 9), (9, 5, 25)])
@pytest.mark.parametrize("shift", [None, Fraction(1)])
def test_cauchys_estimate_of_a_high_power_covers_complex_exponents(exponent, shift, first, factor):
    """The first derivative's bound is 1/δ times one on each tail of the circle, with δ = 1/8."""
    z = (1 + np.cos(np.pi * (np.arange(2048) + 0.5) / 1024)) / 2 + float(shift or 0)
    powers = z ** (exponent + np.exp(1j * np.pi * np.arange(9) / 8)[:, None] / 8)
    tails = np.abs(np.fft.fft(powers)[:, first:1024]).sum(axis=1) / 1024
    bound = logarithm_tail(Fraction(exponent), shift, 1, first)
    assert_bounds(float(bound) / 8, tails.max(), factor)


@pytest.mark.parametrize("kernel", KERNELS)
def test_rough_functions_on_a_random_mesh(kernel):
    rng = np.random.default_rng([*kernel.encode()])
    pieces = {cell: rng.normal(size=4) * 0.2 ** np.arange(4) for cell in random_mesh(rng, 3)}
    errors, bounds = errors_and_bounds(kernel, Resolution(4, 10, 12, 90), pieces)
    assert np.all(errors <= bounds)
    assert_bounds(bounds.max(), errors.max(), 13)


@pytest.mark.parametrize("kernel", list(KERNELS)[:5])
def test_a_function_without_jumps_is_integrated_to_many_digits(kernel):
    cells = tiling([4, 4, 3, 3, 5, 5, 4, 3, 3, 2])
    pieces = {c: np.array([2 * c.number + 1, 1, 0]) * 2.0 ** -(c.level + 1) for c in cells}
    errors, bounds = errors_and_bounds(kernel, Resolution(3, 26, 50, 100), pieces)
    assert np.all(errors <= bounds + 1e-13) and bounds[1:].max() < 1e-8


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_slack_of_one_piece_reaches_itself_its_neighbour_and_all_later_ones(kernel):
    cells = tiling([7, 7, 6, 6, 6, 5, 5])
    pieces = {cell: np.zeros(4) for cell in cells}
    errors, bounds = errors_and_bounds(kernel, Resolution(4, 10, 14, 90), pieces, {cells[2]: 1})
    assert_bounds(bounds, errors, 4, 1e-13)


@pytest.mark.parametrize(
    ("kernel", "level", "factor"), [("log(t-s)", 2, 6), ("log(t-s)^3/sqrt(t-s)", 300, 3)]
)
def test_the_tails_on_a_cell_and_on_its_neighbour(kernel, level, factor):
    """The first cell has only its own jump, and the second only its neighbour's power."""
    pieces = {cell: np.array([1.0, 0]) for cell in tiling([level, level])}
    errors, bounds = errors_and_bounds(kernel, Resolution(2, 4, 1, 90), pieces)
    assert_bounds(bounds, errors, factor)


def test_the_model_of_the_other_factor_is_what_remains_on_many_points():
    errors, bounds = errors_and_bounds(
        "log((t-s)/99)/((t-s)^0.9*(9 + t-s))",
        Resolution(2, 20, 1, 90),
        {cell: np.array([1.0, 0]) for cell in tiling([1, 1])},
        truth=lambda t, s, u: np.log(u / 99) / u**0.9 / (9 + u),
    )
    assert_bounds(bounds[1], errors[1], 3)


def test_a_neighbour_of_a_high_order_has_its_mass_beyond_one_length():
    kernel, _ = on_cells_of("(t-s)^7*log((t-s)/9)")
    with working_precision(64):
        mass = float(kernel.near(1).near.neighbour(Fraction(1)).mass)
    assert_bounds(mass, integral(lambda x, _: x**7 * np.abs(np.log(x / 18)), 1, 2), 1.6)


@pytest.mark.parametrize("kernel", [k for k in KERNELS if "2+i" not in k])
@pytest.mark.parametrize(
    ("q", "rate", "factor"), [(None, 0, 1.5), (None, 30, 1.5), (None, 10**5, 1.5), (-1 / 4, 30, 9)]
)
def test_the_mass_under_a_weight(kernel, q, rate, factor):
    """With q, the term is T^(−q)·∫ k·S^q, as for an unbounded solution."""
    powers = q and (Fraction(-q), Fraction(q))
    t = 2.0 ** -np.arange(0, 12, 0.5)[:, None]

    def weighted(s, u):
        return np.abs(KERNELS[kernel](t, s, u)) * (s / t) ** (q or 0) * np.exp(-rate * u)

    with working_precision(64):
        bound = on_cells_of(kernel)[0].mass(powers, arb(0), arb(1), arb(rate))
    assert_bounds(float(bound), integral(weighted, 0, t[:, 0]).max(), factor)


@pytest.mark.parametrize("kernel", [k for k in KERNELS if "2+i" not in k])
@pytest.mark.parametrize("level", [8, 500])
def test_the_values_on_the_first_cell(kernel, level):
    """The peak of u^ε·log u lies inside the longer cell, and beyond the shorter one."""
    answers, own = on_cells_of(kernel)
    u = 2.0 ** -np.arange(level, 1000.0)
    values = KERNELS[kernel](u, 0 * u, u) * u ** (1 - float(own.order))
    with working_precision(64):
        ball = answers.values_on_first(Cell(level, 0))
    assert all(ball.real.contains(arb(value * (1 - 1e-9))) for value in values)
    assert_bounds(float(abs(ball.real).upper()), np.abs(values).max(), 1.5)


@pytest.mark.parametrize(("power", "factor"), [(1, 9), (3, 55)])
def test_the_last_cell_bounds_the_integral_of_a_source_that_is_infinite(power, factor):
    cell = Cell(2, 3)
    answers, kernel = on_cells_of(f"log(t-s)^{power}")
    source = Functions([(1 - CoordinatePower(T, Fraction(1))) ** Fraction(-7, 8)])
    with working_precision(64):
        models = CellModels(source, basis_for(Resolution(8, 12, 20, 64)), cell, False)
        near, [[slack]] = answers.near(cell.level), modelled([models], 8, None, False, kernel).slack
    truth = integral(lambda _, u: np.abs(np.log(u)) ** power * u**-0.875, 0, 0.25)
    assert_bounds(float(slack * near.near.own.mass * near.scale), truth, factor)
