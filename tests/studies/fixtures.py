"""Helpers that worker processes must be able to import too."""

import os
import signal
from pathlib import Path

import abeltau

EXAMPLES = Path(__file__).resolve().parents[2] / "papers_examples"


def example(number):
    return abeltau.Problem.from_file(EXAMPLES / f"example{number}.toml")


def untimed(result):
    return {**result, "rows": [{**row, "seconds": None} for row in result["rows"]]}


def square_or_die(work, task):
    if task == work["fatal"]:
        os.kill(os.getpid(), signal.SIGKILL)
    return {"square": task * task}
