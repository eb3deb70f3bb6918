"""Run independent tasks here or on any executor, keeping each row as soon as it is finished."""

import contextlib
import os
import queue
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from abeltau import limits
from abeltau.errors import AbelTauError, InputError
from abeltau.studies.journal import Journal
from abeltau.studies.processes import LocalProcesses

Json: TypeAlias = dict[str, Any]
Progress: TypeAlias = Callable[[int, int], None]
Compute: TypeAlias = Callable[[Json, Any], Json]

# Tasks submitted at once. More keep a larger cluster busy, and hold more memory.
_IN_FLIGHT = 4_096


@dataclass(frozen=True)
class Outcome:
    """A row, or the reason for its absence and that reason's kind: input, proof or crash."""

    row: Json | None
    reason: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Runner:
    executor: Executor | None
    journal: str | os.PathLike[str] | None
    resume: bool
    progress: Progress | None
    memory: object = None

    def __post_init__(self) -> None:
        if self.resume and self.journal is None:
            raise InputError("resume: there is nothing to resume from. Give a journal too.")
        if not isinstance(self.journal, str | os.PathLike | None):
            raise InputError("journal: give the path of a file, or leave it out.")
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress: give a function of (done, total), or leave it out.")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError("executor: give a concurrent.futures executor, or leave it out.")

    def run(
        self,
        compute: Compute,
        work: Json,
        tasks: Mapping[str, Any],
        inspect: Callable[[str, Outcome], None] | None = None,
    ) -> dict[str, Outcome]:
        """Return the outcome of `compute(work, task)` by key. `inspect` may raise to stop all.

        Failures are not journalled, so resuming tries them again.
        """
        with limits.memory_limit(self.memory):
            compute = partial(_within_memory, limits.memory_bytes(), compute)
        journal = None if self.journal is None else Journal(self.journal, work)
        kept = journal.rows if journal and self.resume else {}
        outcomes = {key: Outcome(kept[key]) for key in tasks if key in kept}
        waiting = {key: task for key, task in tasks.items() if key not in outcomes}
        report = self.progress or (lambda done, total: None)
        report(len(outcomes), len(tasks))
        with contextlib.closing(_finishing(self.executor, compute, work, waiting)) as finishing:
            for key, outcome in finishing:
                if journal and outcome.row is not None:
                    journal.add(key, outcome.row)
                if inspect:
                    inspect(key, outcome)
                outcomes[key] = outcome
                report(len(outcomes), len(tasks))
        return outcomes


def _finishing(
    executor: Executor | None, compute: Compute, work: Json, tasks: Mapping[str, Any]
) -> Generator[tuple[str, Outcome], None, None]:
    if executor is None:
        for key, task in tasks.items():
            yield key, Outcome(*_attempt(compute, work, task))
        return
    stranded = dict(tasks)
    with contextlib.closing(_submitted(executor, compute, work, tasks)) as answers:
        for key, outcome in answers:
            del stranded[key]
            yield key, outcome
    if stranded:  # One crash breaks a whole standard pool, and nothing says which task caused it.
        with LocalProcesses(1) as spare:
            yield from _submitted(spare, compute, work, stranded)


def _submitted(
    executor: Executor, compute: Compute, work: Json, tasks: Mapping[str, Any]
) -> Generator[tuple[str, Outcome], None, None]:
    """Yield outcomes as they come, leaving out the tasks that a broken executor dropped."""
    keys, finished = dict[Future[Any], str](), queue.SimpleQueue[Future[Any]]()
    unsent = iter(tasks.items())
    try:
        while True:
            with contextlib.suppress(BrokenExecutor):
                for key, task in islice(unsent, _IN_FLIGHT - len(keys)):
                    future = executor.submit(_attempt, compute, work, task)
                    keys[future] = key
                    future.add_done_callback(finished.put)
            if not keys:
                return
            key = keys.pop(future := finished.get())
            try:
                outcome = Outcome(*future.result())
            except BrokenExecutor:
                continue
            except Exception as error:
                outcome = Outcome(None, _lost(error), "crash")
            yield key, outcome
    finally:
        for future in keys:
            future.cancel()


def _within_memory(size: int, compute: Compute, work: Json, task: Any) -> Json:
    """Carry the limit to the worker. It changes no finished row, so no journal names it."""
    with limits.memory_limit(size):
        return compute(work, task)


def _attempt(compute: Compute, work: Json, task: Any) -> tuple[Json | None, str, str]:
    """Return the fields of an Outcome: only plain data travels between processes."""
    try:
        return compute(work, task), "", ""
    except AbelTauError as error:
        return None, str(error), "input" if isinstance(error, InputError) else "proof"
    except MemoryError:
        return None, "The memory ran out. Ask for less, or use fewer workers.", "crash"
    except Exception as error:
        return None, f"This is a fault in abeltau ({_brief(error)}). Please report it.", "crash"


def _lost(error: Exception) -> str:
    return f"The worker was lost ({_brief(error)}). Check its memory, and resume to try again."


def _brief(error: Exception) -> str:
    return f"{type(error).__name__}: {str(error)[:200]}".removesuffix(": ")
