"""The entry point, `solve`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from abeltau import limits
from abeltau.errors import InputError, reporting_faults
from abeltau.problem.problem import Problem, as_problem
from abeltau.search.front import Request, search
from abeltau.search.options import Options, read_digits, read_pieces, read_seconds, whole_number
from abeltau.solution import Solution
from abeltau.solving.answer import answer
from abeltau.watch import Watch, watching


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
    pieces: str = "auto",
    certify: bool = True,
    guess: object = None,
    time_limit: float | None = None,
    memory: float | str | None = None,
    progress: Callable[[str], None] | None = None,
    position: Callable[[float], None] | None = None,
) -> Solution:
    """Solve a problem, or equations given as text, with a proved bound on the whole interval.

    With `digits` (30 by default) each error is at most 10^(−digits)·min(1, sup |y|). With `degree`
    the result is the Tau solution of that degree, and its error is bounded from both sides.
    `interval` and `parameters` complete a text, or replace those of a `Problem`.
    `precision` fixes the working precision in bits. `pieces` is "auto", "one" or "many".
    `memory` is what one step may take: a number of GiB (1.5 by default), or a text such as "500MB".
    `guess` starts the search for the constants that a nonlinear problem's extra conditions fix.
    For implicit equations with several starts, it chooses the nearest.
    `progress` is told each phase as it starts, and `position` what share of the interval is done.

    Raises InputError for a problem that is malformed, unsupported or past a limit, and
    CertificationError if the bound is not proved, or not within `time_limit` seconds.
    """
    problem = as_problem(problem, interval, parameters)
    if digits is not None and degree is not None:
        raise InputError("Both digits and degree are given. Give one: each decides the other.")
    time_limit, goal = read_seconds(time_limit), read_digits(digits)
    options = Options(basis, method, as_printed, precision)
    pieces = read_pieces(pieces, options, degree)
    if degree is not None:
        degree = whole_number(degree, "degree", 0, limits.DEGREE)
    request = Request(goal, degree, options, pieces, certify, guess, time_limit)
    watch, promised = Watch(progress, position=position), certify and degree is None
    with reporting_faults(), limits.memory_limit(memory), watching(watch):
        return answer(search(problem, request), problem, watch.timings, goal if promised else None)
