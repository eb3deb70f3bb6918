"""Timing with nothing kept from an earlier solve."""

import gc
import subprocess
import sys
import time
import timeit
from dataclasses import dataclass
from pathlib import Path

from flint import arb, ctx

ROOT = Path(__file__).parent.parent
EXAMPLE_4 = ROOT / "papers_examples" / "example4.toml"
_REPEAT_SECONDS = 3  # Repeating for longer steadies a time, and lengthens the run.


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    goal: str
    holds: bool


def forget():
    """Empty every cache of abeltau and FLINT. Only the parser, which knows no problem, stays."""
    for name, module in list(sys.modules.items()):
        if name.startswith("abeltau") and not name.startswith("abeltau.language"):
            for value in vars(module).values():
                if hasattr(value, "cache_clear"):
                    value.cache_clear()
    ctx.cleanup()
    gc.collect()


def best_time(work, repeats=7):
    """Return the least time of up to this many runs, and the last result."""
    times = []
    while len(times) < min(repeats, 2) or (len(times) < repeats and sum(times) < _REPEAT_SECONDS):
        seconds, result = _timed(work)
        times.append(seconds)
    return min(times), result


def best_in_turns(works, repeats=30):
    """Return the least time of each. They take turns, so that a slow spell affects all alike."""
    works = list(works)
    rounds = [[_timed(work)[0] for work in works] for _ in range(repeats)]
    return list(map(min, zip(*rounds, strict=True)))


def _timed(work):
    forget()
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def multiplication_time(digits):
    with ctx.workdps(digits):
        names = {"a": arb(2).sqrt(), "b": arb.pi()}
        return min(timeit.repeat("a * b", globals=names, number=20_000, repeat=7)) / 20_000


def alone(equations, digits, end=1):
    """Solve in a process of its own; return seconds, peak MiB and the degree."""
    script = (
        "import sys, time, abeltau\n"
        "start = time.perf_counter()\n"
        "solution = abeltau.solve(sys.argv[1], digits=int(sys.argv[2]), "
        f"interval=(0, {end}))\n"
        "seconds = time.perf_counter() - start\n"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0]\n"
        "print(seconds, int(peak) / 1024, solution.degree)"
    )
    output = subprocess.check_output([sys.executable, "-c", script, equations, str(digits)])
    return tuple(map(float, output.split()))
