"""The rows that set abeltau beside itself, or beside FLINT."""

import os
import random
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import abeltau
from benchmarks.comparisons import ABEL, RICCATI, solve_example_4
from benchmarks.timing import EXAMPLE_4, Row, alone, best_time, multiplication_time

# About the degree that Example 4 needs. It is fixed, so that a lower degree counts as a gain.
_DEGREES_AT_1000_DIGITS = 730


@cache
def _example_4_to_1000_digits():
    return best_time(lambda: solve_example_4(digits=1000))


def per_degree():
    seconds, solution = _example_4_to_1000_digits()
    count = seconds / multiplication_time(1000) / _DEGREES_AT_1000_DIGITS
    phases = ", ".join(f"{name} {time * 1e3:.0f} ms" for name, time in solution.timings.items())
    return Row(
        "Example 4, 1,000 digits, in ball multiplications per degree",
        f"{count:.0f}: {seconds:.2f} s at degree {solution.degree} ({phases})",
        "≤ 300",
        count <= 300,
    )


def _against_example_4(work, equations, digits, most):
    seconds, solution = best_time(lambda: abeltau.solve(equations, digits=digits))
    ratio = seconds / _example_4_to_1000_digits()[0]
    return Row(
        f"{work}, {digits:,} digits, against Example 4 at 1,000",
        f"{ratio:.0f}×: {seconds:.1f} s at degree {solution.degree:,}",
        f"≤ {most}×",
        ratio <= most,
    )


def riccati_digits():
    return _against_example_4("Riccati", RICCATI, 1000, 50)


def kernel_digits():
    equation = "y = 1 - int(y(s)/((1+t+s) sqrt(t-s)))"
    return _against_example_4("The kernel 1/(1+t+s)", equation, 200, 15)


def with_digits():
    low, high = (best_time(lambda d=d: solve_example_4(digits=d))[0] for d in (300, 3000))
    measured = f"{high / low:.0f}×: {high:.2f} s and {low * 1e3:.0f} ms"
    return Row("Example 4, 3,000 digits against 300", measured, "≤ 400×", high / low <= 400)


def _within_memory(work, equations, digits, gibibytes):
    seconds, peak, degree = alone(equations, digits)
    measured = f"{peak:.0f} MiB, {seconds:.1f} s, degree {degree:,.0f}"
    return Row(
        f"{work}, {digits:,} digits", measured, f"< {gibibytes} GiB", peak < 1024 * gibibytes
    )


def abel_memory():
    return _within_memory("Abel's equation", ABEL, 10_000, 2)


def riccati_memory():
    return _within_memory("Riccati", RICCATI, 200, 1)


def kernel_memory():
    return _within_memory("The kernel cos(ts)", "y = 1 + int(cos(t s) y/sqrt(t-s))", 50, 1)


def denominator_memory():
    return _within_memory("Relaxation of order 0.93", "D^0.93 y = -y; y(0) = 1", 30, 1)


def _coupled(size):
    """Every unknown is in every equation, and the rows' sums do not grow with the size."""
    draw = random.Random(size)
    return "; ".join(
        f"y{i} = {1 + i % 3} + t + I[1/2]("
        + " + ".join(
            f"({draw.choice([-1, 1]) * draw.randint(1, 99)}/{50 * size}) y{j}" for j in range(size)
        )
        + ")"
        for i in range(size)
    )


def with_unknowns():
    few, many = (best_time(lambda n=n: abeltau.solve(_coupled(n)))[0] for n in (4, 40))
    measured = f"{many / few:.0f}×: {many:.2f} s and {few * 1e3:.0f} ms"
    return Row("40 coupled unknowns against 4, 30 digits", measured, "≤ 1,000×", many / few <= 1000)


def study_cost():
    single = best_time(lambda: solve_example_4(degree=400))[0]
    study = best_time(
        lambda: abeltau.study(abeltau.Problem.from_file(EXAMPLE_4), degrees=range(10, 401, 10))
    )[0]
    measured = f"{study / single:.1f}×: {study:.2f} s and {single:.2f} s"
    return Row("A study on 10:400:10 against degree 400", measured, "≤ 15×", study / single <= 15)


def whole_command():
    with tempfile.TemporaryDirectory() as bytecode:
        # As in any installation, bytecode is cached; the first run of each command writes it.
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": bytecode}

        def time_of(*command):
            return best_time(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True),
                12,
            )[0]

        ours = time_of(
            Path(sys.executable).with_name("abeltau"), "solve", EXAMPLE_4, "--digits", "30"
        )
        floor = time_of(sys.executable, "-c", "import flint")
    measured = f"{ours / floor:.1f}×: {ours * 1e3:.0f} ms and {floor * 1e3:.0f} ms"
    return Row(
        "The command on Example 4 against importing flint", measured, "≤ 8×", ours / floor <= 8
    )


ROWS = [
    per_degree,
    riccati_digits,
    kernel_digits,
    with_digits,
    abel_memory,
    with_unknowns,
    whole_command,
    study_cost,
    riccati_memory,
    kernel_memory,
    denominator_memory,
]
