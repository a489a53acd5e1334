"""Read the files that a study's [data] tables name."""

from functools import partial
from pathlib import Path
from typing import Any

from mse._base.problems import Locate, Problems
from mse._study.document import Document
from mse._study.layers import data_entries
from mse._tables import Table, TableFile, TableKind, read_table
from mse.modelling import StockData
from mse.modelling._data import COMMON_TABLES


class DataReader:
    """Reads each file once, noting every problem. `known_keys` are those that anything can use."""

    def __init__(self, folder: Path, problems: Problems) -> None:
        self.folder, self.problems = folder, problems
        self.known_keys = set(COMMON_TABLES)
        self._tables: dict[tuple[str, TableKind], Table | None] = {}

    def shared(self, table: Document) -> StockData | None:
        """The data that rules see: the top level's catches and indices."""
        return self.read(data_entries(table), COMMON_TABLES, lambda keys: ("data", *keys))

    def read(
        self, entries: Document, kinds: dict[str, TableKind], locate: Locate
    ) -> StockData | None:
        if "catch" not in entries:
            self.problems.add(("data", "catch"), "is required.")
            return None
        self.known_keys |= set(kinds)
        tables = {}
        for key in (key for key in entries if key in kinds and entries[key] is not False):
            entry = self.problems.validate(TableFile, entries[key], partial(_within, locate, key))
            tables[key] = self._table(entry, kinds[key], locate((key,))) if entry else None
        read = {key: table for key, table in tables.items() if table is not None}
        return StockData(read) if len(read) == len(tables) and "catch" in read else None

    def _table(self, entry: TableFile, kind: TableKind, keys: tuple[Any, ...]) -> Table | None:
        key = (entry.model_dump_json(), kind)
        if key not in self._tables:
            self._tables[key] = None
            with self.problems.at(*keys):
                self._tables[key] = read_table(entry, kind, self.folder)
        return self._tables[key]


def _within(locate: Locate, key: str, keys: tuple[Any, ...]) -> tuple[Any, ...]:
    return locate((key, *keys))
