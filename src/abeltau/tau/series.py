"""The series route: L is lower triangular on powers of x, so sweep upward. It needs no P_r."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from flint import arb_mat

from abeltau.balls.numbers import Matrix, Poly, matrix, polynomial
from abeltau.muntz.bases import Basis
from abeltau.tau.band import Band, RightSides, TauSolution, solve_bordered, solve_linear
from abeltau.watch import check_time


def solve_by_series(band: Band, forcing: Sequence[Poly], basis: Basis, degree: int) -> TauSolution:
    """Cut each column's series at the degree, and choose τ to leave nothing above it."""
    sides = RightSides(forcing, basis, degree, band.heights)
    blocks = _sweep(
        band, lambda power: sides.block([power] * band.size), degree, max(band.heights), keep=False
    )
    rows = [
        row
        for above in range(1, max(band.heights) + 1)
        for row, height in zip(blocks[degree + above].tolist(), band.heights, strict=True)
        if above <= height
    ]
    perturbed, tau = sides.perturbed(solve_bordered(rows))
    return TauSolution(local_series(band, perturbed, degree), tau)


def local_series(band: Band, forcing: Sequence[Poly], degree: int) -> list[Poly]:
    """Return the power series in x of the solution of L y = forcing, up to this degree."""
    blocks = _sweep(
        band, lambda power: matrix(band.size, 1, [g[power] for g in forcing]), degree, 0, keep=True
    )
    return [
        polynomial([blocks[power][j, 0] for power in range(degree + 1)]) for j in range(band.size)
    ]


def _sweep(
    band: Band, side: Callable[[int], Matrix], degree: int, above: int, keep: bool
) -> dict[int, Matrix]:
    """Return the series' coefficients up to the degree, and what they leave over above it."""
    band.extend(degree + 1)
    size, reach = band.size, max(band.heights)
    keys: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for key in band.diagonals:
        keys[key[2]].append(key)
    level = keys.pop(0, None)
    blocks: dict[int, Matrix] = {}
    for power in range(degree + above + 1):
        check_time()
        block = side(power)
        for shift, own in keys.items():
            if 0 <= power - shift <= degree:
                block += band.block(own, [power - shift] * size) * blocks[power - shift]
        if level and power <= degree:
            block = solve_linear(arb_mat(size, size, 1) - band.block(level, [power] * size), block)
        blocks[power] = block
        if not keep:
            blocks.pop(power - reach - 1, None)
    return blocks
