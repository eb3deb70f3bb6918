"""Helpers for the tests of many pieces.

Their resolutions are coarse on purpose, so that every remainder is far above the error of a
quadrature in floats, and is really needed.
"""

import numpy as np
from flint import acb, arb
from numpy.polynomial import chebyshev

import abeltau
from abeltau.proof.mesh.cells import Cell, following
from abeltau.proof.mesh.operator import StretchOperator
from abeltau.proof.mesh.series import Series, converted, in_balls
from abeltau.reduction.second_kind import normal_form

POINTS = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2
_STEPS = np.arange(-110, 111) / 22
_FROM_START = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi / 22 * np.cosh(_STEPS) * _FROM_START * _FROM_START[::-1]


def form_of(text, interval=(0, 1)):
    return normal_form(abeltau.Problem(text, interval))


def floats(balls):
    values = np.frompyfunc(complex, 1, 1)(np.asarray(balls, dtype=object)).astype(complex)
    return values if values.imag.any() else values.real


def exact(values):
    convert = acb if np.iscomplexobj(values) else arb
    return np.frompyfunc(convert, 1, 1)(np.asarray(values) + 0.0)


def series_of(coefficients, slack=0.0):
    """One function, exactly this series or within `slack` of it."""
    return Series(exact(coefficients)[:, None], exact([slack]))


def images_of(operator, pieces, offsets, in_a_stretch):
    """Apply it to series with these slacks. Yield each cell's series and the bound on its error."""
    cells = list(pieces)
    for run in [cells[:1], cells[1:3], cells[3:]] if in_a_stretch else [[cell] for cell in cells]:
        own = Series.of_cells([series_of(pieces[cell], offsets.get(cell, 0.0)) for cell in run])
        own = Series(converted(own.coefficients, is_doubled := len(run) > 1), own.slack)
        step = StretchOperator(operator, run, is_doubled)
        image = step.apply(own).image
        step.record(len(run))
        series, bounds = floats(in_balls(image.coefficients)), image.inherited + image.fresh
        yield from zip(run, series[..., 0].T, floats(bounds[:, 0]), strict=True)


def at(coefficients, x):
    return chebyshev.chebval(2 * x - 1, coefficients)


def times(cell, x=POINTS):
    return (cell.number + x) * 2.0**-cell.level


def integral(function, start, ends):
    """Integrate function(s, end − s) from `start` to each end, by the tanh-sinh rule."""
    lengths = np.asarray(ends, dtype=float)[..., None] - start
    values = function(
        start + lengths * _FROM_START, np.maximum(lengths * _FROM_START[::-1], 1e-250)
    )
    return (values * lengths * _WEIGHTS).sum(axis=-1)


def volterra(kernel, functions, cell, x=POINTS):
    """Integrate kernel(t, s, t − s)·f(s) up to each t in `cell`. Each f takes its cell's own x."""
    t, total = times(cell, x), 0
    for source, f in functions.items():
        start, end = times(source, 0), t if source == cell else np.full_like(t, times(source, 1))

        def whole(s, rest, source=source, f=f, start=start, end=end):
            gap = (t - end)[:, None] + rest
            return kernel(t[:, None], s, gap) * f((s - start) * 2.0**source.level)

        total = total + integral(whole, start, end)
    return total


def random_mesh(rng, first=2, finest=5):
    """Return cells that tile [0, 1], with every change of length that a mesh may have."""
    cells = [Cell(first, 0)]
    while not cells[-1].is_last:
        level = min(cells[-1].level + int(rng.choice([-1, -1, -1, 0, 0, 1, 2])), finest)
        if level > 1 and (cell := following(cells[-1], level)):
            cells.append(cell)
    return cells


def assert_bounds(bound, truth, factor, noise=0.0):
    """The bound must hold everywhere, and be within `factor` of the truth."""
    bound, truth = np.broadcast_arrays(np.asarray(bound, dtype=float), np.asarray(truth))
    assert np.all(truth <= bound * (1 + 1e-9) + noise), np.max(truth / bound)
    assert np.all(bound <= factor * (truth + noise)), np.max(bound / (truth + noise))
