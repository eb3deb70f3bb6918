"""Local worker processes, each of which may crash without harm to the others.

The standard process pool fails every waiting task when one worker dies, and leaves its workers
behind when the parent is killed. These workers end as soon as their parent's pipe closes.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


class WorkerDied(Exception):
    """The process that held this task ended without an answer."""


class LocalProcesses(ThreadPoolExecutor):
    """Each thread hands its tasks to a process of its own. Shutting down abandons running tasks."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._workers: dict[int, subprocess.Popen[bytes]] = {}
        self._guard, self._closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._ask, pickle.dumps((fn, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._guard:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
        super().shutdown(cancel_futures=True)
        while self._workers:
            _dispose(self._workers.popitem()[1])

    def _ask(self, task: bytes) -> Any:
        thread = threading.get_ident()
        with self._guard:
            if self._closed:
                raise WorkerDied("the workers were shut down")
            if thread in self._workers and self._workers[thread].poll() is not None:
                _dispose(self._workers.pop(thread))  # It died between tasks, so none is to blame.
            if thread not in self._workers:
                self._workers[thread] = _start()
            worker = self._workers[thread]
        assert worker.stdin is not None and worker.stdout is not None
        try:
            worker.stdin.write(task)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._guard:
                del self._workers[thread]
            code = _dispose(worker)
            raise WorkerDied(f"signal {-code}" if code < 0 else f"exit code {code}") from None


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent, which then ends its workers.
    )


def _dispose(worker: subprocess.Popen[bytes]) -> int:
    with contextlib.suppress(OSError), worker:  # Closes the pipes, and waits.
        pass
    return worker.wait()


def _serve() -> None:
    answers, tasks = os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[Any]()
    os.dup2(2, 1)  # FLINT prints its last words to standard output.

    def listen() -> None:
        try:
            with open(0, "rb", closefd=False) as requests:
                while True:
                    tasks.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        while True:
            function, args, kwargs = tasks.get()
            answers.write(pickle.dumps(function(*args, **kwargs)))
            answers.flush()
    os._exit(1)


if __name__ == "__main__":
    _serve()
