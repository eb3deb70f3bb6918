"""Turn the outcome of a search into a Solution, or into the error that says what is known."""

from collections.abc import Mapping

from abeltau.errors import CertificationError
from abeltau.problem.problem import Problem
from abeltau.search.explanations import explained
from abeltau.search.outcome import Outcome, PastLimit
from abeltau.solution import Solution
from abeltau.solution.acceptance import accepted, accepted_in_part


def answer(
    outcome: Outcome,
    problem: Problem,
    timings: Mapping[str, float] | None = None,
    digits: int | None = None,
) -> Solution:
    """A success must have any `digits` that are given."""
    whole, partial = outcome.whole, outcome.partial
    if outcome.cause is None:
        assert whole is not None
        return Solution(accepted(whole, problem, digits), timings)
    if isinstance(outcome.cause, PastLimit):
        raise outcome.cause.error
    raise CertificationError(
        explained(outcome, problem),
        whole and Solution(accepted(whole, problem), timings),
        partial and Solution(accepted_in_part(partial, problem), timings),
    )
