"""What a figure needs of a polynomial, in machine floats. Nothing here is a bound."""

import math
from collections.abc import Sequence

from flint import arb

from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, absolute_sum, log10, parts, polynomial, power_of_two
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.figures.subjects import Sketch
from abeltau.solution import Solution

_KEPT_BITS = 50  # Nearly all that a float holds. Fewer bits shorten a sketch, and blur it.


def sketch(series: Sequence[Ball], error: arb) -> Sketch:
    with working_precision(BOUND_BITS):
        size = absolute_sum(series)
        kept = chebyshev.trimmed(series, size * power_of_two(-_KEPT_BITS))[0] or [arb(0)]
        blur = log10(error + size * power_of_two(-_KEPT_BITS))
        decade = 0 if size.is_zero() else math.floor(log10(size))
        scale = arb(10) ** -decade
        return {
            "decade": decade,
            "parts": [[float(c * scale) for c in part] for part in parts(kept)],
            "blur": blur - decade if math.isfinite(blur) else None,
        }


def sketch_solution(solution: Solution) -> dict[str, Sketch]:
    with working_precision(BOUND_BITS):
        return {
            name: sketch(
                chebyshev.exact_series(polynomial(solution[name].coefficients)),
                solution[name].error_bound,
            )
            for name in solution
        }
