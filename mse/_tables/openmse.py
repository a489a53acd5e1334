"""openMSE's Data files, which have one row for each item: its name, then its value or values."""

import math
import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

from mse._base.errors import InputError
from mse._base.limits import MAX_AGE
from mse._tables.biology import StatedBiology
from mse._tables.checks import in_year_order
from mse._tables.entry import TableFile
from mse._tables.frame import Column, YearTable
from mse._tables.grid import Grid, Row, filled
from mse._tables.headings import words
from mse._tables.lengths import length_table
from mse._tables.log import Log, listed, quoted
from mse._tables.numbers import Numbers, decimal_mark, is_meant_as_number, is_missing
from mse._tables.reader import table_of
from mse._tables.source import read_grid
from mse._tables.table import Table, TableKind
from mse._tables.years import calendar_year, counted_year, why_not_a_year

OLD_NAMES = {
    "mprec": "previous tac",
    "lhyear": "last historical year",
    "lencv": "cv of length at age",
}
INDEX_NAMES = {
    "abundance index": "abundance_index",
    "spawning abundance index": "spawning_index",
    "vulnerable abundance index": "vulnerable_index",
}
BIOMASS = {"spawning_index": "spawning", "vulnerable_index": "exploitable"}
"""What an index follows in openMSE, if that is not the total biomass."""


@dataclass(frozen=True)
class OpenMseData:
    """A stock's data. `units` are those of `catch` and `last_tac`, or "" if the file has none.

    `index_biomass` says what each index follows: "total", "spawning" or "exploitable" biomass.
    `notes` cover the whole file, the tables included, and say what in it was not used.
    """

    name: str
    units: str
    catch: Table
    indices: Table | None
    index_biomass: dict[str, str]
    catch_at_age: Table | None
    catch_at_length: Table | None
    last_tac: float | None
    biology: StatedBiology
    notes: tuple[str, ...]


def read_openmse(
    path: str | Path,
    *,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> OpenMseData:
    """Read a Data file, CSV or xlsx. The options are those of `TableFile`."""
    entry = TableFile(file=str(path), sheet=sheet, decimal=decimal, encoding=encoding)
    log = Log(entry.file)
    items = _Items(entry, read_grid(entry, Path(), log), log)
    years = _years(items)
    name = items.text("name") or items.text("common name") or Path(path).stem
    units = items.text("units")
    biology = _biology(items)
    last_tac = items.number("previous tac")
    catch = _catch(items, years, units)
    indices = _indices(items, years)
    follows = {name: _biomass(items, name) for name in (indices.columns if indices else ())}
    samples = _catch_at_age(items, biology.maximum_age), _catch_at_length(items)
    if items.number("last historical year", take=False) == max(years.years):
        items.take("last historical year")
    log.stop_if_wrong()
    assert catch is not None  # Its absence is among the problems.
    if unused := items.unused():
        log.note(f"Rows not used: {', '.join(unused)}.")
    notes = tuple(log.notes)
    return OpenMseData(name, units, catch, indices, follows, *samples, last_tac, biology, notes)


class _Items:
    """The rows that hold a value, by name. Each is struck off as it is taken."""

    def __init__(self, entry: TableFile, grid: Grid, log: Log) -> None:
        self.entry, self.log = entry, log
        self.rows: dict[str, Row] = {}
        for row in _without_remarks(grid.rows, log):
            key = OLD_NAMES.get(words(row[0].text), words(row[0].text))
            is_header = [cell.text.lower() for cell in filled(row)] == ["name", "data"]
            if is_header or all(is_missing(cell.text) for cell in row[1:]):
                continue
            if not key:
                log.problem("has values but no name in the first column.", f"row {row[0].row}")
            elif (first := self.rows.setdefault(key, row)) is not row:
                log.problem(f"{quoted(row[0].text)} is also in row {first[0].row}.", row[0].place)
        cells = [cell for row in self.rows.values() for cell in row[1:]]
        self.numbers = Numbers(entry.decimal or decimal_mark(cells, [], grid.separator, log), log)

    def take(self, key: str) -> Row:
        return self.rows.pop(key, [])

    def text(self, key: str) -> str:
        return ", ".join(cell.text for cell in filled(self.take(key)[1:]))

    def number(self, key: str, signed: bool = False, take: bool = True) -> float | None:
        if not (row := self.take(key) if take else self.rows.get(key)):
            return None
        self.values(row, 1, "takes one value")
        value = self.numbers.read(row[1])
        if value < 0 and not signed:
            self.log.problem(f"{quoted(row[0].text)} cannot be negative.", row[1].place)
        return None if math.isnan(value) else value / 100 if row[1].text.endswith("%") else value

    def values(self, row: Row, count: int, rule: str) -> Row:
        """The first `count` values of a row, which must have no more."""
        if extra := [cell for cell in row[count + 1 :] if not is_missing(cell.text)]:
            cause = f"{quoted(row[0].text)} {rule}, so {quoted(extra[0].text)} is out of place."
            self.log.problem(cause, extra[0].place)
        return row[1 : count + 1]

    def series(self, key: str, name: str, years: YearTable, unit: str = "") -> Column:
        row = self.take(key)
        cells = self.values(row, len(years.years), "takes one value for each year")
        return Column(row[0].text, name, unit, row[0].place, cells)

    def table(
        self, kind: TableKind, frame: YearTable, errors: dict[Column, Column]
    ) -> Table | None:
        """None if the table is wrong, in which case its problems join those of the file."""
        log = Log(self.log.file)
        try:
            table = table_of(self.entry, kind, frame, errors, replace(self.numbers, log=log))
        except InputError as error:
            self.log.problems += error.problems
            return None
        for note in table.notes:
            self.log.note(f"Catch at age: {note}" if kind == "composition" else note)
        return table

    def unused(self) -> list[str]:
        """The rows still left, with those for each year, such as "CAL 1990", named once."""
        names = (re.sub(r"[ _]\d{4}$", " by year", row[0].text) for row in self.rows.values())
        return [quoted(name) for name in dict.fromkeys(names)]


def _without_remarks(rows: list[Row], log: Log) -> list[Row]:
    """Columns of text to the right of every value are the user's remarks."""
    width = max([2, *(cell.column for row in rows for cell in row if is_meant_as_number(cell))])
    if remarks := [cell for row in rows for cell in row[width:] if not is_missing(cell.text)]:
        log.note(f"Set aside text beside the values, from {remarks[0].place}.")
    return [row[:width] for row in rows]


def _years(items: _Items) -> YearTable:
    log = items.log
    if missing := [key for key in ("year", "catch") if key not in items.rows]:
        log.stop(
            f"has no values in a row named {' or '.join(quoted(key.title()) for key in missing)}. "
            "An openMSE Data file has each item's name in the first column and its values to the "
            "right. If this is the empty template, fill it in."
        )
    cells = items.take("year")[1:]
    while is_missing(cells[-1].text):
        cells.pop()
    parse = calendar_year if any(calendar_year(cell.text) for cell in cells) else counted_year
    for cell in cells:
        if parse(cell.text) is None:
            log.problem(
                f"{quoted(cell.text)} {why_not_a_year(cell.text)}".removeprefix("'' "), cell.place
            )
    log.stop_if_wrong()
    return YearTable([parse(cell.text) or 0 for cell in cells], cells, [])


def _biology(items: _Items) -> StatedBiology:
    age_row = items.rows.get("maximum age", [])
    values: dict[str, Any] = {
        item.name: items.number(words(item.metadata["row"]), item.metadata["signed"])
        for item in fields(StatedBiology)
    }
    if (age := values.pop("maximum_age")) is None:
        return StatedBiology(**values)
    if not (age.is_integer() and 1 <= age <= MAX_AGE):
        items.log.stop(
            f"the maximum age must be a whole number from 1 to {MAX_AGE}.", age_row[1].place
        )
    return StatedBiology(maximum_age=int(age), **values)


def _catch(items: _Items, years: YearTable, units: str) -> Table | None:
    """Data files give every series the same years, so the catch may start late or end early."""
    column = items.series("catch", "catch", years, units)
    frame = in_year_order(replace(years, columns=[column]), items.log)
    held = [at for at, cell in enumerate(frame.columns[0].cells) if not is_missing(cell.text)]
    if held and (outside := frame.years[: held[0]] + frame.years[held[-1] + 1 :]):
        items.log.note(f"There is no catch for {listed(outside)}, so the catches leave them out.")
        frame = frame.take(list(range(held[0], held[-1] + 1)))
    return items.table("catch", frame, {})


def _indices(items: _Items, years: YearTable) -> Table | None:
    numbered = {key: key.replace(" ", "_") for key in items.rows if re.fullmatch(r"index \d+", key)}
    names = {key: name for key, name in (INDEX_NAMES | numbered).items() if key in items.rows}
    if not names:
        items.log.note("The file has no index of abundance.")
        return None
    columns = [items.series(key, name, years) for key, name in names.items()]
    with_cv = [(key, name) for key, name in names.items() if f"cv {key}" in items.rows]
    columns += [_cv(items, f"cv {key}", f"{name}_cv", years) for key, name in with_cv]
    frame = in_year_order(replace(years, columns=columns), items.log)
    by_name = {column.name: column for column in frame.columns}
    errors = {by_name[name]: by_name[f"{name}_cv"] for _, name in with_cv}
    return items.table("index", replace(frame, columns=frame.columns[: len(names)]), errors)


def _biomass(items: _Items, name: str) -> str:
    """A numbered index follows the total biomass, weighted by its own vulnerability at age."""
    row = items.take(f"vuln {words(name)}")
    if len({items.numbers.read(cell) for cell in row[1:] if not is_missing(cell.text)}) < 2:
        return BIOMASS.get(name, "total")
    items.log.note(
        f"The vulnerability at age in {quoted(row[0].text)} is not modelled. That index is taken "
        "to see what the fishery does."
    )
    return "exploitable"


def _cv(items: _Items, key: str, name: str, years: YearTable) -> Column:
    """As in openMSE, a CV that is given only in the first cell holds for every year."""
    column = items.series(key, name, years)
    if not all(is_missing(cell.text) for cell in column.cells[1:]):
        return column
    items.log.note(f"The one value of {quoted(column.heading)} holds for every year.")
    return replace(column, cells=column.cells[:1] * len(column.cells))


def _catch_at_age(items: _Items, maximum_age: int | None) -> Table | None:
    """openMSE's ages run from 0 to the maximum age. Its forerunner DLMtool's ran from 1."""
    rows = {key: row for key, row in items.rows.items() if re.fullmatch(r"caa \d+", key)}
    if not rows:
        return None
    count, written = (
        max(cell.column - 1 for row in rows.values() for cell in row if holds(cell.text))
        for holds in (lambda text: not is_missing(text), bool)
    )
    if maximum_age is None or count > maximum_age + 1 or written < maximum_age:
        items.log.note(
            f"The catch at age was not used, as its ages are not known: it has {count} values a "
            "year, and needs one for each age from 0 to 'Maximum age'."
        )
        return None
    if written == maximum_age:
        items.log.note(
            "The catch at age has no cell for one age, so it was taken to start at 1, as "
            "DLMtool's does. If it starts at 0, write NA for the oldest age."
        )
    ages = range(int(written == maximum_age), maximum_age + 1)
    items.log.note(f"The catch at age is for ages {ages[0]} to {ages[-1]}, the last a plus group.")
    labels = [*map(str, ages[:-1]), f"{ages[-1]}+"]
    lines = [items.take(key) for key in rows]
    columns = [
        Column(label, label, "", "", [line[at] for line in lines])
        for at, label in enumerate(labels, 1)
    ]
    names = [line[0] for line in lines]
    frame = YearTable([int(key.split()[1]) for key in rows], names, columns)
    return items.table("composition", in_year_order(frame, items.log), {})


def _catch_at_length(items: _Items) -> Table | None:
    """The model needs no lengths, so ones that cannot be read are left out with a note."""
    rows = {key: row for key, row in items.rows.items() if re.fullmatch(r"cal \d+", key)}
    name = next((key for key in ("cal bins", "cal mids") if key in items.rows), None)
    if not rows or name is None:
        return None
    cells = [  # As a long table: year, length and number.
        (int(key.split()[1]), row[0], length, number)
        for key, row in rows.items()
        for length, number in zip(items.rows[name][1:], row[1:], strict=True)
        if not is_missing(number.text)
    ]
    years, names, lengths, numbers = map(list, zip(*cells, strict=True))
    heading = "mid length" if name == "cal mids" else "length"
    columns = [Column.headed(heading, "", lengths), Column.headed("number", "", numbers)]
    entry = items.entry.model_copy(update={"decimal": items.numbers.mark})
    try:
        table = length_table(entry, YearTable(years, names, columns), "", Log("CAL"))
    except InputError as error:
        items.log.note(f"The catch at length was not used. {error.problems[0]}")
        return None
    for key in (*rows, "cal bins", "cal mids"):
        items.take(key)
    return table
