"""Accept plain values of options at once.

Typer checks each value with pydantic, whose import takes a quarter of a short run. It still judges
every value that is not plainly right, so its messages stay.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

_MOST_DIGITS = 18


def accept_plain_values(parameters: Iterable[Any]) -> None:
    for parameter in parameters:
        parameter.process_value = partial(_process, parameter, parameter.process_value)


def _process(parameter: Any, checked: Callable[[Any, Any], Any], context: Any, value: Any) -> Any:
    kind = parameter.type_descriptor
    if kind.annotation is bool or parameter.callback:
        return checked(context, bool(value) if kind.annotation is bool else value)
    if value is None and not parameter.required:
        return () if kind.is_list else None
    words = value if isinstance(value, list | tuple) else [value]
    if words and all(isinstance(word, str) and word.isprintable() for word in words):
        if kind.annotation in (str, list[str], tuple[str, str]) or value in (kind.choices or ()):
            return value
        if kind.annotation is int and value.isascii() and value.isdecimal():
            return int(value) if len(value) <= _MOST_DIGITS else checked(context, value)
    return checked(context, value)
