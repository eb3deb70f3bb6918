"""Read a problem from a file or from bytes, with what the command line adds to it."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from abeltau.problem.file_sources import MOST_BYTES as MOST_BYTES
from abeltau.problem.file_sources import source_from_bytes, source_from_path
from abeltau.problem.problem import Problem, problem_from_source


def problem_from_path(
    path: str | os.PathLike[str],
    *,
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
    variable: str | None = None,
    samples: Mapping[str, object] | None = None,
) -> Problem:
    """Read a file. The other arguments replace or complete what it says."""
    source = source_from_path(path, variable=variable, samples=samples)
    return problem_from_source(source, interval, parameters)


def problem_from_bytes(
    data: bytes | str,
    *,
    label: str = "",
    interval: Iterable[object] | None = None,
    parameters: Mapping[Any, object] | None = None,
    variable: str | None = None,
    samples: Mapping[str, object] | None = None,
) -> Problem:
    """Read a file's content, or equations typed inline. Messages call it `label`."""
    source = source_from_bytes(data, label=label, variable=variable, samples=samples)
    return problem_from_source(source, interval, parameters)
