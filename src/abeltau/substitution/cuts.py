"""Where an integral is split and a stencil must stop: at singular points, and where pieces meet."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter

from flint import arb

# Breaks whose distances from an end grow by this factor only grade the mesh. A larger value splits
# at more of them, which is sharper and costs panels.
_GRADED = 1.5
# A piece this short, relative to its place, marks a feature. A larger value finds milder ones, and
# takes ordinary pieces for them.
_FOCUSED = 2.0**-12
_MOST_FOCI = 64  # More keep later features, and lengthen the search before each integral.


class Cuts:
    """All places are values of the variable. `breaks` are the rising shares where pieces meet."""

    def __init__(self, left: arb, length: arb, breaks: Sequence[arb]) -> None:
        self._left, self._length, self._shares = left, length, breaks
        self._breaks, self._foci = self._placed(_telling(breaks)), self._placed(_foci(breaks))
        self._singular: list[arb] = []

    def add_singular(self, shares: Sequence[arb]) -> None:
        """Take in the rising singular points. Each replaces the focus that only comes near it."""
        self._singular, reach = self._placed(shares), self._length * _FOCUSED
        self._foci = [x for x in self._foci if not _inside(self._singular, x - reach, x + reach)]

    def between(self, lower: arb, upper: arb, most: float) -> list[arb]:
        """Return all the cuts, or if they are too many, those that tell most."""
        singular, breaks = (_inside(x, lower, upper) for x in (self._singular, self._breaks))
        if len(singular) + len(breaks) > most:
            foci = [x for x in self._foci if lower < x < upper]
            return sorted([*singular, *foci][: int(most)], key=arb.mid)
        breaks = [x for x in breaks if not _touches(singular, x)]
        return sorted([*singular, *breaks], key=arb.mid)

    def room(self, t: arb) -> arb | None:
        """Return the distance to the nearest singular point, if there is one."""
        k = bisect_left(self._singular, t.mid())
        distances = (abs(t - x).mid() for x in self._singular[max(k - 1, 0) : k + 1])
        return min(distances, default=None)

    def has_piece_within(self, lower_share: arb, upper_share: arb) -> bool:
        return len(_inside(self._shares, lower_share, upper_share)) > 1

    def _placed(self, shares: Sequence[arb]) -> list[arb]:
        return [self._left + self._length * x for x in shares]


def _inside(rising: Sequence[arb], lower: arb, upper: arb) -> Sequence[arb]:
    return rising[bisect_right(rising, lower) : bisect_left(rising, upper)]


def _touches(rising: Sequence[arb], x: arb) -> bool:
    return bisect_left(rising, x) < bisect_right(rising, x)


def _foci(breaks: Sequence[arb]) -> list[arb]:
    """Return where pieces are far shorter than those around, as at a jump; the shortest first."""
    lengths = [(end - start).mid() for start, end in pairwise(breaks)]
    valleys = [
        (here, start)
        for start, before, here, after in zip(
            breaks[1:], lengths, lengths[1:], lengths[2:], strict=False
        )
        if before > here <= after and here < start * _FOCUSED
    ]
    return [start for _, start in sorted(valleys, key=itemgetter(0))[:_MOST_FOCI]]


def _telling(breaks: Sequence[arb]) -> list[arb]:
    """Leave out the breaks that only grade a mesh toward an end, as the rule itself does."""
    ends = [arb(0), *(x for x in breaks if 0 < x < 1), arb(1)]
    return [
        here
        for before, here, after in zip(ends, ends[1:], ends[2:], strict=False)
        if not (_grade(before, here, after) or _grade(1 - after, 1 - here, 1 - before))
    ]


def _grade(nearer: arb, here: arb, farther: arb) -> bool:
    return not (here < _GRADED * nearer or farther < _GRADED * here)
