"""Keep the pieces of implicit equations on one branch, and notice where that branch folds."""

import itertools

import numpy as np

from abeltau.algebra.endpoint import Z
from abeltau.algebra.selections import selections_in
from abeltau.balls.floats import NotEnclosed
from abeltau.balls.numbers import largest, log2
from abeltau.form.normal_form import NormalForm
from abeltau.proof.mesh.ledger import Entry
from abeltau.proof.mesh.series import Balls, Series, filled
from abeltau.proof.stability.pieces.inverse import Inverter
from abeltau.proof.stability.pieces.slopes import RESOLUTION

# The inverse is resolved to so many bits, up to this level. More sharpen the stability bound, and
# add pieces where the solution itself is plain.
_INVERSE_BITS, _LONG_LEVEL = 12, 12
_DEPTH_STEP = 4  # Halvings between two looks at the inverse. Fewer stop sooner, and may be wrong.
_FOLD_DEPTH = 32  # Halvings toward a fold. More pass nearer to another branch, and cost time.
_STEEPER = 0.5  # Bits that the inverse gains between two looks. A fold gives 2; fewer take more.


class Branch:
    """The branch through `start`."""

    def __init__(self, form: NormalForm, start: Balls) -> None:
        self.start, self._count = start, len(form.sides)
        self._inverter, self._zeros = Inverter(form, RESOLUTION), filled(form.size)
        tests = (node.test for side in form.sides for node in selections_in(side.left.regular))
        self._has_kinks = any(test.symbols - {Z} for test in tests)
        self._size = 0.0
        self._sizes_by_depth: list[float] = []

    def goes_on_in(self, entry: Entry, before: Entry | None) -> bool:
        """Say whether the proof will find this piece on the branch."""
        if before is None:
            start = Series(self.start[None, :], self._zeros)
            before = Entry(entry.piece, start, self._zeros, self._zeros)
        try:
            inverse = self._inverter.on(entry, before, self._zeros)
        except NotEnclosed:
            return False
        sups, slacks = (
            np.array([log2(largest(row)) for row in bounds.reshape(self._count, -1)])
            for bounds in (inverse.bounds, inverse.slack)
        )
        is_resolved = np.all(slacks <= sups - _INVERSE_BITS) or self._has_kinks
        if not (is_resolved or entry.piece.cell.level >= _LONG_LEVEL):
            return False
        self._size = float(sups.max())
        return True

    def folds(self, depth: int) -> bool:
        """The pieces keep shrinking toward one point, and the inverse keeps growing."""
        del self._sizes_by_depth[depth // _DEPTH_STEP + 1 :]
        while len(self._sizes_by_depth) <= depth // _DEPTH_STEP:
            self._sizes_by_depth.append(self._size)
        recent = self._sizes_by_depth[-4:]
        return depth >= _FOLD_DEPTH and all(b > a + _STEEPER for a, b in itertools.pairwise(recent))

    @property
    def has_steepened(self) -> bool:
        """Whether it was heading for a fold, where the pieces could not go on."""
        sizes = list(dict.fromkeys(self._sizes_by_depth))[-3:]
        return len(sizes) == 3 and sizes[-1] > sizes[0] + 2 * _STEEPER
