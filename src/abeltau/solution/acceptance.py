"""Accept what the search hands over only if it answers the question that was asked."""

from abeltau.errors import AbelTauError, Fault
from abeltau.problem.problem import Problem
from abeltau.proof.record import Record
from abeltau.solution.veto import require_agreement


def accepted(record: Record, problem: Problem, digits: int | None = None) -> Record:
    """It must be about this problem, have any `digits`, and pass the substitution check."""
    if record.problem != problem:
        raise _fault("is about another problem")
    if digits and not (record.certificate and record.certificate.has_digits(digits)):
        raise _fault("lacks the digits that were asked for")
    require_agreement(record)
    return record


def accepted_in_part(record: Record, problem: Problem) -> Record:
    """It must be certified for the same equations on the interval that it names."""
    try:
        shorter = problem.replace(interval=record.problem.interval)
    except AbelTauError:
        raise _fault("is about another problem") from None
    if record.certificate is None:
        raise _fault("has no certificate")
    return accepted(record, shorter)


def _fault(what: str) -> Fault:
    return Fault(
        f"This is a fault in abeltau: the result that was found {what}. Nothing is certified. "
        "Please report it with your equations."
    )
