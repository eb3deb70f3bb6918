"""A kernel that does not separate, on powers, by a polynomial model in Z and V.

Z^m V^k maps ξ^l to a Beta value times x^(l + m·step).
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb, arb_poly

from abeltau import limits
from abeltau.algebra.endpoint import V, Z
from abeltau.algebra.evaluation import Program
from abeltau.balls.numbers import (
    Ball,
    Matrix,
    Poly,
    excess_bits,
    integer_power,
    matrix,
    padded,
    polynomial,
)
from abeltau.balls.precision import working_precision
from abeltau.form.kernels import General, Part
from abeltau.form.lattice import root_steps
from abeltau.proof.effort import metered
from abeltau.proof.muntz.kernels.questions import OnTriangle, PowerKernel
from abeltau.proof.muntz.mixed import MixedModel
from abeltau.proof.muntz.models import Models
from abeltau.proof.muntz.tables import Tables
from abeltau.watch import check_time, spend

# Powers whose images share a matrix. More save calls, and store more zeros.
_BLOCK = 48
# Blocks that one product builds. More share more of the moments, and hold more memory at once.
_BLOCKS_AT_ONCE = 10


class GeneralOnPowers(PowerKernel):
    def __init__(self, kernel: General) -> None:
        self._kernel, self._mixed = kernel, kernel.mixed_factor

    def model(self, models: Models) -> MixedModel:
        return models.on_square(self._mixed.regular)

    def integral(self, tables: Tables, f: Poly, inner: Fraction, power: int) -> Poly:
        f = f.left_shift(power)
        result, blocks = arb_poly(), self._blocks(tables, inner, f.length())
        spend(limits.product_work(f.length() * self.model(tables.models).rows, tables.bits))
        for first in range(0, f.length(), _BLOCK):
            if (part := f.right_shift(first).truncate(_BLOCK)).length():
                image = blocks[first // _BLOCK] * matrix(_BLOCK, 1, padded(part, _BLOCK))
                result += polynomial(image.entries()).left_shift(first)
        return result.right_shift(power)

    def height(self, models: Models) -> int:
        model = self.model(models)
        return (model.rows - 1) * model.stride * root_steps(self._mixed.outer_lattice, models.gamma)

    def cancelled_bits(self, models: Models) -> int:
        return excess_bits(self.model(models).coefficient_sum)

    def on_triangle(self, gamma: int) -> OnTriangle:
        return part_on_triangle(self._mixed, gamma)

    def prepare(
        self, tables: Callable[[], Tables], models: Models, inner: Fraction, degree: int
    ) -> None:
        spend(6e-6 * self.model(models).rows * degree)
        self._blocks(tables(), inner, degree + 1)

    def _blocks(self, tables: Tables, inner: Fraction, length: int) -> list[Matrix]:
        """Return the images of this many powers, as columns. They are costly, so they are kept."""
        blocks = tables.images.setdefault((self._kernel, inner), [])
        while (missing := -(-length // _BLOCK) - len(blocks)) > 0:
            check_time()
            gamma, model = tables.gamma, self.model(tables.models)
            outer_step, inner_step = (root_steps(n, gamma) for n in self._mixed.lattices)
            start = tables.steps(inner) + len(blocks) * _BLOCK + gamma
            kept = missing + sum(map(len, tables.images.values()))
            limits.require_memory(2 * kept * model.rows * _BLOCK, tables.bits, "This kernel")
            zeros = kept * self.height(tables.models) * _BLOCK  # Between the rows of a block.
            limits.require_memory(3 * zeros // 4, 0, "This kernel")
            count = min(missing, _BLOCKS_AT_ONCE) * _BLOCK
            moments = count + model.degree_in_v * inner_step
            products = model.coefficients * count + model.rows * moments
            spend(limits.product_work(products, tables.bits))
            betas = tables.gammas.betas(tables.steps(self._kernel.order), start, moments)
            with working_precision(tables.bits):
                lines = model.integrated(betas, inner_step, count)
            step = outer_step * model.stride
            blocks += [_staggered(lines, first, step) for first in range(0, count, _BLOCK)]
        return blocks


def part_on_triangle(part: Part, gamma: int) -> OnTriangle:
    """Return a part of two lattices as a function of boxes."""
    program = Program(part.regular, [Z, V], proving=True)
    outer, ratio = (root_steps(n, gamma) for n in part.lattices)
    return metered(
        lambda x, v: program(integer_power(x, outer), integer_power(v, ratio)), part.regular
    )


def _staggered(lines: Sequence[Sequence[Ball]], first: int, step: int) -> Matrix:
    """Return the matrix with a block of line m on the diagonal that starts in row m·step."""
    height = _BLOCK + (len(lines) - 1) * step
    entries: list[Ball] = [arb(0)] * (height * _BLOCK)
    for m, line in enumerate(lines):
        entries[m * step * _BLOCK : (m * step + _BLOCK) * _BLOCK : _BLOCK + 1] = line[
            first : first + _BLOCK
        ]
    return matrix(height, _BLOCK, entries)
