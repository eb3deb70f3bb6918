"""Draw the time that each solver needs for each error, on Example 4 and the Brusselator."""

import math

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from abeltau.balls.numbers import log10
from benchmarks import peers
from benchmarks.comparisons import nodal_error, solve_example_4
from benchmarks.horizons import solve_brusselator
from benchmarks.timing import best_time


def _peer(solver, sizes):
    runs = [best_time(lambda size=size: solver(size), repeats=3) for size in sizes]
    return [
        (-math.log10(nodal_error(result, peers.example_4_exact)), seconds)
        for seconds, result in runs
    ]


def draw(path):
    runs = [
        best_time(lambda d=d: solve_example_4(digits=d))
        for d in (1, 6, 12, 30, 100, 300, 1000, 3000)
    ]
    curves = {
        "abeltau (proved, whole interval)": [
            (-max(log10(s[name].error_bound) for name in s), seconds) for seconds, s in runs
        ],
        "voles (at its nodes)": _peer(peers.voles_example_4, (2, 4, 8, 16, 27, 45, 80)),
        "pycaputo (at its nodes)": _peer(peers.pycaputo_example_4, (8, 32, 128, 512, 2048, 6500)),
    }
    _draw(curves, "Work and precision on Example 4", path)


def draw_brusselator(path):
    """The peer's error is measured against the certified solution."""
    runs = [best_time(lambda d=d: solve_brusselator(d), repeats=3) for d in (4, 8, 13, 20, 30, 50)]
    solution = runs[-1][1]

    def digits(nodes, values):
        known = [solution[name].to_numpy(nodes.clip(0, 100)) for name in solution]
        return -math.log10(abs(values - known).max())

    steps = [
        best_time(lambda h=h: peers.pycaputo_brusselator(h), 2) for h in (0.04, 0.02, 0.01, 0.005)
    ]
    curves = {
        "abeltau (proved, whole interval)": [
            (-max(log10(s[name].error_bound) for name in s), seconds) for seconds, s in runs
        ],
        "pycaputo (at its nodes)": [(digits(*result), seconds) for seconds, result in steps],
    }
    _draw(curves, "Work and precision on the Brusselator, 0 ≤ t ≤ 100", path)


def _draw(curves, title, path):
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (label, points), marker in zip(curves.items(), "os^", strict=False):
        axes.loglog(*zip(*points, strict=True), marker=marker, label=label)
    axes.set(xlabel="correct digits", ylabel="seconds", title=title)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        low, high = axis.get_view_interval()
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter("")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)
