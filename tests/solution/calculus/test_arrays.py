"""Values at many points, and the check of [exact] that follows a solve."""

import pickle
import warnings

import numpy as np
import pytest
from support import assert_encloses, example, mp

import abeltau
from abeltau.solution.component import Component

GRID = np.linspace(0, 1, 20_001)


@pytest.mark.parametrize(
    ("text", "interval", "options", "formula"),
    [
        ("y' = y; y(0) = 1", (0, 64), {}, np.exp),
        ("y' = -y; y(0) = 1", (0, 16), {"pieces": "many"}, lambda t: np.exp(-t)),
        ("y' = i y; y(0) = 1", (0, 4), {"pieces": "many"}, lambda t: np.exp(1j * t)),
        ("y' = 2t; y(0) = 0", (0, 1), {}, np.square),
        ("y = t^(1/64) + 64/65*t^(65/64) - int(y)", (0, 1), {"pieces": "one"}, lambda t: t**2**-6),
        ("int(y(s)/sqrt(t - s)) = pi", (0, 4), {}, lambda t: t**-0.5),
        ("int(y(s)/sqrt(s - t), s, t, 0) = pi", (-4, 0), {}, lambda t: abs(t) ** -0.5),
        ("y = (t >= 1) + max(t - 1, 0) + 1 + t - int(y)", (0, 3), {}, lambda t: 1.0 + (t >= 1)),
    ],
)
def test_an_array_is_accurate_to_rounding(text, interval, options, formula, monkeypatch):
    y = abeltau.solve(text, 24 if options else 16, interval=interval, **options)["y"]
    times = np.random.default_rng(1).permutation(
        [*np.interp(GRID, (0, 1), interval), 0.0, 1.0, 1e-9, -1e-9]
    )
    times = times[(interval[0] <= times) & (times <= interval[1])]
    one_by_one, original = [], Component.approximation
    monkeypatch.setattr(
        Component, "approximation", lambda y, t: one_by_one.append(t) or original(y, t)
    )
    values = y.to_numpy(times)
    with np.errstate(divide="ignore"):
        expected = formula(times)
    np.testing.assert_allclose(values, expected, rtol=2e-15, atol=1e-30)
    assert len(one_by_one) < 10


def test_a_coarse_polynomial_is_followed_to_rounding_too():
    y = abeltau.solve("D^0.3 y = -y; y(0) = 1", degree=30)["y"]
    expected = [float(y.approximation(t)) for t in GRID[::100]]
    np.testing.assert_allclose(y.to_numpy(GRID[::100]), expected, rtol=1e-15)


@pytest.mark.parametrize("steps", [10, 1000])
def test_a_steppers_grid_may_overshoot_by_rounding(steps):
    y = abeltau.solve("y' = y; y(0) = 1", 16)["y"]
    times = np.linspace(0, 1 + 5e-13, steps)
    assert y.to_numpy(times)[-1] == np.e
    for outside in (1 + 1e-11, -1e-11, np.nan):
        with pytest.raises(abeltau.InputError):
            y.to_numpy(np.append(times, outside))


def test_shapes_and_exact_points_are_kept():
    y = abeltau.solve("y' = 1; y(0) = 0", 16, interval=(0, 100))["y"]
    whole = np.arange(100).reshape(4, 25)
    np.testing.assert_allclose(y.to_numpy(whole), whole, rtol=1e-15)
    assert y.to_numpy([]).shape == (0,) and y.to_numpy(1).shape == ()
    assert y.to_numpy(["1/4"] * 50).tolist() == [0.25] * 50


def test_calling_at_an_array_gives_an_array_of_balls():
    y = abeltau.solve("int(y(s)/sqrt(t - s)) = -pi", 20)["y"]
    values = y(np.linspace(0, 1, 4).reshape(2, 2))
    assert values.shape == (2, 2) and not values[0, 0].is_finite()
    assert_encloses(values[1, 1], -1, 1e-19)
    assert_encloses(y(["1/3"])[0], -mp.sqrt(3), 1e-19)
    assert y.to_numpy([0, 1]).tolist() == [-np.inf, -1]


def test_solve_warns_of_a_wrong_exact_solution():
    problem = abeltau.Problem("y' = y; y(0) = 1", exact={"y": "exp(t) + 1e-20"})
    with pytest.warns(UserWarning, match="exact y is not the solution.*e-2[01]") as seen:
        abeltau.solve(problem)
    assert seen[0].filename == __file__


def test_solve_is_silent_where_nothing_is_proved_wrong():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        abeltau.solve(example(4), 12)
        for exact in ("exp(t) + 1e-20", "1/(17t - 16) * (17t - 16) * exp(t)"):
            abeltau.solve(abeltau.Problem("y' = y; y(0) = 1", exact={"y": exact}), degree=5)
    assert pickle.loads(pickle.dumps(abeltau.solve)) is abeltau.solve
