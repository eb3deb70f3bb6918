"""A file that keeps each finished row, so that work can be resumed after any kind of stop.

The first line names the format and the work. Each further line is a checksum, a space, and a key
and its row in JSON. Lines are only ever appended. One that is torn or damaged fails its checksum,
and its row is computed again.
"""

import json
import os
import zlib
from collections.abc import Mapping
from typing import Any

from abeltau.atomic import write_atomically
from abeltau.errors import InputError

FORMAT = 1  # The number of the file's layout, which every release so far has written.
_MARK = "abeltau journal"
# More admit a problem with more samples, and read more of a file that is no journal.
_HEADER_BYTES = 2**26


class Journal:
    """`work` holds all that a row depends on, its key aside. `rows` are those found on opening."""

    def __init__(self, path: str | os.PathLike[str], work: Mapping[str, Any]) -> None:
        self._path, self._work = os.fspath(path), json.loads(json.dumps(work))
        self.rows: dict[str, Any] = {}
        if os.path.exists(path) and not os.path.isfile(path):
            raise self._refusal("it is not a regular file")
        if os.path.exists(path) and os.path.getsize(path):
            self._read()
        else:
            write_atomically(path, json.dumps({_MARK: FORMAT, "work": self._work}))

    def add(self, key: str, row: Any) -> None:
        entry = json.dumps([key, row], separators=(",", ":")).encode()
        try:
            with open(self._path, "ab") as file:
                # The line break comes first, so that it also closes a line that was torn.
                file.write(b"\n" + _checksum(entry) + b" " + entry)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write the journal {self._path}: {error.strerror}. Make it writable or "
                "free some space, then resume."
            ) from None

    def _read(self) -> None:
        try:
            with open(self._path, "rb") as file:
                self._check_header(file.readline(_HEADER_BYTES))
                for line in file:
                    checksum, _, entry = line.strip().partition(b" ")
                    if entry and checksum == _checksum(entry):
                        key, row = json.loads(entry)
                        self.rows[key] = row
        except OSError as error:
            raise self._refusal(str(error.strerror).lower()) from None

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            version, work = header[_MARK], dict(header["work"])
        except (ValueError, LookupError, TypeError, RecursionError):
            raise self._refusal("it is not a journal of abeltau") from None
        if version != FORMAT:
            raise self._refusal(f"its format is {str(version)[:20]}, and only {FORMAT} is known")
        if changed := [key for key in self._work if work.get(key) != self._work[key]]:
            raise self._refusal(f"it belongs to other work (it differs in: {', '.join(changed)})")

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"Cannot use the journal {self._path}: {cause}. It is left as it is. Name another file."
        )


def holds_rows(path: str) -> bool:
    """Whether this file is a journal that has more than its header."""
    try:
        if not os.path.isfile(path):
            return False
        with open(path, "rb") as file:
            header = file.readline(_HEADER_BYTES)
            return header.startswith(f'{{"{_MARK}"'.encode()) and bool(file.read(1))
    except OSError:
        return False


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(entry)
