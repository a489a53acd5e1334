"""The tables of Stock Synthesis's Report.sso, found by their headings in any version's layout."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mse._tables.assessments.record import Floats, Labels
from mse._tables.log import Log

MAX_ARRAY_CELLS = 50_000_000
OLDER_NAMES = {
    "gender": "sex",
    "year": "yr",
    "name": "fleet_name",
    "yr.s": "time",
    "yr.frac": "time",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
    "int_age": "age",
    "parm_stdev": "stddev",
    "gpattern": "gp",
    "g_pattern": "gp",
    "wt_len_f": "wt_f",
    "wt_len_m": "wt_m",
    "submorph": "platoon",
}
_HEADING = re.compile(r"^ *([A-Z][A-Za-z_/\d]{4,})(?=[\s(=]|(?<=_years):|$)", re.MULTILINE)
_VALUE = re.compile(r"-?(\d|nan|inf)|NA$")
_FLEET = re.compile(r"^ *(\d+) +([1-4])(?: +\S+){6} +(.+?) *$")
_OLDER_FLEET = re.compile(r"^ *([1-4])(?: +\S+){6} +# Fleet:_(\d+)_ +(.+?) *$", re.MULTILINE)
_SPACE = "\ue000"
"""Stands for a space in a fleet's name, which would shift every later column."""
_WHOLE = re.compile(r"-?\d+")


@dataclass(frozen=True, eq=False)
class ReportTable:
    """One table. `header` is in lower case, with the newest names."""

    name: str
    header: list[str]
    rows: list[list[str]]
    log: Log
    _parsed: dict[str, Floats] = field(default_factory=dict)

    def words(self, column: str) -> NDArray[np.str_]:
        place = self._place(column)
        cells = (row[place] if place < len(row) else "" for row in self.rows)
        return np.array([cell.replace(_SPACE, " ") for cell in cells], dtype=str)

    def numbers(self, column: str) -> Floats:
        """NaN where a cell holds no number."""
        if column not in self._parsed:
            place = self._place(column)
            cells = [number(row[place]) if place < len(row) else np.nan for row in self.rows]
            self._parsed[column] = np.array(cells)
        return self._parsed[column].copy()

    def where(self, column: str, *values: str) -> "ReportTable":
        """The rows that hold one of `values` in that column."""
        place = self._place(column)
        rows = [row for row in self.rows if place < len(row) and row[place] in values]
        return ReportTable(self.name, self.header, rows, self.log)

    @cached_property
    def at_age(self) -> Floats:
        """(row, age), from the columns headed 0, 1, 2 and so on."""
        return self.from_place(self._place("0"))

    def from_place(self, first: int) -> Floats:
        """(row, column), from that column to the last."""
        width = len(self.header)
        if short := [row for row in self.rows if len(row) < width]:
            self.log.stop(f"a row of {self.name} is cut short: {' '.join(short[0][:8])} ...")
        cells = [row[first:width] for row in self.rows]
        try:
            values = np.array(cells, dtype=np.float64)
        except ValueError:
            values = np.array([[number(cell) for cell in row] for row in cells])
        return values.reshape(len(cells), width - first)

    def dense(self, values: Floats, **axes: Labels) -> Floats:
        """The rows' `values`, along an axis of ascending labels for each named column.

        Rows with other labels drop out, rows with the same are averaged, and gaps are NaN.
        """
        count = self.summed(np.ones(len(values)), **axes)
        with np.errstate(invalid="ignore"):
            return self.summed(values, **axes) / count.reshape(
                count.shape + (1,) * (values.ndim - 1)
            )

    def summed(self, values: Floats, **axes: Labels) -> Floats:
        """The same, but rows with the same labels are summed, and gaps are zero."""
        shape = tuple(len(labels) for labels in axes.values())
        if np.prod([*shape, *values.shape[1:]], dtype=np.float64) > MAX_ARRAY_CELLS:
            self.log.stop(f"{self.name} has more than {MAX_ARRAY_CELLS:,} cells, the limit.")
        found = [(np.asarray(labels), self.numbers(column)) for column, labels in axes.items()]
        kept = np.logical_and.reduce([np.isin(given, labels) for labels, given in found])
        places = tuple(np.searchsorted(labels, given[kept]) for labels, given in found)
        total = np.zeros(shape + values.shape[1:])
        np.add.at(total, places, values[kept])
        return total

    def _place(self, column: str) -> int:
        if column not in self.header:
            self.log.stop(f"the table {self.name} has no column '{column}'.")
        return self.header.index(column)


class Report:
    """The text of a report. `fleets` has the type and name of each, by number, if it lists them."""

    def __init__(self, text: str, log: Log) -> None:
        self.fleets = _fleets(text[:50_000])
        for name in sorted((name for _, name in self.fleets.values() if " " in name), key=len)[
            ::-1
        ]:
            text = text.replace(f" {name}", f" {name.replace(' ', _SPACE)}")
        self.text, self.log = text, log
        self._starts: dict[str, int] = {}
        for match in _HEADING.finditer(text):
            self._starts.setdefault(match[1], match.start())

    def has(self, name: str) -> bool:
        return self._start(name) is not None

    def heading(self, name: str) -> str:
        return next(self._lines(name), "")

    def find(self, pattern: str) -> str | None:
        """The first group of the first match."""
        match = re.search(pattern, self.text, re.MULTILINE)
        return match[1] if match else None

    def optional(self, name: str, *columns: str) -> ReportTable | None:
        """The first table under a heading that has all these columns."""
        lines = self._lines(name)
        next(lines, None)
        for _, line in zip(range(100), lines, strict=False):
            header = [OLDER_NAMES.get(word, word) for word in line.lower().split()]
            if all(column in header for column in columns):
                return ReportTable(name, header, list(_rows(lines)), self.log)
        return None

    def table(self, name: str, *columns: str) -> ReportTable:
        block = self.optional(name, *columns)
        if block is None or not block.rows:
            self.log.stop(
                f"lacks the table {name}. Either the file is cut short, or Stock Synthesis was "
                "run with reduced output: ask for the detailed report in starter.ss."
            )
        return block

    def _start(self, name: str) -> int | None:
        if name in self._starts:
            return self._starts[name]
        return next(
            (
                at
                for key, at in self._starts.items()
                if key.startswith((f"{name}_with", f"{name}_from"))
            ),
            None,
        )

    def _lines(self, name: str) -> Iterator[str]:
        start = self._start(name)
        while start is not None and (end := self.text.find("\n", start)) >= 0:
            yield self.text[start:end]
            start = end + 1


def number(word: str) -> float:
    """NaN for the marks of a missing value, and for what is not finite."""
    try:
        value = float(word)
    except ValueError:
        return np.nan
    return value if abs(value) < np.inf else np.nan


def _fleets(opening: str) -> dict[int, tuple[int, str]]:
    found = {int(m[2]): (int(m[1]), m[3]) for m in _OLDER_FLEET.finditer(opening)}
    for line in opening.partition("Fleet fleet_type")[2].splitlines()[1:]:
        if not (match := _FLEET.match(line)):
            break
        found[int(match[1])] = int(match[2]), match[3]
    return found


def _rows(lines: Iterator[str]) -> Iterator[list[str]]:
    """A row starts with a whole number, or with a label and then a number."""
    for line in lines:
        words = line.split()
        if len(words) < 2 or "report:" in line:
            return
        if not (_WHOLE.fullmatch(words[0]) or _VALUE.match(words[1])):
            return
        yield words
