"""Look for a singularity of a known function on the interval, or of a kernel on the triangle."""

from collections.abc import Callable

from flint import acb, arb

from abeltau.algebra.enclosure import enclose
from abeltau.algebra.endpoint import V, Z, factor_out
from abeltau.algebra.evaluation import Program, Singular, is_entire
from abeltau.algebra.expression import Expr
from abeltau.balls.cover import WHOLE, Cell, Unbounded, cover, position
from abeltau.balls.numbers import Ball
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.reduction.kernels import factor_mixed
from abeltau.reduction.quantities import T

_EDGE = 2.0**-5


def regular_part(expr: Expr) -> tuple[Expr, int]:
    """Return a function of the coordinates without its powers of them, and the lattice of its Z."""
    if len(expr.symbols) > 1:
        mixed = factor_mixed(expr)[2]
        return mixed.regular, mixed.outer_lattice
    factor = factor_out(expr, next(iter(expr.symbols), T))
    return factor.regular, factor.lattice


def singularity(regular: Expr) -> Unbounded | None:
    """Return None only if the function is proved holomorphic for 0 ≤ Z, V ≤ 1."""
    return None if is_entire(regular) else _failure(regular, lambda _: False)


def breakdown(regular: Expr, is_kernel: bool, continuous: bool = False) -> Unbounded | None:
    """Return None only if it is proved defined and bounded for 0 ≤ Z, V ≤ 1.

    A kernel must be holomorphic too, except where Z or V is 0: a mesh cannot follow a line.
    """

    def may_be_rough(boxes: list[arb]) -> bool:
        return not is_kernel or any(box < _EDGE and not box > 0 for box in boxes)

    return _failure(regular, may_be_rough, continuous)


def _failure(
    regular: Expr, may_be_rough: Callable[[list[arb]], bool], continuous: bool = False
) -> Unbounded | None:
    symbols = [Z, V] if V in regular.symbols else [Z]

    def bound(cell: Cell) -> Ball:
        boxes = [position(side).real for side in cell]
        try:
            return program(*map(acb, boxes))
        except Singular:
            if not may_be_rough(boxes):
                raise
        return enclose(regular, dict(zip(symbols, boxes, strict=True)), continuous)

    with working_precision(BOUND_BITS):
        program = Program(regular, symbols, proving=True)
        try:
            cover((WHOLE,) * len(symbols), bound, lambda *_: True)
        except Unbounded as error:
            return error
    return None
