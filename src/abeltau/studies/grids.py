"""Check the degrees of a study and the values of a sweep."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set

from abeltau import limits
from abeltau.errors import InputError
from abeltau.problem.source import as_list
from abeltau.quoting import brief
from abeltau.search.options import whole_number
from abeltau.studies.ranges import is_range, read_range

_WHOLE = re.compile(r"\s*[0-9]{1,1000}\s*")


def read_degrees(given: Iterable[int] | str) -> list[int]:
    """Return increasing degrees from numbers, `FIRST:LAST:STEP` or `4,8,10`."""
    if isinstance(given, str):
        given = _parse_degrees(given)
    numbers = one_or_many(given)
    if len(numbers) == 1 and numbers[0] is given:
        raise InputError("degrees: give several degrees, as in range(4, 41, 4).")
    degrees = sorted(whole_number(degree, "degrees", 0, limits.DEGREE) for degree in numbers)
    if not degrees:
        raise InputError("degrees: there are none. Give some, as in 4:40:4.")
    require_distinct(degrees, "degrees")
    return degrees


def _parse_degrees(text: str) -> list[int]:
    pieces = text.split(":" if ":" in text else ",")
    if not all(map(_WHOLE.fullmatch, pieces)) or (":" in text and len(pieces) > 3):
        raise InputError(
            f"degrees: cannot read {text[:60]!r}. Write FIRST:LAST:STEP as in 4:40:4, or a list "
            "as in 4,8,10."
        )
    numbers = list(map(int, pieces))
    if ":" not in text:
        return numbers
    first, last, step = [*numbers, 1][:3]
    if step == 0 or last < first:
        raise InputError(
            f"degrees: {text.strip()!r} does not rise. Give FIRST at most LAST, and a STEP of 1 "
            "or more."
        )
    return [*range(first, whole_number(last, "degrees", 0, limits.DEGREE), step), last]


def read_values(vary: Mapping[str, Iterable[object] | str]) -> dict[str, list[object]]:
    """Return a list of values for each name; a text is split at its commas, and may hold ranges."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary: name a parameter and its values, as in {'a': ['1/4', '1/2']}.")
    axes: dict[str, list[object]] = {}
    for name, given in vary.items():
        axes[name] = [*_parse_values(given)] if isinstance(given, str) else one_or_many(given)
        if not axes[name]:
            raise InputError(f"vary: {brief(name)!r} has no values. Give at least one.")
    if math.prod(map(len, axes.values())) > limits.SWEEP_POINTS:
        raise InputError(
            f"vary: the grid is past the limit of {limits.SWEEP_POINTS:,} points. Split it."
        )
    return axes


def one_or_many(given: object) -> list[object]:
    items = as_list(list(given) if isinstance(given, Set) else given)
    return [given] if items is None else items


def _parse_values(text: str) -> Iterator[str]:
    for value in _split(text):
        yield from read_range(value, "vary") if is_range(value) else [value]


def _split(text: str) -> list[str]:
    """The comma in beta(1, 2) separates no values."""
    values, depth, start = [], 0, 0
    for place, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 0:
            values.append(text[start:place])
            start = place + 1
    return [*values, text[start:]]


def require_distinct(values: Iterable[object], label: str) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"{label}: {brief(value)} is given twice. Give it once.")
