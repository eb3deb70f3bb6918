"""The rows for sampled input, kinks and delays."""

from functools import cache

import numpy as np

import abeltau
from benchmarks.timing import Row, alone, best_time

CHUA = (
    "h(u) := -0.7872 u - 0.1927 (abs(u + 1) - abs(u - 1)); D^0.93 x = 10.725 (y - x - h(x));"
    "D^0.99 y = x - y + z; D^0.92 z = -10.593 y - 0.268 z; x(0) = 0.2; y(0) = -0.1; z(0) = 0.1"
)
LOGISTIC = "D^0.97 y = 3.5 y (1 - y(t - 0.8)/19); y(t) = 19.5 for t <= 0"


@cache
def _driven(count):
    times = np.linspace(0, 10, count)
    data = {"u": (times, np.sin(times) + np.random.default_rng(0).normal(0, 0.3, count))}
    problem = abeltau.Problem("D^0.5 y = u(t) - y; y(0) = 0", (0, 10), data=data)
    seconds, solution = best_time(lambda: abeltau.solve(problem, digits=8), repeats=1)
    return seconds, solution.pieces


def samples():
    seconds, pieces = _driven(200)
    work = "Relaxation driven by 200 noisy samples, 8 digits"
    return Row(work, f"{seconds:.0f} s, {pieces:,} pieces", "< 60 s", seconds < 60)


def ten_times_the_samples():
    seconds, pieces = _driven(2000)
    ratio = seconds / _driven(200)[0]
    measured = f"{ratio:.1f}×: {seconds:.0f} s, {pieces:,} pieces"
    return Row("The same with 2,000 samples, against 200", measured, "≤ 15×", ratio <= 15)


def _certified(work, equations, end):
    seconds, peak, _ = alone(equations, 8, end=end)
    return Row(work, f"{peak:.0f} MiB, {seconds:.0f} s", "< 1 GiB", peak < 1024)


def chua():
    return _certified("Chua's circuit on [0, 10], 8 digits", CHUA, 10)


def delayed_logistic():
    return _certified("The delayed logistic equation on [0, 20], 8 digits", LOGISTIC, 20)


ROWS = [samples, ten_times_the_samples, chua, delayed_logistic]
