"""The entry point, `solve`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from abeltau import limits
from abeltau.errors import BrokenInvariant, CertificationError, InputError
from abeltau.problem.problem import Problem, as_problem
from abeltau.reduction.conditions.family import family_of
from abeltau.search.driver import Solver
from abeltau.search.options import Options, read_digits, read_pieces, read_seconds, whole_number
from abeltau.solution import Solution
from abeltau.solution.cross_check import WrongReduction
from abeltau.watch import OutOfTime, Watch, at_most, watching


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
    `progress` is told each phase as it starts, and `position` what share of the interval is done.

    Raises InputError for a problem that is malformed, unsupported or past a limit, and
    CertificationError if the bound is not proved, or not within `time_limit` seconds.
    """
    problem = as_problem(problem, interval, parameters)
    if digits is not None and degree is not None:
        raise InputError("Both digits and degree are given. Give one: each decides the other.")
    time_limit, goal = read_seconds(time_limit), read_digits(digits)
    options, solver = Options(basis, method, as_printed, precision), None
    pieces = read_pieces(pieces, options, degree)
    with limits.memory_limit(memory), watching(Watch(progress, position=position)) as watch:
        try:
            with at_most(time_limit):
                if (family := family_of(problem)) and degree is None:
                    from abeltau.search.shooting.shots import solve_by_shooting

                    record = solve_by_shooting(family, options, goal, pieces, certify, guess)
                    return Solution(record, watch.timings)
                if guess is not None and not family:
                    raise InputError("guess: this problem has no constants to find. Leave it out.")
                if degree is not None:
                    from abeltau.search.one_piece.degrees import DegreeSolver

                    degree = whole_number(degree, "degree", 0, limits.DEGREE)
                    exact = DegreeSolver(problem, degree, **vars(options))
                    record = exact.certified(degree) if certify else exact.uncertified()
                    return Solution(record, watch.timings)
                solver = Solver(problem, options, goal, certify)
                return Solution(solver.solve(pieces, time_limit is not None), watch.timings)
        except OutOfTime:
            message = f"The time limit of {time_limit:g} s was reached"
            if solver and solver.partial:
                message += f". {solver.advice().removesuffix('.')}, or raise the limit."
            elif solver and solver.whole and solver.whole.claim:
                message += ". The best certified result has fewer digits. Raise the limit."
            else:
                message += ", with nothing certified. Raise it."
            whole, partial = solver.solutions(watch.timings) if solver else (None, None)
        except (WrongReduction, BrokenInvariant):
            raise
        except CertificationError as error:
            message, whole, partial = str(error), error.solution, error.partial
            if solver and solver.whole and solver.whole.claim:
                whole = solver.solutions(watch.timings)[0]
    raise CertificationError(message, whole, partial)
