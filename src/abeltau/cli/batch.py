"""What `study` and `sweep` share: workers, the journal, tables, and writing several files."""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from abeltau import limits
from abeltau.cli.progress import progress_bar
from abeltau.cli.terminal import one_line, tell
from abeltau.errors import CertificationError, InputError
from abeltau.studies.journal import holds_rows
from abeltau.studies.processes import LocalProcesses

CONNECT_SECONDS = 10  # A longer wait reaches a slower scheduler, and reports a wrong address later.


@dataclass
class Batch:
    """Without --journal, rows are kept in a file named after `identity` until all is written."""

    kind: str
    identity: object
    jobs: int | None
    scheduler: str | None
    journal: str | None
    resume: bool

    def __post_init__(self) -> None:
        if self.jobs is not None and self.scheduler is not None:
            raise InputError("Both --jobs and --scheduler are given. Give one.")
        if self.jobs is not None and not 1 <= self.jobs <= limits.JOBS:
            raise InputError(f"--jobs: give a whole number from 1 to the limit of {limits.JOBS}.")
        digest = hashlib.sha256(json.dumps(self.identity).encode()).hexdigest()[:12]
        self._path = self.journal or f"abeltau-{self.kind}-{digest}.journal"
        self._started = False

    @contextmanager
    def keeping_rows(self) -> Iterator[None]:
        """Enclose the work and its output. If either stops early, say where the rows are."""
        try:
            yield
        except BaseException:
            if not self._holds_rows():
                self._discard()
            elif self._started:
                with suppress(OSError):
                    tell(
                        f"The finished rows are kept in {one_line(self._path)}. Repeat the command "
                        "with --resume to skip them."
                    )
            raise
        self._discard()

    @contextmanager
    def working(self, label: str) -> Iterator[dict[str, Any]]:
        """Yield the keywords of `study` and `sweep` that say where and how to run."""
        journal = self._usable_journal()
        with self._executor() as executor, progress_bar(label) as bar:

            def progress(done: int, total: int) -> None:
                if not self._started and done:
                    tell(f"Resuming: {done} of {total} tasks are already finished.")
                elif not self._started and self._holds_rows() and not self.resume:
                    tell(f"{one_line(self._path)} holds finished rows; --resume would skip them.")
                self._started, bar.done, bar.total = True, done, total

            resume = self.resume and journal is not None
            yield {"executor": executor, "journal": journal, "resume": resume, "progress": progress}

    def _usable_journal(self) -> str | None:
        exists = os.path.exists(self._path)
        if self.resume and not exists:
            tell("There is no journal of this command to resume from, so all rows are computed.")
        if self.journal or exists or _can_write_here():
            return self._path
        tell("This folder is not writable, so no journal is kept. Name one with --journal.")
        return None

    def _holds_rows(self) -> bool:
        return holds_rows(self._path)

    def _discard(self) -> None:
        if self.journal is None:
            with suppress(OSError):
                os.unlink(self._path)

    @contextmanager
    def _executor(self) -> Iterator[Executor | None]:
        if self.scheduler is not None:
            with _connect(self.scheduler) as client:
                if not client.nthreads():
                    tell("The cluster has no workers yet. Waiting for some.")
                yield client.get_executor(pure=False)
        elif self.jobs is not None:
            with LocalProcesses(self.jobs) as processes:
                yield processes
        else:
            yield None


def _can_write_here() -> bool:

    try:
        tempfile.TemporaryFile(dir=".").close()
    except OSError:
        return False
    return True


def _connect(address: str) -> Any:
    try:
        from distributed import Client  # Dask is optional, and slow to load.
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is not installed. Install abeltau[dask], or use --jobs."
        ) from None
    if not address.strip():
        raise InputError("--scheduler: the address is empty. Write it as in tcp://HOST:8786.")
    connect: Any = Client
    try:
        return connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: cannot reach '{one_line(address[:100])}' ({str(error)[:200]}). Check "
            "that a Dask scheduler runs there, and write it as in tcp://HOST:8786."
        ) from None


def deliver(*steps: Callable[[], None]) -> None:
    """Take every step, even after one has failed, and then raise the failure."""
    with ExitStack() as stack:
        for step in reversed(steps):
            stack.callback(step)


def require_certified(rows: Iterable[dict[str, Any]], what: str) -> None:
    flags = [row["certified"] for row in rows]
    if not all(flags):
        raise CertificationError(
            f"{flags.count(False)} of {len(flags)} {what} failed. Their rows give the reasons."
        )
