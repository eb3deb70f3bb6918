"""The march against the worst forcing of ε = ρ + G·I^α ε, in root mean squares by cell.

The truth is a Galerkin model on fine steps, which shares no code with the march. The largest error
on one cell from a forcing on another is the top singular value of a block of its inverse.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from numpy.polynomial import legendre

from abeltau.balls.floats import NotEnclosed, in_floats
from abeltau.proof.mesh.legendre import KEPT, TERMS
from abeltau.proof.stability.march import inequality as march
from abeltau.proof.stability.march.columns import Loop, Stage
from abeltau.proof.stability.march.memory import Memory
from abeltau.proof.stability.march.past import Pooled, Repeated
from abeltau.proof.stability.pieces.regrouping import Model

FINE = 9  # The model's steps have this level.
ACCURACY = 0.01  # Of the model, on these problems.
GROWTH, DECAY, SHEAR, ROTATION = ((1,),), ((-1,),), ((0, 0), (1, 0)), ((0, -1), (1, 0))


@dataclass(frozen=True)
class Linearised:
    """G is `shape` times the number that gives the longest cell the `gain` (h/2p)^α·|G|."""

    order: str
    shape: tuple
    gain: float
    levels: tuple = (2, 3, 2)
    repeated: bool = False

    @property
    def matrix(self):
        alpha, shape = float(Fraction(self.order)), np.array(self.shape, dtype=float)
        damping = (2.0 ** -min(self.levels) / (2 * KEPT)) ** alpha
        return shape * self.gain / (damping * np.abs(shape).sum(axis=1).max())


@cache
def galerkin(case):
    """Return the map from ρ to ε on orthonormal step functions, and the rows of each cell."""
    alpha, counts = float(Fraction(case.order)), [2 ** (FINE - level) for level in case.levels]
    lags = np.subtract.outer(*[np.arange(sum(counts))] * 2)
    second = [np.maximum(lags + k, 0) ** (alpha + 1) for k in (1, 0, -1)]
    integral = (
        (second[0] - 2 * second[1] + second[2]) * 2 ** (-FINE * alpha) / math.gamma(alpha + 2)
    )
    system = np.kron(case.matrix, integral)
    rows = np.arange(len(system)).reshape(len(case.shape), -1)
    return np.linalg.inv(np.eye(len(system)) - system), np.split(
        rows, np.cumsum(counts)[:-1], axis=1
    )


def marched(case, forcing, damping=1):
    """Return the march's bounds on v and ε by cell and unknown, for a ρ with these norms."""
    size, bounds = len(case.shape), []
    series = case.matrix[:, :, None] * np.eye(TERMS)[0]
    with in_floats():
        memory = memory_of(case)
        moments = [memory.moments] * size
        past = Repeated(moments, len(case.levels)) if case.repeated else Pooled(moments)
        state = march.State(past, size)
        for last, level, norms in zip(
            case.levels[:1] + case.levels, case.levels, forcing, strict=False
        ):
            tables = memory.tables(last, level)
            tables = replace(tables, damping=tables.damping * damping)
            state.step(Loop(Stage([tables] * size), Model(series, np.zeros((size, size)))), norms)
            bounds.append(state.last.T)
    return np.array(bounds)


@cache
def memory_of(case):
    return Memory(Fraction(case.order), max(case.levels))


def beyond_polynomials(values):
    """Return v, for functions on a cell in columns."""
    edges = np.linspace(-1, 1, len(values) + 1)
    means = np.diff(legendre.legval(edges, legendre.legint(np.eye(KEPT)))).T
    basis = np.linalg.qr(means)[0]
    return values - basis @ (basis.T @ values)


def overestimates(case, damping=1):
    """Return bound/truth of the last unknown's v and ε, for each cell of error and of forcing."""
    (inverse, cells), found = galerkin(case), []
    for j, source in enumerate(cells):
        forcing = np.zeros((len(cells), len(source)))
        forcing[j, 0] = 1
        for target, bounds in zip(cells[j:], marched(case, forcing, damping)[j:], strict=True):
            block = inverse[np.ix_(target[-1], source[0])]
            tops = [np.linalg.norm(part, 2) for part in (beyond_polynomials(block), block)]
            found.append(bounds[-1] / tops * math.sqrt(target.size / source.size))
    return np.array(found).T


# Each with the factor that the bound on ε may lose.
CASES = {
    Linearised("1", GROWTH, 0.2): 1.5,
    Linearised("1/2", GROWTH, 0.35): 2.5,
    Linearised("1/2", DECAY, 0.2): 10,
    Linearised("1", ROTATION, 0.4): 6,
    Linearised("1/2", ROTATION, 0.2): 8,
    Linearised("1", SHEAR, 0.5): 2,
    Linearised("1/2", SHEAR, 0.5): 3.5,
    Linearised("1/5", SHEAR, 0.5): 12,
    Linearised("1/2", ROTATION, 0.2, (3,) * 5, repeated=True): 8,
    Linearised("1/2", GROWTH, 0.2, (3,) * 8, repeated=True): 4,
    Linearised("1/2", GROWTH, 0.2, (4,) * 9): 6,  # Its first cells join the pool.
}
# An oscillation that 16 polynomials cannot follow. Only the damping tells the march so.
RESONANCE = Linearised("1", ROTATION, 2)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_bound_holds_for_the_worst_forcing_on_each_cell(case):
    of_v, of_error = overestimates(case)
    assert 1 - ACCURACY < of_v.min() < 3  # Far from the forcing, v is all but 0.
    assert 1 - ACCURACY < of_error.min() <= of_error.max() < CASES[case]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_bound_holds_for_the_top_singular_vector_of_the_whole_map(case):
    inverse, cells = galerkin(case)
    worst = np.ones(len(inverse))
    for _ in range(100):  # The power method.
        worst = inverse.T @ (inverse @ worst)
        worst /= np.linalg.norm(worst)
    forcing, error = (
        np.array([np.sqrt(np.mean(x[rows] ** 2, axis=1)) for rows in cells])
        for x in (worst, inverse @ worst)
    )
    bounds = marched(case, forcing)[:, :, 1]
    assert np.all(bounds > (1 - ACCURACY) * error)
    assert bounds.max() < CASES[case] * error.max()


def test_a_resonance_beyond_the_polynomials_is_refused():
    with pytest.raises(NotEnclosed):
        overestimates(RESONANCE)


@pytest.mark.parametrize("case", [case for case in CASES if case.shape == SHEAR], ids=str)
def test_without_the_damping_the_bound_on_v_is_false(case):
    assert overestimates(case, damping=0)[0].min() < 0.7


def test_without_the_damping_the_bound_on_a_resonance_is_false():
    assert overestimates(RESONANCE, damping=0)[1].min() < 0.5
