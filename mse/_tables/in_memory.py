"""From a pandas DataFrame or Series to a grid, as if it had been saved to a sheet."""

import hashlib
import sys
from collections.abc import Iterator
from itertools import chain
from numbers import Real
from typing import Any

from mse._tables.grid import Cell, Grid, Row, grid_of, tidy
from mse._tables.headings import names_years
from mse._tables.log import Log
from mse._tables.years import calendar_year


class InMemory(str):
    """A copy of a DataFrame or Series, which stands wherever the name of a file may.

    Its text is a name made from its contents, such as "DataFrame 3fa2c1d09b7e". That is all that
    messages and stored results show.
    """

    grid: Grid


def is_pandas(value: Any) -> bool:
    """Whether it is a DataFrame or a Series. It cannot be unless pandas has been imported."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def in_memory(table: Any, heading: str, log: Log) -> InMemory:
    """`heading` is for a Series that has no name."""
    kind = "Series" if table.ndim == 1 else "DataFrame"
    if table.ndim == 1:
        table = table.to_frame(heading if table.name is None else table.name)
    grid = grid_of(_rows(table, log), "", log)
    copy = InMemory(f"{kind} {hashlib.sha256(repr(grid.rows).encode()).hexdigest()[:12]}")
    copy.grid = grid
    return copy


def _rows(frame: Any, log: Log) -> Iterator[Row]:
    """The headings are row 1, and the index comes before the columns."""
    import pandas as pd

    def cell(value: Any, row: int, column: int) -> Cell:
        if pd.isna(value) is True:
            return Cell("", row, column)
        if isinstance(value, Real):  # Its text is the shortest that gives the same number back.
            return Cell(str(value).removesuffix(".0"), row, column, exact=True)
        return Cell(tidy(str(value)), row, column)

    headings = [_heading(label) for label in frame.columns]
    columns = [*_index(frame.index, headings, log)]
    columns += [(heading, frame.iloc[:, at]) for at, heading in enumerate(headings)]
    lines = zip(*(chain([heading], values.array) for heading, values in columns), strict=True)
    for row, line in enumerate(lines, 1):
        yield [cell(value, row, column) for column, value in enumerate(line, 1)]


def _heading(label: Any) -> str:
    """Several levels, such as a sex and a length, make one heading."""
    parts = label if isinstance(label, tuple) else [label]
    return " ".join(p if isinstance(p, str) else str(p).removesuffix(".0") for p in parts).strip()


def _index(index: Any, headings: list[str], log: Log) -> Iterator[tuple[str, Any]]:
    """Each level with its heading, but for one that has no name and only numbers the rows."""
    has_years = any(map(names_years, [*headings, *map(_heading, index.names)]))
    is_across = not has_years and any(map(calendar_year, headings))
    for labels in map(index.get_level_values, range(index.nlevels)):
        if labels.dtype.kind == "M":
            log.stop("its index holds dates. Give years, as in table.set_axis(table.index.year).")
        if labels.name is not None:
            yield _heading(labels.name), labels
        elif not has_years and any(calendar_year(str(label)) for label in labels[:1]):
            yield "year", labels
        elif is_across or labels.dtype.kind not in "iu":
            yield "", labels
