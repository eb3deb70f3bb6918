"""Find the table in a file: its encoding, separator, decimal mark, header and first row."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from abeltau import limits
from abeltau.decoding import decode
from abeltau.errors import InputError
from abeltau.language.statements import displayable
from abeltau.tables import cells
from abeltau.tables.table import Table

_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_DECLARED = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(?:#+|%+|//|```)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_BINARY = {
    b"PK\3\4": "a workbook or an archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x93NUMPY": "a NumPy file",
    b"MATLAB ": "a MATLAB file",
    b"\x1f\x8b": "compressed",
}
# Lines from which the layout is guessed: more outvote odd lines, and cost time per separator.
_SAMPLED_LINES = 400
# Lines above the numbers that are searched for names: more reach further, and may take in prose.
_LONGEST_HEADER = 20


class _Row(NamedTuple):
    number: int
    text: str
    cells: list[str]
    is_comment: bool


def read_table(path: str | os.PathLike[str]) -> Table:
    """Read a file with at least two columns of numbers, or raise InputError."""
    label = displayable(os.fsdecode(path))
    try:
        with open(path, "rb") as file:
            data = file.read(limits.TABLE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "not a valid path"
        raise InputError(f"{label}: cannot read this file ({cause}). Check the path.") from None
    return table_from_bytes(data, label)


def table_from_bytes(data: bytes, label: str) -> Table:
    if len(data) > limits.TABLE_BYTES:
        raise _too_large(label, f"{limits.TABLE_BYTES // 2**20} MiB")
    lines = re.sub("\r+\n|\r", "\n", _text(data, label).replace("\ufeff", "")).split("\n")
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
    separator = declared[1] if declared else _separator(lines, label)
    rows = list(islice(_rows(lines, separator, label), 2 * limits.TABLE_ROWS))
    numeric = _numeric_columns(rows, label)
    first = _first_row(rows, numeric)
    headers = _headers(rows[:first][::-1][:_LONGEST_HEADER], numeric, len(rows[first].cells))
    body = [row for row in rows[first:] if not row.is_comment and row.cells not in headers]
    if len(body) > limits.TABLE_ROWS or len(rows) == 2 * limits.TABLE_ROWS:
        raise _too_large(label, f"{limits.TABLE_ROWS:,} rows")
    _require_no_stray_number(body, headers, numeric, label)
    marks = _marks(body, numeric, separator)
    numbers = [row.number for row in body]
    return Table(label, headers, [row.cells for row in body], numbers, numeric, marks)


def _too_large(label: str, limit: str) -> InputError:
    return InputError(f"{label} is past the limit of {limit} for a table. Keep fewer rows.")


def _text(data: bytes, label: str) -> str:
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise InputError(f"{label} is {kind}, and not a table in text. Save it as CSV.")
    try:
        return decode(data, label)
    except InputError:
        if b"\0" in data:
            raise
        # Every code page writes numbers alike. A name that is lost matches no unknown.
        return data.decode(errors="replace")


def _split(line: str, separator: str) -> list[str]:
    if separator == _SPACES:
        pieces = [quoted or word for quoted, word in _WORD.findall(line)]
    elif '"' in line and len(line) < csv.field_size_limit():
        pieces = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        pieces = line.split(separator)
    found = list(map(cells.tidied, pieces))
    while found and not found[-1]:
        found.pop()
    return found


def _rows(lines: Sequence[str], separator: str, label: str) -> Iterator[_Row]:
    """Number the rows as a spreadsheet does, where a quoted cell may hold several lines."""
    opening, rest = re.compile(rf'(?:^|{re.escape(separator)})\s*"(?:[^"]|"")*$'), iter(lines)
    for number, line in enumerate(rest, 1):
        comment = _COMMENT.match(line)
        if comment and not any(map(cells.is_failure, _split(line, separator)[:1])):
            text = line[comment.end() :]
            yield _Row(number, text, _split(text, separator), True)
            continue
        if line.count('"') % 2 and opening.search(line):
            line = " ".join([line, *_up_to_closing_quote(rest, f"{label}, row {number}")])
        if found := _split(line, separator):
            yield _Row(number, line, found, False)


def _up_to_closing_quote(lines: Iterator[str], place: str) -> Iterator[str]:
    for line in lines:
        yield line
        if line.count('"') % 2:
            return
    raise InputError(f'{place}: a quotation mark (") is never closed. Close it, or remove it.')


def _sample(count: int) -> range:
    return range(0, count, 1 + count // _SAMPLED_LINES)


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_failure(cell)


def _separator(lines: Sequence[str], label: str) -> str:
    """Commas and spaces also occur inside numbers, so any other separator comes before them."""
    filled = [line for line in lines if line.strip() and not _COMMENT.match(line)]
    shares: dict[str, list[float]] = {separator: [] for separator in _SEPARATORS}
    for separator, found in shares.items():
        for k in _sample(len(filled)):
            row = [cell for cell in _split(filled[k], separator) if cell]
            # In "0,5 123,4" the middle is no number with its thousands set apart.
            parted = separator == "," and '"' not in filled[k]
            values = [c for c in row if _is_value(c) and not (parted and re.search(r"\d \d", c))]
            if len(values) > 1:
                found.append(len(values) / len(row))
    most = max(map(len, shares.values()))
    if not most:
        raise _no_numbers(label)
    for separator in _SEPARATORS[:3]:
        if 2 * len(shares[separator]) > most:
            return separator
    return max(_SEPARATORS, key=lambda separator: sum(shares[separator]))


def _no_numbers(label: str) -> InputError:
    return InputError(
        f"{label}: no row holds two plain numbers. Write one row for each time, with the time and "
        "then the values, as in 0.5,1.25."
    )


def _numeric_columns(rows: Sequence[_Row], label: str) -> list[int]:
    rows = [row for row in rows if not row.is_comment]
    patterns = [
        [k for k, cell in enumerate(rows[place].cells) if _is_value(cell)]
        for place in _sample(len(rows))
    ]
    patterns = [pattern for pattern in patterns if len(pattern) > 1]
    counts = Counter(k for pattern in patterns for k in pattern)
    numeric = sorted(k for k, count in counts.items() if 2 * count >= len(patterns))
    if len(numeric) < 2:
        raise _no_numbers(label)
    return numeric


def _values_in(row: _Row, numeric: Sequence[int]) -> list[bool]:
    return [not row.is_comment and k < len(row.cells) and _is_value(row.cells[k]) for k in numeric]


def _first_row(rows: Sequence[_Row], numeric: Sequence[int]) -> int:
    """A damaged row at the top is part of the table, so that it is reported and not passed over."""
    full = (k for k, row in enumerate(rows) if all(_values_in(row, numeric)))
    partly = (k for k, row in enumerate(rows) if any(_values_in(row, numeric)))
    first = next(full, None)
    first = next(partly, 0) if first is None else first
    for above in range(first - 1, -1, -1):
        if rows[above].is_comment:
            continue
        if _is_header(rows, above, numeric):
            break
        first = above
    return first


def _is_header(rows: Sequence[_Row], place: int, numeric: Sequence[int]) -> bool:
    row, values = rows[place], _values_in(rows[place], numeric)
    if not any(values) or row.cells == ["", *map(str, range(len(row.cells) - 1))]:  # From pandas.
        return True
    if values[0] or (place and len(rows[place - 1].cells) >= len(row.cells)):
        return False
    return re.fullmatch(r"\D+", row.cells[numeric[0]]) is not None  # Such as "t, 0.5, 0.7".


def _headers(above: Sequence[_Row], numeric: Sequence[int], width: int) -> list[list[str]]:
    """NumPy writes a header as it was given, so its separator may differ from the table's."""
    headers = []
    for row in above:
        others = [_split(row.text, separator) for separator in _SEPARATORS] * row.is_comment
        if len(row.cells) > numeric[-1] and (len(row.cells) == width or not row.is_comment):
            headers.append(row.cells)
        elif fitting := [found for found in others if len(found) == width]:
            headers.append(fitting[0])
    return headers


def _require_no_stray_number(
    body: Sequence[_Row], headers: Sequence[Sequence[str]], numeric: Sequence[int], label: str
) -> None:
    """A decimal comma in a file with commas between cells shifts the rest of its row."""
    width = max([numeric[-1] + 1, *map(len, headers)])
    for row in body:
        if any(map(cells.is_number, row.cells[width:])):
            raise InputError(
                f"{label}, row {row.number}: this has {len(row.cells)} cells, and the table has "
                f"{width} columns. Correct it; a decimal comma needs semicolons between cells."
            )
    for row, following in pairwise(body):
        if len(row.cells) != len(following.cells) and _is_ragged(row, following, headers):
            raise InputError(
                f"{label}, row {following.number}: this has {len(following.cells)} cells, and row "
                f"{row.number} has {len(row.cells)}. Give every row the same columns."
            )


def _is_ragged(row: _Row, other: _Row, headers: Sequence[Sequence[str]]) -> bool:
    """Without a header, nothing says which cell a short row lacks."""
    short, long = sorted((row.cells, other.cells), key=len)
    return not headers and any(map(cells.is_number, long[len(short) :]))


def _marks(body: Sequence[_Row], numeric: Sequence[int], separator: str) -> str:
    """Return the marks that some cell proves, as 0.125 and 1,5 do and 1.234 does not."""
    texts = [row.cells[k] for row in body for k in numeric if k < len(row.cells)]
    proved = [
        mark
        for mark in cells.MARKS
        if any(
            mark in text and mark in map(cells.marks_of, cells.complex_parts(text))
            for text in texts
        )
    ]
    if proved:
        return "".join(proved)
    usual, unusual = ",." if separator == ";" else ".,"
    return "" if any(unusual in text for text in texts) else usual
