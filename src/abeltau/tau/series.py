"""The series route: L is lower triangular on powers of x, so sweep upward. It needs no P_r."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from flint import arb, arb_mat

from abeltau.balls.numbers import Matrix, Poly, absolute_sum, matrix, polynomial, widened
from abeltau.proof.muntz.operator import Operator
from abeltau.tau.band import Band, ImageBand, RightSides, TauSolution, solve_bordered, solve_linear
from abeltau.tau.bases import Basis
from abeltau.watch import check_time


def estimate_by_series(
    operator: Operator, forcing: Sequence[Poly], basis: Basis, degree: int
) -> TauSolution:
    """Sweep in midpoints, where balls would swell. The radius is only the size of the residual.

    A proof needs no more than a small residual, and this costs far less than a dense solve.
    """
    solution = solve_by_series(ImageBand(operator), forcing, basis, degree, enclose=False)
    polys = []
    images = operator.apply(solution.polys, {})
    for y, image, g, tau in zip(solution.polys, images, forcing, solution.tau, strict=True):
        left = sum((basis.polynomial(degree + 1 + k) * c for k, c in enumerate(tau)), g) - image
        polys.append(y + widened(arb(0), absolute_sum(left.coeffs())))
    return TauSolution(polys, solution.tau)


def solve_by_series(
    band: Band, forcing: Sequence[Poly], basis: Basis, degree: int, enclose: bool = True
) -> TauSolution:
    """Cut each column's series at the degree, and choose τ to leave nothing above it."""
    sides = RightSides(forcing, basis, degree, band.heights)
    blocks = _sweep(
        band,
        lambda power: sides.block([power] * band.size),
        degree,
        max(band.heights),
        keep=False,
        enclose=enclose,
    )
    rows = [
        row
        for above in range(1, max(band.heights) + 1)
        for row, height in zip(blocks[degree + above].tolist(), band.heights, strict=True)
        if above <= height
    ]
    perturbed, tau = sides.perturbed(solve_bordered(rows, enclose))
    return TauSolution(local_series(band, perturbed, degree, enclose), tau)


def local_series(
    band: Band, forcing: Sequence[Poly], degree: int, enclose: bool = True
) -> list[Poly]:
    """Return the power series in x of the solution of L y = forcing, up to this degree."""
    blocks = _sweep(
        band,
        lambda power: matrix(band.size, 1, [g[power] for g in forcing]),
        degree,
        0,
        keep=True,
        enclose=enclose,
    )
    return [
        polynomial([blocks[power][j, 0] for power in range(degree + 1)]) for j in range(band.size)
    ]


def _sweep(
    band: Band, side: Callable[[int], Matrix], degree: int, above: int, keep: bool, enclose: bool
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
        blocks[power] = block if enclose else block.mid()
        if not keep:
            blocks.pop(power - reach - 1, None)
    return blocks
