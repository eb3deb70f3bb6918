"""Write a figure as PNG, SVG or PDF."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from abeltau.atomic import write_atomically
from abeltau.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_DOTS_PER_INCH = 140  # More give a sharper PNG and a larger file.


def figure_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix[1:].lower()
    if kind not in _METADATA:
        raise InputError(
            f"Cannot draw {os.fspath(path)}: its ending names no format. Use .png, .svg or .pdf."
        )
    return kind


def render(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=_DOTS_PER_INCH, metadata=_METADATA[kind])
    return data.getvalue()


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    write_atomically(path, render(figure, figure_format(path)))
