"""Read the samples of known functions, from files or from arrays."""

import os
from collections.abc import Mapping, Set
from fractions import Fraction
from itertools import islice
from typing import Any

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.declarations import parse_name
from abeltau.language.numbers import as_fraction, literal_digits, literal_value, number_text
from abeltau.language.statements import displayable
from abeltau.language.vocabulary import name_key
from abeltau.tables.columns import choose_columns
from abeltau.tables.reader import read_table
from abeltau.tables.samples import Samples, checked_samples, require_count

_FORMS = 'Give a file, as in u = "input.csv", or the times and values, as in u = [[0, 1], [2, 5]].'
# In one sample. More would admit finer samples, and make the exact slopes between them dearer.
_MOST_DIGITS = 1_000


def read_inputs(
    given: object, label: str, variable: str, folder: str | None
) -> tuple[tuple[str, Samples], ...]:
    """Files are relative to `folder`. None forbids them, so that a saved solution opens none."""
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise InputError(f"{label}: expected names with their samples. {_FORMS}")
    inputs: dict[str, tuple[str, Samples]] = {}
    for written, entry in given.items():
        name = parse_name(written, label)
        if name_key(name) in inputs:
            raise InputError(f"{label}: '{name}' is given twice. Give it once.")
        if not isinstance(entry, str | os.PathLike):
            samples = _from_arrays(entry, f"{label} {name}")
        elif folder is None:
            raise InputError(
                f"{label} {name}: the samples themselves belong here, as [times, values]. To read "
                "a file, use Problem(..., data=...) or Problem.from_file."
            )
        else:
            samples = _from_file(os.path.join(folder, os.fsdecode(entry)), name, variable)
        inputs[name_key(name)] = name, samples
    return tuple(inputs.values())


def _from_file(path: str, name: str, variable: str) -> Samples:
    table = read_table(path)
    require_count(len(table), table.label)
    columns = choose_columns(table, variable, [name])
    column, *imaginary = columns.values[name]
    if imaginary:
        raise InputError(
            f"{table.label}: {name} has an imaginary part, but samples are real. Give its two "
            "parts as two functions, and write a(t) + i*b(t)."
        )
    return checked_samples(table.column(columns.time), table.column(column), table.place, path)


def _members(given: Any, most: int) -> list[Any] | None:
    if isinstance(given, str | bytes | Mapping | Set):
        return None
    try:
        return list(islice(given, most + 1))
    except TypeError:
        return None


def _from_arrays(given: object, label: str) -> Samples:
    pair = _members(given, 2) or []
    times, values = [_members(x, limits.SAMPLES) for x in pair] if len(pair) == 2 else [None] * 2
    if times is None or values is None:
        raise InputError(f"{label}: expected a pair of the times and the values. {_FORMS}")
    require_count(max(len(times), len(values)), label)
    if len(times) != len(values):
        raise InputError(
            f"{label}: there are {len(times):,} times and {len(values):,} values. Give one value "
            "for each time."
        )

    def place(k: int) -> str:
        return f"{label}, sample {k + 1}"

    columns = ([_exact(x, place(k)) for k, x in enumerate(column)] for column in (times, values))
    return checked_samples(next(columns), next(columns), place)


def _exact(value: object, place: str) -> Fraction:
    text = value.strip() if isinstance(value, str) else number_text(value, place)
    if (number := as_fraction(text)) is not None:
        return number
    try:
        if literal_digits(text) <= _MOST_DIGITS:
            return literal_value(text)
    except (ArithmeticError, ValueError):
        pass
    raise InputError(
        f"{place}: '{displayable(text[:40])}' is not a real number of at most {_MOST_DIGITS:,} "
        "digits. Correct it."
    )
