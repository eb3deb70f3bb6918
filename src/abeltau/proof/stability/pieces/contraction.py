"""The stability bound of one piece, for a linear problem on a lattice.

Its constant holds for every bounded residual, and does not depend on the solution. Residuals after
a piece do not reach it, so they may be taken as 0.
"""

import numpy as np

from abeltau.balls.numbers import absolute_sum, excess_bits, largest
from abeltau.errors import CertificationError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.series import Balls, balls, filled, magnitudes, to_array
from abeltau.proof.stability.one_piece.linearised import Linearised
from abeltau.proof.stability.one_piece.resolvent import Resolvent
from abeltau.proof.stability.pieces.witness import Contraction
from abeltau.watch import spend


def can_contract(form: NormalForm) -> bool:
    return form.is_linear and form.on_lattice


def _work(resolvent: Resolvent) -> float:
    """Each slope gives a polynomial in each row, which is squared and evaluated on a grid."""
    polys = [z for row in resolvent.rows for z in row]
    numbers = [*resolvent.shifts, *(c for z in polys for c in z.coeffs())]
    words = 2 + excess_bits(absolute_sum(numbers)) / 16
    longest: int = max(z.length() for z in polys)
    return len(resolvent.rows) * len(resolvent.shifts) * longest * words * 1e-5


class ContractionBound:
    def __init__(self, form: NormalForm, witness: Contraction) -> None:
        if not can_contract(form):
            raise CertificationError("A resolvent does not apply to its problem.")
        if not (witness.resolvent.fits(form) and witness.rate >= 0):
            raise CertificationError("Its resolvent does not fit its problem.")
        spend(_work(witness.resolvent))
        constants = Linearised(form, None, (), witness.resolvent).constants(witness.rate)
        if constants is None:
            raise CertificationError("Its resolvent does not bound the growth of errors.")
        self._constants = to_array(constants)

    def errors(self, residuals: Balls) -> Balls:
        so_far, rows = filled(residuals.shape[1]), []
        for own in residuals:
            so_far = balls(list(map(largest, zip(so_far, own, strict=True))))
            rows.append(self._constants @ so_far)
        return magnitudes(np.array(rows))
