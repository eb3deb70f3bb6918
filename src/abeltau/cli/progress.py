"""A progress bar on standard error. It appears only on a terminal, and only for long work."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING

from abeltau.cli.terminal import console, one_line
from abeltau.problem.problem import Problem
from abeltau.reduction.interval import Interval

if TYPE_CHECKING:
    from rich.live import Live  # Rich is slow to load.
    from rich.table import Table


# A longer wait spares more short runs a bar, and leaves long ones silent longer.
_PATIENCE_SECONDS = 1.0
_FRAME_SECONDS = 0.2  # A longer frame takes less time from the work, and moves less smoothly.


class Progress:
    """The state that the bar shows. With no `total` the bar only shows that work goes on."""

    def __init__(self, label: str) -> None:
        self.label, self.done = label, 0
        self.total: int | None = None
        self._position: tuple[float, Problem] | None = None
        self._ends: dict[Problem, list[float]] = {}
        self._began = time.monotonic()

    def describe(self, label: str) -> None:
        self.label, self._position = label, None

    def reach(self, share: float, problem: Problem) -> None:
        """Show how far the variable has come."""
        if problem not in self._ends:
            interval = Interval(problem)
            self._ends[problem] = interval.float_ends[:: -1 if interval.is_reflected else 1]
        self._position = share, problem

    def _counts(self) -> tuple[float | None, float, str]:
        if (position := self._position) is None:
            return self.total, self.done, "" if self.total is None else f"{self.done}/{self.total}"
        share, problem = position
        left, right = self._ends[problem]
        return 1.0, share, f"{problem.variable} = {left + share * (right - left):.4g}"

    def __rich__(self) -> Table:
        # Rich is slow to load, and only a terminal needs it.
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        row = Table.grid(padding=(0, 1))
        total, done, count = self._counts()
        row.add_row(
            ProgressBar(total, done, width=24),
            count,
            str(timedelta(seconds=int(time.monotonic() - self._began))),
            one_line(self.label),
        )
        return row


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Show the bar while the block runs. Print results after the block, not in it."""
    progress, finished = Progress(label), threading.Event()
    if not sys.stderr.isatty():
        yield progress
        return
    painter = threading.Thread(target=_paint, args=(_prepared(progress), finished), daemon=True)
    painter.start()
    try:
        yield progress
    finally:
        finished.set()
        painter.join()


def _prepared(progress: Progress) -> Live:
    """Load Rich now: beside FLINT, which holds the interpreter, the painter would need seconds."""
    from rich.live import Live  # Rich is slow to load.

    screen = console(stderr=True)
    screen.render_lines(progress)
    return Live(
        progress,
        console=screen,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


def _paint(live: Live, finished: threading.Event) -> None:
    if finished.wait(_PATIENCE_SECONDS):
        return
    with live:
        live.refresh()
        while not finished.wait(_FRAME_SECONDS):
            live.refresh()
