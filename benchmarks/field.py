"""The rows for standard problems of the field, in a unit that moves with the machine."""

import math
import random
from functools import partial

import abeltau
from benchmarks.horizons import BRUSSELATOR
from benchmarks.problems import heat
from benchmarks.switches import CHUA
from benchmarks.timing import Row, best_time, multiplication_time

_MATRIX = [
    [41, 41, -38, 40, -2],
    [-79, 81, 2, 0, -2],
    [20, -60, 20, -20, -8],
    [-22, 58, -24, 20, -4],
    [1, 1, -2, -4, -2],
]


def _solver(equations, end, digits=13, **options):
    return partial(abeltau.solve, equations, digits, interval=(0, end), **options)


def _diethelm(order):
    """The test equation of Diethelm, Ford and Freed."""
    text = (
        "D^a y = 40320 t^(8-a)/gamma(9-a) - 3 gamma(5+a/2) t^(4-a/2)/gamma(5-a/2) + "
        "(9/4) gamma(1+a) + (1.5 t^(a/2) - t^4)^3 - y^1.5; y(0) = 0"
    )
    return _solver(text, 1, parameters={"a": order})


def _oscillating():
    rows = (" + ".join(f"({c})*y{j}" for j, c in enumerate(row, 1)) for row in _MATRIX)
    return [f"D^0.5 y{i} = ({row})/8; y{i}(0) = {i}" for i, row in enumerate(rows, 1)]


def _samples(digits):
    noise, times = random.Random(0), [k / 20 for k in range(201)]
    data = {"u": (times, [round(math.sin(t) + noise.gauss(0, 0.3), 4) for t in times])}
    return _solver(abeltau.Problem("D^0.5 y = u(t) - y; y(0) = 0", (0, 10), data=data), 10, digits)


def _heston():
    text = "D^0.55 h = -(w^2 + 1/4)/2 + (-0.26i*(w - i/2) - 1)*h + 0.08 h^2; h(0) = 0"
    return abeltau.sweep(text, {"w": list(range(0, 201, 4))}, digits=10, at=[1])


TEST_SET = {
    "Diethelm, Ford and Freed at 0.3": _diethelm("0.3"),
    "at 0.5": _diethelm("0.5"),
    "stiff 2 × 2": _solver("D^0.5 x = -50 x; D^0.5 y = -49 x - y; x(0) = 2; y(0) = 3", 20),
    "oscillating 5 × 5": _solver(_oscillating(), 20),
    "relaxation": _solver("D^0.8 y = -10 y; y(0) = 1", 5),
    "Brusselator to 5": _solver(BRUSSELATOR, 5),
    "to 100": _solver(BRUSSELATOR, 100),
    "van der Pol": _solver("D^0.9 x = y; D^0.9 y = -x - 10y*(x^2 - 1); x(0) = 0; y(0) = -2", 30),
    "Lorenz": _solver(
        "D^0.995 x = 10*(y - x); D^0.995 y = x*(28 - z) - y; D^0.995 z = x y - 8z/3;"
        "x(0) = 0.1; y(0) = 0.1; z(0) = 0.1",
        20,
    ),
    "99 heat equations": _solver(heat(99), "0.2"),
}
# Each goal is twice what the task takes, so that only a real loss misses it.
TASKS = {
    "samples_at_8_digits": ("201 samples, 8 digits", _samples(8), 90),
    "samples_at_4_digits": ("The same, 4 digits", _samples(4), 25),
    "rough_heston": ("Rough Heston at 51 frequencies, 10 digits", _heston, 200),
    "multi_term": (
        "A multi-term equation on [0, 5000], 13 digits",
        _solver(
            "y''' + D^2.5 y + y'' + 4 y' + D^0.5 y + 4 y = 6 cos(t);"
            "y(0) = 1; y'(0) = 1; y''(0) = -1",
            5000,
        ),
        380,
    ),
    "chua_to_20": ("Chua's circuit on [0, 20], 8 digits", _solver(CHUA, 20, 8), 75),
    "without_a_proof": (
        "Brusselator on [0, 100], 6 digits without a proof",
        _solver(BRUSSELATOR, 100, 6, certify=False),
        6,
    ),
}
_MEAN_GOAL = 8


def _units(work):
    """Return its time in millions of ball multiplications at 30 digits."""
    return (
        best_time(work, repeats=1 + (work in TEST_SET.values()))[0] / multiplication_time(30) / 1e6
    )


def standard_problems():
    units = {name: _units(work) for name, work in TEST_SET.items()}
    mean = math.prod(units.values()) ** (1 / len(units))
    each = "; ".join(f"{name} {own:.3g}" for name, own in units.items())
    work = "Ten standard problems, 13 digits, in the geometric mean"
    return Row(work, f"{mean:.3g} units: {each}", f"≤ {_MEAN_GOAL:g}", mean <= _MEAN_GOAL)


def _row(name, work, task, goal):
    def row():
        return Row(work, f"{(units := _units(task)):.3g} units", f"≤ {goal:g}", units <= goal)

    row.__name__ = name
    return row


ROWS = [standard_problems, *(_row(name, *task) for name, task in TASKS.items())]
