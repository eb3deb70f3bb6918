"""The rows that set abeltau beside a peer. Every error is checked in the same run."""

import mpmath
import numpy as np

import abeltau
from benchmarks import peers
from benchmarks.timing import EXAMPLE_4, Row, best_time

ABEL = "y = 1 - int(y(s)/sqrt(t-s))"
RICCATI = "D^0.5 y = 1 - y^2; y(0) = 0"
# The error that a peer must reach. A smaller one favours abeltau, and takes the peers far longer.
_TOLERANCE = 1e-8


def solve_example_4(**options):
    return abeltau.solve(abeltau.Problem.from_file(EXAMPLE_4), **options)


def nodal_error(result, exact):
    nodes, values = result
    return float(np.abs(values - exact(nodes)).max())


def cheapest(solver, sizes, exact):
    """Time a peer at the first of these sizes that reaches the tolerance at its own nodes."""
    for size in sizes:
        if (error := nodal_error(solver(size), exact)) <= _TOLERANCE:
            return best_time(lambda size=size: solver(size))[0], f"size {size}, error {error:.1e}"
    raise RuntimeError(f"{solver.__name__} did not reach {_TOLERANCE}: its error is {error:.1e}")


def against_collocation():
    ours, solution = best_time(lambda: solve_example_4(digits=12), repeats=30)
    grid = np.linspace(0, 1, 50)
    values = np.array([solution[name].to_numpy(grid) for name in solution])
    assert nodal_error((grid, values), peers.example_4_exact) < 1e-12
    voles, voles_note = cheapest(peers.voles_example_4, range(22, 60), peers.example_4_exact)
    caputo, caputo_note = cheapest(
        peers.pycaputo_example_4, range(5_500, 12_000, 500), peers.example_4_exact
    )
    ratio = min(voles, caputo) / ours
    return Row(
        "Example 4, 12 digits, against peers at 1e-8",
        f"{ratio:.0f}× faster: {ours * 1e3:.1f} ms; voles {voles:.2f} s ({voles_note}); "
        f"pycaputo {caputo:.2f} s ({caputo_note})",
        "≥ 40×",
        ratio >= 40,
    )


def against_laplace_inversion():
    points = [f"{k}/100" for k in range(1, 101)]

    def solve_and_evaluate(at):
        y = abeltau.solve(ABEL, digits=300)["y"]
        return [y(t) for t in at]

    ours, balls = best_time(lambda: solve_and_evaluate(points))
    theirs, values = best_time(lambda: peers.mpmath_abel(points, 300))
    ours_once, theirs_once = (
        best_time(f)[0]
        for f in (lambda: solve_and_evaluate(["1"]), lambda: peers.mpmath_abel(["1"], 300))
    )
    with mpmath.workdps(330):
        roots = [mpmath.sqrt(mpmath.pi * mpmath.mpf(t)) for t in points]
        exact = [mpmath.exp(z * z) * mpmath.erfc(z) for z in roots]
        assert all(
            abs(mpmath.mpf(b.mid()) - y) <= mpmath.mpf(b.rad()) < 1e-300
            for b, y in zip(balls, exact, strict=True)
        )
        error = max(abs(value - y) for value, y in zip(values, exact, strict=True))
    return Row(
        "Abel's equation, 300 digits at 100 points, against mpmath",
        f"{theirs / ours:.0f}× faster: {ours * 1e3:.0f} ms; mpmath {theirs:.1f} s "
        f"(error {mpmath.nstr(error, 1)}). "
        f"At one point: {ours_once * 1e3:.0f} ms and {theirs_once * 1e3:.0f} ms",
        "≥ 120×",
        theirs / ours >= 120,
    )


def against_time_stepping():
    ours, solution = best_time(lambda: abeltau.solve(RICCATI, digits=15))

    def certified(nodes):
        return solution["y"].to_numpy(np.minimum(nodes, 1))

    theirs, note = cheapest(peers.pycaputo_riccati, range(1_700, 6_000, 100), certified)
    return Row(
        "Riccati, 15 digits, against pycaputo at 1e-8",
        f"{theirs / ours:.0f}× faster: {ours * 1e3:.0f} ms; pycaputo {theirs:.2f} s ({note})",
        "faster",
        ours < theirs,
    )


ROWS = [against_collocation, against_laplace_inversion, against_time_stepping]
