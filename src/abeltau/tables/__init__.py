"""Tables of exact numbers, from files as spreadsheets and programs save them."""

from abeltau.tables.columns import choose_columns
from abeltau.tables.reader import read_table
from abeltau.tables.table import Table

__all__ = ["Table", "choose_columns", "read_table"]
