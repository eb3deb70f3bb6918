"""A table that has been read. A cell is turned into a number only if its column is used."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from abeltau.errors import InputError
from abeltau.language.statements import displayable
from abeltau.tables import cells


@dataclass(frozen=True)
class Table:
    """`rows[k]` stands in row `row_numbers[k]` of the file, which messages call `label`.

    `headers` are the rows above the numbers that may name the columns, the nearest first.
    `numeric` lists the columns that hold numbers, and `marks` the decimal marks that they use.
    """

    label: str
    headers: Sequence[Sequence[str]]
    rows: Sequence[Sequence[str]]
    row_numbers: Sequence[int]
    numeric: Sequence[int]
    marks: str

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int) -> str:
        return f"{self.label}, row {self.row_numbers[row]}"

    def title(self, column: int) -> str:
        names = (header[column] for header in self.headers if column < len(header))
        name = next(names, "")
        return f"column {column + 1}" + (f" ({displayable(name[:40])})" if name else "")

    def column(self, column: int) -> list[Fraction]:
        """Return the exact real numbers of a column, or raise InputError with the row."""
        return [self.real(row, column) for row in range(len(self))]

    def real(self, row: int, column: int) -> Fraction:
        """NumPy writes the times of a complex table as complex numbers too."""
        real, *imaginary = self.parts(row, column)
        return self._number(row, column, self._cell(row, column)) if any(imaginary) else real

    def parts(self, row: int, column: int) -> list[Fraction]:
        """Return the real part of a cell, and its imaginary part if it has one."""
        cell = self._cell(row, column)
        texts = cells.complex_parts(cell) if cells.is_number(cell) else [cell]
        return [self._number(row, column, text) for text in texts]

    def _cell(self, row: int, column: int) -> str:
        if column >= len(self.rows[row]) or not self.rows[row][column]:
            raise InputError(
                f"{self.place(row)}: {self.title(column)} is empty. Fill it, or remove the row."
            )
        return self.rows[row][column]

    def _number(self, row: int, column: int, text: str) -> Fraction:
        try:
            return cells.exact_value(text, self.marks)
        except ValueError as error:
            raise InputError(
                f"{self.place(row)}, {self.title(column)}: '{displayable(text[:40])}' {error}"
            ) from None
