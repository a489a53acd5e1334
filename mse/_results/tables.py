"""Write tables as CSV that a spreadsheet opens safely, and never over earlier results unasked."""

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse._base.cache import write_atomically
from mse._base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_csv(table: "pd.DataFrame") -> bytes:
    """Text that a spreadsheet would run as a formula is given a leading apostrophe.

    Text with a semicolon or tab in it is quoted, since some spreadsheets split on those.
    """
    lines = []
    for row in [table.columns, *table.itertuples(index=False)]:
        cells = [_cell(value) for value in row]
        splits = any(mark in cell for cell in cells if isinstance(cell, str) for mark in ";\t\r")
        line = io.StringIO()
        quoting: Any = csv.QUOTE_NONNUMERIC if splits else csv.QUOTE_MINIMAL
        csv.writer(line, quoting=quoting, lineterminator="\n").writerow(cells)
        lines.append(line.getvalue())
    return "".join(lines).encode()


def save_table(table: "pd.DataFrame", path: Path, overwrite: bool) -> None:
    refuse_to_change(table, path, overwrite)
    try:
        write_atomically(path, as_csv(table))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error


def refuse_to_change(table: "pd.DataFrame", path: Path, overwrite: bool) -> None:
    """A file that already holds exactly this table is no loss to write again."""
    if not (path.is_file() and path.read_bytes() == as_csv(table)):
        refuse_to_overwrite([path], overwrite)


def refuse_to_overwrite(paths: list[Path], overwrite: bool) -> None:
    if not overwrite and (there := [path for path in paths if path.exists()]):
        raise InputError(
            f"{there[0].parent} already holds {', '.join(path.name for path in there)}. "
            "Choose another folder with --out, or replace them with --overwrite."
        )


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        is_formula = value.startswith(FORMULA_STARTS) or value.lstrip().startswith(FORMULA_STARTS)
        return f"'{value}" if is_formula else value
    value = value.item() if hasattr(value, "item") else value
    return "" if value is None or value != value else value
