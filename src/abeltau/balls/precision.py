"""Precision scopes. FLINT's precision belongs to the process, so a scope also holds a lock."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

# Precision for bounds. More bits make them sharper and slower; rigour does not depend on it.
BOUND_BITS = 96

_lock = threading.RLock()

if hasattr(os, "register_at_fork"):
    # A child forked while another thread computes would inherit a lock that nobody releases.
    os.register_at_fork(
        before=_lock.acquire,
        after_in_parent=_lock.release,
        after_in_child=_lock._at_fork_reinit,  # type: ignore[attr-defined]
    )


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with `bits` bits, alone among abeltau's threads, then restore the precision.

    Never yield from a generator inside this scope.
    """
    with _lock:
        saved = ctx.prec
        ctx.prec = max(bits, 2)
        try:
            yield
        finally:
            ctx.prec = saved


@contextmanager
def series_length(terms: int) -> Iterator[None]:
    """Keep this many terms of each power series. That, too, belongs to the process."""
    with _lock:
        saved, ctx.cap = ctx.cap, terms
        try:
            yield
        finally:
            ctx.cap = saved
