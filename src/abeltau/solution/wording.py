"""Parts of a solution's JSON in words, for the terminal and for notebooks alike."""

from collections.abc import Mapping
from typing import Any

from abeltau.language.writing.printer import complex_text


def value_text(value: Mapping[str, Any]) -> str:
    """Write one of the `values`."""
    mid = complex_text(value["mid"], value.get("mid_imag"))
    return f"{mid} (not certified)" if value["rad"] is None else f"{mid} +/- {value['rad']}"


def pieces_text(result: Mapping[str, Any]) -> str:
    return "{pieces} pieces of degree up to {degree}, {precision} bits".format(**result)


def uniqueness_text(result: Mapping[str, Any]) -> str:
    """Warn if a problem with extra conditions, or an implicit one, may have other solutions."""
    if result.get("proved_unique", True):
        return ""
    if names := result.get("searched_starts"):
        return f"A search found {' and '.join(names)}. Other starts are not excluded."
    if result.get("unique_among") == "bounded":
        return "This is the only bounded solution; others may be unbounded at the start."
    return "This need not be the only solution; another guess may lead to another."
