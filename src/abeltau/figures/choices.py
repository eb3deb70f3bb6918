"""Read what the user asks to see."""

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

from abeltau.errors import InputError

Panel: TypeAlias = Literal["all", "solution", "error", "convergence", "ratio"]


def read_phase(unknowns: Sequence[str], phase: Sequence[str] | str) -> list[str]:
    """Return two or three labels, each an unknown or "Re z" or "Im z"; a text has commas."""
    given = re.split(r",(?![^\[]*\])", phase) if isinstance(phase, str) else phase
    labels = [" ".join(str(label).split()) for label in given]
    if len(labels) not in (2, 3) or len(set(labels)) < len(labels):
        raise InputError("phase: name two or three different unknowns, as in x,y.")
    require_unknowns(unknowns, [unknown_of(label, unknowns) for label in labels], "phase")
    return labels


def unknown_of(label: str, unknowns: Sequence[str]) -> str:
    return label if label in unknowns else re.sub("^(Re|Im) ", "", label)


def require_unknowns(unknowns: Sequence[str], names: Sequence[str], option: str) -> None:
    for name in names:
        if name not in unknowns:
            raise InputError(
                f"{option}: {str(name)[:60]!r} is no unknown. Choose from {', '.join(unknowns)}."
            )
