"""Follow a solve from outside: its phase, the time spent in each, its deadline and its work."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class OutOfTime(Exception):
    """The deadline has passed."""


class OutOfWork(Exception):
    """The work that was allowed has been spent."""


@dataclass
class Watch:
    progress: Callable[[str], None] | None = None
    deadline: float | None = None
    position: Callable[[float], None] | None = None
    timings: dict[str, float] = field(default_factory=dict)
    work: float = 0.0
    most_work: float = math.inf
    _phase: str | None = None
    _since: float = 0.0

    def switch(self, name: str | None) -> str | None:
        """Charge the time so far to the current phase, start another and return the old one."""
        now, old = time.perf_counter(), self._phase
        if old is not None:
            self.timings[old] = self.timings.get(old, 0.0) + now - self._since
        self._phase, self._since = name, now
        if name is not None and self.progress is not None:
            self.progress(name)
        return old


_current: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(watch: Watch) -> Iterator[Watch]:
    token = _current.set(watch)
    try:
        yield watch
    finally:
        _current.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Count the enclosed work, less any inner phase, under this name."""
    check_time()
    watch = _current.get() or Watch()
    outer = watch.switch(name)
    try:
        yield
    finally:
        watch.switch(outer)


def report_position(share: float) -> None:
    """Say what share of the interval the current phase has covered."""
    if (watch := _current.get()) is not None and watch.position is not None:
        watch.position(share)


@contextmanager
def at_most(seconds: float | None) -> Iterator[None]:
    """Make `check_time` raise after this long, or sooner if an outer deadline says so."""
    watch = _current.get() or Watch()
    outer = watch.deadline
    if seconds is not None:
        own = time.perf_counter() + seconds
        watch.deadline = own if outer is None else min(own, outer)
    try:
        with watching(watch):
            yield
    finally:
        watch.deadline = outer


def check_time() -> None:
    watch = _current.get()
    if watch is not None and watch.deadline is not None and time.perf_counter() > watch.deadline:
        raise OutOfTime


def seconds_left() -> float:
    watch = _current.get()
    return math.inf if not watch or watch.deadline is None else watch.deadline - time.perf_counter()


@contextmanager
def within(work: float) -> Iterator[None]:
    """Make `spend` raise once this much more is spent, or sooner if an outer scope says so."""
    watch = _current.get() or Watch()
    outer, watch.most_work = watch.most_work, min(watch.most_work, watch.work + work)
    try:
        with watching(watch):
            yield
    finally:
        watch.most_work = outer


@contextmanager
def aside(work: float) -> Iterator[None]:
    """Allow this much work, which no outer scope has to pay for."""
    watch = _current.get() or Watch()
    outer, watch.most_work = (watch.work, watch.most_work), watch.work + work
    try:
        with watching(watch):
            yield
    finally:
        watch.work, watch.most_work = outer


def work_left() -> float:
    watch = _current.get()
    return math.inf if watch is None else watch.most_work - watch.work


def extend(work: float) -> None:
    """Allow so much more work, until the innermost `within` ends."""
    if (watch := _current.get()) is not None:
        watch.most_work += work


def spend(work: float) -> None:
    """Count work before it is done, by an estimate in seconds. So no result depends on a clock."""
    check_time()
    if (watch := _current.get()) is not None:
        if watch.work + work > watch.most_work:
            raise OutOfWork
        watch.work += work
