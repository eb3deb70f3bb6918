"""The rows for solutions of many pieces."""

from functools import cache

import abeltau
from benchmarks import peers
from benchmarks.problems import heat
from benchmarks.timing import Row, alone, best_in_turns, best_time

BRUSSELATOR = "D^0.7 x = 1 - 4x + x^2 y; D^0.7 y = 3x - x^2 y; x(0) = 1.2; y(0) = 2.8"


def solve_brusselator(digits=13):
    return abeltau.solve(BRUSSELATOR, digits=digits, interval=(0, 100))


@cache
def _to_100():
    return best_time(solve_brusselator)


def brusselator():
    ours, solution = _to_100()
    theirs, (nodes, values) = best_time(lambda: peers.pycaputo_brusselator(0.01), repeats=2)
    error = abs(values[1] - solution["y"].to_numpy(nodes.clip(0, 100))).max()
    constant = max(float(solution[name].budget.stability) for name in solution)
    return Row(
        "Brusselator on [0, 100], 13 digits, against pycaputo with step 0.01",
        f"{theirs / ours:.1f}× faster: {ours:.2f} s, {solution.pieces} pieces, stability constant "
        f"{constant:.0e}; pycaputo {theirs:.1f} s (error {error:.0e})",
        "≥ 5×",
        theirs / ours >= 5 and constant < 1e8,
    )


def brusselator_to_1000():
    seconds, peak, _ = alone(BRUSSELATOR, 13, end=1000)
    ratio = seconds / _to_100()[0]
    measured = f"{ratio:.1f}×: {seconds:.1f} s, {peak:.0f} MiB"
    holds = ratio <= 12 and peak < 1024
    return Row("The same on [0, 1000], against [0, 100]", measured, "≤ 12×, < 1 GiB", holds)


def brusselator_to_5000():
    seconds, peak, _ = alone(BRUSSELATOR, 12, end=5000)
    measured = f"{peak:.0f} MiB, {seconds:.0f} s"
    return Row("The same on [0, 5000], 12 digits", measured, "< 2 GiB", peak < 2048)


def real_order():
    real, half = best_in_turns(
        lambda a=a: abeltau.solve(f"D^{a} y = -y; y(0) = 1", digits=15)
        for a in ("0.5873012345678", "0.5")
    )
    measured = f"{real / half:.0f}×: {real * 1e3:.0f} ms and {half * 1e3:.1f} ms"
    work = "Relaxation of order 0.5873012345678 against 1/2, 15 digits"
    return Row(work, measured, "≤ 30×", real / half <= 30)


def heat_equations():
    few, many = (
        best_time(lambda n=n: abeltau.solve(heat(n), digits=13, interval=(0, "0.2")))[0]
        for n in (9, 99)
    )
    measured = f"{many / few:.0f}×: {many:.1f} s and {few:.2f} s"
    return Row("99 heat equations against 9, 13 digits", measured, "≤ 30×", many / few <= 30)


def a_thousand_heat_equations():
    (few, *_), (many, peak, _) = (alone("; ".join(heat(n)), 13, end="'0.2'") for n in (99, 999))
    measured = f"{many / few:.0f}×: {many:.0f} s, {peak:.0f} MiB"
    holds = many / few <= 20 and peak < 4096
    return Row("999 heat equations against 99", measured, "≤ 20×, < 4 GiB", holds)


ROWS = [
    brusselator,
    brusselator_to_1000,
    brusselator_to_5000,
    real_order,
    heat_equations,
    a_thousand_heat_equations,
]
