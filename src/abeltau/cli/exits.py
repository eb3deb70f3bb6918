"""Turn every way that a command can end into an exit code and a plain message."""

import contextlib
import os
import sys
from collections.abc import Callable

from abeltau.cli.terminal import tell
from abeltau.errors import CertificationError, InputError, VerificationError

DONE = 0  # The manual fixes 0 to 3. The last two are a shell's 128 + SIGINT and 128 + SIGPIPE.
REJECTED = 1
BAD_INPUT = 2
NOT_PROVED = 3
FAULT = 70  # EX_SOFTWARE: a fault must not look like a verdict on the problem.
INTERRUPTED = 130
PIPE_CLOSED = 141


def exit_code(command: Callable[[], int]) -> int:
    code, message = _outcome(command)
    with contextlib.suppress(OSError, KeyboardInterrupt):
        if message:
            tell(message)
    _drop_unwritable_output()
    return code


def _outcome(command: Callable[[], int]) -> tuple[int, str]:
    try:
        code = command()
        sys.stdout.flush()
    except VerificationError as error:
        return REJECTED, f"Rejected: {error}"
    except CertificationError as error:
        return NOT_PROVED, f"Not certified: {error}"
    except InputError as error:
        return BAD_INPUT, f"Error: {error}"
    except KeyboardInterrupt:
        return INTERRUPTED, "Interrupted."
    except BrokenPipeError:
        return PIPE_CLOSED, ""
    except MemoryError:
        return BAD_INPUT, (
            "Error: The memory ran out. Ask for fewer digits, a lower degree or a shorter interval."
        )
    except OSError as error:
        return BAD_INPUT, (
            f"Error: Cannot use {error.filename or 'the output'}: {error.strerror or error}. "
            "Check that it is writable and has free space."
        )
    except Exception as error:
        if os.environ.get("ABELTAU_TRACEBACK"):
            raise
        return FAULT, (
            f"Error: This is a fault in abeltau ({type(error).__name__}: {str(error)[:300]}). "
            "Please report it with your command; ABELTAU_TRACEBACK=1 shows the details."
        )
    return code, "Interrupted." if code == INTERRUPTED else ""


def _drop_unwritable_output() -> None:
    """Python flushes again as it exits; a failure there would replace the exit code."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
