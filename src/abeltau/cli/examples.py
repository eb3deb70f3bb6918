"""`abeltau examples`: the problem files that ship with the package."""

import os
import tomllib
from typing import Annotated

from typer import Argument, Option

from abeltau.atomic import write_atomically
from abeltau.cli.inputs import require_writable, shipped
from abeltau.cli.terminal import one_line, show
from abeltau.errors import InputError


def _completions(incomplete: str) -> list[str]:
    return [name for name in shipped() if name.startswith(incomplete)]


def command(
    name: Annotated[
        str | None,
        Argument(metavar="[NAME]", help="The problem to write out.", autocompletion=_completions),
    ] = None,
    out: Annotated[
        str | None,
        Option(metavar="FILE", help="Write here, not to NAME.toml; - is standard output."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an existing file.")] = False,
) -> None:
    """List the shipped problems, or write one to a file.

    Example: abeltau examples basset
    """
    problems = shipped()
    if name is None:
        if out is not None or force:
            raise InputError("No example is named. Choose one from `abeltau examples`.")
        width = max(map(len, problems))
        for key, path in problems.items():
            show(f"{key:{width}}  {tomllib.loads(path.read_text('utf-8'))['name']}")
        return
    key = name.lower().removesuffix(".toml").replace("-", "_")
    if key not in problems:
        raise InputError(
            f"There is no example '{one_line(name[:60])}'. Choose one of {', '.join(problems)}."
        )
    _write(problems[key].read_text("utf-8"), f"{key}.toml" if out is None else out, force)


def _write(text: str, path: str, force: bool) -> None:
    if path == "-":
        show(text.rstrip())
        return
    require_writable({"--out": path})
    if os.path.isfile(path) and not force:
        raise InputError(f"{one_line(path)} exists. Choose another with --out, or add --force.")
    write_atomically(path, text)
    show(f"Wrote {one_line(path)}.")
