"""Look for a singularity of a known function on the interval, or of a kernel on the triangle."""

from collections.abc import Callable

from flint import arb

from abeltau.algebra.enclosure import enclose
from abeltau.algebra.endpoint import V, Z, factor_out
from abeltau.algebra.evaluation import Program, Singular, is_entire
from abeltau.algebra.expression import Call, Expr, walk
from abeltau.balls.cover import WHOLE, Cell, Unbounded, cover, position
from abeltau.balls.numbers import Ball
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.coordinates import T
from abeltau.reduction.kernel_splitting import factor_mixed


def regular_part(expr: Expr) -> tuple[Expr, int]:
    """Return a function of the coordinates without its powers of them, and the lattice of its Z."""
    if len(expr.symbols) > 1:
        mixed = factor_mixed(expr)[2]
        return mixed.regular, mixed.outer_lattice
    factor = factor_out(expr, next(iter(expr.symbols), T))
    return factor.regular, factor.lattice


def singularity(regular: Expr) -> Unbounded | None:
    """Return None only if the function is proved holomorphic for 0 ≤ Z, V ≤ 1."""
    return None if is_entire(regular) else _failure(regular, None)


def past_its_series(regular: Expr) -> Expr | None:
    """Look for a Mittag-Leffler function whose series is too long at the right end."""
    if not any(map(is_summed, walk(regular))):
        return None
    with working_precision(BOUND_BITS):
        try:
            Program(regular, [Z, V], proving=True)(arb(1), arb(1))
        except Singular as error:
            return error.node if is_summed(error.node) else None
    return None


def is_summed(node: Expr) -> bool:
    return isinstance(node, Call) and node.name in ("mittag_leffler", "prabhakar")


def breakdown(regular: Expr, continuous: bool = False) -> Unbounded | None:
    """Return None only if it is proved defined and bounded for 0 ≤ Z ≤ 1."""
    return _failure(regular, lambda box: enclose(regular, {Z: box}, continuous))


def _failure(regular: Expr, if_rough: Callable[[arb], Ball] | None) -> Unbounded | None:
    symbols = [Z, V] if V in regular.symbols else [Z]

    def bound(cell: Cell) -> Ball:
        try:
            return program(*map(position, cell))
        except Singular:
            if if_rough is None:
                raise
        return if_rough(position(cell[0]).real)

    with working_precision(BOUND_BITS):
        program = Program(regular, symbols, proving=True)
        try:
            cover((WHOLE,) * len(symbols), bound, lambda *_: True)
        except Unbounded as error:
            return error
    return None
