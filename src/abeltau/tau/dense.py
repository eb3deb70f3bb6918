"""The dense route in balls: one linear solve, for kernels whose band is as wide as the degree.

The top h_i coefficients of L Y fix τ, and eliminating τ leaves Π_N L Y = Π_N G.
"""

from collections.abc import Sequence

from flint import arb_poly

from abeltau.balls.numbers import Ball, Poly, matrix, padded, polynomial
from abeltau.proof.muntz.delays import power_factors
from abeltau.proof.muntz.operator import Operator
from abeltau.tau.band import TauSolution, linear_terms, pair_heights, solve_linear
from abeltau.tau.bases import Basis


def solve_densely(
    operator: Operator, forcing: Sequence[Poly], basis: Basis, degree: int
) -> TauSolution:
    size, length = operator.form.size, degree + 1
    images = [
        [arb_poly([int(i == j)]).left_shift(power) for j in range(size) for power in range(length)]
        for i in range(size)
    ]
    for term, column in linear_terms(operator):
        inner = operator.models.of(term.inner).poly
        for power in range(length):
            images[term.row][column * length + power] -= operator.image(term, inner, power)
    for delay in operator.form.delays:
        for power, factor in enumerate(power_factors(delay, operator.form.gamma, length)):
            images[delay.row][delay.column * length + power] -= arb_poly([factor]).left_shift(power)

    galerkin: list[Ball] = []
    tau_maps = []
    for row, heights in zip(images, pair_heights(operator), strict=True):
        height, unknowns = max(heights), size * length
        columns = [padded(image, length + height) for image in row]
        low = matrix(
            unknowns, length, [c for column in columns for c in column[:length]]
        ).transpose()
        high = matrix(
            unknowns, height, [c for column in columns for c in column[length:]]
        ).transpose()
        moments = [
            c
            for k in range(height)
            for c in [*[0] * k, *basis.moments(length + k, degree + height)]
        ]
        tau_maps.append(matrix(height, height, moments) * high)
        perturbations = [
            c for k in range(height) for c in padded(basis.polynomial(length + k), length)
        ]
        galerkin += (
            low - matrix(height, length, perturbations).transpose() * tau_maps[-1]
        ).entries()

    rhs = matrix(size * length, 1, [c for g in forcing for c in padded(g, length)])
    solution = solve_linear(matrix(size * length, size * length, galerkin), rhs)
    values = solution.entries()
    return TauSolution(
        [polynomial(values[j * length : (j + 1) * length]) for j in range(size)],
        [list((tau_map * solution).entries()) for tau_map in tau_maps],
    )
