"""The tasks of a study, as a worker runs them: one degree, or the reference solution."""

import os
import threading
import time
from functools import lru_cache

from abeltau import limits
from abeltau.balls import decimals
from abeltau.balls.numbers import largest
from abeltau.balls.precision import BOUND_BITS, working_precision
from abeltau.errors import AbelTauError
from abeltau.problem.problem import Problem
from abeltau.solution.component import Component
from abeltau.solving.degrees import DegreeSolver, Norms
from abeltau.studies.exact import compare_with_exact
from abeltau.studies.runner import Json
from abeltau.studies.sketch import sketch, sketch_solution

_TAU_DIGITS = 6  # More digits round the norms of τ less, and lengthen each row.
_SKETCHED_DEGREES = 6  # More show the errors of more degrees, and crowd the figure and the journal.


class _Bench:
    """The solver of one study. A reference that fails is not attempted again for each degree."""

    def __init__(self, work: Json) -> None:
        self.task, self.work, self.failure = (work, limits.memory_bytes()), work, None
        problem = Problem.from_dict(work["problem"])
        self.solver = DegreeSolver(problem, work["degrees"][-1], **work["options"])
        try:
            self.reference = self.solver.reference
        except AbelTauError as error:
            self.failure = error


class Workshop:
    """Keeps the bench of the latest study. Threads take turns at it."""

    def __init__(self) -> None:
        self._bench: _Bench | None = None
        self._turn = threading.Lock()

    def measure(self, work: Json, degree: int | None) -> Json:
        """Return the row of a degree, or for None what is known of the reference solution."""
        with self._turn:
            if self._bench is None or self._bench.task != (work, limits.memory_bytes()):
                self._bench = None  # Free the old tables before building new ones.
                self._bench = _Bench(work)
            if self._bench.failure is not None:
                raise self._bench.failure.with_traceback(None)
            return _reference(self._bench) if degree is None else _row(self._bench, degree)


@lru_cache(maxsize=1)
def workshop_of(process: int) -> Workshop:
    """A forked worker gets its own, since it may have inherited a lock that is held."""
    return Workshop()


def measure_in_worker(work: Json, degree: int | None) -> Json:
    return workshop_of(os.getpid()).measure(work, degree)


def _reference(bench: _Bench) -> Json:
    reference = bench.reference
    bounds = {name: decimals.upper(reference[name].error_bound) for name in reference}
    return {
        "reference": {"degree": reference.degree, "error_bound": bounds},
        "exact": compare_with_exact(reference),
        "sketches": sketch_solution(reference),
    }


def _row(bench: _Bench, degree: int) -> Json:
    began = time.perf_counter()
    solution = bench.solver.solve(degree)
    norms, described = bench.solver.norms(solution), solution.to_json()["unknowns"]
    row = {
        "degree": degree,
        "certified": True,
        "precision": solution.precision,
        "method": solution.method,
        "unknowns": {
            name: _unknown(solution[name], described[name], norms[name]) for name in solution
        },
        "seconds": f"{time.perf_counter() - began:.3f}",
    }
    if _is_sketched(degree, bench.work["degrees"]):
        row["sketches"] = {
            name: sketch(own.error_series, own.error_spread)
            for name, own in norms.items()
            if not solution[name].error_is_zero
        }
    return row


def _is_sketched(degree: int, degrees: list[int]) -> bool:
    """A figure has room for the pointwise errors of a few degrees only."""
    gaps = _SKETCHED_DEGREES - 1
    return any(degree == degrees[round(k * (len(degrees) - 1) / gaps)] for k in range(gaps + 1))


def _unknown(component: Component, described: Json, norms: Norms) -> Json:
    with working_precision(BOUND_BITS):
        tau_max, tau_is_zero = largest(component.tau), all(c.contains(0) for c in component.tau)
        ratio = None
        if not (tau_is_zero or component.error_is_zero):
            ratio = decimals.nearest(component.error_bound / tau_max, 3)
        return {
            **{key: value for key, value in described.items() if key not in ("budget", "values")},
            "error_l2_lower": decimals.lower(norms.l2_error.abs_lower()),
            "error_l2_bound": decimals.upper(norms.l2_error),
            "tau_max": decimals.upper(tau_max, _TAU_DIGITS),
            "tau_is_zero": tau_is_zero,
            "perturbation_sup": decimals.upper(norms.perturbation_sup),
            "perturbation_l2": decimals.upper(norms.perturbation_l2, _TAU_DIGITS),
            "ratio": ratio,
        }
