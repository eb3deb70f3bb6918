"""Each stability bound lies above the true amplification, and within a stated factor of it.

If e = r + K e has the resolvent kernel R, the largest e(T) is |r(T)| + ∫ |R(T, S)|·|r(S)| dS.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import acb, acb_poly, arb, arb_poly
from mesh_support import assert_bounds, exact, floats, form_of, times

from abeltau import limits
from abeltau.balls.floats import in_floats
from abeltau.balls.numbers import ball
from abeltau.balls.precision import working_precision
from abeltau.errors import CertificationError, InputError
from abeltau.proof.mesh.cells import tiling
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.piece import Piece
from abeltau.proof.mesh.series import Series, filled
from abeltau.proof.stability.dense.equation import Equation
from abeltau.proof.stability.march.coupling import Coupling
from abeltau.proof.stability.one_piece.resolvent import Resolvent
from abeltau.proof.stability.pieces.comparison import Comparison
from abeltau.proof.stability.pieces.errors import bound_errors, shortened
from abeltau.proof.stability.pieces.slopes import OutsideDomain, Slopes
from abeltau.proof.stability.pieces.witness import Contraction, Envelope, Steps
from abeltau.search.pieces.bounds import find_contraction, foreseen_loss, may_march
from abeltau.search.pieces.dense_plan import plan_dense
from abeltau.search.pieces.envelopes import find_envelope
from abeltau.search.pieces.march_plan import plan_march
from abeltau.watch import OutOfWork, within

CELLS = tiling([5, 5, 4, 3, 4, 4, 3, 5, 5, 4, 3, 2])
STEPS = 256
GRID = np.arange(STEPS + 1) / STEPS
OWNER = np.repeat(np.arange(len(CELLS)), [STEPS >> cell.level for cell in CELLS])


def slopes_of(text, residuals, centre=0.0, tube=1e-9):
    """Linearise along constant pieces that have these residuals."""
    size = (form := form_of(text)).size
    unknowns = Series(exact(np.full((1, size), centre)), filled(size))
    table = np.repeat(residuals[:, None], size, axis=1)
    for delay in form.delays:  # Its row stands for earlier residuals.
        table[:, delay.row] = np.maximum.accumulate(residuals)
    entries = [
        Entry(Piece(cell, (), ()), unknowns, filled(size), exact(row))
        for cell, row in zip(CELLS, table, strict=True)
    ]
    return Slopes(form, entries, [arb(tube)] * size)


def proved(text, kind, residuals, **around):
    """Return the bounds by piece and unknown, with the solver's witness unless one is given."""
    with in_floats():
        slopes, witness = slopes_of(text, residuals, **around), kind
        if kind == "march":
            witness = plan_march(Coupling(slopes), CELLS, 0.2, 10_000)
        elif kind == "dense":
            witness = plan_dense(Equation(slopes), 0.3, 200)
        elif kind == "resolvent":
            witness = find_contraction(slopes.form)
        elif isinstance(kind, str):
            witness = find_envelope(slopes, kind, np.ones(slopes.form.size))
        bounds = bound_errors(slopes, witness, -40).bounds[:, : len(slopes.form.names)]
        return np.frompyfunc(float, 1, 1)(bounds).astype(float)


@cache
def mittag_leffler(order, rate):
    """E_α(rate·T^α) on the grid, from its series."""
    growth = int(abs(rate) ** (1 / float(order)))
    with working_precision(80 + 3 * growth):
        terms = range(int((4 * growth + 40) / order))
        series = acb_poly([ball(order * k + 1).rgamma() for k in terms])
        return floats([series(arb(t) ** ball(order) * acb(rate)) if t else 1 for t in GRID])


def convolution(order, matrix):
    """Return ∫ R over each step, at [T, S, i, j], for e = r + I^α(matrix·e)."""
    rates, vectors = np.linalg.eig(np.atleast_2d(matrix))
    values = np.array([mittag_leffler(Fraction(order), complex(rate)) for rate in rates])
    return shifted(np.einsum("ik,kt,kj->tij", vectors, values, np.linalg.inv(vectors)))


def shifted(primitive):
    lags = np.subtract.outer(np.arange(STEPS), np.arange(STEPS))
    steps = np.diff(primitive.reshape(STEPS + 1, -1), axis=0).reshape(STEPS, *primitive.shape[1:])
    return steps[lags] * (lags >= 0)[:, :, None, None]


def stiff(rate):
    with working_precision(64):
        values = [(z := rate * arb(t).sqrt()).erfc() * (z * z).exp() for t in GRID]
    return shifted(floats(values)[:, None, None])


def delayed(rate, lag):
    """For e = r + rate·∫ e(S − lag), by the method of steps."""
    steps = range(int(1 / lag) + 1)
    values = sum((rate * np.maximum(GRID - k * lag, 0)) ** k / math.factorial(k) for k in steps)
    return shifted(values[:, None, None])


def pantograph(order, own, earlier, ratio):
    """For e = r + I^α(own·e(S) + earlier·e(ratio·S)), with e constant on each step."""
    middles = GRID[1:] - 0.5 / STEPS
    integral = -np.diff(np.maximum(middles[:, None] - GRID, 0) ** order) / math.gamma(order + 1)
    slopes = own * np.eye(STEPS) + earlier * np.eye(STEPS)[(ratio * middles * STEPS).astype(int)]
    return (np.linalg.inv(np.eye(STEPS) - integral @ slopes) - np.eye(STEPS))[..., None, None]


def logarithmic(primitive, factor=lambda t, s: 1):
    """For a kernel k(T − S)·factor(T, S), with e constant on each step. `primitive` is ∫ k."""
    middles = GRID[1:] - 0.5 / STEPS
    weights = -np.diff(primitive(np.maximum(middles[:, None] - GRID, 1e-300)))
    matrix = weights * factor(middles[:, None], middles)
    return (np.linalg.inv(np.eye(STEPS) - matrix) - np.eye(STEPS))[..., None, None]


def separable(outer, inner, primitive):
    """For e = r + outer(T)·∫ inner(S)·e, with `primitive` that of outer·inner. `inner` is ∫ too."""
    middles = GRID[1:] - 0.5 / STEPS
    weights = np.diff(inner(GRID)) * np.exp(-primitive(middles))
    return np.tril(np.outer(outer(GRID[1:]) * np.exp(primitive(GRID[1:])), weights))[
        ..., None, None
    ]


def discretised(kernel):
    """For a smooth kernel, by the trapezoidal rule."""
    weights = np.tril(np.ones((STEPS, STEPS))) - np.eye(STEPS) / 2
    matrix = weights * kernel(GRID[1:, None], GRID[1:]) / STEPS
    return (np.linalg.inv(np.eye(STEPS) - matrix) - np.eye(STEPS))[..., None, None]


def amplified(resolvent, residuals):
    sizes = residuals[OWNER]
    at_steps = sizes[:, None] + np.einsum("tsij,s->ti", np.abs(resolvent), sizes)
    return np.array([at_steps[k == OWNER].max(axis=0) for k in range(len(CELLS))])


def ones(t):
    return 1 + 0 * t


# The equations, their resolvent, and the factor that each bound may lose, as in docs/pieces.md.
PROBLEMS = {
    "decay": (
        "D^0.5 y = -2y; y(0) = 1",
        lambda: convolution("1/2", -2),
        {"comparison": 1.2, "majorant": 600, "march": 40, "resolvent": 1.01, "dense": 20},
    ),
    "stiff": ("D^0.5 y = -10000y; y(0) = 1", lambda: stiff(10_000), {"comparison": 1.01}),
    "growth": (
        "D^0.7 y = 5y; y(0) = 1",
        lambda: convolution("7/10", 5),
        {"comparison": 40, "majorant": 30, "march": 5, "dense": 4},
    ),
    "growth past the range of floats": (
        "y' = 200y; y(0) = 1",
        lambda: shifted(np.exp(200 * GRID)[:, None, None]),
        {"comparison": 2e4, "march": 100},
    ),
    "low order": (
        "D^0.2 y = -y; y(0) = 1",
        lambda: convolution("1/5", -1),
        {"march": 80, "resolvent": 1.01, "dense": 50},
    ),
    "oscillation": (
        "D^0.9 x = 20y; D^0.9 y = -20x; x(0) = 1; y(0) = 0",
        lambda: convolution("9/10", [[0, 20], [-20, 0]]),
        {"march": 80, "resolvent": 1.05, "dense": 70},
    ),
    "coupled growth": (
        "D^0.6 x = -x + 4y; D^0.6 y = 3x - 2y; x(0) = 1; y(0) = 0",
        lambda: convolution("3/5", [[-1, 4], [3, -2]]),
        {"comparison": 40, "majorant": 3e6, "march": 20, "dense": 12},
    ),
    "complex": (
        "D^0.8 y = (3 + 12i)*y; y(0) = 1",
        lambda: convolution("4/5", 3 + 12j),
        {"comparison": 300, "march": 130, "resolvent": 1.01, "dense": 45},
    ),
    "order 3/2": (
        "y = 1 - 60 I^1.5 y",
        lambda: convolution("3/2", -60),
        {"majorant": 3e7, "march": 60, "resolvent": 1.01, "dense": 450},
    ),
    "order 5/2": (
        "y = 1 + 100 I^2.5 y",
        lambda: convolution("5/2", 100),
        {"majorant": 12, "march": 12, "dense": 20},
    ),
    "varying": (
        "y' = 30cos(9t)*y; y(0) = 1",
        lambda: separable(ones, (p := lambda t: 30 * np.sin(9 * t) / 9), p),
        {"comparison": 1e12, "march": 50, "dense": 35},
    ),
    "outer factor": (
        "y = 1 + 40(1 + t)*int(y(s), s, 0, t)/5",
        lambda: separable(lambda t: 8 + 8 * t, lambda t: t, lambda t: 8 * t + 4 * t * t),
        {"majorant": 120, "march": 15, "dense": 4},
    ),
    "pole in s": (
        "y = 1 + 2int(y(s)/sqrt(s), s, 0, t)",
        lambda: separable(ones, (p := lambda t: 4 * np.sqrt(t)), p),
        {"majorant": 120, "dense": 3},
    ),
    "gap": (
        "y = 1 + 9int(y(s)/(1 + t-s), s, 0, t)",
        lambda: discretised(lambda t, s: 9 / (1 + np.abs(t - s))),
        {"majorant": 15, "dense": 3},
    ),
    "stiff gap": (
        "y = 1 - 30int(y(s)/(1 + t-s), s, 0, t)",
        lambda: discretised(lambda t, s: -30 / (1 + np.abs(t - s))),
        {"resolvent": 1.01, "dense": 150},
    ),
    "mixed": (
        "y = 1 + 3int(exp(t*s)*y(s), s, 0, t)",
        lambda: discretised(lambda t, s: 3 * np.exp(t * s)),
        {"majorant": 130, "dense": 4},
    ),
    "logarithm": (
        "y = 1 + 5int(log(5(t-s))*y(s))",
        lambda: logarithmic(lambda u: 5 * u * (np.log(5 * u) - 1)),
        {"majorant": 800, "dense": 16},
    ),
    "squared logarithm": (
        "y = 1 + int(log(t-s)^2*y(s))",
        lambda: logarithmic(lambda u: u * ((np.log(u) - 1) ** 2 + 1)),
        {"majorant": 25, "dense": 3},
    ),
    "logarithm and power": (
        "y = 1 + int(log(t-s)*y(s)/sqrt(t-s))/4",
        lambda: logarithmic(lambda u: np.sqrt(u) * (np.log(u) / 2 - 1)),
        {"majorant": 20, "dense": 50},
    ),
    "mixed logarithm": (
        "y = 1 + 30int(log(10(t-s))*cos(100t*s/9)*y(s))",
        lambda: logarithmic(
            lambda u: 30 * u * (np.log(10 * u) - 1), lambda t, s: np.cos(100 * t * s / 9)
        ),
        {"dense": 9},
    ),
    "fading": (
        "y = 1 + 3int(exp(2(s - t))*y(s), s, 0, t)",
        lambda: shifted(3 * np.exp(GRID)[:, None, None]),
        {"comparison": 5, "majorant": 3, "march": 12, "dense": 6},
    ),
    "tempered": (
        "y = 1 + 2int(exp(3(t - s))*y(s)/sqrt(pi*(t - s)), s, 0, t)",
        lambda: (
            convolution("1/2", 2) * np.exp(3 * np.subtract.outer(GRID, GRID))[1:, 1:, None, None]
        ),
        {"march": 6, "dense": 15},
    ),
    "tempered decay": (
        "y = 1 + 3int(exp(4(s - t))*y(s)/sqrt(pi*(t - s)), s, 0, t)",
        lambda: (
            convolution("1/2", 3)
            * np.exp(-4 * np.abs(np.subtract.outer(GRID[1:], GRID[:-1])))[..., None, None]
        ),
        {"comparison": 20, "dense": 4},
    ),
    "weak": (
        "y' = y/100; y(0) = 1",
        lambda: shifted(np.exp(GRID / 100)[:, None, None]),
        {"march": 1.3, "dense": 1.01},
    ),
    "growing pantograph": (
        "y' = 20y(t/2); y(0) = 1",
        lambda: pantograph(1, 0, 20, 1 / 2),
        {"comparison": 7e7, "dense": 2.5},
    ),
    "damped pantograph": (
        "D^0.6 y = -8y - 6y(t/2); y(0) = 1",
        lambda: pantograph(0.6, -8, -6, 1 / 2),
        {"comparison": 3.1, "resolvent": 3.5, "dense": 30},
    ),
    "oscillating pantograph": (
        "y' = -20y(0.9t); y(0) = 1",
        lambda: pantograph(1, 0, -20, 0.9),
        {"majorant": 2e9, "dense": 50},
    ),
    "short delay": (
        "y' = 30y(t - 1/16); y(t) = 1 for t <= 0",
        lambda: delayed(30, 1 / 16),
        {"comparison": 80, "majorant": 200, "dense": 5},
    ),
    "delay": (
        "y' = 40y(t - 1/2); y(t) = 1 for t <= 0",
        lambda: delayed(40, 1 / 2),
        {"comparison": 30, "majorant": 250, "dense": 7},
    ),
}
EVEN, ONE_PIECE = np.ones(len(CELLS)), np.eye(len(CELLS))[4] + 2.0**-30


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name, (*_, kinds) in PROBLEMS.items() for kind in kinds]
)
def test_a_bound_against_the_true_amplification(name, kind):
    text, resolvent, factors = PROBLEMS[name]
    resolvent = resolvent()
    bounds, truth = proved(text, kind, EVEN), amplified(resolvent, EVEN)
    assert np.all(truth <= bounds)
    assert bounds.max() <= factors[kind] * truth.max()
    assert np.all(amplified(resolvent, ONE_PIECE) <= proved(text, kind, ONE_PIECE))


@pytest.mark.parametrize("kind", ["comparison", "majorant", "march", "dense"])
def test_a_bound_holds_for_every_slope_in_the_tube(kind):
    """Within 1/200 of y = 4, the slope of y² reaches 8.01."""
    bounds = proved("y' = y^2; y(0) = 1", kind, EVEN, centre=4.0, tube=0.005)
    truth = np.exp(8.01 * np.array([times(cell, 1) for cell in CELLS]))
    assert np.all(truth <= bounds[:, 0]) and bounds.max() < 100 * truth.max()


@pytest.mark.parametrize("kernel", ["exp(t - s)", "exp(i*(s - t))", "(1 + exp(s - t))", "cos(t-s)"])
def test_the_comparison_bound_needs_one_fading_exponential(kernel):
    with in_floats(), pytest.raises(CertificationError, match="does not apply"):
        Comparison(slopes_of(f"y = 1 - int({kernel}*y(s)/sqrt(t-s))", EVEN))


def test_a_slope_that_varies_is_bounded_on_each_piece():
    with in_floats():
        values = slopes_of("y' = sin(40t)*y; y(0) = 1", EVEN).values
    truth = np.sin(40 * np.array(list(map(times, CELLS))))
    assert_bounds(values.sups[:, 0], np.abs(truth).max(axis=1), 2.5)
    assert np.all(truth.max(axis=1) <= values.highest_real_parts[:, 0])


@pytest.mark.parametrize(
    ("factor", "size"),
    [("-1000", 1000), ("1/7", 1 / 7), ("pi", np.pi), ("-2^50", 2**50), ("3i", 3)],
)
def test_a_multiple_of_a_slope_scales_its_series_and_its_slack(factor, size):
    with in_floats():
        values = slopes_of(f"y' = ({factor})*y^2; y(0) = 1", EVEN, 3.0, 2.0**-10).values
    assert_bounds(values.sups[:, 0], size * 2 * (3 + 2.0**-10), 1.05)


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("D^0.6 y = -500 y + sin(t); y(0) = 1", 0.9, 1.1),
        ("y' = 5y; y(0) = 1", 5 * math.log2(math.e), 12),
        ("y' = -t y; y(0) = 1", math.inf, math.inf),
        ("y' = -y^2; y(0) = 1", math.inf, math.inf),
        ("D^1.5 y = -y; y(0) = 1; y'(0) = 0", math.inf, math.inf),
    ],
)
def test_constant_slopes_tell_the_lost_bits_before_solving(text, low, high):
    assert low <= foreseen_loss(form_of(text)) <= high


@pytest.mark.parametrize(
    ("count", "factor", "possible"), [(24, "1", True), (25, "1", False), (13, "i", False)]
)
def test_no_march_is_planned_for_more_integrals_than_it_takes(count, factor, possible):
    terms = "".join(f" + {factor}*I[{k}/29](y)" for k in range(1, count + 1))
    assert may_march(form_of(f"y = 1{terms}")) == possible


@pytest.mark.parametrize("factor", [1, 1000, 0.001])
def test_the_slopes_on_the_first_piece_reach_the_edge_of_the_tube(factor):
    with in_floats():
        values = slopes_of(f"y' = {factor}*sqrt(t)*y^2; y(0) = 1", EVEN, 1.0, 3).values
    found = [values.sups[0, 0], values.highest_real_parts[0, 0]]
    assert_bounds(found, factor * 8 / np.sqrt(32), 1.01)


@pytest.mark.parametrize(
    ("text", "centre", "radius"),
    [
        ("y' = 1/y; y(0) = 1", 1, 1.5),
        ("y' = sqrt(y); y(0) = 1", 1, 1),
        ("y' = log(y); y(0) = -1 + i", -1 + 0.1j, 0.2),
        ("y' = sqrt(y); y(0) = -1 + i", -1 + 0.1j, 0.2),
        ("y*y' = y; y(0) = 1", 1, 1.5),
    ],
    ids=["pole", "branch point", "cut of log", "cut of sqrt", "cancelled pole"],
)
def test_a_tube_that_meets_a_singularity_has_no_slopes(text, centre, radius):
    with in_floats(), pytest.raises(OutsideDomain):
        slopes_of(text, EVEN, centre, radius)


GROWTH, ENDS = "y' = 5y; y(0) = 1", (6, len(CELLS))
GOOD = Envelope("comparison", (arb(1),), ENDS, (arb(7), arb(6)))
PLAIN = Contraction(Fraction(6), Resolvent((arb(0),), ((arb_poly([1]),),)))


@pytest.mark.parametrize(
    "change",
    [
        {"rates": (arb(6), arb(7))},
        {"rates": (arb(7), arb(5))},
        {"rates": (arb(7), arb(-6))},
        {"rates": (arb(7),)},
        {"rates": (arb(7), arb.nan())},
        {"direction": (arb(-1),), "rates": (arb(1), arb(1))},
        {"direction": (arb(0),)},
        {"direction": ()},
        {"ends": (6, len(CELLS) - 1)},
        {"ends": (len(CELLS) + 1, len(CELLS))},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["comparison", "majorant"])
def test_an_envelope_that_breaks_a_hypothesis_is_refused(kind, change):
    assert np.isfinite(proved(GROWTH, replace(GOOD, kind=kind), EVEN)).all()
    with pytest.raises(CertificationError):
        proved(GROWTH, replace(GOOD, kind=kind, **change), EVEN)


@pytest.mark.parametrize(
    ("text", "witness"),
    [
        ("y = 1 - I^1.5 y", GOOD),
        ("y = 1 - I^0.5 y - I^0.7 y", GOOD),
        ("y = 1 - exp(t)*I^0.5 y", GOOD),
        (PROBLEMS["gap"][0], GOOD),
        (PROBLEMS["pole in s"][0], GOOD),
        *((PROBLEMS[name][0], Steps((1, 1))) for name in ("gap", "mixed", "pole in s", "delay")),
        *((GROWTH, Steps(levels)) for levels in [(), (1,), (1, 1, 1), (2, 1, 2), (1, 3, 3, 2)]),
    ],
)
def test_a_bound_that_does_not_apply_is_refused(text, witness):
    with pytest.raises(CertificationError):
        proved(text, witness, EVEN)


@pytest.mark.parametrize(
    ("text", "change", "cause"),
    [
        ("D^0.5 y = -2y^2; y(0) = 1", {}, "does not apply"),
        ("D^0.5 y = -2y(t - 1/2); y(t) = 1 for t <= 0", {}, "does not apply"),
        ("D^0.5 y = -2y*heaviside(t - 1/2); y(0) = 1", {}, "does not apply"),
        ("D^(pi/6) y = -2y; y(0) = 1", {}, "does not apply"),
        ("D^0.5 x = -2y; D^0.5 y = x; x(0) = 1; y(0) = 0", {}, "does not fit"),
        ("D^0.5 y = -2y; y(0) = 1", {"rate": Fraction(-1)}, "does not fit"),
        ("D^0.5 y = 2y; y(0) = 1", {}, "does not bound"),
    ],
)
def test_a_resolvent_that_breaks_a_hypothesis_is_refused(text, change, cause):
    witness = find_contraction(form_of("D^0.5 y = -2y; y(0) = 1"))
    with pytest.raises(CertificationError, match=cause):
        proved(text, replace(witness, **change), EVEN)


TURNING = Envelope("comparison", tuple(map(arb, [1, 100, 1, 0.01])), ENDS, (arb(1), arb(1)))
PAIR = "x' = -1000x + y; y' = -1000y + x; x(0) = 1; y(0) = 0"


def test_no_entry_of_an_envelope_falls_when_it_turns():
    """Errors of the first stage linger, so its large entry must still be covered in the second."""
    residuals = np.where(np.arange(len(CELLS)) < ENDS[0], 1, 1e-9)
    envelope = proved(PAIR, TURNING, residuals) - residuals[:, None]
    assert np.all(np.diff(envelope, axis=0) > 0) and np.isfinite(envelope).all()


def test_the_witness_for_fewer_pieces_fits_them():
    with in_floats():
        slopes = slopes_of(PAIR, EVEN)
        errors = bound_errors(slopes, TURNING, -40)
        witness = shortened(TURNING, slopes.cells[:4], slopes.form.size)
        again = bound_errors(Slopes(slopes.form, slopes.entries[:4], []), witness, -40)
    assert np.all(again.bounds <= errors.bounds[:4])


def test_a_march_that_does_not_close_proves_nothing_from_there_on():
    bounds = proved("D^0.5 y = -12y; y(0) = 1", Steps((5, 5, 4, 3, 2, 1)), EVEN)[:, 0]
    assert np.isfinite(bounds[:3]).all() and np.isinf(bounds[-4:]).all()


@pytest.mark.parametrize("witness", [GOOD, replace(GOOD, kind="majorant"), Steps((1, 1)), PLAIN])
@pytest.mark.parametrize("bad", [np.inf, np.nan])
def test_a_residual_without_a_bound_spoils_all_later_pieces(witness, bad):
    bounds = proved(GROWTH, witness, np.where(np.arange(len(CELLS)) == 7, bad, 1.0))[:, 0]
    assert np.isfinite(bounds[:7]).all() and np.isinf(bounds[7:]).all()


@pytest.mark.parametrize("error", [OutOfWork, InputError])
def test_the_slopes_count_their_work_and_their_memory_first(monkeypatch, error):
    monkeypatch.setattr(limits, "MEMORY_BYTES", 10**4 if error is InputError else 10**9)
    with in_floats(), within(1e-3), pytest.raises(error):
        slopes_of("y' = sin(y); y(0) = 1", EVEN)
