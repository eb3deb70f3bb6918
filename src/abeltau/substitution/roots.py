"""Find where a function on [0, 1] crosses or touches zero. It may miss roots: nothing is proved."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from flint import acb, arb

Sampler = Callable[[list[arb]], list[acb]]

# A root must lie between the closest probes of `jumps`. A smaller value costs more steps.
_ACCURACY = 2.0**-112
_MOST_STEPS = 40  # More steps locate flatter roots, and waste more on a pole.
_DIP_STEPS = 12  # More steps tell closer pairs of roots apart, and waste more on a shallow dip.
# A dip that falls by this factor touches zero. A larger value also takes near misses, at the cost
# of a needless point.
_TOUCHING = 2.0**-40


def roots(function: Sampler, grid: Sequence[arb], values: list[acb], most: int) -> list[arb]:
    """Return roots of the real and of the imaginary part, from the values on a rising grid."""
    found = []
    for part in (lambda z: z.real), (lambda z: z.imag):

        def real(x: arb, part: Callable[[acb], arb] = part) -> arb:
            return part(function([x])[0])

        signed = [(x, y.mid()) for x, y in zip(grid, map(part, values), strict=True) if _sign(y)]
        for root in _real_roots(real, signed):
            found.append(root)
            if len(found) == most:
                return found
    return found


def _real_roots(f: Callable[[arb], arb], samples: list[tuple[arb, arb]]) -> Iterator[arb]:
    for first, second in pairwise(samples):
        if (first[1] > 0) != (second[1] > 0):
            yield _crossing(f, *first, *second)
    for three in zip(samples, samples[1:], samples[2:], strict=False):
        (_, a), (_, b), (_, c) = three
        if (0 < b < a and b <= c) or (0 > b > a and b >= c):
            yield from _in_dip(f, list(three))


def _crossing(f: Callable[[arb], arb], a: arb, fa: arb, b: arb, fb: arb) -> arb:
    """The Illinois form of false position."""
    for _ in range(_MOST_STEPS):
        x = (b - fb * (b - a) / (fb - fa)).mid()
        if abs(b - a) < _ACCURACY or not _sign(fx := f(x)):
            break
        a, fa = (a, fa / 2) if (fx > 0) == (fb > 0) else (b, fb)
        b, fb = x, fx.mid()
    return x


def _in_dip(f: Callable[[arb], arb], three: list[tuple[arb, arb]]) -> Iterator[arb]:
    """Follow the vertices of parabolas down to a double root, or to a close pair of roots."""
    height = abs(three[0][1]) + abs(three[2][1])
    for _ in range(_DIP_STEPS):
        (a, fa), (b, fb), (c, fc) = three
        slope = (fb - fa) / (b - a)
        bend = ((fc - fb) / (c - b) - slope) / (c - a)
        x = ((a + b - slope / bend) / 2).mid()
        if not a < x < c:
            return
        if not _sign(fx := f(x)) or abs(fx) < height * _TOUCHING:
            yield x
            return
        if (fx > 0) != (fb > 0):
            yield from (_crossing(f, *end, x, fx.mid()) for end in (three[0], three[2]))
            return
        if not 4 * abs(fx) < abs(fa) + abs(fc) or x == b:
            return
        four = sorted([*three, (x, fx.mid())])
        three = four[:3] if abs(four[1][1]) < abs(four[2][1]) else four[1:]


def _sign(y: arb) -> int:
    return (y > 0) - (y < 0)
