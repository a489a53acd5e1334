"""From a file named in a study to a checked table."""

from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict

from mse._tables.table import Table, TableKind


class TableFile(BaseModel):
    """An entry of a study's [data] table: a file, and which part of it to read."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: str
    columns: list[str] | None = None
    first_year: int | None = None
    last_year: int | None = None


def read_table(entry: TableFile, kind: TableKind, folder: Path) -> Table:
    """Read and check the file of `entry`, whose path is relative to `folder`."""
    import pandas as pd

    frame = pd.read_csv(folder / entry.file, index_col=0).sort_index()
    frame = frame.loc[entry.first_year : entry.last_year, entry.columns or frame.columns]
    values = frame.to_numpy(dtype=np.float64)
    if kind == "composition":
        values = values / values.sum(axis=1, keepdims=True)
    columns = ("catch",) if kind == "catch" else tuple(frame.columns)
    return Table(entry.file, frame.index.to_numpy(dtype=np.int64), columns, values)
