"""The residual of pieces that solve nothing, or nearly do, against quadrature."""

from functools import partial

import numpy as np
import pytest
from flint import arb
from mesh_support import POINTS, assert_bounds, at, floats, form_of, random_mesh, times, volterra
from support import truth

from abeltau.balls.precision import working_precision
from abeltau.errors import CertificationError
from abeltau.proof.mesh.basis import Resolution
from abeltau.proof.mesh.cells import Cell, tiling
from abeltau.proof.mesh.ledger import Ledger
from abeltau.proof.mesh.piece import Piece

# The text, then g, the kernel and f of y = g + ∫ kernel·f(y).
EQUATIONS = {
    "nonlinear": (
        "y = cos(3t) - int(y(s)^2/sqrt(t-s), s, 0, t)",
        *(lambda t: np.cos(3 * t), lambda t, s, u: -(u**-0.5), lambda y: y * y),
    ),
    "complex": (
        "y = exp(i*t) + i*int(sin(y(s))*(t-s)^(1/3), s, 0, t)",
        *(lambda t: np.exp(1j * t), lambda t, s, u: 1j * u ** (1 / 3), np.sin),
    ),
    "a pole in s": (
        "y = 1 + int(y(s)*s^(-2/3)*exp(s-t), s, 0, t)",
        *(np.ones_like, lambda t, s, u: s ** (-2 / 3) * np.exp(-u), lambda y: y),
    ),
    "a pole in t": (
        "y = 1 + t + int(y(s)^2/sqrt(t-s), s, 0, t)/(4sqrt(t))",
        *(lambda t: 1 + t, lambda t, s, u: 0.25 / np.sqrt(t * u), lambda y: y * y),
    ),
    "mixed": (
        "y = 1 + int(y(s)*exp(sqrt(s)*t), s, 0, t)",
        *(np.ones_like, lambda t, s, u: np.exp(np.sqrt(s) * t), lambda y: y),
    ),
}
INSIDE = np.clip(POINTS, 1e-9, 1)


def piece_of(cell, series, is_complex=False, forced=False):
    """Return the piece, and its series as it was rounded."""
    whole = np.round(np.asarray(series) * 2**40)
    real, imaginary = ((tuple(map(int, part)),) for part in (whole.real, whole.imag))
    return Piece(cell, (-40,), real, imaginary if is_complex else (), forced), whole / 2**40


def residuals(name, resolution, cells, choose, floor=2.0**-20):
    """Return the true residuals and their bounds. `choose` sees what the right side nearly is."""
    text, g, kernel, f = EQUATIONS[name]
    form, functions, found = form_of(text), {}, []

    def right_side(cell, series):
        functions[cell] = lambda x: f(at(series, x))
        return g(times(cell, INSIDE)) + volterra(kernel, functions, cell, INSIDE)

    with working_precision(resolution.precision):
        ledger = Ledger(form, resolution, arb(floor))
        for cell in cells:
            terms = 1 if cell.number == 0 else resolution.terms
            series = choose(terms, partial(right_side, cell))
            piece, series = piece_of(cell, series, form.is_complex)
            ledger.enter(piece)
            true = np.abs(right_side(cell, series) - at(series, INSIDE)).max()
            found.append((true, float(ledger.entries[-1].residual[0])))
    return np.array(found).T


@pytest.mark.parametrize("name", EQUATIONS)
def test_pieces_at_random(name):
    rng = np.random.default_rng(list(name.encode()))

    def choose(terms, _):
        parts = rng.normal(size=(2, terms)) * 0.3 ** np.arange(1, terms + 1)
        return parts[0] + 1j * parts[1] if name == "complex" else parts[0]

    true, bounds = residuals(name, Resolution(4, 9, 12, 80), random_mesh(rng, 4, 4), choose)
    assert_bounds(bounds, true, 1.5)


@pytest.mark.parametrize(("name", "factor"), [("nonlinear", 10), ("complex", 10), ("mixed", 3e5)])
def test_pieces_that_nearly_solve_the_equation(name, factor):
    def choose(terms, right_side):
        series = np.ones(1)
        for _ in range(6):
            series = np.polynomial.chebyshev.chebfit(2 * INSIDE - 1, right_side(series), terms - 1)
        return series

    cells = tiling([9, *range(9, 3, -1), 4, 4, 4])
    true, bounds = residuals(name, Resolution(5, 12, 20, 80), cells, choose)
    assert_bounds(bounds, true, factor)


@pytest.mark.parametrize("name", ["a pole in s", "mixed"])
def test_what_an_onset_leaves_unmodelled_counts_with_its_mass(name):
    """With so high a floor, half of the first piece is known by its mass alone."""

    def choose(terms, right_side):
        return [50.0 if terms == 1 else 1.0]

    true, bounds = residuals(name, Resolution(5, 12, 20, 80), tiling([6, 6, 6, 6]), choose, 1e3)
    assert_bounds(bounds, true, 1.5)


def entered(text, resolution, *pieces):
    with working_precision(resolution.precision):
        ledger = Ledger(form_of(text), resolution, arb(2.0**-20))
        for piece in pieces:
            ledger.enter(piece)
    return floats([entry.residual[0] for entry in ledger.entries])


@pytest.mark.parametrize(
    ("text", "true", "factor"),
    [
        ("y = 1 + int(y(s)*s^(-2/3), s, 0, t)", 3 / 2, 1.01),
        ("y = 1 + int(y(s)/sqrt(s*(t-s)), s, 0, t)/4", np.pi / 4, 1.01),
        ("y = 1 + int(y(s)*(3 + s^(1/2)*t)^(1/2), s, 0, t)", np.sqrt(3) / 8, 1.25),
    ],
)
def test_the_first_piece_of_a_singular_start(text, true, factor):
    piece, _ = piece_of(Cell(3, 0), [1])
    assert_bounds(entered(text, Resolution(4, 8, 12, 80), piece), true, factor)


def test_the_model_of_the_forcing_counts_unless_the_piece_holds_the_forcing_itself():
    text, cell = "y = sqrt(t) + int(y(s), s, 0, t)/4", Cell(4, 0)
    plain, forced = piece_of(cell, [1 / 8])[0], piece_of(cell, [0], forced=True)[0]
    assert_bounds(entered(text, Resolution(4, 8, 12, 80), plain), 1 / 8, 1.1)
    assert_bounds(entered(text, Resolution(4, 8, 12, 80), forced), 1 / 384, 1.6)


@pytest.mark.parametrize(
    ("name", "pieces"),
    [
        ("nonlinear", [(Cell(2, 1), [1])]),
        ("nonlinear", [(Cell(2, 0), [1]), (Cell(2, 2), [1])]),
        ("nonlinear", [(Cell(2, 0), [1]), (Cell(2, 0), [1])]),
        ("nonlinear", [(Cell(3, 0), [1]), (Cell(1, 1), [1])]),
        ("nonlinear", [(Cell(0, 0), [1]), (Cell(0, 1), [1])]),
        ("nonlinear", [(Cell(2, 0), [1, 0, 0, 0, 1])]),
        ("a pole in s", [(Cell(2, 0), [1, 1])]),
        ("a pole in s", [(Cell(2, 0), [1], False, True)]),
    ],
    ids=["late", "gap", "twice", "long", "beyond", "degree", "sloping onset", "forced onset"],
)
def test_a_piece_out_of_place_is_refused(name, pieces):
    with pytest.raises(CertificationError):
        entered(EQUATIONS[name][0], Resolution(4, 8, 12, 80), *(piece_of(*p)[0] for p in pieces))


@pytest.mark.parametrize("lag", ["1/4", "3/10", "1/pi"])
def test_a_delayed_unknown_is_near_the_earlier_pieces_and_takes_their_residual(lag):
    form, rng = form_of(f"y' = y(t - {lag}); y(t) = 1 for t <= 0"), np.random.default_rng(3)
    [delay], cells = form.delays, tiling([3, 4, 4, 4, 4, 3, 2, 3, 3])
    series = rng.integers(-999, 999, (len(cells), 4))
    with working_precision(80):
        ledger = Ledger(form, Resolution(4, 8, 12, 80), arb(2.0**-20))
        for cell, row in zip(cells, series.tolist(), strict=True):
            ledger.enter(Piece(cell, (0, 0), (tuple(row), (0,) * 4)))
    residuals = floats([entry.residual for entry in ledger.entries])
    x, ends = np.linspace(1e-9, 1 - 1e-9, 400), [times(cell, 1) for cell in cells]
    for k, entry in enumerate(ledger.entries[5:], 5):
        earlier = times(cells[k], x) - float(truth(lag))
        met = np.searchsorted(ends, earlier)
        values = [
            at(series[j], (t - times(cells[j], 0)) * 2 ** cells[j].level)
            for j, t in zip(met, earlier, strict=True)
        ]
        error = np.abs(values - at(floats(entry.unknowns.coefficients[:, delay.row]), x)).max()
        assert_bounds(entry.unknowns.slack[delay.row], error, 2, 1e-9)
        assert residuals[met, 0].max() <= residuals[k, delay.row] <= 1.01 * residuals[:k, 0].max()


def test_a_delayed_unknown_keeps_the_slack_of_a_forced_piece():
    form = form_of("y = sqrt(t) + int(y(s - 1/2), s, 0, t); y(t) = 0 for t < 0")
    with working_precision(80):
        ledger = Ledger(form, Resolution(4, 8, 12, 80), arb(2.0**-20))
        for cell in tiling([2, 2, 2]):
            ledger.enter(Piece(cell, (0, 0), ((0,), (0,)), forced=True))
    model, row = ledger.entries[2].unknowns, form.delays[0].row
    error = np.abs(np.sqrt(POINTS / 4) - at(floats(model.coefficients[:, row]), POINTS)).max()
    assert_bounds(model.slack[row], error, 1.01)


def test_a_piece_longer_than_its_delay_is_refused():
    with pytest.raises(CertificationError, match="too long"):
        text = "y' = y(t - 1/5); y(t) = 1 for t <= 0"
        entered(text, Resolution(4, 8, 12, 80), Piece(Cell(2, 0), (0, 0), ((1,), (0,))))


@pytest.mark.parametrize(("order", "power"), [("1/2", "1/4"), ("3/2", "1/2")])
def test_a_source_that_is_unbounded_at_the_right_end(order, power):
    """At T = 1 the integral of (T − S)^(α−1)·(1 − S)^(−q) is 1/(α − q)."""
    text = f"y = int((t-s)^({order} - 1)*(y(s) + (1 - s)^(-{power})), s, 0, t)"
    bound = entered(text, Resolution(4, 8, 12, 80), piece_of(Cell(0, 0), [0])[0])
    assert_bounds(bound, 1 / float(truth(order) - truth(power)), 2.1)


def test_a_held_constant_brings_the_slack_of_its_factor():
    """The piece is 9·step(t − 1/3), and so is the residual just after the step."""
    form = form_of("y = heaviside(t - 1/3)*int(y(s), s, 0, t)")
    with working_precision(80):
        ledger = Ledger(form, Resolution(4, 8, 12, 80), arb(2.0**-20))
        ledger.enter(Piece(Cell(0, 0), (0,), ((0,),), forced=True, held=((9, 0, 0),)))
    [entry] = ledger.entries
    assert_bounds(entry.unknowns.slack, 4.5, 1.01)
    assert_bounds(entry.residual, 9, 2)
