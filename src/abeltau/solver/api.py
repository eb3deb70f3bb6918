"""The entry point, `solve`."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from abeltau import limits
from abeltau.errors import CertificationError, InputError
from abeltau.problem.problem import Problem, as_problem
from abeltau.reduction.second_kind import normal_form
from abeltau.solution import Solution
from abeltau.solution.cross_check import WrongReduction
from abeltau.solution.record import Record
from abeltau.solver.degrees import DegreeSolver
from abeltau.solver.engine import Engine
from abeltau.solver.failures import explaining_failures
from abeltau.solver.options import Options, read_digits, read_seconds, whole_number
from abeltau.watch import OutOfTime, Watch, at_most, watching

_FIRST_RUNG = 12


def solve(
    problem: Problem | str,
    digits: int | None = None,
    degree: int | None = None,
    *,
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
    precision: int | None = None,
    basis: str = "auto",
    method: str = "auto",
    as_printed: bool = False,
    certify: bool = True,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Solve a problem, or equations given as text, with a proved bound on the whole interval.

    With `digits` (30 by default) each error is at most 10^(−digits)·min(1, sup |y|). With `degree`
    the result is the Tau solution of that degree, and its error is bounded from both sides.
    `interval` and `parameters` complete a text, or replace those of a `Problem`.
    `precision` fixes the working precision in bits. `progress` is told each phase as it starts.

    Raises InputError for a problem that is malformed, unsupported or past a limit, and
    CertificationError if the bound is not proved, or not within `time_limit` seconds.
    """
    problem = as_problem(problem, interval, parameters)
    if digits is not None and degree is not None:
        raise InputError("Both digits and degree are given. Give one: each decides the other.")
    time_limit, goal = read_seconds(time_limit), read_digits(digits)
    options, finished = Options(basis, method, as_printed, precision), list[Record]()
    with watching(Watch(progress)) as watch:
        try:
            with at_most(time_limit):
                if degree is not None:
                    degree = whole_number(degree, "degree", 0, limits.DEGREE)
                    solver = DegreeSolver(problem, degree, **vars(options))
                    record = solver.certified(degree) if certify else solver.uncertified()
                    return Solution(record, watch.timings)
                engine = Engine(problem, normal_form(problem), options)
                with explaining_failures(engine):
                    for rung in _rungs(goal) if time_limit and certify else [goal]:
                        finished.append(_to_digits(engine, rung, certify))
                return Solution(finished[-1], watch.timings)
        except OutOfTime:
            cause = f"The time limit of {time_limit:g} s was reached"
            if not finished:
                raise CertificationError(f"{cause}, with nothing certified. Raise it.") from None
            message = f"{cause}. The best certified result has fewer digits. Raise the limit."
        except CertificationError as error:
            if not finished or isinstance(error, WrongReduction):
                raise
            message = str(error)
    raise CertificationError(message, Solution(finished[-1], watch.timings))


def _rungs(digits: int) -> list[int]:
    """Under a time limit fewer digits come first, so that there is a result at any time."""
    return [*_rungs(max(digits // 4, _FIRST_RUNG)), digits] if digits > _FIRST_RUNG else [digits]


def _to_digits(engine: Engine, digits: int, certify: bool) -> Record:
    bits = digits * math.log2(10)
    if not certify:
        return engine.uncertified(bits)
    return engine.proved_record(engine.certified(bits, relative=True))
