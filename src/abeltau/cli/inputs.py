"""Read what the user gave, and check it before any long work."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from abeltau.balls.precision import working_precision
from abeltau.cli.terminal import one_line
from abeltau.errors import InputError
from abeltau.problem.files import MOST_BYTES, problem_from_bytes, problem_from_path
from abeltau.problem.problem import Problem
from abeltau.problem.source import FILE_NAME
from abeltau.reduction.conditions.family import stand_in
from abeltau.reduction.interval import Interval
from abeltau.reduction.second_kind import normal_form

# No equation looks like this, so if there is no such file, that is the fault to report.
_PLAIN_PATH = re.compile(r"[\w .~:/\\-]+")
# More bits tell a point from an end that is nearer still, and slow each point's check.
_POINT_BITS = 1_024
_PACKAGE = Path(__file__).resolve().parents[1]


def shipped() -> dict[str, Path]:
    """Return the paper's examples and the gallery, by name."""
    paper = _PACKAGE / "examples" / "paper"
    if not paper.is_dir():  # Only a wheel has that copy; an editable install reads the checkout.
        paper = _PACKAGE.parents[1] / "papers_examples"
    paths = [*sorted(paper.glob("example*.toml")), *sorted(_PACKAGE.glob("examples/*.toml"))]
    return {path.stem: path for path in paths}


def load_problem(
    given: str,
    interval: tuple[str, str] | None = None,
    settings: Iterable[str] | None = None,
    parameters: Mapping[str, object] | None = None,
    variable: str | None = None,
    files: Iterable[str] | None = None,
) -> Problem:
    """Read PROBLEM with the options that change it applied, and any further `parameters`."""

    values: dict[str, object] = dict(parameters or {})
    for setting in settings or ():
        name, value = split_assignment(setting, "--set")
        if re.search(r"[,;].*=", value):
            raise InputError(f"--set: {_quoted(setting)} has several names. Repeat --set for each.")
        if name in values:
            raise InputError(f"--set: {_quoted(name)} is given twice. Give it once.")
        values[name] = value
    samples: dict[str, object] = {}
    for file in files or ():
        name, path = split_assignment(file, "--data", "u=input.csv")
        if samples.setdefault(name, path) is not path:
            raise InputError(f"--data: {_quoted(name)} is given twice. Give it once.")
    changes: dict[str, Any] = {
        "interval": interval,
        "parameters": values,
        "variable": variable,
        "samples": samples,
    }
    if given == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Give a file or the equations instead of -.")
        data = sys.stdin.buffer.read(MOST_BYTES + 1)
        return problem_from_bytes(data, label="standard input", **changes)
    # Unlike pathlib, os.path answers "no" for a text that is too long to be a name.
    if not os.path.lexists(given):
        if not (_PLAIN_PATH.fullmatch(given) or FILE_NAME.fullmatch(given)):
            return problem_from_bytes(given, **changes)
        if (example := Path(given).stem) in shipped():
            raise InputError(
                f"{one_line(given)}: there is no such file. Check the path, or write the shipped "
                f"problem to {example}.toml with `abeltau examples {example}`."
            )
    return problem_from_path(given, **changes)


def split_assignment(text: str, option: str, example: str = "a=1/2") -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"{option}: {_quoted(text)} is not NAME=VALUE. Write it as in {example}.")
    return name, value


def _quoted(text: str) -> str:
    return f"'{one_line(text[:60])}'"


def require_points(problem: Problem, points: Iterable[str]) -> None:
    """Refuse a point at which the solution will have no value."""

    interval = Interval(problem)
    with working_precision(_POINT_BITS):
        at_left_end = [point for point in points if interval.point(point).contains(0)]
    if at_left_end:
        _require_bounded(problem, at_left_end[0], interval.pole_message)


def _require_bounded(problem: Problem, point: str, message: Callable[[str], str]) -> None:

    for name, weight in zip(problem.unknowns, normal_form(stand_in(problem)).weights, strict=False):
        if weight:
            raise InputError(f"--at {one_line(point[:60])}: {message(name)}")


def require_writable(outputs: Mapping[str, str | None], problem: str | None = None) -> None:
    """Refuse output paths, given by option, that cannot be written or would destroy each other."""
    taken = {os.path.realpath(problem): "the problem"} if problem else {}
    for option, path in outputs.items():
        if path is None:
            continue
        target = os.path.realpath(path)
        if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
            continue  # A device or a pipe; opening it just to try could end its reader.
        if target in taken:
            cause: str | None = f"it is also the file of {taken[target]}"
        else:
            cause = _why_unwritable(path, target)
        if cause:
            raise InputError(
                f"{option}: cannot write '{one_line(path)}': {cause}. Give another path."
            )
        taken[target] = option


def require_samples_kept(outputs: Mapping[str, str | None], problem: Problem) -> None:
    """Refuse an output that would replace a file of samples."""
    for name, samples in problem.syntax.data.items():
        for option, path in outputs.items():
            if path and samples.path and os.path.realpath(path) == os.path.realpath(samples.path):
                raise InputError(
                    f"{option}: cannot write '{one_line(path)}': it holds the samples of {name}. "
                    "Give another path."
                )


def _why_unwritable(path: str, target: str) -> str | None:

    if path in ("", "-"):
        return "a file name is needed"
    if os.path.isdir(path) or path.endswith(os.sep):
        return "it is a folder"
    if stream := _stream_into(path):
        return f"{stream} goes there too, and would be lost"
    if not os.path.isdir(os.path.dirname(target)):
        return "its folder does not exist"
    try:
        tempfile.TemporaryFile(dir=os.path.dirname(target)).close()
        with contextlib.suppress(FileNotFoundError):
            os.stat(target)  # Fails if the name is too long.
    except OSError as error:
        return (error.strerror or str(error)).lower()
    return "it is read-only" if os.path.exists(target) and not os.access(target, os.W_OK) else None


def _stream_into(path: str) -> str | None:
    for name, stream in (("standard output", sys.stdout), ("standard error", sys.stderr)):
        with contextlib.suppress(OSError, ValueError):
            if os.path.samestat(os.fstat(stream.fileno()), os.stat(path)):
                return name
    return None
