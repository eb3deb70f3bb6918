"""The errors that abeltau raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class AbelTauError(Exception):
    """Base class of every error that abeltau raises on purpose."""


class InputError(AbelTauError):
    """The input is malformed, unsupported or past a stated limit (exit code 2)."""


class CertificationError(AbelTauError):
    """The bound was not proved or the accuracy was not reached (exit code 3).

    `solution` is the best approximation on the whole interval, if there is one; its `certified`
    and error bounds say what was proved of it. `partial` is a certified solution on a shorter
    interval, if the run stopped short of the right end. Each is a `Solution` or None.
    """

    def __init__(self, message: str, solution: Any = None, partial: Any = None) -> None:
        super().__init__(message)
        self.solution = solution
        self.partial = partial


class VerificationError(CertificationError):
    """A saved solution is well formed, but its stated bounds do not follow (exit code 1)."""


class NotProved(CertificationError):
    """A step failed for this `cause`. Whoever knows a better `cure` may give that instead."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause} {cure}".rstrip())
        self.cause, self.cure = cause, cure


class Fault(Exception):
    """A bug in abeltau. It is no AbelTauError, so nothing that recovers from those can hide it."""


class BrokenInvariant(Fault):
    """A proof was handed something that no reduction may produce. The argument says what."""

    def __str__(self) -> str:
        return (
            f"This is a fault in abeltau: in the reduced problem, {self.args[0]}. Nothing is "
            "certified. Please report it with your equations."
        )


class ReportedFault(CertificationError):
    """A `Fault` as a caller gets it."""


@contextmanager
def reporting_faults() -> Iterator[None]:
    """For the public functions, which raise only AbelTauError."""
    try:
        yield
    except Fault as fault:
        raise ReportedFault(str(fault)) from fault
