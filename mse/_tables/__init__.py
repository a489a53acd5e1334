"""One reader for every data file.

bytes -> grid of cells      source, delimited, workbook; in_memory, for a DataFrame
grid -> years and columns   locate, records, commas, layouts, long
columns -> those to read    choose, fleets, indices, by their headings and as judge finds them
columns -> checked numbers  numbers, uncertainty, checks; lengths and openmse

`csv` splits text and openpyxl opens workbooks. The rest is written here, because a library such as
pandas must be told where the table starts, which rows are notes or totals, and what the decimal
mark is. Not told, it returns other numbers without a word, and it forgets where each came from.
Here every cell keeps its row and column, so each guess becomes a note, and each doubt an error that
points to the cell.
"""

from mse._tables.entry import TableFile
from mse._tables.reader import read_table
from mse._tables.table import Table, TableKind

__all__ = ["Table", "TableFile", "TableKind", "read_table"]
