"""The JSON of a saved solution: read it within the limits, and notice damage."""

import hashlib
import json
import os
from typing import Any

from abeltau import limits
from abeltau.errors import InputError
from abeltau.form.normal_form import NormalForm
from abeltau.proof.approximation import Reduced
from abeltau.storage.encoding import Field, not_reducible, rejected

DENSE_FORMAT = 3  # It adds the dense bound, on one piece or many. Other files keep an older format.


def read_document(path: str | os.PathLike[str]) -> Field:
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limits.SAVED_FILE_BYTES
            data = b"" if too_large else file.read(limits.SAVED_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from None
    if too_large or len(data) > limits.SAVED_FILE_BYTES:
        raise InputError(
            f"{name} is past the limit of {limits.SAVED_FILE_BYTES // 2**20} MiB for a saved "
            "solution. Solve the problem again with fewer digits."
        )
    if sum(map(data.count, b",[{")) > limits.SAVED_FILE_ENTRIES:
        raise InputError(
            f"{name} is past the limit of {limits.SAVED_FILE_ENTRIES:,} entries for a saved "
            "solution. Solve the problem again with fewer digits."
        )
    try:
        return Field(json.loads(data, object_pairs_hook=_without_repeats), name)
    except (ValueError, RecursionError) as error:
        cause = f"is cut short or is not JSON ({str(error)[:100]})" if data.strip() else "is empty"
        if name.lower().endswith(".toml"):
            cause = "is a problem file, and not a saved solution"
        raise InputError(f"{name} {cause}. Save a solution with `abeltau solve --out`.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A key given twice could show a reader one value and the proof another."""
    if len(table := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return table


def digest(covered: object) -> str:
    return hashlib.sha256(json.dumps(covered, sort_keys=True).encode()).hexdigest()


def require_undamaged(document: Field, covered: object) -> None:
    """Catch a change that the proof survives, as in a last digit. A digest proves no bound."""
    if "digest" in document and document["digest"].text() != digest(covered):
        raise rejected("its coefficients or witnesses were changed after it was saved")


def form_of(reduced: Reduced) -> NormalForm:
    try:
        return reduced.form
    except InputError as error:
        raise not_reducible(error) from None
