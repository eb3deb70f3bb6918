"""A problem as labelled texts: what the user gave, checked for type but not yet parsed."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from abeltau import limits
from abeltau.errors import InputError
from abeltau.language.advice.unexplained_names import near_miss
from abeltau.language.declarations import parse_name
from abeltau.language.formula import Formula
from abeltau.language.parser import as_text
from abeltau.language.sizes import check_length
from abeltau.language.statements import Passage, displayable
from abeltau.language.tokens import Line
from abeltau.language.vocabulary import name_key
from abeltau.problem.inputs import read_inputs
from abeltau.quoting import brief
from abeltau.tables.samples import Samples

KEYS = ("name", "equations", "interval", "variable", "manufacture", "parameters", "exact", "data")
FILE_NAME = re.compile(r"[^#\n]*\.(?:toml|txt|json|tex)", re.IGNORECASE)
_ENVIRONMENT = re.compile(r"\\(?:begin|end)\{(?!array|align)[^{}]*\}")
_CAPITAL_PI = re.compile(r"\\Pi\b|Π(?!\w)")


@dataclass(frozen=True)
class Source:
    """`origin` is the name of the file, or "" if there is none."""

    origin: str
    passages: tuple[Passage, ...]
    interval: tuple[Line, Line]
    parameters: dict[str, Line]
    variable: str
    exact: dict[str, Line]
    manufacture: bool
    name: str | None
    # A pickle from before there were samples has no such attribute, and finds this default.
    data: tuple[tuple[str, Samples], ...] = ()

    def label(self, part: str) -> str:
        return _label(self.origin, part)

    def without_new_marks(self) -> Source:
        """Version 0.1.0 skipped every environment, and took a free capital Π for the number."""

        def plain(text: str) -> str:
            text = _ENVIRONMENT.sub(" ", text)
            return text if "Pi" in map(name_key, self.parameters) else _CAPITAL_PI.sub(" Pi ", text)

        return replace(self, passages=tuple(replace(p, text=plain(p.text)) for p in self.passages))

    def overridden(self, interval: object, parameters: object) -> tuple[Source, list[str]]:
        """Return this with another interval and further parameters, and the names of those."""
        given = _read_table(parameters, "", "parameters", self.parameters)
        spellings = {name_key(name): name for name in self.parameters}
        given = {spellings.get(name_key(name), name): line for name, line in given.items()}
        merged = self.parameters | given
        ends = self.interval if interval is None else _read_interval(interval, "", merged)
        return replace(self, interval=ends, parameters=merged), list(given)


def _label(origin: str, part: str) -> str:
    return f"{origin}, {part}" if origin else part


def read_source(given: object, origin: str = "", folder: str | None = "") -> Source:
    """Check the keys of a problem file, and the type of each value.

    Files of samples are looked for in `folder`. If that is None, none may be named.
    """
    fields = _read_keys(given, origin or "problem")
    parameters = _read_table(fields.get("parameters"), origin, "parameters", ())
    name, manufacture = fields.get("name"), fields.get("manufacture", False)
    if not isinstance(name, str | None):
        raise InputError(f"{_label(origin, 'name')}: this must be text. Put it in quotes.")
    if not isinstance(manufacture, bool):
        raise InputError(
            f"{_label(origin, 'manufacture')}: this must be true or false, without quotes."
        )
    variable = parse_name(fields.get("variable", "t"), _label(origin, "variable"))
    source = Source(
        origin=origin,
        passages=_read_equations(fields["equations"], origin, parameters),
        interval=_read_interval(fields.get("interval", (0, 1)), origin, parameters),
        parameters=parameters,
        variable=variable,
        exact=_read_table(fields.get("exact"), origin, "exact", parameters),
        manufacture=manufacture,
        name=name,
        data=read_inputs(fields.get("data"), _label(origin, "data"), variable, folder),
    )
    parts: list[Passage | Line] = [*source.passages, *parameters.values(), *source.exact.values()]
    check_length(len(name or "") + sum(len(part.text) for part in parts), origin or "problem")
    return source


def _read_keys(given: object, label: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{label}: expected a table with the keys {', '.join(KEYS)}.")
    fields: dict[str, Any] = {}
    for written, value in given.items():
        key = (written if isinstance(written, str) else brief(written)).strip().lower()
        if key not in KEYS:
            shown = displayable(brief(written))
            cure = near_miss(key, KEYS) or " A constant belongs under [parameters]."
            if key in ("digits", "degree", "precision", "basis", "method"):
                cure = f" Give it as an option of the solver (--{key})."
            raise InputError(
                f"{label}: '{shown}' is not a key of a problem.{cure} The keys are "
                f"{', '.join(KEYS)}."
            )
        if key in fields:
            raise InputError(
                f"{label}: the key '{key}' is given twice. Keep the one that you mean."
            )
        fields[key] = value
    if "equations" not in fields:
        raise InputError(
            f"{label}: the key 'equations' is missing. Add it before any [table], as in "
            'equations = ["y = 1 - I[1/2](y)"].'
        )
    return fields


def as_list(value: object) -> list[Any] | None:
    """Return the items of a list, tuple, array or other ordered collection, and else None."""
    if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Iterable):
        return None
    try:
        return list(islice(value, limits.TEXT_CHARACTERS))
    except TypeError:  # An array without dimensions claims to be iterable.
        return None


def _read_equations(given: object, origin: str, taken: Mapping[str, Line]) -> tuple[Passage, ...]:
    if isinstance(given, Passage):
        return (given,)
    items = as_list(given)
    passages = []
    for number, item in enumerate([given] if items is None else items, 1):
        label = _label(origin, f"equation {number}")
        if isinstance(item, os.PathLike) or (
            isinstance(item, str) and "=" not in item and FILE_NAME.fullmatch(item)
        ):
            raise InputError(
                f"{label}: this is the name of a file, not an equation. In Python, read it with "
                "Problem.from_file."
            )
        if not (isinstance(item, str) or hasattr(item, "free_symbols")):
            raise InputError(
                f"{label}: expected text in quotes or a SymPy equation, but got "
                f"{type(item).__name__}."
                + (" Write Eq(left, right), not ==." if isinstance(item, bool) else "")
            )
        text = as_text(item, label, taken)
        if isinstance(text, Formula):
            text = text.as_equation()
        passages.append(Passage(text, origin))
    return tuple(passages)


def _read_interval(given: object, origin: str, taken: Mapping[str, Line]) -> tuple[Line, Line]:
    label = _label(origin, "interval")
    ends = as_list(given)
    if ends is None or len(ends) != 2:
        comma = " A decimal comma splits a number: write 1.5." if ends and len(ends) > 2 else ""
        raise InputError(f"{label}: give the two ends, as in [0, 1].{comma}")
    left, right = f"{label}, left end", f"{label}, right end"
    return Line(left, as_text(ends[0], left, taken)), Line(right, as_text(ends[1], right, taken))


def _read_table(given: object, origin: str, table: str, taken: Iterable[str]) -> dict[str, Line]:
    label = _label(origin, table)
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{label}: expected names with their values, as in {{a = 1}}.")
    for written, value in given.items():
        misplaced = isinstance(value, list | bool) or written in ("name", "variable")
        if origin and brief(written).lower() in KEYS and misplaced:
            raise InputError(
                f"{label}: '{written}' stands below [{table}], so it is read as part of that "
                "table. Move it above the first [table]."
            )
    names = [parse_name(written, label) for written in given]
    shadowing = {*taken, *(names if table == "parameters" else ())}
    lines: dict[str, Line] = {}
    spellings: dict[str, str] = {}
    for name, value in zip(names, given.values(), strict=True):
        if name_key(name) in spellings:
            raise InputError(
                f"{label}: '{spellings[name_key(name)]}' and '{name}' are one name. Rename one."
            )
        spellings[name_key(name)] = name
        entry = _label(origin, f"{table.removesuffix('s')} {name}")
        lines[name] = Line(entry, as_text(value, entry, shadowing))
    return lines
