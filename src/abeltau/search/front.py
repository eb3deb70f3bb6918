"""Choose the kind of search that a request needs, and end it at its time limit."""

from dataclasses import dataclass, field

from abeltau.errors import InputError
from abeltau.problem.problem import Problem
from abeltau.reduction.conditions.family import family_of
from abeltau.search.driver import Driver
from abeltau.search.one_piece.degrees import Degrees
from abeltau.search.options import Options
from abeltau.search.outcome import Best, Outcome, TimeLimit
from abeltau.search.shooting.shots import solve_by_shooting
from abeltau.watch import OutOfTime, at_most


@dataclass(frozen=True)
class Request:
    """The arguments of `solve`, once they are checked. A `degree` overrides the `digits`."""

    digits: int
    degree: int | None = None
    options: Options = field(default_factory=Options)
    pieces: str = "auto"
    certify: bool = True
    guess: object = None
    time_limit: float | None = None


def search(problem: Problem, request: Request) -> Outcome:
    """Raises InputError for a problem that cannot be reduced."""
    best = Best()
    try:
        with at_most(request.time_limit):
            return _search(problem, request, best)
    except OutOfTime:
        if request.time_limit is None:
            raise
        return Outcome(TimeLimit(request.time_limit), best.whole, best.partial)


def _search(problem: Problem, request: Request, best: Best) -> Outcome:
    options, digits, certify = request.options, request.digits, request.certify
    if (family := family_of(problem)) and request.degree is None:
        return solve_by_shooting(family, options, digits, request.pieces, certify, request.guess)
    if request.degree is not None:
        if request.guess is not None and not family:
            raise InputError("guess: with a degree, no constants are found. Leave one of them out.")
        degrees = Degrees(problem, request.degree, options)
        return degrees.certified(request.degree) if certify else degrees.uncertified()
    driver = Driver(problem, options, digits, certify, best, guess=request.guess)
    return driver.run(request.pieces, in_rungs=request.time_limit is not None)
