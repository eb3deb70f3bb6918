"""Decide which column holds the times, and which one each named quantity."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from abeltau.errors import InputError
from abeltau.language.vocabulary import name_key
from abeltau.tables.table import Table

_TIME_NAMES = ("t", "time", "times", "zeit", "temps", "tiempo", "tempo")
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$")
_COUNTER_NAMES = ("", "index", "i", "k", "n", "step", "#")


@dataclass(frozen=True)
class Columns:
    """`values` gives each name that was found its column, or its real and imaginary columns."""

    time: int
    values: dict[str, tuple[int, ...]]
    unused: list[int]
    by_name: bool


def choose_columns(
    table: Table, variable: str, names: Sequence[str], *, is_complex: bool = False
) -> Columns:
    """Match by the header if it has any of the names, and else by order, with the times first."""
    named = {
        name: found
        for name in names
        if (found := _columns_of(table, name, {variable, *names} - {name}))
    }
    taken = {column for found in named.values() for column in found}
    free = [column for column in table.numeric if column not in taken]
    timed = (_find(table, name, names) for name in (variable, *_TIME_NAMES) if name not in names)
    time = next((column for column in timed if column is not None and column not in taken), None)
    if len(free) > (1 if named else len(names) + 1) and free[0] != time and _counts(table, free[0]):
        free = free[1:]
    if time is None and not free:
        raise InputError(f"{table.label}: no column is left for the times. Add one, {variable}.")
    time = free[0] if time is None else time
    free = [column for column in free if column != time]
    if named:
        return Columns(time, named, free, by_name=True)
    width = 2 if is_complex and len(free) == 2 * len(names) else 1
    if len(free) != width * len(names):
        wanted = ", ".join(names[:8]) + ", …" * (len(names) > 8)
        raise InputError(
            f"{table.label}: beside the times it has {len(free)} column{'s' * (len(free) != 1)} of "
            f"numbers, for {wanted}. Name the columns in a first row, as in {variable},{names[0]}."
        )
    groups = (tuple(free[k : k + width]) for k in range(0, len(free), width))
    return Columns(time, dict(zip(names, groups, strict=True)), [], by_name=False)


def _columns_of(table: Table, name: str, others: Collection[str]) -> tuple[int, ...]:
    real, imaginary = (_find_part(table, name, part) for part in (("re", "real"), ("im", "imag")))
    whole = _find(table, name, others)
    first = whole if real is None else real
    return () if first is None else (first,) if imaginary is None else (first, imaginary)


def _find_part(table: Table, name: str, words: Sequence[str]) -> int | None:
    word, key = "|".join(words), re.escape(name_key(name))
    pattern = re.compile(rf"(?i:{word})[ _(]+{key}\)?|{key}[ _.]+(?i:{word})")
    return _only(table, name, lambda cell: pattern.fullmatch(name_key(cell)) is not None)


def _find(table: Table, name: str, others: Collection[str]) -> int | None:
    """A header may add a unit or an argument, or change the case if no other name then fits."""
    key = name_key(name)
    unique = key.lower() not in {name_key(other).lower() for other in others}
    tests: list[Callable[[str], bool]] = [
        lambda cell: name_key(cell) == key,
        lambda cell: _bare(cell) == key,
        lambda cell: unique and _bare(cell).lower() == key.lower(),
    ]
    return next((found for test in tests if (found := _only(table, name, test)) is not None), None)


def _bare(cell: str) -> str:
    return name_key(_UNIT.sub("", cell))


def _only(table: Table, name: str, fits: Callable[[str], bool]) -> int | None:
    for header in table.headers:
        found = [column for column, cell in enumerate(header) if fits(cell)]
        if len(found) > 1:
            raise InputError(
                f"{table.label}: columns {found[0] + 1} and {found[1] + 1} are both named {name}. "
                "Rename one."
            )
        if found:
            return found[0]
    return None


def _counts(table: Table, column: int) -> bool:
    """Tell a column of row numbers, as pandas and R write."""
    if not any(header[column].lower() in _COUNTER_NAMES for header in table.headers):
        return False
    found = [row[column] if column < len(row) else "" for row in table.rows]
    return any(found == [str(k + start) for k in range(len(found))] for start in (0, 1))
