"""Run the command in this process, or as a process of its own."""

import contextlib
import io
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from abeltau.cli import app
from abeltau.cli.exits import exit_code

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "abeltau"]


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments, stdin=b""):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.object(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin))),
    ):
        code = exit_code(lambda: app.run([str(argument) for argument in arguments]))
    return Outcome(code, out.getvalue(), err.getvalue())


def spawn(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    done = subprocess.run([*COMMAND, *map(str, arguments)], check=False, **options)
    out, err = ((data or b"").decode(errors="replace") for data in (done.stdout, done.stderr))
    return Outcome(done.returncode, out, err)
