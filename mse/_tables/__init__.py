"""One reader for every data file."""

from mse._tables.entry import TableFile
from mse._tables.reader import read_table
from mse._tables.table import Table, TableKind

__all__ = ["Table", "TableFile", "TableKind", "read_table"]
