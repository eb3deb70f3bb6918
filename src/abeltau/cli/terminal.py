"""Write results to standard output and messages to standard error, as plain text.

Lines are never wrapped or cut, so that a value of thousands of digits can be copied.
"""

from __future__ import annotations

import io
import json
import os
import re
import sys
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

# Control characters, marks that reorder or hide text, and the surrogates of undecodable file names.
_UNSAFE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u206f\ufeff"
    "\ufff9-\ufffb\ud800-\udfff]"
)


def prepare_streams() -> None:
    """Let any encoding show any text, and stand in for a stream that was closed."""
    warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            # Open for reading, so that a result written to it fails instead of vanishing.
            flags = os.O_RDONLY if name == "stdout" else os.O_WRONLY
            stream = os.fdopen(os.open(os.devnull, flags), "w")
            setattr(sys, name, stream)
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def harmless(text: str) -> str:
    """Return the text without anything that a terminal would obey, except new lines."""
    return _UNSAFE.sub(lambda match: " " if match[0] == "\t" else "\ufffd", text)


def one_line(text: str) -> str:
    """Return a user's text in a form that cannot pass for further lines of a result."""
    return harmless(text).replace("\n", " ")


def show(text: str) -> None:
    print(harmless(text))


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def tell(message: str) -> None:
    print(harmless(message), file=sys.stderr, flush=True)


def console(*, stderr: bool = False) -> Console:
    """Return a Rich console that reads no markup. Give it users' text through `one_line`."""
    from rich.console import Console  # Rich is slow to load, and only a terminal needs it.

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
