"""Tables as lines of plain text."""

from collections.abc import Iterator

from abeltau.cli.terminal import one_line
from abeltau.studies.summary import Table


def table_lines(table: Table, *, text_last: bool = False) -> Iterator[str]:
    """Align the columns. Unlike a Rich table, this never wraps or cuts a number."""
    header, rows = table
    widths = [len(title) for title in header]
    for row in rows:
        for k, cell in enumerate(row if len(row) == len(header) else row[:-1]):
            widths[k] = max(widths[k], len(cell))
    for *cells, last in (header, *rows):
        if len(cells) + 1 == len(header) and not text_last:
            last = last.rjust(widths[-1])
        yield one_line("  ".join([*map(str.rjust, cells, widths), last]))
