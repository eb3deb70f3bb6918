"""The exact samples of a known function, which straight lines join."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.numbers import rational_text


@dataclass(frozen=True)
class Samples:
    """Two or more values at rising times. `ends` say where the first and last were given.

    Samples that are `continued` have their first and last lines go on. No user's are.
    """

    times: tuple[Fraction, ...]
    values: tuple[Fraction, ...]
    ends: tuple[str, str] = field(compare=False)
    path: str | None = field(default=None, compare=False)
    continued: bool = False

    def __repr__(self) -> str:
        return f"<{self.extent}>"

    @property
    def extent(self) -> str:
        first, last = (shown(self.times[k]) for k in (0, -1))
        return f"{len(self.times):,} samples on [{first}, {last}]"

    def as_texts(self) -> list[list[str]]:
        return [list(map(rational_text, column)) for column in (self.times, self.values)]


def shown(number: Fraction) -> str:
    text = rational_text(number)
    return text if len(text) <= 40 else f"{text[:18]}...{text[-18:]}"


def require_count(count: int, label: str) -> None:
    if count < 2:
        raise InputError(f"{label}: a function needs at least two samples. Add another.")
    if count > limits.SAMPLES:
        raise InputError(
            f"{label}: there are more samples than the limit of {limits.SAMPLES:,}. Fewer would "
            "work, but pose a slightly different problem."
        )


def checked_samples(
    times: Sequence[Fraction],
    values: Sequence[Fraction],
    place: Callable[[int], str],
    path: str | None = None,
) -> Samples:
    """`place` says where a sample was given."""
    for k, (before, time) in enumerate(pairwise(times), 1):
        if time == before:
            raise InputError(
                f"{place(k)}: the time {shown(time)} is repeated. Keep one of the two samples; "
                "for a jump, add a heaviside term to the equation."
            )
        if time < before:
            raise InputError(
                f"{place(k)}: the time {shown(time)} follows {shown(before)}, but times must "
                "rise. Correct it, or sort the samples by time."
            )
    return Samples(tuple(times), tuple(values), (place(0), place(len(times) - 1)), path)
