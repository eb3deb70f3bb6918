"""Tau solutions of many degrees for a study, with further norms of each."""

import math
from dataclasses import dataclass

from flint import arb

from abeltau import limits
from abeltau.balls import chebyshev
from abeltau.balls.numbers import Ball, absolute_sum, log2, magnitude, widened
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import reporting_faults
from abeltau.problem.problem import Problem
from abeltau.proof.muntz.measure import error_series
from abeltau.search.one_piece.degrees import Degrees
from abeltau.search.options import Options, whole_number
from abeltau.solution import Solution
from abeltau.solving.answer import answer
from abeltau.watch import Watch, watching


@dataclass(frozen=True)
class Norms:
    """The true L² error, a bound on sup |H_N|, and the L² norm of H_N, on the unit interval.

    `error_series` is a Chebyshev series within `error_spread` of y_N − y.
    """

    l2_error: arb
    perturbation_sup: arb
    perturbation_l2: arb
    error_series: list[Ball]
    error_spread: arb


class DegreeSolver:
    """The result for a degree depends on the largest degree given here, never on earlier calls."""

    def __init__(
        self,
        problem: Problem,
        largest_degree: int,
        *,
        basis: str = "auto",
        method: str = "auto",
        as_printed: bool = False,
        precision: int | None = None,
    ) -> None:
        self._problem, self._options = problem, Options(basis, method, as_printed, precision)
        self._largest = whole_number(largest_degree, "degree", 0, limits.DEGREE)
        with reporting_faults():
            self._degrees = Degrees(problem, self._largest, self._options)

    @property
    def reference(self) -> Solution:
        with reporting_faults():
            return answer(self._degrees.reference(), self._problem)

    def solve(self, degree: int) -> Solution:
        degree = whole_number(degree, "degree", 0, self._largest)
        with reporting_faults(), watching(Watch()) as watch:
            return answer(self._degrees.certified(degree), self._problem, watch.timings)

    def norms(self, solution: Solution) -> dict[str, Norms]:
        """Return further norms of a solution that `solve` gave."""
        certificate, gamma = solution._record.certificate, solution.gamma
        assert certificate is not None
        basis, result = self._options.basis_for(gamma), {}
        for k, name in enumerate(solution.unknowns):
            tau, first = solution[name].tau, solution.degree + 1
            with working_precision(6 * (first + len(tau)) + 2 * BOUND_BITS):
                scale = log2(absolute_sum(tau))
                digits = BOUND_BITS - (math.floor(scale) if math.isfinite(scale) else 0)
                middle = basis.combination([c.mid() for c in tau], first)
                series, rounding = chebyshev.from_powers(middle, digits)
            with working_precision(BOUND_BITS):
                spread = absolute_sum(c.rad() * basis.sup(j) for j, c in enumerate(tau, first)) * 2
                gap, lost = error_series(certificate, k)
                result[name] = Norms(
                    l2_error=widened(chebyshev.l2_norm(gap, gamma), lost),
                    perturbation_sup=magnitude(
                        chebyshev.sup_enclosure(series)[1] + rounding + spread
                    ),
                    perturbation_l2=widened(chebyshev.l2_norm(series, gamma), rounding + spread),
                    error_series=gap,
                    error_spread=lost,
                )
        return result
