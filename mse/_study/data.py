"""Read the files that a study's [data] tables name."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mse._base.errors import MajorRemark
from mse._base.problems import Locate, Problems
from mse._study.document import Document, merge, names_in
from mse._study.layers import data_entries
from mse._tables import Table, TableFile, TableKind, read_table
from mse._tables.assessments.entry import AssessmentFile
from mse._tables.assessments.reader import read_assessment
from mse._tables.assessments.record import AcceptedAssessment
from mse._tables.assessments.series import with_series
from mse._tables.fleets import only_fleets
from mse._tables.indices import Known
from mse._tables.log import listed
from mse.modelling import StockData
from mse.modelling._data import COMMON_TABLES, in_reading_order


class DataReader:
    """Reads each file once, noting every problem. `known_keys` are those that anything can use."""

    def __init__(self, folder: Path, problems: Problems, document: Document) -> None:
        self.folder, self.problems, self.names = folder, problems, names_in(document)
        self.known_keys = {*COMMON_TABLES, "assessment"}
        self._assessments: dict[str, AcceptedAssessment | None] = {}
        self._tables: dict[tuple[str, ...], Table | None] = {}

    def shared(self, table: Document) -> StockData | None:
        """The data that rules see: the top level's catches and indices."""
        return self.read(data_entries(table), COMMON_TABLES, lambda keys: ("data", *keys))

    def read(
        self, entries: Document, kinds: dict[str, TableKind], locate: Locate
    ) -> StockData | None:
        assessed = entries.get("assessment", False) is not False
        if "catch" not in entries and not assessed:
            self.problems.add(("data", "catch"), "is required.")
            return None
        self.known_keys |= set(kinds)
        given = [key for key in entries if key in kinds and entries[key] is not False]
        read: dict[str, Table] = {}
        for key in in_reading_order(given):
            entry = self.problems.validate(TableFile, entries[key], partial(_within, locate, key))
            if entry and (table := self._table(entry, kinds[key], locate((key,)), read)):
                is_summed_unasked = key == "unreported_catch" and not entry.columns
                read[key] = only_fleets(table) if is_summed_unasked else table
        read = {key: read[key] for key in given if key in read}
        for caution in _cautions(read):
            self.problems.caution(MajorRemark(caution))
        if not assessed:
            return StockData(read) if len(read) == len(given) and "catch" in read else None
        assessment = self._assessment(entries["assessment"], locate)
        if assessment is not None and len(read) == len(given):
            with self.problems.at(*locate(("catch",))):
                return StockData(with_series(assessment, read), assessment)
        return None

    def with_factors(self, future: Document, locate: Locate) -> Document:
        """With the numbers of each change that names a file."""
        for name, change in future.get("changes", {}).items():
            if not change.get("file"):
                continue
            place = locate(("changes", name, "file"))
            table, factors = self._table(TableFile(file=change["file"]), "series", place, {}), {}
            if table and (len(table.columns) != 1 or (table.values < 0).any()):
                cause = "must have years and one column of factors, with none below zero."
                self.problems.add(place, f"{table.file}: {cause}")
            elif table:
                rows = zip(table.years.tolist(), table.values[:, 0].tolist(), strict=True)
                factors = {str(year): factor for year, factor in rows if not math.isnan(factor)}
            future = merge(future, {"changes": {name: {"factors": factors}}})
        return future

    def _assessment(self, given: Any, locate: Locate) -> AcceptedAssessment | None:
        within = partial(_within, locate, "assessment")
        if (entry := self.problems.validate(AssessmentFile, given, within)) is None:
            return None
        if (key := entry.model_dump_json()) not in self._assessments:
            self._assessments[key] = None
            with self.problems.at(*locate(("assessment",))):
                self._assessments[key] = read_assessment(entry, self.folder)
        return self._assessments[key]

    def _table(
        self, entry: TableFile, kind: TableKind, keys: tuple[Any, ...], beside: Mapping[str, Table]
    ) -> Table | None:
        bearing = (str(id(beside.get(key))) for key in ("catch", "index_cv") if kind == "index")
        key = (entry.model_dump_json(), kind, *bearing)
        if key not in self._tables:
            self._tables[key] = None
            with self.problems.at(*keys):
                self._tables[key] = read_table(entry, kind, self.folder, Known(beside, self.names))
        return self._tables[key]


def _cautions(tables: Mapping[str, Table]) -> Iterator[str]:
    for key, table in tables.items():
        yield from (f"data.{key}: {table.file}: {doubt}" for doubt in table.doubts)
    if "indices" in tables:
        yield from zeros_in(tables["indices"])


def zeros_in(indices: Table) -> Iterator[str]:
    """What becomes of each index's zeros."""
    for name in indices.columns:
        if (years := indices.years[indices.column(name) == 0]).size:
            yield (
                f"Index '{name}' is zero in {listed(years)}. Rules that take means count a zero. "
                "index_slope takes it as half the lowest value above zero, and ICES's trigger "
                "comes from that lowest value. Fits are on the log scale, so models and rules that "
                "refit one leave it out, and may overstate the stock. No zero is simulated. If "
                "there was no survey, leave the cell blank."
            )


def with_shared_assessment(document: Document) -> Document:
    """Where only operating models name an assessment, the first gives the study its catches."""
    data, grid = document.get("data", {}), document.get("grid")
    if not isinstance(data, dict) or "catch" in data or "assessment" in data:
        return document
    factors = [document.get("operating_models"), *(grid.values() if isinstance(grid, dict) else ())]
    for level in (
        each for levels in factors if isinstance(levels, dict) for each in levels.values()
    ):
        own = level.get("data") if isinstance(level, dict) else None
        if isinstance(own, dict) and "assessment" in own:
            entry = own["assessment"]
            return document | {"data": data | {"assessment": entry}}
    return document


def _within(locate: Locate, key: str, keys: tuple[Any, ...]) -> tuple[Any, ...]:
    return locate((key, *keys))
