"""Say by how many bits the proved residuals of some pieces exceed the tolerance."""

import math
from collections.abc import Sequence

import numpy as np

from abeltau.balls.floats import Array
from abeltau.balls.numbers import log2
from abeltau.proof.mesh.cells import Cell
from abeltau.proof.mesh.ledger import Ledger
from abeltau.proof.mesh.operator import Applied
from abeltau.proof.mesh.series import Balls
from abeltau.search.pieces.tolerance import Tolerance


def excesses(
    ledger: Ledger,
    tolerance: Tolerance,
    cells: Sequence[Cell],
    applied: Applied | None,
    fresh: Balls,
    sizes: Array,
) -> Array:
    """The arrays are by cell and unknown, and unknown j is about 2^sizes[j] so far."""
    bits = np.array([[tolerance.bits_at(cell.level)] for cell in cells])
    if applied is None:
        return np.asarray((logs(fresh) - (sizes - bits)).max(axis=1))
    levels, inherited = np.array([[cell.level] for cell in cells]), logs(applied.image.inherited)
    found = [logs(fresh) - np.maximum(sizes - bits, inherited - 3)]
    # What the integrands' models leave out is never forgotten.
    for group, models in zip(ledger.operator.groups, applied.integrands, strict=True):
        allowed = np.maximum(sizes[:, group.rows] + levels, logs(models.sups))
        found.append(logs(models.slack) - allowed + tolerance.bits + 2)
    return np.where(np.all(inherited < math.inf, axis=1), np.hstack(found).max(axis=1), math.inf)


def logs(values: Balls) -> Array:
    return np.array([log2(value) for value in values.flat]).reshape(values.shape)
