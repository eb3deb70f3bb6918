"""Taylor coefficients of the data at the left end. They serve the local series, and no bound."""

from flint import acb, arb, ctx, fmpq

from abeltau.algebra.endpoint import Factor, Z
from abeltau.algebra.evaluation import Program, Singular, is_real
from abeltau.algebra.expression import Expr
from abeltau.balls.numbers import (
    Ball,
    excess_bits,
    magnitude,
    polynomial,
    power_of_two,
    widened,
)
from abeltau.balls.precision import working_precision
from abeltau.errors import InputError
from abeltau.form.lattice import root_steps
from abeltau.proof.muntz.mixed import MixedModel
from abeltau.proof.muntz.models import Model, Models, is_polynomial

# The samples lie on a circle 2^this inside the bound's. More take fewer points, but more precision.
_INNER_BITS = 8
# Discs down to 2^(−this) are tried. More admit a closer singularity, at that many bits a term.
_SMALLEST_RADIUS_BITS = 80


class TaylorModels(Models):
    """Each factor's first Taylor coefficients in x, in balls, in place of its model."""

    def __init__(self, gamma: int, length: int) -> None:
        super().__init__(gamma, ctx.prec)
        self._length = length

    def of(self, factor: Factor) -> Model:
        if is_polynomial(factor, self.gamma):
            return super().of(factor)
        step = root_steps(factor.lattice, self.gamma)
        spread: list[Ball] = [arb(0)] * self._length
        spread[::step] = _coefficients(factor, len(spread[::step]))
        return Model(polynomial(spread), arb(0))

    def on_square(self, regular: Expr) -> MixedModel:
        raise InputError("The local series needs kernels that separate. Solve the problem instead.")


def _coefficients(factor: Factor, count: int) -> list[Ball]:
    """Use Cauchy's formula by the trapezoidal rule, on a circle of radius r = qR.

    If |f| ≤ M on the disc of radius R, then n points give the k-th coefficient to within
    M·R^(−k)·q^n/(1 − q^n).
    """
    proving = Program(factor.regular, [Z], proving=True)
    for scale in range(1, _SMALLEST_RADIUS_BITS):
        side = arb(0, power_of_two(-scale))
        try:
            bound = magnitude(proving(acb(side, side)))
        except Singular:
            continue
        if bound.is_finite():
            break
    else:
        raise InputError("The data are singular too close to the left end for a local series.")
    bits = ctx.prec + count * scale + excess_bits(bound)
    points = max(count, bits // _INNER_BITS + 1)
    with working_precision(bits + count * _INNER_BITS + 32):
        function, radius = Program(factor.regular, [Z]), power_of_two(-scale - _INNER_BITS)
        sums = acb.dft(
            [function(radius * acb(fmpq(2 * k, points)).exp_pi_i()) for k in range(points)]
        )
        error = 2 * bound * power_of_two(-_INNER_BITS * points)
        values = [
            widened(sums[k] / points / radius**k, error * power_of_two(scale * k))
            for k in range(count)
        ]
    return [value.real for value in values] if is_real(factor.regular) else values
