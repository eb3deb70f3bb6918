"""Put the outcome of a search that failed into words: its cause, and then the best cure."""

from fractions import Fraction

from abeltau import limits
from abeltau.algebra.evaluation import approximate
from abeltau.algebra.expression import lift
from abeltau.errors import NotProved
from abeltau.problem.problem import Problem
from abeltau.proof.stability.one_piece.linearised import NotAnalytic
from abeltau.reduction.interval import Interval
from abeltau.search import outcome as causes
from abeltau.search.outcome import Cause, Outcome

_OBSTACLES = {
    "blow-up": "The solution appears to blow up, or grows too fast to follow, near",
    "domain": "The solution appears to leave the domain on which the integrand is analytic, near",
    "fold": (
        "The branch of these implicit equations appears to fold, or to meet another: their "
        "derivative with respect to their unknowns turns singular near"
    ),
    "jump": (
        "The equation jumps at a value of an unknown, so that a solution may end, slide or branch "
        "there. A steep ramp, such as max(-1, min(100*y, 1)) for sign(y), would work, but poses "
        "another problem. The solution meets the jump near"
    ),
    "length": "The interval is too long for one polynomial: it was resolved only up to",
}
_LINEAR_OBSTACLES = {
    "domain": "The data or the solution could not be resolved near",
    "blow-up": "The solution, and with it the stability constant, grows too fast to follow beyond",
}
_BRANCH_ENDS = (
    "The branch of these implicit equations could not be followed. It may fold at a kink, come too "
    "close to another, or leave the domain on which the equations are analytic, near"
)
_TOO_MANY_PIECES = (
    "The interval needs more pieces than the limits on work and memory allow (for memory, "
    f"{limits.RAISE_MEMORY}): they reach only up to"
)
_NOT_REACHED = "The requested accuracy was not reached."


def explained(outcome: Outcome, problem: Problem) -> str:
    assert outcome.cause is not None
    if isinstance(outcome.cause, causes.TimeLimit):
        return _out_of_time(outcome, outcome.cause.seconds)
    statement, cure = _in_words(outcome.cause, problem)
    if outcome.partial:
        cure = f"{_longest(outcome)} Solve on that."
    elif outcome.looked_shorter:
        cure = (
            "No shorter interval was certified. Check the equations near the left end, or ask for "
            "fewer digits."
        )
    return f"{statement} {cure}".rstrip()


def _longest(outcome: Outcome) -> str:
    assert outcome.partial is not None
    left, right = outcome.partial.problem.interval
    digits = f" (to {outcome.partial_digits} digits)" if outcome.partial_digits else ""
    return f"The longest interval that was certified{digits} is [{left}, {right}]."


def _out_of_time(outcome: Outcome, seconds: float) -> str:
    reached = f"The time limit of {seconds:g} s was reached"
    if outcome.partial:
        return f"{reached}. {_longest(outcome)} Solve on that, or raise the limit."
    if outcome.whole and outcome.whole.certificate:
        return f"{reached}. The best certified result has fewer digits. Raise the limit."
    return f"{reached}, with nothing certified. Raise it."


def _in_words(cause: Cause, problem: Problem) -> tuple[str, str]:
    """Return what happened, and the cure if no shorter interval is offered."""
    match cause:
        case causes.Stall():
            return _stall(cause, problem), ""
        case causes.Inaccurate(precision_is_fixed=True):
            return f"{_NOT_REACHED} Raise the precision.", ""
        case causes.Inaccurate():
            return _NOT_REACHED, "Ask for fewer digits."
        case causes.DegreeLimit(needed, most):
            return (
                f"The accuracy needs a polynomial of degree {needed:,} or more, and {most:,} is "
                "the limit here.",
                "Ask for fewer digits, or shorten the interval.",
            )
        case causes.Unstable(None):
            fast = "errors may grow too fast on this interval."
            return f"No stability constant could be proved: {fast}", ""
        case causes.Unstable(bits):
            return (
                f"No stability constant below 2^{bits:,} could be proved: errors may grow too fast "
                "on this interval, or a kernel is too singular at its left end.",
                "End the interval earlier; moving its left end would pose another problem.",
            )
        case causes.Costly(digits):
            costs = "which costs more digits than are allowed here."
            return f"The stability constant is about 1e{digits:.0f}, {costs}", ""
        case causes.NearSingularity():
            return _in_words(causes.Unproved(NotAnalytic()), problem)
        case causes.Unproved(NotProved() as error):
            return error.cause, error.cure
        case causes.Unproved(error) if not str(error):
            return "The data lose too much precision to be evaluated.", "Simplify them."
        case causes.Unproved() | causes.PastLimit():
            return str(cause.error), ""
        case causes.TooLong(inner):
            statement, cure = _in_words(inner, problem)
            return f"The interval is too long for one polynomial. {statement}", cure
        case causes.Exhausted():
            return "The search was too much work.", ""
        case causes.TimeLimit(seconds):
            return f"The time limit of {seconds:g} s was reached.", "Raise it."
    return _of_conditions(cause, problem)


def _of_conditions(
    cause: causes.ShotFailed | causes.NoConstants | causes.SingularConditions | causes.NotIsolated,
    problem: Problem,
) -> tuple[str, str]:
    if isinstance(cause, causes.SingularConditions):
        return (
            "The problem has no solution or infinitely many: the linear system for "
            f"{'; '.join(cause.names)} is singular, as far as {cause.digits:.0f} digits can tell.",
            "Check the conditions and the parameters.",
        )
    inner = cause.cause.cause if isinstance(cause.cause, causes.ShotFailed) else cause.cause
    statement, cure = _in_words(inner, problem)
    if isinstance(cause, causes.ShotFailed):
        return (
            "The conditions need the equations solved from the start over the whole interval, "
            f"and that failed. {statement}",
            cure or "Check the equations and the interval.",
        )
    if isinstance(cause, causes.NoConstants):
        return (
            f"No constants were found that meet the conditions. {statement}",
            "The problem may have no solution; if it has one, give a guess near its value of "
            f"{'; '.join(cause.names)}.",
        )
    return (
        "Constants were found that nearly meet the conditions, but no solution was proved there. "
        f"{statement}",
        "The solution may not be isolated; check the conditions, or give another guess.",
    )


def _stall(stall: causes.Stall, problem: Problem) -> str:
    words = (_OBSTACLES | _LINEAR_OBSTACLES if stall.is_linear else _OBSTACLES)[stall.obstacle]
    if stall.on_pieces and stall.obstacle == "length":
        words = _TOO_MANY_PIECES
    if stall.is_implicit and stall.obstacle == "domain":
        words = _BRANCH_ENDS
    time = float(approximate(Interval(problem).time(lift(Fraction(stall.reached)))))
    return f"{words} {problem.variable} = {time:.4g}."
