"""Foresee from the data alone whether one piece is dearer than the mesh."""

import math

from abeltau.algebra.endpoint import Factor, V, Z
from abeltau.algebra.evaluation import Program, is_entire, is_real
from abeltau.balls.cover import position
from abeltau.balls.numbers import integer_power
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.form.lattice import root_steps
from abeltau.form.normal_form import NormalForm
from abeltau.proof.muntz.ellipse import best_ellipse
from abeltau.proof.muntz.models import is_polynomial
from abeltau.tau.linear import banded_work
from abeltau.watch import OutOfWork, work_left

_BITS = 24  # No solve asks less of its data. More would foresee a higher degree than some need.
# An ellipse asks for up to this many times the degree. A larger value leaves one piece later.
_GENEROSITY = 1.25
_FIRST_HEIGHT = 0.05  # Of the ellipse. A poor guess only costs a few more covers.
_BITS_PER_DEGREE = 3  # About what powers of x cancel, and so what a solve must carry.
_BASIS_WORK = 2e-7  # For the changes of basis of a solve, by the square of its degree, as measured.


def require_work_for_data(form: NormalForm) -> None:
    """Raise OutOfWork if a solve that can follow the forcing would take more work than is left."""
    if work_left() == math.inf:
        return
    known = {*form.forcing, *(term.inner for term in form.terms if term.is_source)}
    # Near a singularity an ellipse says little of the degree, so only entire data are judged.
    judged = (f for f in known if is_entire(f.regular) and not is_polynomial(f, form.gamma))
    degree = max((_degree(f, form.gamma) for f in judged), default=0)
    solve = banded_work(form.size, degree, _BITS_PER_DEGREE * degree)
    if solve + _BASIS_WORK * degree**2 > work_left():
        raise OutOfWork


def _degree(factor: Factor, gamma: int) -> int:
    step = root_steps(factor.lattice, gamma)
    with working_precision(BOUND_BITS):
        program = Program(factor.regular, [Z], proving=True)
        ellipse = best_ellipse(
            lambda cell: program(integer_power(position(*cell), step)),
            _BITS,
            _FIRST_HEIGHT,
            is_real(factor.regular),
        )
    return 0 if ellipse is None else math.floor(min(ellipse.points(_BITS) / _GENEROSITY, 1e6))


def has_kernel_of_ratio(form: NormalForm) -> bool:
    """Say whether a kernel depends on s/t alone. No short piece near the start makes it simpler."""
    parts = (part for term in form.terms for part in term.kernel.parts)
    return any(part.regular.symbols == {V} for part in parts)
